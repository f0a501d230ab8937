"""The data collector, batch runs, seeds and keywords, and which agents a question makes."""

import copy
import inspect

import mesa
import numpy as np
import pandas as pd
import pytest

import abm
from abm.populations.columns import RESERVED_NAMES
from abm.populations.stand import Shrubs
from tests import stands

pytestmark = pytest.mark.filterwarnings("ignore:The `iterations`")
MIXED = abm.load_scenario("desert-community", {"plot.width": 10, "plot.height": 10})


def stepped(model, years):
    for _ in range(years):
        model.step()
    return model


def batch(parameters, **options):
    options = {"max_steps": 6, "display_progress": False} | options
    return pd.DataFrame(mesa.batch_run(abm.Model, parameters, **options))


@pytest.mark.parametrize("first_asked", [0, 3])
def test_the_collector_holds_the_yearly_record(first_asked):
    model = stepped(stands.model(), first_asked)
    collector = model.datacollector
    assert isinstance(collector, mesa.DataCollector)
    assert collector.model_vars["year"] == list(range(first_asked + 1))
    collector.collect(stepped(model, 2))
    pd.testing.assert_frame_equal(collector.get_model_vars_dataframe(), model.years)
    twin = stepped(copy.deepcopy(model), 1)
    assert twin.datacollector.model_vars["plants"] == twin.years.plants.tolist()
    assert len(collector.model_vars["plants"]) == first_asked + 3


def test_several_species_prefix_their_columns():
    model = stepped(abm.Model(MIXED), 2)
    table = model.datacollector.get_model_vars_dataframe()
    assert table.year.tolist() == table.index.tolist() == [0, 1, 2]
    for name, rows in model.years.groupby("species"):
        for column in rows.columns.drop(["year", "species"]):
            np.testing.assert_array_equal(table[f"{name}.{column}"], rows[column])


def test_a_subclass_assigns_its_own_before_or_after():
    class Own(abm.Model):
        def __init__(self):
            self.space = "before"
            super().__init__()
            self.datacollector = self.schedule = "after"

    model = stepped(Own(), 1)
    assert (model.space, model.datacollector, model.schedule) == ("before", "after", "after")


@pytest.mark.parametrize(
    ("period", "steps"), [(-1, [6]), (1, list(range(7))), (3, [0, 3, 6])], ids=str
)
def test_batch_run_labels_each_row_with_its_year(period, steps):
    rows = batch({"climate__summer_mm": [80, 160], "rng": [4, 5]}, data_collection_period=period)
    assert rows.RunId.nunique() == 4
    for (rain, seed), got in rows.groupby(["climate__summer_mm", "rng"]):
        years = stands.run(years=6, seed=seed, climate__summer_mm=rain).years
        assert got.Step.tolist() == got.year.tolist() == steps
        assert got.cover.tolist() == years.cover[steps].tolist()


@pytest.mark.slow
def test_batch_run_gives_the_same_on_workers():
    alone, shared = (batch({"rng": [1, 2, 3]}, number_processes=count) for count in (1, 2))
    pd.testing.assert_frame_equal(alone, shared.sort_values("RunId", ignore_index=True))


def test_iterations_differ_only_if_asked_to():
    assert batch({}, iterations=3).cover.nunique() == 1
    assert batch({"rng": None}, iterations=3).cover.nunique() == 3


@pytest.mark.skipif("rng" not in inspect.signature(mesa.batch_run).parameters, reason="older Mesa")
def test_batch_runs_own_list_of_seeds():
    seeds = [np.int64(3), *np.random.SeedSequence(1).spawn(2)]
    wanted = [stepped(abm.Model(rng=seed), 6).years.cover[6] for seed in seeds]
    assert batch({}, rng=seeds).cover.tolist() == wanted
    assert len(set(wanted)) == 3


def test_the_seed_that_rng_gives_is_recorded():
    def seed(**given):
        return abm.Model(stands.scenario(seed=9), **given).scenario.seed

    assert (seed(), seed(seed=None), seed(rng=0), seed(seed=4, rng=None)) == (9, 9, 0, 4)
    generator = np.random.default_rng(2)
    assert seed(rng=generator) == seed(rng=np.random.SeedSequence(2)) != seed(rng=generator)
    fresh = abm.Model(rng=None)
    assert fresh.scenario.seed != seed(rng=None)
    again = abm.Model(seed=fresh.scenario.seed)
    assert fresh.plants().equals(again.plants())
    assert fresh.random.random() == again.random.random()


@pytest.mark.parametrize(
    ("keywords", "said"),
    [
        ({"seed": 1, "rng": 2}, "not both"),
        ({"rng": -1}, "seed"),
        ({"rng": object()}, "No seed can be drawn"),
        ({"climate__sumer_mm": 80}, "summer_mm"),
        ({"sead": 1}, "Did you mean seed"),
    ],
)
def test_a_bad_keyword_is_named(keywords, said):
    with pytest.raises(abm.ShrublandError, match=said):
        abm.Model(**keywords)


class Grazing(abm.Process):
    """Goats bite shrubs."""

    rate: float = abm.parameter(0.2, "Chance of a bite", origin="assumed", usual=(0, 1), ge=0, le=1)
    columns = {"bites": abm.Column(int, default=0)}

    def step(self, shrubs, year):
        shrubs.bites += year.draws("bites").uniform(shrubs.id) < self.rate
        shrubs.remove(shrubs.bites >= 3)


def test_batch_run_varies_a_users_parameter():
    rows = batch({"processes": [[Grazing]], "processes__grazing__rate": [0, 1]})
    assert rows.plants[0] == stands.run(years=6).years.plants[6] > 2 * rows.plants[1]


def test_a_declared_column_is_an_attribute_even_of_earlier_agents():
    model = stands.model(mortality__juvenile_rate=0, mortality__adult_rate=0)
    shrubs, schedule = model.agents, model.schedule
    assert not hasattr(next(iter(shrubs)), "bites")
    model.add_process(Grazing(rate=0))
    assert "grazing" in str(schedule)
    shrubs.select(lambda shrub: shrub.x < 10).set("bites", 3)
    next(iter(shrubs)).mood = "calm"
    plants = model.plants()
    assert shrubs.get("bites") == plants.bites.tolist() == (3 * (plants.x < 10)).tolist()
    collector = mesa.DataCollector(agent_reporters={"bites": "bites"})
    collector.collect(copy.deepcopy(model))
    assert collector.get_agent_vars_dataframe().bites.tolist() == plants.bites.tolist()
    with pytest.raises(abm.ShrublandError, match="bites"):
        next(iter(shrubs)).bites = 1.5
    assert stepped(model, 1).years.deaths[1] == (plants.x < 10).sum()


def test_another_models_column_leaves_the_name_free():
    abm.Model(processes=[Grazing])
    shrub = abm.Shrub(stands.model(), 1, 1)
    assert not hasattr(shrub, "bites")
    shrub.bites = "many"
    assert shrub.bites == "many"


def test_an_attribute_that_hides_a_column_is_refused():
    hiding = type("Hiding", (abm.Shrub,), {"bites": 0})
    with pytest.raises(abm.ShrublandError, match="hides the column"):
        abm.Model(processes=[Grazing], shrub_class=hiding).agents.set("bites", 1)


def test_no_column_can_take_the_name_of_an_agents_attribute():
    shrub = abm.Shrub(stands.model(), 1, 1)
    for name in filter(lambda name: hasattr(shrub, name), dir(shrub)):
        assert name[0] == "_" or name in RESERVED_NAMES or hasattr(Shrubs, name), name


def look_at_shrubs(model):
    shrubs = model.agents_by_type[abm.Shrub]
    next(iter(shrubs)).neighbours(2)
    mesa.DataCollector(agenttype_reporters={abm.Shrub: {"age": "age"}}).collect(model)
    assert len(shrubs) == len(model.space.agents) == len(model.plants())


def look_at_cohorts(model):
    assert sum(model.agents_by_type[abm.SeedCohort].get("count")) == model.seeds()["count"].sum()


@pytest.mark.parametrize(
    ("look", "other"), [(look_at_shrubs, abm.SeedCohort), (look_at_cohorts, abm.Shrub)]
)
def test_asking_for_one_family_makes_none_of_the_other(look, other, monkeypatch):
    model = abm.Model(MIXED)
    with monkeypatch.context() as patch:
        patch.setattr(other, "__init__", lambda *_: pytest.fail("the other family was made"))
        look(model)
        look(stepped(model, 2))
        assert model.agent_types == list(model.agents_by_type) == [abm.Shrub, abm.SeedCohort]
    assert len(model.agents) == len(model.plants()) + len(model.seeds())


def test_agents_stay_in_the_order_of_their_making():
    model = abm.Model("desert-community", plot__width=8, plot__height=8)
    first = list(model.agents)
    model.step()
    survivors = [agent for agent in first if agent.alive]
    assert list(model.agents)[: len(survivors)] == survivors
    assert 0 < len(survivors) < len(model.agents)
