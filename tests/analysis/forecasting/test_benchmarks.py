"""The benchmarks follow their definitions, and learn from the training years alone."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from abm.analysis.forecasting import benchmarks
from abm.analysis.forecasting.totals import observed_totals
from tests.scored_sites import random_site, site_of


def rising(years):
    """Return one plot's totals, where the root of the count rises by 1 a year."""
    years = np.array(years)
    table = pd.DataFrame({"year": years, "plants": years**2, "cover": 0.1})
    return table.assign(plot="a", species="sage")


@pytest.mark.parametrize(
    ("years", "horizon", "interval", "lag", "pairs"),
    [
        (range(35), 5, 1, 5, 30),
        (range(33), 5, 1, 3, 30),  # the longest lag with 30 pairs
        (range(10), 5, 1, 1, 9),  # none has 30
        (range(0, 96, 3), 9, 3, 6, 30),
        (range(34), 6, 3, 3, 31),  # 4 years has 30 pairs, but is no multiple of the step
    ],
)
def test_few_pairs_give_way_to_a_shorter_lag(years, horizon, interval, lag, pairs):
    changes = benchmarks.past_changes(rising(years), horizon, interval)["plants"]
    assert changes == pytest.approx(np.repeat([-lag, lag], pairs) * np.sqrt(horizon / lag))


def test_persistence_adds_to_the_root_and_stops_at_zero():
    assert benchmarks.persistence(4, np.array([-3.0, -1, 1])).tolist() == [0, 1, 9]
    no_pairs = benchmarks.past_changes(rising([1]), 3, 1)["plants"]
    assert benchmarks.persistence(2, no_pairs).tolist() == [2]


def pooled_from(totals, share=0.5):
    cases = totals.loc[totals["year"] == 40, ["plot", "species"]]
    model = np.full((len(cases), 2, 40), -1)
    ensemble = SimpleNamespace(years=[41, 42], cases=cases, plants=model, cover=model * 1.0)
    fit = SimpleNamespace(until=40, interval=1)
    return benchmarks.pooled(ensemble, totals, fit, 40, 1, dict.fromkeys(cases["species"], share))


@pytest.mark.parametrize(("share", "kept"), [(0.5, 20), (0.8, 32), (0, 0), (1, 40)])
def test_a_pooled_forecast_has_its_share_of_each(share, kept):
    plants, cover = pooled_from(rising(range(41)), share)
    assert sorted(plants[0, 1]) == [-1] * 20 + [38**2] * 10 + [42**2] * 10
    assert (cover[0, 1] == -1).sum() == kept


def test_pooled_cover_stays_within_the_plot():
    totals = rising(range(41)).assign(cover=np.resize([0.9, 0.01], 41))
    assert pooled_from(totals)[1][0, 0, 20:].max() == 1


def test_a_pooled_forecast_ignores_later_years_and_later_plots():
    totals = observed_totals(random_site(range(30, 45)))
    later = totals["year"] > 40
    wrecked = pd.concat([totals[later].assign(plot="0", cover=0.9), totals[~later]])
    assert np.array_equal(pooled_from(totals), pooled_from(wrecked))


def test_a_missed_plant_is_dead_and_no_fate_crosses_a_break():
    seen = {"stays": [1, 2, 3, 5, 6], "returns": [1, 3, 5], "dies": [1, 2]}
    rows = [("a", "sage", name, year, 1.0) for name, years in seen.items() for year in years]
    maps = site_of(rows, breaks=[6])
    names = maps.plants[["plant", "id"]].drop_duplicates()

    def known(horizon):
        fates = benchmarks.fates(maps, horizon).merge(names)
        return fates.set_index(["id", "year"])["alive"].to_dict()

    from_first = {("stays", 1): True, ("returns", 1): False, ("dies", 1): False}
    assert known(2) == from_first | {("stays", 3): True, ("returns", 3): True}
    assert known(4) == from_first
    assert known(5) == {}


def test_survival_by_size_passes_through_the_rates_of_two_sizes():
    alive = np.arange(100) % 50 < np.repeat([10, 45], 50)
    past = pd.DataFrame({"area": np.repeat([1.0, 100.0], 50), "alive": alive})
    areas = np.array([1.0, 10.0, 100.0])
    chances = benchmarks.survival_chances({1: past}, 1, areas)
    assert chances["training_rate"] == pytest.approx([0.55] * 3)
    assert chances["size_alone"] == pytest.approx([0.2, 0.6, 0.9], abs=1e-4)  # odds 1/4, 3/2, 9
    stretched = benchmarks.survival_chances({2: past[:0], 1: past}, 2, areas)
    assert stretched["size_alone"] == pytest.approx(chances["size_alone"] ** 2)
    all_died = benchmarks.survival_chances({1: past.assign(alive=False)}, 1, areas)
    assert all_died["size_alone"] == pytest.approx([0] * 3, abs=1e-3)
