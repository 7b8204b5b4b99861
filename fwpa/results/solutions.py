"""A selection as the file holds it: packed words, and a count of every item where there are quantities."""

import numpy as np
from numpy.typing import NDArray

from fwpa.problem.bits import unpack


def decode(
    words: NDArray[np.uint64], counts: NDArray[np.int64] | None
) -> tuple[NDArray[np.intp], NDArray[np.int64] | None]:
    """The indices, and their counts. A problem without quantities leaves its row of counts blank.

    Counts that contradict the words, which only damage can cause, come back empty.
    """
    selected = np.flatnonzero(unpack(words, 64 * len(words)))
    if counts is None or not counts.any():
        return selected, None
    return selected, counts[counts != 0] if np.array_equal(np.flatnonzero(counts), selected) else counts[:0]
