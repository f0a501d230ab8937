"""A verdict says what a short hindcast found, or why there was none."""

import json
from dataclasses import replace

import pytest

from abm.analysis.forecasting import hindcast
from abm.analysis.forecasting.verdict import short_hindcast, usual_cut, verdict_of
from abm.core.errors import ShrublandError
from tests.scored_sites import random_site, stand_in


@pytest.fixture
def tested(monkeypatch):
    stand_in(monkeypatch)
    return short_hindcast(random_site(range(2000, 2013)), None, 2, 1)


def verdict_with(tested, ratios, pooled=1.0, inside=True):
    """Return the verdict where each measure's CRPS is this multiple of persistence's."""
    cases = tested.cases
    ratio = cases["measure"].map(ratios).where(cases["method"] == "model", pooled)
    cases = cases.assign(crps=cases["crps_persistence"] * ratio, inside=inside)
    return verdict_of(replace(tested, cases=cases))


def test_a_loss_is_said_outright(tested):
    verdict = verdict_with(tested, {"cover": 1.2, "plants": 0.7})
    overall, intervals, pooled, *species = verdict.sentences
    outcome = (
        "the model did not beat persistence for cover (errors 20% larger, unlikely to be chance) "
        "but beat it for counts (errors 30% smaller, unlikely to be chance)."
    )
    assert overall.startswith(
        "In a test, fitted up to 2008 and looking 1 to 2 years ahead to the surveys "
        f"of 2009-2012, {outcome}"
    )
    assert intervals.endswith("held 100% of the observed covers and 100% of the counts.")
    assert "better than the model for cover, and is the safer" in pooled
    assert species == [f"For {name}, {outcome}" for name in ("grass", "sage")]
    summary = json.loads(json.dumps(verdict.summary, allow_nan=False))
    assert summary["species"]["sage"]["cover"]["skill"] == pytest.approx(-0.2)


def test_narrow_intervals_and_a_needless_blend_are_named(tested):
    sentences = verdict_with(tested, {"cover": 0.5, "plants": 0.5}, inside=False).sentences
    assert "too narrow for cover and counts" in sentences[1]
    assert "no better than the model" in sentences[2]


def test_one_year_of_testing_cannot_rule_out_chance(monkeypatch, notices):
    stand_in(monkeypatch, knows=True)
    verdict = verdict_of(short_hindcast(random_site(range(8)), 6, 5, 1))
    assert "looking 1 year ahead" in verdict.sentences[0]
    assert "100% smaller, which could be chance" in verdict.sentences[0]
    assert (verdict.summary["model"]["cover"]["skill_low"], notices) == (None, [])


def test_the_cut_and_the_horizons_follow_the_step(monkeypatch):
    stand_in(monkeypatch, interval=3)
    result = short_hindcast(random_site(range(0, 19, 3)), None, 6, 1)
    assert (result.until, set(result.scores["horizon"])) == (12, {3, 6})


def test_one_step_cannot_be_cut():
    assert usual_cut(random_site(range(3))) == 1
    with pytest.raises(ShrublandError, match="has 1 step in which"):
        usual_cut(random_site(range(2)))


@pytest.mark.parametrize(
    ("surveys", "until", "reason"),
    [
        (6, None, "the census is too short, with 5 steps"),
        (12, 3, "the census up to 3 is too short, with 3 steps"),
        (12, 0, "the census up to 0 is too short, with 0 steps"),
        (12, 11, "no survey follows 11"),
        (12, None, "the earlier surveys are too sparse to fit"),
    ],
)
def test_an_untested_forecast_says_why(monkeypatch, surveys, until, reason):
    def refuse(*_):
        raise ShrublandError("No plant died.")

    monkeypatch.setattr(hindcast, "fit_site", refuse)
    maps = random_site(range(surveys))
    assert short_hindcast(maps, until, 5, 1) is None
    verdict = verdict_of(None, maps, until)
    assert reason in verdict.sentences[0]
    assert verdict.summary["tested"] is verdict_of(None).summary["tested"] is False
