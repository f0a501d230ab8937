from math import nan, pi

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pyproj import Geod

from abm.core.errors import ShrublandError
from abm.io.maps.options import MapOptions
from tests.maps import read_map


@pytest.mark.parametrize(
    ("headers", "cells", "options", "reading"),
    [
        ("radius", "0.3", {}, "state no unit, so they are read in m"),
        ("Crown diameter (cm)", "60", {}, 'diameter from "Crown diameter (cm)" in cm'),
        ("diameter", "600", {"size_units": "mm"}, 'diameter from "diameter" in mm'),
        ("radius_cm", "30", {"size_units": "m"}, 'size_units = "m" was not used'),
        ("width1_cm,width2", "40,90", {}, "width2 from"),
        ("Length,Width", "0.9,0.4", {}, "width2 from"),
        ("Diameter N-S,Diameter E-W", "0.9,0.4", {}, "width2 from"),
        ("Diam_NS_cm,Diam_EW_cm", "90,40", {}, "width2 from"),
        ("max.w,perp.w", "0.6,NA", {}, 'width1 from "max.w" in m'),
        ("area (cm²)", f"{pi * 900}", {}, "in cm²"),
        ("canopy area (sq ft)", f"{pi * (0.3 / 0.3048) ** 2}", {}, "in ft²"),
        ("radius,Krone", "9,0.6", {"map_columns": {"diameter": "krone"}}, '"Krone"'),
    ],
)
def test_every_measure_gives_the_radius(write, said, headers, cells, options, reading):
    plants = read_map(write(f"x,y,{headers}\n1,2,{cells}\n"), MapOptions(**options))
    assert_allclose(plants.radius, [0.3])
    assert reading in said()


def test_each_plant_takes_the_most_direct_measure_that_it_has(write):
    text = "x,y,radius,width1,width2\n1,1,0.1,1,1\n2,2,,0.4,0.9\n3,3,,,0.8\n4,4,NA,,\n"
    assert_allclose(read_map(write(text)).radius, [0.1, 0.3, 0.4, nan])


def test_a_size_under_an_unknown_header_is_pointed_out(write, said):
    assert np.isnan(read_map(write("x,y,mean crown\n1,2,0.5\n")).radius).all()
    assert 'no size was read from "mean crown"' in said()


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Easting,Northing\n1.5,2\n", {}),
        ("x_cm,y_cm\n150,200\n", {}),
        ("x,y\ncm,cm\n150,200\n", {}),
        ("x,y\n150,200\n", {"map_units": "cm"}),
        ("lat (m),long (m)\n2,1.5\n", {}),
        ("Nord;Ost\n2;1,5\n", {"map_columns": {"x": "Ost", "y": "Nord"}}),
    ],
)
def test_positions_become_metres(write, text, options):
    plants = read_map(write(text), MapOptions(**options))
    assert_allclose([plants.x, plants.y], [[1.5], [2]])
    assert plants.systems.metric is None


@pytest.mark.parametrize("site", [(-116.99, 43.3), (133.9, -23.7), (179.9999, -17)])
def test_degrees_keep_their_distances_on_the_ground(write, site):
    *other, _ = Geod(ellps="WGS84").fwd(*site, 60, 50)
    plants = read_map(write(f"lat,long\n{site[1]},{site[0]}\n{other[1]},{other[0]}\n"))
    assert np.hypot(np.diff(plants.x), np.diff(plants.y)) == pytest.approx(50, rel=1e-3)
    assert plants.systems.user == "EPSG:4326"


@pytest.mark.parametrize(
    "cells",
    [
        "0.51 S;116.2575 W",
        "S0,51;w116,2575",
        "0°30'36\"S;116°15'27\"W",
        "0° 30′ 36.0″ S;116º 15' 27'' W",
        "S00 30.600;W116 15.450",
        "-0:30:36;-116 15 27",
        "0.51°S;-116.2575",
    ],
)
def test_degrees_may_have_minutes_and_hemispheres(write, cells):
    plain = read_map(write("lat;long\n-0.51;-116.2575\n"))
    plants = read_map(write(f"lat;long\n{cells}\n"))
    assert_allclose([plants.x, plants.y], [plain.x, plain.y], rtol=0, atol=1e-6)


def test_degrees_headed_x_and_y_are_asked_about(write, ground):
    path = write("x,y\n-106.74031,32.61012\n-106.74021,32.61019\n")
    with pytest.raises(ShrublandError, match=r'crs="EPSG:4326".*map_units="degrees"'):
        read_map(path)
    plot = {"origin": (-106.74032, 32.61011)}
    by_unit = ground(path, plot, map_units="degrees")
    by_system = ground(path, plot | {"crs": "EPSG:4326"})
    assert by_unit[0] == by_system[0] and by_unit[0].crs == "EPSG:32613"


def test_whole_ids_are_kept_and_others_become_labels(write, ground):
    _, plants = ground(write("id,x,y\n30,1,1\n4,2,2\n"))
    assert (plants.id.tolist(), plants.x.tolist(), plants.label) == ([4, 30], [2, 1], None)
    for rows in ("B2,1,1\nA1,2,2\n", "A1,2,2\nB2,1,1\n"):
        _, plants = ground(write("tag,x,y\n" + rows))
        assert (plants.label.tolist(), plants.x.tolist()) == (["A1", "B2"], [2, 1])


def test_repeated_ids_can_be_ignored(write):
    options = MapOptions(map_columns={"id": "none"})
    assert read_map(write("id,x,y\n7,1,1\n7,2,2\n"), options).id.tolist() == [1, 2]


def test_dead_plants_and_markers_are_set_aside_aloud(write, said):
    plants = read_map(write("x,y,live,plant\n1,1,1,1\n2,2,0,1\n,,NA,0\n4,4,yes,1\n"))
    assert plants.x.tolist() == [1, 4]
    assert said().count("set aside 1 row") == 2


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("a,b\n1,2\n", "no columns for positions"),
        ("x,y\n1,2\n3,\n", "line 3.*gives no position"),
        ("x_m,y_cm\n1,2\n", "different units"),
        ("x (px),y (px)\n1,2\n", "a unit that is not read"),
        ("x,y\n116.9 W,43.3 N\n", "need the headers longitude and latitude"),
        ("lat,long\n116.9 W,43.3 N\n", "line 2.*is no angle"),
        ("lat,long\n43 18 N,-116 54 W\n", "is no angle"),
        ("lat,long\n43 78 N,116 54 W\n", "is no angle"),
        ("lat,long\n43.5 18 N,116 54 W\n", "is no angle"),
        ("lat,long\n-116.9,43.3\n", "line 2.*swapped"),
        ("lat,long\n4794177,500810\n", "not on Earth"),
        ("x,y,radius\n1,2,-0.3\n", "line 2.*negative"),
        ("x,y,diameter\n1,2,45\n", 'size_units="cm"'),
        ("x,y,radius_m\n1,2,450\n", "over 100 m"),
        ("x,y,radius (dm)\n1,2,3\n", "a unit that is not read"),
        ("x,y,age\n1,2,adult\n", 'column={"age": "none"}'),
        ("x,y,age (months)\n1,2,30\n", "not in years"),
        ("id,x,y\n7,1,1\n7,2,2\n", "line 3.*also the id at line 2"),
        ("year,x,y\n2020,1,1\n2021,1,1\n", "2 years"),
        ("quad,x,y\na,0,0\na,1,1\nb,0,1\nb,1,0\n", "on top of each other"),
    ],
)
def test_a_doubtful_map_is_refused(write, text, complaint):
    with pytest.raises(ShrublandError, match=rf"^map\.csv.*{complaint}"):
        read_map(write(text))
