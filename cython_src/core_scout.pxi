# Scouting in fwpa-core: best-first search over swaps of one item for another, through infeasible selections,
# never visiting a selection twice.
#
# A selection's penalty is what it loses by the LP's reduced profits, plus a price on each row's slack, plus a
# steeper one on its overload. The penalties of all swaps are screened in bytes, 32 at a time; whatever looks
# feasible is then evaluated exactly by the pack.

cdef enum:
    SLOTS = 256  # items in one sortie
    SLOT_WORDS = 4
    BLANKS = 8  # weightless items on the open ground: swapping with one adds or drops an item
    MOST_VISITS = 4096
    FINE = 6  # bits of the slack below a byte's unit
    FIRST_SEEN_BITS = 21  # the table of visited selections starts small, since fresh memory is slow to touch
    SEEN_BITS = 25


cdef struct Selection:
    uint64_t bits[SLOT_WORDS]


cdef struct Sortie:
    int ground, size, chosen, visits, last_gain, feasible_visits
    int patience  # visits without a better find
    int origin  # the penalty at level 0 of the frontier
    int64_t loss, profit, best
    uint64_t key
    int seen_bits
    int64_t marked  # selections in `seen`
    bint has_find
    Selection at, find
    int item[SLOTS]  # -1 for a blank
    int64_t worth[SLOTS]
    int32_t item_loss[SLOTS]
    uint64_t item_key[SLOTS]
    uint8_t inside[SLOTS]
    uint8_t outside[SLOTS]
    uint8_t position[SLOTS]  # in `inside` or `outside`


cdef inline uint64_t key_of(int item) noexcept nogil:
    cdef uint64_t state = 0x9E3779B97F4A7C15ULL * <uint64_t>(item + 1)
    return random_word(&state)


@cython.final
cdef class Scout:
    cdef const Land* land
    cdef int rows, byte_vectors, fine_vectors
    cdef Sortie* sortie
    cdef Frontier* frontier
    cdef Selection* visited
    cdef uint64_t* seen
    cdef Wolf* base  # the items that this sortie leaves alone
    cdef int32_t* slack
    cdef int32_t* fine  # [slot][row]
    cdef uint8_t* coarse  # [slot][row]
    cdef uint8_t* waiting  # [position / 32][row][position % 32] of the items outside; the last row is their loss
    cdef uint8_t* spare
    cdef uint8_t* overload
    cdef uint8_t* room

    cdef setup(self, const Land* land, Arena arena, int rows):
        self.land, self.rows = land, rows
        self.byte_vectors, self.fine_vectors = rows // 32 + 1, rows // 8 + 1
        self.sortie = <Sortie*>arena.take(1, sizeof(Sortie))
        self.sortie.seen_bits = FIRST_SEEN_BITS
        self.frontier = <Frontier*>arena.take(1, sizeof(Frontier))
        self.visited = <Selection*>arena.take(MOST_VISITS, sizeof(Selection))
        self.seen = <uint64_t*>arena.take(1 << (SEEN_BITS - 6), sizeof(uint64_t))
        self.base = <Wolf*>arena.take(1, land.wolf_bytes)
        self.slack = <int32_t*>arena.take(self.fine_vectors, sizeof(Vector))
        self.fine = <int32_t*>arena.take(SLOTS * self.fine_vectors, sizeof(Vector))
        self.coarse = <uint8_t*>arena.take(SLOTS * self.byte_vectors, sizeof(Vector))
        self.waiting = <uint8_t*>arena.take(SLOTS // 32 * (rows + 1), sizeof(Vector))
        self.spare = <uint8_t*>arena.take(self.byte_vectors, sizeof(Vector))
        self.overload = <uint8_t*>arena.take(self.byte_vectors, sizeof(Vector))
        self.room = <uint8_t*>arena.take(self.byte_vectors, sizeof(Vector))

    cdef inline int32_t* fine_of(self, int slot) noexcept nogil:
        return self.fine + 8 * self.fine_vectors * slot

    cdef inline uint8_t* coarse_of(self, int slot) noexcept nogil:
        return self.coarse + 32 * self.byte_vectors * slot

    cdef void set_out(self) noexcept nogil:
        """Begins a sortie at `at`, once the items' tables and the empty selection's sums are filled."""
        cdef Sortie* sortie = self.sortie
        cdef int slot, row, outside = 0
        if sortie.marked > 1 << (sortie.seen_bits - 3):
            memset(self.seen, 0, 1 << (sortie.seen_bits - 3))
            sortie.marked, sortie.seen_bits = 0, min(sortie.seen_bits + 2, <int>SEEN_BITS)
        memset(self.waiting, 0xFF, SLOTS * (self.rows + 1))
        sortie.chosen = sortie.visits = sortie.last_gain = sortie.feasible_visits = 0
        sortie.best, sortie.has_find = 0, False
        for slot in range(sortie.size):
            for row in range(self.rows):
                self.coarse_of(slot)[row] = (self.fine_of(slot)[row] + (1 << (FINE - 1))) >> FINE
            if not contains(sortie.at.bits, slot):
                self.wait_at(outside, slot)
                outside += 1
                continue
            sortie.inside[sortie.chosen], sortie.position[slot] = slot, sortie.chosen
            sortie.chosen += 1
            sortie.profit += sortie.worth[slot]
            sortie.loss += sortie.item_loss[slot]
            sortie.key ^= sortie.item_key[slot]
            for row in range(self.rows):
                self.slack[row] -= self.fine_of(slot)[row]
        self.is_new(sortie.key)
        self.recentre()

    cdef void recentre(self) noexcept nogil:
        cdef int64_t penalty = self.sortie.loss
        cdef int row
        for row in range(self.rows):
            penalty += max(-self.slack[row], 0)
        self.sortie.origin = <int>(penalty >> FINE) - 3 * LEVELS // 4
        clear_frontier(self.frontier)

    cdef inline void wait_at(self, int position, int slot) noexcept nogil:
        cdef int row, rows = self.rows
        cdef uint8_t* target = self.waiting + (position >> 5) * (rows + 1) * 32 + (position & 31)
        cdef const uint8_t* source = self.coarse_of(slot)
        for row in range(rows):
            target[32 * row] = source[row]
        target[32 * rows] = self.sortie.item_loss[slot] >> FINE
        self.sortie.outside[position], self.sortie.position[slot] = slot, position

    cdef inline bint is_new(self, uint64_t key) noexcept nogil:
        cdef int index = <int>(key >> (64 - self.sortie.seen_bits))
        if contains(self.seen, index):
            return False
        toggle(self.seen, index)
        self.sortie.marked += 1
        return True

    cdef bint visit(self) noexcept nogil:
        """Screens the swaps of the present selection and goes to the best lead; False when the sortie is over."""
        cdef Sortie* sortie = self.sortie
        cdef Frontier* frontier = self.frontier
        self.visited[sortie.visits] = sortie.at
        frontier.room = min(frontier.room + 4, FRONTIER_ROOM)
        self.screen()
        sortie.visits += 1
        if not frontier.size or sortie.visits == MOST_VISITS or sortie.visits - sortie.last_gain > sortie.patience:
            return False
        cdef Lead lead = take_best_lead(frontier)
        cdef Selection goal = self.visited[lead.visit]
        toggle(goal.bits, lead.leaving)
        toggle(goal.bits, lead.entering)
        self.go_to(&goal)
        if frontier.lowest == 0:
            self.recentre()
        return True

    cdef void go_to(self, const Selection* goal) noexcept nogil:
        cdef Sortie* sortie = self.sortie
        cdef Selection gone, come
        cdef int leaving[SLOTS]
        cdef int entering[SLOTS]
        cdef int word, swap, vector, old, new, position
        cdef Vector* slack = <Vector*>self.slack
        for word in range(SLOT_WORDS):
            gone.bits[word] = sortie.at.bits[word] & ~goal.bits[word]
            come.bits[word] = goal.bits[word] & ~sortie.at.bits[word]
        list_members(gone.bits, SLOT_WORDS, leaving)
        for swap in range(list_members(come.bits, SLOT_WORDS, entering)):
            old, new = leaving[swap], entering[swap]
            position = sortie.position[old]
            self.wait_at(sortie.position[new], old)
            sortie.inside[position], sortie.position[new] = new, position
            sortie.profit += sortie.worth[new] - sortie.worth[old]
            sortie.loss += sortie.item_loss[new] - sortie.item_loss[old]
            sortie.key ^= sortie.item_key[new] ^ sortie.item_key[old]
            for vector in range(self.fine_vectors):
                slack[vector] = self.slack_after(old, new, vector)
        sortie.at = goal[0]

    cdef inline Vector slack_after(self, int old, int new, int vector) noexcept nogil:
        cdef Vector freed = add_lanes((<Vector*>self.slack)[vector], (<Vector*>self.fine_of(old))[vector], False)
        return sub_lanes(freed, (<Vector*>self.fine_of(new))[vector], False)

    cdef void screen(self) noexcept nogil:
        cdef Sortie* sortie = self.sortie
        cdef int rows = self.rows, blocks = (sortie.size - sortie.chosen + 31) // 32
        cdef int row, position, old, vector, block, level, deep = 0, units, signs = 0
        cdef uint8_t* spare = self.spare
        cdef uint8_t* overload = self.overload
        cdef const int32_t* slack = self.slack
        cdef const uint8_t* room = self.room
        cdef const Vector* waiting
        cdef Vector freed, limit, bar, first, second
        cdef Vector penalties[2]
        cdef uint64_t promising
        for row in range(rows):
            units = (slack[row] + (1 << (FINE - 1))) >> FINE
            spare[row], overload[row] = min(max(units, 0), 255), min(max(-units, 0), 255)
            deep += max(-units - 255, 0)
            signs |= slack[row]
        sortie.feasible_visits += signs >= 0

        for position in range(sortie.chosen):
            old = sortie.inside[position]
            # The overload that remains without `old` is the same whichever item enters.
            level = <int>((sortie.loss - sortie.item_loss[old]) >> FINE) + deep - sortie.origin
            for vector in range(self.byte_vectors):
                freed = (<Vector*>self.coarse_of(old))[vector]
                level += sum_bytes(sub_bytes((<Vector*>overload)[vector], freed))
                (<Vector*>room)[vector] = sub_bytes(
                    add_bytes(freed, (<Vector*>spare)[vector]), (<Vector*>overload)[vector]
                )
            block = 0
            while block < blocks and level < self.frontier.ceiling:
                waiting = <const Vector*>self.waiting + block * (rows + 1)
                bar = spread_byte(min(self.frontier.ceiling - level, 255))
                first = waiting[rows]
                if block + 1 < blocks:
                    second = waiting[2 * rows + 1]
                    for row in range(rows):
                        limit = spread_byte(room[row])
                        first = add_bytes(first, sub_bytes(waiting[row], limit))
                        second = add_bytes(second, sub_bytes(waiting[rows + 1 + row], limit))
                else:
                    second = bar
                    for row in range(rows):
                        first = add_bytes(first, sub_bytes(waiting[row], spread_byte(room[row])))
                promising = bytes_below(first, bar) | <uint64_t>bytes_below(second, bar) << 32
                if promising:
                    penalties[0], penalties[1] = first, second
                    self.consider(old, level, promising, <uint8_t*>penalties, sortie.outside + 32 * block)
                block += 2

    cdef void consider(
        self, int old, int shared_level, uint64_t promising, const uint8_t* penalties, const uint8_t* slots
    ) noexcept nogil:
        cdef Sortie* sortie = self.sortie
        cdef int lane, new, level
        cdef int64_t profit
        while promising:
            lane = trailing_zeros(promising)
            promising &= promising - 1
            new, level = slots[lane], max(shared_level + penalties[lane], 0)
            profit = sortie.profit - sortie.worth[old] + sortie.worth[new]
            if profit > sortie.best and self.fits(old, new):
                sortie.best, sortie.last_gain = profit, sortie.visits
                sortie.has_find, sortie.find = True, sortie.at
                toggle(sortie.find.bits, old)
                toggle(sortie.find.bits, new)
            if level < self.frontier.ceiling and self.is_new(sortie.key ^ sortie.item_key[old] ^ sortie.item_key[new]):
                add_lead(self.frontier, level, sortie.visits, old, new)

    cdef inline bint fits(self, int old, int new) noexcept nogil:
        cdef Vector signs = spread(0)
        cdef int vector
        for vector in range(self.fine_vectors):
            signs = or_lanes(signs, self.slack_after(old, new, vector))
        return not any_negative(signs, False)

    cdef void fetch_find(self, Wolf* target, int* flips) noexcept nogil:
        """Builds the best selection that looked feasible, exactly."""
        cdef Sortie* sortie = self.sortie
        cdef int slot, count = 0
        for slot in range(sortie.size):
            if contains(sortie.find.bits, slot) and sortie.item[slot] >= 0:
                flips[count] = sortie.item[slot]
                count += 1
        move_far(self.land, self.base, target, flips, count)
        if target.profit < sortie.best:
            # Rounding hid an overload, and the repaired value is the one to beat.
            sortie.best = target.profit
        sortie.has_find = False
