"""Messages that list what a file holds."""

import pytest

import abm
from abm.core.errors import ShrublandError
from abm.environment.rain.record import RecordClimate
from abm.io.weather.reader import read_years


def test_stations_that_are_not_listed_are_counted(tmp_path):
    rows = "".join(f"S{station},2001-01-01,3\n" for station in range(14))
    (tmp_path / "rain.csv").write_text("station,date,rain_mm\n" + rows)
    with pytest.raises(ShrublandError, match=r"14 stations.*S11 \(1 row\) and 2 more\."):
        read_years(RecordClimate(file=tmp_path / "rain.csv"))


def test_the_ten_sevilleta_stations_are_all_offered(shared):
    with pytest.raises(ShrublandError, match="10 stations") as refusal:
        read_years(RecordClimate(file=shared / "data/sevilleta/SEVMonsoonPrecip.csv"))
    assert str(refusal.value).count(" rows)") == 10


def test_years_are_listed_in_order(tmp_path):
    (tmp_path / "map.csv").write_text("year,x,y\n10,1,1\n9,1,1\n100,1,1")
    with pytest.raises(ShrublandError, match='"9", "10", "100"'):
        abm.pattern(tmp_path / "map.csv", window=(0, 0, 2, 2))
