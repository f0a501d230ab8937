"""The living plants in one table of a site's maps, each row read without the help of later ones."""

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Floats, Ints, Mask
from abm.core.errors import ShrublandError, option
from abm.core.wording import counted
from abm.io.censuses.mapped import ids
from abm.io.censuses.mapped.columns import CensusOptions, canopy_columns, crown_radii, unsized_rows
from abm.io.censuses.mapped.layouts import Source, table_of
from abm.io.censuses.mapped.places import mapped_positions, places_in
from abm.io.censuses.mapped.plots import plot_numbers, possible_plots, settle_plots
from abm.io.censuses.mapped.surveys import before_death
from abm.io.censuses.repeated.files import ANY_SPECIES
from abm.io.censuses.repeated.ground import SiteGround, from_corners
from abm.io.plants.ignored import warn_of_ignored
from abm.io.plants.plots import read_plots
from abm.io.plants.sizes import read_canopies
from abm.io.plants.status import read_status
from abm.io.tables import Table
from abm.io.tables.roles import NO_COLUMN, ColumnRoles

_MOST_COVER = 2.0  # of one species, as a share of the plot; canopies overlap and overhang
_MOST_UNSIZED = 0.2  # the share of rows that may lack a size, unless they are marked as alive
_FEW = 30  # rows, from which a share says anything


def read_sightings(
    source: Source, years: Ints, options: CensusOptions, ground: SiteGround
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the living plants, and the plot and year of every row, living or not.

    The plants have a plot, species, id (None if untagged), year, x, y and area, as in
    `RepeatedMaps`. The last three may be NaN, and the area 0. `place(row)` is for messages.
    """
    whole, roles = table_of(source), options.roles
    plot_columns = possible_plots(whole, roles)
    status = read_status(whole, roles, before_death(whole, years), years)
    if not (living := status.living).any():
        plots = read_plots(whole, roles)
        return pd.DataFrame(), pd.DataFrame({"plot": np.asarray(plots), "year": years})
    if status.unknown.any():
        notices.note(
            f"{whole.place(int(status.unknown.argmax()))}: a plant whose fate is unknown is left "
            f"off that year's map ({counted(status.unknown.sum(), 'row')} in all)."
        )
    layer, mapped = mapped_positions(source.select(living), options, ground.crs)
    places, unit = places_in(ground.systems(layer), layer, mapped)
    seen = pd.DataFrame({"plot": plot_numbers(whole, plot_columns), "year": years})
    seen = seen.assign(alive=status.alive, living=True)[living].assign(**places)

    # A row with neither a position nor a size only shows that its plot was surveyed.
    there = mapped | seen["alive"] | ~unsized_rows(whole.select(living), options, seen)[1]
    seen = seen[there]
    table = whole.select(np.isin(np.arange(len(whole)), seen.index))
    codes, names = pd.factorize(_species(table, roles))
    plots = settle_plots(whole, roles, plot_columns, years, seen.assign(species=codes))
    seen = seen.assign(plot=plots[seen.index], species=codes).reset_index(drop=True)

    grounds = ground.plots(*[list(plots.categories)] * 2)
    seen[["x", "y"]] = from_corners(table, seen, grounds, unit)
    share = np.array([1e-4 / grounds[name].area for name in plots.categories])
    seen["area"] = _areas(table, options, seen, unit, share[seen["plot"].cat.codes])
    sides = np.array([max(one.width, one.height) for one in grounds.values()])
    if len(seen) >= _FEW and seen[["x", "y"]].max(axis=None) < sides.min() / 5:
        notices.warn(
            f"{table.path.name}: all plants stand in one corner of their plots. Check "
            f"{option('map_units')}, and that the plots' sizes or outlines are in metres."
        )
    seen, copies = _with_ids(table, roles, seen)
    x, y, year = (seen[name].to_numpy() for name in ("x", "y", "year"))
    # Beside known plots, a column that holds each species' total would pass for more of them.
    sure = layer.crs or np.isnan(x).any() or (plot_columns and len(names) > 1)
    plant = seen["plant"].to_numpy() if "plant" in seen else None
    warn_of_ignored(table, roles, None if sure else (x, y), year, plant)
    roles.report(whole)
    seen = seen.assign(species=names[codes], place=[table.place] * len(seen), row=seen.index)
    plants = seen[~copies].astype({"plot": object})
    return plants, pd.DataFrame({"plot": np.asarray(plots), "year": years})


def _species(table: Table, roles: ColumnRoles) -> np.ndarray:
    column = ids.species_column(table, roles)
    if column is None or column.missing().all():
        return np.full(len(table), ANY_SPECIES, object)
    column.refuse(column.missing(), "is missing. Fill it in, or remove the row.")
    return roles.use("species", column).labels()


def _areas(
    table: Table, options: CensusOptions, seen: pd.DataFrame, map_unit: str | None, share: Floats
) -> Floats:
    """Return each row's area in cm², given the `share` of its plot that 1 cm² is."""
    major, unit = crown_radii(table, options, seen), "m"
    minor = major.copy()
    if (measured := np.isnan(major)).all():
        canopy_columns(table, options)
    stated: str | None = unit
    if measured.any():
        major[measured], minor[measured], stated = read_canopies(
            table.select(measured), options.roles, options.size_units, map_unit, in_census=True
        )
    area = np.pi * (100 * major) * (100 * minor)
    cover = (
        pd.Series(area * share)
        .groupby([seen[key] for key in ("plot", "species", "year")], observed=True)
        .sum()
    )
    too_much = cover.max() > _MOST_COVER
    if (
        stated is None
        and np.isfinite(area[measured]).any()
        and (too_much or map_unit not in (None, "m"))
    ):
        likely = "cm" if map_unit in (None, "m") else map_unit
        raise ShrublandError(
            f"{table.path.name}: the sizes state no unit, and in metres they would cover up to "
            f"{cover.max():,.0%} of a plot. If they are in {likely} or {likely}², add "
            f"{option('size_units', likely)}; if in m or m², {option('size_units', 'm')}."
        )
    if too_much:
        notices.warn(
            f"{table.path.name}: one species covers {cover.max():,.0%} of a plot in "
            f"{cover.idxmax()[2]}. Check the sizes, {option('size_units')} and the plot's size."
        )
    unsized = ~(area > 0) & ~seen["alive"].to_numpy()
    if unsized.sum() > max(_FEW, _MOST_UNSIZED * len(area)):
        raise ShrublandError(
            f"{table.place(int(unsized.argmax()))} has no size, or 0, as have {unsized.mean():.0%} "
            "of the rows. If those plants had died or not yet appeared, remove the rows. If they "
            'lived, give them a size, or write "alive" in a column "status".'
        )
    return area


def _with_ids(table: Table, roles: ColumnRoles, seen: pd.DataFrame) -> tuple[pd.DataFrame, Mask]:
    """Return the rows with their id, or None if untagged, and which are copies of others."""
    if not (columns := ids.id_columns(table, roles)):
        return seen.assign(id=None), np.zeros(len(seen), bool)
    found = ids.choose_ids(columns, seen)
    roles.use("id", found.column)
    if found.moved > max(found.stayed, _FEW):
        notices.warn(
            f'{table.path.name}: most ids in "{found.column.header}" move from survey to survey, '
            "as if they only numbered the rows. If so, link the plants by position with "
            f"{roles.how_to_name('id', NO_COLUMN)}."
        )
    seen = seen.assign(id=found.labels(), plant=found.plant)
    if not seen.duplicated(["plot", "id", "year"]).any():  # or ids begin again in each species
        ids.warn_of_renamed_species(found.column, seen)
    return seen.astype({"id": object}), ids.check_repeats(found, seen, roles)
