# Everything that is compiled, as one unit so that the hot paths inline. _portable.pyx and _vector.pyx build
# it for different instruction sets.

import math

import numpy

cimport cython
from libc.math cimport INFINITY, ceil, exp, fabs, fabsf, floor, ldexp, log, sqrt
from libc.stdint cimport INT32_MAX, INT64_MAX, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport qsort
from libc.string cimport memmove, memset

from bitset cimport *
from lanes cimport *
from rng cimport *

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
include "core_prowl.pxi"
include "core_agenda.pxi"
include "core.pxi"
