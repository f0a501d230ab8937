"""A user's process: its place in the year, its parameters, its columns and its errors."""

import copy
import pickle
import traceback
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import abm
from tests.extending import rules
from tests.extending.rules import Grazing, Tagging, process

SMALL = {"years": 6, "plot.width": 20, "plot.height": 20}


def model(*processes, name="rabbitbrush", **changes):
    return abm.Model(abm.load_scenario(name, SMALL | changes, processes=processes))


def test_the_example_equals_a_function_that_keeps_its_own_books():
    bites = {}

    def graze(shrubs, year):
        bitten = (year.draws("bites").uniform(shrubs.id) < 0.4) & ~shrubs.adult
        for plant in shrubs.id[bitten].tolist():
            bites[plant] = bites.get(plant, 0) + 1
        shrubs.remove(np.array([bites.get(plant, 0) >= 3 for plant in shrubs.id.tolist()]))

    twin = model(years=30)
    twin.add_process(graze, after="growth")
    expected = abm.run(twin)
    run = abm.run("rabbitbrush", years=30, processes=[Grazing], set={"processes.grazing.rate": 0.4})
    pd.testing.assert_frame_equal(run.years, expected.years)
    lives = run.lives()
    assert lives.bites.tolist() == [bites.get(plant, 0) for plant in lives.id]
    assert lives.bites.max() == 3 and run.plants().bites.max() == 2


@pytest.mark.parametrize("in_folder", [False, True])
def test_columns_follow_births_and_deaths_and_are_blank_for_other_species(in_folder, tmp_path):
    tagged = model(Tagging(species=("bursage",)), name="desert-community")
    run = abm.run(tagged, out=tmp_path if in_folder else None, figures=False)
    lives = run.lives()
    for table in run.plants(), run.plants(3), lives[lives.death_year.fillna(9) > 1]:
        ours, others = table[table.species == "bursage"], table[table.species != "bursage"]
        assert len(ours) and (ours.tag == ours.id).all() and (ours.half == ours.id / 2).all()
        assert (ours.odd == (ours.id % 2 == 1)).all()
        assert len(others) and others[["tag", "half", "odd"]].isna().all(axis=None)
        assert "fate" not in table
    years = run.years.query("species == 'bursage'")
    assert years.odd_ones.iloc[0] == years.plants.iloc[0] and years.tagged.iloc[0] == 0
    assert years.odd_ones.iloc[-1] == run.plants().odd.sum()
    assert years.tagged.tolist()[2:] == years.recruits.tolist()[2:]
    assert run.years.query("species != 'bursage'").tagged.isna().all()
    assert run.columns["half"].unit == "tags" and list(run.measures) == ["tagged", "odd_ones"]


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.sampled_from(["add", "remove", "one", "copy"]), st.integers(0, 40))))
def test_columns_stay_in_step_under_any_edits(edits):
    shrubs = model(Tagging, **{"plot.width": 4}).engine.stand.species["rabbitbrush"]
    Tagging().step(shrubs, None)
    for edit, number in edits:
        if edit == "add":
            shrubs.add(np.ones(number), 1)
            assert (shrubs.tag == -1).sum() == number == np.isnan(shrubs.half).sum()
            Tagging().step(shrubs, None)
        elif edit == "remove":
            shrubs.remove(shrubs.id % (number + 1) == 0)
        elif edit == "one" and len(shrubs):
            shrubs.remove_one(int(shrubs.id[number % len(shrubs)]))
        elif edit == "copy":
            shrubs = copy.deepcopy(shrubs)
    assert shrubs.tag.tolist() == shrubs.id.tolist() == (2 * shrubs.half).tolist()
    assert shrubs.odd.tolist() == (shrubs.id % 2 == 1).tolist()


def test_only_classed_shrubs_have_a_fate():
    species = model(name="desert-community").engine.stand.species
    assert (list(species["bursage"].declared), species["creosote"].declared) == (["fate"], {})


def test_a_misspelt_column_warns_with_the_nearest_name():
    def step(self, shrubs, year):
        shrubs.radii = shrubs.radius * 2

    with pytest.warns(abm.ShrublandWarning, match=r"shrubs\.radii .* nearest is shrubs\.radius"):
        model(process(step)).step()
    with pytest.raises(AttributeError, match=r"nearest is shrubs\.bites"):
        model(Grazing, process(lambda self, shrubs, year: shrubs.bytes)).step()


def test_the_schedule_lists_each_turn_in_order():
    early = process(name="DDTSpray2Rows", after="weather", whole_plot=True)
    built = model(Grazing, early, **{"events.burn": {"kind": "fire", "year": 3}})
    built.add_process(lambda shrubs, year: None, after="growth")
    schedule = built.engine.schedule
    assert [(step.phase, step.name) for step in schedule] == [
        *[("events", "events.burn"), ("weather", "ddt_spray2_rows")],
        *[("mortality", "moisture_mortality"), ("growth", "ageing")],
        *[("growth", "saturating_growth"), ("growth", "grazing"), ("growth", "<lambda>")],
        ("recruitment", "open_ground_recruitment"),
    ]
    assert "grazing" in (line := str(schedule).splitlines()[6]) and "Goats bite" in line


def test_a_whole_plot_process_is_called_once_a_year_with_every_species():
    def step(self, stand, year):
        return {"standing": sum(map(len, stand.species.values())), "banks": len(stand.seeds)}

    measures = {"standing": abm.Column(int), "banks": abm.Column(int)}
    run = abm.run(model(process(step, whole_plot=True, measures=measures), name="desert-community"))
    last = run.years[run.years.year == 6]
    assert set(last.standing) == {len(run.plants())} and set(last.banks) == {1}


def test_a_replacement_takes_the_place_of_our_rule():
    def step(self, shrubs, year):
        shrubs.radius += 0.01

    run = abm.run(model(process(step, replaces="saturating_growth")))
    both = run.plants(0).merge(run.plants(), on="id")
    assert np.allclose(both.radius_y - both.radius_x, 0.06)
    assert len(both) and (both.age_y - both.age_x == 6).all()


def test_a_process_added_to_a_model_equals_one_in_its_scenario():
    added = model()
    added.add_process(Tagging)
    added.add_process(Grazing(rate=0.5))
    run, expected = abm.run(added), abm.run(model(Tagging, Grazing(rate=0.5)))
    assert run.scenario == expected.scenario and run.years.equals(expected.years)
    assert pickle.loads(pickle.dumps(run)).plants().equals(expected.plants())


def test_a_printed_scenario_loads_with_or_without_the_class(tmp_path):
    bare = process(name="Bare")
    scenario = abm.load_scenario("rabbitbrush", processes=[Grazing(rate=0.3), bare])
    (file := tmp_path / "goats.toml").write_text(text := scenario.to_toml(), encoding="utf-8")
    assert "# Chance of a bite (per year; 0.2 assumed)" in text
    assert abm.load_scenario(file, processes=[Grazing, bare]) == scenario
    assert abm.load_scenario(file).to_dict() == scenario.to_dict()
    with pytest.raises(abm.ShrublandError, match="code of the process bare"):
        abm.run(file, processes=[Grazing])
    control = abm.run(scenario, years=5, set={"processes.grazing": False})
    assert control.years.equals(abm.run("rabbitbrush", years=5).years)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"processes.grazing.rate": 30}, r"processes\.grazing\.rate = 30: .* Write 0.3 for 30%"),
        ({"processes.grazing.rate": "0,3"}, r"processes\.grazing\.rate = .* one number"),
        ({"processes.grazing.rates": 0.3}, r"Did you mean processes\.grazing\.rate\?"),
        ({"processes.grasing.rate": 0.3}, r"did you mean processes\.grazing\?"),
        ({"processes.grazing": 0.3}, r"processes\.grazing = 0.3: this must be a table"),
    ],
)
def test_a_parameter_is_checked_as_ours_are(changes, message):
    with pytest.raises(abm.ShrublandError, match=message):
        abm.load_scenario("rabbitbrush", changes, processes=[Grazing])


def setting(name, value):
    return lambda self, shrubs, year: setattr(shrubs, name, value)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"after": "grazing"}, "is no phase"),
        ({"species": "sage"}, "no species sage"),
        ({"replaces": "growth"}, "Choose from ageing, moisture_mortality, saturating_growth"),
        *(({"columns": {name: abm.Column(int)}}, "is in use") for name in ("Age", "add", "pos")),
        ({"columns": {"bites": abm.Column(float)}}, "declares the column bites differently"),
        ({"columns": {"two words": abm.Column(int)}}, "plain names"),
        ({"columns": {"height": float}}, "abm.Column"),
        ({"measures": {"cover": abm.Column(float)}}, "already has cover"),
        ({"step": abm.Process.step}, "does nothing"),
        ({"step": lambda self, shrubs, year: {"lost": 1}}, "lost is not among its measures"),
        ({"step": lambda self, shrubs, year: shrubs.radius * 2}, "in place"),
        ({"step": lambda self, shrubs, year: setattr(self, "_herd", 3)}, "cannot set self._herd"),
        ({"step": setting("bites", 0.5)}, r"year 1: .* whole number.*test_processes.py, line"),
        ({"step": setting("bites", [1, 2])}, "one for each of the"),
        ({"step": setting("radius", -1)}, "radius cannot be -1"),
        ({"step": setting("x", 500)}, "outside the plot"),
    ],
)
def test_a_mistake_is_refused_with_the_name_of_the_process(members, message):
    with pytest.raises(abm.ShrublandError, match=message) as refusal:
        model(Grazing, process(**members)).step()
    assert "trial" in str(refusal.value)


@pytest.mark.parametrize(("key", "kind"), [("name", str), ("map", str), ("table", Path)])
def test_a_parameter_with_a_name_that_means_something_else_is_refused(key, kind):
    with pytest.raises(abm.ShrublandError, match=f"Trial.{key}"):
        model(process(__annotations__={key: kind}))


def test_a_process_keeps_its_file_in_the_folder(tmp_path, monkeypatch):
    def step(self, shrubs, year):
        shrubs.remove(shrubs.age > int(self.file.read_text()))

    monkeypatch.chdir(tmp_path)
    culling = [process(step, __annotations__={"file": Path}, file=Path("oldest.txt"))]
    Path("oldest.txt").write_text("3")
    abm.run("rabbitbrush", years=1, processes=culling, out="out", figures=False)
    Path("oldest.txt").unlink()
    assert abm.resume("out", years=9, processes=culling, figures=False).plants().age.max() == 3


def test_an_error_keeps_its_type_and_shows_the_users_line(shrubland):
    Path("goats.py").write_text(
        "import abm\nclass Goats(abm.Process):\n    def step(self, shrubs, year):\n"
        "        1 / (3 - year.number)\n"
    )
    with pytest.raises(ZeroDivisionError) as raised:
        abm.run("rabbitbrush", plugin="goats.py")
    failed = shrubland("run", "rabbitbrush", "--plugin", "goats.py")
    for shown in "".join(traceback.format_exception(raised.value)), failed.err:
        assert 'goats.py", line 4' in shown and "Process goats, year 3, on rabbitbrush" in shown
    assert failed.status == 1 and failed.err.count('File "') == 1


def test_a_plugin_gives_the_run_that_its_classes_do(shrubland):
    options = "--plugin", rules.__file__, "--no-figures", "--json"
    shrubland("run", "rabbitbrush", "--years=4", "--out=out", *options)
    assert "process grazing" in shrubland("resume", "out").err
    shrubland("resume", "out", "--years=6", *options)
    assert abm.open_run("out").plants().equals(abm.run(model(Grazing, Tagging)).plants())
    stored = b"".join(file.read_bytes() for file in Path("out").iterdir() if file.is_file())
    assert b"rules.py" not in stored


def killing(purpose):
    return lambda self, shrubs, year: shrubs.remove(year.draws(purpose).uniform(shrubs.id) < 0.1)


def test_processes_that_share_their_draws_are_warned_of_once():
    def warnings_of(*processes, **changes):
        return [n.text for n in abm.run(model(*processes, **changes)).notices if "draws" in n.text]

    fire, frost = (process(killing("kill"), name) for name in ("Fire", "Frost"))
    (shared,) = warnings_of(fire, frost)
    assert "fire and frost" in shared
    assert "moisture_mortality and trial" in warnings_of(process(killing("mortality")))[0]
    assert not warnings_of(fire, name="desert-community")
    assert not warnings_of(process(killing("mortality"), replaces="moisture_mortality"))


def test_a_list_among_the_parameters_cannot_hold_state():
    def step(self, shrubs, year):
        self.past.append(year.rain.summer_mm)

    built = model(process(step, __annotations__={"past": list[float]}, past=[]))
    with pytest.raises(abm.ShrublandError, match="changed its past"):
        built.step()
    assert built.scenario.processes["trial"].past == []


def test_a_misspelt_attribute_of_seeds_or_of_the_class_is_explained():
    with pytest.warns(abm.ShrublandWarning, match=r"Change seeds\.counts"):
        model(process(setting("count", 0)), name="desert-annual").step()
    with pytest.raises(abm.ShrublandError, match="Did you mean replaces"):
        process(replace="saturating_growth")
    with pytest.raises(abm.ShrublandError, match="`rate: float"):
        process(rate=abm.parameter(1, "Rate", origin="assumed", usual=(0, 1)))
