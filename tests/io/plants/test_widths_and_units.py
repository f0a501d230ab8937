"""Canopies are read under any ordinary headers, in the unit that a file states anywhere."""

import pytest

from tests.field_maps import advice, in_a_row, start_from


def radii(read):
    return read.plants.radius.round(6).tolist()


@pytest.mark.parametrize(
    "headers",
    [
        "diameter,perp_diameter",
        "Canopy diameter,Perpendicular diameter",
        "Crown width,Perpendicular",
        "D1,D2",
        "CD1,CD2",
        "diam_a,diam_b",
        "long axis,short axis",
        "long,short",
        "Longest diameter,Shortest diameter",
        "max_diam,min_diam",
        "maxCrownDiameter,ninetyCrownDiameter",
        "width,width_90",
        "diameter,diameter2",
        "length,breadth",
        "Canopy N-S,Canopy E-W",
        "Diameter (N-S),Diameter (E-W)",
        "Diameter (E-W),Diameter (N-S)",
        "Spread north-south,Spread east-west",
        "width_x,width_y",
        "Diámetro mayor,Diámetro menor",
        "largo,ancho",
        "Länge,Breite",
        "canopy1,canopy2",
        "L,W",
        "Widest,Perpendicular",
        "Durchmesser,Querdurchmesser",
    ],
)
def test_two_widths_make_an_ellipse(tmp_path, headers):
    read = start_from(in_a_row(tmp_path, headers, "0.9,0.4", "1.6,0.4"))
    assert (radii(read), read.warnings, read.ignored) == ([0.3, 0.4], [], [])


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("diameter,stem_diameter", "0.6,0.3"),
        ("diameter,basal diameter 2", "0.6,0.3"),
        ("diameter,max_diameter,min_diameter", "0.6,0.8,0.4"),
        ("diameter_cm,diameter_m", "60,0.6"),
        ("diameter,height", "0.6,0.5"),
        ("diameter,transect_length", "0.6,1"),
        ("Diámetro de copa (cm)", "60"),
        ("CanopyDiamCm", "60"),
    ],
)
def test_one_diameter_stays_one(tmp_path, headers, cells):
    read = start_from(in_a_row(tmp_path, headers, cells))
    assert (radii(read), read.warnings) == ([0.3], [])


@pytest.mark.parametrize("other", ["diameter.1", "other width", "length", "diam along slope"])
@pytest.mark.parametrize("named", [{}, {"diameter": "diameter"}])
def test_a_possible_second_width_has_remedies(tmp_path, other, named):
    path = in_a_row(tmp_path, f"diameter,{other}", "0.9,0.4")
    (warning,) = start_from(path, column=named).warnings
    again = [start_from(path, column=named | remedy["column"]) for remedy in advice(warning)]
    assert [(radii(one), one.warnings) for one in again] == [([0.3], []), ([0.45], [])]


@pytest.mark.parametrize(
    ("title", "x", "diameter"),
    [
        ("Shrub map: all measurements in feet", 0.3048, 0.3048),
        ("Canopy map in feet", 0.3048, 0.3048),
        ("Shrub coordinates, feet", 0.3048, 1),
        ("Units: ft", 0.3048, 0.3048),
        ("Units,feet,", 0.3048, 0.3048),
        ("Canopy survey 2019 - all in cm", 0.01, 0.01),
        ("Positions in metres; crown diameters in inches", 1, 0.0254),
        ("x and y are in feet, diameter is in cm", 0.3048, 0.01),
        ("# coordinates (ft)\n# diameter (mm)", 0.3048, 0.001),
        ("Coordenadas en metros y diámetros en centímetros", 1, 0.01),
        ("Canopy diameter to the nearest cm", 1, 0.01),
        ("Heights in cm", 1, 1),
        ("Plot of 50 ft by 50 ft, elevation in feet", 1, 1),
        ("Mapped in Ft Irwin in March by: M Smith", 1, 1),
    ],
)
def test_a_title_may_state_the_units(tmp_path, title, x, diameter):
    (tmp_path / "map.csv").write_text(f"{title}\nx,y,diameter\n10,10,2\n", encoding="utf-8")
    read = start_from(tmp_path / "map.csv")
    assert [*read.x, *radii(read)] == pytest.approx([10 * x, diameter])


@pytest.mark.parametrize("headers", ["radius_ns,radius_ew", "radius_m,radius2_m"])
def test_two_radii_make_an_ellipse(tmp_path, headers):
    read = start_from(in_a_row(tmp_path, headers, "0.45,0.2"))
    assert (radii(read), read.ignored) == ([0.3], [])


def test_a_title_in_a_unit_that_is_not_converted_is_warned_of(tmp_path):
    (path := tmp_path / "map.csv").write_text("All in yards\nx,y\n1,1\n")
    assert "yards" in start_from(path).warnings[0]


def test_headers_and_options_come_before_a_title(tmp_path):
    path = in_a_row(tmp_path, "diameter", "60", title="All in feet\n")
    read = start_from(path, size_units="cm")
    assert (read.x, radii(read)) == ([1], [0.3])


def test_a_column_may_give_each_row_its_unit(tmp_path):
    read = start_from(in_a_row(tmp_path, "diameter,Units", "60,cm", "0.8,m", "1000,mm"))
    assert (radii(read), read.warnings) == ([0.3, 0.4, 0.5], [])
    assert radii(start_from(in_a_row(tmp_path, "diameter,unit", "0.6,North"))) == [0.3]


def test_a_small_unit_beside_sizes_may_not_be_that_of_the_positions(tmp_path):
    (path := tmp_path / "map.csv").write_text("x,y,diameter,unit\n10,10,60,cm\n")
    (warning,) = start_from(path).warnings
    again = [start_from(path, **remedy) for remedy in advice(warning)]
    assert [(one.x, radii(one)) for one in again] == [([0.1], [0.3]), ([10], [0.3])]


@pytest.mark.parametrize("code", ["999", "9999", "999.9", "-9", "-99", "-9999"])
def test_a_code_is_no_size(tmp_path, code):
    blank = radii(start_from(in_a_row(tmp_path, "diameter_cm", "60", "", "80")))
    assert radii(start_from(in_a_row(tmp_path, "diameter_cm", "60", code, "80"))) == blank


def test_999_among_its_like_is_a_size(tmp_path):
    read = start_from(in_a_row(tmp_path, "diameter_mm", "600", "999", "1200"))
    assert (radii(read), read.warnings) == ([0.3, 0.4995, 0.6], [])


@pytest.mark.parametrize(
    ("header", "cells", "complaint"),
    [
        ("diameter_m", ["45", "30", "60"], "typical plant 45 m"),
        ("diameter_cm", ["0.45", "0.3", "1.2"], "typical plant 0.0045 m"),
        ("diameter_m", ["0.45", "0.3", "60"], "line 4: this plant is 60 m"),
        ("diameter_m", ["15"] * 12, "times over"),
    ],
)
def test_sizes_of_an_unlikely_order_are_warned_of(tmp_path, header, cells, complaint):
    assert complaint in " ".join(start_from(in_a_row(tmp_path, header, *cells)).warnings)
