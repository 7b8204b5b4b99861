# Simulated annealing of one selection. It takes in an item and makes room in just the rows that the item
# overloads, where the common repair would drop items from unrelated rows first.

cimport cython
from libc.math cimport log
from libc.stdint cimport int64_t, uint64_t

from fwpa.kernels.base.arena cimport Arena
from fwpa.kernels.base.bitset cimport contains, list_members
from fwpa.kernels.base.lanes cimport any_negative
from fwpa.kernels.base.rng cimport below, uniform
from fwpa.kernels.core.move cimport Move, Pool
from fwpa.kernels.core.row_groups cimport RowGroups
from fwpa.kernels.core.row_lists cimport RowLists, SHORT_ROW
from fwpa.kernels.problem.repair cimport move, move_far
from fwpa.kernels.problem.selection cimport (
    Problem, Selection, bits_of, copy_selection, flip_unrepaired, get_lane, overloaded, slack_of, weight_in
)


cdef enum:
    FIRST_COOLING = 20000  # steps; each cooling is half as long again as the last
    RECOMBINE_STEPS = 200
    OFFER_STEPS = 64  # more offers would fill the pool with one selection's neighbours
    REACH = 3  # times the mutable items
    ADD_TRIES = 10
    DROP_TRIES = 20


cdef double SHARE = 0.02  # and one more on a sparse problem
cdef double TEMPERATURE = 0.6  # of a tight row's part of the gap
cdef double FIRST_HEAT = 1.05  # falls by one in a cooling, so that it never quite freezes


cdef struct Cooling:
    int64_t step, length
    int since_recombining


@cython.final
cdef class Annealing(Move):
    cdef const Problem* problem
    cdef RowLists lists
    cdef uint64_t* random
    cdef Cooling* cooling
    cdef Selection* current
    cdef RowGroups groups
    cdef int reach  # how many of the most doubtful items it tries

    def __init__(self, Pool pool, plan):
        cdef const Problem* problem = pool.problem
        cdef Arena arena = pool.arena
        self.usual_share = SHARE + plan.sparsity
        self.problem, self.lists, self.random = problem, pool.lists, &pool.tally.random
        self.reach = min(REACH * pool.mutable, self.lists.doubtful.shape[0])
        self.cooling = <Cooling*>arena.take(1, sizeof(Cooling))
        self.current = <Selection*>arena.take(1, problem.selection_bytes)
        self.groups = RowGroups(problem.rows + 1)

    cdef double step(self, Pool pool) noexcept nogil:
        cdef Selection* child = pool.child()
        cdef int differing
        if self.cooling.since_recombining == RECOMBINE_STEPS:
            differing = self.recombine(pool.best, child, pool.flips)
            pool.offer()
            return 500 + pool.repair_work + 3.0 * differing * self.problem.rows
        cdef double temperature = TEMPERATURE * max(pool.bound - pool.tally.best_profit, 0.0) / (pool.fractional + 5)
        cdef bint moved = self.try_move(pool.best, child, pool.flips, temperature)
        if child.profit > pool.tally.best_profit or (moved and self.cooling.step % OFFER_STEPS == 0):
            pool.offer()
        else:
            pool.count(child)
        return 200 + pool.repair_work

    cdef inline int early(self, int count) noexcept nogil:
        """A random index that favours the first."""
        return below(self.random, 1 + below(self.random, count))

    cdef bint try_move(
        self, const Selection* best, Selection* child, const int* flips, double temperature
    ) noexcept nogil:
        """Makes `child` a feasible neighbour, and says whether the annealing has moved there."""
        cdef const Problem* problem = self.problem
        cdef Cooling* cooling = self.cooling
        cdef int item
        if cooling.step == cooling.length:
            cooling.step, cooling.length = 0, max(<int64_t>FIRST_COOLING, cooling.length * 3 // 2)
            copy_selection(problem, best, self.current)
        cooling.step, cooling.since_recombining = cooling.step + 1, cooling.since_recombining + 1
        copy_selection(problem, self.current, child)
        for _ in range(ADD_TRIES):
            item = self.lists.doubtful[self.early(self.reach)]
            if not contains(bits_of(problem, child), item):
                flip_unrepaired(problem, child, item)
                self.make_room(child, item)
                break
        move(problem, child, child, flips, 0)
        temperature *= FIRST_HEAT - <double>cooling.step / cooling.length
        if child.profit - self.current.profit <= temperature * log(uniform(self.random)):
            return False
        copy_selection(problem, child, self.current)
        return True

    cdef int recombine(self, const Selection* best, Selection* child, int* flips) noexcept nogil:
        """Makes `child` the best selection with every part of the current one that is better. Returns how many
        items differ."""
        cdef const Problem* problem = self.problem
        cdef const uint64_t* own = bits_of(problem, self.current)
        cdef int64_t* gain = self.groups.gain
        cdef int word, index, item, count, taken = 0
        self.cooling.since_recombining = 0
        for word in range(problem.words):
            bits_of(problem, child)[word] = own[word] ^ bits_of(problem, best)[word]
        count = list_members(bits_of(problem, child), problem.words, flips)
        self.groups.separate()
        for index in range(count):
            self.join_rows(flips[index])
        for index in range(count):
            item = flips[index]
            gain[self.group_of(item)] += problem.profit[item] if contains(own, item) else -problem.profit[item]
        for index in range(count):
            flips[taken] = flips[index]
            taken += gain[self.group_of(flips[index])] > 0
        move_far(problem, best, child, flips, taken)
        return count

    cdef int group_of(self, int item) noexcept nogil:
        """Weightless items are grouped under a row past the last."""
        cdef int row = 0
        while row < self.problem.rows and not weight_in(self.problem, item, row):
            row += 1
        return self.groups.root(row)

    cdef void join_rows(self, int item) noexcept nogil:
        cdef int row, group = self.group_of(item)
        for row in range(self.problem.rows):
            if weight_in(self.problem, item, row):
                self.groups.join(group, row)

    cdef void make_room(self, Selection* selection, int newcomer) noexcept nogil:
        """Drops random items from each overloaded row; the newcomer itself if that does not do."""
        cdef const Problem* problem = self.problem
        cdef int lanes = 4 if problem.wide else 8, vector, row, length, item
        for vector in range(problem.vectors):
            if not any_negative(slack_of(selection)[vector], problem.wide):
                continue
            for row in range(vector * lanes, min(problem.rows, (vector + 1) * lanes)):
                length = self.lists.length[row]
                for _ in range(DROP_TRIES):
                    if get_lane(problem, slack_of(selection), row) >= 0:
                        break
                    item = self.lists.of(row)[self.early(length) if length > SHORT_ROW else below(self.random, length)]
                    if item != newcomer and contains(bits_of(problem, selection), item):
                        flip_unrepaired(problem, selection, item)
        if overloaded(slack_of(selection), problem.vectors, problem.wide):
            flip_unrepaired(problem, selection, newcomer)
