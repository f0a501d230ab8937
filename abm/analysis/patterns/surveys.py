"""The plants whose pattern is asked for, and the plot that was searched for them."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import shapely
import shapely.affinity

from abm.analysis.patterns.statistics import Pattern
from abm.core import notices
from abm.core.arrays import Floats, Mask
from abm.core.errors import ShrublandError, option
from abm.core.limits import MAX_PLOT_SIDE, MIN_PLOT_SIDE
from abm.core.wording import listing
from abm.io.files import check_file
from abm.io.maps.boundary import plot_within, read_outline
from abm.io.maps.coordinates import (
    is_geographic,
    short_name,
    standard_name,
    transform,
    transform_points,
)
from abm.io.maps.options import MapOptions
from abm.io.maps.outside import count_outside
from abm.io.maps.plant_map import read_maps
from abm.io.maps.positions.projection import CoordinateSystems, choose_systems
from abm.io.maps.rectangles import is_turned, turned_plot
from abm.io.tables import Column
from abm.space.plot import Plot
from abm.storage.run import Run

Window = tuple[float, float, float, float]

_SUSPICIOUS_SHARE = 0.1  # plants that span less of the plot suggest a wrong window or unit


@dataclass(frozen=True)
class Survey:
    """The plants found on a plot, in metres from its corner.

    `source` names the map or run in messages. `adult` is None where stages are unknown.
    """

    source: str
    plot: Plot
    id: np.ndarray
    x: Floats
    y: Floats
    radius: Floats
    adult: Mask | None

    def select(self, rows: Mask) -> Self:
        """Return some of the plants, moving any that rounding put just outside onto the edge."""
        x, y = np.clip(self.x[rows], 0, self.plot.width), np.clip(self.y[rows], 0, self.plot.height)
        adult = None if self.adult is None else self.adult[rows]
        return replace(self, id=self.id[rows], x=x, y=y, radius=self.radius[rows], adult=adult)

    def pattern(self, adult_radius: float | None, torus: bool) -> Pattern:
        """Return the pattern to measure. Given `adult_radius` (m), size decides who is adult."""
        if len(self.x) < 2:
            raise ShrublandError(
                f"A pattern needs two plants or more, and {self.source} has {len(self.x)} on the "
                "plot. Choose another map, year, species or window."
            )
        if torus and self.plot.polygon is not None:
            raise ShrublandError(
                f"A torus must be a rectangle in metres. Leave out {option('torus', True)}."
            )
        if adult_radius and (unsized := np.count_nonzero(np.isnan(self.radius))):
            raise ShrublandError(
                f"{option('adult_radius')} needs every plant's size, and {unsized:,} of the "
                f"{len(self.x):,} have none. Give their sizes, or a column `stage` of adult and "
                "juvenile."
            )
        adult = self.radius >= adult_radius if adult_radius else self.adult
        plot = replace(self.plot, torus=True) if torus else self.plot
        return Pattern.of(plot, self.x, self.y, adult)


def checked_window(window: Any) -> Window:
    """Return a window's west, south, east and north as numbers, if they make a rectangle."""
    with suppress(TypeError, ValueError):
        west, south, east, north = map(float, window)
        if 0 < east - west < math.inf and 0 < north - south < math.inf:
            return west, south, east, north
    raise ShrublandError(
        f"{option('window', window)}: give XMIN,YMIN,XMAX,YMAX with each maximum above its "
        "minimum, such as 0,0,20,20."
    )


def survey_of_map(
    path: Path,
    window: Window | None,
    boundary: Path | None,
    options: MapOptions,
    crs: str | None,
    species: str | None,
    clip: bool,
    boundary_columns: Mapping[str, str],
) -> Survey:
    """Read the plants of a map, on the plot that a window or a boundary file gives.

    Plants outside it are an error, unless `clip` leaves them out.
    """
    check_file(path)
    if not (window or boundary):
        raise ShrublandError(
            f"{path.name} does not say what ground was searched, and every statistic depends on "
            f"it. Add {option('window', ['XMIN', 'YMIN', 'XMAX', 'YMAX'])} or "
            f"{option('boundary', 'FILE')}."
        )
    crs = standard_name(crs, option("crs")) if crs else None
    origin = window[:2] if window else (0, 0)
    (mapped,), plot, systems = read_maps(
        [(path, options)], boundary, crs, origin, boundary_columns, ("species", "stage")
    )
    plot = _window_as_plot(window, systems, mapped.x, mapped.y) if window else plot
    assert plot
    table = mapped.source.table
    column = options.roles.take(table, "species")
    names = column.text() if column else np.full(len(mapped.x), "")
    wanted = _of_species(names, species, path.name)
    x, y = mapped.x - plot.origin[0], mapped.y - plot.origin[1]
    inside = plot.contains(x, y)
    if (outside := wanted & ~inside).any():
        counted = count_outside(table.select(wanted), outside[wanted])
        if not (clip and (wanted & inside).any()):
            # In the window's own coordinates, so that the numbers can be copied into it.
            system, decimals = systems.assumed, 6 if systems.assumes_degrees else 2
            spread = transform(mapped.x[wanted], mapped.y[wanted], systems.metric, system)
            unit = f"in {short_name(system)}" if system else "m"
            raise ShrublandError(
                f"{counted} They span {_span(*spread, decimals)} {unit}, and the plot "
                f"{_span_of(plot, system)}. Correct {option('window')}, {option('boundary')} or "
                f"{option('map_units')}, or leave out those outside: {option('clip', True)}."
            )
        notices.warn(f"{counted} They were left out.")
    ids = mapped.id if mapped.label is None else mapped.label
    survey = Survey(
        str(path), plot, ids, x, y, mapped.radius, _adults(options.roles.find(table, "stage"))
    )
    survey = survey.select(wanted & inside)
    _warn_of_oddities(survey)
    return survey


def survey_of_run(
    run: Run,
    year: int | None,
    window: Window | None,
    boundary: Path | None,
    species: str | None,
    boundary_columns: Mapping[str, str],
) -> Survey:
    """Return a run's plants in one year. A window or a boundary takes a part of its plot."""
    plot, plants = run.plot, run.plants(year)
    wanted = _of_species(plants["species"].to_numpy(), species, f"Year {run.stored_year(year)}")
    systems = CoordinateSystems(plot.crs, plot.user_crs, plot.user_crs or plot.crs)
    if window:
        plot = _overlap(
            plot, _window_as_plot(window, systems, *plants[["x", "y"]].to_numpy(float).T)
        )
    elif boundary:
        outline = read_outline(boundary, systems.assumed, boundary_columns)
        systems = systems if plot.crs else choose_systems([outline])
        plot = _overlap(plot, plot_within(outline, systems))
    x, y = (plants[["x", "y"]].to_numpy(float) - plot.origin).T
    adult = (plants["stage"] == "adult").to_numpy()
    ids, radius = plants["id"].to_numpy(), plants["radius"].to_numpy(float)
    survey = Survey(str(run.folder or "the run"), plot, ids, x, y, radius, adult)
    return survey.select(wanted & plot.contains(x, y))


def _window_as_plot(window: Window, systems: CoordinateSystems, x: Floats, y: Floats) -> Plot:
    """Return a window, given in the user's coordinates, as a plot in metres.

    Its sides bend slightly when projected. They are kept straight, which is quicker to measure,
    unless that would put one of the plants at `x`, `y` on the wrong side.
    """
    drawn = shapely.box(*window)
    corners = transform_points(shapely.get_coordinates(drawn), systems.assumed, systems.metric)
    sides = np.ptp(corners, axis=0) if np.isfinite(corners).all() else [math.inf]
    if min(sides) < MIN_PLOT_SIDE or max(sides) > MAX_PLOT_SIDE:
        raise ShrublandError(
            f"{option('window')} must have sides from {MIN_PLOT_SIDE:g} to {MAX_PLOT_SIDE:,.0f} m. "
            "Give it in the map's coordinate system, with x or longitude first."
        )
    straight = Plot.from_boundary(shapely.Polygon(corners), systems.metric, systems.user)
    if not (is_turned(systems) and (bent := turned_plot(drawn, systems))):
        return straight
    held = [plot.contains(x - plot.origin[0], y - plot.origin[1]) for plot in (straight, bent)]
    return straight if np.array_equal(held[0], held[1]) else bent


def _overlap(plot: Plot, window: Plot) -> Plot:
    """Return the part of `plot` that lies within `window`."""
    whole, wanted = (shapely.affinity.translate(one.outline, *one.origin) for one in (plot, window))
    if wanted.covers(whole):
        return plot
    if not (shared := whole.intersection(wanted).buffer(0)).area:
        system = f" Give it in the map's system, {plot.user_crs}." if plot.user_crs else ""
        raise ShrublandError(
            f"The window or boundary misses the run's plot, which spans "
            f"{_span_of(plot, plot.user_crs)}.{system or ' Correct it, or leave it out.'}"
        )
    return Plot.from_boundary(shared, plot.crs, plot.user_crs)


def _of_species(names: np.ndarray, species: str | None, source: str) -> Mask:
    """Return which plants are of `species`; all of them, if that is None."""
    found = sorted(set(names) - {""})
    if species is None:
        if len(found) > 1:
            notices.note(
                f"{source} holds {len(found):,} species ({listing(found)}), which are taken "
                f"together. {option('species', 'NAME')} takes one."
            )
        return np.ones(len(names), np.bool_)
    any_case = [name for name in found if name.casefold() == species.casefold()]
    spellings = [species] if species in found else any_case
    if not spellings:
        remedy = f"Choose from {listing(found)}." if found else f"Leave out {option('species')}."
        raise ShrublandError(f"{source} has no plants of the species {species}. {remedy}")
    return np.isin(names, spellings)


def _adults(column: Column | None) -> Mask | None:
    """Return which plants are adults by their column of stages, or None if it does not tell."""
    if column is None:
        return None
    if column.is_one_of(["adult", "juvenile"]).all():
        return column.is_one_of(["adult"])
    notices.note(f'"{column.header}" holds more than adult and juvenile, so it was not used.')
    return None


def _span(x: Floats, y: Floats, decimals: int = 2) -> str:
    """Word the extent of some points, from corner to corner."""
    corners = np.round([x.min(), y.min(), x.max(), y.max()], decimals)
    return "({:.10g}, {:.10g}) to ({:.10g}, {:.10g})".format(*corners)


def _span_of(plot: Plot, crs: str | None = None) -> str:
    """Word a plot's extent, in its own coordinate system or in `crs`."""
    x, y = (shapely.get_coordinates(plot.outline) + plot.origin).T
    if crs is None or crs == plot.crs:
        return _span(x, y)
    return _span(*transform(x, y, plot.crs, crs), decimals=6 if is_geographic(crs) else 2)


def _warn_of_oddities(survey: Survey) -> None:
    """Warn of plants at one spot, and of plants that fill only a corner of the plot."""
    x, y, plot = survey.x, survey.y, survey.plot
    if repeats := len(x) - len(np.unique(x + 1j * y)):
        notices.warn(
            f"{repeats:,} of the {len(x):,} plants stand at the same spot as an earlier one. All "
            "are kept, at a distance of 0."
        )
    if len(x) > 10 and np.ptp(x) * np.ptp(y) < _SUSPICIOUS_SHARE * plot.width * plot.height:
        notices.warn(
            f"The plants span only {np.ptp(x):.3g} × {np.ptp(y):.3g} m of a plot of "
            f"{plot.width:.6g} × {plot.height:.6g} m, so they will count as clumped. Check that "
            f"all of it was searched, and that {option('window')} is in metres."
        )
