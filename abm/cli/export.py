"""`shrubland export`: a run's map, for GIS or for print, or its movie."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import abm
from abm.cli import console, options, running
from abm.cli.options import takes

_EXTENSIONS = "Ends in .csv .parquet .geojson .gpkg .png .svg .pdf .gif .mp4 .tif .nc or .asc."


def export(
    folder: options.RunFolder,
    to: Annotated[Path, takes("FILE", _EXTENSIONS)],
    year: Annotated[int | None, Option(help="The year to map; the last by default.")] = None,
    lives: Annotated[
        bool, Option("--lives", help="Write each shrub's birth and death years instead.")
    ] = False,
    seeds: Annotated[
        bool, Option("--seeds", help="Write the seed cohorts instead of the shrubs.")
    ] = False,
    colour_by: Annotated[
        str | None, takes("NAME", "Colour a picture by stage, age, species or a process's column.")
    ] = None,
    field: Annotated[
        str | None, takes("NAME", "The field to write as a raster, or to draw under the shrubs.")
    ] = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Write one year's map or field, or a movie, in the format of the file's extension."""
    from abm.api.export import MOVIES
    from abm.io.maps.coordinates import describe

    run = abm.open_run(folder)
    with running.announcing_compilation(), running.progress_bar("Frame") as advance:
        content: dict[str, Any] = {
            "year": year,
            "lives": lives,
            "seeds": seeds,
            "colour_by": colour_by,
            "field": field,
        }
        abm.export(run, to, **content, overwrite=overwrite, progress=advance)
    movie = to.suffix.lower() in MOVIES
    year = None if lives or movie else run.stored_year(year)
    if as_json:
        console.say_json({"file": to, "year": year})
        return
    subject = "every shrub's life" if lives else "a movie" if movie else f"the map of year {year}"
    console.say(f"Wrote {subject}{f' ({field})' if field not in (None, 'none') else ''} to {to}")
    if run.plot.crs and to.suffix.lower() in (".csv", ".parquet"):  # which cannot say so themselves
        console.say(f"Its x and y are metres in {describe(run.plot.crs)}.")
