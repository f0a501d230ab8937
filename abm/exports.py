"""A run's maps and lives, written in the format that a file's extension names."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from abm.errors import ShrublandError
from abm.io import gis
from abm.io.folders import make_room, replacing
from abm.io.results import Run
from abm.io.run_folder import open_run
from abm.io.spreadsheet import write_csv
from abm.space.plot import Plot

_TABLES = (".csv", ".parquet", ".geojson", ".gpkg")
_PICTURES = (".png", ".svg", ".pdf")
MOVIES = (".gif", ".mp4")


def export(
    run: Run | str | Path,
    to: str | Path,
    *,
    year: int | None = None,
    lives: bool = False,
    overwrite: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Path:
    """Write the map of a year, by default the last; or with `lives`, every birth and death.

    A .gif or .mp4 is a movie of the whole run; `progress` is told the frames done, and their total.
    """
    run, path = run if isinstance(run, Run) else open_run(run), Path(to)
    suffix, known = path.suffix.lower(), _TABLES if lives else _TABLES + _PICTURES + MOVIES
    if suffix not in known:
        raise ShrublandError(f"{path}: the name must end in one of {', '.join(known)}.")
    if lives and year is not None:
        raise ShrublandError("--lives covers the whole run. Leave out --year.")
    if suffix in MOVIES and year is not None:
        raise ShrublandError("A movie covers the whole run. Leave out --year.")
    year = run.stored_year(year)
    make_room([path], overwrite)
    with replacing(path) as draft:
        if suffix in MOVIES:
            from abm.viz.movie import write_movie

            write_movie(run, draft, progress)
        elif suffix in _PICTURES:
            from abm.viz.map import draw_run_map
            from abm.viz.style import save

            save(draw_run_map(run, year), draft)
        elif lives and suffix == ".gpkg":
            gis.write_geopackage({"lives": gis.point_layer(run.lives(), run.plot)}, run.plot, draft)
        else:
            write_table(
                run.lives() if lives else run.plants(year),
                run.plot,
                run.scenario.weighted_cells,
                draft,
            )
    return path


def write_table(plants: pd.DataFrame, plot: Plot, weighted_cells: bool, path: Path) -> None:
    match path.suffix.lower():
        case ".csv":
            write_csv(plants, path)
        case ".parquet":
            plants.to_parquet(path, index=False)
        case ".geojson":
            gis.write_geojson(gis.point_layer(plants, plot), plot, path)
        case ".gpkg":
            gis.write_geopackage(gis.stand_layers(plants, plot, weighted_cells), plot, path)
