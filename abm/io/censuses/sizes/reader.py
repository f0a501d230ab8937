"""A census of plants' sizes and fates, with one row for each plant over each year."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError
from abm.core.wording import counted, listing
from abm.io.censuses.sizes.columns import HEADERS, YES_OR_NO, Roles
from abm.io.maps.headers import METRES_IN, NO_COLUMN
from abm.io.tables import read_table

MAX_ROWS = 100_000
MAX_GROUPS = 200
WINDOW_AREA = 10.0  # m², as in Drees et al. (2023)

_MOST_NEIGHBOURS = 20_000_000
_PLACE = ["group", "window"]


@dataclass(frozen=True)
class CensusFiles:
    """The files of a study, and what they leave unsaid. `columns` maps roles to headers."""

    census: Path
    survey: Path | None = None
    transplants: Path | None = None
    drops: Path | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    size_units: str | None = None
    window_area: float = WINDOW_AREA

    @property
    def crowding_radius(self) -> float:
        return float(np.sqrt(self.window_area / np.pi))


def read_plants(files: CensusFiles) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The census, with any transplants below it, and the survey.

    Both have group (a number), window, size and crowding. The census adds year, height,
    size_next, survived, fruits, fruits_next, recruit and transplant. What is unknown is NaN.
    """
    paths = {"census": files.census, "survey": files.survey, "transplants": files.transplants}
    tables = {name: _open(path, files) for name, path in paths.items() if path}
    _check_named(files, list(tables.values()))
    survey = _survey(tables["survey"]) if "survey" in tables else None
    parts = [_with_crowding(_plants(tables["census"]), tables["census"], survey, files)]
    if planted := tables.get("transplants"):
        planted.require("survived", "which is what transplants are used for")
        rows = _placed(planted).assign(survived=planted.yes_or_no("survived"), transplant=True)
        if planted.column("crowding") or survey is not None:
            rows = _with_crowding(rows, planted, survey, files)
        elif parts[0]["crowding"].notna().any():
            planted.require("crowding", "and there is no --survey to take it from")
        parts.append(rows.assign(recruit=False))
    plants = pd.concat(parts, ignore_index=True)

    groups = pd.Index(sorted(set(plants["group"]).union(() if survey is None else survey["group"])))
    if len(groups) > MAX_GROUPS:
        raise ShrublandError(
            f"{files.census.name} has {len(groups):,} groups, and at most {MAX_GROUPS} can be "
            "fitted. Name a coarser grouping with --column group=HEADER, or use group=none."
        )
    for table in (plants, survey):
        if table is not None:
            table["group"] = groups.get_indexer(table["group"])
    return plants, survey


def _open(path: Path, files: CensusFiles) -> Roles:
    known = [header for headers in HEADERS.values() for header in headers]
    table = read_table(path, expected=[*files.columns.values(), *known])
    if not 0 < len(table) <= MAX_ROWS:
        raise ShrublandError(
            f"{path.name} has {counted(len(table), 'row')}. Give from 1 to {MAX_ROWS:,}."
        )
    return Roles(table, files.columns, files.size_units)


def _check_named(files: CensusFiles, tables: list[Roles]) -> None:
    for role, header in files.columns.items():
        if role not in HEADERS:
            raise ShrublandError(f"--column {role}=…: the roles are {', '.join(HEADERS)}.")
        if header.lower() != NO_COLUMN and not any(own.table.find(header) for own in tables):
            raise ShrublandError(
                f'{files.census.name} has no column "{header}". {tables[0].how_to_name(role)}'
            )


def _placed(roles: Roles) -> pd.DataFrame:
    group = roles.labels("group")
    # Transects are often numbered afresh at each site.
    site, own = roles.table.find("site"), roles.column("group")
    if site and own and site is not own and "group" not in roles.named:
        group = roles.keys(site) + " " + group
    size = roles.sizes()
    roles.note_assumed_units()
    return pd.DataFrame({"group": group, "window": roles.labels("window"), "size": size})


def _plants(roles: Roles) -> pd.DataFrame:
    rows = _placed(roles).assign(
        year=_years(roles),
        height=roles.dimension("height"),
        size_next=roles.sizes("_next"),
        survived=roles.yes_or_no("survived"),
        fruits=_fruits(roles, ""),
        fruits_next=_fruits(roles, "_next"),
        recruit=roles.yes_or_no("recruit") == 1,
        transplant=roles.yes_or_no("transplant") == 1,
    )
    if column := roles.column("survived"):
        column.refuse(
            ((rows["survived"] == 0) & rows["size_next"].notna()).to_numpy(),
            "says that the plant died, yet it has a next size. Correct one, or leave it empty.",
        )
    if column := roles.column("recruit"):
        column.refuse(
            (rows["recruit"] & rows["size"].notna()).to_numpy(),
            "marks a recruit, yet the plant had a size at the first date. Mark only the row in "
            "which a recruit has just its next size.",
        )
    return rows


def _years(roles: Roles) -> Floats:
    """The year in which each step began; 0 for all, if the census has a single step."""
    first, second = roles.amounts("year"), roles.amounts("year_next")
    if column := roles.column("year_next"):
        column.refuse(
            np.abs(second - first - 1) > 0.25,
            "is not one year after the first date. Keep only the steps of one year.",
        )
    years = np.where(np.isnan(first), second - 1, first)
    if column := roles.column("year") or column:
        column.refuse(np.isnan(years), "is no year. Give the year in which the row's step began.")
    return np.nan_to_num(years).round()


def _fruits(roles: Roles, date: str) -> Floats:
    """A flower is a fruit to come, so the two counts are added."""
    found = {role: roles.column(role + date) for role in ("flowers", "fruits")}
    flowers = found["flowers"]
    if flowers is None or not (flowers.missing() | flowers.is_one_of(YES_OR_NO)).all():
        counts = [roles.amounts(role + date) for role, own in found.items() if own]
        return np.sum(counts, axis=0) if counts else roles.amounts("fruits" + date)
    # The column says only whether the plant flowered.
    flowered = roles.yes_or_no("flowers" + date)
    if found["fruits"] is None:
        return flowered
    fruits = roles.amounts("fruits" + date)
    return np.where(np.isnan(fruits) & (flowered == 0), 0, fruits)


def _survey(roles: Roles) -> pd.DataFrame:
    roles.require("window", "by which a survey is matched to the census")
    rows = _placed(roles)
    if unsized := int(rows["size"].isna().sum()):
        notices.warn(
            f"{roles.table.path.name}: left out {counted(unsized, 'plant')} with no size, so "
            "crowding is too low in their windows."
        )
    rows = rows.dropna(subset="size")
    return rows.assign(crowding=rows.groupby(_PLACE)["size"].transform("sum").clip(lower=0))


def _with_crowding(
    rows: pd.DataFrame, roles: Roles, survey: pd.DataFrame | None, files: CensusFiles
) -> pd.DataFrame:
    surveyed = None if survey is None else _surveyed_crowding(rows, roles, survey)
    if roles.column("crowding"):
        return rows.assign(crowding=roles.amounts("crowding"))
    if surveyed is not None:
        return rows.assign(crowding=surveyed)
    if roles.column("x") and roles.column("y"):
        return rows.assign(crowding=_mapped_crowding(rows, roles, files.crowding_radius))
    return rows.assign(crowding=np.nan)


def _surveyed_crowding(rows: pd.DataFrame, roles: Roles, survey: pd.DataFrame) -> Floats:
    name = roles.table.path.name
    roles.require("window", "by which it is matched to the survey")
    crowding = rows.merge(survey.groupby(_PLACE)["crowding"].first(), how="left", on=_PLACE)
    empty = crowding["crowding"].isna()
    if empty.all():
        raise ShrublandError(
            f"No window of {name} is in the survey. Write groups and windows alike in both files."
        )
    if strangers := sorted(set(rows["group"]) - set(survey["group"])):
        notices.warn(f"{name}: the survey has no plant in {listing(strangers)}. Check the names.")
    if empty.any():
        notices.note(
            f"{name}: crowding is 0 for {counted(empty.sum(), 'row')} in windows where the survey "
            "has no plant."
        )
    return crowding["crowding"].fillna(0).to_numpy()


def _mapped_crowding(rows: pd.DataFrame, roles: Roles, radius: float) -> Floats:
    axes = []
    for role in "xy":
        column = roles.require(role, "a coordinate")
        values = column.numbers() * METRES_IN[roles.unit_of(column) or "m"]
        column.refuse(~(np.abs(values) < 1e12), "is no position, which crowding needs. Fill it in.")
        axes.append(values)
    points, size = np.column_stack(axes), rows["size"].fillna(0).to_numpy()
    crowding = np.zeros(len(rows))
    for together in rows.groupby(["group", "year"]).indices.values():
        tree = KDTree(points[together])
        if tree.count_neighbors(tree, radius) > _MOST_NEIGHBOURS:
            raise ShrublandError(
                f"{roles.table.path.name}: the plants have too many neighbours within "
                f"{radius:.2f} m. Give x and y in metres, or lower --window-area."
            )
        pairs = tree.sparse_distance_matrix(tree, radius, output_type="ndarray")
        crowding[together] = np.bincount(pairs["i"], size[together][pairs["j"]], len(together))
    notices.note(
        f"{roles.table.path.name}: crowding is the sum of sizes within {radius:.2f} m, in the same "
        "group and year. Plants that the census lacks, such as those past its edge, do not count."
    )
    return crowding.clip(0)
