from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fwpa.algorithms.builtin.core import Plan
from fwpa.algorithms.runs.budget import Budget
from fwpa.algorithms.runs.method import DividedProof
from fwpa.kernels.core.move import Move, Pool
from fwpa.kernels.problem.landscape import Landscape
from fwpa.kernels.search.population import Rows

class CoreSearch(Pool):
    def __init__(
        self,
        landscape: Landscape,
        budget: Budget,
        seed: int,
        plan: Plan,
        masks: Rows,
        moves: Sequence[type[Move]],
    ) -> None: ...
    @property
    def divided_proof(self) -> DividedProof | None: ...
    def adopt(self, amounts: NDArray[Any]) -> None: ...
    def elite(self) -> NDArray[np.bool_]: ...
