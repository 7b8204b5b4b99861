"""Wraps pymoo's GA through its ask and tell. Run it with `fwpa batch examples/pymoo.toml`, with pymoo installed."""

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA, comp_by_cv_and_fitness
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.selection.tournament import TournamentSelection


def compare(*arguments, **keywords):
    """The GA's usual comparison, under a name that pickle can find, as a checkpoint needs."""
    return comp_by_cv_and_fitness(*arguments, **keywords)


class PymooGA:
    def __init__(self, size: int = 100, repair: str = "refill") -> None:
        self.size, self.repair = size, repair

    def start(self, task) -> np.ndarray:
        return self.change(task, task.rng.random((self.size, task.problem.items)) < 0.5)

    def change(self, task, population: np.ndarray) -> np.ndarray:
        """pymoo knows nothing of change, so a new GA takes over the population."""
        self.ga = GA(
            self.size,
            sampling=population,
            selection=TournamentSelection(compare),
            crossover=UniformCrossover(),
            mutation=BitflipMutation(),
            eliminate_duplicates=False,
        )
        problem = Problem(n_var=task.problem.items, n_obj=1, n_ieq_constr=1, xl=0, xu=1, vtype=bool)
        self.ga.setup(problem, termination=NoTermination(), seed=int(task.rng.integers(2**32)))
        return self.step(task, population)

    def step(self, task, population: np.ndarray) -> np.ndarray:
        children = self.ga.ask()
        selections = task.repair(children.get("X"), self.repair)
        # pymoo minimises, and ranks what breaks a rule by its violation.
        costs = -task.sense * task.evaluate(selections)
        children.set(X=selections, F=costs[:, None], G=task.violation(selections)[:, None])
        self.ga.tell(infills=children)
        return self.ga.pop.get("X")
