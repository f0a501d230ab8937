"""What `shrubland pattern` prints and writes."""

import math
from pathlib import Path
from typing import Any

import pandas as pd

from abm.analysis.patterns.envelopes import Envelope, curve_table, summary_table
from abm.analysis.patterns.statistics import Pattern, Scales
from abm.analysis.patterns.surveys import Survey
from abm.cli import console
from abm.cli.results import write_results
from abm.core.arrays import Floats
from abm.core.wording import square_metres

FILES = "summary.csv", "curves.csv", "spacing.csv", "pattern.png"
_NOTEWORTHY = 0.05
_LABELS = {
    "n": "Plants",
    "mean_nearest_distance": "Mean nearest neighbour (m)",
    "clark_evans": "Clark–Evans, uncorrected",
    "clark_evans_donnelly": "Clark–Evans, Donnelly",
    "clark_evans_cdf": "Clark–Evans, Kaplan–Meier",
    "thiessen_cv": "Thiessen areas, CV",
    "G": "Nearest neighbours, G",
    "L": "Ripley's K and L",
    "pair_correlation": "Pair correlation",
    "juveniles_around_adults": "Juveniles around adults",
    "thiessen_area": "Thiessen areas",
}


def write(
    out: Path,
    overwrite: bool,
    survey: Survey,
    observed: Pattern,
    scales: Scales,
    found: dict[str, Envelope],
    against: str,
) -> None:
    from abm.viz.pattern import draw_pattern

    curves, nearest = curve_table(found, scales), observed.nearest
    spacing = {
        "id": survey.id,
        "nearest_distance": nearest.distances,
        "border_distance": nearest.to_border,
        "thiessen_area": nearest.thiessen_areas,
    }
    tables = summary_table(found), curves, pd.DataFrame(spacing).replace(math.inf, math.nan)
    figures = {FILES[-1]: lambda: draw_pattern(observed, curves, against)}
    write_results(out, overwrite, dict(zip(FILES, tables, strict=False)), figures)


def as_json(found: dict[str, Envelope], scales: Scales, head: dict[str, Any]) -> dict[str, Any]:
    numbers = {name: own.observed.item() for name, own in found.items() if name not in scales.at}
    numbers["n"] = int(numbers["n"])
    details: dict[str, Any] = {}
    for name, own in found.items():
        columns = {"at": scales.at[name]} if name in scales.at else {}
        columns |= zip(("observed", "low", "mean", "high"), (own.observed, *own.band), strict=True)
        details[name] = {"p": own.p} | {key: row.squeeze().tolist() for key, row in columns.items()}
    return numbers | head | {"half_width": scales.half_width, "statistics": details}


def summarise(found: dict[str, Envelope], scales: Scales, head: dict[str, Any]) -> None:
    title = f"{found['n'].observed[0]:,.0f} plants on {square_metres(head['plot_area'])}"
    if head["year"] is not None:
        title += f" in year {head['year']:,}"
    if head["simulations"]:
        title += f", against {head['simulations']:,} maps of {head['against'] or 'random plants'}"
    console.say(title)
    rows = {}
    for name, own in found.items():
        if name not in _LABELS or (name == "n" and not head["against"]):
            continue
        if name not in scales.at:
            rows[_LABELS[name]] = _number(own, 0 if name == "n" else 3)
        elif not math.isnan(own.p):
            rows[_LABELS[name]] = _curve(own, scales.at[name], "m²" if "area" in name else "m")
    console.say_rows(rows)
    console.say("Clark–Evans is below 1 for clumped plants, and above 1 for evenly spaced ones.")
    if head["out"]:
        console.say(f"Tables are in {head['out']}; the figure is {head['out'] / FILES[-1]}")
    else:
        console.say("Add --out DIR for the curves and their figure.")


def _number(envelope: Envelope, decimals: int) -> str:
    value, low, _, high = (f"{one[0]:,.{decimals}f}" for one in (envelope.observed, *envelope.band))
    if math.isnan(envelope.p):
        return "too few plants" if math.isnan(envelope.observed[0]) else value
    return f"{value}  (simulated {low} to {high}; p = {envelope.p:.3g})"


def _curve(envelope: Envelope, at: Floats, unit: str) -> str:
    if envelope.p > _NOTEWORTHY:
        return f"p = {envelope.p:.3g}"
    point = envelope.strays_most_at
    side = "above" if envelope.observed[point] > envelope.band[1, point] else "below"
    return (
        f"p = {envelope.p:.3g}; furthest from the simulations at {at[point]:.3g} "
        f"{unit}, {side} them"
    )
