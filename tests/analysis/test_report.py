"""`fwpa report` as a user meets it."""

import base64
import csv
import errno
import re
import shutil
import subprocess
from collections import Counter
from html.parser import HTMLParser
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

import fwpa
from fwpa.analysis import export_csv, report
from fwpa.analysis.render import figures, latex, page
from fwpa.analysis.table import Number, Table
from fwpa.cli.main import main
from tests.analysis.files import Run, composed, finals, write

LABELS = ["a_b & <i>", "=1+1", "_x $\\frac{$ 5% #^~", '[x](y) *b* | `c` "d" --', "é μ 狼"]
PROBLEM = "../<b>$1_$</b>"


class Document(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.texts, self.addresses = set(), set(), []
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("href", "src")]

    def handle_data(self, data):
        self.texts.add(data)


def run_report(results, *options):
    folder = results.with_name("report")
    assert main(["report", str(results), "-o", str(folder), *options]) == 0
    return folder


def needs(*programs):
    missing = [program for program in programs if not shutil.which(program)]
    return pytest.mark.skipif(bool(missing), reason=f"{' and '.join(missing)} not installed")


def pdf_text(path):
    return subprocess.run(["pdftotext", "-raw", path, "-"], capture_output=True, text=True, check=True).stdout


def compile_latex(folder):
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "all.tex"]
    finished = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert finished.returncode == 0, finished.stdout[-2000:]
    assert not re.search("Overfull|too large", finished.stdout), finished.stdout[-2000:]
    return pdf_text(folder / "all.pdf")


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    algorithms = {
        label: [Run([[i, 20 + i + run], [i, 30]]) for run in range(2)]
        + [Run([[0, 0]] * 2, state=f"<u>{label}")]
        for i, label in enumerate(LABELS)
    }
    runs = {PROBLEM: algorithms, "=2+2": algorithms}
    path = write(tmp_path_factory.mktemp("awkward") / "<u>.h5", runs, dict.fromkeys(runs, (40, 50)))
    return run_report(path, "--figures", PROBLEM)


def test_the_page_stands_alone_and_links_to_every_file(awkward):
    addresses = Document((awkward / "index.html").read_text("utf-8")).addresses
    images = {base64.b64decode(a.partition(",")[2]) for a in addresses if a.startswith("data:image/png")}
    assert images == {path.read_bytes() for path in awkward.glob("figures/*.png")} and len(images) == 9
    files = {str(path.relative_to(awkward)) for path in awkward.glob("*/*") if path.stem != "all"}
    assert {a for a in addresses if not a.startswith(("data:", "#"))} == files


def test_labels_stay_text_in_the_page(awkward):
    document = Document((awkward / "index.html").read_text("utf-8"))
    assert {*LABELS, PROBLEM} <= document.texts
    assert not document.tags & {"i", "u", "script"}


def test_labels_stay_text_in_markdown(awkward):
    markdown = MarkdownIt("commonmark").enable(["table", "strikethrough"])
    documents = {
        path.stem: Document(markdown.render(path.read_text("utf-8"))) for path in awkward.glob("*/*.md")
    }
    assert {*LABELS, PROBLEM} <= documents["quality"].texts & documents["rank-sum"].texts
    for document in documents.values():
        assert "table" in document.tags
        assert document.tags <= {"p", "strong", "table", "thead", "tbody", "tr", "th", "td"}


def test_labels_stay_text_in_csv(awkward):
    tables = {
        path.stem: list(csv.reader(path.read_text("utf-8").splitlines())) for path in awkward.glob("*/*.csv")
    }
    assert tables["quality"][0][2:] == [LABELS[0], "'=1+1", *LABELS[2:]]
    assert tables["quality"][3][:3] == [PROBLEM, "Mean", "25.25"]
    for cell in (cell for rows in tables.values() for row in rows for cell in row):
        assert not re.match(r"[=+@]|-\D", cell)


@needs("pdftotext")
def test_labels_stay_text_in_figures(awkward):
    for path in awkward.glob("figures/*.pdf"):
        text = pdf_text(path)
        assert all(label.replace("狼", "[U+72FC]") in text for label in LABELS), path.name
        assert PROBLEM in text or not path.stem.startswith("0-")


@needs("pdflatex", "pdftotext")
def test_the_latex_compiles_and_prints_the_labels(awkward):
    # TeX's oldest fonts draw an underscore as a rule, which is no text.
    text = re.sub(r"[\s_]", "", compile_latex(awkward / "tables"))
    for expected in ("ab&<i>", "=1+1", "x$\\frac{$", "5%#", "[x](y)*b*|", "../<b>$1$</b>", "[U+72FC]"):
        assert expected in text


@needs("pdflatex", "pdftotext")
def test_a_long_wide_latex_table_stays_on_its_pages(tmp_path):
    header = ["Problem", "Measure", *(f"ga(response=hypermutation, rate=0.{i})" for i in range(15))]
    label = "random:n=250,m=10,tightness=0.25,seed={} gaussian(sigma=0.05)"
    rows = [
        [label.format(r // 5), "[Mean", *(Number(-(10**5) - 15 * r - c) for c in range(15))]
        for r in range(70)
    ]
    (tmp_path / "t.tex").write_text(latex.latex_table(Table("t", "Title", header, 2, rows, ["A note."])))
    (tmp_path / "all.tex").write_text(latex.latex_document(["t"]))
    assert sorted(map(int, re.findall(r"\b10\d{4}\b", compile_latex(tmp_path)))) == list(
        range(10**5, 101_050)
    )


def test_a_huge_table_is_cut_in_the_page_and_says_so(tmp_path):
    table = Table("t", "Title", ["Key", "Value"], 1, [["k", Number(index)] for index in range(20_000)])
    source = "".join(page.page("", "", [], [page.Section("S", [table])], tmp_path))
    assert source.count("<td>") == 15_000 and "Only the first 15,000 rows" in source


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "runs, bound, said",
    [
        ({"a": [Run([[3]])]}, 4, "a single run"),
        ({"a": [Run([[0, 0]], 0)] * 2, "b": [Run([[0, 0]], 0)] * 2}, 0, ">~</td>"),
        ({"a": [Run([[1, 2]])] * 2, "b": [Run([[1, 2]], state="running")] * 2}, 4, "A test needs two"),
        ({"a": [Run([[1, 2]], state="running")]}, 4, "Only 0 of 1 runs are finished"),
    ],
    ids=["one of each", "all zero", "an algorithm not begun", "nothing finished"],
)
def test_thin_results_give_a_report_that_says_what_is_missing(tmp_path, runs, bound, said):
    source = (run_report(write(tmp_path / "r.h5", {"p": runs}, {"p": [bound]})) / "index.html").read_text(
        "utf-8"
    )
    assert said in source
    assert not re.search(r">-?(nan|inf)<", source)


@pytest.fixture
def many_problems(tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "save_figure", lambda chart, folder: (folder / f"{chart.name}.png").touch())
    runs = {f"p{index}": {"a": [Run([[1, 2]])]} for index in range(12)}
    return write(tmp_path / "r.h5", runs, dict.fromkeys(runs, (4,)))


def test_only_the_first_problems_are_drawn_unless_chosen(many_problems, capsys):
    charts, warnings = composed(many_problems, drawn=None)
    assert sum(name.endswith("-gap") for name in charts) == 10 and "first 10 of 12" in warnings[-1]
    folder = run_report(many_problems, "--figures", "p1?", "--figures", "p3")
    assert {path.stem for path in folder.glob("figures/*-gap.png")} == {
        "3-p3-gap",
        "10-p10-gap",
        "11-p11-gap",
    }
    assert capsys.readouterr().out == f"{folder / 'index.html'}\n"


@pytest.mark.parametrize(
    "arguments, said",
    [
        (["report", "r.h5", "-o", "new", "--figures", "p13"], "matches no problem; did you mean"),
        (["report", "absent.h5", "-o", "new"], "does not exist"),
        (["report", "r.h5", "-o", "."], "is not empty"),
        (["report", "r.h5", "-o", "r.h5"], "is not a folder"),
        (["report", "r.h5", "-o", "r.h5/new"], "was not written"),
        (["export", "r.h5", "--to", "csv", "-o", "r.h5"], "exists"),
        (["export", "r.h5", "--to", "ioh", "-o", "."], "is not empty"),
        (["export", "r.h5", "--to", "ioh", "-o", "new", "--per", "step"], "--per goes with"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(many_problems, monkeypatch, capsys, arguments, said):
    monkeypatch.chdir(many_problems.parent)
    before = many_problems.read_bytes()
    assert main(arguments) == 2
    assert said in capsys.readouterr().err
    assert list(many_problems.parent.iterdir()) == [many_problems] and many_problems.read_bytes() == before


def test_an_empty_folder_is_used(many_problems):
    many_problems.with_name("report").mkdir()
    assert sorted(path.name for path in run_report(many_problems).iterdir()) == [
        "figures",
        "index.html",
        "tables",
    ]


@pytest.mark.parametrize("command", [["report"], ["export", "--to", "csv"]])
def test_a_full_disk_leaves_no_half_output(many_problems, monkeypatch, capsys, command):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(report, "page", full)
    monkeypatch.setattr(export_csv, "ordered_blocks", full)
    assert main([*command, str(many_problems), "-o", str(many_problems.with_name("new"))]) == 2
    assert "No space left" in capsys.readouterr().err
    assert list(many_problems.parent.iterdir()) == [many_problems]


def files_in(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_replacing_a_report_touches_only_its_own_files(many_problems, capsys):
    folder = run_report(many_problems, "--figures", "p1")
    own = {name: b"mine" for name in ("notes.txt", "tables/all.pdf", "figures/9-mine.png")}
    for name, data in own.items():
        (folder / name).write_bytes(data)
    assert main(["report", str(many_problems), "-o", str(folder)]) == 2
    assert "--replace" in capsys.readouterr().err
    replaced = files_in(run_report(many_problems, "--figures", "p2", "--replace"))
    shutil.rmtree(folder)
    assert replaced == files_in(run_report(many_problems, "--figures", "p2", "--replace")) | own


@pytest.mark.parametrize("cause", ["another's page", "another's file in the way", "a failure"])
def test_a_replacement_that_cannot_be_made_changes_nothing(many_problems, monkeypatch, cause):
    folder = run_report(many_problems, "--figures", "p1")
    if cause == "another's page":
        (folder / "index.html").write_text('<a href="tables/quality.csv">Made by fwpa and me</a>')
    elif cause == "a failure":
        monkeypatch.setattr(report, "page", lambda *_: open(folder / "absent"))  # noqa: SIM115
    else:
        (folder / "figures" / "2-p2-gap.png").write_text("mine")
    before = files_in(folder)
    assert main(["report", str(many_problems), "-o", str(folder), "--figures", "p2", "--replace"]) == 2
    assert files_in(folder) == before


def test_the_page_shows_the_best_first_and_the_files_keep_the_campaigns_order(tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "save_figure", lambda chart, folder: (folder / f"{chart.name}.png").touch())
    folder = run_report(finals(tmp_path / "r.h5", {"p": {"weak": [1, 2], "strong": [3, 4]}}))
    source = (folder / "index.html").read_text("utf-8")
    assert re.findall(r'<(?:figure|details) id="([\w-]+)"', source)[:3] == [
        "overview",
        "standings",
        "quality",
    ]
    assert re.search(
        r">strong</th>.*>weak</th>.*<th>Mean</th><td><b>3\.50+</b></td><td>1\.5", source, re.DOTALL
    )
    assert "p,Mean,1.5,3.5" in (folder / "tables" / "quality.csv").read_text()


def test_a_campaign_that_sweeps_its_budget_from_command_to_report(tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "save_figure", lambda chart, folder: (folder / f"{chart.name}.png").touch())
    monkeypatch.chdir(tmp_path)
    Path("c.toml").write_text(
        'instances = ["random:n=30,m=2,seed=1"]\nruns = 2\ngenerations = 4\n'
        "[[dynamics]]\nsigma = 0.1\nenvironments = 2\nbudget = [3, 6]\n"
        '[[algorithms]]\nname = "ga"\npopulation = [10, 20]\n[[algorithms]]\nname = "pga"\n'
    )
    fwpa.run("c.toml", "results.h5").close()
    folder = run_report(tmp_path / "results.h5", "--algorithms", "ga*", "--measure", "best", "--best-in-file")
    source = (folder / "index.html").read_text("utf-8")
    assert "with 3 or 6 generations" in source and "pga" not in Document(source).texts
    effort = [row[2:] for row in csv.reader((folder / "tables/effort.csv").read_text().splitlines())]
    assert (effort[1], effort[4]) == (["40", "80"], ["70", "140"])

    assert main(["export", "results.h5", "--to", "csv", "-o", "steps.csv"]) == 0
    rows = list(csv.DictReader(Path("steps.csv").read_text().splitlines()))
    counts = Counter((row["budget"], row["algorithm_name"], row["population"]) for row in rows)
    settings = (("ga", "10"), ("ga", "20"), ("pga", "100"))
    assert counts == {(str(budget), *setting): 4 * budget for budget in (3, 6) for setting in settings}
    assert all(row["best_of_generation"] for row in rows)
