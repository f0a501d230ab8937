"""The daily balance against published figures, closed forms and a plain twin."""

import numpy as np
import pytest

from abm import ShrublandError
from abm.environment.water.balance import daily_balance
from abm.environment.water.demand import radiation
from abm.environment.water.texture import water_limits
from abm.validation import soil_water

BOTTOMS = np.array([5, 10, 20, 30, 45, 60, 80, 110, 160])
MM = 10 * np.diff(BOTTOMS, prepend=0)


def twin(rain, demand, wilting, capacity, cover):
    """Each step for all layers at once, in mm of water, from the wilting point."""
    low, full = wilting * MM, capacity * MM
    surface, roots = np.pad([0.7, 0.25, 0.05], (0, 6)), -np.diff(0.975 ** np.r_[0, BOTTOMS])
    water, days = low, []
    for fall, air in zip(rain, demand, strict=True):
        first, room = water, full - water
        water = water + np.clip(fall - (room.cumsum() - room), 0, room)
        wet = ((water - low / 2) / (full - low / 2)) ** 2
        dried = np.maximum(water - (1 - cover) * air * surface * wet, low / 2)
        ease = np.clip(2 * (dried - low) / (full - low), 0, 1)
        taken = np.minimum(cover * air * ease * roots / roots.sum(), (dried - low).clip(0))
        losses = (water - dried).sum(), taken.sum(), max(fall - room.sum(), 0)
        water = dried - taken
        days.append([*losses, *((first + water) / 2 / MM)])
    return np.array(days)


@pytest.mark.parametrize("seed", range(6))
def test_the_balance_matches_its_twin_after_a_discarded_year_and_conserves_water(seed):
    random = np.random.default_rng(seed)
    rain = (random.random(500) < 0.1) * random.exponential(random.choice([5, 80]), 500)
    demand, cover = random.uniform(0, 25, 500), [0, 1, random.random()][seed % 3]
    texture = random.uniform(0.1, 0.6), random.uniform(0.05, 0.4), 1
    ours = daily_balance(rain, demand, *texture, cover)
    settled = np.r_[rain[:365], rain], np.r_[demand[:365], demand]
    losses = np.column_stack([ours.evaporation_mm, ours.uptake_mm, ours.drainage_mm])
    expected = twin(*settled, *water_limits(*texture), cover)[365:]
    np.testing.assert_allclose(np.c_[losses, ours.moisture], expected, atol=1e-9)
    gained = np.diff(ours.stored_mm, prepend=ours.start_mm)
    np.testing.assert_allclose(gained, rain - losses.sum(axis=1), atol=1e-9)


def test_a_flood_fills_the_column_and_the_rest_drains():
    soil = daily_balance(np.array([500.0, 0]), np.zeros(2))
    room = soil.field_capacity - soil.wilting_point
    np.testing.assert_allclose(soil.held_mm, np.outer([200, 1400], [0.5, 1]) * room)
    assert soil.drainage_mm == pytest.approx([500 - 1600 * room, 0])


def test_a_depth_lies_between_the_middles_of_layers():
    soil = daily_balance(np.array([6.0]), np.zeros(1))
    top, second, third = soil.moisture[0, :3]
    found = [soil.at_depth(cm)[0] for cm in (1, 5, 10)]
    assert found == pytest.approx([top, (top + second) / 2, (2 * second + third) / 3])


@pytest.mark.parametrize(
    ("sand", "clay", "percent"),
    [(0.88, 0.05, (5, 10)), (0.65, 0.1, (8, 18)), (0.4, 0.2, (14, 28)), (0.25, 0.5, (30, 42))],
)
def test_textures_match_table_3_of_saxton_and_rawls(sand, clay, percent):
    assert 100 * np.array(water_limits(sand, clay, 2.5)) == pytest.approx(percent, abs=0.5)


def test_pure_sand_is_refused_with_a_remedy_that_works():
    with pytest.raises(ShrublandError, match=r"clay from 0\.03 to 0\.6"):
        water_limits(0.99, 0, 0.5)
    assert all(water_limits(0.97, 0.03, m) and water_limits(0.4, 0.6, m) for m in (0, 8))


def test_the_poles_have_a_night_and_a_day():
    sunshine = radiation(np.array([172, 355, 366]), 90)
    all_day = 37.586 * (1 + 0.033 * np.cos(2 * np.pi * 172 / 365)) * np.pi * np.sin(0.409)
    assert sunshine == pytest.approx([all_day, 0, 0], abs=0.01)


def test_the_checks_of_validate_pass():
    assert [check.verdict for check in soil_water.check_study().checks] == ["pass"] * 5
