import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from abm.core.errors import as_flag
from abm.environment.rain.daily import DailyRecord, from_readings, month_of
from abm.environment.rain.record import RecordClimate
from abm.environment.rain.seasons import yearly_rain

WARM_MONTHS = (6, 7, 8)


def record(first="2000-07-01", last="2003-12-31", rain=1.0, warm=WARM_MONTHS):
    date = np.arange(np.datetime64(first), np.datetime64(last) + np.timedelta64(1, "D"))
    temperature = np.where(np.isin(month_of(date), warm), 20.0, 0.0)
    return DailyRecord(date, np.full(len(date), rain), temperature)


def between(days, first, last=None):
    return (days.date >= np.datetime64(first)) & (days.date <= np.datetime64(last or first))


def year(days, which, **settings):
    rain = yearly_rain(days, RecordClimate(file="rain.csv", **settings))
    row = rain.year.tolist().index(which)
    return {name: column[row] for name, column in vars(rain).items()}


def said(notices):
    return " ".join(notice.text for notice in notices)


def test_a_winter_belongs_to_the_summer_after_it():
    days = record(rain=0.0)
    for date, depth in {"2001-11-05": 1, "2002-02-05": 2, "2002-07-05": 4, "2002-11-05": 8}.items():
        days.rain_mm[between(days, date)] = depth
    found = year(days, 2002)
    assert (found["winter_mm"], found["summer_mm"], found["annual_mm"]) == (3, 4, 14)


def test_summer_must_exceed_the_critical_temperature():
    days = record()
    days.temperature_c[between(days, "2002-03-01")] = 10
    days.temperature_c[between(days, "2002-03-02")] = 10.1
    assert year(days, 2002)["summer_mm"] == 93
    assert year(days, 2002, critical_temperature=9)["summer_mm"] == 94


def test_a_day_without_temperature_takes_its_normal(notices):
    days = record()
    days.temperature_c[between(days, "2002-07-01", "2002-07-20")] = np.nan
    assert year(days, 2002)["summer_mm"] == 92
    assert "no temperature (20)" in said(notices)


def test_a_southern_summer_is_not_cut_at_new_year(notices):
    days = record(rain=0.0, warm=(12, 1, 2))
    days.rain_mm[between(days, "2001-12-30", "2002-01-02")] = 5
    days.rain_mm[between(days, "2001-06-30", "2001-07-01")] = 1
    for found in (year(days, 2001), year(days, 2001, summer_months=(12, 1, 2))):
        assert (found["summer_mm"], found["winter_mm"]) == (20, 2)
    assert "southern" in said(notices)


def test_without_temperatures_months_decide(notices):
    days = record()
    days.temperature_c[:] = np.nan
    assert (year(days, 2002)["summer_mm"], year(days, 2002)["winter_mm"]) == (153, 212)
    assert "May to September, as the record has no temperatures" in said(notices)


def test_a_monthly_record_has_no_storms():
    months = np.arange("2000-01", "2003-01", dtype="datetime64[M]")
    found = year(from_readings(months, np.full(36, 10.0), np.full(36, np.nan)), 2001)
    assert (found["summer_mm"], found["winter_mm"]) == (50, 70)
    assert np.isnan(found["germinating_mm"])


def test_a_site_with_no_winter_is_warned_of(notices):
    assert year(record(warm=range(1, 13)), 2002)["winter_mm"] == 0
    (warning,) = (notice for notice in notices if notice.level == "warning")
    assert "critical_temperature" in warning.text and "--" not in warning.text
    assert "--critical-temperature (climate.critical_temperature;" in warning.worded(as_flag)


def test_a_gap_is_filled_up_to_the_limit_and_then_left_out(notices):
    days = record(rain=2.0)
    days.rain_mm[between(days, "2002-07-01", "2002-07-10")] = np.nan
    found = year(days, 2002, max_missing_days=10)
    assert (found["summer_mm"], found["filled_mm"], found["missing_days"]) == (184, 20, 10)
    assert found["annual_mm"] == 710
    assert "Missing days (10) were filled" in said(notices)
    assert np.isnan(year(days, 2002, max_missing_days=9)["summer_mm"])


def test_a_year_never_observed_has_no_rain_at_all():
    days = record(warm=range(2, 13))
    days.rain_mm[between(days, "2002-01-01", "2002-12-31")] = np.nan
    found = year(days, 2002)
    assert np.isnan([found["annual_mm"], found["summer_mm"], found["winter_mm"]]).all()


def test_one_calendar_year_is_usable_and_says_how(notices):
    found = year(record("2001-01-01", "2001-12-31"), 2001, summer_months=WARM_MONTHS)
    assert (found["summer_mm"], found["winter_mm"], found["filled_mm"]) == (92, 273, 122)
    assert "winter of 2001 reaches beyond the record" in said(notices)


@pytest.mark.parametrize(
    ("storms", "germinating", "growing"),
    [
        ({"2001-10-01": 5, "2001-11-01": 10, "2001-11-03": 8, "2002-02-10": 40}, 18, 58),
        ({"2001-11-01": 10, "2001-11-04": 8, "2002-02-10": 12, "2002-04-30": 1}, 12, 13),
        ({"2001-11-01": 10, "2002-02-10": 3, "2002-05-01": 50}, 10, 13),
        ({"2001-09-19": 30, "2002-01-10": 30, "2002-03-16": 30}, 0, 0),
    ],
    ids=["wet autumn", "dry autumn", "drier February", "no storm in time"],
)
def test_rain_for_annuals(storms, germinating, growing):
    days = record(rain=0.0)
    for date, depth in storms.items():
        days.rain_mm[between(days, date)] = depth
    found = year(days, 2002)
    assert (found["germinating_mm"], found["growing_mm"]) == (germinating, growing)


@pytest.mark.parametrize("months", [(), (5, 7), (0, 1), tuple(range(1, 13))])
def test_summer_is_one_run_of_months(months):
    with pytest.raises(ValidationError, match="follow one another"):
        RecordClimate(file="rain.csv", summer_months=months)


@given(st.integers(1, 12), st.integers(0, 11), st.sampled_from([WARM_MONTHS, (12, 1, 2)]))
def test_each_day_counts_in_one_season(first, length, warm):
    months = tuple((first + step - 1) % 12 + 1 for step in range(length)) or None
    days = record("2000-01-01", "2004-12-31", rain=0.0, warm=warm)
    days.rain_mm[between(days, "2002-01-01", "2002-12-31")] = 1
    rain = yearly_rain(days, RecordClimate(file="rain.csv", summer_months=months))
    assert np.nansum([rain.summer_mm, rain.winter_mm]) - rain.filled_mm.sum() == pytest.approx(
        365, abs=0.01
    )
