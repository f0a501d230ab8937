"""A run's maps and lives, written in the format that a file's extension names."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from abm.core.errors import ShrublandError
from abm.io.tables.spreadsheet import write_csv
from abm.scenario.schema import Scenario
from abm.space.plot import Plot
from abm.storage import gis
from abm.storage.folders import make_room, replacing
from abm.storage.run import Run
from abm.storage.run_folder import open_run

_TABLES = (".csv", ".parquet", ".geojson", ".gpkg")
_PICTURES = (".png", ".svg", ".pdf")
MOVIES = (".gif", ".mp4")


def export(
    run: Run | str | Path,
    to: str | Path,
    *,
    year: int | None = None,
    lives: bool = False,
    seeds: bool = False,
    overwrite: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Path:
    """Write the map of a year, by default the last; or with `lives`, every birth and death.

    With `seeds`, or for annuals alone, a table holds the seed cohorts. A GeoPackage has both.
    A .gif or .mp4 is a movie of the whole run; `progress` is told the frames done, and their total.
    """
    run, path = run if isinstance(run, Run) else open_run(run), Path(to)
    suffix, known = path.suffix.lower(), _TABLES if lives else _TABLES + _PICTURES + MOVIES
    if suffix not in known:
        raise ShrublandError(f"{path}: the name must end in one of {', '.join(known)}.")
    if lives and (year is not None or seeds):
        raise ShrublandError("--lives covers the whole run's shrubs. Leave out --year and --seeds.")
    if suffix in MOVIES and year is not None:
        raise ShrublandError("A movie covers the whole run. Leave out --year.")
    if seeds and not run.scenario.seed_ages:
        raise ShrublandError("No species of this run keeps seeds in the soil. Leave out --seeds.")
    year = run.stored_year(year)
    make_room([path], overwrite)
    with replacing(path) as draft:
        if suffix in MOVIES:
            from abm.viz.movie import write_movie

            write_movie(run, draft, progress)
        elif suffix in _PICTURES:
            from abm.viz.maps.stand import draw_run_map
            from abm.viz.style import save

            save(draw_run_map(run, year), draft)
        elif lives and suffix == ".gpkg":
            gis.write_geopackage({"lives": gis.point_layer(run.lives(), run.plot)}, run.plot, draft)
        elif lives:
            write_table(run.lives(), run.plot, draft)
        else:
            write_map(run.plants(year), run.seeds(year), run.scenario, run.plot, draft, seeds)
    return path


def write_map(
    plants: pd.DataFrame,
    seeds: pd.DataFrame,
    scenario: Scenario,
    plot: Plot,
    path: Path,
    of_seeds: bool = False,
) -> None:
    if path.suffix.lower() != ".gpkg":
        write_table(seeds if of_seeds or not scenario.shrubs else plants, plot, path)
        return
    layers = gis.stand_layers(plants, plot, scenario.weighted_cells)
    if scenario.seed_ages:
        layers["seeds"] = gis.point_layer(seeds, plot)
    gis.write_geopackage(layers, plot, path)


def write_table(points: pd.DataFrame, plot: Plot, path: Path) -> None:
    match path.suffix.lower():
        case ".csv":
            write_csv(points, path)
        case ".parquet":
            points.to_parquet(path, index=False)
        case ".geojson":
            gis.write_geojson(gis.point_layer(points, plot), plot, path)
