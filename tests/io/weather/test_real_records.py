"""The real records, against plain pandas and the figures published with them."""

import numpy as np
import pandas as pd
import pytest

from abm.core.notices import recording
from abm.environment.rain.record import RecordClimate
from abm.io.tables.spreadsheet import write_csv
from abm.io.weather.for_a_run import read_seasons
from abm.io.weather.reader import read_years


def frame(date, rain, temperature):
    columns = {"rain": np.asarray(rain), "temperature": np.asarray(temperature)}
    return pd.DataFrame(columns, index=pd.DatetimeIndex(date))


def dubois(path):
    raw = pd.read_csv(path, na_values=[-9999])
    date = pd.to_datetime(raw.DATE.astype(str), format="%Y%m%d")
    return frame(date, raw.PRCP / 10, (raw.TMAX + raw.TMIN) / 20)


def death_valley_2021(path):
    raw = pd.read_csv(path)
    return frame(raw.DATE, raw.PRCP * 25.4, ((raw.TMAX + raw.TMIN) / 2 - 32) / 1.8)


def death_valley(path):
    values = {"PRCP": {}, "TMAX": {}, "TMIN": {}}
    for line in path.read_text().splitlines():
        for day in range(31 if line[17:21] in values else 0):
            group = line[21 + 8 * day :][:8]
            if group[:5] != "-9999" and group[6] == " ":
                values[line[17:21]][f"{line[11:17]}{day + 1:02}"] = int(group[:5]) / 10
    raw = pd.DataFrame(values).sort_index()
    return frame(raw.index, raw.PRCP, (raw.TMAX + raw.TMIN) / 2)


def jornada(path):
    raw = pd.read_csv(path)
    rain = raw.prec_mm.mask(raw.prec_comment.isin(["trace", "totaled next day"]), 0)
    return frame(raw.date, rain, (raw.tmax_c + raw.tmin_c) / 2)


def daymet(path):
    raw = pd.read_csv(path, skiprows=7)
    date = pd.to_datetime((raw.year * 1000 + raw.yday).astype(int).astype(str), format="%Y%j")
    return frame(date, raw["prcp (mm/day)"], (raw["tmax (deg c)"] + raw["tmin (deg c)"]) / 2)


def prism(path):
    raw = pd.read_csv(path, skiprows=10)
    return frame(raw.Date, raw["ppt (mm)"], raw["tmean (degrees C)"])


RECORDS = {
    "Dubois*": dubois,
    "death_valley_2021*": death_valley_2021,
    "*.dly": death_valley,
    "JRN*": jornada,
    "demo_data*": daymet,
    "PRISM*3232.csv": prism,
    "PRISM*Headquarters.csv": prism,
}


@pytest.fixture(scope="module")
def read(shared):
    """For each record: its years, what was said about it, and its rows by pandas."""
    found = {}
    for name, by_pandas in RECORDS.items():
        (path,) = shared.glob(f"data/weather-*/{name}")
        with recording(heard := []):
            rain = read_years(RecordClimate(file=path))
        years = pd.DataFrame(vars(rain)).set_index("year")
        found[name] = years, " ".join(notice.text for notice in heard), by_pandas(path), rain
    return found


def test_every_file_is_covered(shared):
    files = [file for file in shared.glob("data/weather-*/*") if file.name != "README.md"]
    assert len(files) == len(RECORDS)


@pytest.mark.parametrize("name", RECORDS)
def test_calendar_years(read, name):
    years, _, rows, _ = read[name]
    by_year = rows.rain.groupby(rows.index.year)
    np.testing.assert_allclose(years.annual_mm, by_year.sum(), atol=1e-3)
    if "Headquarters" not in name:
        length = [pd.Timestamp(year, 12, 31).day_of_year for year in years.index]
        np.testing.assert_array_equal(years.missing_days, length - by_year.count())


@pytest.mark.parametrize("name", ["Dubois*", "*.dly", "JRN*", "demo_data*", "PRISM*3232.csv"])
def test_seasons_without_gaps(read, name):
    years, _, rows, _ = read[name]
    checked = 0
    for year in years.index:
        days = rows.reindex(pd.date_range(f"{year - 1}-07-01", f"{year}-12-31"))
        if days.notna().all(axis=None):
            warm = days.temperature.round(6) > 10
            summer = days.rain[warm].loc[f"{year}-01-01" :].sum()
            winter = days.rain[~warm].loc[: f"{year}-06-30"].sum()
            assert years.summer_mm[year] == pytest.approx(summer, abs=1e-3)
            assert years.winter_mm[year] == pytest.approx(winter, abs=1e-3)
            checked += 1
    assert checked >= 2


def test_monthly_seasons(read):
    years, _, rows, _ = read["PRISM*Headquarters.csv"]
    for year in range(1896, 2020):
        summer, winter = rows.rain[f"{year}-05" : f"{year}-09"], rows.rain[f"{year - 1}-10" :][:7]
        assert years.summer_mm[year] == pytest.approx(summer.sum())
        assert years.winter_mm[year] == pytest.approx(winter.sum())


@pytest.mark.parametrize(("name", "mean"), [("Dubois*", 301), ("*.dly", 57), ("JRN*", 255)])
def test_published_means(read, name, mean):
    seasons = read[name][3].seasons()
    assert (seasons.summer_mm + seasons.winter_mm).mean() == pytest.approx(mean, rel=0.03)


def test_published_totals(read):
    assert read["death_valley_2021*"][0].annual_mm[2021] == pytest.approx(2.16 * 25.4)
    assert read["*.dly"][0].annual_mm[2021] == pytest.approx(55.1)
    assert read["*.dly"][0].missing_days[1984] >= 31
    assert read["PRISM*3232.csv"][0].annual_mm.sum() == pytest.approx(964.26)


@pytest.mark.parametrize(
    ("name", "phrases"),
    [
        ("Dubois*", ["Rain is in tenths of a mm", "tenths of a °C", "Left out"]),
        ("death_valley_2021*", ["Rain is in inches", "Temperature is in °F"]),
        ("*.dly", ["no rain (441)", "quality check are missing (14)"]),
        ("JRN*", ["no rain (519)", "are no gaps (165)", "were filled"]),
    ],
)
def test_the_reading_is_told(read, name, phrases):
    assert all(phrase in read[name][1] for phrase in phrases)


def test_one_year_is_enough_to_run(shared):
    file = shared / "data/weather-ghcn/death_valley_2021_full.csv"
    assert read_seasons(RecordClimate(file=file)).year.tolist() == [2021]


@pytest.mark.parametrize("name", RECORDS)
def test_the_written_table_reads_back_the_same(read, name, tmp_path):
    rain = read[name][3]
    write_csv(pd.DataFrame(vars(rain)), tmp_path / "seasons.csv")
    np.testing.assert_equal(
        vars(read_years(RecordClimate(file=tmp_path / "seasons.csv"))), vars(rain)
    )
