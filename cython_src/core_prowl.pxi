# Prowling in fwpa-core: simulated annealing of one wolf. It takes in an item and makes room in just the rows
# that the item overloads, where the common repair would drop items from unrelated rows first.

cdef enum:
    FIRST_PROWL = 20000  # steps; each prowl is half as long again as the last


cdef struct Prowl:
    int64_t step, length
    int since_graft


@cython.final
cdef class Prowler:
    cdef const Land* land
    cdef RowLists lists
    cdef uint64_t* random
    cdef Prowl* prowl
    cdef Wolf* wolf
    cdef RowGroups groups
    cdef int reach  # how many of the most doubtful items it tries

    cdef setup(self, const Land* land, Arena arena, RowLists lists, uint64_t* random, int reach):
        self.land, self.lists, self.random = land, lists, random
        self.reach = min(reach, lists.doubtful.shape[0])
        self.prowl = <Prowl*>arena.take(1, sizeof(Prowl))
        self.wolf = <Wolf*>arena.take(1, land.wolf_bytes)
        self.groups = RowGroups(land.rows + 1)

    cdef inline int early(self, int count) noexcept nogil:
        """A random index that favours the first."""
        return below(self.random, 1 + below(self.random, count))

    cdef bint step(self, const Wolf* best, Wolf* child, const int* flips, double heat) noexcept nogil:
        """Makes `child` a feasible neighbour, and says whether the prowler has moved there."""
        cdef const Land* land = self.land
        cdef Prowl* prowl = self.prowl
        cdef int item
        if prowl.step == prowl.length:
            prowl.step, prowl.length = 0, max(<int64_t>FIRST_PROWL, prowl.length * 3 // 2)
            copy_wolf(land, best, self.wolf)
        prowl.step, prowl.since_graft = prowl.step + 1, prowl.since_graft + 1
        copy_wolf(land, self.wolf, child)
        for _ in range(10):
            item = self.lists.doubtful[self.early(self.reach)]
            if not contains(bits_of(land, child), item):
                flip_unrepaired(land, child, item)
                self.make_room(child, item)
                break
        move(land, child, child, flips, 0)
        heat *= 1.05 - <double>prowl.step / prowl.length
        if child.profit - self.wolf.profit <= heat * log(uniform(self.random)):
            return False
        copy_wolf(land, child, self.wolf)
        return True

    cdef int graft(self, const Wolf* best, Wolf* child, int* flips) noexcept nogil:
        """Makes `child` the best selection with every part of the prowler's that is better. Returns how many
        items differ."""
        cdef const Land* land = self.land
        cdef const uint64_t* own = bits_of(land, self.wolf)
        cdef int64_t* gain = self.groups.gain
        cdef int word, index, item, count, taken = 0
        self.prowl.since_graft = 0
        for word in range(land.words):
            bits_of(land, child)[word] = own[word] ^ bits_of(land, best)[word]
        count = list_members(bits_of(land, child), land.words, flips)
        self.groups.separate()
        for index in range(count):
            self.join_rows(flips[index])
        for index in range(count):
            item = flips[index]
            gain[self.group_of(item)] += land.profit[item] if contains(own, item) else -land.profit[item]
        for index in range(count):
            flips[taken] = flips[index]
            taken += gain[self.group_of(flips[index])] > 0
        move_far(land, best, child, flips, taken)
        return count

    cdef int group_of(self, int item) noexcept nogil:
        """Weightless items are grouped under a row past the last."""
        cdef int row = 0
        while row < self.land.rows and not weight_in(self.land, item, row):
            row += 1
        return self.groups.root(row)

    cdef void join_rows(self, int item) noexcept nogil:
        cdef int row, group = self.group_of(item)
        for row in range(self.land.rows):
            if weight_in(self.land, item, row):
                self.groups.join(group, row)

    cdef void make_room(self, Wolf* wolf, int newcomer) noexcept nogil:
        """Drops random items from each overloaded row; the newcomer itself if that does not do."""
        cdef const Land* land = self.land
        cdef int lanes = 4 if land.wide else 8, vector, row, length, item
        for vector in range(land.vectors):
            if not any_negative(slack_of(wolf)[vector], land.wide):
                continue
            for row in range(vector * lanes, min(land.rows, (vector + 1) * lanes)):
                length = self.lists.length[row]
                for _ in range(20):
                    if get_lane(land, slack_of(wolf), row) >= 0:
                        break
                    item = self.lists.of(row)[self.early(length) if length > SHORT_ROW else below(self.random, length)]
                    if item != newcomer and contains(bits_of(land, wolf), item):
                        flip_unrepaired(land, wolf, item)
        if overloaded(slack_of(wolf), land.vectors, land.wide):
            flip_unrepaired(land, wolf, newcomer)
