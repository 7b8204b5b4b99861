# The core of doubtful items, and its LP solved again for each number of chosen items: a hunting ground.

cdef enum:
    PLANES = 7  # grounds with a fixed count, kept at count % PLANES
    OPEN_GROUND = PLANES  # the plain LP, with any count
    ANY_COUNT = -1


cdef struct Ranked:
    double key
    int index


cdef int by_key(const void* first, const void* second) noexcept nogil:
    cdef const Ranked* a = <const Ranked*>first
    cdef const Ranked* b = <const Ranked*>second
    return (a.key > b.key) - (a.key < b.key) if a.key != b.key else a.index - b.index


# The LP has the rows that may bind, then one that counts the chosen items. Columns are indexed by place in
# the core.
cdef struct Core:
    int size, rows
    int* item
    int* row  # the landscape's row
    double* row_scale
    double* weight  # [place][row], divided by row_scale
    Wolf* anchor  # the items outside the core that the LP chooses


cdef struct Ground:
    bint ready
    int count, fractional, tight
    int64_t sorties
    double bound
    int64_t best  # found by sorties here; -1 once its bound is beaten


cdef struct Survey:
    int ground  # being solved, or -1
    int pivots
    double root_count


@cython.final
cdef class Grounds:
    cdef const Land* land
    cdef Core core
    cdef Tableau root, lp
    cdef Survey* survey
    cdef Ground* grounds
    cdef double* gains  # [ground][place]: reduced profit
    cdef double* shares  # [ground][place]
    cdef double* prices  # [ground][row]
    cdef Ranked* doubt  # [ground][rank]: places, most doubtful first
    cdef Breakpoint* heap
    cdef double* norms
    cdef Arena constants
    cdef bint anchor_fits

    cdef setup(self, Landscape landscape, Arena arena, plan):
        cdef const int[::1] items = plan.doubtful[:plan.size], rows = plan.rows
        cdef const Land* land = &landscape.land
        cdef Core* core = &self.core
        cdef int place, row, size = items.shape[0]
        cdef double* column
        self.land, self.constants = land, Arena()
        core.size, core.rows = size, rows.shape[0]
        core.item = <int*>self.constants.take(size, sizeof(int))
        core.row = <int*>self.constants.take(core.rows, sizeof(int))
        core.row_scale = <double*>self.constants.take(core.rows, sizeof(double))
        core.weight = <double*>self.constants.take(size, core.rows * sizeof(double))
        core.anchor = <Wolf*>self.constants.take(1, land.wolf_bytes)
        self.heap = <Breakpoint*>self.constants.take(size + 1, sizeof(Breakpoint))
        self.norms = <double*>self.constants.take(core.rows + 4, sizeof(double))
        cdef int* scratch = <int*>self.constants.take(land.items, sizeof(int))
        landscape.place(core.anchor, plan.anchor)
        cdef int anchored = list_members(bits_of(land, core.anchor), land.words, scratch)
        load(land, core.anchor, scratch, anchored, True)
        self.anchor_fits = list_members(bits_of(land, core.anchor), land.words, scratch) == anchored

        allocate_tableau(&self.root, arena, size, core.rows + 1)
        allocate_tableau(&self.lp, arena, size, core.rows + 1)
        self.survey = <Survey*>arena.take(1, sizeof(Survey))
        self.grounds = <Ground*>arena.take(PLANES + 1, sizeof(Ground))
        self.gains = <double*>arena.take(PLANES + 1, size * sizeof(double))
        self.shares = <double*>arena.take(PLANES + 1, size * sizeof(double))
        self.prices = <double*>arena.take(PLANES + 1, core.rows * sizeof(double))
        self.doubt = <Ranked*>arena.take(PLANES + 1, size * sizeof(Ranked))

        for row in range(core.rows):
            core.row[row], core.row_scale[row] = rows[row], 1
        for place in range(size):
            core.item[place] = items[place]
            for row in range(core.rows):
                core.weight[place * core.rows + row] = weight_in(land, items[place], rows[row])
                core.row_scale[row] = max(core.row_scale[row], core.weight[place * core.rows + row])
        for place in range(size):
            column = column_of(&self.lp, place)
            for row in range(core.rows):
                core.weight[place * core.rows + row] /= core.row_scale[row]
                column[row] = core.weight[place * core.rows + row]
            column[core.rows], column[core.rows + 1] = 1, -<double>land.profit[items[place]]
        for row in range(core.rows):
            self.lp.value[row] = get_lane(land, slack_of(core.anchor), rows[row]) / core.row_scale[row]
        self.lp.value[core.rows + 1] = core.anchor.profit
        choose_everything(&self.lp)
        self.survey.ground = OPEN_GROUND

    cdef void limit_count(self, Tableau* lp, int count) noexcept nogil:
        """Copies the plain LP into `lp`, to choose at most `count` of the core if that is fewer than it does,
        and else at least so many."""
        cdef int column, row = self.core.rows
        copy_tableau(&self.root, lp)
        lp.value[row] += count
        if count > self.survey.root_count:
            lp.value[row] = -lp.value[row]
            for column in range(lp.columns):
                column_of(lp, column)[row] = -column_of(lp, column)[row]

    cdef int count_of(self, const Wolf* wolf) noexcept nogil:
        cdef int place, count = 0
        for place in range(self.core.size):
            count += contains(bits_of(self.land, wolf), self.core.item[place])
        return count

    cdef int promising_count(self, const Wolf* best, uint64_t* random) noexcept nogil:
        """A tournament of three among the open ground and the counts next to that of `best`, by what each has
        yielded. One that has hardly been tried wins."""
        cdef int centre = self.count_of(best), count, drawn, winner = ANY_COUNT
        cdef int64_t promise, most = -2
        cdef const Ground* ground
        for _ in range(3):
            drawn = below(random, 9)
            count = centre - 1 + (drawn + 1) // 3
            if drawn == 8 or not 0 <= count <= self.core.size:
                count = ANY_COUNT
            ground = self.grounds + (<int>OPEN_GROUND if count == ANY_COUNT else count % PLANES)
            promise = ground.best
            if (count != ANY_COUNT and ground.count != count) or (ground.sorties < 2 and ground.best >= 0):
                promise = INT64_MAX - (count != centre)
            if promise > most:
                winner, most = count, promise
        return winner

    cdef int ground_for(self, int count) noexcept nogil:
        """If the ground is not ready, `pivot` has to be called until it is."""
        if count == ANY_COUNT:
            return OPEN_GROUND
        cdef int index = count % PLANES
        if not (self.grounds[index].ready and self.grounds[index].count == count):
            memset(self.grounds + index, 0, sizeof(Ground))
            self.grounds[index].count = count
            self.limit_count(&self.lp, count)
            self.survey.ground, self.survey.pivots = index, 0
        return index

    cdef void pivot(self) noexcept nogil:
        cdef Survey* survey = self.survey
        # On the open ground the count is free, so its slack stays basic in its own row.
        cdef int bounded_rows = self.core.rows + (survey.ground != OPEN_GROUND)
        cdef Progress progress = improve_once(&self.lp, bounded_rows, self.heap, self.norms)
        survey.pivots += 1
        if progress == UNFINISHED and survey.pivots < pivot_limit(self.lp.rows):
            return
        if progress != OPTIMAL:
            self.lp.pivot_size[0] = 0  # no proof may rest on it
        cdef Ground* ground = self.grounds + survey.ground
        ground.ready, ground.bound = True, -1 if progress == INFEASIBLE else self.lp.value[self.lp.rows]
        self.describe(survey.ground)
        if survey.ground == OPEN_GROUND:
            copy_tableau(&self.lp, &self.root)
            survey.root_count = -self.lp.value[self.core.rows]
            ground.count = <int>max(0.0, min(survey.root_count, <double>self.core.size))
        survey.ground = -1

    cdef void describe(self, int index) noexcept nogil:
        cdef const Tableau* lp = &self.lp
        cdef Ground* ground = self.grounds + index
        cdef int size = self.core.size, column, row, place
        cdef double* gain = self.gains + index * size
        cdef double* share = self.shares + index * size
        cdef double* price = self.prices + index * self.core.rows
        cdef Ranked* doubt = self.doubt + index * size
        cdef double cost, noise = 1e-12 * fabs(lp.value[lp.rows])
        memset(price, 0, self.core.rows * sizeof(double))
        for column in range(lp.columns):
            place, cost = lp.nonbasic[column], column_of(lp, column)[lp.rows]
            if place < size:
                gain[place], share[place] = -cost, lp.direction[column] < 0
                doubt[place].key, doubt[place].index = fabs(cost) if fabs(cost) > noise else 0, place
            elif place < size + self.core.rows:
                price[place - size] = max(cost, 0.0)
                ground.tight += 1
        for row in range(lp.rows):
            place = lp.basic[row]
            if place < size:
                gain[place], share[place] = 0, lp.value[row]
                doubt[place].key, doubt[place].index = fabs(lp.value[row] - 0.5) - 1, place
                ground.fractional += 1
        qsort(doubt, size, sizeof(Ranked), by_key)
