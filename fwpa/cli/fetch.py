"""`fwpa fetch`: the OR-Library files, checked, into the folder where names are looked up."""

import argparse
import os
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from fwpa.destination import new_file
from fwpa.errors import InputError
from fwpa.problem import best_known, download
from fwpa.problem.formats.source import Source
from fwpa.problem.instances import data_folder


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="fwpa fetch",
        description="Download OR-Library's eleven knapsack files, and check their numbers.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "--data-dir", metavar="DIR", help="where to put them (default: FWPA_DATA, else the cache)"
    )
    parser.add_argument(
        "--mirror",
        metavar="URL",
        default=download.OR_LIBRARY,
        help="a folder that has them (default: %(default)s)",
    )
    options = parser.parse_args(argv)
    mirror, folder = download.check_mirror(options.mirror), data_folder(options.data_dir)

    files = best_known.orlib_fingerprints()
    ready = 0
    for number, (name, fingerprints) in enumerate(files.items(), 1):
        label = f"[{number}/{len(files)}] {name}"
        try:
            outcome = _obtain(mirror + name, folder / name, fingerprints, label)
        except download.DownloadError as error:
            _say(f"{label}: {error}")
            if isinstance(error, download.Unreachable):
                break
        else:
            _say(f"{label}: {outcome}")
            ready += 1
    if ready < len(files):
        _say(f"fwpa: only {ready} of {len(files)} files are ready in {folder}; try again, or name a --mirror")
        return 1
    print(folder)
    return 0


def _obtain(url: str, path: Path, fingerprints: list[str], label: str) -> str:
    if os.path.lexists(path):
        try:
            fault = download.mismatch(path.name, Source.load(path).data, fingerprints)
        except InputError as error:
            fault = str(error)
        if fault:
            raise download.DownloadError(
                f"{path} exists, but is not the published file ({fault}); move it away"
            )
        return "already here, checked"
    # Opened first, so that a folder that cannot be written is refused before any download.
    with new_file(path) as file:
        data = download.download(
            url, fingerprints, partial(_show, label), lambda why: _say(f"{label}: {why}")
        )
        file.buffer.write(data)
    return f"{len(data) / 1000:,.0f} kB, checked"


def _show(label: str, received: int, total: int | None) -> None:
    if sys.stderr.isatty():
        share = f" ({received / total:.0%})" if total else ""
        print(f"\r\x1b[K{label}: {received / 1000:,.0f} kB{share}", end="", file=sys.stderr, flush=True)


def _say(line: str) -> None:
    print("\r\x1b[K" * sys.stderr.isatty() + line, file=sys.stderr, flush=True)
