# What every algorithm shares: a population, the count of evaluations, the budget and the trace.
#
# A Search serves one environment. Its `work` can stop after any evaluation and go on later as if it had not,
# which is what makes exact budgets, prompt signals and checkpoints possible.

from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec

cdef enum Unit:
    GENERATIONS
    EVALUATIONS
    SECONDS


cdef struct Tally:
    uint64_t random
    int64_t evaluations, pause_at, generation
    int64_t step  # steps of the trace that are complete
    double seconds
    int64_t best_profit, best_since
    double area  # the best profit so far, summed over the evaluations before best_since
    int started  # members evaluated in this environment
    bint proven


cdef inline double now() noexcept nogil:
    cdef timespec time
    clock_gettime(CLOCK_MONOTONIC, &time)
    return time.tv_sec + 1e-9 * time.tv_nsec


cdef class Search:
    cdef Landscape landscape
    cdef Land* land
    cdef Arena arena
    cdef Tally* tally
    cdef int size
    cdef char* dens  # room for the members and the spares
    cdef int* den_of  # where each one lives, so that members trade places without copying
    cdef Wolf* best
    cdef int* flips
    cdef uint64_t* marks  # all zero between moves
    cdef Unit unit
    cdef double amount
    cdef int64_t steps, stride

    cdef setup(self, Landscape landscape, budget, uint64_t seed, int size, int spares):
        self.landscape, self.land, self.size = landscape, &landscape.land, size
        self.unit = <Unit><int>("generations", "evaluations", "seconds").index(budget.unit)
        self.amount, self.steps = budget.amount, budget.steps
        # Evaluations between looks at the clock: well under a millisecond, even if each visits every weight.
        self.stride = 1 + (1 << 18) // (<int64_t>self.land.items * self.land.vectors)
        self.arena = Arena()
        self.tally = <Tally*>self.arena.take(1, sizeof(Tally))
        self.dens = <char*>self.arena.take(size + spares, self.land.wolf_bytes)
        self.den_of = <int*>self.arena.take(size + spares, sizeof(int))
        self.best = <Wolf*>self.arena.take(1, self.land.wolf_bytes)
        self.flips = <int*>self.arena.take(self.land.items + 2, sizeof(int))
        self.marks = <uint64_t*>self.arena.take(self.land.words, sizeof(uint64_t))
        self.tally.random, self.tally.best_profit = seed, -1
        cdef int index
        for index in range(size + spares):
            self.den_of[index] = index
            self.member(index).profit = -1

    cdef populate(self, masks):
        """Takes the first members from `masks` and draws the others."""
        cdef int index
        for index in range(self.size):
            if index < len(masks):
                self.landscape.place(self.member(index), masks[index])
            else:
                self.scatter(self.member(index))

    cdef bint work(self) noexcept nogil:
        """Searches until a generation ends (True) or a pause is due (False)."""
        return True

    def advance(self, double seconds, double[:, ::1] trace):
        """Searches for about `seconds`. Each step completed takes a column of `trace` (best of generation,
        evaluations, diversity); returns how many did."""
        cdef Tally* tally = self.tally
        cdef double begun = now(), before = tally.seconds
        cdef int written = 0
        cdef int64_t measured_at = -1
        cdef double value = 0, diversity = 0
        with nogil:
            while tally.step < self.steps and written < trace.shape[1]:
                if self.step_is_over():
                    if measured_at != tally.evaluations:
                        self.measure(&value, &diversity)
                        measured_at = tally.evaluations
                    trace[0, written], trace[1, written], trace[2, written] = value, measured_at, diversity
                    written += 1
                    tally.step += 1
                elif tally.seconds - before > seconds:
                    break
                else:
                    tally.pause_at = tally.evaluations + self.stride
                    if self.unit == EVALUATIONS:
                        tally.pause_at = min(tally.pause_at, self.evaluations_by(tally.step + 1))
                    tally.generation += self.work()
                    tally.seconds = before + now() - begun
        return written

    def charge(self, double seconds):
        """Counts time spent outside `advance` against the budget."""
        self.tally.seconds += seconds

    def snapshot(self):
        return self.arena.dump()

    def restore(self, bytes snapshot):
        """Goes on from the snapshot of a search with the same landscape, budget and parameters."""
        self.arena.restore(snapshot)

    def population(self):
        return numpy.array([self.landscape.mask(self.member(index)) for index in range(self.size)])

    def solution(self):
        return self.landscape.mask(self.best)

    @property
    def steps_done(self):
        return self.tally.step

    @property
    def evaluations(self):
        return self.tally.evaluations

    @property
    def seconds(self):
        return self.tally.seconds

    @property
    def proven_optimal(self):
        return self.tally.proven

    @property
    def offline_performance(self):
        cdef Tally* tally = self.tally
        cdef double area = tally.area + <double>tally.best_profit * (tally.evaluations + 1 - tally.best_since)
        return area / tally.evaluations / self.landscape.profit_scale

    @cython.final
    cdef inline Wolf* member(self, int index) noexcept nogil:
        return <Wolf*>(self.dens + <size_t>self.den_of[index] * self.land.wolf_bytes)

    @cython.final
    cdef inline void trade(self, int first, int second) noexcept nogil:
        self.den_of[first], self.den_of[second] = self.den_of[second], self.den_of[first]

    @cython.final
    cdef inline bint paused(self) noexcept nogil:
        return self.tally.evaluations >= self.tally.pause_at

    @cython.final
    cdef inline void count(self, const Wolf* wolf) noexcept nogil:
        """Books one evaluation, of a feasible wolf."""
        self.tally.evaluations += 1
        if wolf.profit > self.tally.best_profit:
            self.improve(wolf)

    @cython.final
    cdef void improve(self, const Wolf* wolf) noexcept nogil:
        cdef Tally* tally = self.tally
        if tally.best_since:
            tally.area += <double>tally.best_profit * (tally.evaluations - tally.best_since)
        tally.best_profit, tally.best_since = wolf.profit, tally.evaluations
        copy_wolf(self.land, wolf, self.best)

    @cython.final
    cdef bint start(self) noexcept nogil:
        """Repairs and evaluates the members that this environment has not seen; False if it had to pause."""
        while self.tally.started < self.size:
            if self.paused():
                return False
            rebuild(self.land, self.member(self.tally.started), self.flips)
            self.count(self.member(self.tally.started))
            self.tally.started += 1
        return True

    @cython.final
    cdef void scatter(self, Wolf* wolf) noexcept nogil:
        """Uniform random bits, not yet repaired."""
        cdef uint64_t* bits = bits_of(self.land, wolf)
        cdef int word
        for word in range(self.land.words):
            bits[word] = random_word(&self.tally.random)
        bits[self.land.words - 1] &= ~<uint64_t>0 >> (-self.land.items & 63)

    @cython.final
    cdef inline void move_anywhere(self, const Wolf* source, Wolf* target, int steps) noexcept nogil:
        """The paper's move over all items: flips `steps` distinct ones, repairs, and books the evaluation."""
        cdef int items = self.land.items, flip = 0, item
        cdef int* flips = self.flips
        if steps <= 2 and items >= 2:
            flips[0] = below(&self.tally.random, items)
            item = below(&self.tally.random, items - 1)
            flips[1] = item + (item >= flips[0])
            move(self.land, source, target, flips, steps)
        else:
            steps = min(steps, items)
            while flip < steps:
                item = below(&self.tally.random, items)
                if not contains(self.marks, item):
                    toggle(self.marks, item)
                    flips[flip] = item
                    flip += 1
            for flip in range(steps):
                toggle(self.marks, flips[flip])
            move_far(self.land, source, target, flips, steps)
        self.count(target)

    @cython.final
    cdef int fittest(self) noexcept nogil:
        cdef int index, found = 0
        for index in range(1, self.size):
            if self.member(index).profit > self.member(found).profit:
                found = index
        return found

    @cython.final
    cdef int tournament(self, int entrants) noexcept nogil:
        cdef int rival, winner = below(&self.tally.random, self.size)
        for _ in range(entrants - 1):
            rival = below(&self.tally.random, self.size)
            if self.member(rival).profit > self.member(winner).profit:
                winner = rival
        return winner

    @cython.final
    cdef void rank(self, int first) noexcept nogil:
        """Sorts the members from `first` on by falling profit, keeping the order of equals."""
        cdef int index, low, high, middle, den
        cdef int64_t profit
        for index in range(first + 1, self.size):
            low, high, den, profit = first, index, self.den_of[index], self.member(index).profit
            while low < high:
                middle = (low + high) // 2
                if self.member(middle).profit >= profit:
                    low = middle + 1
                else:
                    high = middle
            memmove(self.den_of + low + 1, self.den_of + low, (index - low) * sizeof(int))
            self.den_of[low] = den

    @cython.final
    cdef double progress(self) noexcept nogil:
        """The share of this environment's budget that is spent."""
        if self.unit == GENERATIONS:
            return self.tally.generation / self.amount
        if self.unit == EVALUATIONS:
            return self.tally.evaluations / self.amount
        return min(1.0, self.tally.seconds / self.amount)

    @cython.final
    cdef int64_t evaluations_by(self, int64_t step) noexcept nogil:
        cdef int64_t total = <int64_t>self.amount
        return total // self.steps * step + total % self.steps * step // self.steps

    @cython.final
    cdef bint step_is_over(self) noexcept nogil:
        cdef Tally* tally = self.tally
        if tally.evaluations == 0:
            return False
        if tally.proven:
            return True
        if self.unit == GENERATIONS:
            return tally.generation > tally.step
        if self.unit == EVALUATIONS:
            return tally.evaluations >= self.evaluations_by(tally.step + 1)
        return tally.seconds >= self.amount * (tally.step + 1) / self.steps

    @cython.final
    cdef void measure(self, double* value, double* diversity) noexcept nogil:
        cdef const Wolf* lead = self.member(self.fittest())
        cdef int64_t apart = 0, evaluated = 0
        cdef int index
        for index in range(self.size):
            if self.member(index).profit >= 0:
                apart += wolf_distance(self.land, self.member(index), lead)
                evaluated += 1
        value[0] = self.landscape.value(lead)
        diversity[0] = <double>apart / (evaluated * self.land.items)
