"""Transects whose cover was recorded in two or more years."""

from pathlib import Path

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError, option
from abm.core.limits import MAX_YEARS
from abm.core.wording import counted, listing
from abm.io.censuses.mapped.years import with_centuries
from abm.io.plants.units import lengths_in_metres
from abm.io.tables import Column, read_table

_YEAR = ("year",)
_TRANSECT = ("transect", "line")
_POSITION = ("position", "distance", "quad", "metres", "meters")
_COVER = ("cover", "shrub_cover", "percent_cover")


def read_advances(path: Path, cover_header: str | None = None) -> pd.DataFrame:
    """Read how far the shrubs' front moved along each transect, a row for each.

    The front is the furthest quadrat with any cover. The columns are transect; years, between the
    first and last surveys; and first_front, last_front, advance and the quadrats' spacing, in m.
    """
    covers = (cover_header,) if cover_header else _COVER
    table = read_table(path, expected=(*_YEAR, *_TRANSECT, *_POSITION, *covers))
    year = table.require("the year", *_YEAR)
    position = table.require("metres along the transect", *_POSITION)
    if (cover := table.find(*covers)) is None:
        raise ShrublandError(
            f'{path.name} has no column "{covers[0]}". Name that of the shrub\'s cover with '
            f"{option('cover', 'HEADER')}, from {listing(table.headers)}."
        )
    metres = lengths_in_metres(position)
    position.refuse(np.abs(metres) > 1e8, "is too far along a transect. Correct it.")
    transect = table.find(*_TRANSECT)
    if transect:
        transect.refuse(
            transect.missing() & ~cover.missing(), "names no transect. Fill it in on every row."
        )
    rows = pd.DataFrame(
        {
            "transect": transect.labels() if transect else "1",
            "year": _years(year),
            "position": metres,
            "cover": cover.numbers(),
        }
    )
    cover.refuse(rows["cover"].to_numpy() < 0, "is negative. Correct it, or leave the cell empty.")
    if blank := int(rows.isna().any(axis=1).sum()):
        notices.note(f"{path.name}: left out {counted(blank, 'row')} with an empty cell.")
    if blank == len(rows):
        raise ShrublandError(f"{path.name} has no complete rows. Give one for each quadrat.")
    by_transect = rows.dropna().groupby("transect", sort=False)
    return pd.DataFrame([_advance(str(name), quadrats, path) for name, quadrats in by_transect])


def _years(column: Column) -> Floats:
    """Read years with their centuries, so that 99 comes before 13. They may have fractions."""
    years = column.numbers()
    column.refuse((years < 0) | (years > MAX_YEARS), "is no year. Correct it.")
    if (known := ~np.isnan(years)).any():
        years[known] = with_centuries(years[known].astype(np.int64)) + years[known] % 1
    return years


def _advance(name: str, rows: pd.DataFrame, path: Path) -> dict[str, object]:
    furthest = rows[rows["cover"] > 0].groupby("year")["position"].max()
    positions = np.unique(rows["position"])
    if len(furthest) < 2 or len(positions) < 2:
        raise ShrublandError(
            f'{path.name}: transect "{name}" needs several quadrats, and shrubs in at least two '
            "years. Add them, or remove its rows."
        )
    if furthest.max() == positions[-1]:
        notices.warn(
            f'{path.name}: shrubs reach the far end of transect "{name}", so its front may lie '
            "beyond. Positions must rise from the shrubs towards open ground."
        )
    return {
        "transect": name,
        "years": float(furthest.index[-1] - furthest.index[0]),
        "first_front": float(furthest.iloc[0]),
        "last_front": float(furthest.iloc[-1]),
        "advance": float(furthest.iloc[-1] - furthest.iloc[0]),
        "spacing": float(np.median(np.diff(positions))),
    }
