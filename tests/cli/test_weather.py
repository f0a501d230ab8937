import json
import subprocess
import sys

import pytest

YEARLY = "year,summer_mm,winter_mm,germinating_mm\n1931,120.5,80,21.8\n1932,,93.7,\n"


@pytest.fixture
def yearly(tmp_path):
    (tmp_path / "rain.csv").write_text(YEARLY)
    return tmp_path / "rain.csv"


def test_json_of_a_station(shrubland, shared):
    file = shared / "data/weather-ghcn/death_valley_2021_full.csv"
    status, out, err = shrubland("weather", file, "--json", "--summer-months", "5-9")
    (year,) = json.loads(out)["years"]
    assert status == 0
    assert (year["year"], year["annual_mm"], year["missing_days"]) == (2021, 54.864, 0)
    assert year["summer_mm"] + year["winter_mm"] == pytest.approx(54.864, abs=0.01)
    assert year["germinating_mm"] is None
    assert "inches" in err


def test_summary(shrubland, yearly):
    status, out, err = shrubland("weather", yearly)
    assert status == 0
    assert "1931 to 1932, 1 usable" in out
    assert "mean 120.5 mm" in out
    assert "Left out for missing rain: 1932" in err


def test_out_reads_back_and_is_not_replaced_unasked(shrubland, yearly, tmp_path):
    out = tmp_path / "out"
    written = json.loads(shrubland("weather", yearly, "--json", "--out", out)[1])
    assert (
        json.loads(shrubland("weather", out / "seasons.csv", "--json")[1])["years"]
        == written["years"]
    )
    status, _, err = shrubland("weather", yearly, "--out", out)
    assert status == 2
    assert "--overwrite" in err


def test_a_record_with_no_usable_year_is_still_shown(shrubland, tmp_path):
    (tmp_path / "short.csv").write_text("date,rain_mm\n2001-01-01,0\n2001-01-02,3\n")
    status, out, err = shrubland("weather", tmp_path / "short.csv", "--out", tmp_path)
    assert status == 0
    assert "0 usable" in out
    assert f"{tmp_path / 'seasons.csv'}, {tmp_path / 'seasons.png'}" in out
    assert "no year with both" in err


def test_a_table_of_one_total_is_shown(shrubland, tmp_path):
    (tmp_path / "rain.csv").write_text("year,rain_mm\n2001,100\n2002,200\n")
    assert "Rain of the year  mean 150.0 mm" in shrubland("weather", tmp_path / "rain.csv")[1]
    _, out, _ = shrubland(
        "weather", tmp_path / "rain.csv", "--summer-months", "7-9", "--out", tmp_path
    )
    assert "Summer rain  mean 150.0 mm" in out


@pytest.mark.parametrize(
    ("option", "value", "remedy"),
    [("--rain-units", "cups", "inches"), ("--summer-months", "5,7", "follow one another")],
)
def test_bad_options(shrubland, yearly, option, value, remedy):
    status, out, err = shrubland("weather", yearly, option, value)
    assert (status, out) == (2, "")
    assert remedy in err


def test_help_needs_no_heavy_library():
    code = "import sys, abm.cli.weather; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"numpy", "pandas", "pydantic", "matplotlib"} & set(loaded.stdout.split())
