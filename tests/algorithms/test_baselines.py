import numpy as np
import pytest

from benchmarks.numpy_wolves import Loader, Wyrand
from fwpa.algorithms.registry import make_algorithm
from fwpa.seeds import derive_seed
from tests.algorithms.helpers import changes, finish, knapsack, outcomes, start, traces

PROBLEM = knapsack(120, 5)


def test_ga_follows_chu_and_beasley_child_for_child():
    loader, random, size = Loader(PROBLEM), Wyrand(derive_seed(1, 0)), 10
    members = [loader.repair(random.bits(120)) for _ in range(size)]
    for _ in range(8 * size):
        mother, father = (
            max((members[random.below(size)] for _ in range(2)), key=loader.value) for _ in range(2)
        )
        child = np.where(random.bits(120), father, mother)
        for _ in range(2):
            child[random.below(120)] ^= True
        child = loader.repair(child)
        if not any((child == member).all() for member in members):
            members[min(reversed(range(size)), key=lambda index: loader.value(members[index]))] = child
    run = start("ga", PROBLEM, {"repair": "refill", "population": size}, generations=8)
    finish(run)
    assert sorted(run.search.population().tolist()) == sorted(loader.in_input_order(members).tolist())


def after_change(response, change, name="ga", **parameters):
    """Traces by environment, with 40 generations each."""
    parameters |= {"response": response} if name == "ga" else {}
    records = finish(start(name, changes(PROBLEM, **change), parameters, generations=40))
    return traces(records).reshape(3, -1, 40)


STILL = {"sigma": 0, "environments": 2}


def test_ga_keeps_its_population_unless_it_restarts():
    kept, restarted = after_change("none", STILL)[0], after_change("restart", STILL)[0]
    assert kept[1, 0] >= kept[0, -1] == restarted[0, -1] > restarted[1, 0]


def test_immigrants_keep_the_population_diverse():
    assert after_change("immigrants", STILL)[2, 0, -1] > after_change("none", STILL)[2, 0, -1]


def test_hypermutation_acts_only_after_a_change():
    hyper = after_change("hypermutation", STILL, hypermutation_generations=40, hypermutation_rate=0.5)
    plain = after_change("none", STILL)
    np.testing.assert_array_equal(hyper[:, 0], plain[:, 0])
    assert (hyper[2, 1] != plain[2, 1]).any()


def test_memory_recalls_an_earlier_environments_best():
    cycle = {"kind": "cyclic", "sigma": 0.3, "period": 2, "environments": 3}
    recalled, forgotten = after_change("memory", cycle)[0], after_change("none", cycle)[0]
    assert recalled[2, 0] >= recalled[0, -1] > forgotten[2, 0]


def test_pga_decodes_permutations_by_loading_in_order():
    run = start("pga", PROBLEM, generations=30)
    best = traces(finish(run))[0]
    carried = run.carry()
    for priorities, chosen in zip(carried["priorities"], carried["population"], strict=True):
        assert sorted(priorities) == list(range(1, 121))
        room, loaded = PROBLEM.capacities, np.zeros(120, bool)
        for item in np.argsort(-priorities):
            if (PROBLEM.weights[:, item] <= room).all():
                room, loaded[item] = room - PROBLEM.weights[:, item], True
        np.testing.assert_array_equal(chosen, loaded)
    assert (np.diff(best) >= 0).all()


@pytest.mark.parametrize("operator", ["swap_rate", "insert_rate", "reverse_rate", None])
def test_each_pga_operator_improves_and_nothing_else_does(operator):
    rates = {rate: float(rate == operator) for rate in ("swap_rate", "insert_rate", "reverse_rate")}
    best = traces(finish(start("pga", PROBLEM, rates, generations=30)))[0]
    assert (best[-1] > best[0]) == (operator is not None)


def test_pga_restarts_a_share():
    kept, half, none = (after_change(None, STILL, "pga", restart=share) for share in (0, 0.5, 1))
    assert half[0, 1, 0] >= half[0, 0, -1] > none[0, 1, 0]
    assert half[2, 1, 0] > kept[2, 1, 0]


def test_pga_can_start_from_the_order_of_utility():
    utility = PROBLEM.profits / (PROBLEM.weights / PROBLEM.capacities[:, None]).sum(axis=0)
    frozen = {"initial": "utility", "swap_rate": 0, "insert_rate": 0, "reverse_rate": 0}
    for noise in (0, 0.2):
        run = start("pga", PROBLEM, frozen | {"noise": noise}, generations=1)
        finish(run)
        ordered = utility[np.argsort(-run.carry()["priorities"])]
        worst_inversion = (ordered / np.minimum.accumulate(ordered, axis=1)).max()
        assert worst_inversion == pytest.approx((1 + noise) / (1 - noise), rel=noise / 4)


def test_later_parameters_leave_a_released_identity_alone():
    released = ["elitism", "insert_rate", "population", "restart", "reverse_rate", "swap_rate", "tournament"]
    assert sorted(make_algorithm("pga", {"initial": "random"}).parameters) == released
    assert make_algorithm("pga", {"initial": "utility"}).parameters["initial"] == "utility"


def test_swarm_bits_follow_the_sigmoid_of_their_velocities():
    roomy = type(PROBLEM)(PROBLEM.profits, PROBLEM.weights, PROBLEM.weights.sum(axis=1))
    run = start("cbpsotvac", roomy, {"repair": "drop", "population": 400}, generations=2)
    finish(run)
    positions, velocities = run.search.motion()
    assert np.abs(velocities).max() == 4
    for low in range(-4, 4):
        band = (low <= velocities) & (velocities <= low + 1)
        assert positions[band].mean() == pytest.approx((1 / (1 + np.exp(-velocities[band]))).mean(), abs=0.03)


def test_swarm_inertia_falls_and_the_pull_improves():
    free = {"c_high": 0, "c_low": 0, "v_max": 1000}
    velocities = []
    for parameters in (free | {"inertia_start": 1, "inertia_end": 1}, free | {"inertia_start": 0.9}):
        run = start("cbpsotvac", PROBLEM, parameters, generations=2)
        finish(run)
        velocities.append(run.search.motion()[1])
    np.testing.assert_allclose(velocities[1], velocities[0] * 0.9 * 0.7, rtol=1e-5)
    pulled, drifting = (
        outcomes(finish(start("cbpsotvac", PROBLEM, given, generations=60)))[0] for given in ({}, free)
    )
    assert pulled.best > drifting.best
