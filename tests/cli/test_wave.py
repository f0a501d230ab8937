import runpy
from pathlib import Path

import pandas as pd
import pytest

import abm

QUICK = "--set", "species.creosote.dispersal.kind=gaussian"


def test_each_scale_is_read_as_a_number(shrubland):
    outcome = shrubland("wave", "creosote", *QUICK, "--scale=fruits=2", "--scale", "survival = .8")
    assert outcome.out.startswith("The wave of creosote, fruits × 2, survival × 0.8\n")
    assert "does not advance" in outcome.err


@pytest.mark.slow
def test_a_stand_that_crowding_helps_too_little_is_not_followed(shrubland, monkeypatch):
    monkeypatch.delattr("abm.theory.waves.invasion.TravellingWave")
    rates = abm.load_scenario("creosote").species["creosote"].rates
    logits = [[step / 100] * len(rates.sizes) for step in range(len(rates.crowdings))]
    survival = "--set", f"species.creosote.rates.survival_logit={logits}"
    outcome = shrubland("wave", "creosote", *QUICK, *survival, "--scale=fruits=0", "--sensitivity")
    assert "not above 1 at any crowding" in outcome.out
    assert outcome.out.count("0 undefined") == 8


@pytest.mark.slow
def test_the_summary_and_the_files(shrubland):
    outcome = shrubland("wave", "creosote", "--sensitivity", "--out", "out")
    assert "pulled" in outcome.out
    assert len(pd.read_csv("out/sensitivity.csv")) == 10
    tails = pd.read_csv("out/tails.csv")
    assert set(tails["tail"]) == {"truncated", "sampled", "mean"}
    assert tails["speed"][:3].is_monotonic_increasing
    assert len(list(Path("out").glob("*.png"))) == 3


def test_the_sevilleta_resurvey(shrubland, shared):
    file = shared / "data" / "sevilleta" / "LT_TransectResurvey.csv"
    result = shrubland("wave", "creosote", "--resurvey", file, "--cover", "LATR_percent", "--json")
    east, west = result.json["resurvey"]
    assert (east["first_front"], east["last_front"]) == (690, 700)
    assert (west["first_front"], west["last_front"]) == (890, 910)
    assert east["predicted"] == pytest.approx(1, abs=0.2)


@pytest.mark.slow
def test_the_bootstrap_is_the_same_on_any_number_of_workers(shrubland, shared, capsys):
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "sevilleta.py"))
    excluded = shared / "reference" / "creosote" / "excluded_rows.csv"
    example["write_tidy"](shared / "data" / "sevilleta", Path(), excluded)
    capsys.readouterr()
    files = [f"--{name}={name}.csv" for name in ("census", "survey", "transplants", "drops")]
    one, two = (
        shrubland("wave", "creosote", "--bootstrap=4", f"--workers={n}", *files, "--json").json
        for n in (1, 2)
    )
    speed = one["bootstrap"]["speed"]
    assert two["bootstrap"]["speed"] == pytest.approx(speed, rel=1e-3)
    assert speed["q05"] < speed["q95"]
    assert 0.057 < speed["median"] < 0.125  # the published interval


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["rabbitbrush"], 'kind = "fitted"'),
        (["creosote", "--scale", "speed=2"], "no such rate. Choose from survival"),
        (["creosote", "--scale", "survival=nan"], "give a factor"),
        (["creosote", "--scale", "growth_sd=0"], "give a factor"),
        (["creosote", "--scale", "fruits=2", "--scale", "fruits=3"], "once for each"),
        (["creosote", "--cut", "0"], "--cut must"),
        (["creosote", "--bootstrap", "5"], "--census"),
        (["creosote", "--species", "sage"], "--species"),
        (["creosote", "--tail", "mean", *QUICK], "wald"),
        (["creosote", "--set", "species.creosote.dispersal.kind=uniform"], "no front"),
        (["creosote", "--resurvey", "once.csv"], "two years"),
    ],
)
def test_faults_are_named(shrubland, arguments, complaint):
    Path("once.csv").write_text("year,position,cover\n2001,0,5\n2001,10,0\n")
    outcome = shrubland("wave", *arguments)
    assert outcome.status == 2
    assert complaint in outcome.err
