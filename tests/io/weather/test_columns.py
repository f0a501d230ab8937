"""Which column plays which role: as guessed, as named, as reported, and in wide layouts."""

import calendar
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
import pytest

import abm
from abm.environment.rain.record import WeatherColumn
from abm.io.weather.columns.headers import USUAL
from tests.io.weather.made_up import CASES, advice, assert_like, daily_rain, logged, read

RAIN, OTHER = daily_rain(), daily_rain(2)
DAYS = RAIN.index
WARMTH = pd.Series(12 - 14 * np.cos(DAYS.day_of_year / 58), DAYS).round(1)
WITH_WARMTH = pd.DataFrame({"rain_mm": RAIN, "tmean_c": WARMTH})
PARTS = pd.DataFrame({"year": DAYS.year, "month": DAYS.month, "day": DAYS.day, "mm": RAIN.values})
MONTHS = PARTS.groupby(["year", "month"], as_index=False).mm.sum()
ANY_PART = r"--column (\"[^\"]+\"|[\w.]+=\w+)"


def total(outcome):
    return sum(year["annual_mm"] for year in outcome.json["years"])


@pytest.mark.parametrize(
    ("name", "row", "expected"),
    [
        ("campbell.dat", 0, {"annual_mm": 7.366, "missing_days": 345}),
        ("hobo.csv", 0, {"annual_mm": 7.366, "missing_days": 345}),
        ("open_meteo_rain_sum.csv", 0, {"annual_mm": 7.366, "missing_days": 345}),
        ("water_year.csv", 1, {"year": 2017, "annual_mm": 255.7}),
        ("days_across.csv", 0, {"annual_mm": 58.9}),
    ],
)
def test_cases(shrubland, name, row, expected):
    year = shrubland("weather", CASES / f"rain_{name}", "--json").json["years"][row]
    assert {key: year[key] for key in expected} == expected


def test_every_role_can_be_named():
    assert set(USUAL) == set(get_args(WeatherColumn))


@pytest.mark.parametrize(
    "header",
    [
        *("total_precipitation_sum", "precipitation_amount", "Ppt_mm_Tot", "P_DAILY_precip"),
        *("Monthly Precipitation Total (millimetres)", "Niederschlagshöhe", "Chuva (mm)"),
        *("Pluviométrie", "Rain gauge 1", "DailyRainfall", "降水量(mm)", "RSK"),
    ],
)
def test_the_only_column_that_names_rain(header):
    beside = {"rain_flag": "", "precipitation_hours": 3, "Rain days": 1, "precip_probability": 30}
    beside |= {"max_rain_rate (mm/h)": RAIN * 4, "terrain": 5, "soil_moisture": 0.1}
    result = read(pd.DataFrame(beside | {header: RAIN}))
    assert_like(result, RAIN)
    assert not result.warnings


def test_pressure_is_no_rain():
    assert_like(read(pd.DataFrame({"P (hPa)": 850, "Rain_mm_Tot": RAIN})), RAIN)


@pytest.mark.parametrize(
    "header",
    [
        "AirTC_Avg",
        "Temp, °C (LGR S/N: 1)",
        "Mean air temperature",
        "T_DAILY_MEAN",
        "Lufttemperatur",
    ],
)
def test_the_temperature_of_the_air(header):
    table = pd.DataFrame({"PTemp_C": 30, "Soil temp": 25, header: WARMTH, "Rain_mm_Tot": RAIN})
    assert_like(read(table), WITH_WARMTH)


@pytest.mark.parametrize("headers", [["AirTC_Avg"], ["tmax", "AirTC_Min"]])
def test_a_table_that_was_always_split_by_months_still_is(headers):
    table = pd.DataFrame({"rain_mm": RAIN} | dict.fromkeys(headers, WARMTH))
    result = read(table)
    assert_like(result, RAIN)
    assert headers[-1] in result.warnings
    assert not read(table, summer_months=range(5, 10)).warnings


def test_snow_that_the_rain_leaves_out():
    table = pd.DataFrame({"rain_mm": RAIN.where(WARMTH > 0, 0), "Snow (cm)": RAIN * (WARMTH <= 0)})
    assert 'leaves out the snow of "Snow (cm)"' in read(table).warnings


def test_a_loggers_rows_of_units_and_statistics(shrubland):
    hours = logged(RAIN)
    rows = pd.DataFrame({"n": range(len(hours)), "rain": hours / 25.4}).to_csv(header=False)
    top = '"TOA5","Site","CR1000"\n"TIMESTAMP","RECORD","TB_Tot"\n"TS","RN","inch"\n"","","Tot"\n'
    Path("met.dat").write_text(top + rows)
    assert "--column rain=HEADER" in shrubland("weather", "met.dat").err
    outcome = shrubland("weather", "met.dat", "--column", "rain=TB_Tot", "--json")
    assert total(outcome) == pytest.approx(RAIN.sum())


def test_what_was_read_is_in_the_summary():
    table = pd.DataFrame({"prcp": (RAIN / 25.4).round(2), "tavg": WARMTH * 1.8 + 32, "wind": 3})
    (reading,) = read(table).summary["read"]
    assert reading["columns"] == {
        "rain": {"header": "prcp", "unit": "inches"},
        "date": {"header": "date", "unit": None},
        "tmean": {"header": "tavg", "unit": "°F"},
    }
    assert reading["ignored"] == ["wind"]


def test_ghcn_says_what_was_read_and_can_do_without_temperatures(shared):
    file = shared / "data/weather-ghcn/USC00042319.dly"
    (reading,) = read(file, column={"tmax": "none"}).summary["read"]
    assert reading["columns"]["rain"] == {"header": "PRCP", "unit": "tenths of a mm"}
    assert "TMAX" in reading["ignored"]
    with pytest.raises(abm.ShrublandError, match="fixed roles"):
        read(file, column={"rain": "SNOW"})


def test_any_header_can_be_named():
    table = PARTS.assign(t=WARMTH.values).set_axis(list("ABCDE"), axis=1)
    named = dict(zip(("year", "month", "day", "rain", "tmean"), "ABCDE", strict=True))
    assert_like(read(table, column=named), WITH_WARMTH)
    assert_like(read(WITH_WARMTH, column={"tmean": "none"}), RAIN)
    yearly = pd.DataFrame({"A": [1, 2], "wet": [90, 80], "cold": [30, 40]})
    years = read(yearly, column={"year": "A", "summer": "wet", "winter": "cold"}).years
    assert years.winter_mm.tolist() == [30, 40]


@pytest.mark.parametrize(
    ("column", "message"), [({"rian": "x"}, "roles.*rain"), ({"rain": "x"}, 'no column "x"')]
)
def test_a_wrong_choice_is_refused(column, message):
    with pytest.raises(abm.ShrublandError, match=message):
        read(RAIN, column=column)


@pytest.mark.parametrize(
    ("columns", "right"),
    [
        ({"rain_mm": OTHER, "rain_corrected_mm": RAIN}, RAIN),
        ({"precip_mm": RAIN * 0.9, "Precip gauge 2 (mm)": RAIN}, RAIN),
        ({"Rain east (mm)": RAIN, "Rain west (mm)": OTHER}, RAIN),
        ({"rain_mm": RAIN, "AirTC_Avg": WARMTH}, WITH_WARMTH),
        ({"rain_mm": RAIN, "outside_temp": WARMTH}, WITH_WARMTH),
    ],
)
def test_following_the_advice_on_ignored_columns(shrubland, columns, right):
    pd.DataFrame(columns).to_csv("rain.csv")
    offered = advice(shrubland("weather", "rain.csv"), ANY_PART)
    outcome = shrubland("weather", "rain.csv", *offered, "--out", "out")
    assert "--column" not in outcome.err
    assert_like(read("out/seasons.csv"), right)


@pytest.mark.parametrize(
    "columns",
    [
        {"rain_in": (RAIN / 25.4).round(2)},
        {"rain_cumulative_mm": RAIN.cumsum()},
        {"rained": (RAIN > 0) * 1},
        {"snow_depth_cm": OTHER},
        {"swe (mm)": OTHER},
        {"soil_temp": WARMTH},
    ],
    ids=lambda columns: next(iter(columns)),
)
def test_columns_that_do_not_matter(columns):
    assert not read(pd.DataFrame({"rain_mm": RAIN} | columns)).warnings


def test_precipitation_includes_its_rain_and_snow():
    parts = {"rain_sum (mm)": RAIN.where(WARMTH > 0, 0), "snowfall_sum (cm)": RAIN * (WARMTH <= 0)}
    result = read(pd.DataFrame(parts | {"precipitation_sum (mm)": RAIN}))
    assert_like(result, RAIN)
    assert not result.warnings


def test_none_ends_a_warning():
    table = pd.DataFrame({"rain_mm": RAIN, "snow_mm": OTHER, "outside_temp": WARMTH})
    assert not read(table, column={"rain": "rain_mm", "tmean": "none"}).warnings


@pytest.mark.parametrize(("names", "wanted"), [(("Mesa", "Wash"), "wash"), (("", ""), "-106.5")])
@pytest.mark.parametrize("by", ["D", "M", "Y"])
def test_prism_for_several_points(shrubland, names, wanted, by):
    def point(name, longitude, rain):
        sums = rain.groupby(DAYS.to_period(by)).sum()
        return "".join(f"{name},{longitude},32.5,1300,{at},{mm:.2f}\n" for at, mm in sums.items())

    Path("prism.csv").write_text(
        "PRISM Time Series Data\nLocations: 2\n"
        "Name,Longitude,Latitude,Elevation (m),Date,ppt (mm)\n"
        f"{point(names[0], -107.1, OTHER)}\n{point(names[1], -106.5, RAIN)}"
    )
    assert "holds 2 stations" in shrubland("weather", "prism.csv").err
    outcome = shrubland("weather", "prism.csv", f"--station={wanted}", "--json")
    assert total(outcome) == pytest.approx(RAIN.sum())


def test_a_station_by_its_name_or_its_number():
    table = pd.concat(
        rain.to_frame().assign(STATION=number, NAME=name)
        for rain, number, name in ((RAIN, "US1", "Mesa"), (OTHER, "US2", "Wash"))
    )
    assert_like(read(table, station="US1"), RAIN)
    assert_like(read(table, station="mesa"), RAIN)


@pytest.mark.parametrize("first", [10, 7])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("rows", [MONTHS, PARTS], ids=["months", "days"])
def test_water_years(rows, order, first):
    table = rows.assign(year=rows.year + (rows.month >= first))[::order]
    years = read(table.rename(columns={"year": "WY", "mm": "rain_mm"})).years
    assert years.annual_mm.tolist() == read(RAIN).years.annual_mm.tolist()


def test_months_with_no_year_ask_for_it(shrubland):
    MONTHS.set_axis(["Campaign", "month", "rain_mm"], axis=1).to_csv("rain.csv", index=False)
    assert "--column year=HEADER" in shrubland("weather", "rain.csv").err
    assert_like(read("rain.csv", column={"year": "Campaign"}), RAIN)


def test_water_years_as_spans():
    ends = MONTHS.year + (MONTHS.month >= 10)
    table = MONTHS.assign(year=[f"{end - 1}-{end % 100}" for end in ends])
    assert_like(read(table.rename(columns={"mm": "rain_mm"})), RAIN)


@pytest.mark.parametrize("wide", [False, True])
def test_following_the_advice_on_water_years(shrubland, wide):
    table = MONTHS.assign(year=MONTHS.year + (MONTHS.month >= 10))
    if wide:
        table = table.pivot(index="year", columns="month", values="mm")[[10, 11, 12, *range(1, 10)]]
        table = table.rename(columns=lambda month: calendar.month_abbr[month]).reset_index()
    table.rename(columns={"mm": "rain"}).to_csv("rain.csv", index=False)
    flags = "weather", "rain.csv", "--rain-units", "mm"
    outcome = shrubland(*flags, *advice(shrubland(*flags), ANY_PART), "--json")
    by_year = {year["year"]: year["annual_mm"] for year in outcome.json["years"]}
    assert by_year[2017] == pytest.approx(RAIN["2017"].sum())


def across(part, header=str, rows=PARTS):
    down = [name for name in rows.columns[:-1] if name != part]
    return rows.pivot(index=down, columns=part, values="mm").rename(columns=header).reset_index()


SPANISH = ("Ene", "Feb", "Mar", "Abr", "May", "Jun", "Jul", "Ago", "Sep", "Oct", "Nov", "Dic")
DAYS_ACROSS = across("day")
WIDE = {
    "1": DAYS_ACROSS,
    "D01": across("day", "D{:02}".format),
    "Day 1, padded with codes": across("day", "Day {}".format).fillna(-9999),
    "X1, padded with zeros": across("day", "X{}".format).fillna(0),
    "prcp_1": across("day", "prcp_{}".format),
    "year-month": DAYS_ACROSS.iloc[:, 2:].assign(month=DAYS.strftime("%Y-%m").unique()),
    "elements": pd.concat([DAYS_ACROSS.assign(element=name) for name in ("TMAX", "PRCP")]),
    "a calendar": across("month", calendar.month_abbr.__getitem__),
    "numbered months": across("month", "PPT{:02}".format, MONTHS),
    "Spanish months": across("month", lambda month: SPANISH[month - 1], MONTHS),
    "ppt_jan": across("month", lambda month: f"ppt_{calendar.month_abbr[month]}", MONTHS),
    "years by month": across("year", rows=MONTHS),
    "years by day": across("year"),
}


@pytest.mark.parametrize("layout", WIDE)
def test_wide_layouts(shrubland, layout):
    Path("rain.csv").write_text(f"Rainfall (mm)\n{WIDE[layout].to_csv(index=False)}")
    assert_like(read("rain.csv"), RAIN)


def test_days_across_ask_for_a_year_and_month_that_they_lack():
    table = DAYS_ACROSS.rename(columns={"year": "A", "month": "B"})
    with pytest.raises(abm.ShrublandError, match="no column for month"):
        read(table)
    with pytest.raises(abm.ShrublandError, match="no column for year"):
        read(table, column={"month": "B"})
    assert_like(read(table, column={"year": "A", "month": "B"}, rain_units="mm"), RAIN)


def test_a_choice_with_no_effect_is_warned_of():
    table = pd.DataFrame({"year": [1, 2], "summer_mm": 90, "winter_mm": 40, "T": 12})
    assert "has no effect" in read(table, column={"tmean": "T"}).warnings


def test_rain_on_a_day_that_does_not_exist():
    with pytest.raises(abm.ShrublandError, match="a day that its month lacks"):
        read(DAYS_ACROSS.fillna(4.0))


def test_a_row_for_each_variable():
    table = WITH_WARMTH.set_axis(["PRCP", "TAVG"], axis=1).melt(ignore_index=False)
    assert_like(read(table), RAIN)


def test_seasons_by_the_words_of_their_headers():
    seasons = {"ppt_summer": 90, "Winter total (mm)": 40, "ppt_spring": 20, "tmean_summer": 25}
    result = read(pd.DataFrame({"year": [2001, 2002]} | seasons))
    assert result.years.loc[0, ["summer_mm", "winter_mm"]].tolist() == [90, 40]
    assert '"ppt_spring" is left out' in result.warnings


YEARLY = pd.DataFrame({"A": [1, 2], "S": [90, 80], "W": [30, 40], "germinating_mm": 20})
NAMED = ["--column", "weather.year=A", "--column", "summer=S", "--column", "winter=W"]


@pytest.mark.parametrize(
    "command", [("seedbank", "desert-annual"), ("wave", "creosote"), ("run", "rabbitbrush")]
)
def test_every_command_that_reads_weather_takes_its_columns(shrubland, command):
    YEARLY.to_csv("rain.csv", index=False)
    named = [flag.removeprefix("weather.") for flag in NAMED]
    outcome = shrubland(*command, "--weather", "rain.csv", *named, "--trust", "--json")
    (reading,) = outcome.json["read"]
    assert reading["columns"]["summer"] == {"header": "S", "unit": "mm"}


def test_a_run_with_a_map_and_weather_repeats_from_its_folder(shrubland):
    YEARLY.to_csv("rain.csv", index=False)
    Path("map.csv").write_text("e,n,radius_m\n2,3,0.4\n6,5,0.3\n")
    files = "--weather", "rain.csv", "--map", "map.csv", "--column", "x=e", "--column", "y=n"
    first = shrubland("run", "rabbitbrush", *files, *NAMED, "--no-figures", "--out", "a")
    assert first.status == 0, first.err
    assert abm.run("a").years.summer_mm.tolist()[1:] == [90, 80]


@pytest.mark.parametrize("step", ["YE", "YS"])
@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%Y-%m-%d %H:%M:%S", "%d/%m/%Y", "%m/%d/%Y"])
def test_yearly_totals_that_pandas_dated(step, spelling):
    totals = RAIN.resample(step).sum()
    totals.index = totals.index.strftime(spelling)
    result = read(totals.reset_index())
    assert_like(result, RAIN, ["annual_mm"])
    assert "whole years" in result.warnings
    summers = read(totals.reset_index(), summer_months=[7, 8, 9]).years.summer_mm
    assert summers.tolist() == pytest.approx(totals.tolist())


def test_the_days_around_new_year_are_no_years():
    assert read(RAIN["2017-12-31":"2018-01-01"]).years.missing_days.tolist() == [364, 364]


def test_many_columns_are_reported_by_the_first_and_the_last():
    days = RAIN.index
    across = RAIN.groupby([days.year.rename("year"), days.month.rename("month"), days.day]).sum()
    assert 'rain from "1" to "31"' in read(across.unstack().reset_index(), rain_units="mm").said


def test_long_decimals_are_no_ghcn_line(tmp_path):
    (tmp_path / "rain.csv").write_text(
        "year,month,rain_mm\n" + "".join(f"2017,{m},9.2785806041612903\n" for m in range(1, 13))
    )
    assert read(tmp_path / "rain.csv").years.annual_mm[0] == pytest.approx(111.34, abs=0.01)


@pytest.mark.parametrize("by_year", [True, False])
def test_sheets_are_joined_unless_they_share_dates(tmp_path, by_year):
    parts = [rain for _, rain in RAIN.groupby(RAIN.index.year)]
    with pd.ExcelWriter(tmp_path / "rain.xlsx") as book:
        for number, rain in enumerate(parts if by_year else [RAIN, OTHER.shift(freq="9h")]):
            rain.to_excel(book, sheet_name=f"Rain {number}")
    result = read(tmp_path / "rain.xlsx")
    assert_like(result, RAIN)
    assert ("on one sheet" in result.warnings) != by_year
