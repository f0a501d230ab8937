"""Fitted vital rates, drawn over the data. Curves come from the tables that a scenario holds."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from abm.analysis.fitting.fit import Fit
from abm.core.arrays import Floats
from abm.viz import style

_SIZE, _CROWDING = "Size, ln(volume in cm³)", "Crowding"
_COLOURS = (style.ORANGE, style.GREEN, style.BLUE)
_BINS = 12
_MOST_POINTS = 4000
RATES = {  # each panel's title, and the label of its y axis
    "survival": ("Survival", "Share surviving a year"),
    "growth": ("Growth", "Change of size in a year"),
    "growth_sd": ("Spread of growth", "Standard deviation"),
    "flowering": ("Flowering", "Share flowering"),
    "fruits": ("Fruits", "Per flowering plant"),
    "recruitment": ("Recruitment", "Recruits per million seeds"),
    "recruit_size": ("Size of recruits", _SIZE),
}


@style.styled
def draw_rates(fit: Fit, ax: Axes | None = None) -> Axes:
    """Draw a panel for each rate. Large dots are means of bands of rows, and small dots rows."""
    *panels, key = style.new_panels((13, 6.8), ax).subplots(2, 4).ravel()
    for panel, name in zip(panels, RATES, strict=True):
        _draw_panel(panel, fit, name)
    keys = _legend_entries(fit)
    key.legend(keys.values(), keys, loc="center left", title="Curves are for a typical group")
    key.set_axis_off()
    return panels[0]


@style.styled
def draw_rate(fit: Fit, name: str, ax: Axes | None = None) -> Axes:
    """Draw one panel of `draw_rates` alone."""
    ax = ax or style.new_axes()
    _draw_panel(ax, fit, name)
    if not name.startswith("recruit"):
        keys = _legend_entries(fit)
        ax.legend(keys.values(), keys)
    return ax


def _draw_panel(ax: Axes, fit: Fit, name: str) -> None:
    if name == "recruitment":
        _draw_recruitment(ax, fit)
    elif name == "recruit_size":
        _draw_recruit_size(ax, fit)
    else:
        _draw_against_size(ax, fit, name, _typical_crowdings(fit))
    title, label = RATES[name]
    style.entitle(ax, title + " (assumed)" * (name.removesuffix("_sd") in fit.assumed))
    ax.set_ylabel(label)


def _legend_entries(fit: Fit) -> dict[str, Line2D]:
    levels = _typical_crowdings(fit)
    keys = {
        f"Crowding near {level:.3g}" if len(levels) > 1 else "All plants": Line2D([], [], c=colour)
        for level, colour in zip(levels, _COLOURS, strict=False)
    }
    keys["One plant"] = Line2D([], [], c=style.FAINT_INK, marker=".", ms=4, ls="")
    keys["Mean of a band; larger for more rows"] = Line2D([], [], c=style.INK, marker="o", ls="")
    if fit.samples["survival"].transplant.any():
        keys["Transplants"] = Line2D([], [], c=style.VERMILION, marker="x", ls="")
    return keys


@style.styled
def draw_fall_speeds(speeds: Floats, ax: Axes | None = None) -> Axes:
    """Draw a histogram of the seeds' terminal velocities."""
    ax = ax or style.new_axes(6, 3.5)
    ax.hist(speeds, bins=_BINS, color=style.SKY, edgecolor="white")
    ax.axvline(speeds.mean(), color=style.INK)
    ax.set(xlabel="Terminal velocity (m/s); the line is the mean", ylabel="Seeds dropped")
    ax.yaxis.set_major_locator(style.whole_numbers())
    return ax


def _typical_crowdings(fit: Fit) -> Floats:
    """Return a low, a middling and a high crowding, or fewer if those are the same."""
    crowding = np.concatenate([sample.natural.crowding for sample in fit.samples.values()])
    return np.unique(np.quantile(crowding, (0.1, 0.5, 0.9))) if len(crowding) else np.zeros(1)


def _draw_against_size(ax: Axes, fit: Fit, name: str, levels: Floats) -> None:
    """Draw a rate's curve at each level of crowding, over the rows nearest to that level."""
    rates, whole = fit.species.rates.functions(), fit.samples[name.removesuffix("_sd")]
    sample, sizes = whole.natural, np.linspace(rates.sizes[0], rates.sizes[-1], 200)
    edges = np.linspace(sizes[0], sizes[-1], _BINS + 1)
    nearest = np.abs(sample.crowding[:, None] - levels).argmin(axis=1)
    errors = sample.size + sample.response - rates(sample.size, sample.crowding).growth_mean
    for index, (level, colour) in enumerate(zip(levels, _COLOURS, strict=False)):
        near, at = nearest == index, rates(sizes, level)
        size, response = sample.size[near], sample.response[near]
        curve = at.growth_mean - sizes if name == "growth" else getattr(at, name)
        ax.plot(sizes, curve, color=colour, zorder=3)
        if name == "growth_sd":
            middle, variance, rows = _banded(size, errors[near] ** 2, edges)
            _draw_means(ax, middle, np.sqrt(variance), rows, colour)
        elif name in ("growth", "fruits"):
            every = len(sample) // _MOST_POINTS + 1
            ax.plot(size[::every], response[::every], ".", color=colour, ms=3, alpha=0.35, mew=0)
        else:
            _draw_means(ax, *_banded(size, response, edges), colour)
    if whole.transplant.any():
        bands = _banded(whole.size[whole.transplant], whole.response[whole.transplant], edges)
        ax.plot(*bands[:2], "x", color=style.VERMILION)
    ax.set_xlabel(_SIZE)
    if name in ("survival", "flowering"):
        ax.set_ylim(-0.04, 1.04)
    elif name == "growth_sd":
        ax.set_ylim(bottom=0)
    elif name == "fruits":
        ax.set_yscale("symlog", linthresh=1, linscale=0.4)
        ax.yaxis.set_major_formatter("{x:,.0f}")
        ax.set_ylim(bottom=0)


def _draw_recruitment(ax: Axes, fit: Fit) -> None:
    rates = fit.species.rates.functions()
    ax.plot(rates.crowdings, 1e6 * rates(0, rates.crowdings).recruitment, color=style.INK)
    if sample := fit.samples.get("recruitment"):
        edges = np.linspace(0, sample.crowding.max() + 1e-9, _BINS // 2 + 1)
        middle, found, rows = _banded(sample.crowding, sample.response, edges)
        seeds = _banded(sample.crowding, fit.seeds, edges)[1]
        _draw_means(ax, middle, 1e6 * found / seeds, rows, style.FAINT_INK)
    ax.set_xlabel(_CROWDING)
    ax.set_ylim(bottom=0, top=1.1 * ax.get_ylim()[1])


def _draw_recruit_size(ax: Axes, fit: Fit) -> None:
    rates, sample = fit.species.rates.functions(), fit.samples["recruit_size"]
    at = rates(0, rates.crowdings)
    mean, sd = at.recruit_size_mean, at.recruit_size_sd
    ax.fill_between(rates.crowdings, mean - sd, mean + sd, color=style.GROUND, label="± one sd")
    ax.plot(rates.crowdings, mean, color=style.INK)
    ax.plot(sample.crowding, sample.response, ".", color=style.FAINT_INK)
    ax.set_xlabel(_CROWDING)
    ax.legend(loc="upper right")


def _banded(along: Floats, values: Floats, edges: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the mean position, mean value and number of rows, in each band that has any."""
    band = np.digitize(along, edges[1:-1])
    rows = np.bincount(band).astype(float)
    filled = rows > 0
    middle, mean = (np.bincount(band, v)[filled] / rows[filled] for v in (along, values))
    return middle, mean, rows[filled]


def _draw_means(ax: Axes, middle: Floats, mean: Floats, rows: Floats, colour: str) -> None:
    area = np.minimum(10 + 4 * np.sqrt(rows), 90)
    ax.scatter(middle, mean, area, color=colour, alpha=0.65, linewidths=0, clip_on=False)
