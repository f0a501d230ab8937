"""An ensemble as the tables that a user reads."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from abm.analysis.forecasting.ensemble import Ensemble
from abm.io.censuses.repeated.maps import RepeatedMaps
from abm.io.maps.coordinates import transform_points

MEASURES = "plants", "cover"
_QUANTILES = {"median": 0.5, "low": 0.05, "high": 0.95}

Futures = tuple[np.ndarray, np.ndarray]  # of plants and of cover, by case, step and member


def member_table(ensemble: Ensemble, methods: Mapping[str, Futures]) -> pd.DataFrame:
    """Return a row for each method, plot, species, year and member. Members count from 1."""
    rows, members = (
        _each_year(_each_method(ensemble, methods), ensemble.years),
        ensemble.cover.shape[2],
    )
    table = rows.take(np.arange(len(rows)).repeat(members)).reset_index(drop=True)
    table.insert(1, "member", np.tile(np.arange(1, members + 1), len(rows)))
    for measure, *values in zip(MEASURES, *methods.values(), strict=True):
        table[measure] = np.ravel(values)
    return table


def interval_table(ensemble: Ensemble, methods: Mapping[str, Futures]) -> pd.DataFrame:
    """Return the median and 90% limits of each method, plot, species and year."""
    futures = map(np.concatenate, zip(*methods.values(), strict=True))
    return _with_limits(_each_method(ensemble, methods), ensemble.years, list(futures))


def site_table(ensemble: Ensemble, plots: int) -> pd.DataFrame:
    """Return the same for each species' mean over all the `plots`, taken member by member."""
    cases = ensemble.cases.reset_index(drop=True).groupby("species").indices
    means = [
        np.stack([values[rows].sum(axis=0) / plots for rows in cases.values()])
        for values in (ensemble.plants, ensemble.cover)
    ]
    return _with_limits(pd.DataFrame({"species": list(cases)}), ensemble.years, means)


def site_history(observed: pd.DataFrame, surveys: pd.DataFrame) -> pd.DataFrame:
    """Return each species' mean over the plots surveyed in each year, and their `share` of all."""
    totals = observed.groupby(["species", "year"], as_index=False)[list(MEASURES)].sum()
    surveyed = totals["year"].map(surveys["year"].value_counts())
    means = {measure: totals[measure] / surveyed for measure in MEASURES}
    return totals.assign(**means, share=surveyed / surveys["plot"].nunique())


def survival_table(ensemble: Ensemble, maps: RepeatedMaps) -> pd.DataFrame:
    """Return each starting plant's chance of being alive in each year, with its place and area."""
    plants = ensemble.starting.reset_index(drop=True)
    places = plants[["x", "y"]].to_numpy(float, copy=True)
    for name, rows in plants.groupby("plot").indices.items():
        plot = maps.plots[name]
        places[rows] = transform_points(places[rows] + plot.origin, plot.crs, plot.user_crs)
    plants = plants.assign(x=places[:, 0], y=places[:, 1], area_cm2=plants["area"])
    table = _each_year(plants, ensemble.years).assign(probability=ensemble.survival.ravel())
    return table[["plot", "species", "id", "year", "probability", "x", "y", "area_cm2"]]


def _each_method(ensemble: Ensemble, methods: Mapping[str, Futures]) -> pd.DataFrame:
    cases = ensemble.cases[["plot", "species"]]
    return pd.DataFrame({"method": list(methods)}).merge(cases, how="cross")


def _each_year(rows: pd.DataFrame, years: Sequence[int]) -> pd.DataFrame:
    return rows.drop(columns="year", errors="ignore").merge(pd.DataFrame({"year": years}), "cross")


def _with_limits(
    rows: pd.DataFrame, years: Sequence[int], futures: Sequence[np.ndarray]
) -> pd.DataFrame:
    table = _each_year(rows, years)
    for measure, values in zip(MEASURES, futures, strict=True):
        limits = np.quantile(values, list(_QUANTILES.values()), axis=2)
        for name, limit in zip(_QUANTILES, limits, strict=True):
            table[f"{measure}_{name}"] = limit.ravel()
    return table
