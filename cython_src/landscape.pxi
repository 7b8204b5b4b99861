# One environment's numbers in integer lanes, and the wolves that live on them.

cdef enum:
    BLOCK_WORDS = 4  # a vector's worth of items
    BUCKETS = 64


# Followed in memory by its slack (`vectors` vectors) and its bits (`blocks` vectors).
cdef struct Wolf:
    int64_t profit  # -1 until it is evaluated
    int64_t padding[3]


cdef struct Land

ctypedef void (*Move)(void*, const Land*, const Wolf*, Wolf*, const int*, int) noexcept nogil
ctypedef void (*Load)(void*, const Land*, Wolf*, const int*, int, bint) noexcept nogil


# Items are numbered by falling utility, so repair is a bit scan from either end. Those from `usable` on can
# never be chosen: they earn nothing and weigh more than the first capacity.
cdef struct Land:
    int items, usable, rows
    int words, blocks, vectors, wolf_bytes
    bint wide, refill
    int safe_flips  # so many flips at once cannot overflow a lane
    int64_t* profit
    Vector* weight  # [item][vector]
    Vector* capacity
    Vector* shift  # slack >> shift is a row's bucket
    Vector* light  # [block][row][bucket]: the items that may fit in a slack of that bucket
    Move move
    Load load


cdef inline Vector* slack_of(const Wolf* wolf) noexcept nogil:
    return <Vector*>(wolf + 1)


cdef inline uint64_t* bits_of(const Land* land, const Wolf* wolf) noexcept nogil:
    return <uint64_t*>(slack_of(wolf) + land.vectors)


cdef inline void copy_wolf(const Land* land, const Wolf* source, Wolf* target) noexcept nogil:
    memcpy(target, source, land.wolf_bytes)


cdef inline int wolf_distance(const Land* land, const Wolf* a, const Wolf* b) noexcept nogil:
    return distance(bits_of(land, a), bits_of(land, b), land.words)


cdef inline void set_lane(const Land* land, Vector* lanes, int row, int64_t value) noexcept nogil:
    if land.wide:
        (<int64_t*>lanes)[row] = value
    else:
        (<int32_t*>lanes)[row] = <int32_t>value


cdef inline int64_t get_lane(const Land* land, const Vector* lanes, int row) noexcept nogil:
    return (<const int64_t*>lanes)[row] if land.wide else (<const int32_t*>lanes)[row]


@cython.final
cdef class Landscape:
    """Takes an `Encoding`, whose capacities are below 2^60, and the order of its items."""

    cdef Land land
    cdef Arena arena
    cdef double* worth  # the user's own profits, in the kernel's order
    cdef double profit_scale
    cdef bint exact_profits
    cdef readonly object order
    cdef const int64_t[::1] source  # `order`, for the kernel

    def __init__(self, encoding, order, bint refill):
        cdef const int64_t[::1] profits = encoding.profits, capacities = encoding.capacities, source = order
        cdef const int64_t[:, ::1] weights = encoding.weights
        cdef const double[::1] worth = encoding.worth
        cdef Land* land = &self.land
        cdef int item, row
        land.rows, land.items, land.refill = capacities.shape[0], source.shape[0], refill
        land.wide = encoding.capacities.max() >= 2**28
        land.vectors = (land.rows + 3) // 4 if land.wide else (land.rows + 7) // 8
        land.words = (land.items + 63) // 64
        land.blocks = (land.words + BLOCK_WORDS - 1) // BLOCK_WORDS
        land.wolf_bytes = sizeof(Wolf) + sizeof(Vector) * (land.vectors + land.blocks)
        self.order, self.profit_scale = order, encoding.profit_scale
        self.source, self.exact_profits = source, encoding.exact_profits

        self.arena = Arena()
        self.worth = <double*>self.arena.take(land.items, sizeof(double))
        land.profit = <int64_t*>self.arena.take(land.items, sizeof(int64_t))
        land.weight = <Vector*>self.arena.take(land.items, land.vectors * sizeof(Vector))
        land.capacity = <Vector*>self.arena.take(land.vectors, sizeof(Vector))
        land.shift = <Vector*>self.arena.take(land.vectors, sizeof(Vector))
        land.light = <Vector*>self.arena.take(land.blocks, land.rows * BUCKETS * sizeof(Vector))
        cdef int[::1] place = numpy.empty(land.items, numpy.intc)
        with nogil:
            for item in range(land.items):
                land.profit[item], self.worth[item] = profits[source[item]], worth[source[item]]
                land.usable += land.profit[item] > 0
                place[source[item]] = item
            # In the input's order, so that the reads are sequential.
            for item in range(land.items):
                for row in range(land.rows):
                    set_lane(land, weight_of(land, place[item]), row, weights[row, item])
            for row in range(land.rows):
                set_lane(land, land.capacity, row, capacities[row])
            index_weights(land)
        choose_routines(land)

    def repaired(self, mask):
        cdef Arena scratch = Arena()
        cdef Wolf* wolf = <Wolf*>scratch.take(1, self.land.wolf_bytes)
        self.place(wolf, mask)
        rebuild(&self.land, wolf, <int*>scratch.take(self.land.items + 2, sizeof(int)))
        return self.mask(wolf)

    cdef double value(self, const Wolf* wolf) noexcept nogil:
        """A wolf's profit in the user's own numbers."""
        if self.exact_profits:
            return wolf.profit / self.profit_scale
        cdef const uint64_t* bits = bits_of(&self.land, wolf)
        cdef double total = 0, lost = 0, term, rounded
        cdef uint64_t left
        cdef int word
        for word in range(self.land.words):
            left = bits[word]
            while left:
                term = self.worth[64 * word + trailing_zeros(left)]
                rounded = total + term
                lost += (max(total, term) - rounded) + min(total, term)
                total = rounded
                left &= left - 1
        return total + lost

    cdef object mask(self, const Wolf* wolf):
        """A wolf's items as a boolean mask in the input's order."""
        mask = numpy.zeros(self.land.items, numpy.uint8)
        cdef uint8_t[::1] chosen = mask
        cdef uint64_t left
        cdef int word
        for word in range(self.land.words):
            left = bits_of(&self.land, wolf)[word]
            while left:
                chosen[self.source[64 * word + trailing_zeros(left)]] = True
                left &= left - 1
        return mask.view(bool)

    cdef place(self, Wolf* wolf, mask):
        """Gives a wolf the items of such a mask, not yet repaired or evaluated."""
        cdef const uint8_t[:] chosen = mask.view(numpy.uint8)
        cdef uint64_t* bits = bits_of(&self.land, wolf)
        cdef int item
        if chosen.shape[0] != self.land.items:
            raise ValueError(f"the mask has {chosen.shape[0]} entries for {self.land.items} items")
        memset(bits, 0, 8 * self.land.words)
        for item in range(self.land.items):
            bits[item >> 6] |= <uint64_t>(chosen[self.source[item]] != 0) << (item & 63)
        wolf.profit = -1


cdef inline Vector* weight_of(const Land* land, int item) noexcept nogil:
    return land.weight + <size_t>item * land.vectors


cdef inline int64_t weight_in(const Land* land, int item, int row) noexcept nogil:
    return get_lane(land, weight_of(land, item), row)


cdef void index_weights(Land* land) noexcept nogil:
    """Fills `shift`, `light` and `safe_flips` from the weights."""
    cdef int64_t largest = 1, weight
    cdef int item, row, bucket, vector
    cdef size_t table
    cdef Vector* buckets
    # OR-ing the weights gives each row's highest bit, which is all that its shift needs.
    for item in range(land.usable):
        for vector in range(land.vectors):
            land.shift[vector] = or_lanes(land.shift[vector], weight_of(land, item)[vector])
    for row in range(land.rows):
        weight = get_lane(land, land.shift, row)
        largest = max(largest, weight)
        set_lane(land, land.shift, row, 64 - leading_zeros(weight | (BUCKETS - 1)) - trailing_zeros(BUCKETS))
    if land.usable < land.items:
        largest = max(largest, get_lane(land, land.capacity, 0) + 1)
    land.safe_flips = <int>min((INT64_MAX if land.wide else INT32_MAX) // largest, INT32_MAX)

    for item in range(land.usable):
        buckets = land.light + <size_t>(item >> 8) * land.rows * BUCKETS
        for row in range(land.rows):
            bucket = <int>(weight_in(land, item, row) >> get_lane(land, land.shift, row))
            toggle(<uint64_t*>(buckets + row * BUCKETS + bucket), item & 255)
    for table in range(<size_t>land.blocks * land.rows):
        buckets = land.light + table * BUCKETS
        for bucket in range(1, BUCKETS):
            buckets[bucket] = or_lanes(buckets[bucket], buckets[bucket - 1])
