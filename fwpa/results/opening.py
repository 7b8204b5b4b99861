"""Opens an HDF5 file for reading without a lock, which many cluster file systems do not have."""

import io
import os
from pathlib import Path

import h5py

from fwpa.errors import InputError

_SIGNATURE = b"\x89HDF\r\n\x1a\n"


class _Stream(io.FileIO):
    """Closes when HDF5 lets go of it."""

    def __del__(self) -> None:
        self.close()


def open_unlocked(path: Path) -> h5py.File:
    try:
        if not path.is_file():
            raise InputError(f"{path} is not a file" if path.exists() else f"{path} does not exist")
        try:
            return _open_directly(path)
        except OSError:
            return _open_as_stream(path)
    except PermissionError:
        raise InputError(f"cannot read {path}: permission denied") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _open_as_stream(path: Path) -> h5py.File:
    """HDF5_USE_FILE_LOCKING overrides a request for no lock. A Python stream is slower, but never has one."""
    stream = _Stream(path)
    is_hdf5 = stream.read(len(_SIGNATURE)) == _SIGNATURE
    try:
        return h5py.File(stream, "r")
    except OSError as error:
        if error.errno:
            raise
        cause = "it is cut short or damaged" if is_hdf5 else "it is not an HDF5 file"
        raise InputError(f"{path} is not a readable results file: {cause}") from None


def _open_directly(path: Path) -> h5py.File:
    access = h5py.h5p.create(h5py.h5p.FILE_ACCESS)
    access.set_file_locking(False, True)
    # HDF5 refuses to open a file twice in a process with different locking, unless the drivers differ. With
    # no flags, "log" is the default driver under another name, so h5py or xarray can have the file open too.
    access.set_fapl_log(os.fsencode(os.devnull), 0, 0)
    # Two openings share their buffers, and the later would see a live file as the earlier one did.
    access.set_sieve_buf_size(0)
    return h5py.File(h5py.h5f.open(os.fsencode(path), h5py.h5f.ACC_RDONLY, access))
