# Steady-state breeding, for the genetic algorithm and for fwpa-core. The first spare is the child.

cdef class Breeder(Search):
    @cython.final
    cdef const Wolf* cross(self) noexcept nogil:
        """Uniform crossover of two tournament winners: returns one, and marks where the child differs."""
        cdef const Wolf* mother = self.member(self.tournament(2))
        cdef const uint64_t* own = bits_of(self.land, mother)
        cdef const uint64_t* other = bits_of(self.land, self.member(self.tournament(2)))
        cdef int word
        for word in range(self.land.words):
            self.marks[word] = (own[word] ^ other[word]) & random_word(&self.tally.random)
        return mother

    @cython.final
    cdef void give_birth(self, const Wolf* mother) noexcept nogil:
        cdef int count = list_members(self.marks, self.land.words, self.flips)
        memset(self.marks, 0, 8 * self.land.words)
        move_far(self.land, mother, self.member(self.size), self.flips, count)

    @cython.final
    cdef int worst_unless_duplicate(self, const Wolf* child) noexcept nogil:
        """The worst member, or -1 if one equals the child."""
        cdef int index, worst = 0
        cdef int64_t profit, lowest = INT64_MAX
        for index in range(self.size):
            profit = self.member(index).profit
            if profit == child.profit and not wolf_distance(self.land, self.member(index), child):
                return -1
            if profit <= lowest:
                worst, lowest = index, profit
        return worst
