"""Scores equal their closed forms, and what counting every pair gives."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from abm.analysis.forecasting import scores


@pytest.mark.parametrize("count", [1, 2, 7, 200])
def test_a_score_equals_brute_force(count):
    members = np.random.default_rng(count).poisson(4, count)
    found = scores.score(members, 3)
    pairs = np.abs(members[:, None] - members).mean()
    assert found.crps == pytest.approx(np.abs(members - 3).mean() - pairs / 2)
    assert found[:3] == pytest.approx(np.quantile(members, [0.5, 0.05, 0.95]))
    assert found.error == pytest.approx(abs(np.median(members) - 3))


def test_the_crps_of_a_normal_forecast_has_its_closed_form():
    members = stats.norm.ppf((np.arange(200_000) + 0.5) / 200_000, 10, 2)  # n² would not fit
    z = 0.7
    exact = 2 * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5)
    assert scores.score(members, 10 + 2 * z).crps == pytest.approx(exact, rel=1e-5)


def test_an_interval_includes_its_ends():
    inside = [scores.score(np.arange(101.0), value).inside for value in (4.9, 5, 95, 95.1)]
    assert inside == [False, True, True, False]
    assert scores.score(np.zeros(5), 0).inside


def test_the_ranks_of_true_forecasts_are_uniform_despite_ties():
    random = np.random.default_rng(1)
    draws = random.poisson(0.5, (3000, 10))
    ranks = [scores.score(row[1:], row[0], random.random()).pit for row in draws]
    assert stats.kstest(ranks, "uniform").pvalue > 0.001


def test_auc_equals_a_count_of_pairs():
    random = np.random.default_rng(1)
    chances = random.random(300).round(1)
    alive = random.random(300) < chances
    gaps = chances[alive][:, None] - chances[~alive]
    assert scores.auc(chances, alive) == pytest.approx((gaps > 0).mean() + (gaps == 0).mean() / 2)
    assert np.isnan(scores.auc(chances, np.ones(300, bool)))


def cases_with(crps):
    """Return cases with these scores by year and plot, where persistence scores 1."""
    year, plot = np.indices(crps.shape).reshape(2, -1)
    table = pd.DataFrame({"year": year, "plot": plot, "crps": crps.ravel()})
    return table.assign(species="sage", horizon=1, crps_persistence=1.0)


@pytest.mark.parametrize("shape", [(40, 1), (1, 40)])
def test_bounds_count_years_and_plots_but_not_cases(shape):
    shared = np.random.default_rng(1).normal(0.8, 0.1, shape)
    cases = cases_with(np.broadcast_to(shared, (40, 40)))
    low, high = scores.skill_bounds(cases)
    assert low < scores.skill(cases) == pytest.approx(1 - shared.mean())
    assert high - low == pytest.approx(2 * 1.96 * shared.std() / np.sqrt(40), rel=0.1)


def test_there_are_no_bounds_from_two_years_and_no_skill_against_a_perfect_benchmark():
    assert np.isnan(scores.skill_bounds(cases_with(np.ones((2, 9))))).all()
    perfect = cases_with(np.ones((5, 5))).assign(crps_persistence=0.0)
    assert np.isnan([scores.skill(perfect), *scores.skill_bounds(perfect)]).all()


def test_skill_weighs_species_alike_whatever_their_cover():
    small = cases_with(np.full((3, 3), 0.5))
    large = small.assign(species="grass", crps=110.0, crps_persistence=100.0)
    both = pd.concat([small, large])
    assert [scores.skill(both), *scores.skill_bounds(both)] == pytest.approx([0.2] * 3)


def test_calibration_and_brier_scores_by_hand():
    names = {"method": "model", "species": "sage", "horizon": 1}
    cases = pd.DataFrame(names | {"measure": "cover", "pit": [0.01, 0.22, 0.52, 0.93]})
    plants = pd.DataFrame(names | {"chance": [0.1, 0.9, 1.0], "alive": [False, False, True]})
    table = scores.calibration_table(cases, plants).set_index(["measure", "nominal"])["actual"]
    assert table["cover"][[0.1, 0.5, 0.6, 0.9]].tolist() == [0.25, 0.25, 0.5, 0.75]
    assert table["survival"].to_dict() == {0.1: 0, 0.95: 0.5}
    assert scores.survival_table(plants)["brier"].item() == pytest.approx(0.82 / 3)
