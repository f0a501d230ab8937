"""Reading a census of sizes and fates, with the survey and transplants that go with it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.errors import ShrublandError, option
from abm.core.wording import counted
from abm.io.censuses.checks import check_growth, check_mortality
from abm.io.censuses.headers import MAPPED_CENSUS
from abm.io.censuses.labels import one_spelling
from abm.io.censuses.mapped.ids import id_columns
from abm.io.censuses.mapped.layouts import Source, in_rows, is_mapped, read_parts, table_of
from abm.io.censuses.mapped.reader import MappedCensus, say_what_was_read
from abm.io.censuses.sizes import crowding
from abm.io.censuses.sizes.from_map import read_mapped, yearly_steps
from abm.io.censuses.sizes.options import MappedOptions, StepOptions
from abm.io.censuses.sizes.survival import read_survival
from abm.io.censuses.sizes.values import MAX_GROUPS, CensusTable
from abm.io.censuses.years import year_in
from abm.io.maps.formats.reader import read_source
from abm.io.maps.map_roles import POSITION_ROLES
from abm.io.plants.ignored import warn_of_ignored
from abm.io.plants.plots import groups_of, likely_plot_columns
from abm.io.plants.status import read_status
from abm.io.tables import Table
from abm.io.tables.roles import NO_COLUMN, ColumnRoles

MAX_ROWS = 100_000
WINDOW_AREA = 10.0  # m², as in Drees et al. (2023)

_MOST_REPEATED_IDS = 0.1  # the share of slips, beyond which ids do not tell rows apart
_Options = TypeVar("_Options", bound=StepOptions)


@dataclass(frozen=True)
class CensusFiles:
    """The files of a study, and how to read them. `abm.fit` describes each field."""

    census: Path
    survey: Path | None = None
    transplants: Path | None = None
    drops: Path | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    size_units: str | None = None
    window_area: float = WINDOW_AREA
    map_units: str | None = None
    crs: str | None = None
    layer: str | None = None
    trust: bool = False

    @property
    def crowding_radius(self) -> float:
        """The radius in metres of a circle with the window's area."""
        return float(np.sqrt(self.window_area / np.pi))

    def options(self, kind: type[_Options], columns: Mapping[str, str]) -> _Options:
        """Return the options for reading one of the files, in which these columns are named."""
        units = self.map_units, self.size_units
        return kind(*units, map_columns=columns, crs=self.crs, trust=self.trust)


def read_plants(
    files: CensusFiles, *, needs_crowding: bool = True
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Read the census, with any transplants below it, and the survey if there is one.

    Both tables have group (a number), window, size (ln cm³) and crowding. The first also has year,
    height (cm), size_next, survived, fruits, fruits_next, recruit and transplant. What is unknown
    is NaN.
    """
    parts, sources, named = _open(files)
    census, plants, mapped = _census(parts, named, files)
    survey = transplants = None
    if "survey" in sources:
        sources["survey"], survey = _survey(sources["survey"])
    if "transplants" in sources:
        sources["transplants"] = _rows_to_use(sources["transplants"])
        transplants = _transplants(sources["transplants"])
    _spell_alike([rows for rows in (plants, survey, transplants) if rows is not None])

    if survey is not None:
        survey["crowding"] = survey.groupby(crowding.PLACE)["size"].transform("sum").clip(lower=0)
    plants = _with_crowding(plants, census, survey, files.crowding_radius * needs_crowding)
    if mapped:
        say_what_was_read(mapped)
    else:
        _say_what_was_read(census, plants)
    if survey is not None:
        _say_what_was_read(sources["survey"], survey)
    if transplants is not None:
        source = sources["transplants"]
        if source.column("crowding") or survey is not None:
            transplants = _with_crowding(transplants, source, survey, 0)
        elif plants["crowding"].notna().any():
            source.require("crowding", f"and there is no {option('survey')} to take it from")
        _say_what_was_read(source, transplants)
        planted = transplants.assign(transplant=True, recruit=False)
        plants = pd.concat([plants, planted], ignore_index=True)
    plants = plants.drop(columns=["x", "y", "stand"], errors="ignore")
    _number_groups([plants] if survey is None else [plants, survey], files.census.name)
    return plants, survey


def _open(files: CensusFiles) -> tuple[dict[str, Source], dict[str, CensusTable], dict[str, str]]:
    """Return the census's sheets or layers, the other files, and the census's named columns.

    A header that the user names applies to every file that has it.
    """
    options = files.options(StepOptions, files.columns)
    chosen = options.roles
    parts = read_parts(files.census, replace(options, map_layer=files.layer))
    unplaced = {role: h for role, h in chosen.named.items() if role not in POSITION_ROLES}
    sources = {}
    for name, path in ("survey", files.survey), ("transplants", files.transplants):
        if path:
            table = table_of(
                read_source(path, files.options(StepOptions, unplaced), boundary=False)
            )
            sources[name] = CensusTable(table, files.options(StepOptions, _named_in(table, chosen)))
    tables = [*map(table_of, parts.values()), *(source.table for source in sources.values())]
    for table in tables:
        if not 0 < len(table) <= MAX_ROWS:
            raise ShrublandError(
                f"{table.path.name} has {counted(len(table), 'row')}. Give from 1 to {MAX_ROWS:,}."
            )
    elsewhere = {role for source in sources.values() for role in source.roles.named}
    unclaimed = {role: header for role, header in chosen.named.items() if role not in elsewhere}
    return parts, sources, _named_in(tables[0], chosen) | unclaimed


def _census(
    parts: Mapping[str, Source], named: Mapping[str, str], files: CensusFiles
) -> tuple[CensusTable, pd.DataFrame, MappedCensus | None]:
    """Return the census's table, its yearly steps, and the mapped census if it was one."""
    options = files.options(StepOptions, named)
    if _is_repeated_map(parts, named, files):
        mapped = read_mapped(parts, options := files.options(MappedOptions, named))
        assert mapped.origin
        census = CensusTable(mapped.origin.table, options)
        return census, yearly_steps(mapped, census), mapped
    census = CensusTable(parts[""] if "" in parts else in_rows(parts, options)[0], options)
    if lacking := named.keys() - _named_in(census.table, census.roles).keys():
        role = min(lacking)
        raise ShrublandError(
            f'{census.name} has no column "{named[role]}". {census.how_to_name(role)}'
        )
    census = _rows_to_use(census)
    return census, _plants(census), None


def _named_in(table: Table, roles: ColumnRoles) -> dict[str, str]:
    """Return those of the user's choices that apply to a table: "none", and headers that it has."""

    def applies(role: str) -> bool:
        for find in roles.find_all, roles.find_with_values:
            try:
                find(table, role)
            except ShrublandError:
                continue
            return True
        return False

    return {role: header for role, header in roles.named.items() if applies(role)}


def _is_repeated_map(
    parts: Mapping[str, Source], named: Mapping[str, str], files: CensusFiles
) -> bool:
    """Return whether a census has ids, positions and years, but no sizes for a row's next year."""
    source = next(iter(parts.values()))
    here = _named_in(table_of(source), files.options(StepOptions, named).roles)
    first = CensusTable(source, files.options(StepOptions, here))
    if first.size_columns("_next") or first.column("size") or first.column("volume"):
        return False
    tagged = "id" in first.roles.named or id_columns(first.table, first.roles)
    if not (tagged and is_mapped(first.source, first.options)):
        return False
    return bool("" not in parts or first.has_years or any(map(year_in, first.table.headers)))


def _rows_to_use(source: CensusTable) -> CensusTable:
    """Leave out the rows that the user skips, those of other species, and copies."""
    roles, table = source.roles, source.table
    keep = source.of_chosen_species()
    if column := roles.find_with_values(table, "skip")[0]:
        only_skip = ColumnRoles(roles.usual, {"status": NO_COLUMN, "skip": roles.named["skip"]})
        keep &= read_status(roles.use("skip", column).table, only_skip).living
    return _without_copies(source.select(keep))


def _without_copies(source: CensusTable) -> CensusTable:
    """Leave out whole rows written twice, if ids show that they are not two plants or two years."""
    table, roles = source.table, source.roles
    if not (ids := id_columns(table, roles)):
        return source
    tagged = ~ids[0].missing()
    copies = tagged & pd.Index(groups_of(table.columns)).duplicated()
    if not copies.any():
        return source
    others = map(source.column, ("year", "year_next", "group", "window", "species"))
    key = [*ids, *likely_plot_columns(table, roles), *others, table.find(*MAPPED_CENSUS["year"])]
    repeats = pd.Index(groups_of([*filter(None, key)])[tagged & ~copies]).duplicated()
    if repeats.mean() > _MOST_REPEATED_IDS:
        return source
    notices.note(
        f"{source.name}: left out {counted(copies.sum(), 'row')} written twice, with the same "
        f'"{roles.use("id", ids[0]).header}". To keep all, add '
        f"{roles.how_to_name('id', NO_COLUMN)}."
    )
    return source.select(~copies)


def _places_and_sizes(source: CensusTable) -> pd.DataFrame:
    """Return the columns that every file has: group, window and size."""
    size = source.sizes()
    return pd.DataFrame({"group": source.groups(), "window": source.labels("window"), "size": size})


def _plants(source: CensusTable) -> pd.DataFrame:
    """Return the census's rows, refusing any whose fate contradicts its sizes."""
    rows, size_next = _places_and_sizes(source), source.sizes("_next")
    survived = read_survival(source, rows["size"].to_numpy(), size_next)
    rows = rows.assign(
        year=source.years(),
        height=source.centimetres("height"),
        size_next=np.where(survived == 0, np.nan, size_next),  # dead crowns are measured too
        survived=survived,
        fruits=source.fruits(""),
        fruits_next=source.fruits("_next"),
        recruit=source.yes_or_no("recruit") == 1,
        transplant=source.yes_or_no("transplant") == 1,
    )
    if column := source.column("recruit"):
        column.refuse(
            (rows["recruit"] & rows["size"].notna()).to_numpy(),
            "marks a recruit, yet the plant had a size at the first date. Mark only the row in "
            "which a recruit has just its next size.",
        )
    before, after = (np.exp(rows[name].to_numpy() / 3) for name in ("size", "size_next"))
    check_growth(source.name, before, after, rows["year"].to_numpy(np.int64))
    return rows


def _survey(source: CensusTable) -> tuple[CensusTable, pd.DataFrame]:
    """Return a survey's living plants: their rows in the file, and their windows and sizes."""
    source.require("window", "by which a survey is matched to the census")
    source = source.select(
        source.of_chosen_species() & read_status(source.table, source.roles).living
    )
    source = _without_copies(source)
    rows = _places_and_sizes(source)
    if unsized := int(rows["size"].isna().sum()):
        notices.warn(
            f"{source.name}: left out {counted(unsized, 'plant')} with no size, so "
            "crowding is too low in their windows."
        )
    if len(rows) == unsized:
        raise ShrublandError(f"{source.name} has no living plant with a size.")
    if year := source.column("year"):
        visits = rows.assign(year=year.text())[~year.missing()].groupby(crowding.PLACE)["year"]
        if (visits.nunique() > 1).mean() > 0.5:
            notices.warn(
                f'{source.name}: by "{year.header}", windows were surveyed in several years. All '
                "their rows add up to crowding and seeds, so keep one survey of each."
            )
    return source, rows.dropna(subset="size")


def _transplants(source: CensusTable) -> pd.DataFrame:
    """Return the transplants' windows, sizes and survival."""
    rows = _places_and_sizes(source)
    rows["survived"] = read_survival(source, np.zeros(len(rows)), np.full(len(rows), np.nan))
    if rows["survived"].isna().all():
        source.require("survived", "which is what transplants are used for")
    died = (rows["survived"].dropna() == 0).to_numpy()
    cause = f"Check the column, or name another with {option('column', {'survived': 'HEADER'})}."
    check_mortality(source.name, died, np.zeros(len(died), np.int64), cause, cause)
    return rows


def _spell_alike(tables: list[pd.DataFrame]) -> None:
    """Give groups and windows one spelling in all tables, where some write "05" and others "5"."""
    lengths = [len(table) for table in tables]
    for name in crowding.PLACE:
        labels = np.concatenate([table[name].to_numpy(object) for table in tables])
        alike = one_spelling(labels, np.repeat(np.arange(len(tables)), lengths))
        for table, part in zip(tables, np.split(alike, np.cumsum(lengths)[:-1]), strict=True):
            table[name] = part


def _with_crowding(
    rows: pd.DataFrame, source: CensusTable, survey: pd.DataFrame | None, radius: float
) -> pd.DataFrame:
    """Add each row's crowding: from its own column, or else the survey, or else its position.

    With a `radius` of 0, positions are not used.
    """
    # A survey must match the rows even where it does not give their crowding.
    surveyed = None if survey is None else crowding.surveyed_crowding(rows, source, survey)
    if not source.column("crowding"):
        if surveyed is not None:
            return rows.assign(crowding=surveyed)
        if radius and ("x" in rows or is_mapped(source.source, source.options)):
            rows = rows if "x" in rows else crowding.with_positions(rows, source)
            return rows.assign(crowding=crowding.mapped_crowding(rows, source.name, radius))
    return rows if "crowding" in rows else rows.assign(crowding=source.amounts("crowding"))


def _say_what_was_read(source: CensusTable, rows: pd.DataFrame) -> None:
    """Report the roles of a file's columns, and warn of ignored ones that seem to matter."""
    living = (
        rows["survived"].to_numpy() != 0 if "survived" in rows else np.ones(len(source.table), bool)
    )
    table, roles = source.table.select(living), source.roles
    if "x" in rows:
        x, y, year = (rows[name].to_numpy()[living] for name in ("x", "y", "year"))
        apart = rows["stand"].to_numpy()[living] * 2 * (np.ptp(rows["x"]) + 1)
        warn_of_ignored(table, roles, (x + apart, y), year.astype(np.int64))
    else:
        warn_of_ignored(table, roles)
    roles.report(source.whole or source.table)


def _number_groups(tables: list[pd.DataFrame], name: str) -> None:
    """Replace the groups' labels by numbers, alike in all tables."""
    groups = pd.Index(sorted(set().union(*(table["group"] for table in tables))))
    if len(groups) > MAX_GROUPS:
        raise ShrublandError(
            f"{name} has {len(groups):,} groups, and at most {MAX_GROUPS} can be fitted. Name a "
            f"coarser grouping with {option('column', {'group': 'HEADER'})}. Windows must then "
            "have different names within it; join two columns for that with "
            f"{option('column', {'window': 'HEADER+HEADER'})}."
        )
    for table in tables:
        table["group"] = groups.get_indexer(table["group"])
