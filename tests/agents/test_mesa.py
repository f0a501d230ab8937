import copy
import gc
import pickle
import weakref

import mesa
import numpy as np
import pandas as pd
import pytest

import abm
from tests import stands


def step(model, years):
    for _ in range(years):
        model.step()
    return model


def test_agents_are_made_only_when_asked_for(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(abm.Shrub, "__init__", lambda *_: pytest.fail("an agent was made"))
        model = step(stands.model(), 3)
    assert isinstance(model, mesa.Model)
    assert [shrub.unique_id for shrub in model.agents] == model.plants().id.tolist()
    assert all(isinstance(shrub, mesa.Agent) for shrub in model.agents)
    assert model.agent_types == list(model.agents_by_type) == [abm.Shrub]


def test_selecting_and_changing_agents():
    model = step(stands.model(), 12)
    before = model.plants()
    old = model.agents_by_type[abm.Shrub].select(lambda shrub: shrub.age > 10)
    assert len(old) == (before.age > 10).sum() > 0
    old.set("radius", 0.1)
    after = model.plants()
    assert after.radius.equals(before.radius.where(before.age <= 10, 0.1))
    assert set(old.get("stage")) == {"juvenile"}
    assert old.get("effective_area") == after.effective_area[after.age > 10].tolist()
    assert after.effective_area.sum() < before.effective_area.sum()


def test_a_data_collector_reports_what_the_tables_hold():
    model = stands.model(plot__origin=[100, 200])
    columns = ["x", "y", "radius", "age", "stage", "effective_area", "thiessen_area"]
    collector = mesa.DataCollector(
        model_reporters={"plants": lambda model: len(model.agents)},
        agent_reporters={name: name for name in columns},
        agenttype_reporters={abm.Shrub: {"age": "age"}},
    )
    for _ in range(4):
        model.step()
        collector.collect(model)
    assert collector.get_model_vars_dataframe().plants.tolist() == model.years.plants[1:].tolist()
    reported = collector.get_agent_vars_dataframe().loc[4]
    assert reported.to_dict("index") == model.plants().set_index("id")[columns].to_dict("index")
    assert len(collector.get_agenttype_vars_dataframe(abm.Shrub).loc[4]) == len(model.agents)


def test_looking_at_agents_never_changes_a_result():
    watched, unwatched = stands.model(), step(stands.model(), 15)
    watched.add_process(lambda shrubs, year: (shrubs.radius, shrubs.effective_area), after="growth")
    for _ in range(15):
        watched.agents.shuffle().get(["effective_area", "thiessen_area", "pos"])
        watched.step()
    pd.testing.assert_frame_equal(watched.years, unwatched.years, check_exact=True)
    pd.testing.assert_frame_equal(watched.plants(), unwatched.plants(), check_exact=True)


def test_held_agents_keep_their_plants_through_deaths_and_births():
    model = stands.model(mortality__juvenile_rate=0, mortality__adult_rate=0)
    held = list(model.agents)
    places = {shrub: shrub.pos for shrub in held}
    dead = [held[0], held[100], held[-1]]
    for shrub in dead:
        shrub.remove()
    dead[0].remove()  # a second time does no harm
    model.step()
    plants = model.plants().set_index("id")
    assert model.years.deaths[1] == 3
    assert plants.index.max() == 270 + model.years.recruits[1] > 270
    for shrub in held:
        assert shrub.alive == (shrub in model.agents) == (shrub not in dead)
        assert not shrub.alive or shrub.pos == places[shrub]
    for shrub in model.agents:
        near = plants.index[np.hypot(plants.x - shrub.x, plants.y - shrub.y) <= 1.5]
        assert shrub.neighbours(1.5).get("unique_id") == near.drop(shrub.unique_id).tolist()
    with pytest.raises(abm.ShrublandError, match="Shrub 1 is dead"):
        _ = dead[0].radius


def test_agents_leave_when_their_plants_die():
    model = stands.model(mortality__sensitivity=0)
    agents, held = model.agents, list(model.agents)
    step(model, 3)
    assert agents.get("unique_id") == model.plants().id.tolist()
    assert 0 < sum(shrub.alive for shrub in held) == (model.plants().id <= 270).sum() < 270


def test_a_shrub_planted_in_mid_run_lives_like_the_others():
    model = step(stands.model(mortality__adult_rate=0, plot__origin=[100, 0]), 2)
    newest = model.plants().id.max()
    shrub = abm.Shrub(model, 105, 5, radius=0.4, age=5)
    assert (shrub.unique_id, shrub.pos) == (newest + 1, (105, 5))
    assert shrub in model.agents_by_type[abm.Shrub]
    model.step()
    assert (shrub.age, shrub.radius > 0.4) == (6, True)
    assert (model.years.plants.diff() == model.years.recruits - model.years.deaths)[1:].all()


@pytest.mark.parametrize(
    ("name", "value"),
    [("radius", -1), ("radius", np.nan), ("age", 1.5), ("x", 21), ("pos", (np.nan, 0))],
)
def test_an_impossible_value_is_refused_and_changes_nothing(name, value):
    model = stands.model()
    before = model.plants()
    with pytest.raises(abm.ShrublandError):
        setattr(next(iter(model.agents)), name, value)
    with pytest.raises(abm.ShrublandError, match="outside the plot"):
        abm.Shrub(model, -1, 5)
    assert model.plants().equals(before)


def test_a_users_process_takes_effect_in_its_place():
    def browse(shrubs, year):
        shrubs.remove(year.draws("browsing").uniform(shrubs.id) < 0.5)
        shrubs.radius[shrubs.radius > 0.25] = 0.25

    model = stands.model()
    model.add_process(browse, after="growth")
    years = step(model, 1).years
    assert years.deaths[1] == pytest.approx(135, abs=35)
    assert (model.plants().radius.max(), years.adults[1], years.recruits[1]) == (0.25, 0, 0)


def test_a_process_that_breaks_the_stand_is_named():
    def shrink(shrubs, year):
        shrubs.radius -= 1

    model = stands.model()
    model.add_process(shrink)
    with pytest.raises(abm.ShrublandError, match="Process shrink, year 1"):
        model.step()


class Coppiced(abm.Shrub):
    def __init__(self, model, *args, **kwargs):
        super().__init__(model, *args, **kwargs)
        self.visits = 0

    def step(self):
        self.visits += 1
        if self.age > 4 or self.effective_area == 0:
            self.remove()


def test_a_users_own_step_is_called_once_a_year():
    model = step(abm.Model("rabbitbrush", shrub_class=Coppiced), 7)
    assert model.plants().age.max() == 4
    assert len(model.agents_by_type[Coppiced]) == len(model.agents_by_type[abm.Shrub]) > 0
    assert all(shrub.visits == shrub.age + 1 for shrub in model.agents)


def test_one_special_shrub_steps_among_ordinary_ones():
    model = stands.model(mortality__juvenile_rate=0)
    special = Coppiced(model, 3, 3)
    step(model, 2)
    assert special.visits == 2


def test_a_step_set_on_the_class_itself_is_called(monkeypatch):
    monkeypatch.setattr(abm.Shrub, "step", abm.Shrub.remove)
    model = step(stands.model(), 1)
    assert len(model.agents_by_type[abm.Shrub]) == model.years.plants[1] == 0


def test_every_subclass_in_use_is_listed():
    range_, tall, buried = (
        type("Own", (base,), {}) for base in (abm.Model, abm.Shrub, abm.SeedCohort)
    )
    model = stands.model()
    assert model.user_classes == []
    tall(model, 3, 3).remove()
    assert (model.user_classes, model.shrub_class) == ([tall], abm.Shrub)
    model = range_(shrub_class=tall, cohort_class=buried)
    assert model.user_classes == [range_, tall, buried]
    assert (model.shrub_class, model.cohort_class) == (tall, buried)


def test_other_agents_share_the_model():
    model = stands.model(years=3)
    goat = mesa.Agent(model)
    model.run_model()
    ids = model.agents.get("unique_id")
    assert (model.year, goat in model.agents, len(set(ids))) == (3, True, len(ids))
    model.remove_all_agents()
    assert len(model.agents) == len(model.plants()) == 0


def test_models_are_freed():
    scenario, references = stands.scenario(plot__width=3, plot__height=3), []
    for _ in range(200):
        model = abm.Model(scenario)
        assert len(step(model, 1).agents)
        references.append(weakref.ref(model))
    del model
    gc.collect()
    assert not any(reference() for reference in references)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))])
def test_a_copy_goes_on_as_the_original_does(duplicate):
    model = step(stands.model(), 2)
    assert len(model.agents)
    twin = step(duplicate(model), 5)
    assert model.year == 2
    assert twin.plants().equals(step(model, 5).plants())
    assert twin.agents.get("radius") == model.agents.get("radius")
    assert duplicate(stands.run(years=7)).plants().equals(model.plants())


def test_a_column_held_across_a_look_at_the_areas_still_counts():
    def halve(shrubs, year):
        radius = shrubs.radius
        radius[shrubs.effective_area >= 0] *= 0.5

    model = stands.model(years=2)
    model.add_process(halve)
    run = abm.run(model)
    assert run.plants().radius.mean() == pytest.approx(run.years.mean_radius[2])


def test_a_subclasss_own_start_does_not_wait_for_a_look():
    class Tiny(abm.Shrub):
        def __init__(self, model):
            super().__init__(model)
            self.radius = 0.01

    run = abm.run(abm.Model(stands.scenario(years=0), shrub_class=Tiny))
    assert run.years.mean_radius[0] == pytest.approx(0.01)


def test_a_stand_thinned_before_the_run_is_its_year_0():
    model = stands.model(years=1)
    model.agents.select(lambda shrub: shrub.x < 10).do("remove")
    run = abm.run(model)
    assert run.years.plants[0] == len(run.plants(0)) < 200
    assert run.years.deaths[1] < 20


def test_a_year_that_was_broken_off_is_not_skipped():
    model = stands.model()
    model.add_process(lambda shrubs, year: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        model.step()
    with pytest.raises(abm.ShrublandError, match="broken off"):
        model.step()
