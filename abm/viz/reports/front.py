"""The report's section on a stand that spreads from one edge."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from abm.processes.seeds.dispersal import Kernel
from abm.simulation.yearly_record import starts_in_strip
from abm.space.plot import Plot
from abm.species.fitted import FittedShrub
from abm.storage.run import Run
from abm.theory.waves.invasion import Invasion
from abm.viz import style
from abm.viz.reports import page
from abm.viz.reports.prediction import has_own_rules, rainfall_of

_DPI = 150
_PULLED = (
    "c* is the speed of a wave of densities, in which fractions of a plant far ahead of the stand "
    "multiply with no crowding. Whole plants seldom make a long jump, and soon crowd their own "
    "offspring, so their front is expected to be slower, often several times so. It also moves by "
    "fits and starts: average several seeds, over many generations."
)
_PUSHED = (
    "This wave is pushed: plants do best among neighbours, so c* is not its speed. "
    "`shrubland wave` finds that by following the wave through space."
)


def front_section(run: Run, folder: Path) -> page.Section:
    """Return the section that sets each front's measured speed beside the wave theory's."""
    parts: list[page.Html] = []
    for name, shrub in run.scenario.species.items():
        if isinstance(shrub, FittedShrub) and isinstance(shrub.dispersal, Kernel):
            years = run.years[run.years["species"] == name]
            if _has_advancing_front(shrub, years["front"].dropna(), run.plot):
                parts += _front_of_species(name, shrub, years, run, folder)
    return page.Section("The front", parts)


def _has_advancing_front(shrub: FittedShrub, fronts: pd.Series, plot: Plot) -> bool:
    """Return whether a stand began with open ground to its east, so that its front has a speed."""
    if len(fronts) < 2:
        return False
    if shrub.start.map:  # on a torus, nothing says which side of a mapped stand is its front
        return not plot.torus and fronts.iloc[0] <= plot.width - shrub.front.band
    return starts_in_strip(shrub, plot)


def _front_of_species(
    name: str, shrub: FittedShrub, years: pd.DataFrame, run: Run, folder: Path
) -> list[page.Html]:
    rainfall = rainfall_of(run, folder)
    invasion = Invasion.in_climate(shrub, rainfall, run.scenario.seed)
    predicted = invasion.linear_speed.metres_a_year
    seen = years[["year", "front"]].dropna()
    span, advance = seen.iloc[-1] - seen.iloc[0]
    facts = {
        "Species": name,
        "Measured speed": f"{advance / span:.2g} m a year: {advance:.1f} m in {span:,.0f} years",
        "Stochastic c*" if shrub.pulses else "c*": (
            f"{predicted:.2g} m a year, with flights cut at {invasion.cut:g} m"
        ),
    }
    chart = style.png(draw_front(years, predicted, run.plot.width, style.fixed_axes(9, 3)), _DPI)
    parts = [
        page.table(facts.items()),
        page.pictures({"The front's position through time": chart}),
        page.paragraph(_PULLED if invasion.pulled else _PUSHED),
    ]
    if has_own_rules(run, folder):
        parts.append(page.paragraph("c* leaves out this run's own Python code.", "warning"))
    end = (run.plot.width + (shrub.start.depth or 0)) / 2 if run.plot.torus else run.plot.width
    if seen["front"].max() > end - shrub.front.band:
        remark = "The front ran out of ground, so its speed is too low. Raise plot.width."
        parts.append(page.paragraph(remark, "warning"))
    return parts


@style.styled
def draw_front(years: pd.DataFrame, speed: float, length: float, ax: Axes | None = None) -> Axes:
    """Draw the front's position from one species' rows of years.csv.

    A dashed line moves at `speed` metres a year, until it has crossed the plot's `length`.
    """
    ax = ax or style.new_axes()
    year, first = years["year"].to_numpy(), years.dropna(subset="front").iloc[0]
    ahead = first["front"] + speed * (year - first["year"])
    (plants,) = ax.plot(year, years["front"], color=style.GREEN)
    (wave,) = ax.plot(year, np.where(ahead <= length, ahead, np.nan), "--", color=style.INK)
    ax.set(xlabel="Time (years)", ylabel="Front (m from the west edge)", ylim=(0, None))
    ax.xaxis.set_major_locator(style.whole_numbers())
    style.legend_above(ax, {"Whole plants": plants, "Moving at c*": wave})
    return ax
