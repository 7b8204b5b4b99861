"""The published algorithms: how each starts its kernel, and what it keeps across a change."""

import numpy as np
from numpy.typing import NDArray

from fwpa.algorithms.method import Carried, Method, Search, Setting
from fwpa.algorithms.native import kernels
from fwpa.algorithms.preparation import prepare
from fwpa.algorithms.relaxation import Pausable


class Wolves(Method):
    def begin(self, setting: Setting) -> Pausable[Search]:
        landscape = yield from prepare(setting, self.parameters["repair"])
        pack = setting.carried.get("population", ())
        return kernels.WolfPack(landscape, setting.budget, setting.seed, self.parameters, pack)


class Genetic(Method):
    def begin(self, setting: Setting) -> Pausable[Search]:
        parameters, carried = self.parameters, setting.carried
        landscape = yield from prepare(setting, parameters["repair"])
        response, size = parameters["response"], parameters["population"]
        immigrants = min(round(parameters["immigrant_rate"] * size), size - 1)
        after_change = "memory" in carried
        return kernels.Genetic(
            landscape,
            setting.budget,
            setting.seed,
            parameters,
            () if response == "restart" and after_change else carried.get("population", ()),
            carried.get("memory", ()) if response == "memory" else (),
            immigrants if response == "immigrants" else 0,
            parameters["hypermutation_generations"] if response == "hypermutation" and after_change else 0,
        )

    def carry(self, search: kernels.Genetic, setting: Setting) -> Carried:
        newest = search.solution()
        older = [best for best in setting.carried.get("memory", ()) if (best != newest).any()]
        memory = np.array([newest, *older][: self.parameters["memory_size"]])
        return {"population": search.population(), "memory": memory}


class Swarm(Method):
    def begin(self, setting: Setting) -> Pausable[Search]:
        landscape = yield from prepare(setting, self.parameters["repair"])
        state = (setting.carried.get(name, ()) for name in ("population", "positions", "velocities"))
        return kernels.Swarm(landscape, setting.budget, setting.seed, self.parameters, *state)

    def carry(self, search: kernels.Swarm, setting: Setting) -> Carried:
        positions, velocities = search.motion()
        return {"population": search.population(), "positions": positions, "velocities": velocities}

    def toggle(self, carried: Carried, flipped: NDArray[np.bool_]) -> Carried:
        velocities = carried["velocities"]
        return super().toggle(carried, flipped) | {"velocities": np.where(flipped, -velocities, velocities)}


class Parthenogenetic(Method):
    """Carries each item's place in each permutation, which survives a renumbering of the items."""

    def begin(self, setting: Setting) -> Pausable[Search]:
        landscape = yield from prepare(setting, "drop")
        carried = setting.carried
        places = carried["places"] if "places" in carried else ~np.array(carried.get("population", ()), bool)
        orders = [np.argsort(row[landscape.order], kind="stable").astype(np.intc) for row in places]
        self._order = landscape.order
        return kernels.Parthenogenetic(landscape, setting.budget, setting.seed, self.parameters, orders)

    def carry(self, search: kernels.Parthenogenetic, setting: Setting) -> Carried:
        kept = round((1 - self.parameters["restart"]) * self.parameters["population"])
        orders, selections = search.ranked()
        places = np.argsort(self._order[orders[:kept]], axis=1).astype(np.intc)
        return {"places": places, "population": selections[:kept]}

    def toggle(self, carried: Carried, flipped: NDArray[np.bool_]) -> Carried:
        # A permutation has no bits to toggle: the toggled selection moves to its front instead.
        selections = carried["population"] ^ flipped
        return {"places": carried["places"] + len(flipped) * ~selections, "population": selections}
