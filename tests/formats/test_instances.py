import csv
import gzip

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import fwpa
from fwpa import InputError, Knapsack
from fwpa.problem import best_known
from fwpa.problem.generator import generate
from fwpa.problem.instances import read_all
from tests.formats.writers import SAMPLE, SINGLE, layout_text, numbers

FREIGHT = {
    "profit": "frete_reais",
    "capacities": {"peso_kg": 12000, "volume_litros": 48000, "valor_mercadoria_reais": 600000},
}


@pytest.fixture
def two(tmp_path):
    (tmp_path / "two.txt").write_text("2\n" + layout_text("orlib", SAMPLE) + layout_text("orlib", SINGLE))
    return tmp_path


def test_a_file_of_several(two):
    assert [one.name for one in read_all("two.txt", base_dir=two)] == ["two.txt:0", "two.txt:1"]
    assert numbers(fwpa.read(f"{two}/two.txt:1")) == numbers(SINGLE)


def test_a_colon_may_be_part_of_a_name(tmp_path):
    (tmp_path / "at 12:30").write_text(layout_text("orlib", SAMPLE))
    assert fwpa.read(tmp_path / "at 12:30").name == fwpa.read(f"{tmp_path}/at 12:30:0").name == "at 12:30"


def test_generated():
    assert numbers(fwpa.read("random:n=9, m=2,tightness=0.5,seed=4")) == numbers(generate(9, 2, 0.5, 4))


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("two.txt", "holds 2 instances; choose one as in two.txt:0"),
        ("two.txt:2", "indices 0 to 1"),
        ("two.txt:-1", "indices 0 to 1"),
        ("three.txt", "cannot read .*three.txt: No such file"),
        (".", "Is a directory"),
        ("", "an instance is a path"),
        ("10.250.00", "mknapcb5.txt, which is not in .*`fwpa fetch`"),
        ("10.250.30", "no OR-Library name"),
        ("random:sed=1", "did you mean 'seed'"),
        ("random:n=many", "expected n=NUMBER"),
        ("random:n=0", "at least 1"),
        ("random:n=1e9", "above the limit"),
        ("random:n=1000000,m=1000", "above the limit"),
    ],
)
def test_bad_specs(two, spec, message):
    with pytest.raises(InputError, match=message):
        fwpa.read(spec, base_dir=two, data_dir=two)


def test_options_that_do_not_apply_are_refused(two):
    with pytest.raises(InputError, match="did you mean 'sac94'"):
        fwpa.read(two / "two.txt", format="sac")
    with pytest.raises(InputError, match="columns are for tables"):
        fwpa.read(two / "two.txt", format="orlib", **FREIGHT)


def test_names_are_looked_up_in_the_argument_then_the_variable_then_the_cache(tmp_path, monkeypatch):
    problems = {}
    for seed, folder in enumerate(["given", "variable", "cache/fwpa"]):
        problems[folder] = generate(100, 5, seed=seed)
        (tmp_path / folder).mkdir(parents=True)
        (tmp_path / folder / "mknapcb1.txt").write_text(layout_text("orlib counted", problems[folder]))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("FWPA_DATA", str(tmp_path / "variable"))
    assert numbers(fwpa.read("5.100.0", data_dir=tmp_path / "given")) == numbers(problems["given"])
    assert numbers(fwpa.read("5.100.0")) == numbers(problems["variable"])
    monkeypatch.delenv("FWPA_DATA")
    found = fwpa.read("5.100.0")
    assert (found.name, numbers(found)) == ("5.100.00", numbers(problems["cache/fwpa"]))
    assert best_known.lookup(found) is None


def test_all_of_orlib_loads_with_the_known_fingerprints(public_data):
    expected = best_known.orlib_fingerprints()
    assert sum(map(len, expected.values())) == 270 + 7 + 48
    for name, fingerprints in expected.items():
        assert [one.fingerprint for one in read_all(public_data / "orlib" / name)] == fingerprints


def test_best_known_values_match_the_reference(public_data):
    with (public_data / "reference" / "best_known.csv").open() as file:
        rows = {row["instance"]: row for row in csv.DictReader(file)}
    problems = [fwpa.read(name, data_dir=public_data / "orlib") for name in rows if name[0].isdigit()]
    for problem in [*problems, *map(fwpa.read, (public_data / "gk").iterdir())]:
        name = problem.name.removesuffix(".dat")
        value, proven = float(rows[name]["best_known"]), rows[name]["proven_optimal"] == "yes"
        assert best_known.lookup(problem) == best_known.BestKnown(name, value, proven)


@pytest.mark.parametrize(
    ("file", "name", "value"),
    [
        ("single/OR10x250-0.25_1.dat", "10.250.00", 59187),
        ("single/weish01.dat", "WEISH01", 4554),
        ("user-files/ddolib_mknapcb1_1.txt", "5.100.00", 24381),
        ("orlib/mknap2.txt:WEING1", "WEING1", 141278),
    ],
)
def test_best_known_goes_by_content(public_data, file, name, value):
    problem = fwpa.read(file, base_dir=public_data)
    assert best_known.lookup(problem) == best_known.BestKnown(name, value, True)
    assert (
        best_known.lookup(Knapsack(problem.profits, problem.weights, problem.capacities + 1, name=name))
        is None
    )


@pytest.mark.parametrize(
    ("file", "optimum"),
    [
        ("single/pet2.dat", 87061),
        ("user-files/mknap01_2.txt", 8706.1),
        ("user-files/weing1_sac94_original.DAT", 141278),
        ("user-files/knapPI_3_100_1000_1", 2397),
        ("user-files/frete80.csv", 14920),
        ("user-files/gurobi_mkp.lp", 42),
    ],
)
def test_users_files_have_their_published_optima(public_data, file, optimum):
    problem = fwpa.read(public_data / file, **(FREIGHT if file.endswith(".csv") else {}))
    limits = LinearConstraint(problem.weights, ub=problem.capacities)
    exact = milp(
        -problem.profits, constraints=limits, integrality=1, bounds=Bounds(0, 1), options={"mip_rel_gap": 0}
    )
    assert problem.value(np.flatnonzero(exact.x > 0.5)) == optimum


def test_weights_listed_by_item_under_titles(public_data):
    path = public_data / "user-files" / "french_titles_instance"
    by_item = np.loadtxt(path.read_text("utf-8").splitlines()[204:404])
    assert fwpa.read(path).weights.T.tolist() == by_item.tolist()


def test_a_gzipped_mps_that_minimises_negated_profits(public_data):
    path = public_data / "user-files" / "multiknapsack-n100-m4-00000.mps.gz"
    problem = fwpa.read(path)
    rows = {"OBJ": -problem.profits} | dict(zip(problem.resources, problem.weights, strict=True))
    lines = map(str.split, gzip.decompress(path.read_bytes()).decode().splitlines())
    stated = {(line[0], line[1]): float(line[2]) for line in lines if line[0].startswith("x[")}
    assert stated == {(name, row): rows[row][j] for j, name in enumerate(problem.names) for row in rows}


def test_read_logs_what_it_skipped_and_nothing_for_a_clean_file(tmp_path, caplog):
    path, clean = tmp_path / "items.csv", "name,value,kg\na,5,2\nb,7,3\nc,4,4\n"
    path.write_text(clean)
    fwpa.read(path, profit="value", capacities={"kg": 5})
    assert not caplog.records
    path.write_text(clean + "Total,16,9\n")
    assert fwpa.read(path, profit="value", capacities={"kg": 5}).items == 3
    (record,) = caplog.records
    assert (record.name, record.levelname) == ("fwpa", "WARNING")
    assert record.getMessage().startswith(f"note: {path}: skipped line 5")


def test_patterns(public_data, tmp_path):
    found = read_all("5.100.1*", data_dir=public_data / "orlib")
    assert [one.name for one in found] == [f"5.100.{index}" for index in range(10, 20)]
    for day in (10, 2):
        (tmp_path / f"day{day}.json").write_text('{"profits": [1], "weights": [1], "capacities": [1]}')
    assert [one.name for one in read_all("day*.json", base_dir=tmp_path)] == ["day2.json", "day10.json"]
    with pytest.raises(fwpa.InputError, match="matches 2 instances"):
        fwpa.read("day*.json", base_dir=tmp_path)
    with pytest.raises(fwpa.InputError, match="matches no file and no OR-Library name"):
        read_all("7.100.*")
