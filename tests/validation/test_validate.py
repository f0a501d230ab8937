"""The command passes the sound models, fails broken ones, and says what it could not run."""

import json
import math

import numpy as np
import pandas as pd
import pytest

from abm.processes import class_fates
from abm.processes.mortality import MoistureMortality
from abm.processes.seeds import wind
from abm.processes.seeds.bank import SeedBank
from abm.validation import class_matrices, classed_stands, encroachment, seed_banks, shrub_stands
from abm.validation.checks import Source, StudyChecks, Verdict, between, near, near_in_percent
from examples.sevilleta import write_tidy

MODELS = shrub_stands, seed_banks, classed_stands, encroachment


@pytest.fixture
def only(monkeypatch):
    """Leaves the command one model to check."""

    def keep(model):
        for other in set(MODELS) - {model}:
            monkeypatch.setattr(other, "check_study", lambda *_: StudyChecks("Left out", "", []))

    return keep


def named(checks, verdict):
    return [check.name for check in checks if check.verdict is verdict]


@pytest.mark.parametrize(
    ("ours", "verdict"),
    [(2.9, "FAIL"), (3, "pass"), (5, "pass"), (5.1, "FAIL"), (math.nan, "FAIL"), (None, "not run")],
)
def test_verdicts(ours, verdict):
    figure = "name", Source.PUBLISHED, "4"
    checks = (
        near(*figure, 1, ours),
        near_in_percent(*figure, 25, ours),
        between(*figure, 3, 5, ours),
    )
    assert {check.verdict for check in checks} == {verdict}
    assert (checks[0].known_to_differ("why").verdict is Verdict.KNOWN) == (verdict != "pass")


def test_the_sound_seed_bank_passes_and_its_page_is_kept(shrubland, only, tmp_path):
    only(seed_banks)
    assert shrubland("validate", "--json", "--out", "out").json["passed"]
    page = (tmp_path / "out/validation.md").read_text(encoding="utf-8")
    assert "| Base run: total seed | 3376 | 3376 | ±1 | pass |" in page
    again = shrubland("validate", "--out", "out")
    assert again.status == 2 and "--overwrite" in again.err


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
    patch.setattr(wind, "_ratios", lambda own: (1.5 * ratios(own)[0], ratios(own)[1]))


@pytest.mark.parametrize(
    ("model", "damage", "caught_by"),
    [
        pytest.param(shrub_stands, deaths_ignore_moisture, "Shrubs, m = 2", marks=pytest.mark.slow),
        (seed_banks, seeds_are_lost_a_year_late, "Base run: total seed"),
        (classed_stands, nurses_do_nothing, "Survival of J1 for N, normal"),
        (encroachment, seeds_fall_too_slowly, "Wave speed, m a year"),
    ],
)
def test_a_broken_rule_fails_the_command(shrubland, only, monkeypatch, model, damage, caught_by):
    only(model)
    damage(monkeypatch)
    outcome = shrubland("validate", "--json")
    result = json.loads(outcome.out)
    assert (outcome.status, result["passed"]) == (1, False)
    assert caught_by in [own["name"] for own in result["checks"] if own["verdict"] == "FAIL"]


def test_the_archived_matrices(shared):
    archive = class_matrices.read_archive(shared / "reference/ambrosia/matrices_compadre.csv")
    checks = class_matrices.checks(archive)
    assert named(checks, Verdict.PASS) == named(class_matrices.checks(None), Verdict.NOT_RUN)
    assert len(named(checks, Verdict.PASS)) == 11
    assert [own.ours for own in checks if own.excused and own.ours] == ["0.535", "0.203"]
    archive["1989-1994", "NN"] *= 1.01
    assert named(class_matrices.checks(archive), Verdict.FAIL)[0] == "λ of NN, 1989-1994"


@pytest.mark.slow
def test_the_refit_uses_the_supplied_census(shared, tmp_path):
    excluded = shared / "reference/creosote/excluded_rows.csv"
    write_tidy(shared / "data/sevilleta", tmp_path, excluded)

    def refit():
        checks = encroachment.check_study(encroachment.read_sevilleta(tmp_path)).checks
        return [own for own in checks if own.name.startswith("Refit")]

    assert len(named(refit(), Verdict.PASS)) == 6
    census = pd.read_csv(tmp_path / "census.csv")
    census[["fruits", "fruits_next"]] *= 3
    census.to_csv(tmp_path / "census.csv", index=False)
    assert "Refit: recruits per million seeds" in named(refit(), Verdict.FAIL)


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
