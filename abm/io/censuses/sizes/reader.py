"""Reading a census of sizes and fates, with the survey and transplants that go with it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError, option
from abm.core.wording import counted, listing
from abm.io.censuses.headers import SIZE_CENSUS, check_roles
from abm.io.censuses.sizes.columns import YES_OR_NO, CensusTable, label_keys, length_unit
from abm.io.plants.units import METRES_IN
from abm.io.tables import Column, read_table
from abm.io.tables.roles import NO_COLUMN
from abm.processes.fitted_demography import crowding
from abm.space.neighbours import Neighbours
from abm.space.plot import Plot

MAX_ROWS = 100_000
MAX_GROUPS = 200
WINDOW_AREA = 10.0  # m², as in Drees et al. (2023)

_PLACE = ["group", "window"]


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

    @property
    def crowding_radius(self) -> float:
        """The radius in metres of a circle with the window's area."""
        return float(np.sqrt(self.window_area / np.pi))


def read_plants(files: CensusFiles) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Read the census, with any transplants below it, and the survey if there is one.

    Both tables have group (a number), window, size (ln cm³) and crowding. The first also has year,
    height (cm), size_next, survived, fruits, fruits_next, recruit and transplant. What is unknown
    is NaN.
    """
    check_roles(files.columns, SIZE_CENSUS)
    paths = {"census": files.census, "survey": files.survey, "transplants": files.transplants}
    sources = {name: _open(path, files) for name, path in paths.items() if path}
    census, radius = sources["census"], files.crowding_radius
    for role, header in files.columns.items():
        if header.lower() != NO_COLUMN and not any(s.table.find(header) for s in sources.values()):
            raise ShrublandError(
                f'{census.name} has no column "{header}". {census.how_to_name(role)}'
            )
    survey = _survey(sources["survey"]) if "survey" in sources else None
    plants = _plants(census)
    plants["crowding"] = _crowding(plants, census, survey, radius)
    if source := sources.get("transplants"):
        source.require("survived", "which is what transplants are used for")
        rows = _places_and_sizes(source).assign(survived=source.yes_or_no("survived"))
        if source.column("crowding") or survey is not None:
            rows["crowding"] = _crowding(rows, source, survey, radius)
        elif plants["crowding"].notna().any():
            source.require("crowding", f"and there is no {option('survey')} to take it from")
        plants = pd.concat([plants, rows.assign(transplant=True, recruit=False)], ignore_index=True)

    groups = pd.Index(sorted(set(plants["group"]).union(() if survey is None else survey["group"])))
    if len(groups) > MAX_GROUPS:
        raise ShrublandError(
            f"{files.census.name} has {len(groups):,} groups, and at most {MAX_GROUPS} can be "
            f"fitted. Name a coarser grouping with {option('column', {'group': 'HEADER'})}, or use "
            f"{option('column', {'group': NO_COLUMN})}."
        )
    for table in (plants, survey):
        if table is not None:
            table["group"] = groups.get_indexer(table["group"])
    return plants, survey


def _open(path: Path, files: CensusFiles) -> CensusTable:
    table = read_table(path, expected=[*chain(files.columns.values(), *SIZE_CENSUS.values())])
    if not 0 < len(table) <= MAX_ROWS:
        raise ShrublandError(
            f"{path.name} has {counted(len(table), 'row')}. Give from 1 to {MAX_ROWS:,}."
        )
    return CensusTable(table, files.columns, files.size_units)


def _places_and_sizes(source: CensusTable) -> pd.DataFrame:
    """Return the columns that every file has: group, window and size."""
    group = source.labels("group")
    # Transects are often numbered afresh at each site.
    site, column = source.table.find("site"), source.column("group")
    if site and column and site is not column and "group" not in source.named:
        group = label_keys(site) + " " + group
    size = source.sizes()
    source.note_assumed_units()
    return pd.DataFrame({"group": group, "window": source.labels("window"), "size": size})


def _plants(source: CensusTable) -> pd.DataFrame:
    """Return the census's rows, refusing any whose fate contradicts its sizes."""
    rows = _places_and_sizes(source).assign(
        year=_years(source),
        height=source.centimetres("height"),
        size_next=source.sizes("_next"),
        survived=source.yes_or_no("survived"),
        fruits=_fruits(source, ""),
        fruits_next=_fruits(source, "_next"),
        recruit=source.yes_or_no("recruit") == 1,
        transplant=source.yes_or_no("transplant") == 1,
    )
    if column := source.column("survived"):
        column.refuse(
            ((rows["survived"] == 0) & rows["size_next"].notna()).to_numpy(),
            "says that the plant died, yet it has a next size. Correct one, or leave it empty.",
        )
    if column := source.column("recruit"):
        column.refuse(
            (rows["recruit"] & rows["size"].notna()).to_numpy(),
            "marks a recruit, yet the plant had a size at the first date. Mark only the row in "
            "which a recruit has just its next size.",
        )
    return rows


def _years(source: CensusTable) -> Floats:
    """Return the year of each row's first date; 0 for all, if the census gives no years."""
    first, second = source.amounts("year"), source.amounts("year_next")
    if column := source.column("year_next"):
        column.refuse(
            np.abs(second - first - 1) > 0.25,
            "is not one year after the first date. Keep only the steps of one year.",
        )
    years = np.where(np.isnan(first), second - 1, first)
    if column := source.column("year") or column:
        column.refuse(np.isnan(years), "is no year. Give the year in which the row's step began.")
    return np.nan_to_num(years).round()


def _fruits(source: CensusTable, date: str) -> Floats:
    """Return each plant's fruits at one date. Flowers are fruits to come, so they are added."""
    found = {role: source.column(role + date) for role in ("flowers", "fruits")}
    flowers = found["flowers"]
    if flowers is None or not (flowers.missing() | flowers.is_one_of(YES_OR_NO)).all():
        counts = [source.amounts(role + date) for role in found if found[role]]
        return np.sum(counts, axis=0) if counts else source.amounts("fruits" + date)
    # The column says only whether the plant flowered.
    flowered = source.yes_or_no("flowers" + date)
    if found["fruits"] is None:
        return flowered
    fruits = source.amounts("fruits" + date)
    return np.where(np.isnan(fruits) & (flowered == 0), 0, fruits)


def _survey(source: CensusTable) -> pd.DataFrame:
    """Return the surveyed plants, each with its crowding: the sum of the sizes in its window."""
    source.require("window", "by which a survey is matched to the census")
    rows = _places_and_sizes(source)
    if unsized := int(rows["size"].isna().sum()):
        notices.warn(
            f"{source.name}: left out {counted(unsized, 'plant')} with no size, so "
            "crowding is too low in their windows."
        )
    rows = rows.dropna(subset="size")
    return rows.assign(crowding=rows.groupby(_PLACE)["size"].transform("sum").clip(lower=0))


def _crowding(
    rows: pd.DataFrame, source: CensusTable, survey: pd.DataFrame | None, radius: float
) -> Floats:
    """Return each row's crowding: from its own column, or else the survey, or else x and y."""
    # A survey must match the rows even where it does not give their crowding.
    surveyed = None if survey is None else _surveyed_crowding(rows, source, survey)
    if not source.column("crowding"):
        if surveyed is not None:
            return surveyed
        if source.column("x") and source.column("y"):
            return _mapped_crowding(rows, source, radius)
    return source.amounts("crowding")


def _surveyed_crowding(rows: pd.DataFrame, source: CensusTable, survey: pd.DataFrame) -> Floats:
    """Return the crowding that the survey found in each row's window."""
    name = source.name
    source.require("window", "by which it is matched to the survey")
    by_window = survey.groupby(_PLACE)["crowding"].first()
    found = rows.merge(by_window, how="left", on=_PLACE)["crowding"]
    if (empty := found.isna()).all():
        raise ShrublandError(
            f"No window of {name} is in the survey. Write groups and windows alike in both files."
        )
    if unsurveyed := sorted(set(rows["group"]) - set(survey["group"])):
        notices.warn(f"{name}: the survey has no plant in {listing(unsurveyed)}. Check the names.")
    if empty.any():
        notices.note(
            f"{name}: crowding is 0 for {counted(empty.sum(), 'row')} in windows where the survey "
            "has no plant."
        )
    return found.fillna(0).to_numpy()


def _mapped_crowding(rows: pd.DataFrame, source: CensusTable, radius: float) -> Floats:
    """Return each row's crowding by the plants of its group and year, as a run would find it."""
    x, y = (_coordinate(source.require(role, "a coordinate")) for role in "xy")
    size, found = rows["size"].fillna(0).to_numpy(), np.zeros(len(rows))
    for stand in rows.groupby(["group", "year"]).indices.values():
        neighbours = Neighbours(Plot(1, 1), x[stand], y[stand])  # only a torus's size would matter
        try:
            found[stand] = crowding(neighbours, size[stand], x[stand], y[stand], radius)
        except ShrublandError:
            raise ShrublandError(
                f"{source.name}: the plants have too many neighbours within {radius:.2f} m. "
                f"Give x and y in metres, or lower {option('window_area')}."
            ) from None
    notices.note(
        f"{source.name}: crowding is the sum of sizes within {radius:.2f} m, in the same "
        "group and year. Plants that the census lacks, such as those past its edge, do not count."
    )
    return found.clip(0)


def _coordinate(column: Column) -> Floats:
    metres = column.numbers() * METRES_IN[length_unit(column) or "m"]
    column.refuse(~(np.abs(metres) < 1e12), "is no position, which crowding needs. Fill it in.")
    return metres
