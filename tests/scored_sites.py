"""Small sites, and a stand-in for the fitted model, for testing how forecasts are scored."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

from abm.analysis.forecasting import hindcast
from abm.analysis.forecasting.totals import observed_totals
from abm.io.censuses.repeated.maps import RepeatedMaps
from abm.space.plot import Plot


def site_of(rows, breaks=(), widths=None):
    """Return maps from rows of plot, species, id, year and area. No id crosses into `breaks`."""
    plants = pd.DataFrame(rows, columns=["plot", "species", "id", "year", "area"])
    plants = plants.assign(plant=plants.groupby(["plot", "species", "id"]).ngroup(), x=0.5, y=0.5)
    surveys = plants[["plot", "year"]].drop_duplicates().sort_values(["plot", "year"])
    surveys["follows"] = surveys["plot"].duplicated() & ~surveys["year"].isin(breaks)
    plots = {name: Plot((widths or {}).get(name, 1.0), 1.0) for name in surveys["plot"]}
    return RepeatedMaps(plants, surveys, plots)


def random_site(years, plots="abcd", **options):
    """Return maps of two species, whose plants come and go at random."""
    random = np.random.default_rng(1)
    rows = [
        (plot, species, str(plant), year, random.uniform(1, 50))
        for plot in plots
        for species in ("grass", "sage")
        for year in years
        for plant in range(12)
        if plant == 0 or random.random() < 0.7
    ]
    return site_of(rows, **options)


def stand_in(monkeypatch, interval=1, knows=False):
    """Make hindcasts forecast no change, or the truth if it `knows`. Return the calls made."""
    calls = []

    def fit_site(maps, until, rain):
        species = dict.fromkeys(sorted(set(maps.until(until).plants["species"])))
        return SimpleNamespace(interval=interval, until=until, species=species, steps=0)

    def simulate(fit, maps, start, steps, members, seed, future, progress):
        calls.append((fit.until, start, steps))
        totals = observed_totals(maps)
        cases = totals.loc[totals["year"] == start, ["plot", "species"]].reset_index(drop=True)
        years = [start + interval * (step + 1) for step in range(steps)]
        seen = [cases.assign(year=y if knows else start).merge(totals, how="left") for y in years]
        plants, cover = (
            np.repeat(np.column_stack([one[key].fillna(0) for one in seen])[..., None], members, 2)
            for key in ("plants", "cover")
        )
        starting = maps.plants[maps.plants["year"] == start]
        survival = np.tile(0.5 ** np.arange(1, steps + 1), (len(starting), 1))
        progress(1, 2)
        return SimpleNamespace(
            years=years,
            cases=cases,
            plants=plants,
            cover=cover,
            starting=starting,
            survival=survival,
            bounded=cases[["species"]].assign(bound="cover", share=0.0),
        )

    monkeypatch.setattr(hindcast, "fit_site", fit_site)
    monkeypatch.setattr(hindcast, "simulate", simulate)
    return calls
