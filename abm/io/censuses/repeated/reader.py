"""Reading a site's repeated maps of every species and plot, from any number of files."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Ints
from abm.core.errors import ShrublandError, option
from abm.core.wording import counted, listing, spans
from abm.io.censuses.labels import one_spelling
from abm.io.censuses.mapped.columns import CensusOptions
from abm.io.censuses.mapped.layouts import table_of
from abm.io.censuses.mapped.plots import plot_numbers, possible_plots
from abm.io.censuses.mapped.surveys import read_years, with_listed
from abm.io.censuses.repeated.files import read_files
from abm.io.censuses.repeated.ground import SiteGround
from abm.io.censuses.repeated.links import linked_ids
from abm.io.censuses.repeated.maps import RepeatedMaps
from abm.io.censuses.repeated.sightings import read_sightings
from abm.io.censuses.repeated.surveys import warn_of_sudden_bareness, with_follows
from abm.io.maps.options import BOUNDARY_PREFIX

MOST_ROWS = 5_000_000
MOST_TOLERANCE = 100.0  # m
_ONLY_PLOT = "1"
_POINT = 0.25  # cm²; the usual stand-in for a plant that was mapped as a point
_PLANT = ["plot", "species", "id"]


def read_repeated_maps(
    paths: Sequence[Path],
    options: CensusOptions,
    *,
    surveys: Path | None = None,
    plot_size: tuple[float, float] | None = None,
    boundary: Path | None = None,
    species: Sequence[str] = (),
    tolerance: float = 0.05,
    last_year: int | None = None,
) -> RepeatedMaps:
    """Read the living plants at every survey of a site. No year's map is mended from a later one.

    `surveys` lists when each plot was visited. `plot_size` is the width and height of every plot,
    in metres; otherwise `boundary` has their outlines or sides. Only the `species` named are kept,
    if any are. Untagged plants may drift by `tolerance` metres beyond their canopies. Rows after
    `last_year` are dropped. Roles in `options` that begin "boundary." are that file's.
    """
    if not 0 <= tolerance <= MOST_TOLERANCE:
        raise ShrublandError(f"Set {option('tolerance')} to 0 to {MOST_TOLERANCE:g} metres.")
    named = options.map_columns
    own = {role: named[role] for role in named if not role.startswith(BOUNDARY_PREFIX)}
    others = {role.removeprefix(BOUNDARY_PREFIX): named[role] for role in named.keys() - own}
    heard: list[notices.Notice] = []
    with notices.listening(heard.append):
        ground = SiteGround(plot_size, boundary, others, options.crs)
        plants, rows = _read_rows(paths, replace(options, map_columns=own), ground, last_year)
        visits = with_listed(rows, surveys) if surveys else rows
        visits = visits if last_year is None else visits[visits["year"] <= last_year]
        plots = ground.plots(sorted(set(visits["plot"])), sorted(set(rows["plot"])))
    for notice in dict.fromkeys(heard):
        notices.give(notice)
    visits = visits[visits["plot"].isin(plots)]
    plots = {name or _ONLY_PLOT: plot for name, plot in plots.items()}
    plants, rows, visits = (t.replace({"plot": {"": _ONLY_PLOT}}) for t in (plants, rows, visits))
    visits = visits.sort_values(["plot", "year"], ignore_index=True)
    if not visits.duplicated("plot").any():
        raise ShrublandError("No plot was surveyed twice. Give the maps of at least two years.")
    if surveys:
        warn_of_sudden_bareness(visits, rows, plants, plots, surveys)
    elif absent := visits["year"].nunique() * len(plots) - len(visits):
        notices.note(
            f"No species has a row in {counted(absent, 'plot-year')}, taken as not surveyed. If "
            f"some were surveyed and bare, list all surveys in {option('surveys', 'FILE')}."
        )
    tagged = plants["id"].notna().all()
    plants = _completed(plants, visits, tolerance)
    visits = with_follows(visits, plants, tagged=tagged)
    return RepeatedMaps(_of_species(plants, species), visits, plots)


def _read_rows(
    paths: Sequence[Path], options: CensusOptions, ground: SiteGround, last_year: int | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the living plants of all the files, and each plot and year that has any row."""
    tables = read_files(paths, options)
    if (count := sum(len(table_of(source)) for source, _ in tables)) > MOST_ROWS:
        raise ShrublandError(f"The census has {count:,} rows. Give at most {MOST_ROWS:,}.")
    found, beside = list[tuple[pd.DataFrame, pd.DataFrame]](), list[Ints]()
    for source, time in tables:
        fresh, table = replace(options), table_of(source)  # with its own account of the columns
        plots = plot_numbers(table, possible_plots(table, fresh.roles))
        beside.append(years := read_years(time, fresh.roles, plots, next(iter(beside), None)))
        if (kept := years <= (np.inf if last_year is None else last_year)).any():
            found.append(read_sightings(source.select(kept), years[kept], fresh, ground))
    if not (living := [plants for plants, _ in found if len(plants)]):
        raise ShrublandError(
            f"The census of {spans(np.concatenate(beside))} has no living plants"
            + (". Check its status." if found else f" by {last_year}. Choose a later year.")
        )
    plants = pd.concat(living, ignore_index=True)
    rows = pd.concat([visits.drop_duplicates() for _, visits in found], ignore_index=True)
    if rows["plot"].eq("").any() and rows["plot"].ne("").any():
        raise ShrublandError('Only some files name their plots. Give each a column "plot".')
    if len(found) > 1:
        usual = one_spelling(rows["plot"].to_numpy(), rows["year"].to_numpy())
        plants["plot"] = plants["plot"].map(dict(zip(rows["plot"], usual, strict=True)))
        rows["plot"] = usual
    plants["species"] = one_spelling(plants["species"].to_numpy(), np.zeros(len(plants), np.int64))
    return plants, rows.drop_duplicates()


def _completed(plants: pd.DataFrame, surveys: pd.DataFrame, tolerance: float) -> pd.DataFrame:
    """Give every row an id, a number, a position and a size, from that year's maps or earlier."""
    unsized, keys = ~(plants["area"] > 0), ["species", "year"]
    least = plants["area"].mask(unsized).groupby([plants[key] for key in keys]).min()
    least = least.fillna(np.inf).groupby("species").cummin().replace(np.inf, _POINT)
    plants = plants.join(least.rename("least"), on=keys)
    if (untagged := plants["id"].isna()).any():
        mixed = untagged & ~untagged.groupby([plants["plot"], plants["species"]]).transform("all")
        _refuse(
            plants[mixed],
            f"has no id, unlike other maps of its plot and species. Give it one, or add "
            f"{option('column', {'id': 'none'})}.",
        )
        _refuse(plants[untagged & plants["x"].isna()], "gives no position. Fill it in.")
        sized = plants.assign(area=plants["area"].mask(unsized, plants["least"]))
        plants["id"] = plants["id"].where(
            ~untagged, linked_ids(sized[untagged], surveys, tolerance)
        )
        notices.note(
            "Plants without ids were linked from map to map, within both radii plus "
            f"{tolerance:g} m. {option('tolerance')} changes that."
        )
    plants = plants.sort_values(["year", *_PLANT])
    _refuse(
        plants[plants.duplicated(["year", *_PLANT])], "repeats a plant of another file. Remove one."
    )
    plants["plant"] = plants.groupby(_PLANT, sort=False).ngroup()
    if unmapped := plants["x"].isna().sum():
        notices.note(f"{counted(unmapped, 'row')} with no position took the plant's last one.")
    plants[["x", "y", "area"]] = plants.groupby("plant")[["x", "y", "area"]].ffill()
    _refuse(
        plants[plants["x"].isna()],
        "gives no position, nor does an earlier row of its plant. Fill it in.",
    )
    plants["area"] = plants["area"].where(plants["area"] > 0, plants["least"])
    if unsized.any():
        notices.warn(
            f"{_place(plants[unsized[plants.index]])} has no size, or 0, and counts as a living "
            f"plant ({counted(unsized.sum(), 'such row')} in all). An empty size takes the plant's "
            "last one; failing that, and for 0, the smallest of its species so far. If it was "
            'dead, write "dead" for its size.'
        )
    columns = [*_PLANT, "year", "plant", "x", "y", "area"]
    return plants[columns].astype(dict.fromkeys(_PLANT, str)).reset_index(drop=True)


def _of_species(plants: pd.DataFrame, species: Sequence[str]) -> pd.DataFrame:
    """Return the rows of the species named, in any letter case; or all, if none is."""
    names = {name.casefold(): name for name in plants["species"].unique()}
    if unknown := [name for name in species if name.casefold() not in names]:
        raise ShrublandError(
            f"The census has no species {listing(unknown)}. Set {option('species')} to some of "
            f"{listing(sorted(names.values()))}."
        )
    wanted = [names[name.casefold()] for name in species or names]
    return plants[plants["species"].isin(wanted)].reset_index(drop=True)


def _place(rows: pd.DataFrame) -> str:
    return rows["place"].iloc[0](rows["row"].iloc[0])


def _refuse(wrong: pd.DataFrame, complaint: str) -> None:
    if len(wrong):
        raise ShrublandError(f"{_place(wrong)} {complaint}")
