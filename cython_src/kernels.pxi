# Everything that is compiled, as one unit so that the hot paths inline. _portable.pyx and _vector.pyx build
# it for different instruction sets.

import math

import numpy

from fwpa.problem.bits import pack, unpack

cimport cython
from libc.math cimport ceil, exp, fabs, fabsf, floor
from libc.stdint cimport INT32_MAX, INT64_MAX, int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memmove, memset

from bitset cimport *
from lanes cimport *
from rng cimport *

include "arena.pxi"
include "landscape.pxi"
include "repair.pxi"
include "search.pxi"
include "simplex.pxi"
include "wolves.pxi"
include "ga.pxi"
include "pga.pxi"
include "cbpsotvac.pxi"
