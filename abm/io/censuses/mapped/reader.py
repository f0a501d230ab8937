"""Reading a repeated mapped census: which plants stood where, at what size, in each year."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Floats, Ints, Mask
from abm.core.errors import ShrublandError, command, option
from abm.core.wording import counted, listing
from abm.io.censuses.headers import MAPPED_CENSUS, check_roles
from abm.io.censuses.mapped.columns import CensusOptions, canopy_columns, read_sizes
from abm.io.censuses.mapped.layouts import read_rows
from abm.io.censuses.mapped.years import before_death, read_calendar
from abm.io.maps.positions.projection import choose_systems, in_metres
from abm.io.maps.positions.reader import read_positions
from abm.io.plants.status import read_status
from abm.io.tables import Column, Table
from abm.io.tables.headers import label_key
from abm.io.tables.numerals import YES_OR_NO
from abm.space.plot import Plot

_MISSING = "is missing. Fill it in, or remove the row."
_ZEROS = ("0", *(f"0{mark}{'0' * places}" for mark in ".," for places in range(1, 7)))


@dataclass(frozen=True)
class MappedCensus:
    """The plants that were found at each visit to one or more plots.

    Attributes
    ----------
    plants : DataFrame
        A row for each living plant at each visit, with these columns:

        - plot, id, year: as recorded
        - plant: a number that tells plants apart, even between plots and species
        - x, y, radius: in metres, the radius being half the canopy's major axis
        - size: in `unit`, or NaN if it was not measured
        - surface: of the canopy, in any one unit
        - flowering: 1, 0 or NaN
        - studied: whether it is of the species that is analysed
    surveys : DataFrame
        The plot and year of every visit. Some plot has at least two.
    unit : str
        "cm³" if size is volume, or "cm²" if it is area.
    ground : Plot or None
        The shape of every plot, where that is known.
    """

    plants: pd.DataFrame
    surveys: pd.DataFrame
    unit: str
    ground: Plot | None = None


def read_census(
    path: Path,
    options: CensusOptions,
    surveys: Path | None = None,
    species: str | None = None,
    plot_size: tuple[float, float] | None = None,
) -> MappedCensus:
    """Read the living plants of a census, marking those of `species` as the ones studied.

    `surveys` is a file of the years in which each plot was visited. `plot_size` is the width and
    height of every plot, in metres.
    """
    check_roles(options.map_columns, MAPPED_CENSUS)
    table = read_rows(path, options)
    # Rows of dead plants still show that their plot was visited.
    plots = _labels(options.column(table, "plot"), len(table))
    years, visits = read_calendar(options.required(table, "year"), plots, surveys)
    if not visits.duplicated("plot").any():
        raise ShrublandError(
            f"{path.name}: no plot was surveyed twice. Give at least two censuses of a plot, or "
            f"try {command('pattern')} on a single map."
        )
    living = read_status(table, options.roles, before_death(table, years), years).living
    if not living.any():
        raise ShrublandError(f"{path.name} holds no living plants. Check its column of status.")
    table, plots, years = table.select(living), plots[living], years[living]

    id_column = options.required(table, "id")
    ids = _ids(id_column, plots, years)
    names, studied = _species(table, options, species)
    keys = pd.DataFrame({"plot": plots.codes, "species": names.codes, "id": ids.codes})
    plant = keys.groupby([*keys], sort=False).ngroup().to_numpy()
    _check_ids(id_column, ids, plots, plant, years)

    there = ~_without_plant(table, options, plant, plots, years)
    table, plots, years = table.select(there), plots[there], years[there]
    ids, plant, studied = ids[there], plant[there], studied[there]

    layer = read_positions(table, options, None)
    metric = in_metres(layer, choose_systems([layer]))
    sizes, unit = read_sizes(table, options, "m" if layer.crs else layer.unit)
    plants = pd.DataFrame(
        {"plot": plots, "id": ids, "plant": plant, "year": years, "x": metric.x, "y": metric.y}
        | sizes
        | {"flowering": _flowering(table, options), "studied": studied}
    )
    return MappedCensus(plants, visits, unit, _ground(table, metric.x, metric.y, plot_size))


def _without_plant(
    table: Table, options: CensusOptions, plant: Ints, plots: pd.Categorical, years: Ints
) -> Mask:
    """Return which rows have no canopy because the plant had died, or had not yet appeared.

    An empty cell means that only if no plant ever drops out of the file; otherwise it is a size
    that was not measured. Likewise a first size of 0 is then that of a tiny seedling.
    """
    empty, unsized = np.ones((2, len(table)), bool)
    for rows, canopy in canopy_columns(table, options):
        empty[rows] = np.all([column.missing() for column in canopy], axis=0)
        unsized[rows] = np.all([c.missing() | c.is_one_of(_ZEROS) for c in canopy], axis=0)
    if not unsized.any():
        return unsized
    sized = pd.Series(np.where(unsized, np.nan, years)).groupby(plant)
    first, last = (sized.transform(end).to_numpy() for end in ("min", "max"))
    before, after = years < first, years > last
    last_row, last_visit = (
        pd.Series(years).groupby(by).transform("max") for by in (plant, plots.codes)
    )
    drops_out = (~unsized & (years == last_row) & (last_row < last_visit)).any()
    gone = after & ~empty if drops_out else before | after
    if gone.any():
        notices.warn(
            f"{table.place(int(gone.argmax()))}: took {counted(gone.sum(), 'row')} with no canopy, "
            "from here on, for a plant that had died or not yet appeared. If it was alive, give it "
            "a size."
        )
    if (unsure := after & ~gone).any():
        notices.warn(
            f"{table.place(int(unsure.argmax()))}: took {counted(unsure.sum(), 'row')} with no "
            "size and none later, from here on, for a living plant that was not measured. If it "
            'had died, remove the row, or write "dead" in a column "status".'
        )
    return gone


def _labels(column: Column | None, rows: int) -> pd.Categorical:
    """Return a column's labels, none of which may be missing; or "" for all, with no column."""
    if column is None:
        return pd.Categorical.from_codes(np.zeros(rows, np.int64), pd.Index([""]))
    column.refuse(column.missing(), _MISSING)
    codes, names = pd.factorize(column.labels())
    return pd.Categorical.from_codes(codes, pd.Index(names))


def _ids(column: Column, plots: pd.Categorical, years: Ints) -> pd.Categorical:
    """Return each row's id. "7a" and "7A" are one plant, unless some survey found both."""
    column.refuse(column.missing(), _MISSING)
    codes, written = column.coded()
    keys, distinct = pd.factorize(np.array([label_key(tag) for tag in written], object))
    if len(distinct) < len(written):
        seen = pd.DataFrame({"plot": plots.codes, "year": years, "tag": codes, "key": keys[codes]})
        if not seen.drop_duplicates().duplicated(["plot", "year", "key"]).any():
            return _labels(column, len(years))
    return pd.Categorical.from_codes(codes, pd.Index(written))


def _species(table: Table, options: CensusOptions, name: str | None) -> tuple[pd.Categorical, Mask]:
    """Return each row's species, and which rows are of the one called `name`, or the only one."""
    column = options.column(table, "species")
    if column is None or column.missing().all():
        if name is not None:
            raise ShrublandError(
                f"{table.path.name} has no column of species. Leave out {option('species')}, or "
                f"add {option('column', {'species': 'HEADER'})}."
            )
        return _labels(None, len(table)), np.ones(len(table), bool)
    written = _labels(column, len(table))
    names = pd.Categorical(written.map(str.casefold, na_action=None))
    if name is None and len(names.categories) == 1:
        return names, np.ones(len(table), bool)
    if name is None or name.casefold() not in names.categories:
        raise ShrublandError(
            f"Choose a species of {table.path.name} with {option('species')}: "
            f"{listing(list(written.categories))}."
        )
    return names, np.asarray(names == name.casefold())


def _check_ids(
    column: Column, ids: pd.Categorical, plots: pd.Categorical, plant: Ints, years: Ints
) -> None:
    """Refuse an id that is repeated within a survey, and note those that plots share."""
    table = column.table
    repeated = pd.DataFrame({"plant": plant, "year": years}).duplicated().to_numpy()
    if repeated.any():
        row = repeated.argmax()
        earlier = table.lines[((plant == plant[row]) & (years == years[row])).argmax()]
        column.refuse(
            repeated,
            f"is repeated within the census of {years[row]}: see {table.row_word} {earlier}. Give "
            "each plant its own id or, if they stand in different plots, add "
            f"{option('column', {'plot': 'HEADER'})}.",
        )
    if len(plots.categories) == 1:
        return
    places = pd.DataFrame({"id": ids.codes, "plot": plots.codes}).drop_duplicates()
    if shared := np.count_nonzero(np.bincount(places["id"]) > 1):
        notices.note(
            f"{table.path.name}: found {counted(shared, 'id')} in more than one plot. Plants are "
            "told apart by plot and id."
        )


def _flowering(table: Table, options: CensusOptions) -> Floats:
    """Return 1 where a plant flowered, 0 where it did not, and NaN where that is unknown."""
    column = options.column(table, "flowering")
    if column is None:
        return np.full(len(table), np.nan)
    ignore = option("column", {"flowering": "none"})
    remedy = f"Write yes or no, or a count of flowers; or add {ignore}."
    flowers = column.numbers(YES_OR_NO, remedy)
    column.refuse(flowers < 0, f"is negative. {remedy}")
    return np.sign(flowers)


def _ground(table: Table, x: Floats, y: Floats, size: tuple[float, float] | None) -> Plot | None:
    """Return a plot of the size that the user gave, if any, once it is seen to hold every plant."""
    if size is None:
        return None
    plot = Plot(*size)
    if (outside := ~plot.contains(x, y)).any():
        raise ShrublandError(
            f"{table.place(int(outside.argmax()))} lies outside a plot of {size[0]:g} by "
            f"{size[1]:g} m from (0, 0). Check {option('plot_size')} and {option('map_units')}."
        )
    return plot
