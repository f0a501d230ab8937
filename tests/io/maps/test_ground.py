import json
import re
import shlex
import tomllib

import numpy as np
import pandas as pd
import pyogrio.raw
import pytest
import shapely
from numpy.testing import assert_allclose
from pyproj import Geod, Transformer

from abm.core.errors import ShrublandError, as_flag, worded
from abm.io.maps.ground import read_ground
from abm.io.tables.spreadsheet import write_csv
from abm.scenario.plot import PlotSettings
from abm.species.start import Start

UTM = "EPSG:32613"
LOCAL = 'LOCAL_CS["Local plot",UNIT["metre",1]]'
CORNER = np.array([336_000.0, 3_609_000.0])
XY = np.array([[0, 0], [1.234, 2.345], [30, 17.5]])


def in_system(points, crs):
    project = Transformer.from_crs(UTM, crs, always_xy=True).transform
    return np.column_stack(project(*(points + CORNER).T))


def suggested_rectangle(read):
    """The `[plot]` settings that the error of `read` offers, taken as a shell would."""
    with pytest.raises(ShrublandError, match="outside the plot") as error:
        read()
    words = shlex.split(
        re.search(r"holds them: (--set .*)", worded(error.value.marked, as_flag))[1]
    )
    return tomllib.loads("\n".join(words[1::2]))["plot"]


def test_a_plot_needs_no_file():
    plot, plants = read_ground(PlotSettings(width=5, edges="torus"), {"sage": Start()})
    assert (plot.area, plot.torus, plot.crs, plants) == (100, True, None, {})


def test_positions_are_measured_from_the_corner(write, ground):
    path = write("x,y\n336000,3609020\n336001.5,3609002\n")
    plot, plants = ground(path, {"origin": tuple(CORNER), "crs": "epsg:32613"})
    assert (plants.x.tolist(), plants.y.tolist()) == ([0, 1.5], [20, 2])
    assert plot.crs == plot.user_crs == UTM


def test_plants_outside_are_an_error_unless_clipped(write, ground, said):
    path = write("x,y\n1,1\n25,1\n")
    with pytest.raises(ShrublandError, match=r"(?s)1 of 2 .*map\.csv, line 3.*boundary=.*clip="):
        ground(path)
    assert ground(path, outside="clip")[1].x.tolist() == [1]
    assert "left out" in said()


def test_centimetres_taken_for_metres_are_suspected(write, ground):
    path = write("x,y\n10,10\n250,900\n1800,40\n")
    with pytest.raises(ShrublandError, match='map_units="cm"'):
        ground(path)
    assert len(ground(path, map_units="cm")[1].id) == 3


def test_clipping_never_empties_a_plot(write, ground):
    with pytest.raises(ShrublandError, match="1 of 1 plant lies outside"):
        ground(write("x,y\n500,500\n"), outside="clip")


@pytest.mark.parametrize(
    ("map_crs", "boundary_crs", "plot_crs"),
    [
        (None, None, None),
        (None, None, UTM),
        (None, "EPSG:4326", None),
        (None, "EPSG:2258", None),
        ("EPSG:4326", None, None),
        ("EPSG:4326", None, UTM),
        ("EPSG:4326", "EPSG:32612", None),
        ("EPSG:3857", None, None),
        ("EPSG:2258", None, None),
        (UTM, None, "EPSG:4326"),
        (UTM, "EPSG:32612", None),
    ],
)
def test_the_suggested_rectangle_works(write_gis, ground, map_crs, boundary_crs, plot_crs):
    path = write_gis("a.gpkg", shapely.points(in_system(XY, map_crs or UTM)), map_crs)
    plot = {"crs": plot_crs}
    if boundary_crs:
        small = shapely.Polygon(in_system(np.array([[1, 1], [9, 1], [1, 9]]), boundary_crs))
        plot["boundary"] = write_gis("b.gpkg", [small], boundary_crs)
    rectangle = suggested_rectangle(lambda: ground(path, plot))
    plot, plants = ground(path, rectangle | {"crs": plot_crs})
    assert len(plants.id) == 3 and plot.area < 33 * 21


def test_species_share_out_one_file(write):
    starts = dict.fromkeys(["sage", "=1+1"], Start(map=write("species,x,y\nSAGE,1,1\n=1+1,2,2\n")))
    _, plants = read_ground(PlotSettings(), starts)
    assert {name: one.x.tolist() for name, one in plants.items()} == {"sage": [1], "=1+1": [2]}
    write("species,x,y\nsage,1,1\nyucca,2,2\n")
    with pytest.raises(ShrublandError, match=r'line 3.*"yucca" is none of the species'):
        read_ground(PlotSettings(), starts)


def test_two_maps_never_share_an_id(write):
    starts = {name: Start(map=write("id,x,y\n1,1,1\n3,2,2\n", f"{name}.csv")) for name in "ab"}
    _, plants = read_ground(PlotSettings(), starts)
    assert (plants["b"].id.tolist(), plants["b"].label.tolist()) == ([2, 4], ["1", "3"])


OWN = {
    "id": [0, 5, 9],
    "species": np.array(["=1+1"] * 3, object),
    "radius": [0.1, 0.234, 0.6],
    "age": [0, 3, 40],
    "stage": np.array(["juvenile", "adult", "adult"], object),
    "effective_area": [0.0, 1.0, 2.0],
    "thiessen_area": [0.0, 250.0, 275.0],
    "label": np.array(["SN1", "007", ""], object),
}
OWN_PLOT = {"width": 30, "height": 17.5}


def assert_is_own(plants):
    assert_allclose(np.column_stack((plants.x, plants.y)), XY, atol=1e-6)
    for name in ("id", "radius", "age", "label"):
        assert getattr(plants, name).tolist() == list(OWN[name])


def test_our_own_table_reads_back_without_remark(tmp_path, ground, notices):
    write_csv(pd.DataFrame(OWN | {"x": XY[:, 0], "y": XY[:, 1]}), tmp_path / "map.csv")
    assert_is_own(ground(tmp_path / "map.csv", OWN_PLOT)[1])
    assert all(notice.reading for notice in notices)


@pytest.mark.parametrize(("written_in", "digits"), [(UTM, 7), ("EPSG:26713", 13)])
def test_our_own_table_with_degrees_reads_back(tmp_path, ground, written_in, digits):
    points = np.hstack((in_system(XY, written_in), in_system(XY, "EPSG:4326").round(digits)))
    positions = dict(zip(["x", "y", "longitude", "latitude"], points.T, strict=True))
    write_csv(pd.DataFrame(OWN | positions), tmp_path / "map.csv")
    plot, plants = ground(tmp_path / "map.csv", OWN_PLOT | {"origin": tuple(CORNER)})
    assert_is_own(plants)
    assert plot.crs == UTM


@pytest.mark.parametrize("crs", [None, LOCAL, UTM, "EPSG:4326"])
def test_our_own_geopackage_is_both_map_and_boundary(write_gis, ground, crs):
    def placed(shapes):
        local = crs in (None, LOCAL)
        return shapes if local else shapely.transform(shapes, lambda xy: in_system(xy, crs))

    points = shapely.points(XY)
    write_gis("a.gpkg", placed(shapely.buffer(points, 1)), crs, "canopies", **OWN)
    write_gis("a.gpkg", placed(shapely.buffer(points, 2)), crs, "cells", **OWN)
    write_gis("a.gpkg", placed(points), crs, "points", **OWN)
    path = write_gis("a.gpkg", placed([shapely.box(0, 0, 30, 17.5)]), crs, "plot")
    plot, plants = ground(path, {"boundary": path})
    assert_is_own(plants)
    assert plot.area == pytest.approx(525)
    assert plot.user_crs == (None if crs == LOCAL else crs)


@pytest.mark.parametrize("local", [True, False])
def test_our_own_geojson_reads_back(write, ground, local):
    points = shapely.points(XY if local else in_system(XY, "EPSG:4326"))
    features = [
        {"type": "Feature", "geometry": point.__geo_interface__, "properties": row}
        for point, row in zip(points, pd.DataFrame(OWN).to_dict("records"), strict=True)
    ]
    crs = {"crs": {"type": "name", "properties": {"name": LOCAL}}} if local else {}
    path = write(json.dumps({"type": "FeatureCollection", "features": features} | crs), "a.geojson")
    assert_is_own(ground(path, OWN_PLOT | {"origin": (0, 0) if local else tuple(CORNER)})[1])


def test_the_soda_drone_map(shared, ground):
    path = shared / "data/soda-shrub-map/spdat_sodaburn.csv"
    boundary = {"boundary": path.with_name("sodaBurn_subset_clip.shp")}
    with pytest.raises(ShrublandError, match="47 of 3,338 plants"):
        ground(path, boundary)
    assert len(ground(path, suggested_rectangle(lambda: ground(path)))[1].id) == 3338

    plot, plants = ground(path, boundary, outside="clip")
    outline = shapely.from_wkb(pyogrio.raw.read(boundary["boundary"])[2][0])
    frame = pd.read_csv(path, index_col="id")
    assert set(plants.label) == set(
        frame.index[shapely.contains_xy(outline, frame.long, frame.lat)]
    )
    assert_allclose(np.pi * plants.radius**2, frame.area[plants.label])
    on_earth, _ = Geod(ellps="WGS84").geometry_area_perimeter(outline)
    assert plot.area == pytest.approx(abs(on_earth), rel=1e-3)
    assert (plot.crs, plot.user_crs) == ("EPSG:32611", "EPSG:4326")


def test_the_soda_field_sheet(shared, ground):
    path = shared / "data/soda-shrub-map/Soda_regen_2021_recr_august.csv"
    with pytest.raises(ShrublandError, match='size_units="cm"'):
        ground(path)
    rectangle = suggested_rectangle(lambda: ground(path, size_units="cm"))
    _, plants = ground(path, rectangle, size_units="cm")
    frame = pd.read_csv(path, index_col="point").query("plant == 1").sort_index()
    assert plants.label.tolist() == frame.index.tolist()
    assert_allclose(plants.radius, np.sqrt(frame.width1 * frame.width2) / 200)
    boundary = {"boundary": path.with_name("sodaBurn_subset_clip.shp")}
    assert len(ground(path, boundary, size_units="cm", outside="clip")[1].id) == 29


def test_the_utm_crowns(shared, ground):
    path = shared / "data/shrub-crowns-utm/IndvShrub_Delineation_VWF.shp"
    plot, plants = ground(path, {"boundary": path.with_name("sub_subset.shp")})
    about, _, _, fields = pyogrio.raw.read(path)
    stored = pd.DataFrame(dict(zip(about["fields"], fields, strict=True))).set_index("Id")
    assert_allclose(np.pi * plants.radius**2, stored.Shape_Area[plants.id], rtol=1e-6)
    assert (len(plants.id), round(plot.area, 2), plot.user_crs) == (64, 229.89, "EPSG:26911")
    assert len(ground(path, suggested_rectangle(lambda: ground(path)))[1].id) == 64
