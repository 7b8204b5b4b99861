from fwpa.algorithms.builtin.core import Plan
from fwpa.kernels.search.population import Population

class Pool(Population): ...

class Move:
    def __init__(self, pool: Pool, plan: Plan) -> None: ...
