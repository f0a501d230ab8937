"""`water` as its users meet it, and USCRN's files wherever weather is read."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import abm
from abm.environment.water.balance import daily_balance

pytestmark = pytest.mark.usefixtures("notices")


def record(first="2003-01-01", last="2005-12-31"):
    days = pd.date_range(first, last, name="date")
    random = np.random.default_rng(days[0].year)
    rain = (random.random(len(days)) < 0.15) * random.exponential(5, len(days))
    mean = 14 - 11 * np.cos(2 * np.pi * days.day_of_year / 365) + random.normal(0, 2, len(days))
    return pd.DataFrame({"rain_mm": rain, "tmax_c": mean + 8, "tmin_c": mean - 8}, days).round(1)


def uscrn(path, days, station="03074"):
    """Write days as USCRN does, with soil water at 5 cm alone."""
    lines = [
        f"{station} {date:%Y%m%d}  2.402 -106.74   32.61 {high:7.1f} {low:7.1f}     0.0     0.0 "
        f"{rain:7.1f}    14.16 R{' -9999.0' * 6} {0.05 + date.month / 100:7.3f}"
        f"{' -99.000' * 4}{' -9999.0' * 5}\n"
        for date, rain, high, low in days.fillna(-9999).itertuples()
    ]
    Path(path).write_text("".join(lines))
    return path


def said(result, level="warning"):
    return " ".join(notice.text for notice in result.notices if notice.level == level)


def test_the_command_writes_every_day_and_its_budget_closes(shrubland):
    record().to_csv("site.csv")
    outcome = shrubland(
        "water", "site.csv", "--latitude", "32.6", "--depths", "2.5,20", "--out", "o"
    )
    assert "closes to" in outcome.out and "Warning" not in outcome.err
    daily, years = pd.read_csv("o/daily.csv"), pd.read_csv("o/years.csv")
    assert list(daily)[:8] == [
        *("date", "rain_mm", "demand_mm", "evaporation_mm", "uptake_mm", "drainage_mm"),
        *("water_2.5cm", "water_20cm"),
    ]
    assert daily.date.tolist() == record().index.strftime("%Y-%m-%d").tolist()
    assert years.days.tolist() == [365, 366, 365] and Path("o/water.png").exists()
    spent = years.evaporation_mm + years.uptake_mm + years.drainage_mm + years.storage_change_mm
    np.testing.assert_allclose(spent, record().rain_mm.resample("YS").sum())


def test_gaps_are_filled_and_reported():
    days = record()
    days.loc["2004-06-01":"2004-07-10"] = np.nan
    days.loc["2005-03-01", ["tmax_c", "tmin_c"]] = 0, 20
    result = abm.water(days, latitude=32.6)
    filled = result.daily.set_index("date")
    assert (filled.rain_mm["2004-06-01":"2004-07-10"] == 0).all()
    assert filled.tmax_c["2004-07-01"] == pytest.approx(33, abs=1.5)
    assert filled.tmax_c["2005-03-01"] - filled.tmin_c["2005-03-01"] == pytest.approx(16)
    assert result.years.missing_days.tolist() == [0, 40, 0]
    assert "filled in 2004" in said(result) and "above Tmax on 1 day" in said(result)


def test_daily_csv_serves_a_run_as_its_source_does(tmp_path):
    days = record(last="2008-12-31")
    days.loc["2004-06-01":"2004-08-10"] = days.loc["2006-04-01":"2006-04-20"] = np.nan
    first = abm.water(days, latitude=32.6, out=tmp_path)
    again = abm.water(tmp_path / "daily.csv", latitude=32.6)
    pd.testing.assert_frame_equal(first.daily, again.daily)
    runs = [
        abm.run("rabbitbrush", years=5, weather=w).years for w in (days, tmp_path / "daily.csv")
    ]
    pd.testing.assert_frame_equal(*runs)


def test_a_climate_models_days_serve_too(shrubland):
    days = record().rename_axis("time")
    units = {"pr": "mm/day", "tasmax": "degC", "tasmin": "degC"}
    model = days.set_axis(list(units), axis=1).to_xarray().expand_dims(lat=[32.6], lon=[253.3])
    for name, unit in units.items():
        model[name].attrs["units"] = unit
    model.to_netcdf("model.nc")
    totals = shrubland("water", "model.nc", "--at", "32.6,-106.7", "--json").json["totals"]
    assert totals == pytest.approx(abm.water(record(), latitude=32.6).summary["totals"])


def test_one_year_is_settled_and_less_is_said_not_to_be():
    year = abm.water(record(last="2003-12-31"), latitude=32.6)
    assert len(year.daily) == 365 and not said(year)
    assert "starts at the wilting point" in said(
        abm.water(record(last="2003-05-01"), latitude=32.6)
    )


def test_a_loggers_extremes_are_those_of_its_readings():
    hours = pd.date_range("2003-06-01", periods=24 * 20, freq="h", name="timestamp")
    log = pd.DataFrame({"rain_mm": 0.0, "temp (C)": 10.0 + hours.hour}, hours)
    daily = abm.water(log.drop(hours[30:48]), latitude=32.6).daily
    assert set(daily.tmax_c) == {33} and set(daily.tmin_c) == {10}


@pytest.mark.parametrize(
    ("change", "keywords", "message"),
    [
        (None, {"latitude": None}, r"Add latitude=32\.6, for example"),
        (None, {"latitude": -106.7}, "`latitude` cannot be"),
        (None, {"sand": 65, "clay": 10}, r"65% as 0\.65"),
        (None, {"sand": 0.7, "clay": 0.4}, "add up to 1 at most"),
        (None, {"cover": 30}, "`cover` cannot be"),
        (None, {"depths": [5, 200]}, "from 1 to 160"),
        (None, {"depths": [0.05]}, "in cm"),
        (lambda days: days.drop(columns="tmin_c"), {}, "lacks the highest and lowest"),
        (lambda days: days.set_axis(["rain_mm", "tmin", "tmax"], axis=1), {}, "Exchange"),
        (lambda days: days.resample("MS").mean().to_period(), {}, "monthly record"),
        (lambda days: abm.weather(days).years, {}, "yearly record"),
        (lambda days: 3, {}, "paths or DataFrames"),
    ],
)
def test_bad_input_is_refused(change, keywords, message):
    with pytest.raises(abm.ShrublandError, match=message):
        abm.water(change(record()) if change else record(), **{"latitude": 32.6} | keywords)


def test_a_latitude_is_checked_against_the_seasons_and_the_file(tmp_path):
    assert "to 32.6" in said(abm.water(record(), latitude=-32.6))
    assert not said(abm.water(record(), latitude=89))
    file = uscrn(tmp_path / "a.txt", record())
    assert "states 32.61" in said(abm.water(file, latitude=42))
    with pytest.raises(abm.ShrublandError, match=r"latitude=32\.61, as the file states"):
        abm.water(file)
    daily = {"soil.water": "daily", "climate.latitude": 42}
    assert "states 32.61" in said(abm.run("rabbitbrush", years=0, weather=file, set=daily))


def test_uscrn_files_are_one_record_in_any_order_overlapping_or_joined(shrubland):
    days = record()
    days.iloc[40] = np.nan
    files = [uscrn("a.txt", days["2005":]), uscrn("b.txt", days[:"2005-01-20"])]
    Path("all.txt").write_text("".join(Path(file).read_text() for file in files))
    expected, seasons = abm.water(days, latitude=32.6).daily, abm.weather(days).summary["years"]
    for given in files, ["all.txt"]:
        result = abm.water(*given, latitude=32.6)
        pd.testing.assert_frame_equal(result.daily.drop(columns="observed_5cm"), expected)
        assert "rows count once" in said(result, "note") and not said(result)
        assert shrubland("weather", *given, "--json").json["years"] == seasons
    runs = [abm.run("rabbitbrush", years=3, weather=w).years for w in (days, "all.txt")]
    pd.testing.assert_frame_equal(*runs)


def test_measured_water_is_scored_and_drawn_unless_the_weather_is_altered(tmp_path):
    file = uscrn(tmp_path / "a.txt", record())
    result = abm.water(file, latitude=32.6)
    ours, measured = result.daily.water_5cm, 0.05 + record().index.month.to_numpy() / 100
    expected = 5, 1096, np.corrcoef(ours, measured)[0, 1], np.std(ours - measured)
    assert result.scores.to_numpy().tolist() == [
        pytest.approx([*expected, np.mean(ours - measured)])
    ]
    assert [len(panel.lines) for panel in result.draw().figure.axes] == [0, 2, 1, 1]
    assert abm.water(file, latitude=32.6, warming=2).scores is None


def test_files_that_are_not_one_record_get_a_clear_message(tmp_path):
    first = uscrn(tmp_path / "a.txt", record()[:"2003"])
    late = uscrn(tmp_path / "late.txt", record()["2005":])
    assert "filled in 2004" in said(abm.water(first, late, latitude=32.6))
    for other, message in [
        (uscrn(tmp_path / "b.txt", record()["2004":], "53131"), "2 stations.* 53131.* 03074"),
        (uscrn(tmp_path / "c.txt", record()[:9] + 1), r'"c.txt", line 1: 2003-01-01 .*"a.txt"'),
        (record()["2004":], "other columns"),
    ]:
        with pytest.raises(abm.ShrublandError, match=message):
            abm.water(first, other, latitude=32.6)


@pytest.mark.parametrize("damage", [(" 32.61", " oops"), (" R ", " ")])
@pytest.mark.parametrize("line", [0, 5])
def test_a_damaged_uscrn_line_loses_no_day_in_silence(tmp_path, line, damage):
    file = uscrn(tmp_path / "a.txt", record()[:40])
    lines = file.read_text().splitlines()
    lines[line] = lines[line].replace(*damage)
    file.write_text("\n".join(lines))
    if (line, damage[1]) == (0, " oops"):  # the field is not needed, and no day is lost
        assert len(abm.water(file, latitude=32.6).daily) == 40
    else:
        with pytest.raises(abm.ShrublandError, match=r"a\.txt, line \d"):
            abm.water(file, latitude=32.6)


@pytest.mark.parametrize(
    ("pattern", "latitude"),
    [
        ("weather-daymet/*.csv", 36.0),
        ("weather-prism/*_33.9366_*", 33.9),
        ("weather-ghcn/*.dly", 36.5),
        ("weather-jornada/*.csv", 32.6),
    ],
)
def test_agencies_records_give_a_likely_demand(shared, pattern, latitude):
    result = abm.water(*shared.glob(f"data/{pattern}"), latitude=latitude)
    assert 1100 < result.years.demand_mm.median() < 2200 and "latitude" not in said(result)
    assert abs(result.summary["budget_error_mm"]) < 1e-6


def test_las_cruces_follows_its_sensors_and_the_prototype(shared):
    files = list(shared.glob("data/soil-moisture-las-cruces/CRND0103-201[0-8]*"))
    now, warmer = (abm.water(files, latitude=32.61, warming=degrees) for degrees in (0, 4))
    scored = now.daily[now.daily.date >= "2011"]
    for cm, least in {5: 0.78, 10: 0.75, 20: 0.70}.items():
        ours, measured = scored[f"water_{cm}cm"], scored[f"observed_{cm}cm"]
        assert ours.corr(measured) >= least and (ours - measured).std() <= 0.022
    yearly = now.years[["demand_mm", "evaporation_mm", "uptake_mm"]].mean()  # of all nine years
    assert yearly.tolist() == pytest.approx([1587, 136, 80], rel=0.03)

    def held(daily):
        upper, lower = daily_balance(daily.rain_mm, daily.demand_mm).held_mm[:, scored.index]
        return np.array([upper[scored.date.dt.month.between(5, 9)].mean(), lower.mean()])

    assert held(warmer.daily) / held(now.daily) == pytest.approx([0.91, 0.79], abs=0.03)
