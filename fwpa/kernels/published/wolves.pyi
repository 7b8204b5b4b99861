from collections.abc import Mapping
from typing import Any

from fwpa.algorithms.runs.budget import Budget
from fwpa.kernels.problem.landscape import Landscape
from fwpa.kernels.search.population import Population, Rows

class WolfPack(Population):
    def __init__(
        self, landscape: Landscape, budget: Budget, seed: int, parameters: Mapping[str, Any], masks: Rows
    ) -> None: ...
