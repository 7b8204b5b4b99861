# See walker.pxd.

cimport cython
from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcpy

from fwpa.kernels.base.arena cimport Arena
from fwpa.kernels.base.rng cimport below
from fwpa.kernels.core.odds.levels cimport LEVEL_ROOM, Levels, LevelTable


cdef extern from "scan.h" nogil:
    void list_set_lanes "fw_list_set_lanes"()
    void add_floats "fw_add_floats"(float* sum, const float* a, const float* b)
    int scan "fw_scan"(
        const float* above, const float* effect, const float* stay, const float* flip, const float* slope,
        float* score, float threshold, uint32_t tag, float* scores, uint32_t* tags
    )

list_set_lanes()


# A node's tag: its level in the lowest bits, two flags, and its set.
cdef enum:
    LEVEL_MASK = 255
    FLIPS_LAST = 256  # the level before its own is flipped too, and not yet in its set
    IS_OWN = 512  # this worker's alone
    SET_SHIFT = 10
    SCANNED = 8

cdef float STAYING_BONUS = 1.5  # going on without a flip costs little, so it may lie so far below the threshold
cdef float PART_HEADROOM = 7  # a node nearer than this to the threshold belongs to one worker, with all below it


@cython.final
cdef class Walker:
    def __init__(self, Levels levels, Arena arena, int worker, int workers):
        self.table, self.worker, self.workers = levels.table, worker, workers
        self.state = <WalkerState*>arena.take(1, sizeof(WalkerState))
        self.scores = <float*>arena.take(DEEPEST * BATCH * (SCANNED + 1), sizeof(float))
        self.tags = <uint32_t*>arena.take(DEEPEST * BATCH * (SCANNED + 1), sizeof(uint32_t))
        self.sets = <FlipSet*>arena.take((DEEPEST + 1) * BATCH, sizeof(FlipSet))
        self.surprises = <float*>arena.take((DEEPEST + 1) * BATCH, LEVEL_ROOM * sizeof(float))

    cdef void start(self, float score, float threshold) noexcept nogil:
        self.state.threshold, self.state.depth, self.state.top = threshold, 0, 1
        self.scores[0], self.tags[0] = score, IS_OWN if self.workers == 1 else 0
        memcpy(self.surprises, self.table.surprise, LEVEL_ROOM * sizeof(float))

    cdef int take_batch(self, float* scores, uint32_t* tags) noexcept nogil:
        """Takes open nodes of the present depth, and keeps those that are this worker's to expand."""
        cdef WalkerState* state = self.state
        cdef int index, count = min(state.top - state.begin[state.depth], <int>BATCH), kept = 0
        cdef uint64_t key
        state.top -= count
        memcpy(scores, self.scores + state.top, BATCH * sizeof(float))
        memcpy(tags, self.tags + state.top, BATCH * sizeof(uint32_t))
        if self.workers == 1:
            return count
        for index in range(count):
            if not tags[index] & IS_OWN and scores[index] < state.threshold + PART_HEADROOM:
                key = (<uint32_t*>scores)[index]
                if below(&key, self.workers) != self.worker:
                    continue
                tags[index] |= IS_OWN
            scores[kept], tags[kept] = scores[index], tags[index]
            kept += 1
        return kept

    cdef double expand(self) noexcept nogil:
        """Expands one batch, and returns the work that it took."""
        cdef WalkerState* state = self.state
        cdef const LevelTable* table = self.table
        cdef float batch_scores[BATCH]
        cdef uint32_t batch_tags[BATCH]
        cdef int index, level, flips, before, after, children, alive, size = self.take_batch(batch_scores, batch_tags)
        cdef float* scores = self.scores
        cdef uint32_t* tags = self.tags
        cdef float* surprises = self.surprises
        cdef FlipSet* sets = self.sets
        cdef int top = state.top, first_set = (state.depth + 1) * BATCH, next_set = first_set
        cdef int count = table.count, lowest = count, leaf_count = 0
        cdef float score, threshold = state.threshold, least = threshold - STAYING_BONUS
        cdef uint32_t tag
        for index in range(size):
            score, tag = batch_scores[index], batch_tags[index]
            level, flips, before = tag & LEVEL_MASK, (tag & FLIPS_LAST) // FLIPS_LAST, tag >> SET_SHIFT
            after = before ^ ((before ^ next_set) & -flips)
            tag = (after << SET_SHIFT | tag & IS_OWN) + level
            children = scan(
                surprises + before * LEVEL_ROOM + level, &table.effect[level & -flips][level], &table.stay[level],
                &table.flip[level], &table.slope[level], &score, threshold, tag + 1 + FLIPS_LAST, scores + top,
                tags + top
            )
            top, alive = top + children, score >= least
            scores[top], tags[top], self.leaves[leaf_count] = score, tag + SCANNED, after
            top += alive & (level + SCANNED < count)
            leaf_count += alive & (level + SCANNED >= count)
            sets[next_set] = FlipSet(before, level - 1)
            next_set += flips & (alive | (children > 0))
            lowest = min(lowest, level)

        lowest &= -SCANNED
        for after in range(first_set, next_set):
            before, level = sets[after].before, sets[after].level + 1
            for index in range(lowest, count + SCANNED, 8):
                add_floats(
                    surprises + after * LEVEL_ROOM + index, surprises + before * LEVEL_ROOM + index,
                    &table.effect[level][index]
                )
        state.depth += 1
        state.begin[state.depth], state.top, self.leaf_count = state.top, top, leaf_count
        while state.depth >= 0 and state.begin[state.depth] == top:
            state.depth -= 1
        return 60 + 12.0 * size + 0.16 * (next_set - first_set) * (count - lowest)
