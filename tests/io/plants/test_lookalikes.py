"""Columns that look like plots, units, diameters or marks of death, and may be something else."""

import warnings

import numpy as np
import pandas as pd
import pytest

import abm
from tests.field_maps import advice, in_a_row, start_from


@pytest.fixture
def census():
    """Two surveys of 20 plants, of which 4 are gone at the second."""
    generator = np.random.default_rng(3)
    x, y = generator.uniform(0, 12, (2, 20)).round(2)
    first = pd.DataFrame({"tag": range(1, 21), "year": 2018, "x_m": x, "y_m": y})
    first["diameter_cm"] = generator.integers(20, 150, 20)
    second = first.assign(year=2019, diameter_cm=first.diameter_cm + 4)
    return pd.concat([first, second[second.tag % 5 > 0]])


@pytest.fixture
def deaths_in(tmp_path):
    """Return the deaths that a census shows, and the warnings of its columns."""

    def deaths_in(rows, **keywords):
        rows.to_csv(path := tmp_path / "census.csv", index=False)
        with warnings.catch_warnings(action="ignore", category=abm.ShrublandWarning):
            result = abm.demography(path, adult=3000, cuts=[3000], bootstrap=0, **keywords)
        said = [n.text for n in result.notices if n.level == "warning" and path.name in n.text]
        return result.summary["deaths"], said

    return deaths_in


@pytest.mark.parametrize(
    "header",
    ["microsite", "Micro site", "safe_site", "site_type", "Site quality", "transect_side", "soil"],
)
def test_where_a_plant_stands_is_no_plot(tmp_path, census, deaths_in, header):
    census[header] = np.where(census.tag % 3, "open", "under")
    assert deaths_in(census) == (4, [])
    census[census.year == 2018].to_csv(tmp_path / "map.csv", index=False)
    assert not start_from(tmp_path / "map.csv").warnings


@pytest.mark.parametrize("header", ["cell", "grid square", "replicate"])
def test_cells_over_each_other_are_warned_of_in_any_order(tmp_path, census, header):
    census[header] = np.where(census.tag % 2, "A1", "A2")
    census[census.year == 2018].to_csv(tmp_path / "map.csv", index=False)
    (warning,) = start_from(tmp_path / "map.csv").warnings
    assert "on top of each other" in warning


@pytest.mark.parametrize("header", ["height", "hgt", "elevation", "diameter"])
def test_a_unit_beside_another_length_leaves_positions_in_metres(tmp_path, header):
    (path := tmp_path / "map.csv").write_text(f"x,y,{header},unit\n10,10,3,ft\n")
    read = start_from(path)
    (warning,) = read.warnings
    assert read.x == [10]
    assert [start_from(path, **remedy).x for remedy in advice(warning)] == [[3.048], [10]]


def test_sizes_in_mixed_units_do_not_move_plants(tmp_path):
    (path := tmp_path / "map.csv").write_text("x,y,diameter,unit\n5,5,1,m\n10,10,60,cm\n")
    assert start_from(path).x == [5, 10]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("vigour", "3|0|1"),
        ("Health class", "2|0|2"),
        ("species", "LATR|dead LATR|LATR"),
        ("species", "LATR|snag|LATR"),
    ],
)
def test_deaths_in_a_scale_or_a_name_are_warned_of(tmp_path, header, cells):
    path = in_a_row(tmp_path, header, *cells.split("|"))
    (warning,) = (text for text in start_from(path).warnings if "taken for living" in text)
    assert [start_from(path, **remedy).x for remedy in advice(warning)] == [[1, 3], [1, 2, 3]]


def test_a_species_may_have_death_in_its_name(tmp_path):
    assert not start_from(in_a_row(tmp_path, "species", "death camas", "death camas")).warnings


@pytest.mark.parametrize("header", ["x_dm", "X yards", "x_px"])
def test_a_named_column_in_an_unread_unit_is_refused(tmp_path, header):
    (path := tmp_path / "map.csv").write_text(f"{header},y\n10,10\n")
    with pytest.raises(abm.ShrublandError, match="a unit that is not read"):
        start_from(path, column={"x": header})


@pytest.mark.parametrize(
    ("header", "value"),
    [("circumference_cm", 314.16), ("Umfang (m)", 3.1416), ("diam_from_girth_cm", 100)],
)
def test_a_circumference_is_converted(tmp_path, header, value):
    read = start_from(in_a_row(tmp_path, header, value), column={"diameter": header})
    assert read.plants.radius.tolist() == pytest.approx([0.5], abs=1e-4)


def test_plants_marked_d_but_still_measured_may_be_dormant(census, deaths_in):
    marked = (census.year == 2019) & (census.tag < 3)
    census["status"] = np.where(marked, "D", "A")
    _, (warning,) = deaths_in(census)
    assert [deaths_in(census, **remedy) for remedy in advice(warning)] == [(4, []), (6, [])]
    assert deaths_in(census.assign(diameter_cm=census.diameter_cm.mask(marked))) == (6, [])


@pytest.mark.parametrize("header", ["canopy_cm", "crown diameter (cm)"])
def test_a_canopy_far_wider_than_the_diameter_is_warned_of(tmp_path, header):
    path = in_a_row(tmp_path, f"diameter_cm,{header}", "5,100")
    (warning,) = start_from(path).warnings
    again = [start_from(path, **remedy) for remedy in advice(warning)]
    assert [(one.plants.radius.item(), one.warnings) for one in again] == [(0.5, []), (0.025, [])]
