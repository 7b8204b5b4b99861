import numpy as np
from numpy.typing import NDArray

from fwpa.algorithms.own.tables import Tables

WIDTH_STEP: int

class Scorer:
    def __init__(self, tables: Tables) -> None: ...
    def score(self, rows: NDArray[np.uint8], values: NDArray[np.float64]) -> bool: ...
    def violations(self, rows: NDArray[np.uint8]) -> NDArray[np.float64]: ...
