# Partition crossover. The items in which two selections differ fall into groups that share no row, so each
# group can be taken or left alone.

@cython.final
cdef class RowGroups:
    cdef int rows
    cdef int* parent
    cdef int64_t* gain  # of each group, at its root
    cdef Arena scratch

    def __init__(self, int rows):
        self.rows, self.scratch = rows, Arena()
        self.parent = <int*>self.scratch.take(rows, sizeof(int))
        self.gain = <int64_t*>self.scratch.take(rows, sizeof(int64_t))

    cdef void separate(self) noexcept nogil:
        cdef int row
        for row in range(self.rows):
            self.parent[row], self.gain[row] = row, 0

    cdef inline int root(self, int row) noexcept nogil:
        while self.parent[row] != row:
            self.parent[row] = self.parent[self.parent[row]]
            row = self.parent[row]
        return row

    cdef inline void join(self, int row, int other) noexcept nogil:
        cdef int group = self.root(row)
        self.parent[self.root(other)] = group
