"""The plants whose pattern is asked for, and the plot that was searched for them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import shapely
import shapely.affinity

from abm.analysis.patterns.statistics import Pattern
from abm.core import notices
from abm.core.arrays import Floats, Mask
from abm.core.errors import ShrublandError
from abm.core.limits import MAX_PLOT_SIDE, MIN_PLOT_SIDE
from abm.core.wording import listing
from abm.io.maps.boundary import open_boundary, plot_within
from abm.io.maps.coordinates import is_geographic, standard_name, transform
from abm.io.maps.options import MapOptions
from abm.io.maps.outside import count_outside
from abm.io.maps.plants.reader import PlantMap, measure_plants, open_map
from abm.io.maps.positions.projection import CoordinateSystems, choose_systems
from abm.io.text import check_file
from abm.space.plot import Plot
from abm.storage.run import Run

Window = tuple[float, float, float, float]

_SUSPICIOUS_SHARE = 0.1  # of the plot's rectangle, spanned by the plants


@dataclass(frozen=True)
class Survey:
    """Positions are metres from the plot's corner. `adult` is None where stages are unknown."""

    plot: Plot
    id: np.ndarray
    x: Floats
    y: Floats
    radius: Floats
    adult: Mask | None

    def select(self, rows: Mask) -> Self:
        """`rows` must be on the plot, give or take rounding."""
        x, y = np.clip(self.x[rows], 0, self.plot.width), np.clip(self.y[rows], 0, self.plot.height)
        adult = None if self.adult is None else self.adult[rows]
        return replace(self, id=self.id[rows], x=x, y=y, radius=self.radius[rows], adult=adult)

    def pattern(self, adult_radius: float | None) -> Pattern:
        if adult_radius is None:
            return Pattern.of(self.plot, self.x, self.y, self.adult)
        if unsized := np.count_nonzero(np.isnan(self.radius)):
            raise ShrublandError(
                f"--adult-radius needs every plant's size, and {unsized:,} of the {len(self.x):,} "
                "have none. Give their sizes, or a column `stage` of adult and juvenile."
            )
        return Pattern.of(self.plot, self.x, self.y, self.radius >= adult_radius)


def survey_of_map(
    path: Path,
    ground: Window | Path | None,
    options: MapOptions,
    crs: str | None,
    species: str | None,
    clip: bool,
) -> Survey:
    check_file(path)
    if ground is None:
        raise ShrublandError(
            f"{path.name} does not say what ground was searched, and every statistic depends on "
            "it. Add --window XMIN,YMIN,XMAX,YMAX or --boundary FILE."
        )
    crs = standard_name(crs, "--crs") if crs else None
    opened = open_map(path, options, crs)
    if isinstance(ground, Path):
        outline = open_boundary(ground, crs)
        systems = choose_systems([opened.layer, outline], crs)
        plot = plot_within(outline, systems)
    else:
        systems = choose_systems([opened.layer], crs, ground[:2])
        plot = _plot_in(ground, systems)
    mapped = measure_plants(opened, systems)
    column = options.column(mapped.table, "species")
    names = column.text() if column else np.full(len(mapped.x), "")
    wanted = _of_species(names, species, path.name)
    x, y = mapped.x - plot.origin[0], mapped.y - plot.origin[1]
    inside = plot.contains(x, y)
    if (outside := wanted & ~inside).any():
        counted = count_outside(mapped.table.select(wanted), outside[wanted])
        if not (clip and (wanted & inside).any()):
            raise ShrublandError(
                f"{counted} They span {_span(mapped.x[wanted], mapped.y[wanted])} m, and the plot "
                f"{_span_of(plot)} m. "
                "Correct --window, --boundary or --map-units, or leave out those outside: --clip."
            )
        notices.warn(f"{counted} They were left out.")
    ids = mapped.id if mapped.label is None else mapped.label
    survey = Survey(plot, ids, x, y, mapped.radius, _stages(mapped)).select(wanted & inside)
    _warn_of_oddities(survey)
    return survey


def survey_of_run(
    run: Run, year: int | None, ground: Window | Path | None, species: str | None
) -> Survey:
    """A window or a boundary takes a part of the run's plot."""
    plot, plants = run.plot, run.plants(year)
    wanted = _of_species(plants["species"].to_numpy(), species, f"Year {run.stored_year(year)}")
    if ground is not None:
        systems = CoordinateSystems(plot.crs, plot.user_crs, plot.user_crs or plot.crs)
        if isinstance(ground, Path):
            outline = open_boundary(ground, systems.assumed)
            systems = systems if plot.crs else choose_systems([outline])
            plot = _part(plot, plot_within(outline, systems))
        else:
            plot = _part(plot, _plot_in(ground, systems))
    x, y = (plants[["x", "y"]].to_numpy(float) - plot.origin).T
    adult = (plants["stage"] == "adult").to_numpy()
    survey = Survey(plot, plants["id"].to_numpy(), x, y, plants["radius"].to_numpy(float), adult)
    return survey.select(wanted & plot.contains(x, y))


def _plot_in(window: Window, systems: CoordinateSystems) -> Plot:
    corners = shapely.get_coordinates(shapely.box(*window))
    x, y = transform(corners[:, 0], corners[:, 1], systems.assumed, systems.metric)
    if not (
        np.isfinite([x, y]).all()
        and all(MIN_PLOT_SIDE <= np.ptp(values) <= MAX_PLOT_SIDE for values in (x, y))
    ):
        raise ShrublandError(
            f"--window must have sides from {MIN_PLOT_SIDE:g} to {MAX_PLOT_SIDE:,.0f} m. Give it "
            "in the map's coordinate system, with x or longitude first."
        )
    return Plot.from_boundary(
        shapely.Polygon(np.column_stack([x, y])), systems.metric, systems.user
    )


def _part(plot: Plot, window: Plot) -> Plot:
    whole, wanted = (shapely.affinity.translate(own.outline, *own.origin) for own in (plot, window))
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
    found: Sequence[str] = sorted(set(names) - {""})
    if species is None:
        if len(found) > 1:
            notices.note(
                f"{source} holds {len(found):,} species ({listing(found)}), which are taken "
                "together. --species NAME takes one."
            )
        return np.ones(len(names), np.bool_)
    spellings = (
        [species]
        if species in found
        else [name for name in found if name.casefold() == species.casefold()]
    )
    if not spellings:
        remedy = f"Choose from {listing(found)}." if found else "Leave out --species."
        raise ShrublandError(f"{source} has no plants of the species {species}. {remedy}")
    return np.isin(names, spellings)


def _stages(mapped: PlantMap) -> Mask | None:
    if (column := mapped.table.find("stage")) is None:
        return None
    if column.is_one_of(["adult", "juvenile"]).all():
        return column.is_one_of(["adult"])
    notices.note(f'"{column.header}" holds more than adult and juvenile, so it was not used.')
    return None


def _span(x: Floats, y: Floats, decimals: int = 2) -> str:
    west, east, south, north = (
        f"{round(v, decimals):.10g}" for v in (x.min(), x.max(), y.min(), y.max())
    )
    return f"({west}, {south}) to ({east}, {north})"


def _span_of(plot: Plot, crs: str | None = None) -> str:
    x, y = (shapely.get_coordinates(plot.outline) + plot.origin).T
    if crs is None or crs == plot.crs:
        return _span(x, y)
    return _span(*transform(x, y, plot.crs, crs), decimals=6 if is_geographic(crs) else 2)


def _warn_of_oddities(survey: Survey) -> None:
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
            "all of it was searched, and that --window is in metres."
        )
