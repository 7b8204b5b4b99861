"""Generated instances that are unlike Chu and Beasley's."""

from collections.abc import Iterator

import numpy as np

import fwpa

# (kind, n, m, share of the weights that are not zero)
FAMILIES = [
    ("uncorrelated", 500, 10, 1.0),
    ("uncorrelated", 250, 30, 1.0),
    ("uncorrelated", 10_000, 10, 1.0),
    ("uncorrelated", 10_000, 1, 1.0),
    ("strongly correlated", 500, 10, 1.0),
    ("strongly correlated", 250, 30, 1.0),
    ("strongly correlated", 1000, 1, 1.0),
    ("strongly correlated", 10_000, 1, 1.0),
    ("weakly correlated", 10_000, 30, 1.0),
    ("uncorrelated", 200, 20, 0.1),
    ("uncorrelated", 500, 30, 0.1),
    ("weakly correlated", 500, 100, 0.01),
    ("uncorrelated", 1000, 100, 0.05),
    ("weakly correlated", 500, 50, 0.1),
    ("weakly correlated", 1000, 200, 0.02),
    ("weakly correlated", 10_000, 100, 0.03),
    ("uncorrelated", 1000, 100, 0.01),
    ("uncorrelated", 500, 100, 0.02),
    ("strongly correlated", 500, 100, 0.01),
    ("uncorrelated", 3000, 500, 0.002),
]


def generated(seed: int) -> Iterator[fwpa.Knapsack]:
    for index, (kind, items, rows, density) in enumerate(FAMILIES):
        random = np.random.RandomState([seed, index])
        weights = random.randint(1, 1001, (rows, items)) * (random.random_sample((rows, items)) < density)
        typical = weights.sum(axis=0) / (rows * density)
        profits = {
            "uncorrelated": random.randint(1, 1001, items),
            "weakly correlated": np.ceil(typical + 500 * random.random_sample(items)),
            "strongly correlated": np.rint(typical + 100),
        }[kind]
        capacities = np.rint(weights.sum(axis=1) * random.choice([0.25, 0.5, 0.75]))
        sparse = f", {100 * density:g}% dense" if density < 1 else ""
        yield fwpa.Knapsack(profits, weights, capacities, name=f"{kind}, n = {items}, m = {rows}{sparse}")
