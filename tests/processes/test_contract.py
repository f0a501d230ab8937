"""What every process of every bundled scenario must do."""

import functools

import pandas as pd
import pytest

import abm
from abm.core.parameters import declaration
from abm.scenario.schema import Scenario
from abm.scenario.sources import bundled
from abm.scenario.validation import tables_in
from abm.simulation.user_steps import AddedFunction


def small(name, years, **start):
    scenario = abm.load_scenario(name)
    starts = {f"species.{shrub}.start": start for shrub in scenario.shrubs}
    return abm.load_scenario(
        scenario, {"years": years, "plot.width": 20, "plot.height": 10} | starts
    )


@pytest.mark.parametrize("name", bundled())
class TestEveryScenario:
    @pytest.mark.parametrize("plants", [0, 1])
    def test_an_empty_plot_or_one_plant(self, name, plants):
        run = abm.run(small(name, 4, density=plants / 200))
        assert len(run.plants(0)) == plants * len(run.scenario.shrubs)
        assert run.years.year.max() == 4
        assert run.years.cover.between(0, 1).all()

    def test_the_same_seed_gives_the_same_run_across_a_checkpoint(self, name, tmp_path):
        unbroken = abm.run(small(name, 6))
        abm.run(small(name, 3), out=tmp_path, figures=False)
        resumed = abm.resume(tmp_path, years=6, figures=False)
        pd.testing.assert_frame_equal(resumed.years, unbroken.years, check_exact=True)
        pd.testing.assert_frame_equal(resumed.plants(), unbroken.plants(), check_exact=True)
        pd.testing.assert_frame_equal(resumed.seeds(), unbroken.seeds(), check_exact=True)


def built_in_processes(kind=abm.Process):
    for subclass in kind.__subclasses__():
        if subclass.__module__.startswith("abm.") and "step" in vars(subclass):
            yield subclass
        yield from built_in_processes(subclass)


@functools.cache
def schedules():
    return {name: abm.Model(small(name, 6)).engine.schedule for name in bundled()}


@pytest.mark.parametrize(
    "process", [kind for kind in built_in_processes() if kind is not AddedFunction]
)
def test_each_built_in_process_keeps_the_contract(process):
    name = next(
        name
        for name, schedule in schedules().items()
        if any(type(step.process) is process for step in schedule)
    )
    assert abm.check_process(process, small(name, 6), years=6) is None


def every_table(table=Scenario):
    yield table
    for field in table.model_fields.values():
        for inner in tables_in(field.annotation):
            yield from every_table(inner)


@pytest.mark.parametrize(
    "table", list(dict.fromkeys(every_table())), ids=lambda table: table.__name__
)
def test_every_number_has_a_meaning_an_origin_and_a_usual_range(table):
    for name, field in table.model_fields.items():
        declared = declaration(field)
        if field.annotation is float:
            assert declared, name
            assert field.description, name
            assert field.is_required() or declared.usual[0] <= field.default <= declared.usual[1], (
                name
            )
