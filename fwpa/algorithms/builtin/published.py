"""The published algorithms: how each starts its kernel, and what it keeps across a change."""

import numpy as np
from numpy.typing import NDArray

from fwpa.algorithms.builtin.preparation import prepare
from fwpa.algorithms.lp.sifting import weighted_rows
from fwpa.algorithms.runs.method import Carried, Method, Search, Setting
from fwpa.kernels.published import cbpsotvac, differential, ga, jde, pga, sade, wolves
from fwpa.pausing import Pausable
from fwpa.problem.knapsack import Knapsack
from fwpa.seeds import frozen_random


class Wolves(Method):
    def begin(self, setting: Setting) -> Pausable[Search]:
        landscape = yield from prepare(setting, self.parameters["repair"])
        pack = setting.carried.get("population", ())
        return wolves.WolfPack(landscape, setting.budget, setting.seed, self.parameters, pack)


class Genetic(Method):
    def begin(self, setting: Setting) -> Pausable[Search]:
        parameters, carried = self.parameters, setting.carried
        landscape = yield from prepare(setting, parameters["repair"])
        response, size = parameters["response"], parameters["population"]
        immigrants = min(round(parameters["immigrant_rate"] * size), size - 1)
        after_change = "memory" in carried
        return ga.Genetic(
            landscape,
            setting.budget,
            setting.seed,
            parameters,
            () if response == "restart" and after_change else carried.get("population", ()),
            carried.get("memory", ()) if response == "memory" else (),
            immigrants if response == "immigrants" else 0,
            parameters["hypermutation_generations"] if response == "hypermutation" and after_change else 0,
        )

    def carry(self, search: ga.Genetic, setting: Setting) -> Carried:
        newest = search.solution()
        older = [best for best in setting.carried.get("memory", ()) if (best != newest).any()]
        memory = np.array([newest, *older][: self.parameters["memory_size"]])
        return {"population": search.population(), "memory": memory}


class Swarm(Method):
    def begin(self, setting: Setting) -> Pausable[Search]:
        landscape = yield from prepare(setting, self.parameters["repair"])
        state = (setting.carried.get(name, ()) for name in ("population", "positions", "velocities"))
        return cbpsotvac.Swarm(landscape, setting.budget, setting.seed, self.parameters, *state)

    def carry(self, search: cbpsotvac.Swarm, setting: Setting) -> Carried:
        positions, velocities = search.motion()
        return {"population": search.population(), "positions": positions, "velocities": velocities}

    def toggle(self, carried: Carried, flipped: NDArray[np.bool_]) -> Carried:
        velocities = carried["velocities"]
        return super().toggle(carried, flipped) | {"velocities": np.where(flipped, -velocities, velocities)}


class Jde(Method):
    """A gene's sign is the member's bit, so toggling the population toggles the genes too."""

    kernel: type[differential.Differential] = jde.Jde

    def begin(self, setting: Setting) -> Pausable[Search]:
        landscape = yield from prepare(setting, self.parameters["repair"])
        state = (setting.carried.get(name, ()) for name in ("population", "magnitudes", "adaptation"))
        return self.kernel(landscape, setting.budget, setting.seed, self.parameters, *state)

    def carry(self, search: differential.Differential, setting: Setting) -> Carried:
        return {
            "population": search.population(),
            "magnitudes": search.magnitudes(),
            "adaptation": search.adaptation(),
        }


class Sade(Jde):
    kernel = sade.Sade


class Parthenogenetic(Method):
    """Carries each permutation as a priority for each item, which survives a renumbering and puts new items last."""

    def begin(self, setting: Setting) -> Pausable[Search]:
        landscape = yield from prepare(setting, "drop")
        self._order = landscape.order
        priorities = setting.carried.get("priorities", setting.carried.get("population", ()))
        orders = [
            np.argsort(-row[self._order].astype(int), kind="stable").astype(np.intc) for row in priorities
        ]
        if self.parameters["initial"] == "utility":
            utility, noise = _utility(setting.knapsack)[self._order], self.parameters["noise"]
            random = frozen_random(setting.seed)
            while len(orders) < self.parameters["population"]:
                blurred = utility * random.uniform(1 - noise, 1 + noise, len(utility))
                orders.append(np.argsort(-blurred, kind="stable").astype(np.intc))
                yield
        return pga.Parthenogenetic(landscape, setting.budget, setting.seed, self.parameters, orders)

    def carry(self, search: pga.Parthenogenetic, setting: Setting) -> Carried:
        kept = round((1 - self.parameters["restart"]) * self.parameters["population"])
        orders, selections = search.ranked()
        priorities = np.empty_like(orders[:kept])
        np.put_along_axis(priorities, self._order[orders[:kept]], np.arange(len(self._order), 0, -1), axis=1)
        return {"priorities": priorities, "population": selections[:kept]}

    def toggle(self, carried: Carried, flipped: NDArray[np.bool_]) -> Carried:
        # A permutation has no bits to toggle: the toggled selection moves to its front instead.
        selections = carried["population"] ^ flipped
        return {"priorities": carried["priorities"] + len(flipped) * selections, "population": selections}


def _utility(knapsack: Knapsack) -> NDArray[np.float64]:
    """Each item's profit for the shares of the capacities that it takes."""
    capacities = knapsack.capacities
    with np.errstate(all="ignore"):
        shares = weighted_rows(knapsack.weights, np.where(capacities > 0, 1 / capacities, 0))
        return np.fmax(knapsack.profits / shares, 0)
