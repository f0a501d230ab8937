"""A rectangle given in the map's coordinates is that very ground, whatever the projection."""

import io
import json
import re
import shlex
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyogrio.raw
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pyproj import CRS, Geod, Transformer

import abm
from abm.browser.downloads import download
from abm.browser.session import Session
from abm.io.maps.ground import read_ground
from abm.scenario.plot import PlotSettings

pytestmark = pytest.mark.usefixtures("notices")

EARTH = Geod(ellps="WGS84")
MOJAVE = -116.1, 35.1
EDGES = ["hard", "torus"]


def converted(points, source, target):
    project = Transformer.from_crs(source, target, always_xy=True).transform
    return np.column_stack(project(*np.transpose(points)))


@dataclass
class Site:
    """A rectangle along the axes of `crs`, with its corner near a longitude and latitude."""

    crs: str
    place: tuple[float, float] = MOJAVE
    width: float = 100
    height: float = 100

    def __post_init__(self):
        self.origin = converted([self.place] * 2, 4326, self.crs)[0].round()
        unit = CRS(self.crs).axis_info[0].unit_conversion_factor
        self.sides = np.array([self.width, self.height]) / unit
        self.window = (*self.origin, *self.at([1, 1]))

    def at(self, shares):
        return self.origin + np.multiply(shares, self.sides)

    def plants(self, count=2000):
        """Random points. Of them 100 are on an edge or a corner, and 100 a millimetre inside."""
        shares = np.random.default_rng(1).random((count, 2))
        shares[:4] = [0, 0], [0, 1], [1, 0], [1, 1]
        for row in range(4, 200):
            inset = (row >= 100) * 0.001 / (self.width, self.height)[row % 2]
            shares[row, row % 2] = inset if row % 4 < 2 else 1 - inset
        return self.at(shares)

    def keys(self, edges="hard"):
        sides = {"plot.width": self.width, "plot.height": self.height}
        return sides | {"plot.origin": self.origin.tolist(), "plot.edges": edges}

    def run(self, points, edges="hard", more=None, **options):
        options = {"years": 0, "figures": False, "crs": self.crs} | options
        stand = table(points) if isinstance(points, np.ndarray) else points
        return abm.run("rabbitbrush", map=stand, set=self.keys(edges) | (more or {}), **options)


def table(points):
    columns = {"id": np.arange(len(points)) + 1, "x": points[:, 0], "y": points[:, 1]}
    return pd.DataFrame(columns | {"radius_m": 0.2})


def on_map(plants):
    return plants[["map_x", "map_y"] if "map_x" in plants else ["x", "y"]].to_numpy()


def layer(path, name):
    return shapely.from_wkb(pyogrio.raw.read(path, layer=name)[2])


ALBERS, FEET, MERCATOR = Site("EPSG:5070"), Site("EPSG:2229"), Site("EPSG:3857")
SITES = {
    "Albers": ALBERS,
    "survey feet": FEET,
    "international feet": Site("EPSG:2223", (-112.05, 33.43)),
    "Web Mercator": MERCATOR,
    "a far UTM zone": Site("EPSG:32613"),
    "the next UTM zone": Site("EPSG:32612"),
    "northing first": Site("EPSG:3035", (-16.5, 28.2)),
    "west and south": Site("EPSG:2053", (20.0, -30.0)),
    "west and south, true to scale": Site("EPSG:2053", (29.1, -26.0)),
    "a mirror image": Site("+proj=utm +zone=11 +datum=WGS84 +units=ft +axis=wnu"),
    "southern Albers": Site("EPSG:3577", (118.0, -26.0)),
    "polar": Site("EPSG:3413", (10.0, 62.0)),
    "across the date line": Site("EPSG:3832", (179.9996, -17.0)),
    "a long strip": Site("EPSG:3857", width=3000, height=30),
    "a tall strip": Site("EPSG:5070", width=20, height=700),
}
every_site = pytest.mark.parametrize("site", SITES.values(), ids=SITES)
both_edges = pytest.mark.parametrize("edges", EDGES)


@every_site
@both_edges
def test_every_plant_is_inside_and_distances_are_true(site, edges):
    points = site.plants()
    run = site.run(points, edges)
    plants = run.plants()
    there_and_back = converted(converted(points, site.crs, 4326), 4326, site.crs)  # by PROJ alone
    assert_allclose(on_map(plants), there_and_back, atol=1e-5, rtol=0)
    assert run.plot.torus == (edges == "torus")
    degrees = converted(points, site.crs, 4326)
    on_earth = EARTH.inv(*degrees[:-1].T, *degrees[1:].T)[2]
    tolerance = 1.1e-3 if "map_x" in plants else 5e-3
    assert_allclose(np.hypot(*np.diff(plants[["x", "y"]], axis=0).T), on_earth, rtol=tolerance)
    outline = shapely.box(*site.window).segmentize(10).exterior.coords
    level = CRS(proj="aeqd", lon_0=site.place[0], lat_0=site.place[1], datum="WGS84")
    ground = shapely.Polygon(converted(outline, site.crs, level))
    ground = ground.oriented_envelope if edges == "torus" else ground
    assert run.plot.area == pytest.approx(ground.area, rel=2 * tolerance)
    assert plants.thiessen_area.sum() == pytest.approx(run.plot.area)


@every_site
@both_edges
def test_clipping_leaves_out_only_those_outside(site, edges):
    beyond = 0.002 / np.array([site.width, site.height])
    outside = site.at(
        [[0.5, -beyond[1]], [0.5, 1 + beyond[1]], [-beyond[0], 0.1], [1 + beyond[0], 0.9]]
    )
    points = np.vstack([site.plants(300), outside])
    assert site.run(points, edges, clip=True).plants().id.tolist() == list(range(1, 301))
    with pytest.raises(abm.ShrublandError, match="4 of 304 plants"):
        site.run(points, edges)


@every_site
def test_the_plot_is_the_window_of_pattern(site):
    points = site.plants(300)
    run = site.run(points)
    of_map = abm.pattern(table(points), window=site.window, crs=site.crs, simulations=0).summary
    for window in (None, site.window):
        of_run = abm.pattern(run, window=window, simulations=0).summary
        for key in ("n", "plot_area", "mean_nearest_distance", "clark_evans"):
            assert of_run[key] == pytest.approx(of_map[key], rel=1e-4)


@given(
    crs=st.sampled_from(["EPSG:5070", "EPSG:3857", "EPSG:2229", "EPSG:6933", "ESRI:54009"]),
    place=st.tuples(st.floats(-124, -110), st.floats(25, 60)),
    sides=st.tuples(st.floats(0.5, 20_000), st.floats(0.5, 20_000)),
    edges=st.sampled_from(EDGES),
)
def test_any_rectangle_holds_its_edges(crs, place, sides, edges):
    site = Site(crs, place, *sides)
    settings = {key.removeprefix("plot."): value for key, value in site.keys(edges).items()}
    plot, _ = read_ground(PlotSettings(**settings, crs=crs), {})
    x, y = (converted(site.plants(200), crs, plot.crs) - plot.origin).T
    assert plot.contains(x, y).all()


@pytest.mark.parametrize("site", [ALBERS, FEET, MERCATOR, SITES["west and south"]])
@both_edges
def test_the_suggested_rectangle_is_snug(shrubland, write_gis, site, edges):
    path = write_gis("a.gpkg", shapely.points(site.plants()), site.crs)
    command = "run", "rabbitbrush", "--map", path, "--years=0", f"--set=plot.edges={edges}"
    advice = shlex.split(re.search(r"holds them: (--set .*)", shrubland(*command).err)[1])
    assert shrubland(*command, *advice, "--out=out", "--no-figures").status == 0
    run = abm.open_run("out")
    assert len(run.plants()) == 2000
    assert max(run.scenario.plot.width, run.scenario.plot.height) <= 102


def test_the_size_on_the_ground_is_said(said):
    MERCATOR.run(MERCATOR.plants(200))
    assert re.search(r"100 by 100 m along .*3857.* 81\.9 by 81\.5 m on the ground", said())


def test_a_torus_warns_if_it_must_add_much_ground(notices):
    for site, level in (ALBERS, "note"), (SITES["northing first"], "warning"):
        notices.clear()
        site.run(site.plants(200), "torus")
        assert [notice.level for notice in notices if "more ground" in notice.text] == [level]


def test_a_corner_in_degrees_gives_a_rectangle_in_utm():
    corner = converted([MOJAVE] * 2, 4326, 32611)[0]
    degrees = converted(corner + np.array([[1, 1], [99, 49]]), 32611, 4326)
    stand = pd.DataFrame(degrees, columns=["longitude", "latitude"])
    keys = {"plot.origin": MOJAVE, "plot.width": 100, "plot.height": 50, "plot.edges": "torus"}
    plot = abm.run("rabbitbrush", map=stand, set=keys, years=0).plot
    assert (plot.width, plot.height, plot.polygon, plot.crs) == (100, 50, None, "EPSG:32611")
    assert_allclose(plot.origin, corner)


@pytest.mark.parametrize("site", [ALBERS, FEET, MERCATOR])
@both_edges
def test_exports_are_at_the_users_coordinates(tmp_path, site, edges):
    points = site.plants(300)
    run = site.run(points, edges, out=tmp_path / "out")
    for suffix in ("csv", "gpkg", "geojson"):
        abm.export(tmp_path / "out", tmp_path / f"a.{suffix}")
    close = {"atol": 1e-5, "rtol": 0}
    assert_allclose(on_map(pd.read_csv(tmp_path / "a.csv")), points, **close)
    package, drawn = tmp_path / "a.gpkg", shapely.box(*site.window)
    assert CRS(pyogrio.read_info(package, layer="plot")["crs"]) == CRS(site.crs)
    assert_allclose(shapely.get_coordinates(layer(package, "points")), points, **close)
    features = json.loads((tmp_path / "a.geojson").read_text())["features"]
    degrees = [feature["geometry"]["coordinates"] for feature in features]
    assert_allclose(converted(degrees, 4326, site.crs), points, **close)
    # A torus cannot be skewed, as a square in Albers is on the ground.
    slack = 0.8 if (site, edges) == (ALBERS, "torus") else 0.005
    assert layer(package, "plot")[0].hausdorff_distance(drawn) < slack
    assert shapely.area(layer(package, "cells")).sum() == pytest.approx(drawn.area, rel=slack / 50)
    again = abm.run("rabbitbrush", map=package, boundary=package, years=0)
    assert again.plot.area == pytest.approx(run.plot.area, rel=1e-3)
    assert len(again.plants()) == 300


@both_edges
def test_seed_patches_fill_the_rectangle(tmp_path, edges):
    site = Site("EPSG:5070", width=12, height=8)
    run = abm.run("desert-community", crs=site.crs, set=site.keys(edges), years=1)
    seeds = layer(abm.export(run, tmp_path / "a.gpkg"), "seeds")
    assert_allclose(shapely.total_bounds(seeds), site.window, atol=0.6, rtol=0)
    assert shapely.box(*site.window).buffer(1e-4).covers(seeds).all()


@pytest.mark.parametrize("site", [ALBERS, FEET, MERCATOR, SITES["a mirror image"]])
@pytest.mark.parametrize("drawn_in", ["corners", "UTM corners", "a table", "a GIS file"])
@both_edges
def test_an_event_lies_where_it_was_drawn(write_gis, tmp_path, site, drawn_in, edges):
    corners = site.at([[-0.1, -0.1], [0.6, -0.1], [0.3, 1.1], [-0.1, 1.1]])
    table(corners)[["x", "y"]].to_csv(tmp_path / "burn.csv", index=False)
    in_degrees = shapely.Polygon(converted(corners, site.crs, 4326))
    outline = {
        "corners": {"polygon": corners.tolist()},
        "UTM corners": {"polygon": converted(corners, site.crs, 32611).tolist()},
        "a table": {"boundary": tmp_path / "burn.csv"},
        "a GIS file": {"boundary": write_gis("burn.gpkg", [in_degrees], "EPSG:4326")},
    }[drawn_in]
    points, burn = site.plants(400), {"kind": "fire", "year": 1, "kills": 1} | outline
    burnt = shapely.intersects_xy(shapely.Polygon(corners), *points.T)
    with_fire, without = (
        set(site.run(points, edges, more, years=1).plants().query("age > 1").id)
        for more in ({"events.burn": burn}, {})
    )
    assert with_fire == without - set(np.flatnonzero(burnt) + 1)


@both_edges
def test_an_event_drawn_on_the_plots_edges_reaches_the_plants_on_them(edges):
    corners = list(shapely.box(*ALBERS.window).exterior.coords)
    burn = {"kind": "fire", "year": 1, "kills": 1, "polygon": corners}
    run = ALBERS.run(ALBERS.plants(200), edges, {"events.burn": burn}, years=1)
    assert run.plants().query("id <= 200").empty


def test_corners_may_be_degrees_but_metres_are_not_taken_for_them():
    stand = pd.DataFrame({"longitude": [3.0001, 3.0008], "latitude": 14.0001, "radius_m": 0.3})

    def survivors(corners):
        burn = {"kind": "fire", "year": 1, "kills": 1, "polygon": corners}
        keys = {"plot.origin": [3, 14], "plot.width": 100, "events.burn": burn}
        return abm.run("rabbitbrush", map=stand, set=keys, years=1).plants().query("id < 3").id

    assert survivors(list(shapely.box(3, 14, 3.0005, 14.0005).exterior.coords)).tolist() == [2]
    with pytest.raises(abm.ShrublandError, match=r"spans \(3, 14\) to .* in EPSG:4326"):
        survivors([[0, 0], [20, 0], [20, 20], [0, 20]])


@pytest.mark.parametrize("stock_crs", [None, "EPSG:2229", "EPSG:4326", "EPSG:32611"])
@both_edges
def test_a_planting_lies_where_it_was_mapped(write_gis, stock_crs, edges):
    start = write_gis("start.gpkg", shapely.points(FEET.at([[0.5, 0.5]])), FEET.crs)
    stock = FEET.at([[0.001, 0.999], [0.999, 0.001], [0.2, 0.3]])
    shapes = shapely.points(converted(stock, FEET.crs, stock_crs or FEET.crs))
    planting = {"kind": "planting", "species": "rabbitbrush", "year": 1, "age": 900}
    planting["map"] = write_gis("stock.gpkg", shapes, stock_crs)
    run = FEET.run(start, edges, {"events.stock": planting}, crs=None, years=1)
    assert_allclose(on_map(run.lives().query("birth_year < -800")), stock, atol=1e-4, rtol=0)


def test_a_projected_planting_on_a_local_plot_asks_for_the_system(write_gis):
    stock = write_gis("stock.gpkg", shapely.points(FEET.at([[0.2, 0.3]])), FEET.crs)
    planting = {"kind": "planting", "species": "rabbitbrush", "year": 1, "age": 900, "map": stock}
    keys = FEET.keys() | {"events.stock": planting}
    with pytest.raises(abm.ShrublandError, match="crs=CODE"):
        abm.run("rabbitbrush", set=keys, years=1)
    run = abm.run("rabbitbrush", set=keys, years=1, crs=FEET.crs)
    assert_allclose(on_map(run.lives().query("birth_year < -800")), FEET.at([[0.2, 0.3]]))


def test_a_starting_strip_runs_along_the_plots_side():
    site = Site("EPSG:5070", width=200, height=10)
    keys = site.keys() | {"species.rabbitbrush.start.depth": 20}
    run = abm.run("rabbitbrush", crs=site.crs, set=keys, years=0)
    along = on_map(run.plants())[:, 0] - site.origin[0]
    assert along.min() < 1 and 19 < along.max() < 20.5
    assert run.plot.height == pytest.approx(10, rel=0.01) and not run.plot.torus


@both_edges
def test_a_run_resumes_and_repeats_from_its_folder(tmp_path, edges):
    site, folder = Site("EPSG:5070", width=30, height=20), tmp_path / "out"
    wash = {"zones.wash": {"polygon": site.at([[0, 0], [1, 0], [0, 1]]).tolist(), "run_on": 2}}
    whole = site.run(site.plants(200), edges, wash, years=4)
    site.run(site.plants(200), edges, wash, years=2, out=folder)
    for run in (abm.resume(folder, years=4, figures=False), abm.run(folder / "scenario.toml")):
        pd.testing.assert_frame_equal(run.plants(), whole.plants())


@both_edges
@pytest.mark.parametrize("from_map", [True, False])
def test_a_map_is_compared_with_a_scenario_on_its_ground(tmp_path, edges, from_map):
    site = Site("EPSG:5070", width=30, height=20)
    wash = {"zones.wash": {"polygon": site.at([[0, 0], [1, 0], [0, 1]]).tolist(), "run_on": 2}}
    stand = table(site.plants(300)[200:]) if from_map else None
    run = site.run(stand, edges, wash, out=tmp_path / "out")
    against = {"against": tmp_path / "out/scenario.toml", "simulations": 3}
    of_map = table(on_map(run.plants()))
    for result in (
        abm.pattern(run, **against),
        abm.pattern(of_map, window=site.window, crs=site.crs, clip=True, **against),
    ):
        counts = result.statistics.set_index("statistic").loc["n"]
        assert counts["mean"] == pytest.approx(counts.observed, rel=0 if from_map else 0.15)


def test_a_comparison_keeps_the_scenarios_shared_ground():
    keys = {"years": 15, "plot.shared_ground": False}
    scenario = abm.load_scenario("desert-community", keys)
    grid, options = [(x + 0.5, y + 0.5) for x in range(9) for y in range(9)], {"simulations": 2}
    apart, shared = (
        abm.pattern(grid, window=(0, 0, 9, 9), against=scenario, set=change, **options).curves
        for change in ({}, {"plot.shared_ground": True})
    )
    assert not apart.equals(shared)


@both_edges
def test_the_browser_fits_the_plot_to_an_upload_and_replays_a_run(write_gis, tmp_path, edges):
    site = Site("EPSG:5070", width=30, height=20)
    points = site.plants(200)
    session = Session(abm.load_scenario("rabbitbrush", {"plot.edges": edges}))
    session.upload(
        "map", {"a.gpkg": write_gis("a.gpkg", shapely.points(points), site.crs).read_bytes()}
    )
    assert len(session.scene.plants) == 200 and session.scene.plot.area < 33 * 23
    site.run(points, edges, years=2, out=tmp_path / "out")
    replay = Session(tmp_path / "out")
    replay.show_year(0)
    shown = pd.read_csv(io.BytesIO(download(replay, "CSV", {})[1]))
    assert_allclose(on_map(shown), points, atol=1e-5, rtol=0)


@both_edges
def test_an_experiment_runs_on_the_whole_rectangle(write_gis, edges):
    path = write_gis("a.gpkg", shapely.points(ALBERS.plants(300)), ALBERS.crs)
    keys = ALBERS.keys(edges) | {"species.rabbitbrush.start.map": str(path), "years": 1}
    study = {
        "scenario": "rabbitbrush",
        "replicates": 1,
        "set": keys,
        "sweep": {"plot.width": [100, 150]},
    }
    result = abm.experiment(study, workers=1)
    assert result.years.query("year == 0").plants.tolist() == [300, 300]


@pytest.mark.parametrize("site", [ALBERS, FEET, MERCATOR])
@pytest.mark.parametrize("first_edges", EDGES)
@both_edges
def test_a_runs_own_map_starts_another_on_the_same_plot(tmp_path, site, first_edges, edges):
    points = site.plants(200)
    site.run(points, first_edges, out=tmp_path / "out")
    again = site.run(tmp_path / "out/map.csv", edges)
    assert_allclose(on_map(again.plants()), points, atol=1e-5, rtol=0)


@pytest.mark.parametrize("crs", [ALBERS.crs, "EPSG:32611"])
def test_the_rectangle_suggested_for_a_runs_own_map_is_at_its_place(shrubland, crs):
    points = ALBERS.plants(200)
    ALBERS.run(points, out="first")
    command = "run", "rabbitbrush", "--map=first/map.csv", "--years=0", "--crs", crs
    advice = shlex.split(re.search(r"holds them: (--set .*)", shrubland(*command).err)[1])
    shrubland(*command, *advice, "--out=out", "--no-figures")
    found = on_map(abm.open_run("out").plants())
    assert_allclose(found, converted(points, ALBERS.crs, crs), atol=1e-5, rtol=0)
