"""The map of a stand: canopies to scale, over the layers that were asked for."""

from collections.abc import Collection, Mapping

import pandas as pd
from matplotlib.axes import Axes

from abm.core.errors import ShrublandError
from abm.scenario.schema import Scenario
from abm.space.plot import Plot
from abm.storage.run import Run
from abm.viz import keys, style
from abm.viz.canopies import draw_canopies
from abm.viz.layers import draw_deaths, draw_picked, draw_recruits, draw_seeds, draw_territories
from abm.viz.sheet import Sheet

COLOURINGS = ("stage", "age", "species", "effective_area")
LAYERS = ("cells", "effective_areas", "recruits", "deaths", "seeds")


def usual_colouring(scenario: Scenario) -> str:
    return "species" if len(scenario.shrubs) > 1 else "stage"


def draw_run_map(
    run: Run,
    year: int | None = None,
    ax: Axes | None = None,
    *,
    colour_by: str | None = None,
    layers: Collection[str] = ("cells", "seeds"),
) -> Axes:
    """A stored year, by default the last: coloured by stage, or by species if there are several."""
    year, species = run.stored_year(year), run.scenario.shrubs
    plants, dead = run.plants(year), None
    if "deaths" in layers:
        lives = run.lives()
        dead = lives[lives["death_year"].isin([year])]
    count = "1 plant" if len(plants) == 1 else f"{len(plants):,} plants"
    first, *others = run.scenario.species
    subject = f"{1 + len(others)} species" if others else style.shortened(first)
    seeds = run.seeds(year) if run.scenario.seed_ages and "seeds" in layers else None
    if seeds is not None and not species:
        count = f"{seeds['count'].sum():,} seeds"
    return draw_map(
        plants,
        run.plot,
        run.scenario.weighted_cells,
        ax,
        f"{subject}, year {year:,}: {count}",
        colour_by=colour_by or usual_colouring(run.scenario),
        layers=layers,
        dead=dead,
        seeds=seeds,
        reach={name: own.effective_area.root_reach for name, own in species.items()},
    )


@style.styled
def draw_map(
    plants: pd.DataFrame,
    plot: Plot,
    weighted_cells: bool,
    ax: Axes | None = None,
    title: str = "",
    *,
    colour_by: str = "stage",
    layers: Collection[str] = ("cells",),
    dead: pd.DataFrame | None = None,
    seeds: pd.DataFrame | None = None,
    picked: int | None = None,
    near: Collection[int] = (),
    reach: Mapping[str, float] | None = None,
) -> Axes:
    """Draw a table like map.csv.

    `dead` (x, y, radius) and `seeds` (x, y, count, on patches of side `attrs["patch"]`) feed their
    layers. `picked` and `near` are ids to ring. `reach` gives each species' root reach in canopy
    radii, and by its order their colours; without it, an effective area is a disc of that area.
    """
    _require_among(COLOURINGS, [colour_by], "colour_by")
    layers, reach = [layers] if isinstance(layers, str) else layers, reach or {}
    _require_among(LAYERS, layers, "layers")
    sheet = Sheet(ax or _axes_for(plot), plot)
    if len(plants) or reach or seeds is None:  # annuals alone need no key to canopies
        draw_canopies(sheet, plants, colour_by, [*reach, *plants["species"].unique()])
    draw_territories(sheet, plants, weighted_cells, layers, reach)
    if "recruits" in layers:
        draw_recruits(sheet, plants)
    if "deaths" in layers and dead is not None:
        draw_deaths(sheet, dead)
    if "seeds" in layers and seeds is not None:
        draw_seeds(sheet, seeds, len(plants) > 0)
    if picked is not None:
        draw_picked(sheet, plants, picked, near)
    if plants.empty and (seeds is None or seeds.empty):
        style.say_empty(sheet.ax)
    style.entitle(sheet.ax, title)
    sheet.finish()
    return sheet.ax


def _require_among(known: Collection[str], given: Collection[str], argument: str) -> None:
    for name in given:
        if name not in known:
            raise ShrublandError(
                f"{argument}: {name!r} is unknown. Choose from {', '.join(known)}."
            )


def _axes_for(plot: Plot) -> Axes:
    shape = plot.height / plot.width
    width = 5.6 if shape > 0.6 else 8.0
    height = min(max(width * shape, 3.5), 6.5)
    ax = style.fixed_axes(width, height, left=1.1, right=keys.WIDTH)
    ax.set_anchor("N")
    return ax
