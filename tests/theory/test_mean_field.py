import numpy as np
import pytest

from abm.theory.mean_field import MeanField
from tests import stands
from tests.steady_state import steady_state


def set_up(**changes):
    engine = stands.model("rabbitbrush-disc", **changes).engine
    shrubs = engine.stand.species["rabbitbrush"]
    stand = engine.scenario.species["rabbitbrush"], shrubs.traits, engine.stand.plot.area
    moisture = engine.weather.of_year(1)[1]
    return MeanField(*stand), moisture, shrubs.age, steady_state(*stand, moisture)


@pytest.mark.parametrize("sensitivity", [0.25, 1])
def test_iterating_the_cohorts_reaches_the_closed_form(sensitivity):
    field, moisture, ages, steady = set_up(mortality__sensitivity=sensitivity)
    plants = field.plants_through(ages, [moisture] * 3000)
    assert plants[0] == 270
    assert plants[-1] == pytest.approx(steady.plants, rel=1e-6)


def test_a_species_that_cannot_replace_itself_has_no_stand():
    field, moisture, ages, steady = set_up(mortality__sensitivity=0)
    assert steady.plants == 0
    assert field.plants_through(ages, [moisture] * 300)[-1] < 0.01


def test_nothing_leaks_from_the_oldest_class():
    immortal = {"mortality__juvenile_rate": 0, "mortality__adult_rate": 0, "recruitment__rate": 0}
    field, moisture, ages, _ = set_up(**immortal)
    assert field.plants_through(ages, [moisture] * 500) == pytest.approx(np.full(501, 270))


def test_individuals_without_growth_noise_follow_the_mean_field():
    changes = {"mortality__sensitivity": 1, "growth__plasticity": 0, "plot__width": 400}
    *_, steady = set_up(**changes)
    plants = stands.run("rabbitbrush-disc", years=200, **changes).years.plants[100:]
    assert plants.mean() == pytest.approx(steady.plants, rel=0.01)
