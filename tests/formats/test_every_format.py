import bz2
import gzip
import lzma
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fwpa
from fwpa import InputError
from fwpa.problem.formats import limits
from fwpa.problem.generator import generate
from tests.formats import writers
from tests.formats.writers import SAMPLE, SELF_DESCRIBING, SINGLE, any_knapsacks, layout_text, numbers

FILES = {
    **{name: (write(SAMPLE), SAMPLE, {}) for name, write in SELF_DESCRIBING.items()},
    **{name: (layout_text(name, SAMPLE), SAMPLE, {}) for name in ("orlib counted", "sac94", "item-lines")},
    "pisinger": (layout_text("pisinger solution", SINGLE), SINGLE, {}),
    "collection": (writers.collection_text(SINGLE), SINGLE, {}),
    "csv": (writers.table_text(SAMPLE), SAMPLE, writers.table_options(SAMPLE)),
}
SAVINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "spaces": lambda text: text.replace("\n", " \n\n").encode(),
    "gzip": lambda text: gzip.compress(text.encode("utf-16")),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.rstrip().encode(), preset=0),
}
TYPOS = [
    b"",
    b" ",
    b"\n",
    b"-",
    b",",
    b";",
    b'"',
    b".",
    b"0",
    b"e999",
    b"9" * 25,
    b"x",
    b"[",
    b"|",
    b"\xe9",
    b"\0",
]


@pytest.mark.parametrize("saving", SAVINGS)
def test_how_a_file_is_saved_makes_no_difference(reading, saving):
    for text, problem, options in FILES.values():
        assert numbers(reading(SAVINGS[saving](text), "no-suffix", **options).knapsack) == numbers(problem)


@pytest.mark.parametrize("format", SELF_DESCRIBING)
@given(problem=any_knapsacks())
def test_round_trip(reading, format, problem):
    assert numbers(reading(SELF_DESCRIBING[format](problem), f"a.{format}").knapsack) == numbers(problem)


@pytest.mark.parametrize("kind", FILES)
@settings(max_examples=80)
@given(edits=st.lists(st.tuples(st.floats(0, 1), st.integers(0, 6), st.sampled_from(TYPOS)), max_size=3))
def test_a_mutated_file_gives_a_problem_or_an_error_that_names_it(reading, kind, edits):
    text, problem, options = FILES[kind]
    content = text.encode()
    for share, length, typo in edits:
        at = int(share * len(content))
        content = content[:at] + typo + content[at + length :]
    try:
        found = reading(content, "mutated", **options).knapsack
    except InputError as error:
        assert "mutated" in str(error) and "\n" not in str(error)
    else:
        assert found.items <= problem.items + len(edits)


@pytest.mark.parametrize(("n", "m"), [(150_000, 1), (20, 1500)])
def test_large_problems_are_within_the_limits(reading, n, m):
    problem = generate(n, m)
    assert reading(layout_text("orlib", problem, wrap=100)).knapsack.fingerprint == problem.fingerprint


def test_a_file_that_unpacks_past_the_limit_is_refused_in_little_memory(saved):
    megabyte = gzip.compress(b"0 " * 2**19)
    path = saved(megabyte * (limits.MOST_UNPACKED_BYTES // 2**20 + 1), "large.gz")
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="unpacks to more than the limit of 256 MiB"):
            fwpa.read(path)
        assert tracemalloc.get_traced_memory()[1] < 16 * 2**20
    finally:
        tracemalloc.stop()


def test_a_plain_file_past_the_limit(tmp_path):
    with (tmp_path / "large.txt").open("wb") as file:
        file.truncate(limits.MOST_FILE_BYTES + 1)
    with pytest.raises(InputError, match="above the limit of 1024 MiB"):
        fwpa.read(tmp_path / "large.txt")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (gzip.compress(b"1 1 0\n1\n1\n1\n", mtime=0)[:-6], "damaged or cut short"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(32)) * 9, "neither text nor"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "save it as .xlsx"),
    ],
)
def test_files_that_are_not_text(reading, content, message):
    with pytest.raises(InputError, match=message):
        reading(content)
