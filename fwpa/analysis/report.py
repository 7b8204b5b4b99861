"""Puts a report together: the page, and each table and figure as files."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

import fwpa
from fwpa.analysis import comparison_tables, completeness, measure_tables
from fwpa.analysis.chart import Chart
from fwpa.analysis.comparison_tables import EQUAL_EVALUATIONS, FULL_BUDGET, Basis
from fwpa.analysis.problem_charts import problem_charts
from fwpa.analysis.render.csv_table import csv_table
from fwpa.analysis.render.latex import latex_document, latex_table
from fwpa.analysis.render.markdown import markdown_table
from fwpa.analysis.render.page import Section, page
from fwpa.analysis.study import ProblemStudy, study_problem
from fwpa.analysis.table import Table
from fwpa.destination import file_stem, new_folder
from fwpa.phrases import counted
from fwpa.results.reader import Results

PAGE = "index.html"
DRAWN_BY_DEFAULT = 10
# Drawing is the slow part, so many algorithms mean fewer problems.
_CURVES_BY_DEFAULT = 70

_TABLE_FORMATS: dict[str, Callable[[Table], str]] = {
    "csv": csv_table,
    "md": markdown_table,
    "tex": latex_table,
}


def write_report(results: Results, path: Path, drawn: Sequence[int] | None = None) -> list[str]:
    """Writes into the new or empty folder `path`, with figures for the problems at the positions `drawn`.

    Returns the sentences in which the page says what is missing.
    """
    with new_folder(path) as folder:
        sections, warnings = compose(results, drawn)
        contents = [item for section in sections for item in section.contents]
        _write_tables([item for item in contents if isinstance(item, Table)], folder / "tables")
        _write_figures([item for item in contents if isinstance(item, Chart)], folder / "figures")
        with (folder / PAGE).open("w", encoding="utf-8") as file:
            file.writelines(
                page(f"Report on {results.path.name}", _summary(results), warnings, sections, folder)
            )
    return warnings


def compose(results: Results, drawn: Sequence[int] | None = None) -> tuple[list[Section], list[str]]:
    """The report's sections, and what is missing from it."""
    started = np.flatnonzero(results.done.any(axis=(1, 2))).tolist()
    usual = min(DRAWN_BY_DEFAULT, max(1, _CURVES_BY_DEFAULT // len(results.algorithms)))
    chosen = started[:usual] if drawn is None else drawn
    studies, figures = [], []
    for problem in started:
        study, collectors = study_problem(results, problem, drawn=problem in chosen)
        studies.append(study)
        if collectors:
            stem = file_stem(problem, study.facts.label)
            figures += problem_charts(stem, study, collectors, results.algorithms, results.budget)

    warnings = completeness.missing_runs(results) + completeness.thin_samples(results)
    if drawn is None and len(started) > len(chosen):
        warnings.append(
            f"Figures show the first {len(chosen)} of {len(started):,} problems; --figures chooses others."
        )
    sections = _table_sections(results, studies) if studies else []
    if figures:
        sections.append(Section("Figures", figures))
    sections.append(Section("Campaign", _campaign_tables(results, studies)))
    return sections, warnings


def _table_sections(results: Results, studies: Sequence[ProblemStudy]) -> list[Section]:
    algorithms, budget = results.algorithms, results.budget
    quality = [measure_tables.quality_table(studies, algorithms)]
    behaviour = [measure_tables.offline_table(studies, algorithms)]
    if changing := [study for study in studies if study.changes]:
        quality.append(measure_tables.environment_table(changing, algorithms))
        behaviour.append(measure_tables.recovery_table(changing, algorithms, budget))
    behaviour.append(measure_tables.effort_table(studies, algorithms))
    equal = measure_tables.equal_evaluations_table(studies, algorithms, budget)
    return [
        Section("Quality", quality),
        Section("Tests", _tests(studies, algorithms, FULL_BUDGET), _why_untested(studies, algorithms)),
        Section("Equal evaluations", [equal, *_tests(studies, algorithms, EQUAL_EVALUATIONS)]),
        _ranks_section(studies, algorithms),
        Section("Behaviour", behaviour),
    ]


def _why_untested(studies: Sequence[ProblemStudy], algorithms: Sequence[str]) -> str:
    if len(algorithms) < 2:
        return "There is one algorithm, and so nothing to test."
    if not any(np.isfinite(pair.t_test_p) for study in studies for pair in study.comparisons):
        return "A test needs two algorithms with at least two finished runs each on the same problem."
    return ""


def _tests(studies: Sequence[ProblemStudy], algorithms: Sequence[str], basis: Basis) -> list[Table]:
    if _why_untested(studies, algorithms):
        return []
    makers = [comparison_tables.sign_table, comparison_tables.pair_table]
    if len(studies) > 1:
        makers.append(comparison_tables.tally_table)
    return [make(studies, algorithms, basis) for make in makers]


def _ranks_section(studies: Sequence[ProblemStudy], algorithms: Sequence[str]) -> Section:
    ranks = comparison_tables.ranks_across_problems(studies, algorithms, (FULL_BUDGET, EQUAL_EVALUATIONS))
    why_none = "Friedman's ranks need at least two algorithms, and two problems that have runs of them all."
    return Section("Ranks", ranks, "" if ranks else why_none)


def _campaign_tables(results: Results, studies: Sequence[ProblemStudy]) -> list[Table]:
    settings = [
        [
            entry.label,
            entry.name,
            ", ".join(f"{k}={json.dumps(v, ensure_ascii=False)}" for k, v in entry.parameters.items()),
        ]
        for entry in map(results.algorithm, results.algorithms)
    ]
    tables = [
        completeness.unfinished_table(results),
        measure_tables.reference_table(studies),
        Table("algorithms", "Algorithms", ["Label", "Algorithm", "Parameters"], 3, settings),
        Table("software", "What made the results", ["Part", "Version"], 2, list(results.provenance.items())),
    ]
    return [table for table in tables if table.rows]


def _summary(results: Results) -> str:
    sizes = zip(results.done.shape, ("problem", "algorithm", "run"), strict=True)
    counts = " × ".join(counted(count, noun) for count, noun in sizes)
    seed = results.campaign["seed"]
    budget = f"{results.budget.amount:,.15g} {results.budget.unit}"
    return f"{counts}, with {budget} for each environment and seed {seed}. Made by fwpa {fwpa.__version__}."


def _write_tables(tables: Sequence[Table], folder: Path) -> None:
    folder.mkdir()
    for table in tables:
        for suffix, render in _TABLE_FORMATS.items():
            (folder / f"{table.name}.{suffix}").write_text(render(table), encoding="utf-8", newline="")
    (folder / "all.tex").write_text(latex_document(table.name for table in tables), encoding="utf-8")


def _write_figures(charts: Sequence[Chart], folder: Path) -> None:
    for chart in charts:
        from fwpa.analysis.render.figures import save_figure

        folder.mkdir(exist_ok=True)
        save_figure(chart, folder)
