"""The map's frames and picks, against brute force."""

import gc
import json
import weakref
from dataclasses import replace

import numpy as np
import pytest
import shapely

import abm
from abm.browser.map import frames
from abm.browser.map.panel import MapPanel
from abm.browser.map.scales import Scales
from abm.browser.map.window import Window
from abm.browser.session import Session
from abm.space.cells.outlines import cell_outlines
from abm.space.plot import Plot


def stepped(scenario, years, overrides=None):
    session = Session(abm.load_scenario(scenario, overrides or {}))
    for _ in range(years):
        session.step(1, 60)
    return session


@pytest.fixture(scope="module")
def community():
    return stepped("desert-community", 10).scene


def view_of(west, south, east, north):
    pixel = (east - west) / 600
    return {"west": west, "south": south, "east": east, "north": north, "pixel": pixel}


def frame_of(scene, bounds=None, picked=None, panel=None, **choices):
    """Returns the answer, and its frame with arrays in place of references."""
    view = view_of(*bounds or (0, 0, scene.plot.width, scene.plot.height))
    request = {"kind": "frames", "views": [view], **choices}
    answer, buffers = (panel or MapPanel()).answer([scene], picked, request)

    def unpacked(part):
        return np.frombuffer(buffers[part["buffer"]], part["array"]) if "array" in part else part

    answer = json.loads(json.dumps(answer, allow_nan=False), object_hook=unpacked)
    return answer, answer["frames"][0]


def found_at(scene, x, y, pixel=0.06, **choices):
    request = {"kind": "at", "scene": 0, "point": [x, y], "pixel": pixel, **choices}
    return MapPanel().answer([scene], None, request)[0]


def test_a_frame_has_every_canopy_in_view_and_few_others(community):
    shrubs, box = community.shrubs, shapely.box(0, 30, 10, 40)  # the corner of a torus
    _, frame = frame_of(community, box.bounds)
    discs = frame["canopies"]["discs"].reshape(-1, 3)
    for across, up in [(0, 0), (-40, 0), (0, 40)]:
        x, y = shrubs.x + across, shrubs.y + up
        touching = shapely.distance(box, shapely.points(x, y)) < shrubs.radius
        assert touching.any()
        for disc in np.column_stack([x, y, shrubs.radius])[touching]:
            assert np.abs(discs - disc).max(axis=1).min() < 1e-5
    assert len(discs) < len(shrubs.id) / 6
    assert (np.diff(discs[:, 2]) <= 0).all()


@pytest.mark.parametrize("seed", range(12))
def test_cells_in_a_window_are_those_of_the_whole_plot(seed):
    """Half the plot is bare, and one plant is huge, so that far plants bear on the window."""
    random, plot = np.random.default_rng(seed), Plot(60, 40, torus=seed % 2 == 1)
    x, y = random.random((2, 500)) * [[30], [40]]
    weight = np.append(random.random(499) ** 2, 100) * (seed % 3 > 0)
    corner = random.random(2) * (60, 40) - 3
    window = Window.of(plot, view_of(*corner, *corner + random.uniform(4, 20)))
    cells = window.cells(x, y, weight)
    found = np.full(500, shapely.Polygon())
    pieces = np.split(cells.corners, np.cumsum(cells.sides)[:-1])
    for row, corners in zip(cells.plants.rows, pieces, strict=True):
        found[row] = found[row].union(shapely.MultiPoint(corners).convex_hull)
    true = shapely.intersection(cell_outlines(plot, x, y, weight), shapely.box(*window.bounds))
    assert shapely.area(found) == pytest.approx(shapely.area(true), abs=1e-6)
    assert shapely.area(shapely.intersection(shapely.buffer(found, 1e-7), true)) == pytest.approx(
        shapely.area(true), abs=1e-6
    )


def test_root_discs_cut_by_cells_have_the_effective_areas():
    scene = stepped("rabbitbrush", 5).scene
    cells = frame_of(scene, layers=["effective_areas"])[1]["cells"]
    pieces = np.split(cells["corners"].reshape(-1, 2), np.cumsum(cells["sides"])[:-1])
    areas = [
        shapely.MultiPoint(corners).convex_hull.intersection(shapely.Point(x, y).buffer(reach)).area
        for corners, (x, y, reach) in zip(pieces, cells["cutRoots"].reshape(-1, 3), strict=True)
    ]
    assert sum(areas) == pytest.approx(scene.plants["effective_area"].sum(), rel=0.002)


def test_the_density_image_holds_the_canopies_where_they_are(monkeypatch):
    scene = stepped("creosote", 0).scene  # whose shrubs begin in the west
    small = scene.shrubs._replace(radius=np.full(len(scene.shrubs.id), 0.05))
    monkeypatch.setattr(frames, "MOST_CANOPIES", 10)
    image = frame_of(replace(scene, shrubs=small))[1]["density"]
    cover = (image["rgba"].reshape(-1, image["columns"], 4)[..., 3] / 255) ** 2
    assert cover.mean() * 60 * 50 == pytest.approx(len(small.id) * np.pi * 0.05**2, rel=0.03)
    row, column = np.indices(cover.shape) + 0.5
    x, y = column / cover.shape[1] * 60, row / cover.shape[0] * 50
    middle = np.average(x, weights=cover), np.average(y, weights=cover)
    assert middle == pytest.approx((small.x.mean(), small.y.mean()), abs=0.1)


def test_a_click_on_any_stem_picks_that_shrub(community):
    shrubs = community.shrubs
    for plant, x, y in zip(shrubs.id, shrubs.x, shrubs.y, strict=True):
        assert found_at(community, x, y)["shrub"]["id"] == str(plant)


def test_a_click_under_several_canopies_picks_the_smallest(community):
    shrubs, tried = community.shrubs, 0
    for x, y in np.random.default_rng(1).random((1500, 2)) * 40:
        offsets = np.abs([shrubs.x - x, shrubs.y - y])
        over = np.flatnonzero(np.hypot(*np.minimum(offsets, 40 - offsets)) < shrubs.radius)
        if len(over) > 1:
            smallest, tried = shrubs.id[over[shrubs.radius[over].argmin()]], tried + 1
            assert found_at(community, x, y, 1e-4)["shrub"]["id"] == str(smallest)
    assert tried > 10


def test_a_click_beside_a_torus_picks_nothing(community):
    x, y = community.shrubs.x, community.shrubs.y
    row = np.abs(x - 20).argmin()
    assert found_at(community, x[row] + 40, y[row])["shrub"] is None


def test_the_ground_under_the_pointer_is_that_of_the_model(community):
    seeds = community.seeds.query("x == 7.5 and y == 31.5")["count"].sum()
    assert found_at(community, 7.2, 31.9, ground="seeds")["ground"] == seeds > 0
    annuals = community.annuals["annual"][31 * 40 + 7]
    assert found_at(community, 7.2, 31.9)["ground"] == annuals > 0


@pytest.mark.parametrize("bounds", [(10.3, 50.2, 20, 70), (-500, -500, 700, 700)])
def test_a_fields_image_lies_where_the_field_does(bounds):
    scene = stepped("banded-slope", 0).scene
    answer, frame = frame_of(scene, bounds, ground="field:elevation")
    image, (bar,) = frame["ground"], answer["bars"]
    colours = np.array([list(bytes.fromhex(colour[1:])) for colour in bar["colours"]])
    rgb = image["rgba"].reshape(-1, image["columns"], 4)[:, 0, :3]
    heights = scene.field_values("elevation")[:, 0]
    edges = np.linspace(image["bounds"][1], image["bounds"][3], len(rgb) + 1)
    true = np.interp((edges[1:] + edges[:-1]) / 2, np.arange(200) + 0.5, heights)
    shades = np.rint((true - heights.min()) / np.ptp(heights) * (len(colours) - 1)).astype(int)
    assert np.abs(rgb - colours[shades]).max() <= 3
    assert edges[0] <= max(bounds[1], 0) and edges[-1] >= min(bounds[3], 200)


@pytest.mark.parametrize("scenario", ["rabbitbrush", "restoration"])  # which plants older shrubs
def test_recruits_and_deaths_are_the_shrubs_that_came_and_went(scenario):
    session, before, marked = stepped(scenario, 0), None, 0
    for _ in range(6):
        scene = session.scene
        now, before = scene.shrubs, before or scene.shrubs
        frame = frame_of(scene, layers=["recruits", "deaths"])[1]
        for layer, these, others in (("recruits", now, before), ("deaths", before, now)):
            true = these.x[~np.isin(these.id, others.id)]
            assert np.sort(frame[layer][::3]) == pytest.approx(np.sort(true), abs=1e-5)
            marked += len(true)
        before = now
        session.step(1, 60)
    assert marked


@pytest.mark.parametrize(
    ("scenario", "choices"),
    [
        ("desert-annual", {}),
        ("desert-community", {"ground": "seeds", "colouring": "effective_area"}),
        ("splash-mounds", {"colouring": "age"}),
    ],
)
def test_colour_bars_hold_still(scenario, choices):
    session, panel, bars = stepped(scenario, 0), MapPanel(), []
    for _ in range(8):
        panel.options([session.scene])
        bars.append(frame_of(session.scene, panel=panel, **choices)[0]["bars"])
        session.step(1, 60)
    assert bars[0] and all(bar == bars[0] for bar in bars)


def test_a_users_scale_widens_rarely_and_never_shrinks():
    scales, values = Scales(), [*range(500), -3, np.nan, np.inf, 1]
    spans = [scales.spanning("leaves", [np.array([value], float)]) for value in values][1:]
    assert len(set(spans)) <= 7
    assert [one.high for one in spans] == sorted(one.high for one in spans)
    assert spans[-1].low <= -3 and spans[-1].high >= 499


def test_only_what_a_scenario_has_is_offered(community):
    def offer(scene, kind):
        return [name for name, _ in MapPanel().options([scene])[kind]]

    annual, shrub = stepped("desert-annual", 0).scene, stepped("rabbitbrush", 0).scene
    assert offer(annual, "colourings") == offer(annual, "layers") == []
    assert offer(shrub, "grounds") == ["none"]
    assert offer(community, "grounds") == ["none", "annuals", "seeds"]
    assert "species" in offer(community, "colourings")
    assert "species" not in offer(shrub, "colourings")


def test_a_replay_says_that_it_cannot_place_its_annuals(tmp_path):
    abm.run("desert-annual", years=1, out=tmp_path / "run")
    answer, frame = frame_of(Session(tmp_path / "run").scene)
    assert "annuals" in frame["note"]
    assert answer["bars"][0]["label"] == "Seeds (per m²)"


def test_the_panel_lets_go_of_a_scene_that_is_no_longer_shown(community):
    panel, scene = MapPanel(), replace(community)
    panel.options([scene])
    frame_of(scene, panel=panel)
    panel.options([community])
    scene = weakref.ref(scene)
    gc.collect()
    assert scene() is None


def test_the_download_has_the_choices_on_screen(community):
    display = {"colouring": "age", "ground": "annuals", "layers": ["deaths"]}
    ax = MapPanel().figure(community, int(community.shrubs.id[0]), display, "Title")
    drawn = {artist.get_gid(): artist for artist in ax.get_children()}
    assert {"field", "Deaths", "canopies"} <= set(drawn) and "cells" not in drawn
    assert drawn["field"].get_array().sum() == community.counts["annuals"]
