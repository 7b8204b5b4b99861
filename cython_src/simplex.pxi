# A dense dual simplex for the knapsack relaxation: max p x, W x <= c, 0 <= x <= 1.
#
# A library would cost more to call than these take to solve, and branching needs thousands of warm starts a
# millisecond. Every iterate is dual feasible, so stopping early still leaves a valid bound.

cdef double FEASIBLE = 1e-9
cdef double PIVOT = 1e-12

cdef enum Progress:
    OPTIMAL
    INFEASIBLE
    UNFINISHED


# Variable v is item v if v < items, else the slack of row v - items. Raising the nonbasic variable of a
# column by t lowers `value` by t times that column; entry `rows` of both belongs to the objective.
cdef struct Tableau:
    int items, rows, columns, stride
    double* cell  # [column][stride]
    double* value
    int* basic
    int* nonbasic
    double* direction  # +1 at its lower bound, -1 at its upper
    double* pivot_size  # the smallest so far


cdef struct Breakpoint:
    double ratio
    int column


cdef inline double* column_of(const Tableau* lp, int column) noexcept nogil:
    return lp.cell + <size_t>column * lp.stride


cdef inline void sift_down(Breakpoint* heap, int size, int parent) noexcept nogil:
    cdef Breakpoint sinking = heap[parent]
    cdef int child = 2 * parent + 1
    while child < size:
        child += child + 1 < size and heap[child + 1].ratio < heap[child].ratio
        if heap[child].ratio >= sinking.ratio:
            break
        heap[parent] = heap[child]
        parent, child = child, 2 * child + 1
    heap[parent] = sinking


cdef inline void flip_bound(Tableau* lp, int column) noexcept nogil:
    subtract_scaled(lp.value, column_of(lp, column), lp.direction[column], lp.stride)
    lp.direction[column] = -lp.direction[column]


cdef int entering_column(Tableau* lp, int row, double bound, Breakpoint* heap) noexcept nogil:
    """The long-step ratio test: flips each item that is too small to bring `row` to `bound`, cheapest first,
    and returns the column that does; -1 if none can."""
    cdef double sign = 1 if lp.value[row] > bound else -1, rate
    cdef const double* cell
    cdef int column, size = 0, index
    for column in range(lp.columns):
        cell = column_of(lp, column)
        rate = sign * lp.direction[column] * cell[row]
        heap[size].ratio, heap[size].column = lp.direction[column] * cell[lp.rows] / rate, column
        size += rate > PIVOT
    for index in range(size // 2 - 1, -1, -1):
        sift_down(heap, size, index)
    while size:
        column = heap[0].column
        if (
            lp.nonbasic[column] >= lp.items
            or fabs(column_of(lp, column)[row]) >= fabs(lp.value[row] - bound) - FEASIBLE
        ):
            return column
        flip_bound(lp, column)
        size -= 1
        heap[0] = heap[size]
        sift_down(heap, size, 0)
    return -1


cdef void pivot(Tableau* lp, int row, int entering, double bound) noexcept nogil:
    """Swaps the basic variable of `row`, which ends at `bound`, with the variable of column `entering`."""
    cdef double* source = column_of(lp, entering)
    cdef double* cell
    cdef double inverse = 1 / source[row], factor = (lp.value[row] - bound) * inverse
    cdef int column, index
    lp.pivot_size[0] = min(lp.pivot_size[0], fabs(source[row]))
    subtract_scaled(lp.value, source, factor, lp.stride)
    lp.value[row] = factor + (lp.direction[entering] < 0)
    for column in range(lp.columns):
        cell = column_of(lp, column)
        if column != entering and cell[row] != 0:
            factor = cell[row] * inverse
            subtract_scaled(cell, source, factor, lp.stride)
            cell[row] = factor
    for index in range(lp.stride):
        source[index] *= -inverse
    source[row] = inverse
    lp.basic[row], lp.nonbasic[entering] = lp.nonbasic[entering], lp.basic[row]
    lp.direction[entering] = -1 if bound else 1


cdef Progress improve_once(Tableau* lp, Breakpoint* heap, double* norms) noexcept nogil:
    """One pivot, on the row chosen by dual steepest edge. `norms` has room for a column."""
    cdef int row, column, worst = -1
    cdef double excess, most = 0
    cdef const double* cell
    for row in range(lp.rows):
        norms[row] = lp.basic[row] >= lp.items
    for column in range(lp.columns):
        if lp.nonbasic[column] >= lp.items:
            cell = column_of(lp, column)
            for row in range(lp.rows):
                norms[row] += cell[row] * cell[row]
    for row in range(lp.rows):
        excess = max(-lp.value[row], lp.value[row] - 1 if lp.basic[row] < lp.items else 0)
        if excess > FEASIBLE and excess * excess > most * norms[row]:
            worst, most = row, excess * excess / norms[row]
    if worst < 0:
        return OPTIMAL
    cdef double bound = lp.value[worst] > 0
    column = entering_column(lp, worst, bound, heap)
    if column < 0:
        return INFEASIBLE
    pivot(lp, worst, column, bound)
    return UNFINISHED


cdef allocate_tableau(Tableau* lp, Arena arena, int items, int rows):
    lp.items, lp.rows, lp.columns, lp.stride = items, rows, items, (rows + 4) & ~3
    lp.cell = <double*>arena.take(items, lp.stride * sizeof(double))
    lp.value = <double*>arena.take(lp.stride, sizeof(double))
    lp.basic = <int*>arena.take(rows, sizeof(int))
    lp.nonbasic = <int*>arena.take(items, sizeof(int))
    lp.direction = <double*>arena.take(items, sizeof(double))
    lp.pivot_size = <double*>arena.take(1, sizeof(double))
    lp.pivot_size[0] = 1


cdef inline int pivot_limit(const Tableau* lp) noexcept nogil:
    """Only cycling gets this far."""
    return 1000 + 100 * lp.rows


cdef void copy_tableau(const Tableau* source, Tableau* target) noexcept nogil:
    target.columns, target.pivot_size[0] = source.columns, source.pivot_size[0]
    memcpy(target.cell, source.cell, <size_t>source.columns * source.stride * sizeof(double))
    memcpy(target.value, source.value, source.stride * sizeof(double))
    memcpy(target.direction, source.direction, source.columns * sizeof(double))
    memcpy(target.nonbasic, source.nonbasic, source.columns * sizeof(int))
    memcpy(target.basic, source.basic, source.rows * sizeof(int))


cdef inline size_t tableau_bytes(const Tableau* lp) noexcept nogil:
    return 8 * ((<size_t>lp.columns + 1) * lp.stride + lp.columns + (lp.columns + lp.rows + 1) // 2)


cdef inline Tableau tableau_at(const Tableau* like, char* memory) noexcept nogil:
    """A tableau of the same size in `tableau_bytes` of memory, to copy to and from. It shares `pivot_size`."""
    cdef Tableau lp = like[0]
    lp.cell = <double*>memory
    lp.value = column_of(&lp, lp.columns)
    lp.direction = lp.value + lp.stride
    lp.nonbasic = <int*>(lp.direction + lp.columns)
    lp.basic = lp.nonbasic + lp.columns
    return lp


cdef void choose_everything(Tableau* lp) noexcept nogil:
    """The first basis, given each item's weights and negated profit in its column, and the capacities."""
    cdef int index
    for index in range(lp.rows):
        lp.basic[index] = lp.items + index
    for index in range(lp.columns):
        lp.nonbasic[index], lp.direction[index] = index, 1
        if column_of(lp, index)[lp.rows] < 0:
            flip_bound(lp, index)


@cython.final
cdef class Simplex:
    """The relaxation of the items in `kept`, each row divided by its `row_scale`."""

    cdef Tableau lp
    cdef Arena arena
    cdef Breakpoint* heap
    cdef double* norms
    cdef int64_t pivots_left

    def __init__(
        self,
        const double[::1] profits,
        const double[:, ::1] weights,
        const double[::1] capacities,
        const int64_t[::1] kept,
        const double[::1] row_scale,
    ):
        cdef Tableau* lp = &self.lp
        cdef int column, row
        self.arena = Arena()
        allocate_tableau(lp, self.arena, kept.shape[0], capacities.shape[0])
        self.heap = <Breakpoint*>self.arena.take(lp.items + 1, sizeof(Breakpoint))
        self.norms = <double*>self.arena.take(lp.stride, sizeof(double))
        self.pivots_left = pivot_limit(lp)
        with nogil:
            for column in range(lp.items):
                for row in range(lp.rows):
                    column_of(lp, column)[row] = weights[row, kept[column]] / row_scale[row]
                column_of(lp, column)[lp.rows] = -profits[kept[column]]
            for row in range(lp.rows):
                lp.value[row] = capacities[row] / row_scale[row]
            choose_everything(lp)

    def advance(self, double seconds):
        """Pivots for about `seconds`; True once there is nothing more to gain."""
        cdef double deadline = now() + seconds
        with nogil:
            while self.pivots_left:
                self.pivots_left -= 1
                if improve_once(&self.lp, self.heap, self.norms) != UNFINISHED:
                    self.pivots_left = 0
                if now() > deadline:
                    break
        return not self.pivots_left

    def duals(self):
        """The prices of the scaled rows."""
        prices = numpy.zeros(self.lp.rows)
        cdef double[::1] price = prices
        cdef int column
        for column in range(self.lp.columns):
            if self.lp.nonbasic[column] >= self.lp.items:
                price[self.lp.nonbasic[column] - self.lp.items] = column_of(&self.lp, column)[self.lp.rows]
        return numpy.maximum(prices, 0)

    def shares(self):
        """How much of each kept item is chosen."""
        shares = numpy.zeros(self.lp.items)
        cdef double[::1] share = shares
        cdef int index
        for index in range(self.lp.columns):
            if self.lp.direction[index] < 0:
                share[self.lp.nonbasic[index]] = 1
        for index in range(self.lp.rows):
            if self.lp.basic[index] < self.lp.items:
                share[self.lp.basic[index]] = self.lp.value[index]
        return numpy.clip(shares, 0, 1)
