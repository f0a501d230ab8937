"""Reading a repeated mapped census: which plants stood where, at what size, in each year."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Floats, Ints, Mask
from abm.core.errors import ShrublandError, command, option
from abm.core.wording import counted, listing
from abm.io.censuses.checks import FEWEST_PLANTS
from abm.io.censuses.mapped import ids
from abm.io.censuses.mapped.columns import CensusOptions, read_sizes, unsized_rows
from abm.io.censuses.mapped.layouts import Source, in_rows, read_parts, table_of
from abm.io.censuses.mapped.places import match_by_position, read_places
from abm.io.censuses.mapped.plots import plot_numbers, possible_plots, settle_plots
from abm.io.censuses.mapped.surveys import before_death, list_surveys, read_years
from abm.io.censuses.mapped.tag_checks import Origin
from abm.io.plants.ignored import warn_of_ignored
from abm.io.plants.status import read_status
from abm.io.tables import Table
from abm.io.tables.numerals import YES_OR_NO
from abm.io.tables.roles import NO_COLUMN
from abm.space.plot import Plot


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

        From a file there are also species, as a number, and minor_radius and height in metres.
    surveys : DataFrame
        The plot and year of every visit. Some plot has at least two.
    unit : str
        "cm³" if size is volume, or "cm²" if it is area.
    ground : Plot or None
        The shape of every plot, where that is known.
    origin : Origin or None
        The file's rows and how they were read; None for a census of a run.
    """

    plants: pd.DataFrame
    surveys: pd.DataFrame
    unit: str
    ground: Plot | None = None
    origin: Origin | None = None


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
    census = read_plants_of(read_parts(path, options), options, surveys, species)
    assert census.origin
    table = census.origin.table
    census.plants["flowering"] = _flowering(table, options)
    say_what_was_read(census)
    return replace(census, ground=_ground(table, census.plants, plot_size))


def read_plants_of(
    parts: Mapping[str, Source], options: CensusOptions, surveys: Path | None, species: str | None
) -> MappedCensus:
    """Return the census in the result of `read_parts`, as yet without its flowering.

    The caller reads any more columns from `origin.table`, and then calls `say_what_was_read`.
    """
    source, time = in_rows(parts, options)
    whole, roles = table_of(source), options.roles

    # When each row was recorded, and whether its plant lived.
    plot_columns = possible_plots(whole, roles)
    finest_plots = plot_numbers(whole, plot_columns)
    years = read_years(time, roles, finest_plots)
    if not (surveys or np.ptp(years)):
        _refuse_single_survey(whole)
    status = read_status(whole, roles, before_death(whole, years), years)
    if not status.living.any():
        raise ShrublandError(
            f"{whole.path.name} holds no living plants. Check its column of status."
        )
    seen = pd.DataFrame({"plot": finest_plots, "year": years})
    seen = seen.assign(alive=status.alive, living=status.living)[~status.dead]
    source = source.select(~status.dead)
    table = table_of(source)

    # Where it stood. Rows of dead plants still show that their plot was visited.
    places, position_unit = read_places(source, options)
    seen = seen.assign(**places, **_species(table, options, species))
    plots = settle_plots(whole, roles, plot_columns, years, seen)
    seen = seen.assign(plot=plots[~status.dead]).reset_index(drop=True)
    visited = pd.DataFrame({"plot": plots, "year": years})
    visits = list_surveys(visited, seen, table, surveys, options)
    if not visits.duplicated("plot").any():
        _refuse_single_survey(whole)

    # Which plant it was, and how large.
    id_header, seen = _identified(table, options, seen, visits, position_unit)
    table = table.select(np.isin(np.arange(len(table)), seen.index))
    there = ~_without_plant(table, options, seen)
    table, seen = table.select(there), _with_every_position(table, seen, there)
    sizes, unit = read_sizes(table, options, seen, position_unit)
    plants = seen.drop(columns=["alive", "living", "crown"]).assign(**sizes).reset_index(drop=True)
    origin = Origin(whole, table, roles, id_header, options.trust)
    return MappedCensus(plants, visits, unit, origin=origin)


def say_what_was_read(census: MappedCensus) -> None:
    """Report the roles of the file's columns, and warn of ignored ones that seem to matter."""
    assert census.origin
    origin = census.origin
    x, y, years, plants = (census.plants[name].to_numpy() for name in ("x", "y", "year", "plant"))
    warn_of_ignored(origin.table, origin.roles, (x, y), years, plants)
    origin.roles.report(origin.whole)


def _refuse_single_survey(table: Table) -> None:
    raise ShrublandError(
        f"{table.path.name}: no plot was surveyed twice, in different years. Give at least two "
        f"censuses of a plot, or try {command('pattern')} on a single map. For rates within a "
        f"year, number the visits in a column, and add {option('column', {'year': 'HEADER'})}."
    )


def _identified(
    table: Table,
    options: CensusOptions,
    seen: pd.DataFrame,
    visits: pd.DataFrame,
    position_unit: str | None,
) -> tuple[str | None, pd.DataFrame]:
    """Return the header of the ids, and the rows with their id and plant, less any copies."""
    roles = options.roles
    if columns := ids.id_columns(table, roles):
        found = ids.choose_ids(columns, seen)
        roles.use("id", found.column)
        seen = seen.assign(id=found.labels(), plant=found.plant)
        ids.warn_of_renamed_species(found.column, seen)
        return found.column.header, seen[~ids.check_repeats(found, seen, roles)]
    if "id" not in roles.named:
        raise ShrublandError(
            f"{table.path.name} has no column for id. Name it with "
            f"{roles.how_to_name('id', 'HEADER')}, from {listing(table.headers)}; or match the "
            f"plants by position with {roles.how_to_name('id', NO_COLUMN)}."
        )
    _refuse_unmapped(table, seen["x"].isna().to_numpy())
    with notices.silenced():  # sizes are read again, once it is known which rows are plants
        radius = read_sizes(table, options, seen, position_unit)[0]["radius"]
    plant = match_by_position(seen, visits, radius, table.path.name)
    return None, seen.assign(id=plant + 1, plant=plant)


def _with_every_position(table: Table, seen: pd.DataFrame, there: Mask) -> pd.DataFrame:
    """Return the rows that are `there`, giving any with no position that of its plant's others."""
    # A GIS may save empty coordinates as 0, which shows if many plants have another position too.
    zero = (seen["x"] == 0) & (seen["y"] == 0)
    zero &= seen["plant"].isin(seen["plant"][~zero & seen["x"].notna()])
    if zero.sum() >= FEWEST_PLANTS:
        seen = seen.assign(x=seen["x"].mask(zero), y=seen["y"].mask(zero))
    if (unmapped := there & seen["x"].isna()).any():
        in_order = seen.sort_values("year", kind="stable")
        places = in_order.groupby("plant")[["x", "y"]].ffill()
        places = places.groupby(in_order["plant"]).bfill()
        seen = seen.assign(x=places["x"], y=places["y"])
        _refuse_unmapped(table, there & seen["x"].isna().to_numpy())
        notices.note(
            f"{table.path.name}: {counted(unmapped.sum(), 'row')} with no position took that of "
            "the same plant in another year."
        )
    return seen[there]


def _refuse_unmapped(table: Table, unmapped: Mask) -> None:
    if unmapped.any():
        raise ShrublandError(
            f"{table.place(int(unmapped.argmax()))} gives no position, nor does any other row of "
            f"its plant ({counted(unmapped.sum(), 'such row')} in all). Fill it in, or remove the "
            "plant."
        )


def _without_plant(table: Table, options: CensusOptions, seen: pd.DataFrame) -> Mask:
    """Return which rows have no canopy because the plant had died, or had not yet appeared.

    An empty cell means that only if no plant ever drops out of the file; otherwise it is a size
    that was not measured. Likewise a first size of 0 is then that of a tiny seedling.
    """
    empty, unsized = unsized_rows(table, options, seen)
    if not unsized.any():
        return unsized
    plant: Ints = seen["plant"].to_numpy()
    years = seen["year"].to_numpy()
    sized = pd.Series(np.where(unsized, np.nan, years)).groupby(plant)
    first, last = (sized.transform(end).to_numpy() for end in ("min", "max"))
    unsaid = (seen["living"] & ~(seen["alive"] & empty)).to_numpy()  # a status settles the others
    before, after = unsaid & (years < first), unsaid & (years > last)
    last_row, last_visit = (
        seen.groupby(by, observed=True)["year"].transform("max") for by in ("plant", "plot")
    )
    drops_out = (~unsized & (years == last_row) & (last_row < last_visit)).any()
    gone = after & ~empty if drops_out else before | after
    if gone.any():
        notices.warn(
            f"{table.place(int(gone.argmax()))}: took {counted(gone.sum(), 'row')} with no canopy, "
            "from here on, for a plant that had died or not yet appeared. If it was alive, give it "
            'a size, or write "alive" in a column "status".'
        )
    if (unsure := after & ~gone).any():
        notices.warn(
            f"{table.place(int(unsure.argmax()))}: took {counted(unsure.sum(), 'row')} with no "
            "size and none later, from here on, for a living plant that was not measured. If it "
            'had died, write "dead" in place of its size.'
        )
    return gone


def _species(table: Table, options: CensusOptions, name: str | None) -> dict[str, np.ndarray]:
    """Return each row's species as a number, and whether it is `name`, or else the only one."""
    column = ids.species_column(table, options.roles)
    if column is None or column.missing().all():
        if name is not None:
            raise ShrublandError(
                f"{table.path.name} has no column of species. Leave out {option('species')}, or "
                f"add {option('column', {'species': 'HEADER'})}."
            )
        return {"species": np.zeros(len(table), np.int64), "studied": np.ones(len(table), bool)}
    options.roles.use("species", column)
    column.refuse(column.missing(), "is missing. Fill it in, or remove the row.")
    codes, written = pd.factorize(column.labels())
    names = [label.casefold() for label in written]
    if (name is None and len(names) > 1) or (name is not None and name.casefold() not in names):
        raise ShrublandError(
            f"Choose a species of {table.path.name} with {options.how_to_choose(column)}: "
            f"{listing(list(written))}."
        )
    return {"species": codes, "studied": codes == (names.index(name.casefold()) if name else 0)}


def _flowering(table: Table, options: CensusOptions) -> Floats:
    """Return 1 where a plant flowered, 0 where it did not, and NaN where that is unknown."""
    column = options.roles.take(table, "flowering")
    if column is None:
        return np.full(len(table), np.nan)
    ignore = option("column", {"flowering": NO_COLUMN})
    remedy = f"Write yes or no, or a count of flowers; or add {ignore}."
    flowers = column.numbers(YES_OR_NO, remedy)
    column.refuse(flowers < 0, f"is negative. {remedy}")
    return np.sign(flowers)


def _ground(table: Table, plants: pd.DataFrame, size: tuple[float, float] | None) -> Plot | None:
    """Return a plot of the size that the user gave, if any, once it is seen to hold every plant."""
    if size is None:
        return None
    plot = Plot(*size)
    if (outside := ~plot.contains(plants["x"].to_numpy(), plants["y"].to_numpy())).any():
        raise ShrublandError(
            f"{table.place(int(outside.argmax()))} lies outside a plot of {size[0]:g} by "
            f"{size[1]:g} m from (0, 0). Check {option('map_units')} and {option('plot_size')}; "
            "leave that out if positions are not measured from the plot's corner."
        )
    return plot
