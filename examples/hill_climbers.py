"""An algorithm of one's own: independent hill climbers. Run it with `fwpa batch examples/own-algorithm.toml`."""

import numpy as np


class HillClimbers:
    def __init__(self, climbers: int = 10, flips: int = 2) -> None:
        self.climbers, self.flips = climbers, flips

    def start(self, task) -> np.ndarray:
        return self.change(task, task.rng.random((self.climbers, task.problem.items)) < 0.5)

    def change(self, task, population: np.ndarray) -> np.ndarray:
        population = np.array([task.repair(climber) for climber in population])
        self.values = [task.evaluate(climber) for climber in population]
        return population

    def step(self, task, population: np.ndarray) -> np.ndarray:
        for index, climber in enumerate(population):
            trial = climber.copy()
            trial[task.rng.integers(task.problem.items, size=self.flips)] ^= True
            trial = task.repair(trial)
            if (value := task.evaluate(trial)) >= self.values[index]:
                population[index], self.values[index] = trial, value
        return population
