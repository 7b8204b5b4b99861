"""Writes into contiguous datasets without the HDF5 library, so that no kill can tear its metadata."""

import math
import os
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import ArrayLike

BLOCK_BYTES = 1 << 20
"""How much of a dataset is held in memory at once."""


@dataclass(frozen=True)
class Extent:
    """Where a dataset's bytes lie."""

    offset: int
    shape: tuple[int, ...]
    strides: tuple[int, ...]
    dtype: np.dtype

    @classmethod
    def of(cls, dataset: h5py.Dataset) -> "Extent":
        shape, size = dataset.shape, dataset.dtype.itemsize
        strides = tuple(size * math.prod(shape[axis + 1 :]) for axis in range(len(shape)))
        return cls(dataset.id.get_offset(), shape, strides, dataset.dtype)

    def span(self, index: tuple[int, ...]) -> tuple[int, int]:
        """The first byte of `index`, and the end of the row along whose axis its last entry counts."""
        start, end = self.offset, self.offset + self.shape[0] * self.strides[0]
        for position, length, stride in zip(index, self.shape, self.strides, strict=False):
            if not 0 <= position < length:
                raise IndexError(f"{index} lies outside a dataset of shape {self.shape}")
            start, end = start + position * stride, start + length * stride
        return start, end


class RawFile:
    """Datasets by name. An index may be partial, and then stands for everything under it."""

    def __init__(self, path: Path, extents: dict[str, Extent]) -> None:
        self._extents = extents
        self._descriptor = os.open(path, os.O_RDWR)

    def write(self, name: str, index: tuple[int, ...], values: ArrayLike) -> None:
        """Writes `values` from `index` onward."""
        extent = self._extents[name]
        start, end = extent.span(index)
        data = np.asarray(values, extent.dtype).tobytes()
        if start + len(data) > end:
            raise IndexError(f"{len(data)} bytes at {index} overrun {name} of shape {extent.shape}")
        self._write_all(data, start)

    def write_row(self, name: str, axis: int, row: int, start: int, data: bytes) -> None:
        """The fast way to write: rows are counted flat over the axes up to `axis`, and `start` in bytes."""
        extent = self._extents[name]
        length = extent.strides[axis]
        if not (0 <= start <= length - len(data) and 0 <= row * length < extent.shape[0] * extent.strides[0]):
            raise IndexError(f"{len(data)} bytes at {start} of row {row} overrun {name}, {extent.shape}")
        self._write_all(data, extent.offset + row * length + start)

    def fill(self, name: str, index: tuple[int, ...], value: np.ndarray) -> None:
        extent = self._extents[name]
        start, end = extent.span(index)
        if index:
            end = start + extent.strides[len(index) - 1]
        block = memoryview(value.tobytes() * (min(BLOCK_BYTES, end - start) // value.itemsize))
        for count, position in enumerate(range(start, end, len(block)), 1):
            self._write_all(block[: end - position], position)
            if count % 128 == 0:
                self.sync()  # one sync of gigabytes at the end could not be interrupted by a stop

    def read(self, name: str, index: tuple[int, ...], count: int) -> np.ndarray:
        """`count` numbers from `index` onward, flat."""
        extent = self._extents[name]
        data = os.pread(self._descriptor, count * extent.dtype.itemsize, extent.span(index)[0])
        return np.frombuffer(data, extent.dtype)

    def sync(self) -> None:
        getattr(os, "fdatasync", os.fsync)(self._descriptor)

    def close(self) -> None:
        os.close(self._descriptor)

    def _write_all(self, data: bytes | memoryview, position: int) -> None:
        while data:
            written = os.pwrite(self._descriptor, data, position)
            data, position = data[written:], position + written
