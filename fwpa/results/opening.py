"""Opens an HDF5 file for reading without a lock, which many cluster file systems do not have."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

import h5py

from fwpa.errors import InputError

_SIGNATURE = b"\x89HDF\r\n\x1a\n"


@contextlib.contextmanager
def open_unlocked(path: Path) -> Iterator[h5py.File]:
    with contextlib.ExitStack() as opened:
        try:
            if not path.is_file():
                raise InputError(f"{path} is not a file" if path.exists() else f"{path} does not exist")
            stream = opened.enter_context(open(path, "rb", buffering=0))
            is_hdf5 = stream.read(len(_SIGNATURE)) == _SIGNATURE
        except OSError as error:
            reason = "permission denied" if isinstance(error, PermissionError) else error.strerror
            raise InputError(f"cannot read {path}: {reason}") from None
        try:
            file = _open_directly(path)
            stream.close()
        except OSError:
            # HDF5_USE_FILE_LOCKING overrides the request for no lock. A Python stream is slower, but has none.
            try:
                file = h5py.File(stream, "r")
            except OSError as error:
                if error.errno:
                    raise InputError(f"cannot read {path}: {os.strerror(error.errno)}") from None
                cause = "it is cut short or damaged" if is_hdf5 else "it is not an HDF5 file"
                raise InputError(f"{path} is not a readable results file: {cause}") from None
        yield opened.enter_context(file)


def _open_directly(path: Path) -> h5py.File:
    access = h5py.h5p.create(h5py.h5p.FILE_ACCESS)
    access.set_file_locking(False, True)
    # HDF5 refuses to open a file twice in a process with different locking, unless the drivers differ. With
    # no flags, "log" is the default driver under another name, so h5py or xarray can have the file open too.
    access.set_fapl_log(os.fsencode(os.devnull), 0, 0)
    # Two openings share their buffers, and the later would see a live file as the earlier one did.
    access.set_sieve_buf_size(0)
    return h5py.File(h5py.h5f.open(os.fsencode(path), h5py.h5f.ACC_RDONLY, access))
