import numpy as np
from numpy.typing import NDArray

from fwpa.algorithms.builtin.encoding import Encoding

class Landscape:
    def __init__(self, encoding: Encoding, order: NDArray[np.int64], refill: bool) -> None: ...
    @property
    def order(self) -> NDArray[np.int64]: ...
