# Flipping items and repairing the result: where nearly all of the time goes.
#
# Each routine is compiled once for each Shape, so that for the usual numbers of constraints the loops over
# vectors unroll and the slack stays in registers. A Shape's size encodes it: 2 * (vectors + 1) + wide, with
# 0 vectors for "any number".

cdef enum:
    HELD_VECTORS = 4

cdef struct NarrowAny:
    char code[2]
cdef struct WideAny:
    char code[3]
cdef struct Narrow1:
    char code[4]
cdef struct Narrow2:
    char code[6]
cdef struct Wide2:
    char code[7]
cdef struct Wide3:
    char code[9]
cdef struct Narrow4:
    char code[10]

ctypedef fused Shape:
    NarrowAny
    WideAny
    Narrow1
    Narrow2
    Wide2
    Wide3
    Narrow4

# The vector with only bit k set.
cdef Vector[256] ONLY
for _item in range(256):
    toggle(<uint64_t*>&ONLY[_item], _item)


cdef inline bint overloaded(const Vector* slack, int vectors, bint wide) noexcept nogil:
    cdef Vector signs = slack[0]
    cdef int vector
    for vector in range(1, vectors):
        signs = or_lanes(signs, slack[vector])
    return any_negative(signs, wide)


cdef inline bint take_if_fits(Vector* slack, const Vector* weight, int vectors, bint wide) noexcept nogil:
    cdef Vector signs = sub_lanes(slack[0], weight[0], wide)
    cdef int vector
    for vector in range(1, vectors):
        signs = or_lanes(signs, sub_lanes(slack[vector], weight[vector], wide))
        if vector % 8 == 7 and any_negative(signs, wide):
            return False
    if any_negative(signs, wide):
        return False
    for vector in range(vectors):
        slack[vector] = sub_lanes(slack[vector], weight[vector], wide)
    return True


cdef inline Vector light_items(
    Shape* _shape, const Land* land, const Vector* slack, int vectors, int block
) noexcept nogil:
    """The items of a block that no row's bucket rules out: all that fit, and few others."""
    cdef bint wide = sizeof(Shape) & 1
    cdef int lanes = 4 if wide else 8
    cdef const char* table = <const char*>(land.light + <size_t>block * land.rows * BUCKETS)
    cdef Vector light = spread(-1)
    cdef uint32_t offsets[8]
    cdef int vector, lane
    for vector in range(vectors):
        bucket_offsets(slack[vector], land.shift[vector], BUCKETS - 1, offsets, wide)
        for lane in range(lanes):
            if vector == vectors - 1 and vector * lanes + lane == land.rows:
                break
            light = and_lanes(light, (<const Vector*>(table + offsets[lane]))[0])
            table += BUCKETS * sizeof(Vector)
        if vector % 4 == 3 and vector < vectors - 1 and not nonzero_words(light):
            break
    return light


cdef void move_shaped(
    Shape* shape, const Land* land, const Wolf* source, Wolf* target, const int* flips, int count
) noexcept nogil:
    """Makes `target` the repaired result of flipping `count` distinct items of the feasible `source`.

    They may be one wolf. The first two of `flips` must be items even where `count` is smaller.
    """
    cdef bint wide = sizeof(Shape) & 1
    cdef int fixed = sizeof(Shape) // 2 - 1
    cdef int vectors = fixed if fixed else land.vectors
    cdef Vector held[HELD_VECTORS]
    cdef Vector* slack = &held[0] if fixed else slack_of(target)
    cdef uint64_t* bits = <uint64_t*>(slack_of(target) + vectors)
    cdef const int64_t* profits = land.profit
    cdef const Vector* weights = land.weight
    cdef const Vector* weight
    cdef int64_t profit = source.profit, live, leaving
    cdef int vector, block, flip, item, word
    cdef unsigned words_left
    cdef Vector light

    for vector in range(vectors):
        slack[vector] = slack_of(source)[vector]
    for block in range(land.blocks):
        (<Vector*>bits)[block] = slack_of(source)[vectors + block]

    # Masks instead of branches: neither the count (1 or 2 in scouting) nor the direction can be predicted.
    for flip in range(max(count, 2)):
        item = flips[flip]
        live = (<int64_t>(flip - count)) >> 63
        leaving = -<int64_t>contains(bits, item)
        bits[item >> 6] ^= bit(item) & live
        profit += ((profits[item] & live) ^ leaving) - leaving
        weight = weights + <size_t>item * vectors
        for vector in range(vectors):
            slack[vector] = sub_lanes(
                slack[vector], negate_if(and_lanes(weight[vector], spread(live)), spread(leaving), wide), wide
            )

    word = land.words - 1
    if word < 2 * BLOCK_WORDS:
        # Conditional moves find the last chosen word sooner than a loop whose end is mispredicted.
        for block in range(land.words):
            word = block if bits[block] else word
    while overloaded(slack, vectors, wide):
        while not bits[word]:
            word -= 1
        item = 64 * word + (63 ^ leading_zeros(bits[word]))
        toggle(bits, item)
        profit -= profits[item]
        weight = weights + <size_t>item * vectors
        for vector in range(vectors):
            slack[vector] = add_lanes(slack[vector], weight[vector], wide)

    for block in range(land.blocks if land.refill else 0):
        light = light_items(shape, land, slack, vectors, block)
        light = and_not_lanes(light, (<Vector*>bits)[block])
        words_left = nonzero_words(light)
        while words_left:
            word = trailing_zeros(words_left)
            item = 64 * word + trailing_zeros((<uint64_t*>&light)[word])
            light = and_not_lanes(light, ONLY[item])
            item += 64 * BLOCK_WORDS * block
            if take_if_fits(slack, weights + <size_t>item * vectors, vectors, wide):
                toggle(bits, item)
                profit += profits[item]
                # Hardly any of the others still fit, and the filter finds that out without a mispredicted loop.
                if fixed:
                    light = and_lanes(light, light_items(shape, land, slack, vectors, block))
            words_left = nonzero_words(light)

    for vector in range(fixed):
        slack_of(target)[vector] = slack[vector]
    target.profit = profit


cdef void load_shaped(
    Shape* _shape, const Land* land, Wolf* wolf, const int* items, int count, bint skip_misfits
) noexcept nogil:
    """Empties a wolf and loads `items` in order, passing over those that do not fit or ending at the first."""
    cdef bint wide = sizeof(Shape) & 1
    cdef int fixed = sizeof(Shape) // 2 - 1
    cdef int vectors = fixed if fixed else land.vectors
    cdef Vector held[HELD_VECTORS]
    cdef Vector* slack = &held[0] if fixed else slack_of(wolf)
    cdef uint64_t* bits = <uint64_t*>(slack_of(wolf) + vectors)
    cdef const Vector* weights = land.weight
    cdef int64_t profit = 0
    cdef int vector, index, item
    memset(bits, 0, 8 * land.words)
    for vector in range(vectors):
        slack[vector] = land.capacity[vector]
    for index in range(count):
        item = items[index]
        if take_if_fits(slack, weights + <size_t>item * vectors, vectors, wide):
            toggle(bits, item)
            profit += land.profit[item]
        elif not skip_misfits:
            break
    for vector in range(fixed):
        slack_of(wolf)[vector] = slack[vector]
    wolf.profit = profit


cdef void use_shape(Shape* _shape, Land* land) noexcept:
    land.move = <Move>move_shaped[Shape]
    land.load = <Load>load_shaped[Shape]


cdef void choose_routines(Land* land) noexcept:
    if land.wide and land.vectors == 2:
        use_shape(<Wide2*>NULL, land)
    elif land.wide and land.vectors == 3:
        use_shape(<Wide3*>NULL, land)
    elif land.wide:
        use_shape(<WideAny*>NULL, land)
    elif land.vectors == 1:
        use_shape(<Narrow1*>NULL, land)
    elif land.vectors == 2:
        use_shape(<Narrow2*>NULL, land)
    elif land.vectors == 4:
        use_shape(<Narrow4*>NULL, land)
    else:
        use_shape(<NarrowAny*>NULL, land)


cdef inline void move(
    const Land* land, const Wolf* source, Wolf* target, const int* flips, int count
) noexcept nogil:
    land.move(NULL, land, source, target, flips, count)


cdef inline void load(const Land* land, Wolf* wolf, const int* items, int count, bint skip) noexcept nogil:
    land.load(NULL, land, wolf, items, count, skip)


cdef void flip_unrepaired(const Land* land, Wolf* wolf, int item) noexcept nogil:
    cdef int64_t leaving = -<int64_t>contains(bits_of(land, wolf), item)
    cdef Vector* slack = slack_of(wolf)
    cdef const Vector* weight = weight_of(land, item)
    cdef int vector
    toggle(bits_of(land, wolf), item)
    wolf.profit += -land.profit[item] if leaving else land.profit[item]
    for vector in range(land.vectors):
        slack[vector] = sub_lanes(slack[vector], negate_if(weight[vector], spread(leaving), land.wide), land.wide)


cdef void rebuild(const Land* land, Wolf* wolf, int* scratch) noexcept nogil:
    """Repairs a wolf from its bits alone. Dropping from the end until all fits leaves the longest prefix that
    fits, and loading that prefix cannot overflow however heavy the whole is."""
    load(land, wolf, scratch, list_members(bits_of(land, wolf), land.words, scratch), False)
    move(land, wolf, wolf, scratch, 0)


cdef void move_far(const Land* land, const Wolf* source, Wolf* target, int* flips, int count) noexcept nogil:
    """As `move`, for any count. Overwrites `flips`, which has room for every item."""
    if count <= land.safe_flips:
        move(land, source, target, flips, count)
        return
    cdef int flip
    if source != target:
        copy_wolf(land, source, target)
    for flip in range(count):
        toggle(bits_of(land, target), flips[flip])
    rebuild(land, target, flips)
