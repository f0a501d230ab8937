"""`abm.fit`, and the command that calls it."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import abm
from tests.censuses import growth, saved, simulated

QUICK = ("--method", "mixed")
DROPS = pd.DataFrame({"time": [0, 0.2, 0.4, 0.6], "a": [0, 0.171, 0.525, 0.918]})  # at 2 m/s


@pytest.fixture(scope="module")
def fitted():
    return abm.fit(simulated().round(6), drops=DROPS, method="mixed", name="bush")


def test_the_scenario_holds_the_rates_that_made_the_census(fitted):
    bush = fitted.scenario.species["bush"]
    assert bush.rates.functions()(8, 50).growth_mean == pytest.approx(8 + growth(8, 50), abs=0.08)
    assert fitted.fall_speeds["fall_speed"].tolist() == pytest.approx([2], rel=0.02)
    assert fitted.selection.groupby("rate")["weight"].sum().tolist() == pytest.approx([1] * 4)


def test_run_and_wave_take_the_scenario(fitted):
    years = abm.run(abm.load_scenario(fitted.scenario, {"years": 2})).years
    assert years["species"].tolist() == ["bush"] * 3
    assert years["plants"][0] == pytest.approx(0.9 * 10 * 50, rel=0.15)
    assert 0.5 < abm.wave(fitted.scenario).growth_rate < 1.5


def test_the_command_prints_and_writes_what_a_dataframe_gives(fitted, shrubland):
    saved(simulated().round(6), "census.csv")
    saved(DROPS, "drops.csv")
    command = "fit", "census.csv", "--drops", "drops.csv", *QUICK, "--name", "bush"
    assert shrubland(*command, "--json").json | {"read": 0} == fitted.summary | {"read": 0}
    assert shrubland(*command, "--out", "theirs").out.startswith(f"{fitted}\nThe scenario")
    ours, theirs = (
        {path.name: path.read_bytes() for path in folder.iterdir()}
        for folder in (fitted.save("ours"), Path("theirs"))
    )
    assert ours == theirs
    assert abm.load_scenario("ours/scenario.toml").model_dump() == fitted.scenario.model_dump()


def test_the_rates_are_drawn_in_the_place_of_the_given_axes(fitted):
    figure = Figure()
    left, right = figure.subplots(1, 2)
    assert fitted.draw("rates", left).get_title("left") == "Survival"
    assert len(figure.subfigs[0].axes) == 8
    assert fitted.draw("fall_speeds", right).lines[0].get_xdata()[0] == pytest.approx(2, rel=0.02)


@pytest.mark.parametrize(
    ("options", "setting", "words"),
    [
        ({"assume": {"growth": 0.1}}, "assume", 'assume={"growth_sd": VALUE}'),
        ({"column": {"survived": "fate"}}, "column", 'column={"survived": HEADER}'),
        ({"column": {"crowding": "none"}}, "survey", 'assume={"crowding": 0}'),
        ({"method": "guess"}, "method", "'splines' or 'mixed'"),
    ],
)
def test_errors_name_the_keyword(options, setting, words):
    with pytest.raises(abm.ShrublandError) as refusal:
        abm.fit(simulated(300), **options)
    assert refusal.value.setting == setting
    assert words in str(refusal.value)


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
    assert (
        shrubland("fit", "named.csv", *QUICK, *named, "--json").json | {"read": plain["read"]}
        == plain
    )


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
    assert all(f"--assume {pair.partition('=')[0]}=" in refused.err for pair in remedy)
    result = shrubland(*command, *(f"--assume={pair}" for pair in remedy)).json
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


def test_thin_data_are_announced():
    table = simulated()
    result = abm.fit(table.drop(table.index[table["survived"] == 0][4:]), method="mixed")
    assert any("Survival rests on only 4 deaths" in notice.text for notice in result.notices)


@pytest.mark.parametrize(
    ("flag", "words"),
    [
        ("--assume=survival=1.2", "from 0 to 1"),
        ("--assume=survival=nan", "--assume cannot be 'nan': it should be a finite number"),
        ("--assume=survival=most", "--assume cannot be 'most': it should be a valid number"),
        ("--assume=luck=1", "choose from"),
        ("--assume=growth=0.1", "growth_sd"),
        ("--column=survived", "write it like"),
        ("--column=colour=size", "the roles are"),
        ("--column=survived=fate", 'no column "fate"'),
        ("--size-units=ell", "--size-units cannot be 'ell': it should be 'm'"),
        (
            "--window-area=0",
            "--window-area cannot be 0.0: it should be greater than or equal to 0.01",
        ),
        ("--name= ", "printable name"),
    ],
)
def test_mistaken_options(shrubland, flag, words):
    saved(simulated(300), "census.csv")
    outcome = shrubland("fit", "census.csv", *QUICK, flag)
    assert outcome.status == 2
    assert words in outcome.err
