"""Livestock, fences and rests."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import abm

WEST = [[0, 0], [30, 0], [30, 60], [0, 60]]
# Nothing else dies, grows much or arrives, so what changes is the livestock's doing.
STILL = {
    "plot": {"width": 60, "height": 60},
    "species.rabbitbrush.mortality": {"juvenile_rate": 0, "adult_rate": 0},
    "species.rabbitbrush.recruitment.rate": 0,
}


def run(years=1, **keys):
    return abm.run(abm.load_scenario("rabbitbrush", STILL | keys), years=years)


def test_it_kills_and_cuts_back_its_shares_of_the_shrubs_within_reach():
    values = {"rate": 0.5, "kills": 0.4, "eats": 0.19, "max_radius": 0.25}
    browsed, spared = run(browsing=values), run().plants().set_index("id")
    ratio = browsed.plants().set_index("id")["radius"].reindex(spared.index) / spared["radius"]
    small = spared["radius"] <= 0.25
    assert (ratio[~small] == 1).all()
    cut = ratio[ratio < 1]
    np.testing.assert_allclose(cut, np.maximum(0.9, 0.05 / spared["radius"][cut.index]))
    assert browsed.years["browsed"].tolist() == [0, len(cut) + ratio.isna().sum()]
    for count, chance in (ratio.isna().sum(), 0.2), (len(cut), 0.3):
        assert stats.binomtest(count, small.sum(), chance).pvalue > 1e-4


def test_a_fence_keeps_them_out_bar_a_later_gap():
    zones = {
        "paddock": {"polygon": WEST, "fenced": True},
        "gap": {"polygon": [[0, 0], [30, 0], [30, 10], [0, 10]], "fenced": False},
    }
    left = run(browsing={"rate": 1, "kills": 1, "max_radius": 9}, zones=zones)
    assert (
        left.plants()["id"].tolist() == left.plants(0).query("x <= 30 and y >= 10")["id"].tolist()
    )


def test_a_fence_leaves_the_ground_beneath_it_as_it_was():
    wash = {"zones.wash": {"polygon": WEST, "run_on": 3}}
    plain = abm.run("rabbitbrush", set=wash, years=10)
    fenced = abm.run("rabbitbrush", set=wash | {"zones.all.fenced": True}, years=10)
    pd.testing.assert_frame_equal(plain.plants(), fenced.plants())
    assert "no effect without livestock" in fenced.summary["warnings"][0]


def test_the_schedule():
    schedule = {"first_year": 3, "last_year": 11, "years_on": 2, "years_off": 3}
    years = run(14, browsing=schedule | {"max_radius": 9, "kills": 0}).years
    assert years.loc[years["browsed"] > 0, "year"].tolist() == [3, 4, 8, 9]


def test_only_the_named_species_is_eaten():
    years = abm.run("desert-community", set={"browsing.species": ["bursage"]}, years=1).years
    assert years.loc[years["browsed"] > 0, "species"].tolist() == ["bursage"]


@pytest.mark.parametrize(
    ("name", "browsing", "message"),
    [
        ("desert-annual", {}, "browsing.species cannot be annual"),
        ("rabbitbrush", {"species": ["sage"]}, "Choose from rabbitbrush"),
        ("rabbitbrush", {"first_year": 5, "last_year": 4}, "before first_year"),
    ],
)
def test_bad_tables_are_refused(name, browsing, message):
    with pytest.raises(abm.ShrublandError, match=message):
        abm.load_scenario(name, {"browsing": browsing})
