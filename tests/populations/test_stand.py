"""What a user's process receives."""

import copy
import doctest

import numpy as np
import pytest

from abm.core.errors import ShrublandError
from abm.populations import stand as stand_module
from abm.populations.stand import START_OF_YEAR, Stand
from abm.populations.traits import Traits
from abm.space.plot import Plot

TRAITS = Traits(
    seedling_radius=0.05,
    adult_radius=0.3,
    max_radius=1.0,
    root_reach=2.0,
    sharing="power",
    height_ratio=1.0,
)


@pytest.fixture
def shrubs():
    """Three shrubs in a row, whose root discs do not touch."""
    shrubs = Stand(Plot(20.0, 10.0), {"sage": TRAITS}, {}, 1.0, True).species["sage"]
    shrubs.add([4, 10, 16], 5, radius=[0.2, 0.5, 1.0], age=[1, 5, 9])
    return shrubs


def test_the_docstrings_examples_hold():
    failed, tried = doctest.testmod(stand_module)
    assert tried > 0
    assert failed == 0


def test_areas_and_stages_follow_a_change_in_place(shrubs):
    assert shrubs.effective_area == pytest.approx(np.pi * np.array([0.4, 1, 2]) ** 2)
    shrubs.radius[0] = 0.75
    assert shrubs.effective_area[0] == pytest.approx(np.pi * 1.5**2)
    assert shrubs.adult.all()


def test_rows_stay_together_and_ids_are_not_used_again(shrubs):
    shrubs.remove_one(1)
    shrubs.remove(shrubs.age > 8)
    assert shrubs.add(1, 2).tolist() == [4]
    rows = zip(shrubs.id, shrubs.x, shrubs.radius, shrubs.age, strict=True)
    assert list(rows) == [(2, 10, 0.5, 5), (4, 1, 0.05, 0)]
    assert (shrubs.tally.recruits, shrubs.tally.deaths) == (4, 2)


def test_a_copy_is_whole_and_independent(shrubs):
    twin = copy.deepcopy(shrubs)
    twin.radius = 0.1
    assert twin.stand.snapshot().radius.tolist() == [0.1] * 3
    assert shrubs.radius.tolist() == [0.2, 0.5, 1.0]


def test_a_moments_snapshot_lasts_until_it_is_dropped(shrubs):
    stand = shrubs.stand
    stand.snapshot(START_OF_YEAR)
    shrubs.remove(shrubs.adult)
    assert (len(stand.snapshot(START_OF_YEAR)), len(stand.snapshot())) == (3, 1)
    stand.forget_years_snapshots()
    assert len(stand.snapshot(START_OF_YEAR)) == 1


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda shrubs: shrubs.add(21, 5), "outside the plot"),
        (lambda shrubs: shrubs.add(1, 5, radius=np.nan), "radius cannot be nan"),
        (lambda shrubs: shrubs.add(1, 5, age=1.5), "age cannot be 1.5"),
        (lambda shrubs: shrubs.remove(shrubs.id), "one true or false value for each of the 3"),
        (lambda shrubs: setattr(shrubs, "age", 0.5), "whole number"),
    ],
)
def test_a_mistake_is_refused_and_changes_nothing(shrubs, mistake, message):
    with pytest.raises(ShrublandError, match=message):
        mistake(shrubs)
    assert shrubs.age.tolist() == [1, 5, 9]
