import dataclasses
import itertools
import shutil

import numpy as np
import pytest

import fwpa
from fwpa.batch.campaign import load_campaign
from fwpa.errors import InputError
from fwpa.problem.rules import Rule
from fwpa.results.coordinates import swept_parameters
from tests.batch.harness import ROOT
from tests.batch.plugins import Climber

TOP = 'instances = ["random:n=20,m=2"]\ngenerations = 5\n'
FWPA = '[[algorithms]]\nname = "fwpa"\n'
SMALL = "3 2 0\n{} 2 3\n1 1 1\n2 1 2\n2 3\n"


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "c.toml").write_text(text)
        return load_campaign(str(tmp_path / "c.toml")).design

    return load


def labels(entries):
    return [entry.label for entry in entries]


def test_lists_are_swept_in_campaign_order(load):
    design = load(
        TOP + "[[dynamics]]\nsigma = [0.1, 0.05]\n" + FWPA + 'mu = [2, 0.5]\nrepair = ["drop", "dual"]'
    )
    assert [problem.parameters["sigma_p"] for problem in design.problems] == [0.1, 0.05]
    swept = [(entry.parameters["mu"], entry.parameters["repair"]) for entry in design.algorithms]
    assert swept == list(itertools.product([2, 0.5], ["drop", "dual"]))


def test_a_seed_follows_from_what_the_run_is(load):
    alone = load(TOP + FWPA).whole()
    wider = TOP.replace('["', '["random:n=9,m=1", "') + '[[algorithms]]\nname = "bwpa"\n'
    among_others = load(wider + FWPA + 'mu = 0.75\nlabel = "ours"').whole()
    assert among_others.seed((1, 1, 7)) == alone.seed((0, 0, 7))
    assert dataclasses.replace(alone, runs=(7,)).seed((0, 0, 0)) == alone.seed((0, 0, 7))
    assert len({among_others.seed(slot) for slot in itertools.product(range(2), repeat=3)}) == 8
    assert load("seed = 2\n" + TOP + FWPA).whole().seed((0, 0, 7)) != alone.seed((0, 0, 7))


def test_a_sweep_of_budgets_and_draws_keeps_the_plain_problem(load):
    plain = load(TOP + FWPA + "[[dynamics]]\nsigma = 0.1").whole()
    swept = load(TOP + FWPA + "[[dynamics]]\nsigma = 0.1\nbudget = [5, 8]\ndraw = [1, 2]").whole()
    assert swept.seed((0, 0, 3)) == plain.seed((0, 0, 3))
    assert len({swept.seed((problem, 0, 3)) for problem in range(4)}) == 4
    assert [swept.design.budget_of(problem).steps for problem in swept.problems] == [5, 5, 8, 8]
    assert {name: values.tolist() for name, (_, values) in swept_parameters(swept).items()} == {
        "budget": [5, 5, 8, 8],
        "draw": [1, 2, 1, 2],
    }


def test_a_dict_is_the_same_campaign_as_its_file(load):
    text = (
        TOP
        + "[[dynamics]]\nsigma = [0.1, 0.2]\n"
        + FWPA
        + '[[algorithms]]\nname = "tests.batch.plugins:Climber"'
    )
    given = {
        "instances": (fwpa.read("random:n=20,m=2"),),
        "generations": np.int64(5),
        "dynamics": {"sigma": np.array([0.1, 0.2])},
        "algorithms": ["fwpa", Climber],
    }
    assert load_campaign(given).design == load(text)


def test_a_published_algorithm_refuses_rules_before_any_run():
    problem = fwpa.Knapsack([1, 2], [1, 1], [2], rules=[Rule([0, 1], at_most=1)])
    campaign = {"instances": [problem], "generations": 1}
    assert labels(load_campaign(campaign | {"algorithms": "fwpa-core"}).design.problems) == ["instance 0"]
    with pytest.raises(InputError, match=r"instance 0: .*bwpa.*rules"):
        load_campaign(campaign | {"algorithms": ["fwpa-core", "bwpa"]})


def test_labels_are_unique_and_printable(load, tmp_path):
    for profit, folder in enumerate("ab", 1):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "x.txt").write_text(SMALL.format(profit))
    design = load(
        'instances = ["a/x.txt", "b/x.txt"]\ngenerations = 1\n' + FWPA + 'mu = [1, 2]\nlabel = "ü\\n"'
    )
    assert len(set(labels(design.problems))) == 2
    assert labels(design.algorithms) == ["ü\\n(mu=1)", "ü\\n(mu=2)"]


def test_a_table_says_how_to_read_an_instance_or_a_sequence(load, tmp_path):
    for state in (1, 2, 10):
        (tmp_path / f"day{state}.csv").write_text(f"item,gain,kg,size\na,{state},2,1\nb,5,3,1\nc,4,4,1\n")
    reading = 'profit = "gain", capacities = {kg = 6}'
    (instance,) = load(f'instances = [{{path = "day1.csv", {reading}}}]\ngenerations = 1\n' + FWPA).problems
    assert (instance.items, instance.constraints) == (3, 1)
    sequence = '[[dynamics]]\nkind = "sequence"\nfiles = ["day*.csv"]\n' + reading.replace(", ", "\n")
    (problem,) = load("generations = 1\n" + FWPA + sequence).problems
    assert (problem.fingerprint, problem.environments) == (instance.fingerprint, 3)


def test_a_table_takes_the_options_of_rules_and_their_lists_are_no_sweeps(load, tmp_path):
    for day in (1, 2):
        (tmp_path / f"day{day}.csv").write_text(f"item,price,kcal,most\na,{day},2,3\nb,5,3,1\nc,4,4,2\n")
    options = ['cost = "price"', "demands = {kcal = 6}", 'quantity = "most"', "count = [2, 3]"]
    listed = f'instances = [{{path = "day1.csv", {", ".join(options)}}}]\n'
    sequence = '[[dynamics]]\nkind = "sequence"\nfiles = "day*.csv"\n' + "\n".join(options)
    top = 'generations = 1\nalgorithms = ["fwpa-core"]\n'
    (instance,), (moving,) = load(top + listed).problems, load(top + sequence).problems
    assert (instance.minimize, instance.has_quantities, instance.is_plain) == (True, True, False)
    assert (moving.fingerprint, moving.environments) == (instance.fingerprint, 2)


def test_a_pattern_stands_for_its_matches(public_data):
    campaign = {"instances": "5.100.1*", "generations": 1, "algorithms": "fwpa"}
    design = load_campaign(campaign, public_data / "orlib").design
    assert labels(design.problems) == [f"5.100.{index}" for index in range(10, 20)]


def test_a_file_of_several_stands_for_all(load, tmp_path, public_data):
    shutil.copy(public_data / "orlib" / "mknap1.txt", tmp_path)
    assert len(load('instances = ["mknap1.txt"]\ngenerations = 1\n' + FWPA).problems) == 7


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("rnus = 3\n" + TOP + FWPA, "unknown key 'rnus'; did you mean 'runs'"),
        (TOP + FWPA + "muu = 1", "did you mean 'mu'"),
        (TOP + FWPA + "mu = 0", "mu must be above 0"),
        (TOP + FWPA + "mu = nan", "finite"),
        (TOP + FWPA + "mu = []", "empty list"),
        (TOP + FWPA + "mu = [1, 1.0]", "listed twice"),
        (TOP + FWPA + 'label = "x"\n' + FWPA + 'mu = 1\nlabel = "x"', "used twice"),
        (TOP + FWPA + "label = 3", "label must be text"),
        (TOP + "[[algorithms]]\nmu = 1", "name is missing"),
        (TOP + "algorithms = [3]", r"under a line \[\[algorithms\]\]"),
        (TOP, "at least one"),
        (TOP + "seconds = 1\n" + FWPA, "exactly one budget"),
        ("runs = 0\n" + TOP + FWPA, "runs must be at least 1"),
        (TOP + FWPA + "[[dynamics]]\nsigma = 0.1\nruns = 3", "move it above"),
        (TOP + FWPA + "[[dynamics]]\nsigam = 0.1", "did you mean 'sigma'"),
        (TOP + FWPA + "[[dynamics]]\nsigma = 0.1\nbudget = 0.5", "budget: generations must be a whole"),
        (TOP + FWPA + "[[dynamics]]\nsigma = 0.1\nbudget = [7, 7]", "listed twice"),
        ("generations = 5\n" + FWPA, "needs instances"),
        ('instances = ["gone.txt"]\ngenerations = 5\n' + FWPA, "gone.txt"),
        ("instances = [10.25]\ngenerations = 5\n" + FWPA, "must be text"),
        ('instances = [{file = "x"}]\ngenerations = 5\n' + FWPA, "unknown key 'file'"),
        ('instances = [{path = "x", capacities = 3}]\ngenerations = 5\n' + FWPA, "must map columns"),
        ("instances = [", "not valid TOML"),
    ],
)
def test_bad_campaigns_are_refused_with_the_cause(load, text, words):
    with pytest.raises(InputError, match=rf"c\.toml: .*{words}"):
        load(text)


def test_a_file_in_another_encoding_is_refused_with_its_line(tmp_path):
    (tmp_path / "c.toml").write_text(TOP + FWPA + 'label = "é"', "cp1252")
    with pytest.raises(InputError, match="line 5 is not in UTF-8"):
        load_campaign(tmp_path / "c.toml")


def test_the_shipped_campaigns_load():
    demo = load_campaign("demo").design
    assert labels(demo.algorithms) == ["fwpa", "bwpa", "fwpa-core"]
    assert {problem.kind for problem in demo.problems} == {"static", "gaussian"}
    assert load_campaign(str(ROOT / "jobs" / "sweep.toml"), runs=2).design.whole().shape == (6, 9, 2)


def test_the_paper_campaigns_are_its_tables(public_data):
    static, dynamic = (
        load_campaign(f"paper-{kind}", public_data / "orlib").design for kind in ("static", "dynamic")
    )
    assert (static.whole().shape, static.budget.amount) == ((9, 7, 30), 1000)
    assert "30.100.15" in labels(static.problems)
    assert (dynamic.whole().shape, dynamic.budget.amount) == ((2, 4, 30), 200)
    assert [problem.environments for problem in dynamic.problems] == [10, 10]


def test_a_label_tells_apart_one_table_under_two_limits(load, tmp_path):
    (tmp_path / "t.csv").write_text("value,kg\n3,1\n4,2\n9,4\n")

    def problems(*more):
        tables = (
            f'{{path = "t.csv", profit = "value", capacities = {{kg = {kg}}}{more[kg]}}}' for kg in (0, 1)
        )
        return load(f"instances = [{', '.join(tables)}]\ngenerations = 5\n" + FWPA).problems

    labelled = problems(', label = "none"', ', label = "some"')
    assert [entry.instance for entry in labelled] == labels(labelled) == ["none", "some"]
    assert [entry.key for entry in labelled] == [entry.key for entry in problems("", "")]
