from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fwpa.algorithms.runs.budget import Budget
from fwpa.kernels.problem.landscape import Landscape
from fwpa.kernels.search.population import Population, Rows

class Swarm(Population):
    def __init__(
        self,
        landscape: Landscape,
        budget: Budget,
        seed: int,
        parameters: Mapping[str, Any],
        bests: Rows,
        positions: Rows,
        velocities: Rows,
    ) -> None: ...
    def motion(self) -> tuple[NDArray[np.bool_], NDArray[np.float32]]: ...
