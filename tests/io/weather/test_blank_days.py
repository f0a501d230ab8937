"""Days with no reading: gaps, dry days, or days whose rain is in the next reading."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.io.weather.made_up import CASES, advice, assert_like, daily_rain, read

DAILY = daily_rain()
DAYS = DAILY.index
TOTALS = ["annual_mm", "summer_mm"]


def emptied(days, daily=DAILY):
    """What a gauge holds on each of these days."""
    held = daily.cumsum()[days]
    return held.diff().fillna(held).round(1).rename_axis("date")


def tidied(readings):
    return readings.reindex(DAYS, fill_value=0)


def follow(shrubland, rain, pattern):
    """Read a file, and again with the advice that was printed."""
    rain.to_csv("rain.csv")
    first = shrubland("weather", "rain.csv")
    assert "--max-missing-days" not in first.err
    second = shrubland("weather", "rain.csv", *advice(first, pattern), "--json")
    return SimpleNamespace(years=pd.DataFrame(second.json["years"]))


def test_the_weekly_case(shrubland):
    outcome = shrubland("weather", CASES / "rain_weekly_gauge.csv", "--json")
    assert outcome.json["years"][0]["summer_mm"] == 63.1
    assert "--max-missing-days" not in outcome.err


@pytest.mark.parametrize("step", [3, 5, 7, 10, 14])
@pytest.mark.parametrize("wet", [0.05, 0.9])
def test_a_gauge_read_at_a_steady_interval(step, wet):
    readings = emptied(DAYS[::step], daily_rain(wet=wet))
    result = read(readings)
    assert_like(result, tidied(readings), TOTALS)
    assert not result.warnings


def test_visits_that_slip_or_are_skipped():
    days = DAYS[3:-3:7] + pd.to_timedelta(np.random.default_rng(1).integers(-1, 2, 104), "D")
    readings = emptied(days.delete([20, 50, 51]))
    assert_like(read(readings), tidied(readings), TOTALS)


def test_a_calendar_with_weekly_entries():
    readings = emptied(DAYS[::7])
    assert_like(read(readings.reindex(DAYS)), tidied(readings), TOTALS)


def test_a_lost_reading_leaves_its_week_missing():
    readings = emptied(DAYS[::7])
    for mark in (np.nan, -9999):
        lost = readings.mask(readings.index == DAYS[70], mark)
        assert read(lost).years.missing_days[0] == 7


def test_irregular_visits(shrubland):
    steps = np.random.default_rng(2).integers(2, 22, 90).cumsum()
    readings = emptied(DAYS[[0, *steps[steps < 729], 729]])
    assert_like(read(readings), tidied(readings))
    assert_like(follow(shrubland, readings, "--blank-days accumulated"), tidied(readings))


def test_a_monthly_round_is_spread_over_its_days():
    steady = pd.Series(1.0, DAYS, name="rain_mm")
    slips = pd.to_timedelta(np.random.default_rng(3).integers(0, 5, 23), "D")
    days = pd.date_range("2017-02-01", periods=23, freq="MS") + slips
    years = read(emptied(days.append(DAYS[-1:]), steady)).years
    assert years.summer_mm.tolist() == pytest.approx([153, 153])
    assert years.germinating_mm.isna().all()


def test_a_few_readings_are_enough_if_they_are_steady():
    readings = emptied(DAYS[181:216:7], DAILY[175:])
    assert read(readings).years.annual_mm[0] == pytest.approx(readings.sum())
    quarterly = read(emptied(DAYS[[90, 179, 272, 364]], pd.Series(1.0, DAYS, name="rain_mm")))
    assert quarterly.years.summer_mm[0] == pytest.approx(153)
    assert "rough" in quarterly.warnings


def test_a_gauge_read_on_the_same_day_of_each_month(shrubland):
    steady = pd.Series(1.0, DAYS, name="rain_mm")
    result = follow(shrubland, emptied(DAYS[DAYS.day == 5], steady), "--blank-days accumulated")
    assert result.years.summer_mm.tolist() == pytest.approx([153, 153])


def test_a_long_break_is_missing_until_the_user_says_otherwise(shrubland):
    readings = emptied(DAYS[::7].delete(range(20, 32)))
    result = read(readings)
    assert result.years.missing_days[0] == 12 * 7
    assert "not read for 91 days" in result.warnings
    result = follow(shrubland, readings, "--blank-days accumulated")
    assert_like(result, tidied(readings), TOTALS)


def test_a_daily_record_that_turns_weekly():
    readings = emptied(DAYS[:400].append(DAYS[400:600:7]).append(DAYS[600:]))
    assert_like(read(readings), tidied(readings))


def test_a_gauge_that_is_not_read_at_weekends(shrubland):
    readings = emptied(DAYS[DAYS.day_of_week < 5])
    result = follow(shrubland, readings, "--blank-days accumulated")
    assert_like(result, tidied(readings), TOTALS)
    assert "same days of each week" in read(readings, max_missing_days=366).warnings


@pytest.mark.parametrize("kind", ["rows", "empty cells", "traces"])
def test_a_list_of_wet_days(shrubland, kind):
    rain = DAILY.where(DAILY > 0).astype(object)
    if kind == "traces":
        rain[(DAILY == 0) & (DAILY.shift() > 8) & (DAYS.month < 11)] = "T"
    rain = rain if kind == "empty cells" else rain.dropna()
    assert_like(follow(shrubland, rain, "--blank-days dry"), DAILY)


def test_years_of_silence_are_no_drought():
    rain = daily_rain(last="2020-12-31")
    result = read(rain[(rain > 0) & ~rain.index.year.isin([2018, 2019])], blank_days="dry")
    assert result.years.missing_days[1:3].tolist() == [365, 365]
    assert "over a year" in result.warnings


@settings(max_examples=20)
@given(st.integers(0, 999), st.sampled_from([0.02, 0.1, 0.3, 0.6]))
def test_the_gaps_of_a_daily_record_stay_gaps(seed, lost):
    random = np.random.default_rng(seed)
    kept = random.random(730) > lost
    kept[seed % 600 :][:60] = False
    result = read(daily_rain(seed)[kept])
    assert result.years.missing_days.sum() == (~kept).sum()
    assert lost > 0.1 or "blank_days" not in result.warnings


def test_gaps_that_the_user_confirms_may_be_filled():
    rain = DAILY[np.random.default_rng(1).random(730) > 0.5]
    assert "max_missing_days" not in read(rain).warnings
    assert "max_missing_days" in read(rain, blank_days="missing").warnings


def test_a_run_repeats_from_its_folder(shrubland):
    DAILY[DAILY > 0].to_csv("rain.csv")
    options = "--set", "plot.width=5", "--no-figures", "--out"
    shrubland("run", "rabbitbrush", "--weather", "rain.csv", "--blank-days", "dry", *options, "a")
    assert shrubland("run", "a/scenario.toml", *options, "b").status == 0
    summers = pd.read_csv("b/years.csv").summer_mm[1:]
    assert summers.tolist() == read(DAILY).years.summer_mm.tolist()


@pytest.mark.parametrize("layout", ["export", "by station"])
@pytest.mark.parametrize(("gap", "missing"), [(0, 0), (4, 0), (90, 90)])
def test_a_total_with_no_count_covers_the_gap_before_it(tmp_path, layout, gap, missing):
    table = pd.DataFrame({"PRCP": 0.0, "MDPR": np.nan}, DAYS[:365])
    table.iloc[[50, *range(200 - gap, 201)], 0] = np.nan
    table.iloc[200, 1] = 120
    file = tmp_path / "rain.csv"
    table.to_csv(file)
    if layout == "by station":
        rows = table.stack().dropna().items()
        file.write_text("".join(f"USC00000001,{d:%Y%m%d},{e},{v:.0f},,,7,\n" for (d, e), v in rows))
    year = read(file, rain_units="tenths_mm").years.iloc[0]
    assert (year.annual_mm, year.missing_days) == (12, 1 + missing)
    assert missing or year.summer_mm == 12
