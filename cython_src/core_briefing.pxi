# Prepares a scout's sortie: which items it may swap, where it starts, and the prices in its penalty.

cdef struct RowPrices:
    double lightest, heaviest, deviation  # of the sortie's items
    double slack, overload


@cython.final
cdef class Briefing:
    cdef Grounds grounds
    cdef Scout scout
    cdef uint64_t* random
    cdef int* scratch
    cdef int[SLOTS] places  # -1 for a blank
    cdef RowPrices* prices
    cdef Arena arena

    cdef setup(self, Grounds grounds, Scout scout, uint64_t* random, int* scratch):
        self.grounds, self.scout, self.random, self.scratch = grounds, scout, random, scratch
        self.arena = Arena()
        self.prices = <RowPrices*>self.arena.take(grounds.core.rows, sizeof(RowPrices))

    cdef void send(self, int ground, const Wolf* start, double strictness, int patience) noexcept nogil:
        """Starts from the items of `start`, or without one from a random rounding of the ground's LP."""
        self.scout.sortie.ground, self.scout.sortie.patience = ground, patience
        self.choose_items(ground)
        self.choose_start(ground, start)
        self.fill_tables(ground, self.set_prices(ground, strictness))
        self.scout.set_out()

    cdef void choose_items(self, int ground) noexcept nogil:
        """The most doubtful items, and a random half or so of the next."""
        cdef const Core* core = &self.grounds.core
        cdef const Ranked* doubt = self.grounds.doubt + ground * core.size
        cdef Sortie* sortie = self.scout.sortie
        cdef int fractional = self.grounds.grounds[ground].fractional
        cdef int wanted = min(fractional + between(self.random, 50, 90), SLOTS - BLANKS, core.size)
        cdef int sure = wanted * 3 // 4 if fractional < wanted * 3 // 4 else 0
        cdef int pool = min(max(wanted, fractional) + wanted // 4, core.size), rank, slot
        sortie.size = 0
        for rank in range(pool):
            if rank < sure or below(self.random, pool - rank) < wanted - sortie.size:
                self.places[sortie.size] = doubt[rank].index
                sortie.size += 1
        for slot in range(sortie.size):
            sortie.item[slot] = core.item[self.places[slot]]
            sortie.worth[slot] = self.scout.land.profit[sortie.item[slot]]
            sortie.item_key[slot] = key_of(sortie.item[slot])
        for _ in range(BLANKS if ground == OPEN_GROUND else 0):
            slot = sortie.size
            self.places[slot], sortie.item[slot], sortie.worth[slot], sortie.item_key[slot] = -1, -1, 0, 0
            sortie.size += 1

    cdef void choose_start(self, int ground, const Wolf* start) noexcept nogil:
        cdef const Core* core = &self.grounds.core
        cdef const Land* land = self.scout.land
        cdef const double* share = self.grounds.shares + ground * core.size
        cdef Sortie* sortie = self.scout.sortie
        cdef Wolf* base = self.scout.base
        cdef uint64_t* bits = bits_of(land, base)
        cdef Ranked ranked[SLOTS]
        cdef int slot, place, word, count, wanted = self.grounds.grounds[ground].count
        cdef int real = sortie.size - (BLANKS if ground == OPEN_GROUND else 0)
        cdef uint64_t left
        copy_wolf(land, start if start else core.anchor, base)
        for place in range(0 if start else core.size):
            if share[place] > 0.5:
                toggle(bits, core.item[place])
                wanted -= 1
        memset(&sortie.at, 0, sizeof(Selection))
        for slot in range(real):
            if contains(bits, sortie.item[slot]):
                toggle(bits, sortie.item[slot])
                toggle(sortie.at.bits, slot)
                wanted += 1
        if not start:
            for slot in range(real):
                ranked[slot].key, ranked[slot].index = 0.6 * uniform(self.random) - share[self.places[slot]], slot
                if below(self.random, real) < 2:  # a couple of items go against the LP
                    ranked[slot].key = -1 - ranked[slot].key
            qsort(ranked, real, sizeof(Ranked), by_key)
            memset(&sortie.at, 0, sizeof(Selection))
            for slot in range(min(wanted, real)):
                toggle(sortie.at.bits, ranked[slot].index)
        for slot in range(real, sortie.size, 2):
            toggle(sortie.at.bits, slot)

        count = list_members(bits, land.words, self.scratch)
        load(land, base, self.scratch, count, True)
        sortie.profit, sortie.key = base.profit, 0
        for word in range(land.words):
            left = bits[word] ^ bits_of(land, core.anchor)[word]
            while left:
                sortie.key ^= key_of(64 * word + trailing_zeros(left))
                left &= left - 1

    cdef inline double weight(self, int slot, int row) noexcept nogil:
        cdef int place = self.places[slot]
        return self.grounds.core.weight[place * self.grounds.core.rows + row] if place >= 0 else 0

    cdef double set_prices(self, int ground, double strictness) noexcept nogil:
        """Slack costs far less than its LP price where that is high: the selections worth visiting are a swap
        away from a tight one, and reduced profits say more about those. Returns the most that one item's
        weight in one row can cost."""
        cdef const Core* core = &self.grounds.core
        cdef const Ground* facts = self.grounds.grounds + ground
        cdef const double* price = self.grounds.prices + ground * core.rows
        cdef int slot, row, size = self.scout.sortie.size
        cdef double weight, total, squares, mean_cost = 0, widest = 0, per_weight
        cdef RowPrices* prices
        for row in range(core.rows):
            prices, total, squares = self.prices + row, 0, 0
            prices.lightest, prices.heaviest = 1, 0
            for slot in range(size):
                weight = self.weight(slot, row)
                total, squares = total + weight, squares + weight * weight
                prices.lightest, prices.heaviest = min(prices.lightest, weight), max(prices.heaviest, weight)
            prices.deviation = sqrt(max((squares - total * total / size) / size, 1e-6))
            mean_cost += price[row] * prices.deviation / max(facts.tight, 1)

        # The reduced profit of a typical doubtful item sets the scale of all prices.
        cdef int typical = self.grounds.doubt[ground * core.size + min(facts.fractional + 30, core.size - 1)].index
        cdef double unit = fabs(self.grounds.gains[ground * core.size + typical])
        unit = max(unit, 0.1 * mean_cost, 1e-9 * max(facts.bound, 1.0))
        for row in range(core.rows):
            prices = self.prices + row
            per_weight = 0.5 * unit / prices.deviation
            prices.slack = min(0.7 * price[row], per_weight)
            prices.overload = prices.slack + strictness * (per_weight + prices.slack)
            widest = max(widest, (prices.heaviest - prices.lightest) * prices.overload)
        return max(widest, 1e-6 * unit)

    cdef void fill_tables(self, int ground, double widest) noexcept nogil:
        """Scales the penalty's terms to the scout's integers. Every selection has as many items, so only their
        differences from the lightest and from the most gainful count."""
        cdef const Core* core = &self.grounds.core
        cdef const double* gain = self.grounds.gains + ground * core.size
        cdef Sortie* sortie = self.scout.sortie
        cdef int slot, row, size = sortie.size, chosen = 0, tight = self.grounds.grounds[ground].tight
        cdef double gains[SLOTS]
        cdef double weight, scale, room
        cdef double most = -INFINITY, least = INFINITY
        for slot in range(size):
            gains[slot] = gain[self.places[slot]] if self.places[slot] >= 0 else 0
            for row in range(core.rows):
                gains[slot] += self.prices[row].slack * self.weight(slot, row)
            most, least = max(most, gains[slot]), min(least, gains[slot])
            chosen += contains(sortie.at.bits, slot)
        # Many tight rows add up, and need a coarser byte for their sum to fit in one.
        scale = (1 << FINE) / max(widest * sqrt(tight + 6) / 400, (most - least) / 160)

        sortie.loss = 0
        for slot in range(size):
            sortie.item_loss[slot] = <int32_t>((most - gains[slot]) * scale)
            for row in range(core.rows):
                weight = (self.weight(slot, row) - self.prices[row].lightest) * self.prices[row].overload * scale
                self.scout.fine_of(slot)[row] = <int32_t>(weight + 0.5)
        for row in range(core.rows):
            room = get_lane(self.scout.land, slack_of(self.scout.base), core.row[row]) / core.row_scale[row]
            room = (room - chosen * self.prices[row].lightest) * self.prices[row].overload * scale
            # The allowance keeps an exact fit from looking overloaded after rounding.
            self.scout.slack[row] = <int32_t>max(-1e6, min(room + 8, 1e8))
