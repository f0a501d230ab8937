from io import StringIO

import numpy as np
import pandas as pd
import pytest

from abm.analysis.demography.class_limits import choose_limits
from abm.core.errors import ShrublandError
from abm.io.censuses.mapped.columns import CensusOptions
from abm.io.censuses.mapped.reader import read_census

# b dies, and c is born.
LONG = """id,year,x_m,y_m,diameter_cm
a,2000,1,1,10
b,2000,2,2,20
a,2005,1,1,30
c,2005,3,3,40
"""
PLANTS = [["a", 2000, 1, 0.05], ["b", 2000, 2, 0.1], ["a", 2005, 1, 0.15], ["c", 2005, 3, 0.2]]

pytestmark = pytest.mark.usefixtures("notices")


def plants(path, **columns):
    found = read_census(path, CensusOptions(size_units="cm", map_columns=columns)).plants
    return found[["id", "year", "x", "radius"]].round(9).to_numpy().tolist()


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "census.csv").write_text(text)
        return tmp_path / "census.csv"

    return save


@pytest.mark.parametrize(
    "rows", ["a,1,1,10,30\nb,2,2,20,NA\nc,3,3,,40", "a,1,1,10,30\nb,2,2,20,0\nc,3,3,0,40"]
)
@pytest.mark.parametrize(
    ("headers", "columns"),
    [
        ("diameter_cm_2000,diameter_cm_2005", {}),
        ("Diam 2000 (cm),diam 2005 (cm)", {}),
        ("2000.diameter,2005.diameter", {}),
        ("X2000,X2005", {"diameter": "size"}),
        ("2000,2005", {"diameter": "size"}),
    ],
)
def test_years_in_the_headers(saved, headers, columns, rows):
    assert plants(saved(f"id,x,y,{headers}\n{rows}"), **columns) == PLANTS


@pytest.mark.parametrize("dropped", [[], ["year"]])
def test_a_sheet_for_each_year(tmp_path, dropped):
    def book(text):
        with pd.ExcelWriter(tmp_path / "a.xlsx") as file:
            for year, rows in pd.read_csv(StringIO(text)).groupby("year"):
                rows.drop(columns=dropped).to_excel(file, sheet_name=f"May {year}", startrow=2)
        return tmp_path / "a.xlsx"

    assert plants(book(LONG)) == PLANTS
    with pytest.raises(ShrublandError, match=r'sheet "May 2005", row 5.*negative'):
        plants(book(LONG.replace("40", "-40")))


@pytest.mark.parametrize(
    "rows",
    ["b,2005,2,2,0", "b,2005,,,NA", "b,2005,2,2,\nc,2000,3,3,", "b,2005,2,2,0.0\nc,2000,,,0"],
)
def test_a_row_with_no_canopy_is_no_plant(saved, notices, rows):
    assert plants(saved(LONG + rows)) == PLANTS
    assert any("had died or not yet appeared" in notice.text for notice in notices)


def test_where_the_dead_drop_out_a_blank_is_unmeasured_and_a_first_zero_is_tiny(saved, notices):
    found = plants(saved(LONG + "d,2000,4,4,10\nd,2005,4,4,\nc,2000,3,3,0"))
    assert np.isnan(found[5][3])
    assert found[6] == ["c", 2000, 3, 0]
    assert any('write "dead"' in notice.text for notice in notices)


def test_row_names_as_write_table_leaves_them(saved):
    header, *rows = (line.split(",") for line in LONG.split())
    lines = [" ".join(f'"{name}"' for name in header)]
    lines += [" ".join([f'"{number}"', *row]) for number, row in enumerate(rows, 1)]
    assert plants(saved("\n".join(lines))) == PLANTS


@pytest.mark.parametrize("header", ["x,y", "lat,lon"])
def test_remedies_for_degrees_name_only_options_of_a_census(saved, header):
    rows = "a,2000,-116.00001,34.00001,10\na,2005,-116.00021,34.00001,10"
    rows = rows if header == "x,y" else rows.replace("34.", "340.")
    with pytest.raises(ShrublandError, match="degrees") as refusal:
        plants(saved(f"id,year,{header},diameter\n{rows}"))
    assert "map_crs" not in str(refusal.value)


def test_a_stand_in_size_does_not_leave_a_class_of_a_handful():
    sizes = np.concatenate([[0.1, 0.2], np.full(100, 0.25), np.arange(10, 100)])
    assert choose_limits(sizes, sizes * np.nan, (), 10).cuts.tolist() == [10, 39, 69]


def test_a_census_is_not_called_a_map(saved, notices):
    plants(saved(LONG.replace("_m", "")))
    assert any("read as metres. `map_units` sets" in notice.text for notice in notices)


@pytest.mark.parametrize(
    "text",
    [
        "id,x,y,death_year,diam_2000,diam_2005\na,1,1,,10,30\nb,2,2,2003,20,\nc,3,3,2009,,40",
        "id,year,x,y,diam,death_year\na,2000,1,1,10,\nb,2000,2,2,20,05\nb,2005,2,2,20,05\n"
        "a,2005,1,1,30,\nc,2005,3,3,40,",
        "id,x,y,diam (2000),diam (2005),status (2005)\na,1,1,10,30,\nb,2,2,20,20,dead\nc,3,3,,40,",
    ],
)
def test_a_plant_lives_until_its_year_of_death(saved, text):
    assert plants(saved(text)) == PLANTS


@pytest.mark.parametrize(
    ("headers", "complaint"),
    [
        ("diam_2000 (cm),diam_2005 (mm),other", r'"diam_2005 \(mm\)" for 2005'),
        ("diam_2000,diameter_2005,other", '"diam_2000" for 2000'),
        ("diam_2000,radius_2005,other", 'no "radius" for 2000'),
        ("width_2000,length_2000 (cm),length_2005 (mm)", r'"length_2005 \(mm\)" for 2005'),
        ("diam_2000,diam_2005,notes_2007", 'no "diam" for 2007'),
        ("diam_2000,diam_2005,status", "does not say when"),
    ],
)
def test_headers_that_would_kill_or_invent_plants(saved, headers, complaint):
    with pytest.raises(ShrublandError, match=complaint):
        plants(saved(f"id,x,y,{headers}\na,1,1,10,30,dead"))


def test_day_or_month_first_does_not_matter_to_a_year(saved):
    text = LONG.replace("2000", "01/02/2000").replace("2005", "03/04/2005")
    assert plants(saved(text)) == PLANTS
    with pytest.raises(ShrublandError, match="years in full"):
        plants(saved(LONG.replace("2000", "01/02/03").replace("2005", "03/04/05")))


def test_a_status_that_may_mean_dead_is_warned_of(saved, notices):
    plants(saved("id,year,x,y,diam,status\na,2000,1,1,10,A\na,2005,1,1,10,X"))
    assert any(n.level == "warning" and '"X"' in n.text for n in notices)
