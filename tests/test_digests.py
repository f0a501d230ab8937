"""A released scenario keeps its results for a given seed."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.digests import RECORD, SCENARIOS, arithmetic, column_digest, digests_of, same

RECORDED = json.loads(RECORD.read_text(encoding="utf-8"))


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_a_bundled_scenario_gives_its_released_tables(scenario):
    found, exactly = digests_of(scenario), arithmetic() == RECORDED["arithmetic"]
    recorded = {
        key.removeprefix(f"{scenario}: "): digest
        for key, digest in RECORDED["digests"].items()
        if key.startswith(f"{scenario}: ")
    }
    assert recorded, "record a new scenario with `python -m tests.digests`"
    assert [key for key in recorded if not same(found[key], recorded[key], exactly)] == []


def test_the_tolerance_forgives_last_bits_and_nothing_larger():
    values = pd.Series(np.random.default_rng(1).random(500))
    recorded, rounded = column_digest(values), column_digest(np.nextafter(values, 1))
    assert same(rounded, recorded, exactly=False)
    assert not same(rounded, recorded, exactly=True)
    swapped = values.iloc[[1, 0, *range(2, 500)]]
    for changed in (values + 1e-6 * (values.index == 7), swapped, values[:-1]):
        assert not same(column_digest(changed), recorded, exactly=False)
