"""The wolf pack in plain NumPy, written from the paper's definitions: the peer for speed, and the tests' oracle.

It draws the same random numbers in the same order as the kernel, so the two must agree move for move.
"""

import math

import numpy as np

WORD = 2**64 - 1


class Wyrand:
    def __init__(self, seed):
        self.state = seed

    def word(self):
        self.state = (self.state + 0xA0761D6478BD642F) & WORD
        product = self.state * (self.state ^ 0xE7037ED1A0B428DB)
        return (product >> 64) ^ (product & WORD)

    def below(self, count):
        return (self.word() >> 32) * count >> 32

    def between(self, low, high):
        return low + self.below(high - low + 1)

    def uniform(self):
        return ((self.word() >> 12) + 0.5) / 2**52

    def cauchy_size(self):
        while True:
            across, up = self.uniform(), self.uniform()
            if across * across + up * up <= 1:
                return up / across

    def bits(self, count):
        words = [self.word() for _ in range((count + 63) // 64)]
        return np.array([words[item // 64] >> item % 64 & 1 for item in range(count)], bool)


class Loader:
    """Repair on whole numbers, with the items numbered by falling utility."""

    def __init__(self, problem, refill=True):
        costs = sum(
            row * (1 / capacity) for row, capacity in zip(problem.weights, problem.capacities, strict=True)
        )
        self.order = np.argsort(-problem.profits / costs, kind="stable")
        self.profits = problem.profits[self.order].astype(np.int64)
        self.weights = problem.weights[:, self.order].astype(np.int64)
        self.capacities, self.refill = problem.capacities.astype(np.int64), refill

    def repair(self, chosen):
        chosen = chosen.copy()
        slack = self.capacities - self.weights @ chosen
        for item in np.flatnonzero(chosen)[::-1]:
            if slack.min() >= 0:
                break
            chosen[item] = False
            slack += self.weights[:, item]
        while self.refill and (fits := ~chosen & (self.weights <= slack[:, None]).all(axis=0)).any():
            chosen[fits.argmax()] = True
            slack -= self.weights[:, fits.argmax()]
        return chosen

    def value(self, chosen):
        return int(self.profits @ chosen)

    def in_input_order(self, selections):
        return np.array(selections)[..., np.argsort(self.order)]


class NumpyWolves:
    """`parameters` are those of `fwpa` or `bwpa`; `pack` is one from before a change, in the input's order."""

    def __init__(self, problem, parameters, seed, pack=None):
        self.loader = Loader(problem, parameters["repair"] != "drop")
        self.parameters, self.random, self.items = parameters, Wyrand(seed), problem.items
        self.values_seen, self.stalled, self.catastrophes = [], 0, 0
        if pack is None:
            starts = [self.random.bits(self.items) for _ in range(parameters["population"])]
        else:
            starts = pack[:, self.loader.order]
        self.pack = [self.move(start, []) for start in starts]
        self.choose_lead()
        self.record = self.value(self.lead)

    def generation(self, progress):
        self.scout()
        self.call()
        self.besiege()
        self.renew(progress)

    def value(self, wolf):
        return self.loader.value(self.pack[wolf])

    def choose_lead(self):
        self.lead = max(range(len(self.pack)), key=self.value)

    def takes_lead(self, wolf):
        if self.value(wolf) > self.value(self.lead):
            self.lead = wolf
        return self.lead == wolf

    def move(self, chosen, flips):
        chosen = chosen.copy()
        chosen[flips] ^= True
        chosen = self.loader.repair(chosen)
        self.values_seen.append(self.loader.value(chosen))
        return chosen

    def move_anywhere(self, chosen, steps):
        if steps <= 2 <= self.items:
            first, second = self.random.below(self.items), self.random.below(self.items - 1)
            return self.move(chosen, [first, second + (second >= first)][:steps])
        flips = set()
        while len(flips) < min(steps, self.items):
            flips.add(self.random.below(self.items))
        return self.move(chosen, list(flips))

    def differing(self, wolf):
        return np.flatnonzero(self.pack[wolf] != self.pack[self.lead]).tolist()

    def move_toward_lead(self, wolf, steps):
        differing = self.differing(wolf)
        flips = [differing.pop(self.random.below(len(differing))) for _ in range(min(steps, len(differing)))]
        self.pack[wolf] = self.move(self.pack[wolf], flips)

    def scout(self):
        given = self.parameters
        for wolf in range(len(self.pack)):
            for _ in range(given["scout_rounds"] if wolf != self.lead else 0):
                trials = [
                    self.move_anywhere(self.pack[wolf], self.random.between(1, given["step"]))
                    for _ in range(self.random.between(given["h_min"], given["h_max"]))
                ]
                self.pack[wolf] = max(trials, key=self.loader.value)
                if self.takes_lead(wolf):
                    break

    def call(self):
        for wolf in range(len(self.pack)):
            for _ in range(self.items):
                if len(self.differing(wolf)) <= self.parameters["d_near"]:
                    break
                self.move_toward_lead(wolf, self.random.between(1, 2 * self.parameters["step"]))
                if self.takes_lead(wolf):
                    return self.call()

    def besiege(self):
        for wolf in range(len(self.pack)):
            if wolf != self.lead:
                self.move_toward_lead(wolf, 1)
                self.takes_lead(wolf)

    def renew(self, progress):
        size, beta, pack = len(self.pack), self.parameters["beta"], self.pack
        most = min(math.floor(size / beta), size - 1)
        renewed = self.random.between(min(math.ceil(size / (2 * beta)), most), most)
        pack[0], pack[self.lead] = pack[self.lead], pack[0]
        pack[1:] = sorted(pack[1:], key=self.loader.value, reverse=True)
        self.stalled = 0 if self.value(0) > self.record else self.stalled + 1
        self.record = self.value(0)
        if self.stalled > self.parameters["stall_limit"]:
            self.stalled, self.catastrophes = 0, self.catastrophes + 1
            self.catastrophe(range(1, 1 + renewed))
        else:
            for wolf in range(size - renewed, size):
                pack[wolf] = self.move_anywhere(pack[0], max(1, self.normal_steps(progress)))
        self.choose_lead()

    def far_steps(self):
        return min(math.ceil(self.random.cauchy_size()), self.items)

    def normal_steps(self, progress):
        if "mu" in self.parameters:
            return math.floor(self.parameters["mu"] * self.far_steps() + 0.5)
        z = 10 * progress - 5
        return math.floor((math.exp(z) - math.exp(-z)) / (0.1 * math.exp(z) + 2 * math.exp(-z)) / 4)

    def catastrophe(self, wolves):
        pack, given = self.pack, self.parameters
        if "mu" in given:
            for wolf in wolves:
                pack[wolf] = self.move_anywhere(pack[0], self.far_steps())
            return
        lead, mean = self.value(0), np.mean([self.value(wolf) for wolf in range(len(pack))])
        for wolf in wolves:
            other = self.random.between(wolf, len(pack) - 1)
            pack[wolf], pack[other] = pack[other], pack[wolf]
        for wolf in wolves:
            behind = (lead - self.value(wolf)) / (lead - mean) if lead > mean else 0
            steps = given["k1"] * behind if self.value(wolf) >= mean else given["k2"]
            pack[wolf] = self.move_anywhere(pack[wolf], max(1, math.ceil(steps)))
