# A sparse problem as its links: the doubtful items that take from several rows. The items that take from one
# row alone are solved beforehand for every slack of it, by Nemhauser and Ullmann's list of undominated loads.

cdef enum:
    MOST_LOADS = 512  # of a row; its further items count as links
    MOST_PRIVATE = 64
    SLACK_BUCKETS = 512


cdef struct PrivateLoad:
    int64_t weight, profit


# The items of one row alone.
cdef struct Larder:
    PrivateLoad* loads  # by rising weight and profit, from the empty one to one that never fits
    uint16_t* surely_fits  # for each bucket of slack, the heaviest load that fits all of it
    int shift, count, members
    int64_t room  # the slack without any link
    double typical  # weight of a doubtful item
    uint64_t* subsets  # of each load, over `member`
    int* member


# A link's weight in one row.
cdef struct Tie:
    int64_t weight
    int row


cdef inline int best_load(const Larder* larder, int64_t slack) noexcept nogil:
    cdef int index = larder.surely_fits[min(slack >> larder.shift, <int64_t>SLACK_BUCKETS - 1)]
    index += larder.loads[index + 1].weight <= slack
    while larder.loads[index + 1].weight <= slack:
        index += 1
    return index


@cython.final
cdef class Links:
    cdef const Land* land
    cdef int count
    cdef int* item
    cdef int64_t* profit
    cdef int* first_tie  # of each link, and one past the last
    cdef Tie* ties
    cdef Larder* larders  # one a row
    cdef Wolf* base  # the items beyond doubt that the LP chooses
    cdef Arena arena

    def __init__(self, Landscape landscape, const int[::1] doubtful, rounded):
        cdef const Land* land = &landscape.land
        cdef int[::1] degrees = numpy.zeros(doubtful.shape[0], numpy.intc)
        cdef int[::1] users = numpy.zeros(land.rows, numpy.intc)
        cdef int rank, row, ties = 0
        cdef int64_t weight
        self.land, self.arena = land, Arena()
        self.larders = <Larder*>self.arena.take(land.rows, sizeof(Larder))
        self.base = <Wolf*>self.arena.take(1, land.wolf_bytes)
        landscape.place(self.base, rounded)
        for rank in range(doubtful.shape[0]):
            for row in range(land.rows):
                weight = weight_in(land, doubtful[rank], row)
                if weight:
                    self.larders[row].typical += weight
                    users[row] += 1
                    degrees[rank] += 1
            ties += degrees[rank]
            if degrees[rank] and contains(bits_of(land, self.base), doubtful[rank]):
                toggle(bits_of(land, self.base), doubtful[rank])
        cdef int* scratch = <int*>self.arena.take(land.items, sizeof(int))
        load(land, self.base, scratch, list_members(bits_of(land, self.base), land.words, scratch), True)

        self.item = <int*>self.arena.take(doubtful.shape[0], sizeof(int))
        self.profit = <int64_t*>self.arena.take(doubtful.shape[0], sizeof(int64_t))
        self.first_tie = <int*>self.arena.take(doubtful.shape[0] + 1, sizeof(int))
        self.ties = <Tie*>self.arena.take(ties, sizeof(Tie))
        self.make_larders(users)
        for rank in range(doubtful.shape[0]):
            if degrees[rank]:
                self.add(doubtful[rank])
        for row in range(land.rows):
            index_loads(self.larders + row)

    cdef make_larders(self, const int[::1] users):
        cdef int row, rows = self.land.rows
        cdef PrivateLoad* loads = <PrivateLoad*>self.arena.take(rows, (MOST_LOADS + 1) * sizeof(PrivateLoad))
        cdef uint64_t* subsets = <uint64_t*>self.arena.take(rows, MOST_LOADS * sizeof(uint64_t))
        cdef uint16_t* buckets = <uint16_t*>self.arena.take(rows, SLACK_BUCKETS * sizeof(uint16_t))
        cdef int* members = <int*>self.arena.take(rows, MOST_PRIVATE * sizeof(int))
        cdef Larder* larder
        for row in range(rows):
            larder = self.larders + row
            larder.loads = loads + <size_t>row * (MOST_LOADS + 1)
            larder.subsets = subsets + <size_t>row * MOST_LOADS
            larder.surely_fits = buckets + <size_t>row * SLACK_BUCKETS
            larder.member = members + <size_t>row * MOST_PRIVATE
            larder.count, larder.room = 1, get_lane(self.land, slack_of(self.base), row)
            larder.typical = larder.typical / users[row] if users[row] else 1

    cdef void add(self, int item) noexcept:
        cdef int row, first = self.first_tie[self.count], end = first
        for row in range(self.land.rows):
            if weight_in(self.land, item, row):
                self.ties[end] = Tie(weight_in(self.land, item, row), row)
                end += 1
        cdef Tie only = self.ties[first]
        if end == first + 1 and fold_in(self.larders + only.row, item, only.weight, self.land.profit[item]):
            return
        self.item[self.count], self.profit[self.count] = item, self.land.profit[item]
        self.count += 1
        self.first_tie[self.count] = end


cdef bint fold_in(Larder* larder, int item, int64_t weight, int64_t profit) noexcept:
    """Merges the row's loads with the same plus the item; False, and no change, if they would be too many."""
    cdef PrivateLoad loads[MOST_LOADS]
    cdef uint64_t subsets[MOST_LOADS]
    cdef PrivateLoad following
    cdef uint64_t subset
    cdef int without = 0, added = 0, count = 0
    if larder.members == MOST_PRIVATE:
        return False
    while True:
        following.weight = INT64_MAX
        if added < larder.count and larder.loads[added].weight + weight <= larder.room:
            following = PrivateLoad(larder.loads[added].weight + weight, larder.loads[added].profit + profit)
        if without < larder.count and larder.loads[without].weight <= following.weight:
            following, subset = larder.loads[without], larder.subsets[without]
            without += 1
        elif following.weight < INT64_MAX:
            subset = larder.subsets[added] | bit(larder.members)
            added += 1
        else:
            break
        if count and following.profit <= loads[count - 1].profit:
            continue
        count -= count and following.weight == loads[count - 1].weight
        if count == MOST_LOADS:
            return False
        loads[count], subsets[count] = following, subset
        count += 1
    memcpy(larder.loads, loads, count * sizeof(PrivateLoad))
    memcpy(larder.subsets, subsets, count * sizeof(uint64_t))
    larder.member[larder.members] = item
    larder.count, larder.members = count, larder.members + 1
    return True


cdef void index_loads(Larder* larder) noexcept:
    cdef int bucket, index = 0
    larder.loads[larder.count].weight = INT64_MAX
    while larder.loads[larder.count - 1].weight >> larder.shift >= SLACK_BUCKETS - 1:
        larder.shift += 1
    for bucket in range(SLACK_BUCKETS):
        while larder.loads[index + 1].weight <= <int64_t>bucket << larder.shift:
            index += 1
        larder.surely_fits[bucket] = index
