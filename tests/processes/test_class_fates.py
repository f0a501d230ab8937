"""The bursage scenario gives back the rates that it was given."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.spatial.distance import cdist

import abm
from abm.processes.nurses import Nurses
from abm.space.plot import Plot
from tests import stands

BURSAGE = abm.load_scenario("bursage").species["bursage"]
THRESHOLDS = {"normal": 0, "drought": 30_000}


def census(plants):
    """Classes and neighbours by brute force."""
    size_class = np.digitize(np.log2(BURSAGE.volume(plants.radius)), BURSAGE.class_cuts)
    adult, radius = size_class >= BURSAGE.adult_class, plants.radius.to_numpy()
    apart = cdist(plants[["x", "y"]], plants[["x", "y"]][adult])
    nursed = (apart <= radius[adult]).any(axis=1)
    crowded = (apart <= radius[:, None]).sum(axis=1) > 1
    assert (adult == (plants.stage == "adult")).all()
    status = np.where(adult, crowded, nursed)
    return plants.assign(size_class=size_class, status=status).set_index("id")


@pytest.mark.parametrize("name", THRESHOLDS)
def test_a_census_every_five_years_recovers_the_rates(name):
    settings = {"drought_below_mm": THRESHOLDS[name], "start__density": 2, "plot__width": 50}
    run = stands.run("bursage", years=10, plot__height=50, **settings)
    regime, maps = getattr(BURSAGE, name), [census(run.plants(year)) for year in (0, 5, 10)]
    flows, recruits, expected = np.zeros((2, 7, 6)), np.zeros(2), 0
    for start, end in pairwise(maps):
        fate = end.size_class.reindex(start.index, fill_value=6)
        np.add.at(flows, (start.status.astype(int), fate, start.size_class), 1)
        new = end.drop(start.index, errors="ignore")
        assert (new.size_class == 0).all()
        recruits += new.status.sum(), (~new.status).sum()
        expected += np.array(regime.recruits)[start.size_class].sum()
    for counts, rates in zip(flows, (regime.isolated, regime.with_neighbour), strict=True):
        plants = counts.sum(axis=0)
        chance = np.vstack([rates.transitions, 1 - np.array(rates.survival)])
        assert plants.min() > 50
        error = np.sqrt(plants * chance * (1 - chance))
        assert (
            np.abs(counts - plants * chance) <= 4 * error + (chance > 0)
        ).all()  # +1: whole plants
    expected *= np.array([regime.nurse_share, 1 - regime.nurse_share])
    assert (np.abs(recruits - expected) < 4 * np.sqrt(expected)).all()


@pytest.mark.parametrize(("name", "interval"), [("normal", "1984-1989"), ("drought", "1989-1994")])
def test_the_rates_are_those_of_the_study(shared, name, interval):
    table = pd.read_csv(shared / "reference/ambrosia/derived_megamatrix.csv")
    theirs = table[table.interval == interval].iloc[:, 2:].to_numpy()
    regime = getattr(BURSAGE, name)
    ours = np.hstack([regime.with_neighbour.transitions, regime.isolated.transitions])
    ours[0] += np.tile(regime.recruits, 2)
    np.testing.assert_allclose(ours, theirs[:6] + theirs[6:], atol=0.002)


def test_the_winters_of_an_interval_choose_its_regime():
    years = stands.run("bursage", years=40, plot__width=50).years.iloc[1:]
    by_interval = years.groupby((years.year - 1) // 5)
    dry = by_interval.winter_mm.mean() < BURSAGE.drought_below_mm
    assert 0 < dry.sum() < len(dry)
    assert (dry == (by_interval.recruits.sum() < 0.3 * by_interval.adults.first())).all()


def test_deaths_follow_a_steady_hazard_between_censuses():
    changes = {"start__classes": [1, 0, 0, 0, 0, 0], "start__density": 1, "drought_below_mm": 0}
    plants = stands.run("bursage", years=5, **changes).years.plants
    alive = BURSAGE.normal.isolated.survival[0] ** (np.arange(6) / 5)
    np.testing.assert_allclose(plants / 10_000, alive, atol=4 * 0.5 / 100)


def test_volume_is_that_of_the_study():
    assert BURSAGE.volume(np.array([0.5])) == pytest.approx(np.pi * 40**2 * 100 / 6)
    tall = BURSAGE.model_copy(update={"height_ratio": 3})
    assert tall.volume(np.array([0.5])) == pytest.approx(np.pi * 100**2 * 150 / 6)


@pytest.mark.parametrize(
    "plot",
    [Plot(6, 6, torus=True), Plot.from_boundary(shapely.box(0, 0, 6, 6) - shapely.box(1, 1, 2, 2))],
)
def test_recruits_keep_to_the_plot_and_to_their_side_of_a_canopy(plot):
    nurses, random = Nurses(plot, *np.array([[0.5], [0.5], [2.0]])), np.random.default_rng(1)
    for (x, y), shaded in (nurses.under(300, random), True), (nurses.between(300, random), False):
        assert len(x) == 300 and plot.contains(x, y).all()
        offsets = np.abs(np.array([x, y]) - 0.5)
        offsets = np.minimum(offsets, 6 - offsets) if plot.torus else offsets
        assert ((np.hypot(*offsets) <= 2) == shaded).all()


@pytest.mark.parametrize(
    ("changes", "remedy"),
    [
        ({"class_cuts": [9.5, 9, 15, 16.7, 17.5]}, "must rise"),
        ({"adult_class": 6}, "below 6"),
        ({"normal__recruits": [1, 2]}, "a value for each"),
        ({"drought__isolated__moves": [[0.5] * 6] * 6}, "sums to 3"),
        ({"start__classes": [0] * 6}, "all zero"),
        ({"largest": 45}, "lower it"),
    ],
)
def test_unsound_rates_are_refused(changes, remedy):
    with pytest.raises(abm.ShrublandError, match=remedy):
        stands.scenario("bursage", **changes)
