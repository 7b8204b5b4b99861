"""LP and MPS text through HiGHS's reader, with a guard wherever that would drop part of a model."""

import re
import tempfile
from pathlib import Path
from typing import Any

from fwpa.errors import InputError
from fwpa.problem.formats.reading import quoted
from fwpa.problem.formats.source import Source

_SUBSCRIPT = re.compile(r"(?<=[\w\]])\[[^\]\[\s^*]*\]")
_STAND_IN = re.compile(r"\{#(\d+)\}")
_OBJECTIVE_SENSE = re.compile(r"^OBJSENSE?\s+(MAX|MIN)\w*", re.MULTILINE | re.IGNORECASE)
# PuLP states the sense in a comment only.
_SENSE_COMMENT = re.compile(r"^\*\s*SENSE:\s*(MAX|MIN)", re.MULTILINE | re.IGNORECASE)
# Lazy rows bind like the rest. HiGHS would take their heading for one more row.
_LAZY_ROWS = re.compile(r"^LAZYCONS[ \t]*$", re.MULTILINE)
_LP_SOLVE = re.compile(r"^[ \t]*(max|min)\w*[ \t]*:[^;]*;", re.MULTILINE | re.IGNORECASE)
_LOSS = re.compile(r"ignor|undefined|not defined|duplicate|same name", re.IGNORECASE)


def parse(source: Source, format: str) -> tuple[Any, list[str], list[str], bool]:
    """The HighsLp, its variables' and rows' names, and whether it is to be maximised."""
    import highspy

    subscripts: dict[str, int] = {}
    text = _prepare_lp(source.text, subscripts) if format == "lp" else _LAZY_ROWS.sub("", source.text)

    def restored(name: str) -> str:
        return _STAND_IN.sub(lambda found: originals[int(found[1])], name) if subscripts else name

    originals = list(subscripts)
    with tempfile.TemporaryDirectory() as folder:
        model, log = Path(folder, f"model.{format}"), Path(folder, "log")
        model.write_text(text + "\n", encoding="utf-8")
        highs = highspy.Highs()
        for option, value in (
            ("log_to_console", False),
            ("log_file", str(log)),
            ("small_matrix_value", 1e-12),
            ("large_matrix_value", 1e100),
        ):
            highs.setOptionValue(option, value)
        status = highs.readModel(str(model))
        highs.setOptionValue("log_file", "")
        logged = restored(log.read_text(encoding="utf-8", errors="replace").replace(str(model), "the file"))
    _check_log(source, format, logged, failed=status == highspy.HighsStatus.kError)
    if format == "mps" and "fixed format" not in logged:
        _check_columns(source)
    lp = highs.getLp()
    try:
        variables, rows = list(map(restored, lp.col_names_)), list(map(restored, lp.row_names_))
    except UnicodeDecodeError:
        raise InputError(f"{source.where}: the fixed columns of this MPS file cut a name in two") from None
    if highs.getHessianNumNz():
        hessian = highs.getModel().hessian_
        name = variables[next(i for i, v in zip(hessian.index_, hessian.value_, strict=True) if v)]
        raise InputError(f"{source.where} is not linear: its objective is quadratic in {quoted(name)}")
    stated = (_OBJECTIVE_SENSE.search(text) or _SENSE_COMMENT.search(text)) if format == "mps" else None
    maximise = stated[1].upper() == "MAX" if stated else lp.sense_ == highspy.ObjSense.kMaximize
    return lp, variables, rows, maximise


def _prepare_lp(text: str, subscripts: dict[str, int]) -> str:
    """Gurobi's dialect: names such as x[1], which HiGHS takes for quadratic terms, and lazy constraints."""
    text = re.sub(r"(?im)^[ \t]*lazy constraints[ \t]*\d?[ \t]*$", "", text).replace("\xa0", " ")
    return _SUBSCRIPT.sub(lambda found: f"{{#{subscripts.setdefault(found[0], len(subscripts))}}}", text)


def _check_log(source: Source, format: str, logged: str, *, failed: bool) -> None:
    messages = re.findall(r"^(ERROR|WARNING):\s*(.*)(?:\n\s*--> .*?:(\d+):\d+)?", logged, re.MULTILINE)
    only_binary_bounds = not re.search(
        r"(?m)^ +(?!BV|UP .* 1(\.0*)?\s*$|LO .* 0(\.0*)?\s*$)\w\w ", _bounds(source)
    )
    for level, message, line in sorted(messages, key=lambda one: one[0] != "ERROR"):
        harmless = "BOUNDS" in message and "duplicate" in message and only_binary_bounds
        if level == "ERROR" or (_LOSS.search(message) and not harmless):
            where = f"{source.where}, line {line}" if line else source.where
            shown = f" in {quoted(source.text.split(chr(10))[int(line) - 1 :][:1][0])}" if line else ""
            fault = "HiGHS cannot read it" if level == "ERROR" else "HiGHS would lose part of it"
            hint = _hint(source, format)
            raise InputError(f"{where}: {fault} as {format.upper()}: {message.strip()}{shown}{hint}")
    if failed:
        raise InputError(f"{source.where}: HiGHS cannot read it as {format.upper()}")


def _hint(source: Source, format: str) -> str:
    if format == "mps":
        return "" if "ENDATA" in source.text.upper() else "; the file ends without ENDATA"
    is_lp_solve = ";" in source.text and _LP_SOLVE.search(source.text)
    return "; this looks like lp_solve's format, so save it as MPS or CPLEX LP" if is_lp_solve else ""


def _bounds(source: Source) -> str:
    return source.text.partition("\nBOUNDS")[2]


def _check_columns(source: Source) -> None:
    """HiGHS takes a missing coefficient for 0, and passes over a third pair."""
    inside = False
    for line, text in enumerate(source.lines(), 1):
        words = text.partition(" $")[0].split()
        if len(words) == 1 and not text[0].isspace() and text[0] != "*":
            inside = words[0].upper() == "COLUMNS"
        elif inside and words and text[0] != "*" and words[0] != "RHS" and len(words) not in (3, 5):
            raise InputError(
                f"{source.where}, line {line}: expected a variable and one or two pairs of row and "
                f"coefficient, found {quoted(text)}"
            )
