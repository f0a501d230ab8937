"""`abm.export`: a run's map, lives, field or movie, in the format that a file's extension names."""

from collections.abc import Callable
from pathlib import Path

from pydantic import InstanceOf

from abm.api.arguments import public
from abm.core.errors import ShrublandError, option
from abm.runs.export import write_map, write_points
from abm.storage.folders import make_room, replacing, sync
from abm.storage.raster_files import write_field
from abm.storage.run import Run
from abm.storage.run_folder import open_run

_TABLES = (".csv", ".parquet", ".geojson", ".gpkg")
_PICTURES = (".png", ".svg", ".pdf")
_RASTERS = (".tif", ".tiff", ".nc", ".asc")
MOVIES = (".gif", ".mp4")


@public
def export(
    run: str | Path | InstanceOf[Run],
    to: str | Path,
    *,
    year: int | None = None,
    lives: bool = False,
    seeds: bool = False,
    colour_by: str | None = None,
    field: str | None = None,
    overwrite: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Path:
    """Write the map of one year, every shrub's life, a field, or a movie of a run.

    Parameters
    ----------
    run : Run or path
        A run, or its folder.
    to : str or Path
        The file. Its extension chooses a table (.csv, .parquet), a layer for GIS (.geojson, .gpkg),
        a figure (.png, .svg, .pdf), a movie of the whole run (.gif, .mp4), or a raster of `field`
        (.tif, .nc, .asc).
    year : int, optional
        A stored year. By default, the last.
    lives : bool
        Whether to write the birth and death years of every shrub that ever lived instead.
    seeds : bool
        Whether a table holds the seed cohorts instead of the shrubs, as it does anyway if there
        are only annuals. A GeoPackage has both.
    colour_by : str, optional
        For a figure or a movie: "stage", "age", "species", "effective_area", or a process's column.
    field : str, optional
        The field, such as "elevation", that a raster holds or a picture shows under the shrubs.
    overwrite : bool
        Whether to replace the file if it exists.
    progress : callable, optional
        For a movie, it is called with the number of frames done and their total.

    Returns
    -------
    Path
        The file that was written.

    Examples
    --------
    >>> import abm
    >>> import tempfile
    >>> import pandas as pd
    >>> run = abm.run("rabbitbrush", years=3)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     len(pd.read_csv(abm.export(run, f"{folder}/start.csv", year=0)))
    270
    """
    run, path = run if isinstance(run, Run) else open_run(run), Path(to)
    suffix = path.suffix.lower()
    known = _TABLES if lives else _TABLES + _PICTURES + MOVIES + _RASTERS
    if suffix not in known:
        raise ShrublandError(f"{path}: the name must end in one of {', '.join(known)}.")
    if lives and (year is not None or seeds):
        raise ShrublandError(
            f"{option('lives')} covers the whole run's shrubs. Leave out {option('year')} and "
            f"{option('seeds')}."
        )
    if suffix in MOVIES and year is not None:
        raise ShrublandError(f"A movie covers the whole run. Leave out {option('year')}.")
    if colour_by and suffix in _TABLES:
        raise ShrublandError(f"A table has no colours. Leave out {option('colour_by')}.")
    if field and suffix in _TABLES:
        raise ShrublandError(
            f"A table holds no field. Leave out {option('field')}, or end the name in one of "
            f"{', '.join(_RASTERS + _PICTURES)}."
        )
    if suffix in _RASTERS and (seeds or colour_by or not field):
        raise ShrublandError(
            f"A raster holds one field; this run has {', '.join(run.fields) or 'none'}. Give "
            f"{option('field', 'NAME')}, and neither {option('seeds')} nor {option('colour_by')}."
        )
    if seeds and not run.scenario.seed_ages:
        raise ShrublandError(
            f"No species of this run keeps seeds in the soil. Leave out {option('seeds')}."
        )
    year = run.stored_year(year)
    sidecars = [path.with_suffix(".prj")] if suffix == ".asc" else []
    make_room([path, *sidecars], overwrite)
    with replacing(path) as draft:
        if field and suffix in _RASTERS:
            write_field(run.field(field, year), run.fields[field].grid, run.plot, draft)
            for sidecar in sidecars:  # first, so that no grid is ever without its system
                sync(draft.with_name(sidecar.name).replace(sidecar))
        elif suffix in MOVIES:
            from abm.viz.movie import write_movie

            write_movie(run, draft, progress, colour_by, field)
        elif suffix in _PICTURES:
            from abm.viz.maps.stand import draw_run_map
            from abm.viz.style import save

            save(draw_run_map(run, year, colour_by=colour_by, field=field), draft)
        elif lives:
            write_points(run.lives(), run.plot, draft, layer="lives")
        elif seeds and suffix != ".gpkg":
            write_points(run.seeds(year), run.plot, draft)
        else:
            write_map(run.plants(year), run.seeds(year), run.scenario, run.plot, draft)
    return path
