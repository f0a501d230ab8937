"""The map of a stand: canopies to scale, over the layers that were asked for."""

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.axes import Axes

from abm.core.errors import ShrublandError, option
from abm.core.wording import counted
from abm.populations.declared import Column
from abm.scenario.schema import Scenario
from abm.space.plot import Plot
from abm.storage.run import Run
from abm.viz import style
from abm.viz.maps.canopies import QUANTITIES, draw_canopies
from abm.viz.maps.canvas import MapCanvas
from abm.viz.maps.field import draw_field, usual_field
from abm.viz.maps.layers import (
    draw_cells_and_areas,
    draw_deaths,
    draw_picked,
    draw_recruits,
    draw_seeds,
)
from abm.viz.maps.legend import LEGEND_WIDTH

if TYPE_CHECKING:
    import xarray

COLOURINGS = ("stage", "age", "species", "effective_area")
LAYERS = ("cells", "effective_areas", "recruits", "deaths", "seeds")


def usual_colouring(scenario: Scenario) -> str:
    """Return the column to colour by if none is chosen."""
    return "species" if len(scenario.shrubs) > 1 else "stage"


def root_reaches(scenario: Scenario) -> dict[str, float]:
    """Return how far each shrub species' roots reach, in canopy radii."""
    return {name: shrub.effective_area.root_reach for name, shrub in scenario.shrubs.items()}


def chosen_field(run: Run, name: str | None) -> str | None:
    """Return the field that a `field` argument asks for. Annuals alone show their seeds instead."""
    if name is None:
        return usual_field(run.fields, run.plot) if run.scenario.shrubs else None
    _require_among([*run.fields, "none"], [name], "field")
    return name if name in run.fields else None


def draw_run_map(
    run: Run,
    year: int | None = None,
    ax: Axes | None = None,
    *,
    colour_by: str | None = None,
    layers: Collection[str] = ("cells", "seeds"),
    limits: tuple[float, float] | None = None,
    field: str | None = None,
    field_limits: tuple[float, float] | None = None,
) -> Axes:
    """Draw the map of one year of a run.

    Parameters
    ----------
    run : Run
        From `abm.run` or `abm.open_run`.
    year : int, optional
        One of ``run.stored_years``. By default, the last.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.
    colour_by : str, optional
        "stage", "age", "species", "effective_area", or one of ``run.columns``. By default the
        stage, or the species if there are several.
    layers : collection of str
        Any of "cells", "effective_areas", "recruits", "deaths" and "seeds".
    limits : (low, high), optional
        The ends of the colour scale. By default, it spans the values shown.
    field : str, optional
        One of ``run.fields`` to draw under the shrubs, in place of the seeds; or "none". By
        default, the first of "mound", "water" and "elevation" that covers half the plot.
    field_limits : (low, high), optional
        The values that the field's colour scale must span. By default, those shown.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import abm
    >>> run = abm.run("rabbitbrush", years=5)
    >>> abm.viz.draw_run_map(run, year=0, colour_by="age").get_title("left")
    'rabbitbrush, year 0: 270 plants'
    """
    year, field = run.stored_year(year), chosen_field(run, field)
    plants, dead = run.plants(year), None
    if "deaths" in layers:
        lives = run.lives()
        dead = lives[lives["death_year"].isin([year])]
    count = counted(len(plants), "plant")
    first, *others = run.scenario.species
    subject = f"{1 + len(others)} species" if others else style.shortened(first)
    seeds = run.seeds(year) if run.scenario.seed_ages and "seeds" in layers else None
    if seeds is not None and not run.scenario.shrubs:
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
        reach=root_reaches(run.scenario),
        columns=run.columns,
        limits=limits,
        field=run.field(field, year) if field else None,
        field_limits=field_limits,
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
    columns: Mapping[str, Column] | None = None,
    limits: tuple[float, float] | None = None,
    field: "xarray.DataArray | None" = None,
    field_limits: tuple[float, float] | None = None,
) -> Axes:
    """Draw a table of plants as a map, with their canopies to scale.

    Parameters
    ----------
    plants : DataFrame
        A table like map.csv.
    plot : Plot
        The ground, such as ``run.plot``.
    weighted_cells : bool
        Whether larger plants take larger cells, as ``scenario.weighted_cells`` says.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.
    title : str
    colour_by : str
        "stage", "age", "species", "effective_area", or one of `columns`.
    layers : collection of str
        Any of "cells", "effective_areas", "recruits", "deaths" and "seeds".
    dead : DataFrame, optional
        The `x`, `y` and `radius` of the plants for the layer "deaths".
    seeds : DataFrame, optional
        The `x`, `y` and `count` of the layer "seeds", on patches of side ``attrs["patch"]``.
    picked : int, optional
        The id of a plant to ring.
    near : collection of int
        The ids of its neighbours, to ring too.
    reach : dict of str to float, optional
        Each species' root reach in canopy radii; their order decides their colours. Without it,
        an effective area is drawn as a disc of that area.
    columns : dict of Column, optional
        Further columns that `colour_by` can name, such as ``run.columns``.
    limits : (low, high), optional
        The ends of the colour scale. By default, it spans the values shown.
    field : xarray.DataArray, optional
        Values to draw under the plants, in place of the seeds, such as ``run.field("water")``.
    field_limits : (low, high), optional
        The values that the field's colour scale must span. By default, those shown.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import abm
    >>> run = abm.run("rabbitbrush", years=5)
    >>> adults = run.plants().query("stage == 'adult'")
    >>> abm.viz.draw_map(adults, run.plot, True, title="Adults").get_title("left")
    'Adults'
    """
    _require_among([*COLOURINGS, *(columns or ())], [colour_by], "colour_by")
    layers, reach = [layers] if isinstance(layers, str) else layers, reach or {}
    _require_among(LAYERS, layers, "layers")
    canvas = MapCanvas(ax or _axes_for(plot), plot)
    if field is not None:
        draw_field(canvas, field, field_limits)
    if len(plants) or reach or seeds is None:  # annuals alone need no key to canopies
        quantity = {**QUANTITIES, **(columns or {})}.get(colour_by)
        species = [*reach, *plants["species"].unique()]
        draw_canopies(canvas, plants, colour_by, species, quantity, limits, field is not None)
    draw_cells_and_areas(canvas, plants, weighted_cells, layers, reach)
    if "recruits" in layers:
        draw_recruits(canvas, plants)
    if "deaths" in layers and dead is not None:
        draw_deaths(canvas, dead)
    if "seeds" in layers and seeds is not None and field is None:
        draw_seeds(canvas, seeds, len(plants) > 0)
    if picked is not None:
        draw_picked(canvas, plants, picked, near)
    if plants.empty and (seeds is None or seeds.empty):
        style.say_empty(canvas.ax)
    style.entitle(canvas.ax, title)
    canvas.finish()
    return canvas.ax


def _require_among(known: Collection[str], given: Collection[str], argument: str) -> None:
    for name in given:
        if name not in known:
            raise ShrublandError(
                f"{option(argument)}: {name!r} is unknown. Choose from {', '.join(known)}."
            )


def _axes_for(plot: Plot) -> Axes:
    """Return new axes that suit the plot's shape, with room for the legend."""
    shape = plot.height / plot.width
    width = 5.6 if shape > 0.6 else 8.0
    height = min(max(width * shape, 3.5), 6.5)
    ax = style.fixed_axes(width, height, left=1.1, right=LEGEND_WIDTH)
    ax.set_anchor("N")
    return ax
