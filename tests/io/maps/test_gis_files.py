import json
import zipfile
from math import pi, sqrt

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose
from pyproj import Transformer
from shapely import LineString, Point, Polygon, box

from abm.core.errors import ShrublandError
from abm.io.files import input_files
from abm.io.maps.options import MapOptions
from tests.maps import read_boundary, read_map

UTM, WGS84 = "EPSG:32613", "EPSG:4326"
EAST, NORTH = 336_000, 3_609_000
CROWNS = [box(1, 1, 3, 2), box(5, 5, 9, 9) - box(6, 6, 8, 8)]


def placed(shapes, crs=UTM):
    project = Transformer.from_crs(UTM, crs, always_xy=True).transform
    return shapely.transform(shapes, lambda x, y: project(x + EAST, y + NORTH), interleaved=False)


@pytest.mark.parametrize(
    ("name", "crs"),
    [
        ("a.gpkg", UTM),
        ("a.shp", UTM),
        ("a.geojson", UTM),
        ("a.geojson", "EPSG:4326"),
        ("a.shp", "EPSG:4326"),
        ("a.gpkg", "EPSG:3857"),
        ("a.shp", "EPSG:2258"),
    ],
)
def test_crowns_are_discs_in_true_metres(write_gis, name, crs):
    plants = read_map(write_gis(name, placed(CROWNS, crs), crs, Id=[8, 3], area=[99.0, 99.0]))
    assert_allclose([plants.x - EAST, plants.y - NORTH], [[2, 7], [1.5, 7]], atol=1e-4)
    assert_allclose(plants.radius, [sqrt(2 / pi), sqrt(12 / pi)], atol=1e-4)
    assert plants.id.tolist() == [8, 3]
    assert (plants.systems.metric, plants.systems.user) == (UTM, crs)


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "a.geojson"])
def test_points_take_sizes_from_their_attributes(write_gis, name):
    path = write_gis(name, [Point(1, 2, 1300), Point(15, 4, 1301)], diam_cm=[1.234, np.nan])
    plants = read_map(path)
    assert_allclose([plants.x, plants.y, plants.radius], [[1, 15], [2, 4], [0.00617, np.nan]])
    assert plants.systems.metric is None


@pytest.mark.parametrize(
    "fields",
    [
        {"canopy_diameter": [0.6]},
        {"crown_radius_m": [0.3]},
        {"canopy_area": [pi * 0.09]},
        {"canopy_width": [0.4], "canopy_length": [0.9]},
    ],
)
def test_headers_that_a_shapefile_cuts_short_are_known(write_gis, fields):
    assert_allclose(read_map(write_gis("a.shp", [Point(1, 2)], **fields)).radius, [0.3])


def test_what_a_cut_header_no_longer_says_is_asked(write_gis):
    path = write_gis("a.shp", [Point(1, 2)], diameter_mm=[60])
    with pytest.raises(ShrublandError, match="size_units="):
        read_map(path)
    assert_allclose(read_map(path, MapOptions(size_units="mm")).radius, [0.03])

    path = write_gis("b.shp", [Point(1, 2)], crown_diameter1=[0.4], crown_diameter2=[0.9])
    with pytest.raises(ShrublandError, match=r'width1": "crown_diam".*width2": "crown_di_1"'):
        read_map(path)
    both = MapOptions(map_columns={"width1": "crown_diam", "width2": "crown_di_1"})
    assert_allclose(read_map(path, both).radius, [0.3])


def test_arcgis_saves_empty_cells_as_zero(write_gis, said):
    fields = {"Id": [0, 0, 0], "width1": [0.4, 0.8, 0], "width2": [0.9, 0, 0]}
    plants = read_map(write_gis("a.shp", shapely.points([[1, 1], [2, 2], [3, 3]]), **fields))
    assert plants.id.tolist() == [1, 2, 3]
    assert_allclose(plants.radius, [0.3, 0.4, np.nan])
    assert "0 throughout" in said() and "not measured" in said()


def test_a_table_may_spell_out_its_shapes(write):
    path = write("WKT,id\n" + "".join(f'"{crown.wkt}",{n}\n' for n, crown in enumerate(CROWNS, 5)))
    plants = read_map(path)
    assert (plants.id.tolist(), plants.x.tolist(), plants.y.tolist()) == ([5, 6], [2, 7], [1.5, 7])
    assert_allclose(plants.radius, [sqrt(2 / pi), sqrt(12 / pi)])
    assert read_boundary(path).area == 14


@pytest.mark.parametrize("crs", [UTM, WGS84])
@pytest.mark.parametrize(
    ("name", "header", "row"),
    [("a.csv", "geom,n\n", '"{}",1\n'), ("a.csv", "geom\n", '"{}"\n'), ("a.wkt", "", "{}\n")],
)
def test_extended_wkt_states_its_system(write, write_gis, crs, name, header, row):
    shapes = placed(CROWNS, crs)
    path = write(header + "".join(row.format(f"SRID={crs[5:]};{wkt}") for wkt in shapes), name)
    clean = write_gis("clean.gpkg", shapes, crs)
    plants, expected = read_map(path), read_map(clean)
    assert plants.systems == expected.systems
    for key in "x", "y", "radius":
        assert_allclose(getattr(plants, key), getattr(expected, key), rtol=0, atol=1e-6)
    plot = read_boundary(path)
    assert (plot.crs, plot.area) == (UTM, pytest.approx(14))


@pytest.mark.parametrize(("srid", "crs"), [(32613, UTM), (0, None)])
@pytest.mark.parametrize(
    "text", ["geom\n{0}(1 2 0)\n{0}(3 4 0)", "id,geom\n1,{0}(1 2 0)\n2,{0}(3 4 0)"]
)
def test_the_semicolon_of_an_srid_is_no_separator(write, text, srid, crs):
    plants = read_map(write(text.format(f"SRID={srid};POINTM")))
    assert (plants.systems.user, len(plants.x)) == (crs, 2)


@pytest.mark.parametrize("name", ["a.kml", "a.kmz"])
def test_kml_keeps_holes_parts_names_and_data(write_gis, name):
    shapes = [*CROWNS, shapely.MultiPolygon([box(10, 0, 11, 1), box(12, 0, 13, 1)])]
    path = write_gis("a.kml", placed(shapes, WGS84), WGS84, Name=["c", "a", "b"], age=[4, 5, 6])
    with zipfile.ZipFile(path.with_suffix(".kmz"), "w") as archive:
        archive.write(path, "doc.kml")
    plants = read_map(path.with_name(name))
    assert_allclose([plants.x - EAST, plants.y - NORTH], [[2, 7, 11.5], [1.5, 7, 0.5]], atol=1e-4)
    assert_allclose(pi * plants.radius**2, [2, 12, 2], atol=1e-4)
    assert (plants.label.tolist(), plants.age.tolist()) == (["c", "a", "b"], [4, 5, 6])
    assert read_boundary(path.with_name(name)).area == pytest.approx(16, abs=1e-4)


def test_one_google_earth_file_gives_the_pins_and_the_outline(write, ground):
    def coordinates(shape):
        corners = shapely.get_coordinates(placed(shape, WGS84))
        return f"<coordinates>\n{' '.join(f'{x}, {y},0' for x, y in corners)}\n</coordinates>"

    pins = "".join(
        f"<Placemark><name>Untitled Placemark</name><Point>{coordinates(Point(x, 2))}</Point>"
        '<ExtendedData><Data name="Diameter (cm)"><value>60</value></Data></ExtendedData>'
        "</Placemark>"
        for x in (3, 8)
    )
    path = write(
        '<?xml version="1.0" encoding="UTF-8"?><kml xmlns="http://earth.google.com/kml/2.1">'
        "<Document><Placemark><MultiGeometry>"
        f"<Point>{coordinates(Point(5, 5))}</Point><Polygon><outerBoundaryIs><LinearRing>"
        f"{coordinates(box(0, 0, 10, 6))}</LinearRing></outerBoundaryIs></Polygon>"
        f"</MultiGeometry></Placemark>{pins}</Document></kml>",
        "site.kml",
    )
    plot, plants = ground(path, {"boundary": path})
    assert plot.area == pytest.approx(60)
    assert_allclose([plants.x, plants.y, plants.radius], [[3, 8], [2, 2], [0.3, 0.3]], atol=1e-6)


def test_waypoints_are_plants_or_corners(write_gis):
    corners = placed(shapely.points([[0, 0], [4, 0], [0, 3]]), WGS84)
    path = write_gis("a.gpx", corners, WGS84, name=["007", "008", "012"])
    plants = read_map(path)
    assert plants.id.tolist() == [7, 8, 12]
    assert_allclose([plants.x - EAST, plants.y - NORTH], [[0, 4, 0], [0, 0, 3]], atol=1e-4)
    assert read_boundary(path).area == pytest.approx(6, abs=1e-3)


def test_a_crown_that_crosses_itself_is_repaired(write_gis, said):
    plants = read_map(write_gis("a.gpkg", [Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])]))
    assert_allclose(plants.radius, sqrt(2 / pi))
    assert "Repaired 1 invalid outline" in said()


def test_a_boundary_given_as_the_map_is_questioned(write_gis, said):
    read_map(write_gis("a.gpkg", [box(0, 0, 20, 20)]))
    assert "not a boundary" in said()


def test_a_shapefile_is_all_its_parts_loose_or_zipped(write_gis, tmp_path):
    path = write_gis("a.shp", placed(CROWNS), UTM, id=[1, 2])
    assert [part.suffix for part in input_files(path)] == [".shp", ".shx", ".dbf", ".prj", ".cpg"]
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for part in input_files(path):
            archive.write(part, f"survey/{part.name.upper()}")
    assert read_map(tmp_path / "a.zip").systems.metric == UTM
    path.with_suffix(".shx").unlink()
    with pytest.raises(ShrublandError, match=r"lacks its \.shx"):
        read_map(path)


def test_shapes_and_attributes_must_be_as_many(write_gis):
    path = write_gis("a.shp", CROWNS, id=[1, 2])
    write_gis("b.shp", CROWNS[:1], id=[1]).with_suffix(".dbf").replace(path.with_suffix(".dbf"))
    with pytest.raises(ShrublandError, match=r"2 shapes, but its \.dbf file has 1"):
        read_map(path)


def test_a_system_may_be_named_in_a_windows_code_page(write_gis):
    path = write_gis("a.shp", placed(CROWNS), UTM)
    text = path.with_suffix(".prj").read_text().replace("WGS_1984_UTM_Zone_13N", "Mapimí")
    path.with_suffix(".prj").write_text(text, "cp1252")
    assert_allclose(read_map(path).x - EAST, [2, 7])


def test_a_layer_must_be_named_where_several_would_do(write_gis):
    write_gis("a.gpkg", [Point(1, 1)], layer="north")
    path = write_gis("a.gpkg", [Point(9, 9)], layer="south")
    with pytest.raises(ShrublandError, match=r'"north", "south".*with layer='):
        read_map(path)
    with pytest.raises(ShrublandError, match=r'with set=\{"species\.sage\.start\.map_layer": '):
        read_map(path, MapOptions(species="sage"))
    assert read_map(path, MapOptions(map_layer="South")).x.tolist() == [9]


@pytest.mark.parametrize(
    ("shape", "complaint"),
    [(None, "has no usable geometry"), (LineString([(0, 0), (1, 1)]), "is a LineString")],
)
def test_a_feature_that_is_no_plant_is_named(write_gis, shape, complaint):
    with pytest.raises(ShrublandError, match=f"feature 2 {complaint}"):
        read_map(write_gis("a.gpkg", [Point(1, 1), shape]))


@pytest.mark.parametrize(
    ("name", "text", "complaint"),
    [
        ("a.gpkg", "x,y\n1,2\n", "not a GeoPackage"),
        ("a.shp", "x,y\n1,2\n", "not a shapefile"),
        ("a.zip", "x,y\n1,2\n", "cannot be unpacked"),
        ("a.dbf", "x", "Name the .shp"),
        ("a.dxf", "0", "Export it as"),
        ("a.kml", "<kml/>", "no layer"),
        ("a.kml", "<kml>", "not valid XML"),
        ("a.kml", '<!DOCTYPE kml [<!ENTITY a "b">]><kml/>', "entities"),
        ("a.kmz", "<kml/>", "cannot be unpacked"),
        ("a.gpx", "<gpx><trk/></gpx>", "no waypoints"),
        ("a.gpx", '<gpx><wpt lat="1"/></gpx>', "no position"),
        ("a.csv", "id,WKT\n1,SRID=4326;POINT(1 2)\n2,SRID=4269;POINT(1 2)", "line 3.*SRID"),
        ("a.csv", "id,WKT\n1,SRID=4326;POINT(1 2)\n2,POINT(1 2)", "line 3.*SRID"),
        ("a.csv", "id,WKT\n1,SRID=99;POINT(1 2)", "not a known coordinate system"),
        ("a.csv", "id,WKT\n1,POINT (1 2)\n2,POINT (1)", "line 3.*WKT"),
        ("a.geojson", '{"type": ', "not valid JSON"),
        ("a.geojson", "[1]", "not GeoJSON"),
        ("a.geojson", '{"type": "Point", "coordinates": [1]}', "malformed"),
        ("a.geojson", '{"type": "Point", "coordinates": [43.3, -116.9]}', "swapped"),
        ("a.json", json.dumps({"type": "", "features": [], "crs": {"type": "link"}}), "links"),
    ],
)
def test_a_file_that_is_not_what_it_seems_is_refused(write, name, text, complaint):
    with pytest.raises(ShrublandError, match=f"{name}.*{complaint}"):
        read_map(write(text, name))


def test_a_boundary_keeps_its_holes_and_parts(write_gis):
    plot = read_boundary(write_gis("a.gpkg", placed(CROWNS), UTM))
    assert (plot.area, plot.origin, plot.width) == (14, (EAST + 1, NORTH + 1), 8)
    assert plot.contains(np.array([4.5, 6]), np.array([4.5, 6])).tolist() == [True, False]


def test_a_boundary_may_be_corners_or_a_closed_line(write, write_gis):
    assert read_boundary(write("x,y\n0,0\n4,0\n0,3\n")).area == 6
    assert read_boundary(write_gis("a.shp", [LineString(box(0, 0, 4, 3).exterior)])).area == 12


@pytest.mark.parametrize(
    ("corners", "complaint"),
    [
        ("", "no boundary"),
        ("0,0\n1,1\n", "three corners"),
        ("0,0\n2,2\n2,0\n0,2\n", "crosses itself"),
        ("0,0\n200000,0\n0,5\n", "over the limit"),
    ],
)
def test_corners_that_make_no_plot_are_refused(write, corners, complaint):
    with pytest.raises(ShrublandError, match=complaint):
        read_boundary(write("x,y\n" + corners))


def test_a_kmz_says_which_of_its_documents_was_read(tmp_path, said):
    pin = "<kml><Placemark><Point><coordinates>-106,32</coordinates></Point></Placemark></kml>"
    with zipfile.ZipFile(tmp_path / "a.kmz", "w") as archive:
        for name, content in {"._doc.kml": "\0", "doc.kml": pin, "more.kml": pin}.items():
            archive.writestr(name, content)
    assert len(read_map(tmp_path / "a.kmz").x) == 1
    assert '"doc.kml" was read, but not "more.kml"' in said()


def test_a_second_outer_boundary_is_not_dropped(write):
    ring = "<LinearRing><coordinates>6,2 6.01,2 6,2.01 6,2</coordinates></LinearRing>"
    polygon = f"<Polygon>{f'<outerBoundaryIs>{ring}</outerBoundaryIs>' * 2}</Polygon>"
    with pytest.raises(ShrublandError, match="one outer boundary"):
        read_boundary(write(f"<kml><Placemark>{polygon}</Placemark></kml>", "a.kml"))


def test_a_waypoint_has_its_extensions_as_columns(write):
    data = "<extensions><ogr:radius>0.5</ogr:radius></extensions>"
    path = write(f'<gpx xmlns:ogr="o"><wpt lat="32" lon="-106">{data}</wpt></gpx>', "a.gpx")
    assert read_map(path).radius.tolist() == [0.5]


def test_a_boundary_is_offered_no_option_of_a_map(write, said):
    read_boundary(write("x,y\n0,0\n9,0\n0,9"))
    with pytest.raises(ShrublandError, match="crs=") as refusal:
        read_boundary(write("x,y\n-106.0001,32.0001\n-106.0021,32.0001\n-106.0001,32.0021"))
    assert "read as metres" in said()
    assert "map_units" not in said() + str(refusal.value)
