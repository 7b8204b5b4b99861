import numpy as np
from numpy.typing import NDArray

from fwpa.kernels.own.scorer import Scorer
from fwpa.kernels.problem.landscape import Landscape

def repair_plain(landscape: Landscape, rows: NDArray[np.bool_]) -> None: ...

class GreedyRepair:
    def __init__(
        self, scorer: Scorer, order: NDArray[np.int64], gains: NDArray[np.int64], refill: bool
    ) -> None: ...
    def repair(self, rows: NDArray[np.int64]) -> None: ...
