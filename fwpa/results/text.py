"""Text as HDF5 can hold it."""

from collections.abc import Iterable

import h5py
import numpy as np


def storable(text: str) -> str:
    """`text` with escapes for what an HDF5 string cannot hold: NUL, and a file name's undecodable bytes."""
    return text.replace("\0", "\\0").encode(errors="backslashreplace").decode()


def strings(texts: Iterable[str]) -> np.ndarray:
    return np.array([storable(text) for text in texts], h5py.string_dtype())
