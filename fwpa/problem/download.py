"""Downloads an OR-Library file and checks its numbers."""

import http.client
import time
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Callable, Sequence

from fwpa.errors import InputError
from fwpa.problem.formats.detect import read_entries
from fwpa.problem.formats.source import Source

OR_LIBRARY = "https://people.brunel.ac.uk/~mastjjb/jeb/orlib/files/"
SILENCE_SECONDS = 20.0
ATTEMPT_SECONDS = 300.0
RETRY_PAUSES = (1.0, 3.0)
# The largest file has 2 MB.
_MOST_BYTES = 2**25

Progress = Callable[[int, int | None], None]


class DownloadError(Exception):
    """One file could not be had."""


class Unreachable(DownloadError):
    """The server does not answer, so its other files need not be tried."""


def check_mirror(url: str) -> str:
    """The URL of a folder, ending in a slash."""
    try:
        parts = urllib.parse.urlsplit(url)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and not parts.query
    except ValueError:
        usable = False
    if not usable:
        raise InputError(f"a mirror is the http:// or https:// address of a folder, not {url!r}")
    return parts._replace(path=urllib.parse.quote(parts.path.rstrip("/") + "/", "/%~"), fragment="").geturl()


def mismatch(name: str, data: bytes, fingerprints: Sequence[str]) -> str | None:
    """Why `data` is not the published file; None if it is. Spacing and the headers' optima may differ."""
    try:
        found = [entry.load().knapsack.fingerprint for entry in read_entries(Source(name, data))]
    except InputError as error:
        return str(error)
    if len(found) != len(fingerprints):
        return f"it holds {len(found)} instances, not {len(fingerprints)}"
    wrong = [index for index, fingerprint in enumerate(found) if fingerprint != fingerprints[index]]
    return f"the numbers of instance {wrong[0]} differ from the known ones" if wrong else None


def download(
    url: str, fingerprints: Sequence[str], progress: Progress, on_retry: Callable[[str], None]
) -> bytes:
    """The checked content at `url`. Failures that may pass are tried again."""
    for pause in (*RETRY_PAUSES, None):
        failure: DownloadError
        try:
            data, sized = _get(url, progress)
            if not (fault := mismatch(url.rpartition("/")[2], data, fingerprints)):
                return data
            failure = DownloadError(f"{url} is not the published file: {fault}")
            if sized:  # otherwise the transfer may have been cut unnoticed
                raise failure
        except urllib.error.HTTPError as error:
            error.close()
            failure = DownloadError(f"{url}: the server answered {error.code} {error.reason}")
            if error.code < 500 and error.code not in (408, 429):
                raise failure from None
        except http.client.IncompleteRead:
            failure = DownloadError(f"{url}: the transfer was cut short")
        except (OSError, http.client.HTTPException, ValueError) as error:
            failure = Unreachable(f"{url}: {getattr(error, 'reason', error)}")
        if pause is not None:
            on_retry(f"{failure}; trying again in {pause:g} s")
            time.sleep(pause)
    raise failure


def _get(url: str, progress: Progress) -> tuple[bytes, bool]:
    """The content, and whether the server said how long it is."""
    deadline = time.monotonic() + ATTEMPT_SECONDS
    data = bytearray()
    request = urllib.request.Request(url, headers={"User-Agent": "fwpa"})
    with urllib.request.urlopen(request, timeout=SILENCE_SECONDS) as response:
        total = response.length
        while chunk := response.read1(2**16):
            data += chunk
            if max(len(data), total or 0) > _MOST_BYTES:
                raise DownloadError(
                    f"{url} is above {_MOST_BYTES >> 20} MiB, so it is not the published file"
                )
            if time.monotonic() > deadline:
                raise TimeoutError(f"timed out after {ATTEMPT_SECONDS:g} s")
            progress(len(data), total)
    if total is not None and len(data) < total:
        raise http.client.IncompleteRead(bytes(data))
    return bytes(data), total is not None
