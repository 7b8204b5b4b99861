from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fwpa.algorithms.runs.budget import Budget
from fwpa.kernels.problem.landscape import Landscape
from fwpa.kernels.search.population import Population, Rows

class Differential(Population):
    def __init__(
        self,
        landscape: Landscape,
        budget: Budget,
        seed: int,
        parameters: Mapping[str, Any],
        masks: Rows,
        magnitudes: Rows,
        adaptation: Rows,
    ) -> None: ...
    def magnitudes(self) -> NDArray[np.float32]: ...
    def adaptation(self) -> NDArray[np.uint8]: ...
