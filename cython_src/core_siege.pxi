# Besieging in fwpa-core: a few dozen items around one wolf are set free, and a tree finds the best use of them.
# It does well where swaps do not, as when each item takes from only a few of the rows.

cdef enum:
    MOST_FREED = 160
    SIEGE_STEPS = 400


cdef struct Ring:
    int size, wanted
    int steps_left
    int64_t to_beat
    int item[MOST_FREED]


@cython.final
cdef class Siege:
    cdef const Land* land
    cdef uint64_t* random
    cdef Tree tree
    cdef Ring* ring
    cdef Wolf* base  # the wolf without the freed items
    cdef Arena scratch
    cdef RowLists lists
    cdef uint64_t* freed  # all zero between sieges
    cdef int* kept_rows
    cdef double* row_scale

    cdef setup(self, const Land* land, Arena arena, RowLists lists, uint64_t* random):
        self.land, self.random, self.tree, self.scratch = land, random, Tree(), Arena()
        self.ring = <Ring*>arena.take(1, sizeof(Ring))
        self.base = <Wolf*>arena.take(1, land.wolf_bytes)
        self.tree.setup(arena, MOST_FREED, land.rows, self.base, self.ring.item)
        self.ring.wanted, self.lists = 30, lists
        self.freed = <uint64_t*>self.scratch.take(land.words, sizeof(uint64_t))
        self.kept_rows = <int*>self.scratch.take(land.rows, sizeof(int))
        self.row_scale = <double*>self.scratch.take(land.rows, sizeof(double))

    cdef void surround(self, const Wolf* wolf, const Wolf* mate) noexcept nogil:
        cdef Ring* ring = self.ring
        cdef int index
        # The ring grows while its trees are finished in time, and shrinks when they are not.
        ring.wanted = max(10, min(ring.wanted + (1 if ring.steps_left else -2), MOST_FREED))
        ring.size, ring.steps_left, ring.to_beat = 0, SIEGE_STEPS, wolf.profit
        self.free_neighbours(bits_of(self.land, wolf), bits_of(self.land, mate))
        copy_wolf(self.land, wolf, self.base)
        for index in range(ring.size):
            toggle(self.freed, ring.item[index])
            if contains(bits_of(self.land, self.base), ring.item[index]):
                flip_unrepaired(self.land, self.base, ring.item[index])
        self.write_lp()
        self.tree.plant()

    cdef void free_neighbours(self, const uint64_t* own, const uint64_t* other) noexcept nogil:
        """Walks from row to row through the items that they share. Of a short row it frees everything; of a
        long one, some of the most doubtful, and more readily those where the two wolves differ."""
        cdef Ring* ring = self.ring
        cdef int row, rank, item, quota, length
        cdef double chance
        for _ in range(ring.wanted):
            row = self.next_row()
            length = self.lists.length[row]
            quota = ring.size + (length if length <= SHORT_ROW else 8)
            for rank in range(length):
                item = self.lists.of(row)[rank]
                chance = 1 if length <= SHORT_ROW else 0.7 if contains(own, item) != contains(other, item) else 0.3
                if not contains(self.freed, item) and uniform(self.random) < chance:
                    toggle(self.freed, item)
                    ring.item[ring.size] = item
                    ring.size += 1
                    if ring.size == ring.wanted:
                        return
                    if ring.size == quota:
                        break

    cdef int next_row(self) noexcept nogil:
        """A random row of a random freed item."""
        cdef int row, count = 0
        if not self.ring.size:
            return below(self.random, self.land.rows)
        cdef int item = self.ring.item[below(self.random, self.ring.size)]
        for row in range(self.land.rows):
            self.kept_rows[count] = row
            count += weight_in(self.land, item, row) != 0
        return self.kept_rows[below(self.random, count)]

    cdef void write_lp(self) noexcept nogil:
        """The freed items' LP, with only the rows that they could overload, and the empty one a tree expects."""
        cdef Ring* ring = self.ring
        cdef Tableau* lp = &self.tree.lp
        cdef int index, row, rows = 0
        cdef double total, weight
        for row in range(self.land.rows):
            total = self.row_scale[rows] = 0
            for index in range(ring.size):
                weight = weight_in(self.land, ring.item[index], row)
                total, self.row_scale[rows] = total + weight, max(self.row_scale[rows], weight)
            self.kept_rows[rows] = row
            rows += total > get_lane(self.land, slack_of(self.base), row)
        shape_tableau(lp, ring.size, rows + 1)
        memset(lp.cell, 0, ring.size * lp.stride * sizeof(double))
        memset(lp.value, 0, lp.stride * sizeof(double))
        for index in range(ring.size):
            for row in range(rows):
                weight = weight_in(self.land, ring.item[index], self.kept_rows[row])
                column_of(lp, index)[row] = weight / self.row_scale[row]
            column_of(lp, index)[lp.rows] = -<double>self.land.profit[ring.item[index]]
        for row in range(rows):
            lp.value[row] = get_lane(self.land, slack_of(self.base), self.kept_rows[row]) / self.row_scale[row]
        lp.value[lp.rows] = self.base.profit
        choose_everything(lp)
