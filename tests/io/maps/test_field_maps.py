"""Maps as GPS receivers, web maps and tapes give them, through the public interface."""

import errno
import json
import re
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyproj
import pytest
import shapely

import abm
from abm.io.maps.coordinates import transform
from tests.field_maps import advice, in_a_row, start_from

pytestmark = pytest.mark.filterwarnings("ignore::abm.ShrublandWarning")

CASES = Path(__file__).parents[2] / "fixtures" / "cases"
UTM = "EPSG:32612"
LOCAL = np.random.default_rng(3).uniform(1, 19, (2, 12))
EAST, NORTH = LOCAL + np.array([[402_000], [3_700_000]])
LONGITUDE, LATITUDE = transform(EAST, NORTH, UTM, "EPSG:4326")
NEAREST = np.sort(np.hypot(*(axis[:, None] - axis for axis in LOCAL)))[:, 1].mean()


def around(x, y):
    margin = np.ptp(x) / 10
    return min(x) - margin, min(y) - margin, max(x) + margin, max(y) + margin


def measured(source, window, **keywords):
    """The mean distance to the nearest plant, and the warnings about the file."""
    result = abm.pattern(source, window=window, simulations=0, **keywords)
    warnings = [n.text for n in result.notices if n.level == "warning" and "Too few" not in n.text]
    return result.summary["mean_nearest_distance"], warnings


RIGHT = pytest.approx(NEAREST, rel=1e-3), []


@pytest.mark.parametrize(
    ("name", "window", "n", "nearest"),
    [
        ("live_dead.csv", "0,0,20,20", 7, 4.0158),
        ("web_mercator.csv", "-12473820,3953178,-12473799,3953200", 10, 2.5278),
        ("feet_in_title.csv", "0,0,20,20", 10, 0.7705),
        ("utm_sites.csv", "402000,3700000,402020,3700020", 10, 2.5278),
        ("empty_easting.csv", "-112.05424,33.43493,-112.05404,33.43511", 10, 2.5278),
        ("tape_and_compass.csv", "-10,-10,10,10", 10, 2.5407),
        ("geoparquet.parquet", "402000,3700000,402020,3700020", 10, 2.5278),
    ],
)
def test_the_cases(shrubland, name, window, n, nearest):
    flags = f"--window={window}", "--simulations=0", "--json", "--column", "plot=none"
    summary = json.loads(shrubland("pattern", CASES / f"map_{name}", *flags).out)
    assert summary["n"] == n
    assert summary["mean_nearest_distance"] == pytest.approx(nearest, abs=1e-3)
    assert summary["read"][0]["rows"] == 10
    assert measured(CASES / f"map_{name}", window.split(","))[1] == []


@pytest.mark.parametrize("digits", [4, 8])
def test_degrees_show_web_mercator(digits):
    x, y = transform(EAST, NORTH, UTM, "EPSG:3857")
    degrees = {"lon": LONGITUDE.round(digits), "lat": LATITUDE.round(digits)}
    assert measured(pd.DataFrame({"POINT_X": x, "POINT_Y": y} | degrees), around(x, y)) == RIGHT


def test_web_mercator_alone_is_suspected():
    x, y = transform(EAST, NORTH, UTM, "EPSG:3857")
    frame = pd.DataFrame({"x": x, "y": y})
    _, (warning,) = measured(frame, around(x, y))
    as_mercator, as_metres = advice(warning)
    assert measured(frame, around(x, y), **as_mercator) == RIGHT
    assert measured(frame, around(x, y), **as_metres)[1] == []


def test_degrees_show_feet_or_another_scale():
    degrees = {"lon": LONGITUDE, "lat": LATITUDE}
    in_feet = pd.DataFrame({"x": LOCAL[0] / 0.3048, "y": LOCAL[1] / 0.3048} | degrees)
    assert measured(in_feet, (0, 0, 20, 20)) == RIGHT
    in_paces = pd.DataFrame({"x": LOCAL[0] / 0.8, "y": LOCAL[1] / 0.8} | degrees)
    _, (warning,) = measured(in_paces, (0, 0, 25, 25))
    assert measured(in_paces, around(LONGITUDE, LATITUDE), **advice(warning)[0]) == RIGHT


@pytest.mark.parametrize("error", [0, 3e-5, None])
def test_rough_degrees_leave_taped_positions_alone(error):
    noise = np.random.default_rng(1).normal(0, error or 0, (2, 12))
    degrees = {"lon": LONGITUDE + noise[0], "lat": LATITUDE + noise[1]}
    degrees = {"lon": -112.05, "lat": 33.43} if error is None else degrees
    assert measured(pd.DataFrame({"x": LOCAL[0], "y": LOCAL[1]} | degrees), (0, 0, 20, 20)) == RIGHT


@pytest.mark.parametrize(
    ("x", "y"), [(None, None), (0, 0), ([*EAST[:-1], None], NORTH), (LONGITUDE, LATITUDE)]
)
def test_useless_x_and_y_give_way_to_degrees(x, y):
    frame = pd.DataFrame({"x": x, "y": y, "lon": LONGITUDE, "lat": LATITUDE})
    assert measured(frame, around(LONGITUDE, LATITUDE)) == RIGHT


def test_the_degrees_of_a_site_do_not_fill_a_gap():
    frame = pd.DataFrame({"x": [1, None, 3], "y": [1, 2, 3], "lon": -112.05, "lat": 33.43})
    with pytest.raises(abm.ShrublandError, match="gives no position"):
        measured(frame, (0, 0, 20, 20))


def test_swapped_degrees_have_a_remedy():
    frame, window = pd.DataFrame({"lat": LONGITUDE, "lon": LATITUDE}), around(LONGITUDE, LATITUDE)
    with pytest.raises(abm.ShrublandError, match="swapped") as refusal:
        measured(frame, window)
    first, second = (remedy["column"] for remedy in advice(refusal.value))
    assert measured(frame, window, column=first | second) == RIGHT


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("Dist (m),Bearing", "10,30"),
        ("distance_cm,azimuth (°)", "1000,30°"),
        ("Distancia,Rumbo", "10,30"),
        ("dist,azimuth_gon", f"10,{100 / 3}"),
        ("dist,bearing (radians)", f"10,{np.pi / 6}"),
        ("Distance to stake (m),Azimuth from stake", "10,30"),
    ],
)
def test_tape_and_compass(write, headers, cells):
    plants = start_from(write(f"{headers}\n{cells}\n")).plants
    assert [*plants.x, *plants.y] == pytest.approx([5, 75**0.5])


def test_several_stakes_are_not_piled_on_one():
    stakes = np.repeat([[5.0, 15.0], [10.0, 10.0]], 6, axis=1)
    east, north = LOCAL - stakes
    frame = pd.DataFrame({"stake": stakes[0], "dist": np.hypot(east, north)})
    frame["azimuth"] = np.degrees(np.arctan2(east, north)) % 360
    with pytest.raises(abm.ShrublandError, match="several stakes"):
        measured(frame, (0, 0, 20, 20))
    with pytest.raises(abm.ShrublandError, match='several stakes, in "x"'):
        measured(frame.assign(x=stakes[0], y=stakes[1]), (0, 0, 20, 20))
    assert measured(frame.assign(x=LOCAL[0], y=LOCAL[1]), (0, 0, 20, 20)) == RIGHT


def test_the_position_of_the_one_stake_is_not_that_of_the_plants():
    frame = pd.DataFrame({"dist": np.hypot(*LOCAL), "azimuth": np.degrees(np.arctan2(*LOCAL))})
    assert measured(frame.assign(lon=-112.05, lat=33.43), (0, 0, 20, 20)) == RIGHT


def write_geoparquet(path, x, y, about, name="geometry", /, **more):
    shapes = shapely.to_wkb(shapely.points(x, y))
    if about.get("encoding") == "point":
        shapes = pa.StructArray.from_arrays([x, y], ["x", "y"])
    geo = {"primary_column": name, "columns": {name: {"encoding": "WKB"} | about}}
    pq.write_table(pa.table({name: shapes} | more, metadata={"geo": json.dumps(geo)}), path)
    return path


@pytest.mark.parametrize(
    "crs", ["EPSG:3857", "EPSG:2223", "+proj=tmerc +lon_0=-112 +units=ft +datum=WGS84"]
)
@pytest.mark.parametrize("form", ["WKB", "point", "repeated"])
def test_geoparquet_keeps_its_system(tmp_path, crs, form):
    x, y = transform(EAST, NORTH, UTM, crs)
    about = {"crs": pyproj.CRS(crs).to_json_dict(), "encoding": form.replace("repeated", "WKB")}
    more = {"x": x, "y": y} if form == "repeated" else {}
    path = write_geoparquet(tmp_path / "map.parquet", x, y, about, "SHAPE", **more)
    assert measured(path, around(x, y)) == RIGHT


def test_geoparquet_is_in_degrees_unless_its_system_is_unknown(tmp_path):
    path = write_geoparquet(tmp_path / "a.parquet", LONGITUDE, LATITUDE, {})
    assert measured(path, around(LONGITUDE, LATITUDE)) == RIGHT
    path = write_geoparquet(tmp_path / "b.parquet", *LOCAL, {"crs": None})
    assert measured(path, (0, 0, 20, 20)) == RIGHT


def test_a_run_repeats_from_its_folder_with_the_columns_named(tmp_path, write):
    path = in_a_row(tmp_path, "Krone,Z", "0.6,1", "0.6,3", "0.8,2")
    boundary = write("O,N\n0,0\n9,0\n9,9\n0,9\n", "plot.csv")
    column = {"diameter": "Krone", "dead": "Z:3", "boundary.x": "O", "boundary.y": "N"}
    keywords = {"years": 0, "figures": False, "out": tmp_path / "out"}
    abm.run("rabbitbrush", map=path, boundary=boundary, column=column, **keywords)
    again = abm.run(tmp_path / "out" / "scenario.toml")
    assert (again.plants().radius.tolist(), again.summary["plot_area"]) == ([0.3, 0.4], 81)
    assert abm.pattern(again, boundary=boundary, column=dict([*column.items()][2:]), simulations=0)


@pytest.mark.parametrize(
    ("column", "complaint"),
    [
        ({"colour": "x"}, "the roles are x, y.*status"),
        ({"boundary.age": "x"}, "the roles are x, y"),
        ({"boundary.x": "x"}, "need one: add boundary="),
        ({"dead": "Z:3"}, 'no column "Z"'),
    ],
)
def test_a_column_that_cannot_be_used_is_refused(tmp_path, column, complaint):
    with pytest.raises(abm.ShrublandError, match=complaint):
        start_from(in_a_row(tmp_path, "id", "1"), column=column)


def test_a_planting_names_its_columns(write):
    path = write("x,y,note\n1,1,\n2,2,dead\n")
    event = {"kind": "planting", "species": "rabbitbrush", "year": 1, "map": str(path)}
    keys = {f"events.new.{key}": value for key, value in event.items()}
    (warning,) = (
        n.text for n in abm.run("rabbitbrush", years=0, set=keys).notices if "dead" in n.text
    )
    run = abm.run("rabbitbrush", years=0, set=keys | advice(warning)[0]["set"])
    assert any("set aside 1 row" in notice.text for notice in run.notices)


def test_the_advice_on_units_reaches_a_planting(write):
    path = write("x,y,diameter\n1,1,60\n2,2,80\n")
    event = {"kind": "planting", "species": "rabbitbrush", "year": 1, "map": str(path)}
    keys = {f"events.new.{key}": value for key, value in event.items()}
    with pytest.raises(abm.ShrublandError, match="state no unit") as refusal:
        abm.run("rabbitbrush", years=0, set=keys)
    run = abm.run("rabbitbrush", years=0, set=keys | advice(refusal.value)[0]["set"])
    assert run.summary["read"][0]["columns"]["diameter"]["unit"] == "cm"
    assert any("events.new.map_units" in notice.text for notice in run.notices)


def test_the_advice_on_columns_reaches_the_boundary_of_a_zone(write):
    keys = {"zones.wash.boundary": str(write("O,N\n0,0\n9,0\n9,9\n")), "zones.wash.run_on": 2}
    with pytest.raises(abm.ShrublandError, match="no columns for positions") as refusal:
        abm.run("rabbitbrush", years=0, set=keys)
    named = re.findall(r"zones\.wash\.[\w.]+", str(refusal.value))
    run = abm.run("rabbitbrush", years=0, set=keys | dict(zip(named, "ON", strict=True)))
    assert run.summary["read"][0]["columns"]["y"]["header"] == "N"


def test_a_run_takes_arrays_and_lists_of_corners():
    corners = [(0, 0), (20, 0), (20, 30), (0, 30)]
    run = abm.run("rabbitbrush", map=LOCAL.T, boundary=corners, years=0)
    assert sorted(run.plants().x) == pytest.approx(sorted(LOCAL[0]))
    assert run.summary["plot_area"] == 600
    with pytest.raises(abm.ShrublandError, match=r"shape \(n, 2\)"):
        abm.run("rabbitbrush", map=LOCAL, years=0)


@pytest.mark.parametrize("name", ["map.gpkg", "map.shp", "map.zip", "frame"])
def test_a_full_temporary_folder_gives_one_clear_error(tmp_path, write_gis, monkeypatch, name):
    for written in "map.gpkg", "map.shp":
        write_gis(written, shapely.points(*LOCAL))
    with zipfile.ZipFile(tmp_path / "map.zip", "w") as archive:
        for part in "shp", "shx", "dbf":
            archive.write(tmp_path / f"map.{part}", f"map.{part}")
    source = pd.DataFrame({"x": LOCAL[0], "y": LOCAL[1], "full": 1})
    source = source if name == "frame" else tmp_path / name

    def cut_short(path):
        Path(path).write_text("PAR")
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(shutil, "copyfile", lambda _, copy: cut_short(copy))
        patch.setattr(Path, "write_bytes", lambda path, _: cut_short(path))
        with pytest.raises(abm.ShrublandError, match=r"temporary folder.*No space left.*TMPDIR"):
            measured(source, (0, 0, 20, 20))
    assert measured(source, (0, 0, 20, 20)) == RIGHT
