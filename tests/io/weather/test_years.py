"""Weather tables with a row for each year: of twelve months, of seasons, or of one total."""

import bz2
import calendar
import gzip
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest

from abm.core.errors import ShrublandError
from abm.environment.rain.record import RecordClimate
from abm.io.inputs import seasons_for
from abm.io.weather.reader import read_years
from abm.scenario.loading import load_scenario

MONTHS = list(calendar.month_abbr)[1:]
FROM_OCTOBER = MONTHS[9:] + MONTHS[:9]


@pytest.fixture
def read(tmp_path):
    def read(*rows, **settings):
        lines = (row if isinstance(row, str) else "\t".join(map(str, row)) for row in rows)
        (tmp_path / "rain.txt").write_text("\n".join(lines), encoding="utf-8")
        return read_years(RecordClimate(file=tmp_path / "rain.txt", **settings))

    return read


def test_months_across(read):
    rain = read(["Year", *MONTHS], [2001, *[10.5] * 12], [2002, *[10.5] * 12], rain_units="mm")
    assert (rain.summer_mm[1], rain.winter_mm[1]) == (52.5, 73.5)


@pytest.mark.parametrize("gap", ["", " ", "\t"], ids=["joined", "spaced", "own column"])
def test_letters_for_missing_days(read, gap):
    letters = ["a", "e", "A", "f", "z", *[""] * 7]
    rain = read(
        "Monthly Total Precipitation (inches)",
        ["YEAR(S)", *(month + gap for month in MONTHS), "ANN"],
        [2001, *(f"4.00{gap}{letter}" for letter in letters), "40.00"],
    )
    assert (rain.annual_mm, rain.missing_days) == ([10 * 4 * 25.4], [30 + 31])


def test_statistics_under_the_years_are_skipped_aloud(read, notices):
    below = ["Mean", *[5] * 12], ["Max", *[9] * 12], ["", *[2001] * 12]
    rain = read("Rain in mm", ["Year", *MONTHS], [2001, "T", "M", *[2] * 10], *below)
    assert (rain.year, rain.annual_mm, rain.missing_days) == ([2001], [20], [28])
    assert any("line 4: skipped 3 summary rows" in notice.text for notice in notices)


def test_statistics_need_not_fill_the_columns(read, tmp_path):
    rows = ["Year", *MONTHS], [2001, *[2] * 12], ["Period of record"], ["Skew", 1]
    pd.DataFrame(map(pd.Series, rows)).to_excel(tmp_path / "rain.xlsx", header=False, index=False)
    saved = read_years(RecordClimate(file=tmp_path / "rain.xlsx", rain_units="mm"))
    assert saved.annual_mm == read(*rows, rain_units="mm").annual_mm == [24]


@pytest.mark.parametrize("label", ["Mean 1981-2010", "Promedio"])
def test_a_statistic_may_name_its_years_or_be_in_any_language(read, label):
    rows = ["Year", *MONTHS], [2001, *[2] * 12], [label, *[3] * 12], ["S.D.", *[1] * 12]
    assert read(*rows, rain_units="mm").annual_mm == [24]


def test_statistics_under_each_station(read):
    rows = ["A", 2001, *[2] * 12], ["A", "Mean", *[2] * 12], ["B", 2001, *[3] * 12]
    assert read(["Station", "Year", *MONTHS], *rows, station="A", rain_units="mm").annual_mm == [24]


@pytest.mark.parametrize("year", ["NA", "2OO2"])
def test_a_faulty_last_year_is_no_statistic(read, year):
    with pytest.raises(ShrublandError, match="line 3"):
        read(["Year", *MONTHS], [2001, *[2] * 12], [year, *[2] * 12])


def test_a_last_row_with_no_year_is_not_skipped(read):
    with pytest.raises(ShrublandError, match=r"line 3.*not a year"):
        read(["Year", *MONTHS], [2001, *[2] * 12], ["", *[2] * 12])


@pytest.mark.parametrize(("header", "year"), [("Water year", 2001), ("Season", "2000-01")])
def test_rows_that_begin_in_autumn(read, header, year):
    rain = read([header, *FROM_OCTOBER], [year, *range(1, 13)], rain_units="mm")
    assert (rain.year.tolist(), rain.annual_mm.tolist()) == ([2000, 2001], [6, 72])
    assert (rain.winter_mm[1], rain.summer_mm[1]) == (28, 50)


def test_rows_that_begin_in_autumn_must_say_which_year(read):
    with pytest.raises(ShrublandError, match=r"begins in Oct.*water_year"):
        read(["Year", *FROM_OCTOBER], [2001, *range(1, 13)])


def test_months_in_alphabetical_order_are_of_one_year(read):
    rain = read(["Year", *sorted(MONTHS)], [2001, *range(1, 13)], rain_units="mm")
    assert (rain.year, rain.annual_mm) == ([2001], [78])


def test_a_table_of_temperatures_is_not_rain(read):
    with pytest.raises(ShrublandError, match="table of temperature"):
        read("Monthly Average Temperature", ["Year", *MONTHS], [2001, *range(50, 62)])


def test_seasons_by_water_year(read):
    rain = read("Water year,Monsoon (in),Winter (mm)", "1999-00,2,30", "2000/2001,M,40")
    np.testing.assert_equal([rain.year, rain.summer_mm], [[2000, 2001], [50.8, np.nan]])


def test_seasons_small_enough_for_inches_are_warned_of(read, notices):
    read("year,summer,winter", "2001,4.5,3.25")
    assert any(notice.level == "warning" and "`rain_units`" in notice.text for notice in notices)


@pytest.mark.parametrize("header", ["Year,Rain (in)", "Date,ppt (inches)", "year,annual_in"])
def test_a_lone_total_is_no_season(read, header):
    rain = read(header, "2001,10")
    assert rain.annual_mm == [254]
    assert np.isnan([rain.summer_mm, rain.winter_mm]).all()


def test_the_sevilleta_monsoons_run_only_with_a_winter_that_the_user_gives(shared):
    file = shared / "data/sevilleta/SEVMonsoonPrecip.csv"
    expected = pd.read_csv(file).query("StationID == 49")
    keys = {"climate.file": file, "climate.station": "49", "climate.summer_months": [7, 8, 9]}
    with pytest.raises(ShrublandError, match=r"climate\.fixed_winter_mm"):
        seasons_for(load_scenario("rabbitbrush", keys))
    seasons = seasons_for(load_scenario("rabbitbrush", keys | {"climate.fixed_winter_mm": 90}))
    np.testing.assert_equal(seasons.year, expected.Year.to_numpy())
    np.testing.assert_allclose(seasons.summer_mm, expected.Precipitation)
    assert set(seasons.winter_mm) == {90}


def test_a_fixed_season_never_replaces_a_recorded_one(read):
    with pytest.raises(ShrublandError, match="gives its own winter_mm"):
        read("year,summer_mm,winter_mm", "2001,40,30", fixed_winter_mm=90)


@pytest.mark.parametrize(
    ("between", "before_letter"), [("  ", ""), ("  ", " "), ("\t", ""), ("\t", "\t")]
)
@pytest.mark.parametrize("caption", ["Period of Record Statistics", ""])
def test_a_page_of_the_western_regional_climate_center(
    read, notices, between, before_letter, caption
):
    def row(label, letters=""):
        return between.join([label, *(f"2.00{before_letter}{own}" for own in letters.ljust(13))])

    rain = read(
        "SNOWFLAKE, ARIZONA",
        "Monthly Total Precipitation (inches)",
        "a = 1 day missing, b = 2 days missing, c = 3 days, ..etc..,",
        between.join(["YEAR(S)", *map(str.upper, MONTHS), "ANN"]),
        row("2001", "za A"),
        row("2002"),
        caption,
        *map(row, ["MEAN", "S.D.", "SKEW", "MAX", "MIN", "NO YRS"]),
    )
    np.testing.assert_allclose(rain.annual_mm, [22 * 25.4, 24 * 25.4])
    assert rain.missing_days.tolist() == [31, 0]
    assert any(f"line {7 + (not caption)}: skipped" in notice.text for notice in notices)


def test_a_month_left_blank_on_such_a_page_keeps_its_place(read):
    rain = read(["YEAR(S)", *MONTHS], [2001, 5, "", *[5] * 10], rain_units="mm")
    assert (rain.annual_mm, rain.missing_days) == ([55], [28])


@pytest.mark.parametrize(
    ("title", "total"),
    [
        *(("Rain in tenths of mm", 6), ("Rain (cm)", 600), ("Snowflake: 8-inch gauge, mm", 60)),
        ("Rain in hundredths of an inch", 60 * 0.254),
        ("PRECTOTCORR  Precipitation Corrected (mm/day)", 5 * 365),
    ],
)
def test_a_unit_in_the_title(read, title, total):
    assert read(title, ["Year", *MONTHS], [2001, *[5] * 12]).annual_mm == pytest.approx([total])


@pytest.mark.parametrize(
    ("title", "complaint"),
    [
        ("Monthly Total Evaporation (inches)", "table of evaporation"),
        ("Monthly Number of Days Precipitation >= 0.01 inches", "table of number of days"),
        ("Monthly Average of Precipitation (Inches)", "table of average"),
    ],
)
def test_months_that_are_no_totals_of_rain(read, title, complaint):
    with pytest.raises(ShrublandError, match=complaint):
        read(title, ["Year", *MONTHS], [2001, *[5] * 12])


@pytest.mark.parametrize(
    ("rows", "complaint"),
    [
        ([["Parameter", "Year", *MONTHS], ["T2M", 2001, *[25] * 12]], "is not rain"),
        ([["Parameter", "Year", *MONTHS], ["PRECTOTCORR", 2001, *[0.5] * 12]], "mean in mm/day"),
        ([["Year", "Jan (mm)", "Feb (in)", *MONTHS[2:]], [2001, *[5] * 12]], "different units"),
        (["year,summer (mm/day),winter (mm/day)", "2001,1.5,0.5"], "not given by day"),
        (["DEATH VALLEY", "2021-01-01,0.00", "2021-01-02,T"], "add a row of headers"),
        (["DEATH VALLEY", "2021-01-01,T", "2021-01-02,0.00"], "add a row of headers"),
    ],
)
def test_columns_that_are_no_totals_of_rain(read, rows, complaint):
    with pytest.raises(ShrublandError, match=complaint):
        read(*rows)


def test_ghcn_days_as_r_saves_them_under_repeated_titles(read):
    titles = "Station USC00042319", "ID,DATE,ELEMENT,DATA_VALUE,M_FLAG,Q_FLAG,S_FLAG,OBS_TIME"
    days = [f"USC00042319,2021010{day},PRCP,{10 * day},NA,NA,7,700" for day in (1, 2, 3)]
    failed = "USC00042319,20210104,PRCP,500,NA,X,7,700"
    assert read(*titles, *days, *titles, failed).annual_mm == [6]


@pytest.mark.parametrize("damaged", ["NA,PRCP,10", "20210101,PRCP,NA"])
def test_a_damaged_first_day_is_no_title(read, damaged):
    with pytest.raises(ShrublandError, match="line 1 is not"):
        read(f"USC00042319,{damaged},,,7,0700", "USC00042319,20210102,PRCP,10,,,7,0700")


def test_an_accumulated_trace_closes_its_days(read):
    rain = read("date,pcpn (mm)", "2021-01-01,5", "2021-01-02,S", "2021-01-03,TA")
    assert (rain.annual_mm, rain.missing_days) == ([5], [362])


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, None])
def test_a_compressed_file_is_to_be_unzipped(tmp_path, pack):
    path, content = tmp_path / "rain.csv.gz", b"USC00042319,20210101,PRCP,10,,,7,0700\n" * 9
    if pack:
        path.write_bytes(pack(content))
    else:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("rain.csv", content)
    with pytest.raises(ShrublandError, match="Unzip it"):
        read_years(RecordClimate(file=path))
