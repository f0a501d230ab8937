"""Made-up weather files: each rule of the readers, and what they do with bad input."""

import calendar
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from abm.core.errors import ShrublandError
from abm.environment.rain.record import RecordClimate
from abm.io.weather.for_a_run import read_seasons
from abm.io.weather.reader import read_years

DATES = pd.date_range("2001-01-01", "2001-12-31")
RAIN = np.where(np.arange(365) % 10 == 0, 5.08, 0)  # 0.2 inches, on 37 days
MEAN = (12 - 14 * np.cos(np.arange(365) * 2 * np.pi / 365)).round()
TOTAL = 37 * 5.08


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("weather")

    def read(content, name="rain.csv", reader=read_years, **settings):
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return reader(RecordClimate(file=folder / name, **settings))

    return read


def daily(**columns):
    columns = columns or {"rain_mm": RAIN, "tmean_c": MEAN}
    return pd.DataFrame({"date": DATES.strftime("%Y-%m-%d"), **columns}).astype(object)


def dly_line(month, element="PRCP", station="USC00000001", **days):
    """A month of zeros, but for groups such as d3="  254   "."""
    length = calendar.monthrange(2001, month)[1]
    usual = ["    0   "] * length + ["-9999   "] * (31 - length)
    groups = (days.get(f"d{day}", group) for day, group in enumerate(usual, 1))
    return f"{station}2001{month:02}{element}{''.join(groups)}\n"


def said(notices):
    return " ".join(notice.text for notice in notices)


def assert_same(first, second):
    np.testing.assert_equal(vars(first), vars(second))


@pytest.mark.parametrize(
    ("columns", "told"),
    [
        ({"prcp": RAIN, "tavg": MEAN}, "Rain is in mm (a wet day"),
        ({"prcp": RAIN / 25.4, "tavg": MEAN * 1.8 + 32}, "Rain is in inches (a wet day"),
        ({"Rain (cm)": RAIN / 10, "tas": MEAN + 273.15}, "kelvin"),
        ({"Rain (m)": RAIN / 1000, "tmax": MEAN + 5, "tmin": MEAN - 5}, "metres (stated"),
        ({"Precip [0.1 mm]": RAIN * 10, "tavg": MEAN * 10}, "tenths of a °C"),
    ],
)
def test_units(read, notices, columns, told):
    assert_same(read(daily(**columns)), read(daily()))
    assert told in said(notices)


def test_units_that_fit_two_ways_are_asked_for(read):
    table = daily(rain=np.where(RAIN > 0, 20, 0))
    with pytest.raises(ShrublandError, match=r"rain\.csv.*`rain_units`"):
        read(table)
    assert read(table, rain_units="tenths_mm").annual_mm == [74]


def test_units_that_rest_on_temperature_alone_are_warned_of(read, notices):
    assert read(daily(rain=np.where(RAIN > 0, 20, 0), tavg=MEAN)).annual_mm == [740]
    assert any(n.level == "warning" and "`rain_units`" in n.text for n in notices)


@pytest.mark.parametrize("cell", ["", "NA", "M", -9999, -99, 9999, 999, 99.9, -1, 5000])
def test_missing_is_never_zero(read, notices, cell):
    table = daily()
    table.loc[185, "rain_mm"] = cell
    rain = read(table)
    assert (rain.missing_days, rain.annual_mm) == ([1], [pytest.approx(TOTAL)])
    assert "Missing days (1) were filled" in said(notices)


def test_traces_and_later_totals_are_no_gaps(read):
    table = daily().assign(comment="")
    table.loc[[3, 5, 8, 9], "rain_mm"] = ["T", "", "", ""]
    table.loc[[5, 8, 9], "comment"] = ["Trace", "totaled next day", "totalled next day"]
    assert_same(read(table), read(daily()))
    table.loc[10, "rain_mm"] = ""
    assert read(table).missing_days == [3]


def test_acis_marks_for_a_total_of_several_days(read):
    table = daily()
    table.loc[[8, 9, 10, 19, 20, 100], "rain_mm"] = ["S", "S", "5.08A", "S", "5.08 A", "S"]
    table.loc[101, "rain_mm"] = "M"
    rain = read(table)
    assert (rain.missing_days, rain.annual_mm) == ([2], [pytest.approx(TOTAL - 5.08)])


def test_a_column_of_the_days_in_each_reading(read):
    table = daily()
    table.loc[[8, 9], "rain_mm"] = ""
    table["Period over which rainfall was measured (days)"] = [
        3 * (n == 10) or "" for n in range(365)
    ]
    assert_same(read(table), read(daily()))


@pytest.mark.parametrize(
    "header",
    [
        "Fecha,Precipitación (mm),Temperatura máxima (ºC),Temperatura mínima (ºC)",
        "Datum,Niederschlag [mm],Tmax,Tmin",
        "time,precipitation_sum (mm),temperature_2m_max (°C),temperature_2m_min (°C)",
        "date,prcp..mm.day.,tmax..deg.c.,tmin..deg.c.",
        "date,PRECTOTCORR,T2M_MAX,T2M_MIN",
        "Date,Rain,High,Low",
    ],
)
def test_headers_of_other_sources(read, header):
    table = daily(rain=RAIN, high=MEAN + 5, low=MEAN - 5).set_axis(header.split(","), axis=1)
    assert_same(read(table), read(daily()))


def test_inches_with_a_full_stop(read):
    assert read(daily(**{"Rain (in.)": RAIN / 25.4})).annual_mm == [pytest.approx(TOTAL)]


def test_temperatures_that_are_not_read_are_named(read, notices):
    read(daily(rain_mm=RAIN, outside_temp=MEAN))
    assert 'no temperatures were read from "outside_temp"' in said(notices)


def test_empty_flags_saved_as_na_are_no_failed_checks(read):
    table = daily(rain_mm=RAIN, **{"Measurement.Flag": "NA", "Quality.Flag": "NA"})
    table.loc[10, "Quality.Flag"] = "N"
    rain = read(table)
    assert (rain.missing_days, rain.annual_mm) == ([1], [pytest.approx(TOTAL - 5.08)])


def test_flags_of_a_noaa_export(read):
    table = daily().rename(columns={"rain_mm": "PRCP"}).assign(PRCP_ATTRIBUTES=",,7,0700")
    table.loc[[10, 11], "PRCP_ATTRIBUTES"] = [",O,7,0700", "T,,7,0700"]
    rain = read(table)
    assert (rain.missing_days, rain.annual_mm) == ([1], [pytest.approx(TOTAL - 5.08)])


@pytest.mark.parametrize(
    "save",
    [
        lambda table: table.to_csv(index=False, sep=";").replace(".", ",").encode("utf-16"),
        lambda table: "Our gauge\r\n\r\n" + table.to_csv(index=False).upper(),
        lambda table: table.assign(date=DATES.strftime("%m/%d/%Y")),
        lambda table: table.sample(frac=1, random_state=1),
        lambda table: pd.concat([table, table[:20]]),
        lambda table: table.iloc[:, 1:].assign(Year=2001, Month=DATES.month_name(), Day=DATES.day),
        lambda table: table.iloc[:, 1:].assign(year=2001, doy=DATES.day_of_year),
    ],
    ids=["European", "titled", "American", "shuffled", "overlapping", "parts", "day of year"],
)
def test_as_people_save_them(read, save):
    assert_same(read(save(daily())), read(daily()))


@pytest.mark.parametrize("separator", ",\t")
@pytest.mark.parametrize("by_month", [False, True])
@pytest.mark.parametrize("note", ["", "Above Normals represent the month through 2001/12/31.\n"])
def test_nowdata_with_its_footer(read, notices, separator, by_month, note):
    table = daily(**{"Avg Temperature": MEAN * 1.8 + 32, "Precipitation": RAIN / 25.4})
    footer = f"Sum,1500,0.60\nAverage,48.4,-\nNormal,47.1,0.94\n{note}"
    pages = [page for _, page in table.groupby(DATES.month)] if by_month else [table]
    text = "".join(
        f"Climatological Data for DUBOIS - 2001\n{page.to_csv(index=False)}{footer}"
        for page in pages
    )
    assert_same(read(text.replace(",", separator)), read(table))
    assert "summary rows" in said(notices)


@pytest.mark.parametrize(
    ("first", "last", "word"),
    [(100, 100, "Easter"), (364, 364, "today"), (360, 364, "#####"), (300, 364, "total")],
)
def test_a_word_among_the_dates_is_no_footer(read, first, last, word):
    table = daily()[["rain_mm", "date"]]
    table.loc[first:last, "date"] = word
    with pytest.raises(ShrublandError, match=rf"line {first + 2}.*{word}"):
        read(table)


def test_a_workbook(read, tmp_path):
    daily().assign(date=DATES).to_excel(tmp_path / "rain.xlsx", index=False)
    assert_same(read_years(RecordClimate(file=tmp_path / "rain.xlsx")), read(daily()))


def test_several_stations(read):
    table = pd.concat([daily().assign(station="A"), daily().assign(station="B", rain_mm=0)])
    with pytest.raises(ShrublandError, match=r"`station`.*A \(365 rows\), B"):
        read(table)
    assert_same(read(table, station="a"), read(daily()))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("date,rain_mm\n", "no rows"),
        ("date,wind\n2001-01-01,3\n", "no column for rain"),
        ("when,rain_mm\nEaster,3\n", "no column for date"),
        ("date,rain_mm\n2001-01-01,\n", "has no values"),
        ("date,rain_mm\n2001-01-01,wet\n", 'line 2.*"wet"'),
        ("date,rain_mm\n2001-01-01,1\n2001-01-01,2\n", "line 3.*other values.*line 2"),
        ("date,rain (cups)\n2001-01-01,1\n", "'cups'.*`rain_units`"),
        ("date,rain_mm\n2001-01-01,0\n2001-01-02,0\n9001-01-03,0\n", "line 4.*9001"),
        ("date,rain_mm\n2001-01-01,0\n2001-01-02,1\n", "no year.*`max_missing_days`"),
        (daily(rain_mm=5.08).sample(40, random_state=1), "Give each dry day a row"),
        (daily(rain_mm=RAIN.cumsum() / 5), "running totals"),
        (daily(rain_mm=RAIN * 200), "over 30,000 mm"),
        ("year,rain_mm\n2001,300\n", "no year with both"),
        ("year,when,rain_mm\n2001,a,3\n2001,b,0\n", "line 3.*column for the date"),
        ("year,summer_mm,winter_mm\n2001-03,3,4\n", "line 2.*not a year"),
        (daily(rain_mm=RAIN, tmean_c=MEAN * 1.8 + 32), "`temperature_units`"),
        ("year,summer_mm\n1,3\n", "no year.*Add winter_mm.*climate.fixed_winter_mm"),
        ("year,summer_mm,winter_mm\n1,-3,4\n", "line 2.*not from 0"),
        ("year,summer_mm,winter_mm\n1.5,3,4\n", "line 2.*not a year"),
        ("year,summer_mm,winter_mm\n1,3,4\n1,3,5\n", "line 3.*1 has other values"),
        ("year,summer,winter,germinating,growing\n1,3,4,9,8\n", "line 2.*more than"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_bad_tables(read, content, message):
    with pytest.raises(ShrublandError, match=rf"rain\.csv.*{message}"):
        read(content, reader=read_seasons)


def test_yearly_table_keeps_its_years(read, notices):
    text = "year,summer_mm,winter_mm,germinating_mm\n2,0,99.9,\n1,10,20,5\n3,9999,1,1\n5,1,2,3\n"
    seasons = read(text, reader=read_seasons)
    assert seasons.year.tolist() == [1, 2, 5]
    np.testing.assert_equal(seasons.winter_mm, [20, 99.9, 2])
    np.testing.assert_equal(seasons.germinating_mm, [5, np.nan, 3])
    assert "Left out for missing rain: 3." in said(notices)
    assert "no row (1)" in said(notices)


def test_the_years_of_a_run_are_a_yearly_table(read):
    text = "year,species,summer_mm,winter_mm\n0,a,,\n0,b,,\n1,a,3,4\n1,b,3,4\n"
    assert read(text).year.tolist() == [1]


def test_ghcn_values_and_flags(read):
    june = dly_line(6, d1="  254  7", d2="-9999   ", d3="  900 O7", d4="    0T 7")
    rain = read(june + "".join(dly_line(m) for m in range(1, 13) if m not in (6, 7)), "a.dly")
    assert (rain.annual_mm, rain.missing_days) == ([25.4], [2 + 31])


def test_ghcn_total_of_several_days(read):
    gap, nothing = "-9999   ", {f"d{day}": "-9999   " for day in range(1, 32)}
    text = dly_line(1, d4=gap, d5=gap, d6=gap)
    text += dly_line(1, "MDPR", **nothing | {"d6": "  120   "})
    text += dly_line(1, "DAPR", **nothing | {"d6": "    3   "})
    rain = read(text, "a.dly")
    assert (rain.annual_mm, rain.missing_days) == ([12], [365 - 31])


@pytest.mark.parametrize(
    "header", ["", "ID,DATE,ELEMENT,DATA_VALUE,M_FLAG,Q_FLAG,S_FLAG,OBS_TIME\n"]
)
@pytest.mark.parametrize("separator", ",;")
def test_ghcn_by_station(read, header, separator):
    rows = ["01,PRCP,254,,", "01,SNOW,70,,", "02,PRCP,900,,O", "03,PRCP,0,T,", "06,MDPR,120,,"]
    rows += ["06,DAPR,3,,", "01,PRCP,254,,"]
    text = header + "".join(f"USC00000001,200101{row},7,0700,\n" for row in rows) + ",,,\n"
    rain = read(text.replace(",", separator))
    assert (rain.annual_mm, rain.missing_days) == ([37.4], [365 - 5])


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ("USC00000001,20010230,PRCP,1,,,7,", "line 2: cannot read '20010230' as a date"),
        ("USC00000001,2001-02-01,PRCP,1,,,7,", "one date a month"),
        ("USC00000001,20010102,PRCP,1.5,,,7,", "line 2 is not a GHCN-Daily line"),
        ("USC00000001,20010101,PRCP,2,,,7,", "line 2.*other values.*line 1"),
        ("USC00000002,20010101,PRCP,2,,,7,", "`station`"),
    ],
)
def test_bad_ghcn_by_station(read, second, message):
    with pytest.raises(ShrublandError, match=message):
        read(f"USC00000001,20010101,PRCP,1,,,7,\n{second}\n")


def by_station(spelling, dates=DATES):
    return "".join(
        f"USC00000001,{day},{element},{10 * value:.0f},,,7,0700\n"
        for day, rain, mean in zip(dates.strftime(spelling), RAIN, MEAN, strict=False)
        for element, value in (("PRCP", rain), ("TAVG", mean))
    )


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%d", "%Y-%m-%d 00:00:00", "%Y-%m-%dT00:00:00Z", "%m/%d/%Y", "%d.%m.%Y"),
        *("%d-%b-%Y", "%d %B %Y", '"%A, %B %d, %Y"', "%Y%m%d.0"),
    ],
)
def test_ghcn_by_station_with_its_dates_saved_again(read, spelling):
    assert_same(read(by_station(spelling)), read(by_station("%Y%m%d")))


def test_ghcn_values_saved_as_floats(read):
    clean = by_station("%Y%m%d")
    assert_same(read(clean.replace(",,,7", ".0,,,7")), read(clean))


def test_a_damaged_first_day_is_no_title(read):
    text = by_station("%Y-%m-%d")
    assert_same(read(f"USC00000001,DUBOIS 2 NW,ID,,,,,\n{text}"), read(text))
    with pytest.raises(ShrublandError, match="line 1 is not a GHCN-Daily line"):
        read(text.replace("PRCP,51", "PRCP,#DIV/0!", 1))


def test_ghcn_dates_that_fit_two_orders_are_asked_about(read):
    text, clean = (by_station(spelling, DATES[:5]) for spelling in ("%d/%m/%Y", "%Y%m%d"))
    with pytest.raises(ShrublandError, match=r"line 1.*`date_order`"):
        read(text)
    assert_same(read(text, date_order="dmy"), read(clean))


@pytest.mark.parametrize("first", ["60,40,0.10", "60,M,T"])
def test_acis_output_needs_a_row_of_headers(read, first):
    text = f"DUBOIS EXP STN\n2001-01-01,{first}\n2001-01-02,61,41,0.00\n2001-01-03,62,42,0.00"
    with pytest.raises(ShrublandError, match=r"add a row of headers above.*pcpn"):
        read(text)


def test_ghcn_is_known_by_its_content(read):
    text = dly_line(1, d1="  254   ") + dly_line(2)
    resaved = "".join(f"{line.rstrip()}\r\n" for line in text.splitlines()).encode("utf-16")
    assert_same(read(resaved, "download.dat"), read(text, "a.dly"))


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (dly_line(2)[:100], "line 2 is not a GHCN-Daily line"),
        (dly_line(2, d9="  1x3   "), "line 2.*day 9"),
        (dly_line(1, d1="    1   "), "line 2.*other values"),
        (dly_line(2, station="USC00000002"), "`station`"),
    ],
    ids=["cut short", "letter", "conflict", "two stations"],
)
def test_bad_ghcn(read, second, message):
    with pytest.raises(ShrublandError, match=rf"a\.dly.*{message}"):
        read(dly_line(1) + second, "a.dly")


def assert_sound_or_refused(read, content, name):
    with suppress(ShrublandError):
        rain = read(content, name)
        depths = np.array([rain.annual_mm, rain.summer_mm, rain.winter_mm, rain.growing_mm])
        assert not ((depths < 0) | np.isinf(depths)).any()


CELLS = st.sampled_from(
    [
        "",
        "0",
        "1",
        "12",
        "2.5",
        "-3",
        "T",
        "S",
        "1A",
        "M",
        "-9999",
        "1e308",
        "1e-320",
        "2001",
        "total next day",
    ]
)
HEADERS = [
    "date,rain,tmax,tmin,comment",
    "date,prcp (in),prcp_attributes,mdpr,dapr",
    "date,rain_mm,tavg,station",
    "year,month,ppt,tmean",
    "year,doy,rain_mm",
    "year,precipitation",
    "year,summer,winter,germinating,missing_days",
]


@pytest.mark.parametrize("header", HEADERS)
@given(rows=st.lists(st.lists(CELLS, min_size=4, max_size=4), min_size=1, max_size=4))
def test_fuzzed_tables(read, header, rows):
    lines = [header]
    for count, cells in enumerate(rows, 1):
        first = f"2001-01-{count:02}" if header.startswith("date") else f"200{count}"
        lines.append(",".join([first, *cells[: header.count(",")]]))
    assert_sound_or_refused(read, "\n".join(lines), "fuzz.csv")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("fuzz.dly", "".join(dly_line(1, each) for each in ("PRCP", "MDPR", "DAPR", "TAVG"))),
        ("fuzz.csv", daily()[:5].to_csv(index=False)),
        ("fuzz.csv", "".join(f"USC00000001,2001010{day},PRCP,25,,,7,0700\n" for day in (1, 2, 3))),
        ("fuzz.csv", f"Year{','.join(calendar.month_abbr)}\n2001{',1.5a' * 12}\nMean{',1' * 12}"),
    ],
    ids=["dly", "csv", "by station", "months across"],
)
@given(st.lists(st.tuples(st.integers(0, 2000), st.sampled_from(b'09- T,"\n\0\xe9')), max_size=5))
def test_damaged_files(read, name, text, changes):
    content = bytearray(text.encode())
    for position, byte in changes:
        content[position % len(content)] = byte
    assert_sound_or_refused(read, bytes(content), name)
