"""Readings within a day add up, and repeated rows count once."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from abm.core.errors import ShrublandError
from tests.io.weather.made_up import CASES, advice, assert_like, daily_rain, logged, read, tips

DAILY = daily_rain(last="2017-12-31")
HOURLY = logged(DAILY)
WHEN = HOURLY.index
DAY = WHEN.strftime("%Y-%m-%d")


@pytest.mark.parametrize("case", ["six_hourly", "bucket_tips", "repeated_day"])
def test_cases(shrubland, case):
    year = shrubland("weather", CASES / f"rain_{case}.csv", "--json").json["years"][0]
    assert (year["annual_mm"], year["missing_days"]) == (7.366, 345)


def test_a_few_afternoon_storms_are_no_running_total():
    assert "running total" not in read(CASES / "rain_six_hourly.csv").warnings


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%dT%H:%M:%S.000-07:00", "%Y-%m-%dT%H"),
        *("%m/%d/%y %I:%M:%S %p", "%d/%m/%Y %I %p", "%d.%m.%Y %H.%M", "%d/%m/%Y %Hh%M"),
        *("%Y%m%d%H%M", "%Y%m%d%H", "%Y%m%dT%H%M%S", "%d%b%Y:%H:%M:%S", "%Y-%m-%d_%H:%M:%S"),
        *("%H:%M %d/%m/%Y", "%B %d, %Y at %I:%M%p", "%a, %d %b %Y %H:%M:%S GMT", "%Y/%m/%d %H%M"),
    ],
)
def test_times_beside_dates(spelling):
    result = read(pd.DataFrame({"date": WHEN.strftime(spelling), "rain_mm": HOURLY.to_numpy()}))
    assert_like(result, DAILY)
    assert not result.warnings


LAYOUTS = {
    "clock": {"date": DAY, "time": WHEN.strftime("%H:%M")},
    "am and pm": {"date": DAY, "Time (MST)": WHEN.strftime("%I:%M %p")},
    "am and pm apart": {"date": DAY, "time": WHEN.strftime("%I:%M"), "m": WHEN.strftime("%p")},
    "hours to 24": {"date": DAY, "hour": WHEN.hour + 1},
    "clock to 24:00": {"date": DAY, "Hora": [f"{hour + 1}:00" for hour in WHEN.hour]},
    "like 1300": {"year": 2017, "doy": WHEN.day_of_year, "hhmm": 100 * WHEN.hour + 100},
    "parts": {"YEAR": 2017, "MO": WHEN.month, "DY": WHEN.day, "HR": WHEN.hour},
    "shares of a day": {"date": DAY, "time": WHEN.hour / 24},
    "a spreadsheet's days": {"date": 42736 + np.arange(len(WHEN)) / 24},
    "Unix": {"timestamp": (WHEN - pd.Timestamp(0)).total_seconds().astype(int)},
    "another header": {"date": DAY, "obs_time_local": WHEN.time},
    "a day and a stamp": {"date": DAY, "timestamp": WHEN},
    "parts and a stamp": {"year": 2017, "month": WHEN.month, "day": WHEN.day, "datetime": WHEN},
    "a zone": {"timestamp": WHEN.tz_localize("America/Phoenix")},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_times_in_other_columns(layout):
    assert_like(read(pd.DataFrame(LAYOUTS[layout] | {"rain_mm": HOURLY.to_numpy()})), DAILY)


def test_minutes_in_their_own_column():
    rain = logged(DAILY, "30min")
    when = {"date": rain.index.date, "hour": rain.index.hour, "min": rain.index.minute}
    assert_like(read(pd.DataFrame(when | {"rain_mm": rain.to_numpy()})), DAILY)


def test_a_workbook(tmp_path):
    days = DAILY[:40]
    logged(days, "6h").reset_index().to_excel(tmp_path / "rain.xlsx", index=False)
    assert_like(read(tmp_path / "rain.xlsx"), days)


def test_advice_to_name_the_time(shrubland):
    table = pd.DataFrame({"date": DAY, "klokka": WHEN.hour, "rain_mm": HOURLY.to_numpy()})
    table.to_csv("rain.csv", index=False)
    remedy = advice(shrubland("weather", "rain.csv"), "--column time=klokka")
    years = shrubland("weather", "rain.csv", *remedy, "--json").json
    assert years["years"][0]["annual_mm"] == pytest.approx(DAILY.sum())


def test_midnight_closes_the_day_where_hours_are_stamped_at_their_end():
    assert_like(read(HOURLY.shift(freq="h")), DAILY)


@pytest.mark.parametrize("spelling", ["%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M%z", "%Y-%m-%d %H:%M %Z"])
@pytest.mark.parametrize("depths", [[1.2, 1.2], [1.2, 3.0]])
def test_the_hour_that_comes_twice(spelling, depths):
    when = pd.date_range("2017-01-01", "2017-12-31 23:00", freq="h", tz="America/Denver")
    rain = pd.Series(HOURLY.to_numpy(), when.strftime(spelling), name="rain_mm")
    rain[rain.index.str.startswith("2017-11-05 01:00")] = depths
    table = rain.rename_axis("date").reset_index()
    for rows in (table, pd.concat([table, table])):
        year = read(rows).years.iloc[0]
        assert (year.annual_mm, year.missing_days) == (pytest.approx(rain.sum()), 0)


def test_downloads_in_two_zones_overlap():
    local = HOURLY.tz_localize("America/Phoenix")
    parts = [local[:5000], local[4000:].tz_convert("America/Chicago")[:1000], local[5000:]]
    rows = [(str(time), depth) for part in parts for time, depth in part.items()]
    assert_like(read(pd.DataFrame(rows, columns=["date", "rain_mm"])), DAILY)


@settings(max_examples=15)
@given(st.integers(0, 999), st.sampled_from(["15min", "h", "3h", "12h"]), st.booleans())
def test_order_and_pasted_rows_change_nothing(seed, step, shuffled):
    daily = daily_rain(seed, "2017-06-01", "2017-08-31")
    rain = logged(daily, step, seed)
    rows = pd.concat([rain, rain[seed % 50 :][: seed + 1]])
    assert_like(read(rows.sample(frac=1, random_state=seed) if shuffled else rows), daily)


def test_two_values_for_one_time_are_refused():
    with pytest.raises(ShrublandError, match=r"other values.*several gauges"):
        read(pd.concat([HOURLY, HOURLY[100:101] + 2]))


def test_a_partial_day_keeps_its_rain_and_counts_as_missing():
    rain = pd.Series(0.0, WHEN, name="rain_mm")
    rain[WHEN.hour == 3] = 2.4
    rain["2017-07-04 12:00":"2017-07-04 23:00"] = np.nan
    rain["2017-07-09"] = -9999
    for rows in (rain, rain.dropna().drop(pd.Timestamp("2017-08-01 15:00"))):
        year = read(rows).years.iloc[0]
        assert (year.annual_mm, year.missing_days) == (pytest.approx(364 * 2.4), 2)
        assert year.summer_mm == pytest.approx(153.5 * 2.4)


def test_a_change_of_interval_is_no_gap():
    rain = pd.concat([logged(DAILY[:100], "15min"), logged(DAILY[100:200]), DAILY[200:]])
    assert_like(read(rain.rename_axis("date")), DAILY)


def test_two_readings_a_day_at_uneven_hours():
    rain = logged(DAILY, "12h")
    rain.index = rain.index.normalize() + pd.to_timedelta(np.tile([9, 15], 365), "h")
    assert_like(read(rain), DAILY)


def test_a_day_takes_the_mean_of_its_temperatures():
    mean = (12 - 14 * np.cos(np.arange(365) * 2 * np.pi / 365)).round() + 0.5
    hourly = np.repeat(mean, 24) - 9 * np.cos(WHEN.hour * np.pi / 12)
    assert_like(read(HOURLY.to_frame().assign(temp_c=hourly)), DAILY.to_frame().assign(temp_c=mean))


def test_units_are_told_from_the_days_and_not_the_hours():
    assert_like(read(logged(DAILY, "10min").rename("rain")), DAILY)


def tip_log():
    return pd.Series(0.2, tips(DAILY), name="rain_mm")


def test_a_log_of_tips_alone():
    result = read(tip_log())
    assert_like(result, DAILY, ["annual_mm", "summer_mm"])
    assert "taken as dry" in result.warnings
    assert not read(tip_log(), blank_days="dry").warnings
    assert read(tip_log(), blank_days="missing").years.missing_days[0] == (DAILY == 0).sum()


def test_tips_among_rows_of_temperature():
    rows = pd.concat([pd.DataFrame({"temp_c": 20.0}, WHEN), tip_log().shift(freq="7s").to_frame()])
    assert_like(read(rows.sort_index()), DAILY.to_frame().assign(temp_c=20.0))


@pytest.mark.parametrize("to_the", ["5min", "D"])
def test_equal_tips_at_one_time_add_up_but_a_pasted_block_does_not(to_the):
    log = tip_log()
    log.index = log.index.floor(to_the)
    for rows in (log, pd.concat([log, log[:200]]), pd.concat([log, log])):
        result = read(rows, blank_days="dry")
        assert result.years.annual_mm[0] == pytest.approx(DAILY.sum())
        assert "a tip of its own" in result.warnings


def test_numbered_tips_are_beyond_doubt():
    log = tip_log()
    log.index = log.index.floor("5min")
    result = read(log.to_frame().assign(event=range(len(log))), blank_days="dry")
    assert (result.years.annual_mm[0], result.warnings) == (pytest.approx(DAILY.sum()), "")


@pytest.mark.parametrize("copied", [slice(None), slice(7, 8)], ids=["all", "one"])
def test_tips_that_were_doubled_and_sorted(copied):
    rows = pd.concat([tip_log(), tip_log()[copied]]).sort_index()
    assert read(rows).years.annual_mm[0] == pytest.approx(DAILY.sum())


@pytest.mark.parametrize("reset", ["never", "midnight", "at nine", "monthly"])
def test_a_running_total_is_not_added_up(reset):
    periods = {"never": WHEN.year, "midnight": WHEN.date, "monthly": WHEN.month}
    period = periods.get(reset, (WHEN - pd.Timedelta("9h")).date)
    result = read(HOURLY.groupby(period).cumsum().round(1))
    assert result.years.annual_mm[0] == pytest.approx(DAILY.sum())
    assert "running total" in result.warnings


def test_the_advice_on_a_running_total(shrubland):
    running = HOURLY.groupby(WHEN.date).cumsum().round(1)
    pd.concat([running, running[:3000]]).to_csv("rain.csv")
    first = shrubland("weather", "rain.csv")
    for header, rain in (("rain_mm", DAILY), ("none", running)):
        remedy = advice(first, f"--column running_total={header}")
        second = shrubland("weather", "rain.csv", *remedy, "--trust", "--json")
        assert second.json["years"][0]["annual_mm"] == pytest.approx(rain.sum())
        assert "read as running totals" not in second.err


@pytest.mark.parametrize("step", ["12h", "8h", "6h"])
@pytest.mark.parametrize("begins", ["0h", "9h"])
@pytest.mark.parametrize("seed", range(3))
def test_a_running_total_with_few_readings_a_day(step, begins, seed):
    rain = logged(daily_rain(seed, "2017-01-01", "2017-06-30"), step, seed)
    rain.iloc[:4] = 0
    running = rain.groupby(rain.index.date).cumsum().round(1).shift(freq=begins)
    assert re.search("running total|the whole day's rain", read(running).warnings)
    years = read(running, column={"running_total": "rain_mm"}).years
    assert years.annual_mm[0] == pytest.approx(rain.sum())
    assert "running total" not in read(rain.shift(freq=begins)).warnings


def test_a_count_of_tips_is_not_added_up():
    assert read(tip_log().cumsum().round(1)).years.annual_mm[0] == pytest.approx(DAILY.sum())


@pytest.mark.parametrize("hours", [range(24), range(14, 20), range(18, 24)])
def test_steady_rain_is_no_running_total(hours):
    rain = np.repeat(DAILY.to_numpy(), 24) * WHEN.hour.isin(hours) / len(hours)
    assert_like(read(pd.Series(rain, WHEN, name="rain_mm")), DAILY)


def test_a_days_total_on_each_of_its_rows(shrubland):
    rows = {"rain_mm": np.repeat(DAILY.to_numpy(), 24), "temp_c": 5.0 + WHEN.hour}
    pd.DataFrame(rows, WHEN).to_csv("rain.csv")
    remedy = advice(shrubland("weather", "rain.csv", "--trust"), "--column time=none")
    year = shrubland("weather", "rain.csv", *remedy, "--json").json["years"][0]
    assert year["annual_mm"] == year["summer_mm"] == pytest.approx(DAILY.sum())


def test_a_repeated_day_with_a_corrected_temperature():
    table = DAILY.to_frame().assign(temp_c=15.0)
    result = read(pd.concat([table, table[DAILY > 0][:1].assign(temp_c=16.0)]))
    assert_like(result, table)
    assert "other temperatures" in result.warnings


def test_a_log_of_wet_hours_with_rows_for_its_downloads():
    wet = HOURLY[(HOURLY > 0) | WHEN.isin(WHEN[[0, 1, -2, -1]])]
    assert_like(read(wet), DAILY)


def test_daily_downloads_that_overlap_at_other_hours():
    assert_like(read(pd.concat([DAILY[:200], DAILY[150:].shift(freq="7h")])), DAILY)


def test_a_repeat_may_supply_what_the_first_row_lacks():
    assert_like(read(pd.concat([DAILY.mask(DAILY.index.month == 7), DAILY["2017-07"]])), DAILY)


def test_the_portal_station(shared):
    file = shared / "data/portal-annuals/Portal4sw_regional_weather.csv"
    rows = pd.read_csv(file, low_memory=False).drop_duplicates("date")
    passed = rows.prcp.where(rows.prcp_attributes.fillna(",").str.split(",").str[1] == "")
    by_year = passed.add(rows.mdpr, fill_value=0).groupby(rows.year).sum()
    result = read(file)
    found = result.years.set_index("year").annual_mm[by_year.index]
    np.testing.assert_allclose(found, by_year, atol=0.01)
    assert "count once (212)" in result.said


def two_series(header, labels, hours, second):
    """Two rows a day, which a column tells apart."""
    return pd.concat(
        rain.shift(freq=f"{hour}h").to_frame().assign(**{header: label})
        for rain, label, hour in zip((DAILY, second), labels, hours, strict=True)
    ).sort_index(kind="stable")


def total_with(shrubland, *arguments):
    return shrubland("weather", "rain.csv", *arguments, "--json").json["years"][0]["annual_mm"]


UNRELATED = daily_rain(seed=2, last="2017-12-31")


@pytest.mark.parametrize(
    ("header", "labels", "hours", "second"),
    [
        ("gauge", "NS", (7, 19), UNRELATED),
        ("pasture", "NS", (8, 9), UNRELATED),
        ("potrero", (1, 2), (8, 16), DAILY * 1.1),
        ("visit", ("first", "second"), (0, 0), UNRELATED),
    ],
)
def test_series_that_differ_bring_advice_that_works(shrubland, header, labels, hours, second):
    two_series(header, labels, hours, second).to_csv("rain.csv")
    refused = shrubland("weather", "rain.csv")
    one = advice(refused, r"--column station=\w+ --station \w+")
    assert total_with(shrubland, *one) == pytest.approx(DAILY.sum())
    both = advice(refused, r"--column time=\w+")
    assert total_with(shrubland, *both) == pytest.approx(DAILY.sum() + second.sum())


@pytest.mark.parametrize("header", ["gauge", "pasture"])
def test_equal_series_count_once(header):
    result = read(two_series(header, "NS", (8, 9), DAILY))
    assert_like(result, DAILY)
    assert bool(result.warnings) == (header == "pasture")


@pytest.mark.parametrize(
    ("labels", "hours", "second"),
    [(("AM", "PM"), (0, 0), DAILY), (("Ann", "Bob"), (8, 17), UNRELATED)],
)
def test_parts_of_the_day_add_up(labels, hours, second):
    assert_like(read(two_series("reading", labels, hours, second)), DAILY + second)


def test_a_loggers_other_columns_are_no_gauges():
    table = logged(DAILY).to_frame()
    hour = table.index.hour
    result = read(table.assign(step=hour, logger_volts=12 + hour % 3, light=hour > 6, error=0))
    assert_like(result, DAILY)
    assert not result.warnings


def test_a_measurement_in_whole_numbers_marks_no_gauges():
    table = logged(DAILY, "12h").to_frame()
    degrees = np.random.default_rng(1).integers(0, 40, len(table))
    assert_like(read(table.assign(logger_temp=degrees)), DAILY)


def test_a_daily_counter_that_is_read_four_times_a_day():
    quarters = [(DAILY * (n + 1) / 4).shift(freq=f"{6 * n}h") for n in range(4)]
    assert_like(read(pd.concat(quarters).sort_index().rename("dailyrain_mm")), DAILY)


def test_month_to_date_totals():
    rain = daily_rain(wet=0.1)
    result = read(rain.groupby(rain.index.to_period("M")).cumsum())
    assert_like(result, rain)
    assert "month-to-date" in result.warnings
    assert "unit" not in result.warnings
