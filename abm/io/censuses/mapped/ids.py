"""Which rows of a census are of one plant, by their ids.

The functions take a table of sightings, with numbers for each row's plot and species, its year,
and its x and y in m, which are NaN where it has no position.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Ints, Mask
from abm.core.errors import option
from abm.core.wording import counted, shortened
from abm.io.censuses.headers import ANY_HEIGHT
from abm.io.censuses.labels import loose_keys
from abm.io.censuses.mapped.places import distances, leeway
from abm.io.plants.size_columns import size_columns
from abm.io.tables import Column, Table
from abm.io.tables.groupings import separating_column
from abm.io.tables.headers import label_key, lookup_key
from abm.io.tables.roles import ColumnRoles

_LIKE_AN_ID = re.compile(
    r"(id|no|nr|num|numero|unique)?"
    r"(tag|plant[ae]?|shrub|bush|tree|genet|ind|indiv|individu(al|o|um)?|etiquet(a|te)|placa|marca)+"
    r"(id|no|nr|num|number|nummer|code)?"
)
_PLAIN_NUMBER = r"^(0|[1-9]\d*)$"  # ids like these have only one spelling
_MOST_SLIPS = 4  # so few repeated ids may be mistyped, and any column may part them by chance
_SAME_SPOT = 0.02  # m


@dataclass(frozen=True)
class Tagging:
    """The plants that a column of ids makes of the rows, and how well it follows them."""

    column: Column
    plant: Ints  # a number for each row
    repeated: Mask  # the rows whose plant has an earlier row in the same survey
    stayed: int  # the times that a plant was found again in its place
    moved: int  # and elsewhere
    respelt: tuple[Ints, Ints]  # pairs of rows that write one plant's id in two ways

    @property
    def is_usable(self) -> bool:
        return not (self.repeated.any() or self.column.missing().any())

    def labels(self) -> pd.Categorical:
        """Return each row's id, as the first row of its plant spells it."""
        codes, written = self.column.coded()
        first = np.unique(self.plant, return_index=True)[1]
        return pd.Categorical.from_codes(codes[first][self.plant], pd.Index(written))

    def is_better_than(self, other: "Tagging") -> bool:
        """Return whether this follows the plants, where the other fails to."""
        if not (self.is_usable and self.stayed > self.moved):
            return False
        fewer_strays = self.moved < other.moved and self.stayed >= other.stayed
        return fewer_strays or not (other.is_usable and other.stayed)


def id_columns(table: Table, roles: ColumnRoles) -> list[Column]:
    """Return the user's choice of ids, or else all columns headed like ids, the likeliest first."""
    if "id" in roles.named:
        return list(filter(None, [roles.find(table, "id")]))
    alike = [column for column in table.columns if _LIKE_AN_ID.fullmatch(lookup_key(column.name))]
    found = dict.fromkeys([*filter(None, map(table.find, roles.usual["id"])), *alike])
    return [column for column in found if not column.missing().all()]


def species_column(table: Table, roles: ColumnRoles) -> Column | None:
    """Return the column of species, within each of which the ids may begin again."""
    return roles.find_with_values(table, "species")[0] or roles.find(table, "species")


def choose_ids(columns: list[Column], seen: pd.DataFrame) -> Tagging:
    """Return the plants by the first of the columns, unless another follows them better.

    A column "ID" often only numbers the rows, beside the "tag" that was on the plant.
    """
    first = best = tagging(columns[0], seen)
    name = first.column.table.path.name
    for column in columns[1:]:
        if best.moved or not (best.is_usable and best.stayed):
            other = tagging(column, seen)
            best = other if other.is_better_than(best) else best
    if best is not first:
        notices.note(
            f'{name}: ids are from "{best.column.header}", which follows the plants from survey to '
            f'survey as "{first.column.header}" does not.'
        )
    best.column.refuse(best.column.missing(), "is missing. Fill it in, or remove the row.")
    if len(best.respelt[0]):
        one, another = (shortened(best.column.text()[rows[0]]) for rows in best.respelt)
        notices.note(
            f"{name}: read {counted(len(best.respelt[0]), 'id')} as another spelling of an earlier "
            f'one, such as "{another}" for "{one}".'
        )
    return best


def check_repeats(found: Tagging, seen: pd.DataFrame, roles: ColumnRoles) -> Mask:
    """Return which rows are whole copies of an earlier one, and refuse any other repeated id."""
    table, copies = found.column.table, found.repeated.copy()
    if copies.any():
        cells = {at: column.coded()[0] for at, column in enumerate(table.columns)}
        copies &= seen.join(pd.DataFrame(cells)).duplicated().to_numpy()
    if (repeated := found.repeated & ~copies).any():
        row, years = repeated.argmax(), seen["year"].to_numpy()
        earlier = table.lines[((found.plant == found.plant[row]) & (years == years[row])).argmax()]
        found.column.refuse(
            repeated,
            f"is repeated within the census of {years[row]}: see {table.row_word} {earlier}. "
            + _remedy_for_repeats(found, seen, roles),
        )
    if copies.any():
        notices.note(f"{table.path.name}: left out {counted(copies.sum(), 'row')} written twice.")
    if len(seen["plot"].cat.categories) > 1:
        places = seen[["id", "plot"]].drop_duplicates()
        if shared := np.count_nonzero(places["id"].value_counts() > 1):
            notices.note(
                f"{table.path.name}: found {counted(shared, 'id')} in more than one plot. Plants "
                "are told apart by plot and id."
            )
    return copies


def _remedy_for_repeats(found: Tagging, seen: pd.DataFrame, roles: ColumnRoles) -> str:
    """Return what to do about repeated ids, naming any unread column that makes them unique."""
    table, years = found.column.table, seen["year"].to_numpy()
    sizes = [*chain(*size_columns(table, roles).values()), table.find(*ANY_HEIGHT)]
    unread = [column for column in roles.ignored(table) if column not in sizes]
    slips = min(0.1, _MOST_SLIPS / len(years))
    grouping = separating_column(unread, [found.plant, years], least_share=slips)
    known = [column.header for column in table.columns if roles.role_of(column) == "plot"]
    plots = "+".join([*known, grouping.header if grouping else "HEADER"])
    if_plots = f"If they stand in different plots, add {roles.how_to_name('plot', plots)}."
    if_visits = (
        "If they are visits in one year, keep the rows of one season, as rates are by the year; or "
        f"number the visits in a column, and add {roles.how_to_name('year', 'HEADER')}."
    )
    before, after = steps(found.plant, years)
    apart = distances(seen, before, after)[found.repeated[after]]
    if grouping and np.mean(apart > leeway(seen)) > 0.5:
        return f'"{grouping.header}" tells such plants apart. {if_plots} If not, mend the ids.'
    return f"Give each plant its own id. {if_visits} {if_plots}"


def warn_of_renamed_species(column: Column, seen: pd.DataFrame) -> None:
    """Warn of an id that keeps its place but changes its species, and so seems to die."""
    if seen["species"].nunique() < 2:
        return
    year, species = seen["year"].to_numpy(), seen["species"].to_numpy()
    before, after = steps(seen.groupby(["plot", "id"], observed=True).ngroup().to_numpy(), year)
    last = ~seen["plant"].iloc[np.argsort(year)].duplicated(keep="last").sort_index().to_numpy()
    renamed = last[before] & (species[before] != species[after]) & (year[before] < year[after])
    if (renamed := renamed & (distances(seen, before, after) < _SAME_SPOT)).any():
        row = int(after[renamed][0])
        notices.warn(
            f'{column.table.place(row)}: "{shortened(column.text()[row])}" has changed its species '
            f"({counted(renamed.sum(), 'plant')} in all), which counts as a death and a recruit. "
            "If it is one plant, give it one name in all years."
        )


def remedy_for_ids(unread: Iterable[Column], seen: pd.DataFrame) -> str:
    """Return the way to follow plants whose ids fail: by a column that does, or by position."""
    for column in unread:
        if not column.missing().any():
            found = tagging(column, seen)
            if found.is_usable and not found.moved and found.stayed > len(seen) / 10:
                return f"follow the plants with {option('column', {'id': column.header})}"
    return f"match the plants by position with {option('column', {'id': 'none'})}"


def tagging(column: Column, seen: pd.DataFrame) -> Tagging:
    """Tell the plants apart by plot, species and a column of ids.

    "7A" and "7a", or "007" and "7.0", are one plant, unless a survey has both or they stand apart.
    """
    codes, written = column.coded()
    year, reach = seen["year"].to_numpy(), leeway(seen)

    def numbered(ids: Ints) -> Ints:
        return seen.groupby(["plot", "species", ids], sort=False, observed=True).ngroup().to_numpy()

    plant = numbered(codes)
    for keys in [] if column.matches(_PLAIN_NUMBER).all() else _ever_looser(written):
        joined = numbered(keys[codes])
        before, after = steps(joined, year)
        apart, respelt = distances(seen, before, after), plant[before] != plant[after]
        both = respelt & (year[before] == year[after])
        # Where spelling is seen to matter, only the very same place shows two ids to be one.
        known = apart[(apart >= 0) & (~respelt | respelt.all()) & ~both]
        drift = 5 * np.median(known) if len(known) else 0
        differ = both | (respelt & (apart > max(drift, 0.01 if both.any() else reach)))
        kept_apart = np.isin(joined, joined[before[differ]])
        plant = pd.factorize(np.where(kept_apart, -1 - plant, joined))[0]
    before, after = steps(plant, year)
    repeated = np.zeros(len(seen), bool)
    repeated[after] = year[before] == year[after]
    moved = int((distances(seen, before, after) > reach).sum())
    changed = codes[before] != codes[after]
    spellings = before[changed], after[changed]
    return Tagging(column, plant, repeated, len(before) - moved, moved, spellings)


def steps(plant: Ints, year: Ints) -> tuple[Ints, Ints]:
    """Return each row whose plant has a later row, and the next of those."""
    order = np.lexsort((year, plant))
    same = plant[order[:-1]] == plant[order[1:]]
    return order[:-1][same], order[1:][same]


def _ever_looser(written: np.ndarray) -> Iterator[Ints]:
    """Yield numbers for the ids, by each looser way of matching them that joins some more."""
    count = len(written)
    keys = np.array([label_key(tag) for tag in written], object)
    for spelling in (keys, loose_keys(keys)):
        numbers, distinct = pd.factorize(spelling)
        if len(distinct) < count:
            count = len(distinct)
            yield numbers
