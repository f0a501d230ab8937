"""The archived matrices of Miriti et al. 2001, turned back into counts and estimated again."""

import numpy as np
import pandas as pd
import pytest

from abm.analysis.demography.class_limits import ClassLimits
from abm.analysis.demography.estimates import estimate
from abm.analysis.demography.state_counts import StateCounts
from abm.core.notices import listening

LIMITS = ClassLimits(2 ** np.array([9.5, 10.6, 15, 16.7, 17.5]), 3)
FIRST, SECOND = "1984-1989", "1989-1994"


@pytest.fixture(scope="module")
def table(shared):
    return lambda name, *keys: pd.read_csv(
        shared / f"reference/ambrosia/{name}.csv", index_col=keys
    )


@pytest.fixture(scope="module")
def counts(table):
    archive = (
        table("matrices_compadre", "interval", "subset")
        .drop(columns="to_class")
        .sort_index(kind="stable")
    )
    rates, plants = table("derived_vital_rates", "interval"), table("table3_counts", "year")
    by_state = {
        y: plants.loc[y, ["neighbour", "no_neighbour"]].to_numpy().T.ravel() for y in (1984, 1989)
    }
    intervals = {}
    for name, start in (FIRST, by_state[1984]), (SECOND, by_state[1989]):
        born = (
            rates.loc[name, ["recruits_under_adult_5yr", "recruits_in_open_5yr"]].to_numpy()[:6].T
        )
        blocks = {
            key: archive.loc[name, key].to_numpy(copy=True) for key in ("NN", "NI", "IN", "II")
        }
        for subset, block in blocks.items():
            block[0] -= born["NI".index(subset[1])]
            block[:, :3] *= subset[0] == subset[1]  # the archive has no juveniles' changes
        chances = np.block([[blocks["NN"], blocks["IN"]], [blocks["NI"], blocks["II"]]])
        fates, adults = np.vstack([chances, 1 - chances.sum(axis=0)]) * start, start[:6] + start[6:]
        intervals[name] = StateCounts(
            fates, born @ adults, born.sum(axis=0) * adults, by_state[1989], 3
        )
    return intervals


@pytest.fixture(scope="module")
def found(counts):
    with listening(lambda _: None):
        return {status: estimate(counts, LIMITS, 5, status) for status in ("end", "start")}


def rate(found, *key):
    return found.eigens[key].growth_rate


def test_seven_published_rates_and_the_one_that_differs(table, found):
    for key, published in table("table2_lambda", "interval", "subset")["lambda_5yr"].items():
        assert (abs(rate(found["end"], *key) - published) <= 1e-3) == (key != (FIRST, "IN"))
    for key, row in table("derived_checks", "interval", "subset").iterrows():
        assert rate(found["end"], *key) == pytest.approx(row.lambda_end_status, abs=1e-4)
        assert rate(found["start"], *key) == pytest.approx(row.lambda_as_archived, abs=1e-4)


@pytest.mark.parametrize("subset", ["II", "NN", "NI"])
def test_published_distances_from_the_stable_structure(table, found, subset):
    row = found["end"].tables["growth"].set_index(["interval", "matrix"]).loc[FIRST, subset]
    published = table("table4_ks", "interval", "subset").loc[(FIRST, subset), "d_max"]
    assert row.ks_d == pytest.approx(published, abs=1e-3)
    assert row.ks_d > row.ks_d_at_1_percent


def test_published_patterns_of_elasticity(found):
    def largest(interval, kind, names):
        elasticity = found["end"].eigens[interval, kind].elasticity
        to, origin = divmod(elasticity.argmax(), len(names))
        assert to == origin
        return names[to], elasticity.max()

    both = FIRST, SECOND
    assert {largest(i, s, LIMITS.names)[0][0] for i in both for s in ("II", "NN")} == {"R"}
    changed = [largest(i, s, LIMITS.names) for i in both for s in ("NI", "IN")]
    assert {name for name, _ in changed} == {"J3"}
    assert max(value for _, value in changed) == pytest.approx(0.87, abs=0.005)
    assert [largest(i, "megamatrix", LIMITS.states)[0] for i in both] == ["I_R3", "I_R1"]
    assert found["end"].tables["growth"].filter(like="elasticity").sum(
        axis=1
    ).to_numpy() == pytest.approx(1)


def test_the_rates_that_keep_plants_whose_neighbours_change(table, found):
    expected = {FIRST: (0.9245, 0.947, 0.920), SECOND: (0.9257, 0.905, 0.928)}
    for interval, (whole, *by_status) in expected.items():
        archived = table("derived_megamatrix", "interval").loc[interval, LIMITS.states].to_numpy()
        ours = found["end"].projections[interval, "megamatrix"].matrix
        assert ours == pytest.approx(archived, abs=2e-4)
        assert rate(found["end"], interval, "megamatrix") == pytest.approx(whole, abs=1e-4)
        assert [rate(found["end"], interval, kind) for kind in "NI"] == pytest.approx(
            by_status, abs=5e-4
        )
    assert rate(found["end"], "pooled", "all") == pytest.approx(0.956, abs=1e-3)
