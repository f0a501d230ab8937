"""A released scenario keeps its results for a given seed."""

import json

import numpy as np
import pandas as pd
import pytest

import abm
from abm.core.version import RESULTS_VERSION
from tests.digests import (
    LOOSE_TOLERANCE,
    RECORD,
    SCENARIOS,
    TOLERANCE,
    column_digest,
    measure,
    same,
)

RECORDED = json.loads(RECORD.read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def measured():
    return measure()


@pytest.mark.xdist_group("digests")
@pytest.mark.parametrize("scenario", SCENARIOS)
def test_a_bundled_scenario_gives_its_released_tables(scenario, measured):
    found, recorded = measured["digests"], RECORDED["digests"]
    keys = [key for key in recorded if key.startswith(f"{scenario}: ")]
    assert keys, "record a new scenario with `python -m tests.digests`"
    rounds_alike = measured["rounding"] == RECORDED["rounding"]
    tolerance = 0 if rounds_alike and measured["libraries"] == RECORDED["libraries"] else TOLERANCE
    if not rounds_alike and abm.load_scenario(scenario).seed_ages:
        keys = [key for key in keys if ": years." in key and len(recorded[key]) > 1]
        tolerance = LOOSE_TOLERANCE
    assert [key for key in keys if not same(found[key], recorded[key], tolerance)] == []


def test_the_record_is_of_this_results_version():
    assert RECORDED["results_version"] == RESULTS_VERSION


def test_the_tolerance_forgives_last_bits_and_nothing_larger():
    values = pd.Series(np.random.default_rng(1).random(500))
    recorded, rounded = column_digest(values), column_digest(np.nextafter(values, 1))
    assert same(rounded, recorded, TOLERANCE)
    assert not same(rounded, recorded, 0)
    swapped = values.iloc[[1, 0, *range(2, 500)]]
    for changed in (values + 1e-6 * (values.index == 7), swapped, values[:-1]):
        assert not same(column_digest(changed), recorded, TOLERANCE)
