import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from abm.analysis.fitting.fall_speeds import terminal_velocity
from abm.analysis.fitting.field_data import read_field_data
from abm.analysis.fitting.fit import fit_field_data
from abm.io.censuses.sizes.reader import CensusFiles
from tests import censuses

SIZE, CROWDING = (axis.ravel() for axis in np.meshgrid([4.0, 8, 11], [15.0, 50, 85]))


def fitted(table, folder, method="splines", **assumed):
    files = CensusFiles(censuses.saved(table, folder / "census.csv"))
    return fit_field_data(read_field_data(files, method, assumed))


@pytest.mark.parametrize("method", ["splines", "mixed"])
def test_known_rates_are_recovered(tmp_path, method):
    """Each tolerance is about three standard errors at the grid's corners."""
    species = fitted(censuses.simulated(8000), tmp_path, method).species
    rates = species.rates.functions()(SIZE, CROWDING)
    np.testing.assert_allclose(rates.survival, censuses.survival(SIZE, CROWDING), atol=0.05)
    np.testing.assert_allclose(rates.flowering, censuses.flowering(SIZE, CROWDING), atol=0.05)
    np.testing.assert_allclose(rates.growth_mean - SIZE, censuses.growth(SIZE, CROWDING), atol=0.07)
    np.testing.assert_allclose(rates.growth_sd, 0.4, rtol=0.08)
    # Mixed models give the geometric mean, which for this gamma is exp(ψ(3))/3 of the mean.
    share = 1 if method == "splines" else 0.839
    np.testing.assert_allclose(rates.fruits, share * censuses.fruits(SIZE, CROWDING), rtol=0.15)
    np.testing.assert_allclose(rates.recruitment, censuses.RECRUITMENT / share, rtol=0.2)
    np.testing.assert_allclose(rates.recruit_size_mean, censuses.RECRUIT_SIZE, atol=0.15)
    np.testing.assert_allclose(rates.recruit_size_sd, censuses.RECRUIT_SD, rtol=0.15)
    assert species.height_coefficient == pytest.approx(censuses.HEIGHT)


def test_splines_follow_a_curved_spread(tmp_path):
    def spread(size):
        return 0.2 + 0.02 * (size - 9) ** 2

    species = fitted(censuses.simulated(3000, growth_sd=spread), tmp_path).species
    ours = species.rates.functions()(SIZE, CROWDING).growth_sd
    np.testing.assert_allclose(ours, spread(SIZE), rtol=0.15)


@pytest.mark.parametrize("method", ["splines", "mixed"])
def test_separation_is_announced_and_stays_finite(tmp_path, notices, method):
    table = censuses.simulated().dropna(subset="size_next")
    small = table["size"] < 4
    table.loc[small, ["survived", "size_next"]] = 0, np.nan
    rates = fitted(table, tmp_path, method).species.rates.functions()([3, 5], 50)
    assert rates.survival == pytest.approx([0, 1], abs=0.01)
    assert sum("Survival shows separation" in notice.text for notice in notices) == 1


def test_ample_data_raise_no_doubt(tmp_path, notices):
    fitted(censuses.simulated(1000), tmp_path, "mixed")
    assert not [n for n in notices if "separation" in n.text or "rests on" in n.text]


@pytest.mark.parametrize("method", ["splines", "mixed"])
def test_two_crowdings_and_no_groups_are_enough(tmp_path, method):
    table = censuses.simulated().drop(columns=["group", "window"])
    table["crowding"] = np.where(table["crowding"] > 50, 75, 25)
    rates = fitted(table, tmp_path, method).species.rates.functions()(8, [25, 75])
    assert rates.growth_mean - 8 == pytest.approx(censuses.growth(8, np.array([25, 75])), abs=0.1)


@given(st.floats(0.2, 8))
def test_terminal_velocity_of_an_integrated_fall(speed):
    time = np.linspace(0, 0.7, 50)
    fall = solve_ivp(
        lambda _, state: [state[1], 9.81 * (1 - (state[1] / speed) ** 2)],
        (0, 0.7),
        [0.02, 0],
        t_eval=time,
        rtol=1e-8,
    )
    assert terminal_velocity(time, fall.y[0]) == pytest.approx(speed, rel=1e-3)
