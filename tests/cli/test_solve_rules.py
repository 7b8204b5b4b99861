import csv
import json
import os
import re
import signal
import subprocess
import sys
import time

import pytest

import fwpa
from fwpa.cli import page
from fwpa.cli.main import main
from fwpa.phrases import percent_up
from fwpa.problem.instances import explain

STOCK = "name,value,count,stock\nnail,3,2,5\nbolt,5,4,2\nnut,1,1,0\n"
BUY = ["stock.csv", "--profit", "value", "--capacity", "count=10"]
SIGNED = (
    "min\n 3 x + 2 y + 7\nst\n sum: x + y >= -1\nbounds\n -4 <= x <= 2\n 1 <= y <= 2\ngeneral\n x y\nend\n"
)
FREIGHT = "--capacity peso_kg=12000 --capacity volume_litros=48000 --capacity valor_mercadoria_reais=600000"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "stock.csv").write_text(STOCK)
    (tmp_path / "signed.lp").write_text(SIGNED)
    return tmp_path


@pytest.fixture
def run(capsys):
    def run(*arguments, status=0):
        assert main(["solve", *map(str, arguments)]) == status
        out = capsys.readouterr().out
        return json.loads(out, parse_constant=pytest.fail) if "--json" in arguments else out

    return run


@pytest.mark.parametrize(
    ("command", "value"),
    [
        ("rules/lineup.lp", 64),
        ("rules/dependency.lp", 38),
        ("rules/must_include.lp", 38),
        ("rules/cover.lp", 24),
        ("rules/two_trucks.lp", 74660),
        ("rules/positions.csv --profit points --capacity salary=180 --count ..3 --per position=..1", 48),
        ("user-files/mknap01_2.txt", 8706.1),
        ("user-files/weing1_sac94_original.DAT", 141278),
        ("user-files/knapPI_3_100_1000_1", 2397),
        (f"user-files/frete80.csv --profit frete_reais {FREIGHT}", 14920),
        ("user-files/gurobi_mkp.lp", 42),
        ("user-files/blank_profit.csv --profit points --capacity salary=12000 --skip-blank", 42.5),
        ("user-files/unit_first.csv --profit protein --capacity energy=1000", 52),
    ],
)
def test_users_files_give_their_known_results(run, public_data, command, value):
    file, *options = command.split()
    answer = run(public_data / file, *options, "--seconds", 20, "--json")
    assert (answer["value"], answer["proven_optimal"]) == (value, True)


@pytest.mark.parametrize("earlier", ["answer.csv", "answer.json"])
def test_counts_are_saved_and_read_back(run, folder, earlier):
    first = run(*BUY, "--quantity", "stock", "--json", "-o", "answer.csv")
    (folder / "answer.json").write_text(json.dumps(first))
    assert (first["value"], first["names"], first["counts"], first["came"]) == (15, ["nail"], [5], None)
    assert list(csv.reader((folder / "answer.csv").open()))[1] == ["0", "nail", "5", "3", "2"]

    (folder / "stock.csv").write_text(STOCK.replace("bolt,5", "bolt,9"))
    again = [*BUY, "--quantity", "stock", "--start", earlier]
    assert run(*again, "--max-changes", 0, "--json")["counts"] == [5]
    assert run(*again, "--change-cost", 9, "--json")["counts"] == [5]
    assert "came        bolt (from 0 to 2)\nwent        nail (from 5 to 1)" in run(*again)


def test_a_resource_called_count_is_no_count(run):
    first = run(*BUY, "--json", "-o", "answer.csv")
    again = run(*BUY, "--json", "--start", "answer.csv")
    assert (again["selected"], again["came"], again["went"]) == (first["selected"], [], [])


def test_negative_variables_are_answered_in_the_models_terms(run):
    answer = run("signed.lp", "--json", "-o", "answer.csv")
    assert (answer["counts"], answer["value"], answer["bound"], answer["objective"]) == ([-3, 2], -5, -5, 2)
    assert answer["rules"][0] == {"name": "sum", "sum": -1, "at_least": -1, "at_most": None}
    assert run("signed.lp", "--json", "--start", "answer.csv", "--max-changes", 0)["counts"] == [-3, 2]


def test_no_selection_is_an_answer_too(run, folder):
    answer = run(
        *BUY, "--count", "..1", "--include", "nail", "--include", "nut", "--json", "-o", "a.csv", status=3
    )
    assert (answer["value"], answer["proven"]) == (None, True)
    assert sorted(answer["conflict"]) == ["count", "include nail", "include nut"]
    assert not list(folder.glob("a.csv*"))


def test_of_many_rules_the_page_shows_the_widest(run, folder):
    rules = [{"items": [j, j + 1], "at_most": 1} for j in range(299)]
    rules.append({"items": [0, 9, 99], "at_least": 3, "name": "wide"})
    (folder / "many.json").write_text(json.dumps({"profits": list(range(300)), "rules": rules}))
    lines = [" ".join(line.split()) for line in run("many.json").splitlines()]
    assert lines[lines.index("wide 3 3") + 1].startswith("and 280 more rules")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--max-changes", "1"], "give it with --start"),
        (["--count", "1", "--count", "2"], "--count is given twice"),
    ],
)
def test_options_that_would_be_lost_are_refused(capsys, options, message):
    assert main(["solve", *BUY, *options]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("gap", "text"), [(0, "0.000%"), (1e-12, "0.001%"), (0.07, "7.000%"), (0.012341, "1.235%")]
)
def test_a_gap_is_rounded_up(gap, text):
    assert percent_up(gap) == text


def test_progress_speaks_when_something_moves(capsys):
    progress = page.Progress(explain("signed.lp", None, None, None, None))
    for call in [(20, 7, 1), (float("nan"), 7, 2), (20, 7, 3), (9, 7, 4), (9, 7, 9), (9, 7, 30)]:
        progress(*call)
    assert capsys.readouterr().err.splitlines() == [
        "     2 s  no selection yet, bound -5",
        "     4 s  value -3, bound -5 (at most 2 above the optimum)",
        "    30 s  value -3, bound -5 (at most 2 above the optimum)",
    ]


@pytest.mark.parametrize("cause", ["SIGTERM", "SIGUSR1", "the end of the SLURM allocation"])
def test_a_stop_saves_the_best_so_far_to_go_on_from(run, cause):
    spec, by_signal = "random:n=500,m=30", cause.startswith("SIG")
    command = [sys.executable, "-m", "fwpa", "solve", spec, "--seconds", "50", "--json", "-o", "best.csv"]
    slurm = {} if by_signal else {"SLURM_JOB_END_TIME": str(int(time.time()) + 5)}
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, env=os.environ | slurm
    ) as process:
        assert process.stderr.readline().startswith("read ")
        if by_signal:
            process.send_signal(signal.Signals[cause])
        out, err = process.communicate(timeout=40)
    stopped = json.loads(out)
    assert (process.returncode, stopped["interrupted"]) == (75, True)
    assert f"stopped by {cause}; --start best.csv" in err
    assert fwpa.read(spec).is_feasible(stopped["selected"])
    assert run(spec, "--start", "best.csv", "--evaluations", 100, "--json")["value"] >= stopped["value"] > 0


def test_an_own_algorithms_error_names_its_line(folder, capsys, monkeypatch):
    (folder / "broken.py").write_text(
        "class Broken:\n    def start(self, task):\n        open('absent')\n\n    def step(self, task, x): ...\n"
    )
    monkeypatch.syspath_prepend(folder)
    assert main(["solve", *BUY, "--algorithm", "broken:Broken", "-o", "a.csv"]) == 1
    assert "'absent' (broken.py, line 3)" in capsys.readouterr().err


def test_a_long_search_on_two_threads_shows_its_progress(capsys, monkeypatch):
    monkeypatch.setattr(page, "_PROGRESS_SECONDS", 0.01)
    assert main(["solve", "random:n=500,m=30", "--seconds", "1.5", "--threads", "2", "--json"]) == 0
    out, err = capsys.readouterr()
    values = [int(value) for value in re.findall(r"(?m)^ +\d+ s  value (\d+), bound ", err)]
    assert values and values == sorted(values) and values[-1] <= json.loads(out)["value"]


def test_an_own_algorithm_may_have_a_parameter_called_threads(folder, capsys, monkeypatch):
    source = """
class Idle:
    def __init__(self, threads=1):
        self.threads = threads

    def start(self, task):
        print("threads", self.threads)
        return [[0, 0, 0]]

    def step(self, task, population):
        task.evaluate(population)
        return population
"""
    (folder / "idle.py").write_text(source)
    monkeypatch.syspath_prepend(folder)
    assert main(["solve", *BUY, "--algorithm", "idle:Idle", "--set", "threads=7", "--generations", "1"]) == 0
    assert capsys.readouterr().err.count("threads 7") == 1


def test_a_conflict_tells_a_columns_capacity_from_its_demand(run):
    answer = run(*BUY, "--quantity", "stock", "--demand", "count=11", "--json", status=3)
    assert answer["conflict"] == ["capacity of count", "count"]


def test_names_are_understood_under_an_ascii_locale(folder):
    (folder / "ü.csv").write_text("Name;Erlös;Größe\nÄpfel;4;2\nBirne;4;3\nÖl;5;4\n", encoding="utf-8")
    table = ["ü.csv", "--profit", "Erlös", "--capacity", "Größe=5", "--include", "Öl", "--json"]
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    printed = subprocess.check_output([sys.executable, "-m", "fwpa", "solve", *table], env=ascii_only)
    assert json.loads(printed)["names"] == ["Öl"]


@pytest.mark.parametrize(
    ("terms", "value"), [("--max-changes 0", 45), ("--max-changes 2", 35), ("--change-cost 6", 45)]
)
def test_a_plan_may_exceed_the_bounds_made_up_for_a_model(run, folder, terms, value):
    (folder / "cover.lp").write_text("min\n 5 x + 9 y\nst\n demand: 2 x + 3 y >= 4\ngeneral\n x y\nend\n")
    (folder / "plan.csv").write_text("name,count\nx,9\n")
    assert run("cover.lp", "--start", "plan.csv", *terms.split(), "--json")["value"] == value
