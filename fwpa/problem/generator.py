"""Generated instances, by Chu and Beasley's recipe."""

import numpy as np

from fwpa.errors import check_integer, check_real
from fwpa.problem.knapsack import Knapsack
from fwpa.seeds import frozen_random


def generate(n: int = 250, m: int = 10, tightness: float = 0.25, seed: int = 1) -> Knapsack:
    """Weights are uniform in 1..1000, each capacity is `tightness` of its row's sum, and a profit is the
    item's mean weight plus up to 500."""
    n, m = check_integer("n", n, 1), check_integer("m", m, 1)
    tightness = check_real("tightness", tightness, 0, 1, above=True)
    seed = check_integer("seed", seed, 0, 2**64 - 1)
    random = frozen_random(seed)
    weights = random.randint(1, 1001, size=(m, n), dtype=np.int32)
    profits = np.rint(weights.sum(axis=0, dtype=np.int64) / m + 500 * random.random_sample(n))
    capacities = np.rint(tightness * weights.sum(axis=1, dtype=np.int64))
    return Knapsack(
        profits, weights, capacities, name=f"random:n={n},m={m},tightness={tightness:g},seed={seed}"
    )
