import math

import numpy as np
import pandas as pd
import pytest

import abm
from tests.fitted import sizeless

GAUSSIAN = {"species.creosote.dispersal.kind": "gaussian"}  # quicker than the wind's kernel
GAUSSIAN_FLAG = "--set=species.creosote.dispersal.kind=gaussian"
RESURVEY = pd.DataFrame(
    {"year": [2001] * 3 + [2011] * 3, "position": [0, 10, 20] * 2, "cover": [5, 0, 0, 5, 3, 0]}
)


def simple_shrub(survival, recruits):
    """Return a scenario whose shrubs are all alike, and whose seeds fly 1 m on average."""
    shrub = {"kind": "fitted"} | sizeless(survival, recruits)
    return abm.load_scenario("creosote", {"species.creosote": shrub})


def test_a_gaussian_kernel_has_its_closed_form():
    result = abm.wave(simple_shrub(0.8, (0.5, 0.001)))
    s = np.linspace(0.01, 4, 4000)
    speed = (np.log(0.8 + 0.5 * np.exp(s**2 / math.pi)) / s).min()
    assert (result.growth_rate, result.speed) == pytest.approx((1.3, speed), rel=2e-3)
    assert (result.summary["lambda"], result.summary["speed"]) == (result.growth_rate, result.speed)
    assert (result.sensitivity, result.resurvey, result.bootstrap) == (None, None, None)


def test_scaling_a_rate_matches_changing_the_scenario():
    plain = abm.wave("creosote", set=GAUSSIAN)
    scaled = abm.wave("creosote", set=GAUSSIAN, scale={"recruitment": 2})
    changed = abm.wave("creosote", set=GAUSSIAN | {"species.creosote.rates.seeds_per_fruit": 10})
    assert scaled.speed == pytest.approx(changed.speed)
    assert scaled.speed > plain.speed
    assert scaled.growth_rate > plain.growth_rate


def test_a_dying_stand_has_no_speed(notices):
    result = abm.wave("creosote", set=GAUSSIAN, scale={"survival": 0.8})
    assert result.growth_rate < 1
    assert result.speed == 0
    assert "does not advance" in result.notices[0].text


@pytest.mark.slow
def test_a_pushed_wave_takes_the_truncated_kernel(notices):
    result = abm.wave(simple_shrub(0.8, (0.15, 0.6, 0.6, 0.3, 0.1)), tail="sampled")
    assert (result.summary["wave"], result.summary["tail"]) == ("pushed", "truncated")
    assert result.growth_rate < 1 and result.speed > 0.1
    assert "pushed: λ is greatest at crowding" in str(result)


@pytest.mark.slow
def test_pulses_speed_the_wave():
    result = abm.wave("creosote-pulses")
    assert result.summary["pulses"]["share_of_years"] == pytest.approx(0.0693, abs=0.01)
    assert result.speed > 1.2 * result.summary["pulses"]["speed_without"]


def test_the_command_prints_and_saves_the_result(shrubland, tmp_path, notices):
    RESURVEY.to_csv("resurvey.csv", index=False)
    result = abm.wave("creosote", set=GAUSSIAN, sensitivity=True, resurvey=RESURVEY)
    assert result.resurvey[["advance", "predicted"]].to_numpy().tolist() == [
        [10, 10 * result.speed]
    ]
    command = "wave", "creosote", GAUSSIAN_FLAG, "--sensitivity", "--resurvey", "resurvey.csv"
    printed = shrubland(*command, "--json").json
    assert printed["read"][0]["columns"] == result.summary["read"][0]["columns"]
    assert printed | {"read": None} == result.summary | {"read": None}
    assert shrubland(*command, "--out", "out").out.startswith(str(result))
    saved = {path.name: path.read_bytes() for path in result.save("saved").iterdir()}
    assert saved == {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    drawn = "crowding", "tails", "sensitivity"
    assert set(saved) == {"resurvey.csv"} | {n + end for n in drawn for end in (".csv", ".png")}
    assert np.array_equal(result.draw().lines[-1].get_ydata(), result.crowding["lambda"])


@pytest.mark.parametrize(
    ("keywords", "complaint"),
    [
        ({"scale": {"speed": 2}}, 'scale={"speed": 2}'),
        ({"scale": {"survival": math.nan}}, "give a factor"),
        ({"scale": {"survival": None}}, "give a factor"),
        ({"cut": 0}, "`cut` must be"),
        ({"tail": "long"}, "`tail` cannot be"),
        ({"cover": "LATR"}, "resurvey=FILE"),
        ({"bootstrap": 5}, "bootstrap=N and census=FILE"),
        ({"tail": "mean"}, "another `tail`"),
    ],
)
def test_errors_name_the_keyword(keywords, complaint):
    with pytest.raises(abm.ShrublandError) as caught:
        abm.wave("creosote", set=GAUSSIAN, **keywords)
    assert complaint in str(caught.value)
    assert [caught.value.setting] == list(keywords)
