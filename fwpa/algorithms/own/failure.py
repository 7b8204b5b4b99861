"""Words an error by the user's own file and line, not by the library that raised it."""

import sysconfig
import traceback
from pathlib import Path

_FWPA = Path(__file__).resolve().parents[2]
_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib")).resolve()
_LONGEST_MESSAGE = 200


def reason(error: BaseException) -> str:
    """One line, such as `KeyError: 'rate' (climbers.py, line 12)`."""
    # A syntax error's indented source lines come before the message, and an error's notes after it.
    lines = (line for line in traceback.format_exception_only(error) if not line.startswith(" "))
    message = " ".join(" ".join(lines).split())[:_LONGEST_MESSAGE]
    place = _place(error)
    return f"{message} ({Path(place[0]).name}, line {place[1]})" if place else message


def whole_traceback(error: BaseException) -> str:
    """What Python would print, with the errors that led to this one."""
    return "".join(traceback.format_exception(error))


def is_library(path: str) -> bool:
    """Whether a source file belongs to Python, to fwpa or to an installed package."""
    return _is_harness(path) or _is_installed(path)


def _is_installed(path: str) -> bool:
    return bool({"site-packages", "dist-packages"} & set(Path(path).parts))


def _is_harness(path: str) -> bool:
    # Compiled modules, NumPy's too, give the relative path of their Cython source.
    if path.startswith("<frozen ") or path.endswith((".pyx", ".pxd", ".pxi")):
        return True
    file = Path(path).resolve()
    return file.is_relative_to(_FWPA) or (file.is_relative_to(_STANDARD_LIBRARY) and not _is_installed(path))


def _place(error: BaseException) -> tuple[str, int | None] | None:
    places = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
    if isinstance(error, SyntaxError) and error.filename:
        places.append((error.filename, error.lineno))
    foreign = [place for place in places if not _is_harness(place[0])]
    if not foreign:
        return None
    # An algorithm that is installed is the first package that fwpa called.
    package = Path(foreign[0][0]).parent
    own = [place for place in foreign if not _is_installed(place[0])]
    # Generated code, such as a dataclass's __init__, has no file to look at.
    own = [place for place in own if place[0] != "<string>"] or own
    return (own or [place for place in foreign if Path(place[0]).parent == package])[-1]
