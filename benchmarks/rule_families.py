"""Generated problems with rules. Each kind has three sizes."""

import itertools
from collections.abc import Iterator

import numpy as np

import fwpa
from fwpa.problem.rule_rows import RuleRows
from fwpa.problem.rules import Rule

Random = np.random.Generator


def correlated(random: Random, items: int, rows: int, tightness: float) -> tuple:
    """Chu and Beasley's profits, weights and capacities."""
    weights = random.integers(1, 1001, (rows, items))
    profits = np.rint(weights.mean(axis=0) + 500 * random.random(items))
    return profits, weights, np.floor(tightness * weights.sum(axis=1))


def pairs(first: np.ndarray, second: np.ndarray, weights: list[int], at_most: int) -> RuleRows:
    count, items = len(first), np.column_stack([first, second]).ravel()
    limits = np.full(count, -np.inf), np.full(count, at_most)
    return RuleRows(2 * np.arange(count + 1), items, np.tile(weights, count), *limits)


def lineup(random: Random, size: int) -> fwpa.Knapsack:
    """500 players, with counts by position, a limit for each club, and a cap on salaries."""
    position, club = random.integers(0, 4, 500), random.integers(0, 20, 500)
    salaries = random.integers(40, 130, 500) * 100
    points = np.round(salaries / 400 * random.normal(1, (0.2, 0.05, 0.1)[size], 500), 2)
    counts = np.array([2, 5, 5, 3]) * (1, 1, 2)[size]
    rules = [Rule(np.flatnonzero(position == k), at_least=n, at_most=n) for k, n in enumerate(counts)]
    rules += [Rule(np.flatnonzero(club == k), at_most=(3, 2, 2)[size]) for k in range(20)]
    return fwpa.Knapsack(points, salaries, [7000 * counts.sum()], rules=rules)


def menu(random: Random, size: int) -> fwpa.Knapsack:
    """The cheapest portions that keep each nutrient within a range."""
    foods, nutrients = ((60, 6), (200, 10), (400, 20))[size]
    contents = np.round(
        random.gamma(1.2, 20, (nutrients, foods)) * (random.random((nutrients, foods)) < 0.7), 1
    )
    costs = np.round(contents.mean(axis=0) / 10 * random.uniform(0.6, 1.6, foods) + 0.2, 2)
    needs = np.rint(contents.mean(axis=1) * random.uniform(20, 30, nutrients))
    rules = [
        Rule(range(foods), weights=row, at_least=need, at_most=1.25 * need)
        for row, need in zip(contents, needs, strict=True)
    ]
    return fwpa.Knapsack(costs, rules=rules, quantities=random.integers(1, 7, foods), minimize=True)


def exact_count(random: Random, size: int) -> fwpa.Knapsack:
    items, rows, count = ((100, 5, 25), (250, 10, 62), (500, 30, 125))[size]
    rule = Rule(range(items), at_least=count, at_most=count)
    return fwpa.Knapsack(*correlated(random, items, rows, 0.25), rules=[rule])


def conflicts(random: Random, size: int) -> fwpa.Knapsack:
    items, rows, edges, tightness = ((500, 5, 1500, 0.25), (1000, 1, 20_000, 0.06), (2000, 3, 100_000, 0.1))[
        size
    ]
    first, second = np.triu_indices(items, 1)
    chosen = random.choice(len(first), edges, replace=False)
    rules = pairs(first[chosen], second[chosen], [1, 1], 1)
    return fwpa.Knapsack(*correlated(random, items, rows, tightness), rules=rules)


def chains(random: Random, size: int) -> fwpa.Knapsack:
    """5,000 items, most of which need the one before; in the last size, one or two of the 50 before."""
    rows, length = ((2, 5), (10, 10), (5, 3))[size]
    needy = np.flatnonzero(np.arange(5000) % length)
    needed = needy - 1
    if size == 2:
        needy = np.concatenate([needy, needy[::2]])
        needed = np.maximum(needy - random.integers(1, 50, len(needy)), 0)
    return fwpa.Knapsack(*correlated(random, 5000, rows, 0.3), rules=pairs(needy, needed, [1, -1], 0))


def knapsacks(random: Random, size: int) -> fwpa.Knapsack:
    """Each good goes into at most one of 20 knapsacks, which limit one or two measures."""
    goods, measures = ((100, 1), (300, 1), (200, 2))[size]
    sizes = random.integers(10, 1001, (measures, goods))
    profits = np.rint(sizes.mean(axis=0) + 100) if size == 1 else random.integers(10, 1001, goods)
    weights = np.vstack([np.kron(np.eye(20), row) for row in sizes])
    capacities = np.floor(sizes.sum(axis=1).repeat(20) / 20 * random.uniform(0.4, 0.6, 20 * measures))
    rules = [Rule(range(good, 20 * goods, goods), at_most=1) for good in range(goods)]
    return fwpa.Knapsack(np.tile(profits, 20), weights, capacities, rules=rules)


def loose(random: Random, kind: int, size: int) -> fwpa.Knapsack:
    """The same kinds in the forms that suit a MIP solver best: few rows, and profits that ignore the weights."""
    problem = KINDS[kind](random, (size, size % 2, size, 0, size, size)[kind])
    rules, fresh = problem.rule_rows, random.integers(1, 101, problem.items)
    if KINDS[kind] is menu:
        low, high = rules.at_least * (1, 5, 40)[size], rules.at_most * (np.inf, 5, np.inf)[size]
        return problem.replace(
            rules=rules.with_numbers(rules.weights, low, high), quantities=(3, 20, 100)[size]
        )
    if KINDS[kind] is knapsacks:
        return problem.replace(profits=fresh) if size else problem.replace(capacities=problem.capacities // 4)
    if KINDS[kind] is conflicts:
        first, second = np.unique(np.sort(random.integers(0, 500, ((500, 1500, 5000)[size], 2))), axis=0).T
        rules = pairs(first[first < second], second[first < second], [1, 1], 1)
    rows = slice(1 + size)
    return fwpa.Knapsack(fresh, problem.weights[rows], problem.capacities[rows], rules=rules)


KINDS = (lineup, menu, exact_count, conflicts, chains, knapsacks)


def generated(seeds: range, loosely: bool = False) -> Iterator[fwpa.Knapsack]:
    for (number, kind), seed in itertools.product(enumerate(KINDS), seeds):
        random = np.random.default_rng(seed)
        problem = loose(random, number, seed % 3) if loosely else kind(random, seed % 3)
        yield problem.replace(name=f"{kind.__name__} {seed}")
