import numpy as np
import pytest
from scipy import stats

from abm.environment.rain.yearly import NormalClimate
from abm.environment.soil import Soil
from abm.environment.weather import Weather
from tests import stands

TABLE = "year,summer_mm,winter_mm\n1931,100,10\n1932,200,20\n1933,300,60\n"


def series(climate, years):
    rains = [climate.of_year(1, year) for year in range(1, years + 1)]
    return np.array([(rain.summer_mm, rain.winter_mm) for rain in rains]).T


@pytest.fixture
def record(tmp_path):
    (tmp_path / "rain.csv").write_text(TABLE)
    return tmp_path / "rain.csv"


def test_seasons_are_independent_normals_with_negative_draws_set_to_zero():
    summer, winter = series(NormalClimate(summer_sd_mm=20, winter_mm=50, winter_sd_mm=50), 4000)
    assert stats.kstest(summer, stats.norm(125, 20).cdf).pvalue > 0.001
    assert stats.binomtest(int((winter == 0).sum()), 4000, stats.norm.cdf(-1)).pvalue > 0.001
    assert winter.min() == 0
    assert stats.pearsonr(summer, winter).pvalue > 0.001


def test_the_cycle_peaks_at_a_quarter_of_its_period():
    summer, winter = series(NormalClimate(summer_sd_mm=0, winter_sd_mm=0, cycle_mm=50), 200)
    assert summer[[49, 99, 149]] == pytest.approx([175, 125, 75])
    assert np.array_equal(summer, winter)


def test_carry_over_adds_last_winters_rain_and_the_mean_in_year_one():
    climate = NormalClimate()
    weather, (_, winter) = Weather(climate, Soil(winter_carry_over=0.2), 1), series(climate, 2)
    water = [1000 * weather.of_year(year)[1].winter_water for year in (1, 2)]
    assert water == pytest.approx([winter[0] + 25, winter[1] + 0.2 * winter[0]])


def test_two_scenarios_with_one_seed_see_the_same_rain():
    usual, other = stands.run(years=9), stands.run(years=9, start__density=0.1, plot__width=5)
    assert usual.years.summer_mm.equals(other.years.summer_mm)


def test_a_replay_lasts_as_long_as_the_record(record):
    years = stands.run(climate__file=record).years[1:]
    assert years.summer_mm.tolist() == [100, 200, 300]
    assert years.record_year.tolist() == [1931, 1932, 1933]


def test_a_longer_replay_resamples_and_says_so(record, notices):
    years = stands.run(climate__file=record, years=40).years[1:]
    assert years.summer_mm.tolist()[:3] == [100, 200, 300]
    assert set(zip(years.summer_mm, years.winter_mm, strict=True)) == {
        (100, 10),
        (200, 20),
        (300, 60),
    }
    assert any("resampled" in notice.text for notice in notices)


def test_resampling_takes_each_year_equally_often(record):
    run = stands.run(climate__file=record, climate__order="resample", years=900, start__density=0)
    assert stats.chisquare(run.years.record_year.value_counts().astype(int)).pvalue > 0.001
