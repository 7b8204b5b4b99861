import datetime
import io
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fwpa
from fwpa import InputError
from fwpa.problem.instances import read_all
from tests.formats.writers import any_knapsacks, numbers, table_options, table_rows, table_text

OPTIONS = {"profit": "value", "capacities": {"weight": 10}}
CLEAN = "name,value,weight\ntent,1200.5,4\nstove,30,2.5\nmap,7,1\n"
EXPECTED = ([1200.5, 30, 7], [[4, 2.5, 1]], [10])
ROWS = [["name", "value", "weight"], ["tent", 1200.5, 4], ["stove", 30, 2.5], ["map", 7, 1]]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def with_saved_result(content, value):
    """openpyxl cannot calculate, so this puts in what a spreadsheet would."""
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(changed := io.BytesIO(), "w") as new:
        for name in old.namelist():
            data = old.read(name).replace(b"<v />", b"<v/>").replace(b"<v></v>", b"<v/>")
            new.writestr(name, data.replace(b"<v/>", f"<v>{value}</v>".encode()))
    return changed.getvalue()


@given(any_knapsacks(), st.sampled_from(",;\t|"))
def test_delimited_text_round_trips(reading, problem, delimiter):
    text = table_text(problem, delimiter)
    text = text.replace(".", ",") if delimiter == ";" else text
    assert numbers(reading(text, **table_options(problem)).knapsack) == numbers(problem)


@settings(max_examples=15)
@given(any_knapsacks())
def test_workbooks_round_trip(reading, problem):
    found = reading(workbook(items=table_rows(problem)), "items.xlsx", **table_options(problem))
    assert numbers(found.knapsack) == numbers(problem)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "NAME ; Value ; WEIGHT\r\ntent;1.200,5;4\r\n;;\r\nstove;30;2,5\r\n\r\nmap;7;1\r\n;;\r\n",
        "sep=;\nPacking list, May\nweight;10\n\n"
        "name;value;weight\ntent;1 200,50 €;4\nstove;30 €;2,5\nmap;7 €;1",
        'name,value,weight\n"tent","$1,200.50",4 kg\n"stove",$30.00,2.5 kg\n"map",$7.00,1 kg\n',
        'weight,note,value,name\n4,"big,\nblue",1200.5,tent\n2.5,,30,stove\n1,12" wide,7,map\n',
        "name,value,weight,note\ntent,1200.5,4,new\nstove,30,2.5\nmap,7,1\n",
        "id,name,value,weight\n,,EUR,kg\n7,tent,1200.5,4\n8,stove,3e1,2.5\n9,map,７,1\n",
        "name   value  weight\ntent  1200.5       4\nstove     30     2.5\nmap        7       1\n",
        "```\n| name | value | weight |\n|---|--:|--:|\n|tent| 1200.5 |4|\n|stove|30|2.5|\n|map|7|1|\n```",
        CLEAN.replace("tent", ",-,kg\ntent"),
        CLEAN.replace("tent", ",-,-\ntent"),
        CLEAN.replace("tent", "-----,-----,------\ntent").replace(",", "  "),
        CLEAN + "Total,1237.5,7.5\n",
        CLEAN + "Total of all three,1238,7.5\nAverage,412.5,2.5\n",
        CLEAN + ",1237.5,7.5\n",
        CLEAN + "TOTAL:,,7.5\nCapacity,,10\nPrices as of May\n",
        CLEAN.replace("tent", "Total,1237.5,7.5\ntent"),
        CLEAN.replace("map,7,1", "Subtotal,1230.5,6.5\nmap,7,1\nSubtotal,7,1\nGrand total,1237.5,7.5"),
        CLEAN.replace("map", "name,value,weight\nmap"),
        CLEAN + "Min,7,1\nMax,1200.5,4\nMedian,30,2.5\nCount,3,3\nStd dev,682.5,1.5\n",
        "# value weight size name\n1200.5 4 9 tent\n30 2.5 9 stove\n7 1 9 map\n",
        "# name value weight\n1 tent 1200.5 4\n2 stove 30 2.5\n3 map 7 1\n",
        "#value,weight,name\n1200.5,4,tent\n30,2.5,stove\n7,1,map\n",
    ],
)
def test_untidy_tables_equal_the_clean_one(reading, text):
    found = reading(text, "items.csv", **OPTIONS).knapsack
    assert (numbers(found), found.names) == (EXPECTED, ("tent", "stove", "map"))


def test_skipped_rows_are_reported(reading):
    assert reading(CLEAN + "Sum,1237.5,7.5\n", **OPTIONS).notes == ("skipped line 5: totals",)


@pytest.mark.parametrize("name", ["Total", "Total station", "Budget", "Max", "Min"])
def test_an_item_may_be_called_total(reading, name):
    assert reading(CLEAN + f"{name},5,3\n", **OPTIONS).knapsack.names[-1] == name


def test_words_that_describe_an_item_are_no_labels(reading):
    text = "id,rating,value,weight\n1,Good,9,3\n2,Poor,1,1\n3,Average,5,2\n4,Available,0,7\n"
    found = reading(text, **OPTIONS)
    assert (found.knapsack.profits.tolist(), found.notes) == ([9, 1, 5, 0], ())


def test_a_capacity_with_a_point_is_in_doubt_only_beside_decimal_commas(reading):
    options = {"profit": "value", "capacities": {"weight": "12.000"}}
    assert reading(CLEAN, **options).knapsack.capacities.tolist() == [12]
    with pytest.raises(InputError, match=r"capacity 12\.000 may mark decimals or thousands"):
        reading("value;weight\n1,5;1.000\n3;2.500\n", **options)


def test_an_unlabelled_sum_is_a_total_only_where_chance_is_unlikely(reading):
    def with_sum(count):
        rows = "".join(f"thing {j},{j + 1},2\n" for j in range(count))
        return reading(f"name,value,weight\n{rows}all,{count * (count + 1) // 2},{2 * count}\n", **OPTIONS)

    assert with_sum(8).knapsack.items == 8
    assert with_sum(2).knapsack.items == 3
    assert "sum of the rows above" in with_sum(2).notes[0]


@pytest.mark.parametrize(
    ("text", "profits"),
    [
        ('value,weight\n"1,200",1\n950,2\n', [1200, 950]),
        ("value,weight\n1.200,1\n950,2\n", [1.2, 950]),
        ("value;weight\n1.200;1,5\n950;2\n", [1200, 950]),
        ("value;weight\n1,200;1\n2,375;2\n", [1.2, 2.375]),
        ("value;weight\n1.200;1\n1.000.000;2\n", [1200, 1000000]),
        ("value;weight\n1'200.5;1\n(3);2\n−4;1\n$ -;1\n", [1200.5, -3, -4, 0]),
    ],
)
def test_marks_are_told_from_the_rest_of_the_table(reading, text, profits):
    assert reading(text, **OPTIONS).knapsack.profits.tolist() == profits


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Crème brûlée", "cp1252"),
        ("Палатка большая", "cp1251"),
        ("Зуне Гале", "cp1251"),
        ("登山用のテント", "cp932"),
        ("登山用的帐篷", "gbk"),
        ("등산용 텐트", "cp949"),
        ("Größe", "utf-16"),
        ("Größe", "utf-16-be"),
        ("Größe", "utf-8-sig"),
    ],
)
def test_names_survive_encodings(reading, name, encoding):
    assert reading(CLEAN.replace("tent", name).encode(encoding), **OPTIONS).knapsack.names[0] == name


def test_the_wanted_columns_tell_the_code_page(reading):
    content = "nazwa;wartość;ciężar\nłódź;5;2\n".encode("cp1250")
    assert reading(content, profit="Wartość", capacities={"ciężar": 3}).knapsack.names == ("łódź",)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("2.5", ""), r"line 3 \(cell C3\), column 'weight': expected a number, but .* empty"),
        (CLEAN.replace("2.5", "n/a"), "cell C3.*found 'n/a'"),
        (CLEAN.replace("1200.5,4", "n/a,n/a"), "cell B2.*found 'n/a'"),
        (CLEAN.replace("2.5", "NaN"), "cell C3.*found 'NaN'"),
        (CLEAN.replace("2.5", "1e999"), "cell C3.*too large"),
        (CLEAN.replace("2.5", "-"), "cell C3.*write 0 if that is meant"),
        (CLEAN.replace("2.5", "500 g"), "not in the same unit"),
        (CLEAN.replace("30", "3k"), "not in the same unit"),
        (CLEAN.replace("30", "$30").replace("7", "€7"), "not in the same unit"),
        (CLEAN.replace("2.5", "2,5"), "line 3: found 4 cells, but the header has 3"),
        (CLEAN.replace("stove,30,2.5", "stove;30;2.5"), "line 3"),
        (CLEAN.replace("30", '"30,5"'), "different decimal marks"),
        (CLEAN.replace("stove", '"stove').replace("map", 'map"'), "line 3: a quote opens"),
        (CLEAN + "Total,9000,80\n", "line 5 is labelled as a total, but is not the sum"),
        (CLEAN.replace("tent", "Total,9000,80\ntent"), "line 2 is labelled as a total"),
        ("value,weight,size\n1,2,3\n4,5\n6,7,8\n", "line 3: found 2 cells"),
        ("value;weight\n1.200;1\n950;2\n", "'1.200' may mark decimals or thousands"),
        ("value\tweight\n1,200\t1\n2,950\t2\n", "'1,200' may mark decimals or thousands"),
        ("value,weight,weight\n1,2,3\n", "columns B and C are both called 'weight'"),
        (CLEAN.replace("weight", "weights"), "no column 'weight'.*did you mean 'weights'"),
        ("item name value weight size\ntent 1 2 3\nmap 4 5 6\n", "header has 5 cells, but no row"),
        ("name\t\tvalue\tweight\tsize\ntent\t1\t2\t3\nmap\t4\t5\t6\n", "header has 5 cells, but no row"),
        ("name,tent,map\nvalue,1,2\nweight,3,4\n", "a column for each item; transpose"),
        ("10, 5\n40, 4\n", "no row of column names"),
        ("name,value,weight\n", "found none"),
    ],
)
def test_errors_name_the_cell(reading, text, message):
    with pytest.raises(InputError, match=message):
        reading(text, "items.csv", **OPTIONS)


def test_a_table_without_named_columns_is_not_taken_for_a_layout(reading):
    with pytest.raises(InputError, match=r"columns 'gain', 'mass'.*--profit"):
        reading("gain,mass\n2,10\n5,6\n7,8\n", "items.csv")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"profit": "value"}, "at least one capacity"),
        ({"capacities": {"weight": 3}}, "needs a profit column"),
        ({"profit": "value", "capacities": {"weight": -1}}, "at least 0"),
        ({"profit": "value", "capacities": {"weight": "12,000"}}, "plain number"),
        ({"profit": "value", "capacities": {"weight": 1, "Weight": 2}}, "same column"),
    ],
)
def test_bad_options(reading, options, message):
    with pytest.raises(InputError, match=message):
        reading(CLEAN, **options)


def test_each_sheet_with_the_columns_is_an_instance(saved):
    content = workbook(notes=[["Read me"]], May=[["Title"], [], *ROWS], June=ROWS[:3])
    path = saved(content, "items.xlsx")
    assert [one.name for one in read_all(path, **OPTIONS)] == ["items.xlsx:May", "items.xlsx:June"]
    assert numbers(fwpa.read(f"{path}:may", **OPTIONS)) == EXPECTED
    with pytest.raises(InputError, match=r"holds 2 instances.*May, June"):
        fwpa.read(path, **OPTIONS)


def test_formulas_count_by_their_saved_values(reading):
    content = workbook(items=[*ROWS[:3], ["map", "=3+4", 1]])
    assert numbers(reading(with_saved_result(content, 7), **OPTIONS).knapsack) == EXPECTED
    for uncalculated in (content, with_saved_result(content, 0)):
        with pytest.raises(InputError, match=r"cell B4.*'=3\+4' has no saved value"):
            reading(uncalculated, **OPTIONS)


def test_an_uncalculated_total_is_still_a_total(reading):
    content = workbook(items=[*ROWS, ["Total", "=SUM(B2:B4)", "=SUM(C2:C4)"]])
    assert numbers(reading(content, **OPTIONS).knapsack) == EXPECTED


@pytest.mark.parametrize("cell", [datetime.date(2024, 5, 2), True, "#DIV/0!"])
def test_dates_truth_values_and_errors_are_no_numbers(reading, cell):
    with pytest.raises(InputError, match=r"sheet 'items', row 5 \(cell C5\).*expected a number"):
        reading(workbook(items=[*ROWS, ["rope", 3, cell]]), **OPTIONS)


def test_a_damaged_workbook(reading):
    with pytest.raises(InputError, match="damaged"):
        reading(workbook(items=ROWS)[:900], "items.xlsx", **OPTIONS)
