"""An algorithm of one's own: independent hill climbers. Run it with `fwpa batch examples/own-algorithm.toml`."""

import numpy as np


class HillClimbers:
    def __init__(self, climbers: int = 10, flips: int = 2) -> None:
        self.climbers, self.flips = climbers, flips

    def start(self, task) -> np.ndarray:
        return self.change(task, task.rng.random((self.climbers, task.problem.items)) < 0.5)

    def change(self, task, population: np.ndarray) -> np.ndarray:
        population = task.repair(population)
        self.scores = task.sense * task.evaluate(population)
        return population

    def step(self, task, population: np.ndarray) -> np.ndarray:
        trials = population.copy()
        for trial in trials:
            trial[task.rng.integers(task.problem.items, size=self.flips)] ^= True
        trials = task.repair(trials)
        scores = task.sense * task.evaluate(trials)
        better = scores >= self.scores
        population[better], self.scores[better] = trials[better], scores[better]
        return population
