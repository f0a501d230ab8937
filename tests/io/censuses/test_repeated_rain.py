"""The rain of the twelve months before each census."""

import numpy as np
import pandas as pd
import pytest

from abm.core.errors import ShrublandError
from abm.io.censuses.repeated.rain import read_census_rain

pytestmark = pytest.mark.usefixtures("notices")


@pytest.fixture
def days():
    dates, rng = pd.date_range("2000-01-01", "2005-12-31", name="date"), np.random.default_rng(0)
    depths = rng.exponential(5, len(dates)).round(1) * (rng.random(len(dates)) < 0.2)
    return pd.Series(depths, dates, name="rain_mm")


@pytest.fixture
def read(tmp_path):
    def read(table, month, **keywords):
        table.to_csv(tmp_path / "rain.csv")
        return read_census_rain(tmp_path / "rain.csv", month, **keywords)

    return read


@pytest.mark.parametrize(
    ("site", "file", "month"),
    [
        ("idaho", "quadrats-idaho/total_monthly_ppt.csv", 6),
        ("jornada", "weather-jornada/JRN_379001_NOAA_JER_HQ_daily_climate_data.csv", 9),
    ],
)
def test_real_records_give_the_reference_totals(shared, site, file, month):
    expected = pd.read_csv(shared / "reference/forecast/rain.csv").query("site == @site")
    rain = read_census_rain(shared / "data" / file, month)
    np.testing.assert_allclose(rain.loc[expected["year"], "total_mm"], expected["rain_mm"])


@pytest.mark.parametrize("month", [1, 6, 12])
def test_daily_monthly_and_wide_files_give_the_same_totals(days, read, month):
    months = days.groupby([days.index.year.rename("year"), days.index.month.rename("month")]).sum()
    wide = months.unstack().rename(columns=lambda m: f"{pd.Timestamp(2000, m, 1):%b}") / 25.4
    for rain in (read(days, month), read(months, month), read(wide, month, rain_units="in")):
        assert rain.index.tolist() == [*range(2000 + (month < 12), 2006)]
        for year, (total, summer) in rain.iterrows():
            window = months[: (year, month)][-12:]
            assert total == pytest.approx(window.sum())
            assert summer == pytest.approx(window.loc[:, 5:9].sum())


def test_a_few_missing_days_are_dry_and_more_lose_the_year(days, read):
    days["2002-01-01":"2002-02-14"] = days["2003-01-01":"2003-02-15"] = np.nan
    rain = read(days, 6)
    assert rain.index.tolist() == [2001, 2002, 2004, 2005]
    assert rain.loc[2002, "total_mm"] == pytest.approx(days["2001-07":"2002-06"].sum())


def test_later_weather_changes_no_earlier_total(days, read):
    days["2002-01-01":"2002-01-20"] = np.nan
    expected = read(days[:"2003-06"], 6)
    days["2003-07":] *= 3
    pd.testing.assert_frame_equal(read(days, 6).loc[:2003], expected)


def test_refusals(days, read):
    with pytest.raises(ShrublandError, match="from 1 to 12"):
        read(days, 13)
    with pytest.raises(ShrublandError, match="has no 12 months"):
        read(days[:"2001-05"], 6)
    with pytest.raises(ShrublandError, match="totals by year"):
        read(days.groupby(days.index.year.rename("year")).sum(), 6)
    with pytest.raises(ShrublandError, match="rain_units"):
        read(days, 6, rain_units="buckets")
