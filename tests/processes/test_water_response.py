"""Growth that follows the soil's moisture."""

import numpy as np
import pytest

from tests import stands

STEADY = {
    **{"climate__summer_sd_mm": 0, "climate__winter_sd_mm": 0, "years": 1},
    **{"mortality__juvenile_rate": 0, "mortality__adult_rate": 0, "recruitment__rate": 0},
}


def gains(response, **changes):
    run = stands.run(growth__water_response=response, **STEADY | changes)
    start = run.plants(0)
    return start.assign(gain=run.plants().radius - start.radius)


def test_mean_rain_gives_the_published_growth_and_no_rain_none():
    assert np.allclose(gains(1).gain, gains(0).gain, rtol=1e-12, atol=0)
    assert (gains(1, climate__rain_factor=0).gain == 0).all()
    assert (gains(1, climate__summer_mm=0, climate__winter_mm=0).gain == 0).all()


@pytest.mark.parametrize(("factor", "ratio"), [(0.5, 0.5), (1.5, 1.5), (3, 2)])
@pytest.mark.parametrize("response", [0.4, 1])
@pytest.mark.parametrize("cause", ["factor", "drought", "run-on"])
def test_a_juveniles_growth_is_in_proportion_to_the_summer_rain(factor, ratio, response, cause):
    changes = {
        "factor": {"climate__rain_factor": factor},
        "drought": {"events__dry": {"kind": "drought", "year": 1, "rain": factor}},
        "run-on": {"zones__wash": {"run_on": factor}},
    }[cause]
    usual, now = (
        table.query("stage == 'juvenile'") for table in (gains(0), gains(response, **changes))
    )
    assert len(now) > 100
    assert np.allclose(now.gain, usual.gain * (1 - response + response * ratio))


def test_the_greatest_radius_holds():
    run = stands.run(growth__water_response=1, climate__rain_factor=3, **STEADY | {"years": 30})
    assert run.plants().radius.max() == pytest.approx(0.6, abs=1e-12)


def test_a_factor_on_rain_leaves_the_depth_of_roots_alone():
    usual, dry = (stands.run(years=3, climate__rain_factor=factor) for factor in (1, 0.5))
    assert dry.plants(0).equals(usual.plants(0))
    assert dry.years.summer_mm[1:].equals(usual.years.summer_mm[1:] / 2)
