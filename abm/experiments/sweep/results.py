"""A sweep's results in words, for the terminal and the report."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from abm.core.summaries import aligned
from abm.core.wording import counted
from abm.experiments.folder import CONTRASTS, RUNS, SUMMARY, YEARS
from abm.experiments.loading import ExperimentSetup
from abm.experiments.measures import CHANCES
from abm.experiments.study import ReportFigure, StudyResults
from abm.experiments.sweep.basis import basis_section
from abm.experiments.sweep.charts import draw_sweep
from abm.experiments.sweep.contrasts import Contrasts
from abm.experiments.sweep.decision import comparisons, decision_table, verdicts
from abm.experiments.sweep.tables import SweepRuns
from abm.experiments.sweep.wording import chance_in_words
from abm.viz.reports import page

_MOST_ROWS_PRINTED, _MOST_ROWS_REPORTED, _MOST_ERRORS = 30, 300, 10


def sweep_results(
    setup: ExperimentSetup,
    runs: SweepRuns,
    means: pd.DataFrame,
    contrasts: Contrasts | None,
    headline: Sequence[str],
    reused: int,
    folder: Path,
) -> StudyResults:
    """Return a sweep's results. `headline` names the measures to show."""
    count, replicated = len(runs.design.points) * len(setup.seeds), len(setup.seeds) > 1
    columns, *rows = _in_words(runs, means.head(_MOST_ROWS_REPORTED), headline)
    text = (
        counted(count, "run")
        + (f", {reused:,} of them finished earlier" if reused else "")
        + (f", {runs.failed:,} failed" if runs.failed else "")
        + (". Means with 95% intervals:\n" if replicated else ":\n")
        + aligned([columns, *rows[:_MOST_ROWS_PRINTED]])
    )
    if len(means) > _MOST_ROWS_PRINTED:
        text += f"\n  and {len(means) - _MOST_ROWS_PRINTED:,} more, in {SUMMARY}"
    caption = "Means over the replicates, with 95% intervals. " if replicated else ""
    caption += f"{SUMMARY} has every measure for all {len(means):,} rows, and {RUNS} every run."
    draw = partial(draw_sweep, setup.experiment, runs, contrasts, headline[0], folder / YEARS)
    counts = {"runs": count, "failed": runs.failed, "reused": reused}
    results = StudyResults(
        text,
        counts | {"out": None, "summary": means.to_dict("records")},
        {"runs": runs.table, "means": means},
        [
            page.Section("What was run", [page.table(_facts(setup, runs).items())]),
            ReportFigure("figure", "Responses", draw, tall=True),
            page.Section("Results", [page.paragraph(caption), page.table(rows, columns)]),
            page.Section("Failed runs", _failures(runs)),
        ],
    )
    return _with_answer(results, setup, runs, contrasts) if contrasts else results


def _with_answer(
    results: StudyResults, setup: ExperimentSetup, runs: SweepRuns, contrasts: Contrasts
) -> StudyResults:
    """Return the results with their contrasts. Those of the plot then open with the answer."""
    results = replace(results, tables=results.tables | {"contrasts": contrasts.table})
    pointer = f"{CONTRASTS} compares every measure with the control's, paired by replicate."
    if "final_cover" not in runs.measures:
        return replace(results, text=f"{results.text}\n{pointer}", lead=pointer)
    target = setup.experiment.target_cover
    every = comparisons(runs, results.tables["means"], contrasts)
    answer, plans = verdicts(every, target), decision_table(every, target)
    if shortfall := setup.scenario.description.partition("Warning: ")[2]:  # a calibration's
        answer.append(f"The fit behind this answer carries a warning: {shortfall}")
    end = f"year {setup.scenario.years:,}" if setup.scenario.years else "the last year"
    if any("years" in point.overrides for point in runs.design.points):
        end = "the last year"
    shown = plans._replace(rows=plans.rows[:_MOST_ROWS_PRINTED])
    table, more = page.table(shown.rows, plans.columns), len(plans.rows) - len(shown.rows)
    rest = page.table(plans.rows[_MOST_ROWS_PRINTED:_MOST_ROWS_REPORTED], plans.columns)
    key = (
        f"Means of {counted(len(setup.seeds), 'replicate')}. A point is 1% of the plot. Cover, and "
        f"gains over the control, are in {end}. Brackets hold 95% intervals, which leave out the "
        f"model's own error. {pointer}"
    )
    parts = [*map(page.paragraph, answer), table, *[page.folded("More rows", rest)] * bool(more)]
    opening = [
        page.Section("The answer", [*parts, page.paragraph(key)]),
        basis_section(setup, runs.design),
    ]
    sections = [part for part in results.report if isinstance(part, page.Section)]
    lines = [*answer, "", str(shown), *[f"  and {more:,} more, in {CONTRASTS}"] * bool(more)]
    return replace(
        results,
        text="\n".join([*lines, "", results.text]),
        summary=results.summary | {"answer": " ".join(answer)},
        report=[*opening, *results.figures, *sections],
    )


def _in_words(runs: SweepRuns, means: pd.DataFrame, measures: Sequence[str]) -> list[list[str]]:
    """Return a row of headings, then a row of text for each row of `means`."""
    keys = runs.design.keys
    if not keys or runs.labels["species"].nunique() > 1:
        keys.append("species")
    chances = [name for name in CHANCES.values() if name in means]
    optional = "final_cover", "mean_soil_stored", "mean_soil_flux", "target_year"
    measures = [*measures, *(name for name in optional if name in means)]
    headings = [key.rpartition(".")[2] for key in keys] + measures + chances
    rows = [headings if len(set(headings)) == len(headings) else keys + measures + chances]
    for row in means.to_dict("records"):
        cells = [_label(row[key]) for key in keys]
        cells += [_mean(row[key], row[f"{key}_low"], row[f"{key}_high"]) for key in measures]
        rows.append(cells + [chance_in_words(row, key) for key in chances])
    return rows


def _facts(setup: ExperimentSetup, runs: SweepRuns) -> dict[str, str]:
    experiment, seeds = setup.experiment, setup.seeds
    first_and_last = " to ".join(map(str, sorted({seeds[0], seeds[-1]})))
    facts = {
        "Scenario": experiment.scenario,
        "Model": experiment.model,
        "Runs": f"{counted(len(runs.design.points), 'setting')} × "
        f"{counted(len(seeds), 'replicate')}",
        "Seeds": f"{first_and_last}, the same for every setting",
    }
    if runs.yearly_columns:
        facts["Yearly means"] = f"From year {experiment.burn_in + 1:,} on"
    if experiment.target_cover:
        facts["Target"] = (
            f"Cover of {100 * experiment.target_cover:g}% in any year, by each species alone. "
            "target_year is the mean first year among the runs that reach it."
        )
    return facts


def _failures(runs: SweepRuns) -> list[page.Html]:
    if not runs.failed:
        return []
    counts = runs.errors.value_counts().head(_MOST_ERRORS)
    rows = [(f"{count:,}", str(error)) for error, count in counts.items()]
    lead = page.paragraph(f"{runs.failed:,} runs failed, and count in no mean.", "warning")
    return [lead, page.table(rows, ("Rows", "Error"))]


def _label(value: Any) -> str:
    return "" if pd.isna(value) else f"{value:.5g}" if isinstance(value, float) else str(value)


def _mean(mean: float, low: float, high: float) -> str:
    """Word a mean to four figures, with the ends of its interval, as in "12.50 (0.00–31.25)"."""
    if math.isnan(mean):
        return "-"
    if 0 < abs(mean) < 1e-4:
        return f"{mean:.2e}"
    decimals = max(0, 3 - math.floor(math.log10(abs(mean)))) if mean else 0
    form = f",.{decimals}f"
    return f"{mean:{form}}" + ("" if math.isnan(high) else f" ({low:{form}}–{high:{form}})")
