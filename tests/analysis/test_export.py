import csv
import tracemalloc

import numpy as np
import pytest

from fwpa.analysis import blocks
from fwpa.analysis.choices import Choices
from fwpa.analysis.export_csv import export_steps
from fwpa.analysis.export_ioh import export_ioh
from fwpa.analysis.report import compose
from fwpa.cli.main import main
from fwpa.results.contents import Contents
from fwpa.results.reader import open_results
from tests.analysis.files import Run, small_study, write

LABELS = ["a_b & <i>", "=1+1", '../up, "quoted"\nx.dat']


def export(results, *options):
    target = results.with_name("out")
    assert main(["export", str(results), "-o", str(target), *options]) == 0
    return target


def read_csv(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def load_ioh(folder, monotonic):
    """The records of each (algorithm, function, run from 1), and the overview, as IOHinspector reads them."""
    import iohinspector

    manager = iohinspector.DataManager()
    manager.add_folder(str(folder))
    runs = {}
    for record in manager.load(monotonic=monotonic, include_meta_data=True).sort("evaluations").to_dicts():
        key = record["algorithm_name"], record["function_name"], record["run_id"]
        runs.setdefault(key, []).append((record["evaluations"], record["raw_y"]))
    return runs, {
        (r["algorithm_name"], r["function_name"], r["run_id"]): r for r in manager.overview.to_dicts()
    }


def test_csv_has_each_step_of_each_finished_run_in_order(tmp_path, any_block_size, capsys):
    rows = read_csv(export(small_study(tmp_path / "r.h5"), "--to", "csv"))
    assert "Only 10 of 12 runs" in capsys.readouterr().err
    expected = [
        (problem, algorithm, *map(str, index))
        for problem, environments in (("still", 1), ("moving", 3))
        for algorithm, runs in (("fast", 3), ("slow", 2))
        for index in np.ndindex(runs, environments, 3)
    ]
    assert [tuple(row.values())[:5] for row in rows] == expected
    second = [row for row in rows if tuple(row.values())[:3] == ("moving", "fast", "1")]
    assert " ".join(row["best_of_generation"] for row in second) == "80 90 100 198 190 197 30 40 50"
    assert [int(row["evaluations"]) for row in second] == list(range(10, 100, 10))
    assert [float(row["diversity"]) for row in second] == [0.5, 0.25, 0.125] * 3


def test_csv_by_environment(tmp_path, any_block_size):
    path = export(small_study(tmp_path / "r.h5"), "--to", "csv", "--per", "environment")
    lines = path.read_text().splitlines()
    assert len(lines) == 1 + 5 + 15
    assert lines[0].split(",")[4:] == [
        *("best", "offline_performance", "seconds", "proven_optimal"),
        *("evaluations", "reference", "reference_kind", "instance"),
    ]
    assert lines[2] == "still,fast,1,0,96,80,0.25,0,30,100,optimum,still"
    assert lines[-2] == "moving,slow,1,1,130,110,0.25,0,24,250,LP bound,moving"


def test_csv_keeps_every_digit_and_labels_as_text(tmp_path):
    values = [0.1 + 0.2, -1e-300, 2.0**60]
    path = write(tmp_path / "r.h5", {"=1+1": {label: [Run([values])] for label in LABELS}}, {"=1+1": [9]})
    rows = read_csv(export(path, "--to", "csv"))
    assert [float(row["best_of_generation"]) for row in rows] == values * 3
    assert [row["algorithm"] for row in rows[::3]] == [LABELS[0], "'=1+1", LABELS[2]]
    assert {row["problem"] for row in rows} == {"'=1+1"}


def test_iohinspector_finds_the_runs_and_their_values(tmp_path, any_block_size):
    folder = export(small_study(tmp_path / "r.h5"), "--to", "ioh")
    runs, overview = load_ioh(folder, monotonic=False)
    assert runs.keys() == overview.keys() and len(runs) == 5 + 15
    assert runs["fast", "still", 2] == [(1, 0), (10, 80), (20, 95), (30, 96)]
    assert runs["fast", "moving, environment 1", 2] == [(1, 0), (10, 198), (30, 198)]
    assert runs["slow", "moving, environment 2", 1] == [(1, 0), (4, 10), (8, 20), (12, 30)]
    for key, records in runs.items():
        assert (overview[key]["evals"], overview[key]["best_y"]) == records[-1]
    by_default, _ = load_ioh(folder, monotonic=True)
    assert {key: records[-1][1] for key, records in by_default.items()} == {
        k: r[-1][1] for k, r in runs.items()
    }


def test_iohinspector_splits_runs_that_stand_still_or_start_at_one_evaluation(tmp_path, any_block_size):
    runs = [
        Run([[0.1 + 0.2, 7.5, 7.5]], [1, 0, 0], proven=True),
        Run([[1e-7, 2, 3]], [0, 5, 0]),
        Run([[4.25] * 3], [6, 0, 0]),
        Run([[4.25] * 3], [6, 0, 0]),
        Run([[0, 0, 0]], 0),
        Run([[-2, -1, 0.1 + 0.2]], 2),
    ]
    path = write(tmp_path / "r.h5", {"p": {"a": runs}}, {"p": [9]})
    loaded, _ = load_ioh(export(path, "--to", "ioh"), monotonic=False)
    assert [loaded["a", "p", run] for run in range(1, 7)] == [
        [(1, 7.5)],
        [(1, 1e-7), (5, 3)],
        [(1, 0), (6, 4.25)],
        [(1, 0), (6, 4.25)],
        [(1, 0)],
        [(1, -2), (2, -2), (4, -1), (6, 0.1 + 0.2)],
    ]


def test_iohinspector_reads_labels_as_text(tmp_path):
    runs = {problem: {label: [Run([[1, 2]])] for label in LABELS} for problem in LABELS}
    folder = export(write(tmp_path / "r.h5", runs, dict.fromkeys(LABELS, (9,))), "--to", "ioh")
    assert load_ioh(folder, monotonic=True)[0].keys() == {(a, p, 1) for a in LABELS for p in LABELS}
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out", "r.h5"]


@pytest.mark.parametrize("form", ["csv", "ioh"])
def test_a_shard_keeps_its_campaigns_numbers(tmp_path, form):
    path = small_study(
        tmp_path / "r.h5", shard=lambda d: Contents(d, d.problems[1:], d.algorithms, (1,), (1, 3))
    )
    target = export(path, "--to", form)
    if form == "csv":
        assert {row["run"] for row in read_csv(target)} == {"1"}
    else:
        assert {run["function_id"] for run in load_ioh(target, True)[1].values()} == {2, 3, 4}


@pytest.mark.parametrize("job", [export_steps, export_ioh, lambda results, _: compose(results, Choices())])
def test_memory_does_not_grow_with_a_traces_length(tmp_path, monkeypatch, job):
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 1000)

    def peak(steps):
        (folder := tmp_path / str(steps)).mkdir()
        path = write(folder / "r.h5", {"p": {"a": [Run(np.ones((1, steps)))]}}, {"p": [9]})
        with open_results(path) as results:
            tracemalloc.start()
            try:
                job(results, folder / "out")
                return tracemalloc.get_traced_memory()[1]
            finally:
                tracemalloc.stop()

    peak(10)  # pays for the imports
    short, long = 4000, 30_000
    assert peak(long) - peak(short) < 4 * (long - short)  # half of what one whole trace would add
