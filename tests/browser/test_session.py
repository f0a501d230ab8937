"""The page's logic, with no browser."""

import io
import json
import socket
import sqlite3
import tomllib
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyproj
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import abm
from abm.browser.downloads import download, scenario_text
from abm.browser.page import View
from abm.browser.screening import could_name_a_file
from abm.browser.session import Session
from abm.browser.sliders import sliders
from abm.browser.state import state_of
from abm.scenario.sources import bundled

FIELD_MAP = Path(__file__).parents[2] / "assets/field_map.csv"
WEATHER = b"year,summer_mm,winter_mm\n2001,90,150\n2002,160,80\n2003,120,130\n"
BASE = 'extends = "rabbitbrush"\n'
OWN = BASE + "[species.rabbitbrush]\n"


@pytest.fixture
def session():
    session = Session("rabbitbrush")
    session.step(2)
    return session


def saved(session, label):
    return download(session, label, {})


def refused(session, message, action, *arguments):
    before = session.run, session.scene, dict(session.run.waiting), [*session.replaced]
    with pytest.raises(abm.ShrublandError, match=message):
        action(*arguments)
    assert (session.run, session.scene, session.run.waiting, session.replaced) == before


def test_the_download_reproduces_the_screen_and_not_the_waiting_changes(session, tmp_path):
    session.change("seed", str(2**60 + 1))
    for kind, name, content in ("map", "m.csv", FIELD_MAP.read_bytes()), ("weather", "w", WEATHER):
        session.upload(kind, {name: content})
        (tmp_path / name).write_bytes(content)
    session.step(7)  # past the record's end
    session.change("soil.wilting_point", 0.1)
    assert tomllib.loads(scenario_text(session))["climate"]["file"] == "w"
    (tmp_path / "s.toml").write_text(scenario_text(session), "utf-8")
    again = abm.run(tmp_path / "s.toml")
    assert again.scenario.seed == 2**60 + 1
    pd.testing.assert_frame_equal(again.plants(), session.scene.plants)
    pd.testing.assert_frame_equal(again.years, session.scene.years)


def test_a_replay_shows_what_stepping_showed(session, tmp_path):
    session.step(4)
    abm.run(abm.load_scenario("rabbitbrush", {"years": 9}), out=tmp_path / "run", figures=False)
    replay = Session(tmp_path / "run")
    replay.show_year(6)
    assert saved(replay, "CSV") == saved(session, "CSV")
    assert sorted(replay.scene.dead["id"]) == sorted(session.scene.dead["id"]) != []
    assert replay.scene.years["year"].tolist() == list(range(7))


def test_drawing_makes_no_agents(session):
    session.run.picked = session.scene.shrubs.id[0]
    saved(session, "PNG")
    assert state_of(session)["picked"]
    assert not session.run.years.model.shrub_registry.agents


@settings(max_examples=15)
@given(st.integers(0, 269), st.sampled_from(["hard", "torus"]))
def test_neighbours_match_brute_force(row, edges):
    scenario = abm.load_scenario("rabbitbrush", {"plot.edges": edges, "plot.origin": [500, 70]})
    session = Session(scenario)
    plants = session.scene.plants
    x, y = plants.loc[row, ["x", "y"]]
    shifts = (-20, 0, 20) if edges == "torus" else (0,)
    images = [np.hypot(plants.x + a - x, plants.y + b - y) for a in shifts for b in shifts]
    distance = pd.Series(np.min(images, axis=0), plants["id"]).drop(plants["id"][row])
    expected = distance[distance <= 2].sort_values()
    rows, distances = session.scene.neighbours(plants["id"][row])
    assert plants["id"][rows].tolist() == expected.index.tolist()
    np.testing.assert_allclose(distances, expected, atol=1e-9)


def test_sliders_hold_the_scenarios_value_and_both_ends_are_valid():
    scenario = abm.load_scenario("rabbitbrush", {"climate.summer_mm": 900})
    by_key = {slider.key: slider for slider in sliders(scenario)}
    rain = by_key["climate.summer_mm"]
    assert (rain.low, rain.high, rain.unit, rain.label) == (0, 900, "mm", "Summer rain")
    for slider in by_key.values():
        for end in (slider.low, slider.high):
            abm.load_scenario(scenario, {slider.key: end})


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("soil.wilting_point", 0.5, "above"),
        ("climate.summer_mm", "nan", "Summer rain takes a number"),
        ("seed", "1.5", "whole number"),
        ("seed", "", "whole number"),
        ("climate.summer_mm", "1,500", "no comma"),
    ],
)
def test_bad_values_change_nothing(session, key, value, message):
    session.change(key, value)
    refused(session, message, session.reset)
    refused(session, message, session.upload, "weather", {"w.csv": WEATHER})
    refused(session, "not a number of this scenario", session.change, "plot.boundary", 1)
    session.discard_changes()
    session.reset()
    assert session.scene.year == 0


def test_a_value_that_clashed_with_another_is_taken_once_that_has_moved(session):
    session.change("soil.wilting_point", 0.5)
    session.change("soil.field_capacity", 0.6)
    session.reset()
    assert session.scene.scenario.soil.wilting_point == 0.5


@pytest.mark.parametrize("years", [0, 1001, "2.5", "inf", "many"])
def test_years_at_once_are_limited(session, years):
    refused(session, "(?i)years", session.step, years)


def test_a_long_run_comes_in_parts(session):
    assert (session.step(10, seconds=-1), session.scene.year) == (9, 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('extends = "FOLDER/private.toml"', "can extend only"),
        (BASE + 'climate.file = "FOLDER/private.csv"', "not been uploaded"),
        (BASE + 'plot.boundary = "../../private.csv"', "not been uploaded"),
        (OWN + 'start.map = "private.csv"', "not been uploaded"),
        (BASE + 'plot.crs = "+init=FOLDER/private.csv:1"', "as a code"),
        (BASE + "plot = { width = 9e4, height = 9e4 }", "takes up to 250,000 m²"),
        (OWN + "start.density = 1e4", "takes up to 300,000"),
        (OWN + "growth.seedling_radius = 0.001\nrecruitment.canopy_gap = 0", "seedlings"),
        ("a." * 3000 + "a = 1", "too deeply"),
        ("format = 99", "newer"),
    ],
    ids=lambda text: text[-30:],
)
def test_an_uploaded_scenario_reaches_no_file_and_no_limit(
    session, tmp_path, monkeypatch, text, message
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "private.toml").write_text(BASE)
    (tmp_path / "private.csv").write_bytes(WEATHER)
    files = {"s.toml": text.replace("FOLDER", tmp_path.as_posix()).encode()}
    refused(session, message, session.upload, "scenario", files)


def test_uploads_stay_in_their_own_tab_and_folder(session, tmp_path):
    session.upload("weather", {str(tmp_path / "w.csv"): WEATHER})
    assert not list(tmp_path.iterdir())
    other, files = Session("rabbitbrush"), {"s.toml": f'{BASE}climate.file = "w.csv"'.encode()}
    refused(other, "not been uploaded", other.upload, "scenario", files)
    session.upload("scenario", files)
    refused(session, "w.csv", session.upload, "weather", {"w.csv": b"nonsense"})
    session.reset()  # from the good file of that name


@pytest.mark.parametrize("suffix", [".vrt", ".gpkg", ".shp", ".geojson", ".csv", ".zip"])
def test_a_virtual_layer_is_not_followed(session, suffix):
    layer = (
        f'<OGRVRTDataSource><OGRVRTLayer name="field_map"><SrcDataSource>{FIELD_MAP}'
        '</SrcDataSource><GeometryField encoding="PointFromColumns" x="x" y="y"/>'
        "</OGRVRTLayer></OGRVRTDataSource>"
    )
    refused(session, f"m{suffix}", session.upload, "map", {f"m{suffix}": layer.encode()})


def test_a_maps_coordinate_system_names_no_file(session, tmp_path):
    point = {"type": "Point", "coordinates": [1, 1], "crs": f"+init={tmp_path}/private:1"}
    files = {"m.geojson": json.dumps(point).encode()}
    refused(session, "names another file", session.upload, "map", files)
    files = {"m.shp": b"", "m.prj": f'EXTENSION["PROJ4_GRIDS","{tmp_path}/private"]'.encode()}
    refused(session, "names another file", session.upload, "map", files)

    placed = {"plot.crs": "EPSG:32613", "plot.origin": [350_000, 3_900_000]}
    session = Session(abm.load_scenario("rabbitbrush", placed))
    session.upload("map", dict([saved(session, "GeoPackage")]))
    assert len(session.scene.plants) == 270


@pytest.mark.parametrize(
    "crs",
    [
        "+init=private:1",
        "proj=utm zone=13 nadgrids = private",
        "+proj=utm +zone=13 +nadgrids=@null,private",
        'GEOGCS["a",DATUM["b",EXTENSION ("PROJ4_GRIDS","private")]]',
        'BOUNDCRS[ABRIDGEDTRANSFORMATION["a",ParameterFile["b","private"]]]',
        '{"type": "BoundCRS"}',
    ],
)
def test_a_file_is_found_by_its_place_in_a_system_and_not_by_its_name(crs):
    assert could_name_a_file(crs)


@pytest.mark.parametrize("code", [4326, 4267, 32613, 2258, 3857, 5070, 27700, 28355])
def test_usual_systems_name_no_file(code):
    system = pyproj.CRS(code)
    spellings = [system.to_wkt(version) for version in ("WKT1_GDAL", "WKT1_ESRI", "WKT2_2019")]
    assert not any(map(could_name_a_file, [*spellings, f"urn:ogc:def:crs:EPSG::{code}"]))


def workbook(table, **stray_cells):
    table.to_excel(file := io.BytesIO(), index=False)
    book = openpyxl.load_workbook(file)
    for place, value in stray_cells.items():
        book.active[place] = value
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_a_workbook_reads_as_its_clean_file_unless_it_could_swell(session):
    session.upload("map", {"m.csv": FIELD_MAP.read_bytes()})
    clean, table = session.scene.plants, pd.read_csv(FIELD_MAP)
    session.upload("map", {"m.xlsx": workbook(table)})
    pd.testing.assert_frame_equal(session.scene.plants, clean)
    files = {"m.xlsx": workbook(table, Z200000=1)}
    refused(session, "spans 5,200,000 cells", session.upload, "map", files)
    files = {"m.xlsx": workbook(table, Z1000="a" * 30_000)}
    refused(session, "30,000 characters", session.upload, "map", files)


def test_a_rectangle_moves_to_an_uploaded_map_and_an_outline_clips_it(session):
    session.upload("map", {"m.csv": b"x,y\n500.5,70.5\n529.5,79.5\n502,71\n"})
    plot = session.scene.plot
    assert (plot.origin, plot.width, plot.height) == ((500, 70), 30, 10)
    assert "30 × 10 m around them" in session.run.notices[0].text
    session.upload("boundary", {"b.csv": b"x,y\n500,70\n510,70\n500,80\n"})
    assert session.scene.plants["x"].tolist() == [500.5, 502]
    assert "1 of 3 plants lies outside" in state_of(session)["notices"][0]
    refused(session, "outside the plot", session.upload, "map", {"m.csv": b"x,y\n1,1\n"})


def test_files_that_could_swell_are_refused(session, tmp_path):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.shp", bytes(100_000_001), compresslevel=1)
    refused(session, "unpacks to over", session.upload, "map", {"a.zip": packed.getvalue()})
    table = pd.DataFrame({"x": [1], "y": [1]}).to_parquet()
    refused(session, "Save it as CSV", session.upload, "map", {"a.csv": table})

    name, content = saved(session, "GeoPackage")
    session.upload("map", {name: content})
    (path := tmp_path / name).write_bytes(content)
    with closing(sqlite3.connect(path)) as database:
        database.execute("CREATE VIEW more AS SELECT * FROM points, cells")
    refused(session, "views", session.upload, "map", {name: path.read_bytes()})


def test_a_port_in_use_and_a_bad_source_are_explained(shrubland):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        outcome = shrubland("serve", "--port", port, "--no-open")
    assert outcome.status == 2
    assert f"Port {port} is in use" in outcome.err
    outcome = shrubland("serve", "rabitbrush", "--port", 0, "--no-open")
    assert outcome.status == 2
    assert "Did you mean rabbitbrush?" in outcome.err


@pytest.mark.parametrize("name", bundled())
def test_every_bundled_scenario_fits_the_page(name):
    view = View(Session(name))
    view.vue_act({"action": "step", "value": 1, "ticket": 0})
    assert (view.state["year"], view.state["error"], len(view.state["main"])) == (1, "", 4)
    json.dumps(view.state, allow_nan=False)
