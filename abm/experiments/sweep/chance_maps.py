"""An experiment's `[maps]`: each cell's mean cover, and its chance of reaching the target.

Each run saves its cells as whole numbers, so their sums are exact in any order.
"""

import importlib.util
import re
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.core.limits import MAX_MAP_BYTES, MAX_MAP_CELLS, MAX_MAPPED_CELLS, MAX_MAPS
from abm.experiments.execution.jobs import Outcome
from abm.experiments.execution.remedies import remedies_as_keys
from abm.experiments.folder import MAP_INDEX, MAPS
from abm.experiments.loading import ExperimentSetup
from abm.experiments.measures import plot_run
from abm.experiments.study import ReportFigure, StudyResults
from abm.experiments.sweep.design import TREATMENT, Point, SweepDesign, as_cell
from abm.experiments.sweep.tables import labels_at
from abm.io.inputs import read_inputs
from abm.io.tables.spreadsheet import write_csv
from abm.populations.stand import Stand
from abm.scenario.rainfall import rainfall_for, run_length
from abm.scenario.schema import Scenario
from abm.space.cell_cover import cover_in_cells, ground_in_cells, squares_over
from abm.space.plot import Plot
from abm.storage.folders import make_folder, replacing, sync, writing
from abm.storage.raster_files import write_field

if TYPE_CHECKING:
    import xarray

# A saved cell is twice its cover in `_STEPS`, plus 1 if it reached the target.
_STEPS, _SAVED_CELL = 10_000, np.dtype("<u2")
_USUAL_SIDES = 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000  # m
_USUAL_CELLS = 25  # at most, along the plot


def mapped_run(
    scenario: Scenario, burn_in: int, target_cover: float | None, years: list[int], cell: float
) -> dict[str, Any]:
    """Return what `plot_run` does, with the cells of all shrubs under the first species' `maps`."""
    saved = bytearray()

    def map_cover(stand: Stand) -> None:
        if stand.year in years:
            shrubs = stand.snapshot()
            cover = np.nan_to_num(
                cover_in_cells(stand.plot, cell, shrubs.x, shrubs.y, shrubs.radius)
            )
            reached = cover.round(9) >= (target_cover or np.inf)  # rounded, so that 1 can be met
            saved.extend((2 * np.rint(cover * _STEPS) + reached).astype(_SAVED_CELL).tobytes())

    results = plot_run(scenario, burn_in, target_cover, map_cover)
    next(iter(results.values()))["maps"] = np.frombuffer(zlib.compress(saved, 1), np.uint8)
    return results


class ChanceMaps:
    """The maps that a sweep asks for. Making it checks them; `measure` then makes each run's."""

    def __init__(self, setup: ExperimentSetup, sweep: SweepDesign) -> None:
        experiment, self._sweep = setup.experiment, sweep
        asked = experiment.maps
        assert asked is not None
        maps = len(sweep.points) * max(len(set(asked.years)), 1)
        _require_at_most(MAX_MAPS, maps, "maps", "Map fewer years, or sweep fewer values")
        self._plot, lengths = _plot_and_lengths(setup, sweep)
        self._years = sorted(set(asked.years) or lengths)
        if self._years[-1] > min(lengths):
            raise ShrublandError(
                f"year {self._years[-1]:,} cannot be mapped, since some runs end in year "
                f"{min(lengths):,}. Give maps.years up to that, or raise the scenario's `years`."
            )
        span = max(self._plot.width, self._plot.height)
        usual = next((side for side in _USUAL_SIDES if side * _USUAL_CELLS >= span), span)
        self._cell, self._target = float(asked.cell or usual), experiment.target_cover
        across = span / self._cell  # checked first, since the count of cells could overflow
        _require_at_most(MAX_MAP_CELLS, across, "cells along the plot", "Raise maps.cell")
        self._grid = squares_over(self._plot, self._cell)
        cells, fewer = self._grid.cells, "Raise maps.cell, or map fewer years"
        _require_at_most(MAX_MAP_CELLS, cells, "cells in a map", "Raise maps.cell")
        _require_at_most(MAX_MAPPED_CELLS, cells * maps, "cells in all maps", fewer)
        size = cells * maps * len(sweep.seeds) * _SAVED_CELL.itemsize
        _require_at_most(MAX_MAP_BYTES, size, "bytes of saved cells", f"{fewer} or replicates")
        self._on_plot = ground_in_cells(self._plot, self._cell) > 0  # compiles it for the workers
        keywords: dict[str, Any] = {"burn_in": experiment.burn_in, "target_cover": self._target}
        self.measure = partial(mapped_run, **keywords, years=self._years, cell=self._cell)
        self._suffix = ".tif" if importlib.util.find_spec("rasterio") else ".asc"
        if self._suffix == ".asc":
            notices.note(
                'Maps will be ASCII grids (.asc). For GeoTIFF: pip install "shrubland[raster]"'
            )

    def gathering(self, outcomes: Iterable[Outcome]) -> Iterator[Outcome]:
        """Pass on the sweep's outcomes, and add each finished run's cells to its setting's sums."""
        shape = len(self._sweep.points), len(self._years), *self._grid.shape
        self._runs = np.zeros(shape[0], np.int64)
        self._steps, self._reached = np.zeros((2, *shape), np.int64)
        for number, outcome in enumerate(outcomes):
            if outcome.error is None:
                saved = zlib.decompress(next(iter(outcome.value.values()))["maps"])
                steps, reached = np.divmod(np.frombuffer(saved, _SAVED_CELL).reshape(shape[1:]), 2)
                point = number // len(self._sweep.seeds)
                self._runs[point] += 1
                self._steps[point] += steps
                self._reached[point] += reached
            yield outcome

    def added_to(self, results: StudyResults, folder: Path) -> StudyResults:
        """Write the gathered maps in `folder`, and return the results with them."""
        maps = self._as_dataset()
        index = self._write(maps, folder)
        figures = [
            ReportFigure(f"map-{name}", one.long_name, partial(_draw, one, self._plot), tall=True)
            for name, one in maps.items()
        ]
        after = results.report.index(results.figures[-1]) + 1
        report = [*results.report[:after], *figures, *results.report[after:]]
        tables = results.tables | {"map_files": index}
        return replace(results, tables=tables, report=report, maps=maps)

    def _as_dataset(self) -> "xarray.Dataset":
        import xarray  # here, since it is slow to load

        plot, grid, dims = self._plot, self._grid, ("setting", "year", "y", "x")
        runs = self._runs.reshape(-1, 1, 1, 1)
        runs = np.where((runs > 0) & self._on_plot, runs, np.nan)
        layers = {"cover": (dims, self._steps / (_STEPS * runs), {"long_name": "Mean cover"})}
        if self._target:
            meaning = f"Chance of at least {100 * self._target:g}% cover in a cell"
            layers["chance"] = dims, self._reached / runs, {"long_name": meaning}
        in_metres = {"units": "m", "cell": self._cell}
        coordinates = {
            "setting": [_name_of(point) for point in self._sweep.points],
            "runs": ("setting", self._runs),
            "year": self._years,
            "y": ("y", grid.y + plot.origin[1], in_metres),
            "x": ("x", grid.x + plot.origin[0], in_metres),
        }
        return xarray.Dataset(layers, coordinates, {"crs": plot.crs} if plot.crs else {})

    def _write(self, maps: "xarray.Dataset", folder: Path) -> pd.DataFrame:
        """Write the rasters of each setting that has a finished run, and return their index."""
        rows, places, said = [], [], list[notices.Notice]()
        with writing(folder / MAPS):
            make_folder(folder / MAPS)
        for place in np.flatnonzero(self._runs):
            values = " ".join(map(str, self._sweep.points[place].labels.values())) or "all runs"
            words = "-".join(re.findall("[a-z0-9]+", values.lower()))[:40]  # the number is unique
            for year, name in ((year, name) for year in self._years for name in maps):
                file = f"{MAPS}/{place + 1}-{words}-year{year}-{name}{self._suffix}"
                with replacing(folder / file) as draft, notices.listening(said.append):
                    field = maps[name][place].sel(year=year).rename("Each map")
                    write_field(field, self._grid, self._plot, draft)
                    for system in draft.parent.glob("*.prj"):
                        sync(system.replace(folder / MAPS / system.name))
                rows.append({"year": year, "map": name, "runs": self._runs[place], "file": file})
                places.append(place)
        for notice in dict.fromkeys(said):
            notices.give(notice)
        index = labels_at(self._sweep, places).join(pd.DataFrame(rows))
        with replacing(folder / MAP_INDEX) as draft:
            write_csv(index, draft)
        return index


def _plot_and_lengths(setup: ExperimentSetup, sweep: SweepDesign) -> tuple[Plot, set[int]]:
    """Return the plot that all the runs share, and the years in which they end."""
    if drawn := [key for key in sweep.drawn if key.partition(".")[0] in ("plot", "years")]:
        raise ShrublandError(f"{drawn[0]} cannot be drawn for [maps]. Remove its column.")
    plots, lengths, has_shrubs, errors = set(), set(), False, list[ShrublandError]()
    cases, replicates = sweep.cases, len(sweep.seeds)
    for first in range(0, len(cases), replicates):
        for case in cases[first : first + (replicates if sweep.drawn else 1)]:
            try:
                with notices.silenced(), remedies_as_keys(scenario := case.applied_to(setup.base)):
                    inputs = read_inputs(scenario)
                    lengths.add(run_length(scenario.years, rainfall_for(scenario, inputs.seasons)))
            except ShrublandError as error:  # that run will fail by itself
                errors[1:] = [error]
                continue
            plots.add(replace(inputs.plot, torus=False))
            has_shrubs |= bool(scenario.shrubs)
            break
    if not plots:
        raise errors[0]
    if not has_shrubs:
        raise ShrublandError("[maps] shows the cover of shrubs. Add a shrub, or leave [maps] out.")
    if len(plots) > 1:
        raise ShrublandError(
            "[maps] needs the same plot in every run. Give each plot an experiment of its own."
        )
    return plots.pop(), lengths


def _require_at_most(most: int, count: float, what: str, remedy: str) -> None:
    if count > most:
        raise ShrublandError(
            f"[maps] asks for {count:,.15g} {what}, and the limit is {most:,}. {remedy}."
        )


def _name_of(point: Point) -> str:
    """Return a setting in words, such as "rows, climate.summer_mm = 80"."""
    labels = point.labels.items()
    parts = [value if key == TREATMENT else f"{key} = {as_cell(value)}" for key, value in labels]
    return ", ".join(parts) or "all runs"


def _draw(maps: "xarray.DataArray", plot: Plot, ax: Any) -> Any:
    from abm.viz.maps.chances import draw_chances

    return draw_chances(maps, plot, ax)
