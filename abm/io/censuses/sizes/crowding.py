"""Each plant's crowding, the sum of the sizes around it, from a survey or from positions."""

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError, option
from abm.core.wording import counted, listing
from abm.io.censuses.mapped.places import read_places
from abm.io.censuses.mapped.plots import have_separate_origins
from abm.io.censuses.sizes.values import CensusTable
from abm.io.plants import plots
from abm.processes.fitted_demography import crowding
from abm.space.neighbours import Neighbours
from abm.space.plot import Plot

PLACE = ["group", "window"]


def surveyed_crowding(rows: pd.DataFrame, source: CensusTable, survey: pd.DataFrame) -> Floats:
    """Return the crowding that the survey found in each row's window."""
    name = source.name
    source.require("window", "by which it is matched to the survey")
    by_window = survey.groupby(PLACE)["crowding"].first()
    found = rows[PLACE].merge(by_window, how="left", on=PLACE)["crowding"]
    if (empty := found.isna()).all():
        ours, theirs = (" ".join(table[PLACE].iloc[0]).strip() for table in (rows, survey))
        raise ShrublandError(
            f'No window of {name}, such as "{ours}", is in the survey, which has such as '
            f'"{theirs}". Give both files the same columns for groups and windows, written alike.'
        )
    if unsurveyed := sorted(set(rows["group"]) - set(survey["group"])):
        notices.warn(f"{name}: the survey has no plant in {listing(unsurveyed)}. Check the names.")
    if empty.any():
        # Most of a census's plants should be in the survey themselves.
        doubtful = bool(empty.mean() > 0.5) and "size_next" in rows
        (notices.warn if doubtful else notices.note)(
            f"{name}: crowding is 0 for {counted(empty.sum(), 'row')} in windows where the survey "
            f"has no plant.{' Check that both files name windows alike.' * doubtful}"
        )
    return found.fillna(0).to_numpy()


def with_positions(rows: pd.DataFrame, source: CensusTable) -> pd.DataFrame:
    """Return the rows with their x and y in metres, and a number for the `stand` that they share.

    That is their group, or a plot within it if plots have origins of their own.
    """
    places, _ = read_places(source.source, source.options)
    if (unmapped := np.isnan(places["x"])).any():
        raise ShrublandError(
            f"{source.table.place(int(unmapped.argmax()))} gives no position, which crowding "
            "needs. Fill it in."
        )
    x, y, stand = places["x"], places["y"], pd.factorize(rows["group"])[0]
    if columns := plots.plot_columns(source.table, source.roles):
        within = stand * len(rows) + plots.groups_of(columns)
        if source.roles.is_named("plot") or have_separate_origins(x, y, stand, within):
            stand = pd.factorize(within)[0]
            for column in columns:
                source.roles.use_also("plot", column)
    return rows.assign(x=x, y=y, stand=stand)


def mapped_crowding(rows: pd.DataFrame, name: str, radius: float) -> Floats:
    """Return each row's crowding by the plants of its stand and year, as a run would find it."""
    x, y = rows["x"].to_numpy(), rows["y"].to_numpy()
    size, found = rows["size"].fillna(0).to_numpy(), np.zeros(len(rows))
    for stand in rows.groupby(["stand", "year"]).indices.values():
        neighbours = Neighbours(Plot(1, 1), x[stand], y[stand])  # only a torus's size would matter
        try:
            found[stand] = crowding(neighbours, size[stand], x[stand], y[stand], radius)
        except ShrublandError:
            raise ShrublandError(
                f"{name}: the plants have too many neighbours within {radius:.2f} m. "
                f"Check {option('map_units')}, or lower {option('window_area')}."
            ) from None
    if rows.duplicated(["stand", "year", "x", "y"]).mean() > 1 / 3:
        notices.warn(
            f"{name}: many rows of one year share a position, and crowd each other. If they are "
            f"one plant in several years, add {option('column', {'year': 'HEADER'})}."
        )
    notices.note(
        f"{name}: crowding is the sum of sizes within {radius:.2f} m, in the same "
        "group and year. Plants that the census lacks, such as those past its edge, do not count."
    )
    return found.clip(0)
