"""A column of sizes means the same in a map and in a census."""

from math import pi

import pytest

from abm.core.errors import ShrublandError
from abm.io.censuses.mapped.columns import CensusOptions
from abm.io.censuses.mapped.reader import read_census
from tests.maps import read_map

pytestmark = pytest.mark.usefixtures("notices")


@pytest.fixture
def mapped(tmp_path):
    def mapped(headers, *rows):
        lines = [f"x_m,y_m,{headers}", *(f"{at},1,{row}" for at, row in enumerate(rows))]
        (tmp_path / "map.csv").write_text("\n".join(lines))
        return read_map(tmp_path / "map.csv").radius.tolist()

    return mapped


@pytest.fixture
def census(tmp_path):
    """The rows are one plant's years."""

    def census(headers, *rows):
        lines = [f"a,{year},1,1,{row}" for year, row in enumerate(rows, 2001)]
        (tmp_path / "census.csv").write_text("\n".join([f"id,year,x_m,y_m,{headers}", *lines]))
        return read_census(tmp_path / "census.csv", CensusOptions()).plants

    return census


@pytest.mark.parametrize(
    ("headers", "first", "second"),
    [
        ("major_cm,minor", "90,40", "60,"),
        ("length,width", "0.9,0.4", "0.4,0.9"),
        ("length,diameter", "2,0.6", "3,0.6"),
        ("radius,diameter", "0.3,0.7", ",0.6"),
        ("width1,width2,diameter_cm", "0.9,0.4,", ",,60"),
        ("diameter_mm,area_cm2", "600,", f",{900 * pi}"),
    ],
)
def test_both_find_the_same_canopy(mapped, census, headers, first, second):
    assert mapped(headers, first, second) == pytest.approx([0.3, 0.3])
    assert census(headers, first, second)["size"].tolist() == pytest.approx([900 * pi] * 2)


@pytest.mark.parametrize(
    ("headers", "cells", "complaint"),
    [
        ("width1,width2", "9,3", "state no unit"),
        ("diameter (deg)", "1", "sizes in degrees"),
        ("area", "-1", "line 2.*negative"),
        ("radius_m", "101", "line 2.*over 100 m"),
    ],
)
def test_both_refuse_the_same(mapped, census, headers, cells, complaint):
    for read in mapped, census:
        with pytest.raises(ShrublandError, match=complaint):
            read(headers, cells, cells)


def test_a_length_alone_is_no_canopy(census):
    with pytest.raises(ShrublandError, match=r'no canopy sizes.*column={"diameter"'):
        census("length", "1", "2")


def test_a_census_keeps_the_major_axis(census):
    plants = census("diameter,width1,width2", "0.65,0.4,0.9", "0.65,0.9,0.4")
    assert plants["radius"].tolist() == [0.45, 0.45]


@pytest.mark.parametrize("headers", ["diameter_cm,height", "diameter,height_cm"])
def test_a_height_and_a_canopy_share_their_unit(census, headers):
    assert census(headers, "6,6", "12,12")["size"].tolist() == pytest.approx([36 * pi, 288 * pi])


def test_a_canopy_of_zero_is_not_made_up_from_another_measure(census):
    assert census("diameter,area", "0.6,1", "0,1")["year"].tolist() == [2001]


def test_the_area_of_its_quadrat_does_not_revive_a_plant(census):
    assert census("diameter,area", "0.6,1", "0.7,1", ",1")["year"].tolist() == [2001, 2002]
