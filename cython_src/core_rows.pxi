# For each row, the most doubtful items that take from it.

cdef enum:
    LISTED = 192
    SHORT_ROW = 16  # so few items that they all count as doubtful


@cython.final
cdef class RowLists:
    cdef const int[::1] doubtful  # every usable item, most doubtful first
    cdef int* listed
    cdef int* length
    cdef Arena arena

    cdef setup(self, const Land* land, const int[::1] doubtful):
        cdef int rank = 0, row, unfilled = land.rows
        self.doubtful, self.arena = doubtful, Arena()
        self.listed = <int*>self.arena.take(land.rows, LISTED * sizeof(int))
        self.length = <int*>self.arena.take(land.rows, sizeof(int))
        while unfilled and rank < doubtful.shape[0]:
            for row in range(land.rows):
                if self.length[row] < LISTED and weight_in(land, doubtful[rank], row):
                    self.of(row)[self.length[row]] = doubtful[rank]
                    self.length[row] += 1
                    unfilled -= self.length[row] == LISTED
            rank += 1

    cdef inline int* of(self, int row) noexcept nogil:
        return self.listed + row * LISTED
