"""The command passes the sound models, fails broken ones, and says what it could not run."""

import json

import numpy as np
import pandas as pd
import pytest

import abm
from abm.processes import class_fates
from abm.processes.mortality import MoistureMortality
from abm.processes.runoff import Runoff
from abm.processes.seeds import wind
from abm.processes.seeds.bank import SeedBank
from abm.processes.splash.mounds import Splash
from abm.validation import (
    classed_stands,
    encroachment,
    mounds,
    seed_banks,
    shrub_stands,
    slopes,
    soil_water,
)
from abm.validation.checks import StudyChecks

MODELS = shrub_stands, seed_banks, classed_stands, encroachment, soil_water, slopes, mounds


@pytest.fixture
def only(monkeypatch):
    """Leaves the command one model to check."""

    def keep(model):
        for other in set(MODELS) - {model}:
            monkeypatch.setattr(other, "check_study", lambda *_: StudyChecks("Left out", "", []))

    return keep


def test_the_sound_seed_bank_passes_and_its_page_is_kept(shrubland, only, tmp_path):
    only(seed_banks)
    assert shrubland("validate", "--json", "--out", "out").json["passed"]
    page = (tmp_path / "out/validation.md").read_text(encoding="utf-8")
    assert "| Base run: total seed | 3376 | 3376 | ±1 | pass |" in page
    again = shrubland("validate", "--out", "out")
    assert again.status == 2 and "--overwrite" in again.err


def test_the_command_prints_and_saves_the_result(shrubland, only, tmp_path):
    only(seed_banks)
    steps = []
    result = abm.validate(progress=lambda done, total: steps.append((done, total)))
    assert steps == [(done, len(MODELS)) for done in range(len(MODELS) + 1)]
    assert result.passed and set(result.checks.verdict) == {"pass"}
    assert result.checks.set_index("name").ours["Base run: total seed"] == "3376"
    assert shrubland("validate", "--json").json == result.summary
    assert shrubland("validate", "--out", "out").out == f"{result}\n"
    (page,) = result.save("saved").iterdir()
    assert page.read_bytes() == (tmp_path / "out/validation.md").read_bytes()


def test_notes_and_errors_name_the_keyword_or_the_flag(shrubland, only):
    only(encroachment)
    result = abm.validate()
    assert result.passed
    assert "Needs sevilleta=DIR" in str(result)
    assert result.checks.note[result.checks.name.str.startswith("Refit")].str.contains("=DIR").all()
    assert "Needs --sevilleta DIR" in shrubland("validate").out
    with pytest.raises(abm.ShrublandError, match=r"`sevilleta`: .* lacks census"):
        abm.validate(sevilleta=".")


def test_the_matrices_may_be_a_frame(only, shared, notices):
    only(classed_stands)
    frame = pd.read_csv(shared / "reference/ambrosia/matrices_compadre.csv")
    checks = abm.validate(matrices=frame).checks.set_index("name")
    assert checks.ours["λ of II, 1984-1989"] == "0.893"
    assert "not run" not in set(checks.verdict)


def deaths_ignore_moisture(patch):
    patch.setattr(MoistureMortality, "probability", lambda _, radius, *__: 0 * radius + 0.05)


def seeds_are_lost_a_year_late(patch):
    def late(bank):
        return np.interp(np.arange(bank.cohorts) - 1, bank.ages, bank.loss)

    patch.setattr(SeedBank, "loss_by_age", property(late))


def nurses_do_nothing(patch):
    patch.setattr(class_fates, "has_neighbour", lambda _, x, *__, **___: np.zeros(len(x), bool))


def seeds_fall_too_slowly(patch):
    ratios = wind._ratios
    patch.setattr(wind, "_ratios", lambda wald: (1.5 * ratios(wald)[0], ratios(wald)[1]))


def canopies_give_no_shelter(patch):
    patch.setattr(Splash, "_activity", lambda _, stand, grid: np.ones(grid.shape))


def bare_ground_takes_in_most(patch):
    patch.setattr(Runoff, "infiltration", lambda _, cover: 1 - cover)


def test_the_sound_mounds_pass():
    assert {check.verdict for check in mounds.check_study().checks} == {"pass"}


@pytest.mark.parametrize(
    ("model", "damage", "caught_by"),
    [
        pytest.param(shrub_stands, deaths_ignore_moisture, "Shrubs, m = 2", marks=pytest.mark.slow),
        (seed_banks, seeds_are_lost_a_year_late, "Base run: total seed"),
        (classed_stands, nurses_do_nothing, "Survival of J1 for N, normal"),
        (encroachment, seeds_fall_too_slowly, "Wave speed, m a year"),
        (slopes, bare_ground_takes_in_most, "Greatest error on a bare slope, in 1e-9"),
        (mounds, canopies_give_no_shelter, "Height in year 50, mm"),
    ],
)
def test_a_broken_rule_fails_the_command(shrubland, only, monkeypatch, model, damage, caught_by):
    only(model)
    damage(monkeypatch)
    outcome = shrubland("validate", "--json")
    result = json.loads(outcome.out)
    assert (outcome.status, result["passed"]) == (1, False)
    assert caught_by in [check["name"] for check in result["checks"] if check["verdict"] == "FAIL"]


@pytest.mark.parametrize(
    ("option", "path", "remedy"),
    [
        ("--matrices", "one.csv", "Stack all eight"),
        ("--matrices", "absent.csv", "absent.csv"),
        ("--sevilleta", ".", "lacks census.csv"),
    ],
)
def test_the_wrong_files_are_refused(shrubland, tmp_path, option, path, remedy):
    (tmp_path / "one.csv").write_text("0,4\n0.5,1\n")
    outcome = shrubland("validate", option, path, "--out", "out")
    assert outcome.status == 2 and remedy in outcome.err
    assert not (tmp_path / "out").exists()
