"""The summary of a forecast or a hindcast in words, for the terminal and the report alike."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from abm.core.wording import counted

Summary = Mapping[str, Any]


def forecast_lead(summary: Summary) -> str:
    return (
        f"{counted(len(summary['plots']), 'plot')} from {summary['start_year']} to "
        f"{summary['years'][-1]}, by {summary['members']:,} members fitted up to "
        f"{summary['fit_until']}. The mean plot, with 90% limits:"
    )


def outlook_rows(summary: Summary) -> list[list[str]]:
    """Return a head, and a row for each species' cover and count at the start and at the end."""
    years = summary["start_year"], summary["years"][-1]
    rows = [
        ["Species", *(f"{what} in {year}" for what in ("Cover (%)", "Plants") for year in years)]
    ]
    for found in summary["outlook"]:
        rows.append([found["species"]])
        for measure, factor in ("cover", 100), ("plants", 1):
            ends = "", "_median", "_low", "_high"
            now, median, low, high = (rounded(factor * found[measure + end]) for end in ends)
            rows[-1] += [now, f"{median} ({low} to {high})"]
    return rows


def skill_lead(summary: Summary) -> str:
    fitted = "refitted at each start" if summary["refit"] else "not refitted"
    return f"The model's skill against persistence from {summary['fit_until']} on, {fitted}:"


def skill_rows(summary: Summary) -> list[list[str]]:
    """Return a head, and a row of the model's skill by horizon for each species and measure."""
    horizons = sorted({found["horizon"] for found in summary["scores"]})
    skills: dict[tuple[str, str], dict[int, float | None]] = {}
    for found in summary["scores"]:
        if found["method"] == "model":
            own = skills.setdefault((found["species"], found["measure"]), {})
            own[found["horizon"]] = found["skill"]
    rows = [[*key, *(fixed(own.get(at), "+.2f") for at in horizons)] for key, own in skills.items()]
    return [["Species", "Measure", *(counted(at, "year") for at in horizons)], *rows]


def rain_sentence(summary: Summary) -> str:
    """Return what the forecasts knew of the rain."""
    if summary["rain"] is None:
        return "Rain is not in the fit: good and bad years come as they did in the fitted years."
    factor = f", times {summary['rain_factor']:g}" * (summary["rain_factor"] != 1)
    if summary["rain"] == "recorded":
        return f"The forecast was told the rain that fell{factor}, which a real one cannot know."
    return f"Future rain is resampled from the fitted years{factor}."


def fixed(value: float | None, form: str) -> str:
    return "none" if value is None else format(value, form)


def rounded(value: float) -> str:
    """Return a number to two digits, or to the nearest whole one, and never as a power of ten."""
    return (
        f"{value:,.0f}" if value >= 10 else np.format_float_positional(value, 2, True, False, "-")
    )
