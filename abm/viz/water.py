"""Figures of the soil's daily water, and of the effective rain that follows from it."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter

from abm.viz import style

_MOST_DAYS = 20 * 366  # in a longer record, single days would run together


@style.styled
def draw_water(
    daily: pd.DataFrame, depths: Sequence[float], title: str, ax: Axes | None = None
) -> Axes:
    """Draw the rain, and under it the water at each depth beside any that was measured."""
    figure = style.new_panels((10, 1.8 * (1 + len(depths))), ax)
    top, *panels = figure.subplots(1 + len(depths), sharex=True)
    rows, step = daily.set_index("date").select_dtypes("number"), "day"
    if len(rows) > _MOST_DAYS:
        months, step = rows.resample("MS"), "month"
        rows = months.mean().assign(rain_mm=months["rain_mm"].sum())
    top.vlines(rows.index, 0, rows["rain_mm"], color=style.BLUE, linewidth=0.8)
    top.set(title=title, ylabel=f"Rain (mm a {step})", ylim=(0, None), xmargin=0.01)
    for panel, depth in zip(panels, depths, strict=True):
        if (observed := rows.get(f"observed_{depth:g}cm")) is not None:
            panel.plot(observed, color=style.ORANGE, linewidth=0.8, label="Measured")
        panel.plot(rows[f"water_{depth:g}cm"], color=style.INK, linewidth=0.8, label="Simulated")
        panel.set(title=f"{depth:g} cm", ylabel="Water (m³/m³)", ylim=(0, None), xmargin=0.01)
        if observed is not None:
            panel.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
    if (missing := daily["rain_flag"] == "missing").any():
        shade = top.fill_between(
            daily["date"],
            0,
            1,
            where=missing,
            color="0.88",
            linewidth=0,
            transform=top.get_xaxis_transform(),
        )
        top.legend(
            [shade],
            ["No record: taken as dry"],
            loc="lower right",
            bbox_to_anchor=(1, 1),
            borderaxespad=0,
        )
    top.xaxis.set_major_formatter(ConciseDateFormatter(top.xaxis.get_major_locator()))
    return top


@style.styled
def draw_effective_rain(years: pd.DataFrame, season: str, ax: Axes) -> Axes:
    """Draw a run's "summer" or "winter" rain, beside the effective rain that its shrubs felt."""
    rows = years.drop_duplicates("year").set_index("year")
    keys = {
        "Fallen": ax.plot(rows[f"{season}_mm"], color=style.BLUE)[0],
        "Effective": ax.plot(rows[f"effective_{season}_mm"], color=style.ORANGE)[0],
    }
    ax.set(xlabel="Time (years)", ylabel=f"{season.title()} rain (mm)", ylim=(0, None))
    ax.xaxis.set_major_locator(style.whole_numbers())
    style.legend_above(ax, keys)
    return ax
