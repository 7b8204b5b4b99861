# Everything that is compiled, as one unit so that the hot paths inline. _portable.pyx and _vector.pyx build
# it for different instruction sets.

import math

import numpy

cimport cython
from libc.math cimport INFINITY, ceil, exp, fabs, fabsf, floor, ldexp, log, sqrt
from libc.stdint cimport INT32_MAX, INT64_MAX, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport qsort
from libc.string cimport memmove, memset

from bitset cimport bit, contains, distance, list_members, nth_member, toggle
from lanes cimport (
    Vector, add_bytes, add_lanes, and_lanes, and_not_lanes, any_negative, bucket_offsets, bytes_below,
    leading_zeros, negate_if, nonzero_words, or_lanes, popcount, spread, spread_byte, sub_bytes, sub_lanes,
    subtract_scaled, sum_bytes, trailing_zeros
)
from rng cimport below, between, cauchy_size, random_word, uniform

include "arena.pxi"
include "landscape.pxi"
include "repair.pxi"
include "search.pxi"
include "simplex.pxi"
include "relaxation.pxi"
include "tableau.pxi"
include "wolves.pxi"
include "breeder.pxi"
include "ga.pxi"
include "pga.pxi"
include "cbpsotvac.pxi"
include "core_grounds.pxi"
include "core_frontier.pxi"
include "core_scout.pxi"
include "core_briefing.pxi"
include "core_tree.pxi"
include "core_rows.pxi"
include "core_siege.pxi"
include "core_groups.pxi"
include "core_prowl.pxi"
include "core_links.pxi"
include "core_roam.pxi"
include "core_agenda.pxi"
include "core.pxi"
