# Roaming in fwpa-core: simulated annealing of a sparse problem's links, one flip at a time. A row may be
# overloaded at a price, which rises while it is. A flip costs a table look-up for each row of its item.

cdef enum:
    FIRST_ROAM = 40  # sweeps; each roam is a third as long again as the last
    LONGEST_ROAM = 100000
    HOMING_SWEEPS = 100  # at most so many more, to end on a selection that fits
    GRAFT_SWEEPS = 8
    STRETCH = 256  # flips tried in one evaluation
    THRESHOLDS = 4096

# Heat is in units of what a typical item's weight in one row is worth at the LP's prices. Roams start hot
# and cool in turn: profits that are unrelated to the weights freeze sooner.
cdef double HOT_START = 0.66
cdef double COOL_START = 0.33
cdef double COOLING = 8
cdef double OVERLOAD_FEE = 0.5  # any overload costs as much as this many typical weights of it

cdef double[THRESHOLDS] LOG_UNIFORM
for _rank in range(THRESHOLDS):
    LOG_UNIFORM[_rank] = log((_rank + 0.5) / THRESHOLDS)


cdef struct RowState:
    int64_t slack, earned  # by its private items
    double worth  # `earned`, or minus the cost of its overload
    double price, least_price  # of a unit of overload


# A choice of links, with each row's best private load beside them.
cdef struct Course:
    int64_t* profit
    uint8_t* chosen
    RowState* rows


cdef struct Roam:
    int sweep, sweeps, link
    int overloaded
    bint hot, has_find
    bint grafted  # in this sweep; once is enough, or a climb would pay for a graft at every flip
    int64_t adopted  # the profit of the last selection taken from the pack


@cython.final
cdef class Roamer:
    cdef Links links
    cdef RowGroups groups
    cdef uint64_t* random
    cdef Roam* roam
    cdef Course now, record, guest  # the record always fits, and the guest is the pack's best
    cdef int rows
    cdef double unit

    def __init__(self, Links links):
        self.links, self.rows, self.groups = links, links.land.rows, RowGroups(links.land.rows)

    cdef setup(self, Arena arena, uint64_t* random, const double[::1] capacity_worth):
        """`capacity_worth` is each row's whole capacity at the LP's price."""
        cdef Links links = self.links
        cdef const Land* land = links.land
        cdef int row, priced = 0
        cdef RowState* state
        self.random, self.roam = random, <Roam*>arena.take(1, sizeof(Roam))
        self.now, self.record, self.guest = self.take(arena), self.take(arena), self.take(arena)
        for row in range(self.rows):
            state = self.now.rows + row
            if get_lane(land, land.capacity, row):
                state.least_price = capacity_worth[row] / get_lane(land, land.capacity, row)
            self.unit += state.least_price * links.larders[row].typical
            priced += state.least_price > 0
        self.unit = self.unit / priced if priced else 1
        for row in range(self.rows):
            state = self.now.rows + row
            state.price = 0.8 * (state.least_price + self.unit / links.larders[row].typical)
            state.least_price += 0.05 * self.unit / links.larders[row].typical
        self.lay_out(&self.now, links.base)
        self.lay_out(&self.record, links.base)
        self.roam.sweeps, self.roam.has_find = FIRST_ROAM, True

    cdef Course take(self, Arena arena) except *:
        return Course(
            <int64_t*>arena.take(1, sizeof(int64_t)),
            <uint8_t*>arena.take(self.links.count, 1),
            <RowState*>arena.take(self.rows, sizeof(RowState)),
        )

    cdef void lay_out(self, Course* course, const Wolf* wolf) noexcept nogil:
        """Takes those of a wolf's links that fit beside the base."""
        cdef const Tie* ties = self.links.ties
        cdef int row, link, tie
        cdef RowState* state
        course.profit[0] = self.links.base.profit
        for row in range(self.rows):
            course.rows[row].slack = self.links.larders[row].room
        for link in range(self.links.count):
            course.chosen[link] = contains(bits_of(self.links.land, wolf), self.links.item[link])
            for tie in range(self.links.first_tie[link], self.links.first_tie[link + 1]):
                course.chosen[link] &= ties[tie].weight <= course.rows[ties[tie].row].slack
            if course.chosen[link]:
                course.profit[0] += self.links.profit[link]
                for tie in range(self.links.first_tie[link], self.links.first_tie[link + 1]):
                    course.rows[ties[tie].row].slack -= ties[tie].weight
        for row in range(self.rows):
            state = course.rows + row
            state.earned = self.earnings(row, state.slack)
            state.worth = state.earned
            course.profit[0] += state.earned

    cdef inline int64_t earnings(self, int row, int64_t slack) noexcept nogil:
        cdef const Larder* larder = self.links.larders + row
        return larder.loads[best_load(larder, max(slack, 0))].profit

    cdef inline double worth(self, int row, int64_t slack) noexcept nogil:
        cdef const Larder* larder = self.links.larders + row
        cdef double overload = (slack < 0) * (OVERLOAD_FEE * larder.typical - slack)
        # Keeps the slack far from overflow.
        if slack < -(<int64_t>1 << 62):
            return -INFINITY
        return self.earnings(row, slack) - self.now.rows[row].price * overload

    cdef void adopt(self, const Wolf* best) noexcept nogil:
        """Grafts the pack's best selection onto the record."""
        self.roam.adopted = best.profit
        self.lay_out(&self.guest, best)
        self.graft(&self.guest)

    cdef int stretch(self) noexcept nogil:
        """Tries the next few flips, and returns about how many look-ups that took."""
        cdef Roam* roam = self.roam
        cdef const int* first_tie = self.links.first_tie
        cdef const Tie* ties = self.links.ties
        cdef const RowState* rows = self.now.rows
        cdef int link, tie, row, end = min(roam.link + STRETCH, self.links.count)
        cdef int work = first_tie[end] - first_tie[roam.link]
        cdef int64_t sign
        cdef double gain, progress = min(1.0, <double>roam.sweep / roam.sweeps)
        cdef double heat = self.unit * (HOT_START if roam.hot else COOL_START) * exp(-progress * log(COOLING))
        for link in range(roam.link, end):
            sign = 1 - 2 * self.now.chosen[link]
            gain = sign * self.links.profit[link]
            for tie in range(first_tie[link], first_tie[link + 1]):
                row = ties[tie].row
                gain += self.worth(row, rows[row].slack - sign * ties[tie].weight) - rows[row].worth
            if gain > heat * LOG_UNIFORM[random_word(self.random) % THRESHOLDS]:
                self.flip(link, sign)
        roam.link = end
        if end == self.links.count:
            self.end_sweep()
            work += self.rows // 2
        return work

    cdef void flip(self, int link, int64_t sign) noexcept nogil:
        cdef const Tie* tie
        cdef RowState* state
        cdef int index
        cdef int64_t profit = self.now.profit[0] + sign * self.links.profit[link]
        for index in range(self.links.first_tie[link], self.links.first_tie[link + 1]):
            tie = self.links.ties + index
            state = self.now.rows + tie.row
            self.roam.overloaded -= state.slack < 0
            profit -= state.earned
            state.slack -= sign * tie.weight
            state.earned, state.worth = self.earnings(tie.row, state.slack), self.worth(tie.row, state.slack)
            profit += state.earned
            self.roam.overloaded += state.slack < 0
        self.now.chosen[link], self.now.profit[0] = sign > 0, profit
        if self.beats_record() and not self.roam.grafted:
            self.roam.grafted = True
            self.graft(&self.now)

    cdef inline bint beats_record(self) noexcept nogil:
        return self.now.profit[0] > self.record.profit[0] and not self.roam.overloaded

    cdef void end_sweep(self) noexcept nogil:
        cdef Roam* roam = self.roam
        cdef RowState* state
        cdef int row
        cdef double rise = 1.005 if roam.sweep < roam.sweeps else 1.05
        for row in range(self.rows):
            state = self.now.rows + row
            if state.slack < 0:
                state.price *= rise
                state.worth = self.worth(row, state.slack)
            else:
                state.price = max(state.price * 0.99975, state.least_price)
        roam.link, roam.sweep, roam.grafted = 0, roam.sweep + 1, False
        cdef bint home = roam.sweep >= roam.sweeps + (HOMING_SWEEPS if roam.overloaded else 0)
        if home or self.beats_record() or roam.sweep % GRAFT_SWEEPS == 0:
            self.graft(&self.now)
        if home:
            roam.sweep, roam.sweeps, roam.hot = 0, min(roam.sweeps * 4 // 3, <int>LONGEST_ROAM), not roam.hot

    cdef void graft(self, const Course* course) noexcept nogil:
        """Gives the record every part of `course` that fits and is better."""
        cdef const Course* record = &self.record
        cdef const int* first_tie = self.links.first_tie
        cdef const Tie* ties = self.links.ties
        cdef int64_t* gain = self.groups.gain
        cdef int link, tie, row
        self.groups.separate()
        for link in range(self.links.count):
            if course.chosen[link] != record.chosen[link]:
                row = ties[first_tie[link]].row
                gain[row] += self.links.profit[link] if course.chosen[link] else -self.links.profit[link]
                for tie in range(first_tie[link] + 1, first_tie[link + 1]):
                    self.groups.join(row, ties[tie].row)
        for row in range(self.rows):
            gain[row] += course.rows[row].earned - record.rows[row].earned
            if self.groups.root(row) != row:
                gain[self.groups.root(row)] += gain[row]
        for row in range(self.rows):
            if course.rows[row].slack < 0:
                gain[self.groups.root(row)] = 0

        for row in range(self.rows):
            if gain[self.groups.root(row)] > 0:
                record.rows[row] = course.rows[row]
                record.profit[0] += gain[row] if self.groups.root(row) == row else 0
                self.roam.has_find = True
        for link in range(self.links.count if self.roam.has_find else 0):
            if gain[self.groups.root(ties[first_tie[link]].row)] > 0:
                record.chosen[link] = course.chosen[link]

    cdef void fetch_find(self, Wolf* target, int* flips) noexcept nogil:
        """Builds the record's whole selection."""
        cdef const Larder* larder
        cdef int link, row, count = 0
        cdef uint64_t subset
        for link in range(self.links.count):
            flips[count] = self.links.item[link]
            count += self.record.chosen[link]
        for row in range(self.rows):
            larder = self.links.larders + row
            subset = larder.subsets[best_load(larder, self.record.rows[row].slack)]
            while subset:
                flips[count] = larder.member[trailing_zeros(subset)]
                count += 1
                subset &= subset - 1
        move_far(self.links.land, self.links.base, target, flips, count)
        self.roam.has_find = False
