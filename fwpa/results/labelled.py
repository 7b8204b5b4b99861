"""A dataset with named axes that stays on disk until it is indexed."""

from typing import Any

import h5py
import numpy as np
from numpy.typing import DTypeLike, NDArray

from fwpa.errors import InputError, check_keys, nearest


class LabelledArray:
    """Index it as in NumPy, by position, or with `sel`, by label. Only the part asked for is read.

    `dims` names the axes and `coords` maps each to its labels. Runs that are not done read as NaN (0 in
    integer datasets), so the traces of an interrupted run never pass for results. `swept` has the parameters
    that differ along its axes, each as (axis, values).
    """

    def __init__(
        self,
        dataset: h5py.Dataset | np.ndarray,
        coords: dict[str, np.ndarray],
        done: NDArray[np.bool_] | None,
        swept: dict[str, tuple[str, np.ndarray]] | None = None,
    ) -> None:
        self.dims = tuple(coords)
        self.coords = coords
        self.swept = {name: entry for name, entry in (swept or {}).items() if entry[0] in coords}
        self.shape: tuple[int, ...] = dataset.shape
        self.dtype: np.dtype = dataset.dtype
        self._dataset = dataset
        self._done = done

    def sel(self, **labels: Any) -> Any:
        """Selects by label, as in `sel(problem="10.250.00", run=[0, 1])`. One label drops its axis, and a
        list keeps it. A swept parameter, as in `sel(sigma=0.05)`, keeps all the labels that have its value."""
        check_keys(labels, [*self.dims, *self.swept], "sel")
        chosen = {
            dim: np.vectorize(lambda label, dim=dim: position(dim, self.coords[dim], label), [int])(wanted)
            for dim, wanted in labels.items()
            if dim in self.dims
        }
        for name in filter(self.swept.get, labels):
            dim = self.swept[name][0]
            chosen[dim] = self._having(name, labels[name], chosen.get(dim, np.arange(len(self.coords[dim]))))
        # NumPy pairs up several lists in one index; here each selects along its own axis.
        spans = {dim: np.unique(at, return_inverse=True) for dim, at in chosen.items()}
        values = self._read([spans[dim][0] if dim in spans else slice(None) for dim in self.dims])
        for axis, dim in reversed(list(enumerate(self.dims))):
            if dim in spans:
                values = values.take(spans[dim][1].reshape(chosen[dim].shape), axis)
        return values

    def __getitem__(self, index: Any) -> Any:
        to_read: list[slice | np.ndarray] = []
        to_pick: list[Any] = []
        for part in _one_part_an_axis(index, len(self.shape)):
            if part is None:
                to_pick.append(None)
                continue
            length = self.shape[len(to_read)]
            if isinstance(part, slice):
                wanted = range(length)[part]
                rising = wanted if wanted.step > 0 else wanted[::-1]
                to_read.append(slice(rising.start, rising.stop, rising.step) if rising else slice(0, 0))
                to_pick.append(slice(None, None, 1 if wanted.step > 0 else -1))
            else:
                if ((part < -length) | (part >= length)).any():
                    raise IndexError(f"{part} is outside the {length} of axis {self.dims[len(to_read)]}")
                distinct, where = np.unique(part % length, return_inverse=True)
                to_read.append(distinct)
                to_pick.append(where.reshape(part.shape) if part.ndim else 0)
        return self._read(to_read)[tuple(to_pick)]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[...], dtype)

    def __len__(self) -> int:
        return self.shape[0]

    def __repr__(self) -> str:
        axes = ", ".join(f"{dim}: {length}" for dim, length in zip(self.dims, self.shape, strict=True))
        return f"LabelledArray({axes})"

    def _having(self, name: str, wanted: Any, among: np.ndarray) -> np.ndarray:
        dim, values = self.swept[name]
        matches = np.isin(values[among], np.array(wanted, object))
        if not matches.any():
            held = ", ".join(
                dict.fromkeys(str(value) for value in values[among.ravel()] if value == value != "")
            )
            raise InputError(
                f"no chosen {dim} has {name} = {wanted!r}; they have {held or 'no such parameter'}"
            )
        return among[matches] if among.ndim else among

    def _read(self, parts: list[slice | np.ndarray]) -> np.ndarray:
        """The block that slices and rising positions span, with every axis kept."""
        if isinstance(self._dataset, h5py.Dataset) and not self._dataset.id.valid:
            raise ValueError("the results file is closed; index its arrays inside the with block")
        values = np.require(_read_block(self._dataset, parts), requirements="W")
        if self._done is not None:
            values[~_read_block(self._done, parts[: self._done.ndim])] = (
                np.nan if self.dtype.kind == "f" else self.dtype.type()
            )
        return values


def position(dim: str, labels: np.ndarray, label: object) -> int:
    """Where `label` stands on an axis."""
    named = labels.dtype == object
    found = np.flatnonzero(labels == label).tolist() if named == isinstance(label, str) else []
    if not found:
        hint = nearest(str(label), labels) if named else f"it has {len(labels)}, {labels[0]} to {labels[-1]}"
        raise InputError(f"the file has no {dim} {str(label) if named else label!r}; {hint}")
    return found[0]


def _read_block(source: Any, parts: list[slice | np.ndarray]) -> np.ndarray:
    parts = [_as_slice(part) for part in parts]
    lists = [axis for axis, part in enumerate(parts) if isinstance(part, np.ndarray)]
    if len(lists) <= 1:
        return source[tuple(parts)]
    axis = lists[0]  # h5py takes one list at a time
    pieces = [[*parts[:axis], slice(at, at + 1), *parts[axis + 1 :]] for at in np.asarray(parts[axis])]
    return np.concatenate([_read_block(source, piece) for piece in pieces], axis)


def _as_slice(part: slice | np.ndarray) -> slice | np.ndarray:
    if isinstance(part, slice):
        return part
    if len(part) == 0:
        return slice(0, 0)
    return slice(int(part[0]), int(part[-1]) + 1) if part[-1] - part[0] == len(part) - 1 else part


def _one_part_an_axis(index: Any, axes: int) -> list[Any]:
    """Spells out masks, the ellipsis and the axes left off the end."""
    parts: list[Any] = []
    for part in index if isinstance(index, tuple) else (index,):
        if part is None or part is Ellipsis or isinstance(part, slice):
            parts.append(part)
        elif (array := np.asarray(part)).dtype == np.bool_:
            parts.extend(array.nonzero())
        elif array.dtype.kind in "iu" or array.size == 0:
            parts.append(array.astype(np.intp))
        else:
            raise IndexError(f"{part!r} is not a position; select by label with sel()")
    dots = [at for at, part in enumerate(parts) if part is Ellipsis] or [len(parts)]
    given = sum(part is not None and part is not Ellipsis for part in parts)
    if given > axes or len(dots) > 1:
        raise IndexError(f"too many indices for {axes} axes")
    parts[dots[0] : dots[0] + 1] = [slice(None)] * (axes - given)
    return parts
