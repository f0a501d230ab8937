import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import abm
from tests import stands

CORNER = [[0, 0], [8, 0], [8, 8], [0, 8]]
STILL = {"mortality__adult_rate": 0, "mortality__juvenile_rate": 0, "recruitment__rate": 0}


def in_corner(table):
    return (table.x <= 8) & (table.y <= 8)


def test_a_drought_and_a_trend_scale_the_same_rain():
    events = {
        "dry": {"kind": "drought", "year": 2, "duration": 2, "rain": 0.25},
        "drying": {"kind": "trend", "year": 5, "change": -0.1, "duration": 3},
    }
    ratio = stands.run(years=9, events=events).years.summer_mm / stands.run(years=9).years.summer_mm
    assert ratio[1:].tolist() == pytest.approx([1, 0.25, 0.25, 1, 0.9, 0.8, 0.7, 0.7, 0.7])


def test_an_event_comes_at_its_probability_from_its_year():
    event = {"kind": "drought", "year": 101, "probability": 0.2, "rain": 0}
    dry = stands.run(years=700, start__density=0, events={"dry": event}).years.winter_mm == 0
    assert not dry[:101].any()
    assert stats.binomtest(int(dry.sum()), 600, 0.2).pvalue > 0.001


@pytest.mark.parametrize(
    "event", [{"kind": "fire"}, {"kind": "clearing"}, {"kind": "drought", "rain": 0}]
)
def test_an_event_touches_only_its_polygon_and_year(event):
    usual = stands.run(years=5, recruitment__rate=0).lives()
    struck = stands.run(
        years=5, recruitment__rate=0, events={"it": event | {"year": 3, "polygon": CORNER}}
    ).lives()
    changed = struck[struck.death_year.fillna(0) != usual.death_year.fillna(0)]
    assert len(changed) > 5
    assert in_corner(changed).all()
    assert (changed.death_year == 3).all()


def test_clearing_by_size():
    event = {
        "kind": "clearing",
        "year": 1,
        "species": ["rabbitbrush"],
        "min_radius": 0.2,
        "max_radius": 0.3,
    }
    run = stands.run(years=1, events={"thin": event}, **STILL)
    start = run.plants(0)
    assert run.plants().id.tolist() == start.id[~start.radius.between(0.2, 0.3)].tolist()


def test_fire_burns_seeds_and_sowing_adds_them_on_the_books():
    idle = {"seed_bank__germinable": [0] * 5, "seed_bank__loss": [0] * 5}
    events = {
        "sow": {"kind": "sowing", "year": 1, "species": "annual", "density": 500},
        "burn": {"kind": "fire", "year": 2, "kills_seeds": 1, "polygon": CORNER},
    }
    run = stands.run("desert-annual", years=2, start__crop=0, events=events, **idle)
    sown = run.seeds(1)
    assert run.years.arrived[1] == sown["count"].sum() == pytest.approx(200_000, rel=0.01)
    assert run.years.lost[2] == sown["count"][in_corner(sown)].sum()
    assert run.seeds(2)["count"].tolist() == sown["count"][~in_corner(sown)].tolist()


def test_planting_on_a_grid_and_from_a_map(tmp_path):
    (tmp_path / "stock.csv").write_text("x_m,y_m,radius_m\n115,15,0.3\n118,12,\n")
    plant = {"kind": "planting", "species": "rabbitbrush"}
    events = {
        "rows": plant | {"year": 1, "spacing": 4, "polygon": [[x + 100, y] for x, y in CORNER]},
        "mapped": plant | {"year": 3, "map": tmp_path / "stock.csv"},
    }
    common = {
        "start__density": 0,
        "plot__origin": [100, 0],
        "events": events,
        "growth__plasticity": 0,
    } | STILL
    stands.run(years=2, out=tmp_path / "out", **common)
    (tmp_path / "stock.csv").unlink()
    run = abm.resume(tmp_path / "out", years=3, figures=False)
    plants = run.plants()
    assert run.years.recruits.tolist() == [0, 4, 0, 2]
    assert plants[["x", "y"]].to_numpy().tolist() == [
        [102, 2],
        [106, 2],
        [102, 6],
        [106, 6],
        [115, 15],
        [118, 12],
    ]
    assert plants.radius[4] - plants.radius[5] == pytest.approx(0.15)


def test_sown_shrubs_come_up_by_the_soils_wetness():
    event = {
        "kind": "sowing",
        "year": 1,
        "species": "rabbitbrush",
        "density": 5000,
        "polygon": CORNER,
    }
    run = stands.run(
        years=1, start__density=0, events={"sow": event}, climate__summer_sd_mm=0, **STILL
    )
    expected = 5000 * 64 * 0.002 * (1 - 0.06 / 0.3725)
    assert in_corner(run.plants()).all()
    assert len(run.plants()) == pytest.approx(expected, abs=4 * expected**0.5)


def test_an_events_outline_can_come_from_a_file(tmp_path):
    from pyproj import Transformer

    corners = np.array([*CORNER, CORNER[0]]) + np.array([470_000, 3_800_000])
    ring = np.column_stack(Transformer.from_crs(32613, 4326, always_xy=True).transform(*corners.T))
    (tmp_path / "burn.geojson").write_text(
        json.dumps({"type": "Polygon", "coordinates": [ring.tolist()]})
    )
    place = {"years": 1, "plot__origin": [470_000, 3_800_000], "plot__crs": "EPSG:32613"}
    by_file, by_corners = (
        stands.run(events={"cut": {"kind": "clearing", "year": 1} | area}, **place).plants()
        for area in ({"boundary": tmp_path / "burn.geojson"}, {"polygon": corners.tolist()})
    )
    pd.testing.assert_frame_equal(by_file, by_corners)


def test_false_takes_an_inherited_event_out():
    burnt = stands.scenario(events={"fire": {"kind": "fire", "year": 1}})
    assert abm.load_scenario(burnt, {"events.fire": False}) == stands.scenario()


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ({"year": 1}, r"events\.it\.kind is missing"),
        ({"kind": "fire"}, "a year, a probability"),
        ({"kind": "sowing", "year": 1, "species": "oak"}, "cannot be oak. Choose from rabbitbrush"),
        (
            {"kind": "fire", "year": 1, "polygon": [[0, 0], [5, 5], [5, 0], [0, 5]]},
            "crosses itself",
        ),
        (
            {"kind": "fire", "year": 1, "polygon": [[50, 0], [60, 0], [60, 5]]},
            r"events\.it lies outside the plot",
        ),
    ],
)
def test_a_faulty_event_is_named(event, message):
    with pytest.raises(abm.ShrublandError, match=message):
        stands.model(events={"it": event})
