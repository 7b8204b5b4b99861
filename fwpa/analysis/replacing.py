"""Putting a report in place of an earlier one. A report's page lists its files, and no others are touched."""

import contextlib
import os
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

from fwpa.errors import InputError

PAGE = "index.html"
# Users' text in a page is escaped, so it can pass for neither.
_SIGNATURE = re.compile(rb"</h1>\n<p>[^<]* Made by fwpa [^<]*</p>")
_LINK = re.compile(rb'<a href="((?:tables|figures)/[A-Za-z0-9-]+\.(?:csv|md|tex|png|pdf))">')


def report_files(folder: Path) -> set[Path]:
    """The files of the report in `folder`, relative to it; none if fwpa did not write one there."""
    try:
        source = (folder / PAGE).read_bytes()
    except OSError:
        return set()
    if not _SIGNATURE.search(source):
        return set()
    return {Path(PAGE), Path("tables/all.tex"), *(Path(link.decode()) for link in _LINK.findall(source))}


@contextlib.contextmanager
def replacing_report(folder: Path) -> Iterator[Path]:
    """Yields a place to write. The earlier report stays until the new one is complete."""
    old = report_files(folder)
    try:
        with tempfile.TemporaryDirectory(prefix=".unfinished", dir=folder) as name:
            yield (staging := Path(name))
            new = {path.relative_to(staging) for path in staging.rglob("*") if path.is_file()}
            _refuse_others_files(folder, old, new)
            # In this order, whatever a kill leaves behind is listed by the page that is there.
            for stale in old - new:
                (folder / stale).unlink(missing_ok=True)
            for path in [Path(PAGE), *new - {Path(PAGE)}]:
                (folder / path).parent.mkdir(exist_ok=True)
                (staging / path).replace(folder / path)
    except OSError as error:
        raise InputError(f"{folder} was not written: {error.strerror or error}") from error


def _refuse_others_files(folder: Path, old: set[Path], new: set[Path]) -> None:
    others = [folder / path for path in sorted(new - old) if os.path.lexists(folder / path)]
    others += [folder / name for name in ("tables", "figures") if (folder / name).is_symlink()]
    if others:
        raise InputError(f"{others[0]} is no part of the earlier report; move it or choose another folder")
