"""What each survey found of each species."""

import pandas as pd

from abm.io.censuses.repeated.maps import RepeatedMaps
from abm.processes.census.crowding import CM2_IN_M2


def observed_totals(maps: RepeatedMaps) -> pd.DataFrame:
    """Return the `plants` and `cover` of each plot, species and year, in that order.

    A species has a row, zeros included, at every survey of a plot since it was first seen there.
    Cover is the plants' summed area over the plot's.
    """
    keys = ["plot", "species", "year"]
    found = maps.plants.groupby(keys, as_index=False)["area"].agg(plants="size", cover="sum")
    first = found.groupby(keys[:2], as_index=False)["year"].agg(first="min")
    cases = first.merge(maps.surveys[["plot", "year"]]).query("year >= first")
    totals = cases[keys].merge(found, how="left").fillna({"plants": 0, "cover": 0.0})
    areas = {name: plot.area * CM2_IN_M2 for name, plot in maps.plots.items()}
    totals["cover"] /= totals["plot"].map(areas).astype(float)
    return totals.astype({"plants": "int64"}).sort_values(keys, ignore_index=True)
