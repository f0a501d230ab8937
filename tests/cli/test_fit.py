import re
from pathlib import Path

import numpy as np
import pytest

import abm
from tests.censuses import saved, simulated

QUICK = ("--method", "mixed")


@pytest.mark.slow
def test_the_scenario_runs_as_it_stands(shrubland):
    saved(simulated(), "census.csv")
    Path("drops.csv").write_text("time,a\n0,0\n0.2,0.171\n0.4,0.525\n0.6,0.918\n")
    outcome = shrubland("fit", "census.csv", "--drops", "drops.csv", "--out", "fitted")
    assert outcome.status == 0, outcome.err
    assert outcome.out.count("chosen\n") == 6
    written = {path.name for path in Path("fitted").iterdir()}
    assert written == {
        *("scenario.toml", "selection.csv", "rates.png", "fall_speeds.csv", "fall_speeds.png")
    }
    scenario = abm.load_scenario("fitted/scenario.toml", {"years": 3})
    assert scenario.species["shrub"].dispersal.fall_speed == pytest.approx(2, rel=0.02)
    assert abm.run(scenario).years["year"].iloc[-1] == 3
    assert shrubland("wave", "fitted/scenario.toml", "--json").json["lambda"] > 0
    assert "--overwrite" in shrubland("fit", "census.csv", *QUICK, "--out", "fitted").err


def test_named_columns_give_the_same_fit(shrubland):
    saved(simulated(), "plain.csv")
    saved(simulated().rename(columns={"survived": "Lebt", "size": "Größe"}), "named.csv")
    named = ("--column", "survived=Lebt", "--column", "size=Größe")
    plain = shrubland("fit", "plain.csv", *QUICK, "--json").json
    assert shrubland("fit", "named.csv", *QUICK, *named, "--json").json == plain


@pytest.mark.parametrize(
    ("spoil", "words", "remedy"),
    [
        (lambda t: t[t["survived"] != 0], "Survival .* no death", ["survival=0.9"]),
        (
            lambda t: t[t["recruit"] == 0],
            "Recruitment cannot",
            ["recruitment=1e-4", "recruit_size=3", "recruit_size_sd=1"],
        ),
        (lambda t: t.assign(crowding=12), "crowding cannot .* the same", ["crowding=0"]),
        (lambda t: t.drop(columns="crowding"), "crowding cannot .* none", ["crowding=0"]),
        (lambda t: t.assign(fruits=0), "no flowering plant", ["flowering=0.5", "fruits=100"]),
        (lambda t: t.assign(fruits=np.sign(t["fruits"])), "Fruits .* every value", ["fruits=100"]),
    ],
)
@pytest.mark.parametrize("method", ["splines", "mixed"])
def test_an_unsupported_rate_is_named_and_its_remedy_works(shrubland, spoil, words, remedy, method):
    saved(spoil(simulated(300)), "census.csv")
    command = ("fit", "census.csv", "--method", method, "--json")
    refused = shrubland(*command, "--out", "fitted")
    assert refused.status == 2
    assert re.search(words, refused.err)
    assert not Path("fitted").exists()
    assert all(f"--assume {own.partition('=')[0]}=" in refused.err for own in remedy)
    result = shrubland(*command, *(f"--assume={own}" for own in remedy)).json
    assert len(result["assumed"]) == len(remedy)


def test_assumed_rates_reach_the_scenario_and_the_figure_copes(shrubland):
    saved(simulated()[["size", "size_next"]], "census.csv")
    assumed = {"survival": 1, "flowering": 0.25, "fruits": 40, "recruitment": 1e-3}
    assumed |= {"recruit_size": 3, "recruit_size_sd": 0.5, "crowding": 0}
    flags = (f"--assume={name}={value}" for name, value in assumed.items())
    outcome = shrubland("fit", "census.csv", *flags, "--out", "fitted")
    assert outcome.status == 0, outcome.err
    assert "Height was not fitted" in outcome.err
    assert "fall speed was not fitted" in outcome.err
    rates = abm.load_scenario("fitted/scenario.toml").species["shrub"].rates.functions()(8, 30)
    assert (rates.survival, rates.recruits) == pytest.approx((1, 0.25 * 40 * 5 * 1e-3), rel=0.002)


def test_thin_data_are_announced(shrubland):
    table = simulated()
    saved(table.drop(table.index[table["survived"] == 0][4:]), "census.csv")
    assert "Survival rests on only 4 deaths" in shrubland("fit", "census.csv", *QUICK).err


@pytest.mark.parametrize(
    ("flag", "words"),
    [
        ("--assume=survival=1.2", "from 0 to 1"),
        ("--assume=survival=nan", "from 0 to 1"),
        ("--assume=survival=most", "must be a number"),
        ("--assume=luck=1", "choose from"),
        ("--assume=growth=0.1", "growth_sd"),
        ("--column=survived", "write it like"),
        ("--column=colour=size", "the roles are"),
        ("--column=survived=fate", 'no column "fate"'),
        ("--size-units=ell", "choose m"),
        ("--window-area=0", "must be from"),
        ("--name= ", "printable name"),
    ],
)
def test_mistaken_options(shrubland, flag, words):
    saved(simulated(300), "census.csv")
    outcome = shrubland("fit", "census.csv", *QUICK, flag)
    assert outcome.status == 2
    assert words in outcome.err
