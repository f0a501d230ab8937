import json
from contextlib import suppress

import numpy as np
import pytest
import shapely
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from abm.core.errors import ShrublandError
from abm.io.maps.ground import read_ground
from abm.scenario.plot import PlotSettings
from abm.species.start import Start

# Each example overwrites the same file.
fuzzing = settings(max_examples=70, suppress_health_check=[HealthCheck.function_scoped_fixture])

NUMBERS = st.sampled_from([0, 1, 2, 3.5, 19, -106.74012, 32.61, 90, 180, 5e5, 1e-320, 1e11, 1e308])
CELLS = NUMBERS.map(str) | st.sampled_from(
    ["", "NA", "-1", "a", "inf", "1,234", "9" * 20, "3 5 W", "N1"]
)
POSITIONS = st.sampled_from(["x;y", "lat;long", "x_cm;y_cm", "x;y;longitude;latitude"])
HEADERS = st.sampled_from(
    [
        *("id", "radius", "area_cm2", "width1", "width2", "age", "species", "plant", "quad"),
        "effective_area;thiessen_area;label",
    ]
)
PLOTS = st.fixed_dictionaries(
    {},
    optional={
        "crs": st.sampled_from(["EPSG:4326", "EPSG:32613", "EPSG:2258"]),
        "origin": st.tuples(*[NUMBERS.filter(lambda value: value < 1e12)] * 2),
    },
)
JUNK = st.recursive(
    st.none() | NUMBERS | st.sampled_from([float("nan"), 10**400, True, "", "a", "\ud800"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.just("type"), inner),
    max_leaves=5,
)
POINT = st.lists(NUMBERS, min_size=2, max_size=3)
RING = st.lists(st.tuples(NUMBERS, NUMBERS), max_size=5)
GEOMETRY = st.one_of(
    st.fixed_dictionaries({"type": st.just(kind), "coordinates": coordinates | JUNK})
    for kind, coordinates in {
        "Point": POINT,
        "MultiPoint": RING,
        "LineString": RING,
        "Polygon": st.lists(RING, max_size=2),
        "MultiPolygon": st.lists(st.lists(RING, max_size=2), max_size=2),
    }.items()
)
PROPERTIES = st.dictionaries(st.sampled_from(["id", "radius", "age"]), JUNK) | JUNK
FEATURE = st.fixed_dictionaries({"geometry": GEOMETRY, "properties": PROPERTIES})


def assert_sound_or_refused(path, plot):
    with suppress(ShrublandError):
        ground, plants = read_ground(PlotSettings(**plot), {"a": Start(map=path, outside="clip")})
        plants = plants["a"]
        assert np.isfinite(ground.origin).all() and ground.contains(plants.x, plants.y).all()
        assert (np.diff(plants.id) > 0).all()
        assert not ((plants.radius < 0) | (plants.radius > 100) | (plants.age < 0)).any()
    with suppress(ShrublandError):
        ground, _ = read_ground(PlotSettings(**plot, boundary=path), {})
        assert ground.outline.is_valid and 0 < ground.area < np.inf


@fuzzing
@given(POSITIONS, st.lists(HEADERS, max_size=3, unique=True), PLOTS, st.data())
def test_any_table(write, positions, others, plot, data):
    header = ";".join([positions, *others])
    cells = data.draw(st.sampled_from([NUMBERS.map(str), CELLS]))
    rows = data.draw(st.lists(st.tuples(*[cells] * len(header.split(";"))), max_size=4))
    assert_sound_or_refused(write("\n".join([header, *map(";".join, rows)])), plot)


@fuzzing
@given(st.lists(FEATURE, max_size=3), st.sampled_from([None, "EPSG:32613", 'LOCAL_CS["a"]']), PLOTS)
def test_any_geojson(write, features, crs, plot):
    document = {"type": "FeatureCollection", "features": features, "crs": crs}
    assert_sound_or_refused(write(json.dumps(document), "a.geojson"), plot)


def _element(tag, *children):
    return st.tuples(*children).map(lambda parts: f"<{tag}>{''.join(parts)}</{tag}>")


def _some(children, between=""):
    return st.lists(children, max_size=5).map(between.join)


POSITION = st.tuples(NUMBERS, NUMBERS).map("{0[0]},{0[1]}".format) | CELLS
COORDINATES = _element("coordinates", _some(POSITION, " "))
KML_RING = _element("LinearRing", COORDINATES)
KML_SHAPE = (
    _element("Point", COORDINATES)
    | _element("LineString", COORDINATES)
    | _element("Polygon", _element("outerBoundaryIs", KML_RING) | st.just(""))
    | _element("Polygon", _element("innerBoundaryIs", KML_RING))
)


@fuzzing
@given(_element("kml", _some(_element("Placemark", _some(KML_SHAPE)))), PLOTS)
def test_any_kml(write, text, plot):
    assert_sound_or_refused(write(text, "a.kml"), plot)


@pytest.mark.parametrize("part", [".shp", ".shx", ".dbf", ".prj", ".gpkg"])
def test_a_damaged_gis_file(write_gis, part):
    crowns = shapely.buffer(shapely.points([[5, 5], [9, 9]]), 1, quad_segs=1)
    name = "a.gpkg" if part == ".gpkg" else "a.shp"
    path = write_gis(name, crowns, "EPSG:32613", id=[1, 2], age=[3.0, 4.0])
    whole = np.frombuffer(path.with_suffix(part).read_bytes(), np.uint8)
    random = np.random.default_rng(1)
    for attempt in range(10):
        damaged = whole.copy()
        damaged[random.choice(np.flatnonzero(whole), 3)] = random.integers(256, size=3)
        length = None if attempt % 3 else random.integers(len(whole))
        path.with_suffix(part).write_bytes(damaged[:length].tobytes())
        assert_sound_or_refused(path, {})


def test_a_shapefile_cut_short_loses_no_plant_in_silence(write_gis, ground):
    path = write_gis("a.shp", shapely.points([[5, 5], [9, 9], [3, 3]]), id=[1, 2, 3])
    for part in map(path.with_suffix, (".shp", ".shx", ".dbf")):
        whole = part.read_bytes()
        part.write_bytes(whole[:-12])
        with pytest.raises(ShrublandError, match=r"a\.shp"):
            ground(path)
        part.write_bytes(whole)
