import numpy as np
from numpy.typing import NDArray

def find_outclassed(
    weights: NDArray[np.int64], ranks: NDArray[np.int64], capacity: int
) -> NDArray[np.bool_]: ...
