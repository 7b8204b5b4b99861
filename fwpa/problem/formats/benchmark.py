"""Files of bare numbers. Their layout is told from the count of numbers, then from the line breaks."""

import contextlib
import re
from functools import partial

import numpy as np

from fwpa.errors import InputError
from fwpa.problem.formats import layouts, rule_layouts
from fwpa.problem.formats.layouts import LAYOUTS, Agreement, Fit, Misfit, Placement
from fwpa.problem.formats.limits import check_size
from fwpa.problem.formats.number_lines import NumberLines, scan, spoiled_line
from fwpa.problem.formats.options import HOW_TO_NAME_COLUMNS
from fwpa.problem.formats.reading import Entry, Reading, build, quoted
from fwpa.problem.formats.source import Source

FORMATS = (*dict.fromkeys(layout.format for layout in LAYOUTS), *rule_layouts.FORMATS)
_ORLIB = LAYOUTS[0]
# In real instances nearly every item fits on its own.
_USUAL_LIGHT_SHARE = 0.9
_PROBLEM_TITLE = re.compile(r"problem\s+(\S+?)(?:\.dat)?", re.IGNORECASE)
_WEIGHT = r"(?:weights?|w|poids|pesos?|gewichte?)"
_PROFIT = r"(?:profits?|values?|prices?|benefits?|p|v|valeurs?|valor(?:es)?|werte?)"
# Units, subscripts and the word item, as in "item weight (kg), item value" or "w_i v_i".
_BESIDE_A_HEADING = re.compile(r"\([^()]*\)|\b(?:items?|kg|i|j)\b|(?<=\b[wpv])[ij]\b")
_LEGEND_CHARACTERS = 2000


def read(source: Source, format: str | None) -> list[Entry]:
    numbers = scan(source)
    if not len(numbers.values):
        cause = spoiled_line(numbers, clearly=False) or f"{source.where} holds no line of numbers"
        raise InputError(f"{cause}; if it is a table of items, {HOW_TO_NAME_COLUMNS}")
    if fault := spoiled_line(numbers, clearly=True):
        raise InputError(fault)
    names = {t.offset: named[1] for t in numbers.titles if (named := _PROBLEM_TITLE.fullmatch(t.text))}
    start = _first_instance(numbers, names)
    fits = []
    for layout in LAYOUTS:
        for with_count in (False, True) if format in (None, layout.format) else ():
            with contextlib.suppress(Misfit):
                fits.append(layouts.fit(numbers, layout, start, with_count=with_count))
    faults: list[str] = []
    if format in (None, *rule_layouts.FORMATS) and not any(fit.agreement for fit in fits):
        entries, faults = rule_layouts.read(numbers, format)
        if entries:
            return entries
    if not fits:
        fault = spoiled_line(numbers, clearly=False)
        raise InputError(fault or "; ".join([_why_nothing_fits(numbers, start, format), *faults]))
    if format:
        chosen = max(fits, key=lambda fit: fit.agreement)
    else:
        chosen = _choose(numbers, fits)
        _check_titles(numbers, chosen)
        _check_legend(source, chosen)
    notes = () if chosen.agreement else ("the line breaks do not follow this layout; only the count fits",)
    # A bare number would be mistaken for an index.
    labels = {offset: name for offset, name in names.items() if not name.isdecimal()}
    return [Entry(partial(_load, chosen, one, notes), labels.get(one.start)) for one in chosen.placements]


def _first_instance(numbers: NumberLines, names: dict[int, str]) -> int:
    """Skips the worked example in the prose of mknap2.txt."""
    first = min((offset for offset in names if offset < len(numbers.values)), default=0)
    has_example = any("example" in title.text.lower() for title in numbers.titles if title.offset == 0)
    return first if has_example else 0


def _choose(numbers: NumberLines, fits: list[Fit]) -> Fit:
    best = max(fit.agreement for fit in fits)
    leaders = [fit for fit in fits if fit.agreement == best]
    if best == Agreement.EXACT and not leaders[0].layout.published:
        # Another layout, wrapped, can have these very lines.
        share = leaders[0].light_share
        leaders += [fit for fit in fits if fit.agreement == Agreement.WRAPPED and fit.light_share >= share]
    favourite = leaders[0]
    rivals = [fit for fit in leaders[1:] if not (fit.layout.is_two_lists or fit.same_problems(favourite))]
    if _is_certain(favourite, rivals):
        return favourite
    if not rivals and (fault := spoiled_line(numbers, clearly=False)):
        raise InputError(fault)
    if favourite.layout.is_two_lists:
        raise InputError(
            f"{numbers.where}: nothing tells which of its two lists is the profits; "
            "put them before the weights, and say so with --format pisinger"
        )
    by_format: dict[str, Fit] = {}
    for fit in (favourite, *rivals):
        by_format.setdefault(fit.layout.format, fit)
    candidates = " or ".join(f"{format} ({fit.layout})" for format, fit in by_format.items())
    if all(fit.is_contradicted for fit in leaders):
        raise InputError(
            f"{numbers.where}: its lines follow no known layout, though its count of numbers fits "
            f"{candidates}; put the numbers in one of these orders, or insist with --format"
        )
    doubt = (
        "the layout is ambiguous: its numbers fit"
        if rivals
        else "the layout is in doubt: its count of numbers fits"
    )
    reason = "" if rivals else ", but its lines or its capacities look wrong for that"
    raise InputError(f"{numbers.where}: {doubt} {candidates}{reason}; say which with --format")


def _is_certain(favourite: Fit, rivals: list[Fit]) -> bool:
    layout, agreement = favourite.layout, favourite.agreement
    usual = favourite.light_share >= _USUAL_LIGHT_SHARE
    if layout.is_two_lists or favourite.is_contradicted:
        return False
    if layout.format == "pisinger" and agreement < Agreement.EXACT:
        return False  # any two numbers pass for an item
    if not layout.published:
        return not rivals and usual and agreement >= Agreement.WRAPPED_BY_BLOCK
    if not rivals:
        return usual or agreement >= Agreement.WRAPPED
    if layout == _ORLIB:
        likeliest = max((fit.light_share for fit in rivals if fit.layout.published), default=0)
        # Under one constraint, any large number passes for the capacity, so a tie is no comfort.
        several = len(favourite.placements[0].arrays()[2]) > 1
        ahead = favourite.light_share > likeliest or (several and favourite.light_share == likeliest)
        return agreement == Agreement.EXACT or (usual and ahead)
    return usual and all(fit.light_share < favourite.light_share for fit in rivals)


def _check_titles(numbers: NumberLines, chosen: Fit) -> None:
    """Every layout has profits before weights. Titles that say otherwise must not be read past."""
    first = chosen.placements[0]
    titles = [title for title in numbers.titles if first.start < title.offset < first.end]
    words = " ".join(re.findall(r"[^\W\d_]+", " ".join(title.text for title in titles).lower()))
    if re.fullmatch(
        rf"(?:(?:id|items?|index|capacity|capacities) )*{_WEIGHT} {_PROFIT}(?: capacit\w+)?", words
    ):
        raise _weights_first(f"{numbers.where}, line {titles[0].line}", titles[0].text, chosen)
    above = [title for title in numbers.titles if title.offset == 0]
    if above and re.fullmatch(rf"(?:{_WEIGHT}\W+{_PROFIT}|{_PROFIT}\W+{_WEIGHT})", above[-1].text.lower()):
        raise InputError(
            f"{numbers.where}, line {above[-1].line}: {quoted(above[-1].text)} heads a table of items; "
            "give its columns with --profit and --capacity, or name a layout with --format"
        )


def _check_legend(source: Source, chosen: Fit) -> None:
    """A title or a comment near the top may give the order of the numbers on an item's line."""
    if layouts.PROFITS in chosen.layout.body:
        return
    lines = source.text[:_LEGEND_CHARACTERS].split("\n")
    plain = [_BESIDE_A_HEADING.sub(" ", text.lower().replace("_", " ")) for text in lines]
    if any(re.search(rf"\b{_PROFIT}[\W\d]+{_WEIGHT}\b", text) for text in plain):
        return
    for line, (text, words) in enumerate(zip(lines, plain, strict=True), 1):
        if re.search(rf"\b{_WEIGHT}[^\w=:]+{_PROFIT}\b(?!\W*(?:ratio|correl|range))", words):
            raise _weights_first(f"{source.where}, line {line}", text, chosen)


def _weights_first(where: str, text: str, chosen: Fit) -> InputError:
    return InputError(
        f"{where}: {quoted(text)} puts weights before profits, but {chosen.layout.format} has profits first; "
        "swap them, or insist with --format"
    )


def _why_nothing_fits(numbers: NumberLines, start: int, format: str | None) -> str:
    """The misfit of each layout that the first lines suggest."""
    first = numbers.line_span(start)[1] - start
    second = numbers.line_span(start + first)[1] - start - first
    with_count = first == 1 and second == 3 and numbers.values[start + 1] > 1 and format != "pisinger"
    width = second if with_count else first
    if width == 3 and format != "pisinger":
        layouts.check_header(numbers, start + with_count)
    by_header = {1: ["pisinger"], 2: ["sac94", "pisinger"]}
    reasons = []
    for name in [format] if format else by_header.get(width, ["orlib"]):
        family = [layout for layout in LAYOUTS if layout.format == name]
        alike = [layout for layout in family if len(layout.header) == (2 if width == second == 1 else width)]
        try:
            layouts.fit(numbers, (alike or family)[0], start, with_count=with_count)
        except Misfit as misfit:
            reasons.append(f"as {name}, line {numbers.line(misfit.offset)}: {misfit}")
    if not format and first > 1 and len(numbers.ends) > 2 and (np.diff(numbers.ends) == first).all():
        reasons.append(f"if it is a table of items, give it a header and {HOW_TO_NAME_COLUMNS}")
    return f"{numbers.where} fits no known layout: {'; '.join(reasons)}"


def _load(fit: Fit, placement: Placement, notes: tuple[str, ...]) -> Reading:
    numbers = placement.numbers
    profits, weights, capacities = placement.arrays()
    where = numbers.place(placement.start)
    check_size(where, len(profits), len(capacities))
    if (weights < 0).any() or (capacities < 0).any():
        raise InputError(
            f"{numbers.place(_first_negative(placement))}: expected a weight or capacity of at least 0, "
            f"found a negative one (read as {fit.layout.format})"
        )
    return Reading(build(where, profits, weights, capacities), fit.layout.format, str(fit.layout), notes)


def _first_negative(placement: Placement) -> int:
    profit_columns = {layouts.ITEMS: 1, layouts.NUMBERED_ITEMS: 2}
    for name, (offset, _, _) in placement.blocks.items():
        negative = placement.block(name) < 0
        negative[:, : profit_columns.get(name, 0)] = False
        if name not in (layouts.PROFITS, layouts.OPTIMUM) and negative.any():
            return offset + int(np.argmax(negative))
    return placement.start
