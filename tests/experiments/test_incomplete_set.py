"""Studies whose `[set]` is valid only together with the values that they vary."""

from pathlib import Path

import pandas as pd
import pytest

import abm
from abm.core.parameters import fields_within
from abm.experiments import ranges
from abm.scenario.loading import ScenarioDraft
from abm.scenario.sources import bundled
from abm.scenario.writing import dotted

SMALL = {"years": 4, "plot.width": 10, "plot.height": 10}
GROWTH, DENSITY = "species.rabbitbrush.growth", "species.rabbitbrush.start.density"
SEEDLING, LARGEST = f"{GROWTH}.seedling_radius", f"{GROWTH}.max_radius"
BIG_SEEDLINGS = {SEEDLING: 0.55, DENSITY: 0.1}  # too big for the usual largest radius, 0.6
FIRE = {"events.burn": {"kind": "fire"}}  # it lacks a year


def study(changes, out=None, dry_run=False, **keys):
    keys = {"scenario": "rabbitbrush", "set": SMALL | changes} | keys
    return abm.experiment(keys, workers=1, out=out, dry_run=dry_run, figures=False)


def final_cover(changes, seed=1):
    return abm.run("rabbitbrush", seed=seed, set=SMALL | changes).years.cover.iloc[-1]


@pytest.mark.parametrize(
    ("changes", "key", "values"),
    [
        (BIG_SEEDLINGS, LARGEST, [0.8, 1.0]),
        (FIRE, "events.burn.year", [1, 4]),
        ({"soil.wilting_point": 0.5}, "soil.field_capacity", [0.6, 0.7]),
        ({"plot.width": -1}, "plot.width", [4, 5]),
        ({"climate.kind": "record", "climate.order": "resample"}, "climate.file", ["a.csv"]),
    ],
)
def test_each_run_has_set_and_its_swept_value(changes, key, values, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.csv").write_text("year,summer_mm,winter_mm\n1,90,100\n2,140,80\n3,120,150\n")
    assert study(changes, sweep={key: values}, dry_run=True).summary["runs"] == len(values)
    runs = study(changes, sweep={key: values}).runs
    assert runs.final_cover.tolist() == [final_cover(changes | {key: value}) for value in values]


def test_no_treatment_takes_values_from_another():
    treatments = {
        "dry": {"events.burn.year": 2, "climate.summer_mm": 20},
        "chance": {"events.burn.probability": 0.5},
    }
    runs = study(FIRE, treatments=treatments).runs
    assert runs.final_cover.tolist() == [final_cover(FIRE | one) for one in treatments.values()]


def test_roots_keep_the_depth_of_the_unswept_climate():
    sweep = {"climate.summer_mm": [20, 200], "events.burn.year": [1]}
    whole = study({"events.burn": {"kind": "fire", "year": 1}}, model="rates", sweep=sweep)
    pd.testing.assert_frame_equal(study(FIRE, model="rates", sweep=sweep).runs, whole.runs)


def test_the_treatments_may_bring_the_species_that_the_model_needs():
    treatments = {"a": {"species.herb": {"extends": "desert-annual"}}}
    assert study({}, model="seedbank", treatments=treatments).runs.species.tolist() == ["herb"]


def test_it_goes_on_in_its_folder_unless_set_has_changed(tmp_path):
    treatments = {"a": {"events.burn": {"year": 2, "kills": 1}}, "b": {"events.burn.year": 3}}
    first = study(FIRE, tmp_path, treatments=treatments)
    again = study(FIRE, tmp_path, treatments=treatments)
    assert again.summary["reused"] == 2 and again.runs.equals(first.runs)
    with pytest.raises(abm.ShrublandError, match="kills changed"):
        study(FIRE | {"events.burn.kills": 0.1}, tmp_path, treatments=treatments)


@pytest.mark.parametrize(
    ("changes", "keys"),
    [
        (BIG_SEEDLINGS, {LARGEST: [0.8, 1.0]}),
        (FIRE, {"events.burn.probability": [0.1, 0.9]}),
        ({DENSITY: 0.1}, {SEEDLING: [0.55, 0.6], LARGEST: [0.8, 1.0]}),
        ({DENSITY: 99}, {DENSITY: [0.1, 0.2]}),  # valid, but the plants do not fit
    ],
)
@pytest.mark.parametrize("kind", ["hypercube", "sensitivity", "calibration"])
def test_ranges_may_complete_it(kind, changes, keys, tmp_path):
    table = {"parameters": keys, "samples": 4}
    if kind == "calibration":
        pytest.importorskip("pyabc")
        plants = abm.run("rabbitbrush", set=SMALL).plants()[["x", "y", "radius"]]
        table = {"parameters": keys, "map": plants, "population": 10, "runs": 40}
    result = study(changes, **{kind: table})
    assert not result.runs.error.astype("string").str.len().any()
    if kind == "calibration":
        assert abm.run(result.scenario).summary["years"] == 4
    else:
        last = result.runs.iloc[-1]
        assert last.final_cover == final_cover(changes | dict(last[list(keys)]), last.seed)


def test_a_hypercube_may_vary_what_the_treatments_add():
    treatments = {str(year): {"events.burn": {"kind": "fire", "year": year}} for year in (1, 2)}
    cube = {"samples": 2, "parameters": ["events.burn.kills"]}
    assert study({}, treatments=treatments, hypercube=cube).runs.final_cover.notna().sum() == 4


def test_a_value_that_suits_only_the_far_end_of_a_large_grid_is_accepted():
    sweep = {LARGEST: [0.6, 1.0], "climate.summer_mm": range(60), SEEDLING: [0.05, 0.55]}
    assert study({DENSITY: 0.1}, sweep=sweep, dry_run=True).summary["runs"] == 240


@pytest.mark.parametrize(
    ("changes", "keys", "message"),
    [
        (FIRE, {}, "give the event a year"),
        (FIRE, {"sweep": {"plot.width": [4]}}, "give the event a year"),
        (FIRE, {"treatments": {"a": {"events.burn.year": 1}, "b": {}}}, "treatment b: .*a year"),
        (BIG_SEEDLINGS, {"sweep": {LARGEST: [0.5, 1.0]}}, "seedling_radius"),
        (BIG_SEEDLINGS, {"sensitivity": {"parameters": {LARGEST: [0.5, 1]}}}, "seedling_radius"),
        ({"plot.widht": 3}, {"sweep": {"years": [1]}}, "Did you mean plot.width"),
        ({"plot.widht": 3}, {"sensitivity": {"parameters": [LARGEST]}}, "Did you mean plot.width"),
        ({"seed": "one"}, {"hypercube": {"samples": 2, "parameters": [LARGEST]}}, "whole number"),
        ({"species": 3}, {"sensitivity": {"parameters": [LARGEST]}}, "species"),
    ],
)
def test_what_no_value_mends_is_still_refused(changes, keys, message):
    with pytest.raises(abm.ShrublandError, match=message):
        study(changes, dry_run=True, **keys)


@pytest.mark.parametrize("name", bundled())
def test_a_draft_offers_every_number_of_its_scenario(name):
    numbers = {
        dotted(*path): field
        for path, field, _ in fields_within(abm.load_scenario(name))
        if path[1:] and {int, float} & ranges._types(field)
    }
    offered = ranges._numeric_fields(ScenarioDraft.of(name).table, [abm.Scenario])
    assert {key: field for key, field in offered.items() if not key.endswith("]")} == numbers
