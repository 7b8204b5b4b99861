import numpy as np
from numpy.typing import NDArray

class Simplex:
    def __init__(
        self,
        profits: NDArray[np.float64],
        weights: NDArray[np.float64],
        capacities: NDArray[np.float64],
        kept: NDArray[np.uint8],
        row_scale: NDArray[np.float64],
    ) -> None: ...
    def advance(self, seconds: float) -> bool: ...
    def duals(self) -> NDArray[np.float64]: ...
    def shares(self) -> NDArray[np.float64]: ...
