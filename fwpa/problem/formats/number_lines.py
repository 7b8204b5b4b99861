"""A benchmark file as a stream of numbers that remembers its lines and titles."""

import itertools
import re
from array import array
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fwpa.errors import InputError
from fwpa.problem.formats.limits import check_size
from fwpa.problem.formats.reading import quoted
from fwpa.problem.formats.source import Source

NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?")
_NOT_IN_A_NUMBER = re.compile(r"[^\d\s.eE+-]")
_COMMENT = re.compile(r"#|//|%|!|/\*|\(\*|(?<!\S)--\s|^\s*[*;]\s*[^\d\s;]")
_PUNCTUATION = str.maketrans({",": " ", ";": " ", '"': " ", "−": "-"})
_ALWAYS_EXACT_DIGITS = 15


@dataclass(frozen=True)
class Title:
    """A line of words. `offset` counts the numbers before it."""

    offset: int
    line: int
    text: str


@dataclass(frozen=True)
class NumberLines:
    """`ends[k]` counts the numbers up to the end of the k-th line of numbers, which is line `lines[k]`."""

    where: str
    values: NDArray[np.float64]
    ends: NDArray[np.int64]
    lines: NDArray[np.int64]
    titles: list[Title]

    def place(self, offset: int) -> str:
        return f"{self.where}, line {self.line(offset)}"

    def line(self, offset: int) -> int:
        return int(self.lines[min(int(self.ends.searchsorted(offset, "right")), len(self.lines) - 1)])

    def line_span(self, offset: int) -> tuple[int, int]:
        """The offsets at which the line of this number starts and ends."""
        index = min(int(self.ends.searchsorted(offset, "right")), len(self.ends) - 1)
        return int(self.ends[index - 1]) if index else 0, int(self.ends[index])


def scan(source: Source) -> NumberLines:
    scanner = _Scanner(source.where, _has_decimal_commas(source))
    line = 1
    for passage in source.passages():
        if not scanner.add_plain(passage, line):
            for number, text in enumerate(passage.split("\n"), line):
                scanner.add_line(text, number)
        line += passage.count("\n") + 1
        # Every layout starts with a count, so an absurd one need not wait for the rest of the file.
        if scanner.values and 0 < scanner.values[0] < 1e30:
            check_size(f"{source.where}, line {scanner.lines[0]}", int(scanner.values[0]))
    values, ends, lines = map(np.asarray, (scanner.values, scanner.ends, scanner.lines))
    return NumberLines(source.where, values, ends, lines, scanner.titles)


class _Scanner:
    def __init__(self, where: str, decimal_commas: bool) -> None:
        self.where = where
        self.decimal_commas = decimal_commas
        self.in_block_comment = False
        self.values, self.ends, self.lines = array("d"), array("q"), array("q")
        self.titles: list[Title] = []

    def add_plain(self, passage: str, first_line: int) -> bool:
        """Takes many lines at once, if they hold nothing but short numbers."""
        if self.in_block_comment or not passage.isascii():
            return False
        data = f" {passage}\n".encode()
        if data.translate(None, b"0123456789.eE+- \t\n"):
            return False
        letters = np.frombuffer(data, dtype=np.uint8)
        starts, stops = np.flatnonzero(np.diff(letters > ord(" "))).reshape(-1, 2).T
        if (stops - starts > _ALWAYS_EXACT_DIGITS).any():
            return False
        values = array("d")
        try:
            # In pieces, since a whole file may be one line.
            for begin, end in itertools.pairwise([*starts[:: 2**15].tolist(), len(data)]):
                values.extend(map(float, data[begin:end].split()))
        except ValueError:
            return False
        counts = stops.searchsorted(np.flatnonzero(letters == ord("\n"))).astype(np.int64)
        filled = np.flatnonzero(np.diff(counts, prepend=0)).astype(np.int64)
        self.ends.frombytes((len(self.values) + counts[filled]).tobytes())
        self.lines.frombytes((first_line + filled).tobytes())
        self.values += values
        return True

    def add_line(self, text: str, line: int) -> None:
        data = text
        if self.in_block_comment or _NOT_IN_A_NUMBER.search(text):
            data, self.in_block_comment = _without_comments(text, self.in_block_comment)
            data = re.sub(r"(?<=\d),(?=\d)", ".", data) if self.decimal_commas else data
            data = data.translate(_PUNCTUATION)
            data = "" if _NOT_IN_A_NUMBER.search(data) else data
        words = data.split()
        try:
            self.values.extend(list(map(float, words)))
        except ValueError:
            words = []
        if words:
            self.ends.append(len(self.values))
            self.lines.append(line)
            if max(map(len, words)) > _ALWAYS_EXACT_DIGITS:
                for word in words:
                    check_exact(f"{self.where}, line {line}", word)
        elif text.strip():
            self.titles.append(Title(len(self.values), line, text.strip()))


def check_exact(where: str, word: str) -> None:
    digits = word.lstrip("+-")
    if digits.isdecimal() and (len(digits) > 100 or int(float(digits)) != int(digits)):
        raise InputError(
            f"{where}: {quoted(word)} is above 2^53 and cannot be held exactly; use a larger unit"
        )


def spoiled_line(numbers: NumberLines, *, clearly: bool) -> str | None:
    """The fault of a line that was set aside as a title, but looks like numbers with a typing error."""
    for title in numbers.titles:
        words = re.split(r"[\s,;]+", _without_comments(title.text, False)[0].strip())
        others = [word for word in words if word and not NUMBER.fullmatch(word)]
        good = len(words) - len(others)
        if clearly:
            spoiled = title.offset > 0 and good > 2 * len(others)
        else:
            spoiled = good >= len(others) or (len(words) == 1 and title.offset > 0 and words[0][:1].isdigit())
        if others and spoiled:
            return f"{numbers.where}, line {title.line}: expected a number, found {quoted(others[0])}"
    return None


def _without_comments(text: str, in_block: bool) -> tuple[str, bool]:
    kept = ""
    while True:
        if in_block:
            _, closed, text = text.partition("*/")
            if not closed:
                return kept, True
        comment = _COMMENT.search(text)
        if not comment or comment[0] != "/*":
            return kept + " " + text[: comment.start() if comment else None], False
        kept, text, in_block = kept + " " + text[: comment.start()], text[comment.end() :], True


def _has_decimal_commas(source: Source) -> bool:
    """Where something else separates the numbers, a comma between digits is part of one."""
    if "," not in source.text:
        return False
    spaced, first, decimal = False, None, False
    for line, text in enumerate(source.lines(), 1):
        data = _without_comments(text, False)[0]
        if re.search(r"[^-+\d\s.,;eE]", data):
            continue
        spaced = spaced or bool(re.search(r"\d[\s;]+-?\d", data))
        for word in re.split(r"[\s;]+", data):
            if re.search(r"\d,\d", word):
                first = first or (line, word)
                decimal = decimal or not re.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", word)
    if spaced and first and not decimal:
        raise InputError(
            f"{source.where}, line {first[0]}: the comma in {quoted(first[1])} may mark decimals or "
            "thousands; write numbers with a decimal point and no thousands separators"
        )
    return spaced and decimal
