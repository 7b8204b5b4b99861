"""The errors that users meet, and the checks that word bad input."""

import contextlib
import difflib
import math
from collections.abc import Collection, Iterable, Iterator
from numbers import Integral, Real


class InputError(ValueError):
    """Input that cannot be used. Commands print the message and exit with status 2."""


class NoSelection(Exception):
    """No selection that keeps every rule was found. Commands exit with status 3.

    `proven` says that none exists, and `conflict` names rules that cannot all be kept, where that is known.
    Where `max_changes` is in the way, `changes_needed` is the fewest with which a selection was found.
    """

    def __init__(
        self,
        message: str,
        proven: bool = False,
        conflict: Iterable[str] = (),
        changes_needed: int | None = None,
    ) -> None:
        super().__init__(message)
        self.proven, self.conflict, self.changes_needed = proven, tuple(conflict), changes_needed


@contextlib.contextmanager
def within(place: str) -> Iterator[None]:
    """Puts `place` in front of the message of an `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def nearest(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown `word`: the nearest choice, or else all of them."""
    by_folded = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    if close:
        return f"did you mean {by_folded[close[0]]!r}?"
    return "expected one of " + ", ".join(by_folded.values()) if by_folded else "none is expected"


def check_keys(given: Iterable[str], allowed: Collection[str], where: str) -> None:
    for key in given:
        if key not in allowed:
            raise InputError(f"{where}: unknown key {key!r}; {nearest(key, allowed)}")


def check_choice(what: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"unknown {what} {value!r}; {nearest(str(value), choices)}")
    return value


def check_integer(what: str, value: object, low: int, high: int = 2**62) -> int:
    """`value` as an int. Whole floats pass, so that a budget can be written 1e6."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{what} must be a whole number, not {value!r}")
    if int(value) < low:
        raise InputError(f"{what} must be at least {low}, not {value}")
    if int(value) > high:
        raise InputError(f"{what} must be at most {high}, not {value}")
    return int(value)


def check_real(
    what: str, value: object, low: float = 0.0, high: float = math.inf, *, above: bool = False
) -> float:
    """`value` as a finite float from `low` (or strictly `above` it) to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{what} must be a finite number, not {value!r}")
    number = float(value)
    if number < low or (above and number == low):
        raise InputError(f"{what} must be {'above' if above else 'at least'} {low:g}, not {value}")
    if number > high:
        raise InputError(f"{what} must be at most {high:g}, not {value}")
    return number
