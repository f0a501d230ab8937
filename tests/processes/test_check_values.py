"""Every rule against values computed independently from the published equations."""

import math

import numpy as np
import pandas as pd
import pytest

from abm.environment.rain.yearly import Rain
from abm.processes.recruitment import round_half_up
from abm.theory.mean_field import MeanField
from tests import stands
from tests.steady_state import steady_state


def quantities(inputs):
    """Each quantity of the reference table, for one row's inputs."""
    given = {
        "ps": 0.125,
        "pw": 0.125,
        "pwp": 0.06,
        "map": 0.25,
        "age": 0,
        "r": 0.1,
        "d": 1,
    } | inputs
    scenario = stands.scenario(
        "rabbitbrush-disc",
        soil__wilting_point=given["pwp"],
        soil__field_capacity=given["pwp"] + 0.08,
        soil__cap_summer="cap_summer" in given,
        growth__years_to_90_percent=given.get("t90", 10),
        growth__max_radius=given.get("rf", 0.6),
        mortality__sensitivity=given.get("m", 2),
        recruitment__rate=given.get("alpha", 0.00011),
    )
    species = scenario.species["rabbitbrush"]
    traits = species.traits(scenario.soil, Rain(500 * given["map"], 500 * given["map"]))
    moisture = scenario.soil.wetted_by(Rain(1000 * given["ps"], 1000 * given["pw"]), 0)
    deepest, field = traits.final_root_depth, MeanField(species, traits, 400)
    radius_at_depth = traits.max_radius * (given["d"] / deepest) ** (1 / 3)
    recruits = species.recruitment.expected(
        given.get("seeders", 0), given.get("occupied_m2", 0) / 400, moisture, 10_000
    )
    steady = steady_state(species, traits, 400, moisture)
    return {
        "tau": species.growth.time_scale,
        "final_depth": deepest,
        "kappa": traits.root_depth(1.0) / (4 / 3 * math.pi),
        "adult_radius": traits.adult_radius,
        "radius_curve": species.growth.radius_at(given["age"]),
        "radius_stepped": field.radius[int(given["age"])],
        "age_from_radius": species.growth.age_at(given["r"]),
        "root_depth": traits.root_depth(given["r"]),
        "theta_s": moisture.upper,
        "theta_w": moisture.winter_gain(deepest),
        "theta_root": moisture.at_depth(given["d"], deepest),
        "death_juvenile": species.mortality.probability(np.array(0.1), traits, moisture),
        "death_adult": species.mortality.probability(np.array(radius_at_depth), traits, moisture),
        "recruits_expected": recruits,
        "recruits": round_half_up(recruits),
        "meanfield_r0": steady.lifetime_output,
        "meanfield_n": steady.plants,
        "meanfield_adults": steady.adults,
        "meanfield_recruits": steady.recruits,
    }


def test_every_check_value(shared):
    table = pd.read_csv(shared / "reference/rabbitbrush/check_values.csv").fillna("")
    assert len(table) > 100
    for quantity, inputs, expected in table.itertuples(index=False):
        pairs = (pair.split("=") for pair in inputs.split(";") if pair)
        found = quantities({name: float(value) for name, value in pairs})[quantity]
        assert found == pytest.approx(expected, rel=1e-9), (quantity, inputs)
