"""Outputs that appear whole or not at all, and never on top of something else."""

import contextlib
import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from fwpa.errors import InputError


@contextlib.contextmanager
def new_folder(path: Path) -> Iterator[Path]:
    """Yields a place to write; its contents move to `path`, which must be new or empty, on success."""
    with _naming(path):
        existed = os.path.lexists(path)
        if existed and not path.is_dir():
            raise InputError(f"{path} exists and is not a folder; choose another name")
        if existed and (entry := next(path.iterdir(), None)):
            raise InputError(f"{path} is not empty (it holds {entry.name}); remove it or choose another name")
        # Inside rather than beside, since `path` may be a link, a mount point or the working directory.
        staging = path / ".unfinished"
        staging.mkdir(parents=True)
        try:
            yield staging
            for entry in list(staging.iterdir()):
                entry.rename(path / entry.name)
        except BaseException:
            shutil.rmtree(staging, ignore_errors=True)
            if not existed:
                with contextlib.suppress(OSError):
                    path.rmdir()
            raise
        staging.rmdir()


@contextlib.contextmanager
def new_file(path: Path) -> Iterator[TextIO]:
    """Yields a text file that takes the name `path`, which must be free, on success."""
    with _naming(path):
        _refuse_existing(path)
        path.parent.mkdir(parents=True, exist_ok=True)
        staging = path.with_name(f"{path.name}.{os.getpid()}.unfinished")
        file = staging.open("x", encoding="utf-8", newline="")
        try:
            with file:
                yield file
            _refuse_existing(path)
            staging.rename(path)
        finally:
            staging.unlink(missing_ok=True)


def file_stem(number: int, label: str) -> str:
    """A name that is safe in any file system, URL and LaTeX source. `number` keeps it unique."""
    return f"{number}-{re.sub('[^A-Za-z0-9]+', '-', label)[:60].strip('-')}".rstrip("-")


def _refuse_existing(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(f"{path} exists; remove it or choose another name")


@contextlib.contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path} was not written: {error.strerror or error}") from error
