"""Verdicts, and the checks that need the studies' data."""

import math

import pandas as pd
import pytest

from abm.validation import class_matrices, encroachment
from abm.validation.checks import Verdict, between, near, near_in_percent
from examples.sevilleta import write_tidy


def named(checks, verdict):
    return [check.name for check in checks if check.verdict is verdict]


@pytest.mark.parametrize(
    ("ours", "verdict"),
    [(2.9, "FAIL"), (3, "pass"), (5, "pass"), (5.1, "FAIL"), (math.nan, "FAIL"), (None, "not run")],
)
def test_verdicts(ours, verdict):
    figure = "name", "4"
    checks = (
        near(*figure, 1, ours),
        near_in_percent(*figure, 25, ours),
        between(*figure, 3, 5, ours),
    )
    assert {check.verdict for check in checks} == {verdict}
    assert (checks[0].known_to_differ("why").verdict is Verdict.KNOWN) == (verdict != "pass")


def test_the_archived_matrices(shared):
    archive = class_matrices.read_archive(shared / "reference/ambrosia/matrices_compadre.csv")
    checks = class_matrices.checks(archive)
    assert named(checks, Verdict.PASS) == named(class_matrices.checks(None), Verdict.NOT_RUN)
    assert len(named(checks, Verdict.PASS)) == 11
    assert [check.ours for check in checks if check.excused and check.ours] == ["0.535", "0.203"]
    archive["1989-1994", "NN"] *= 1.01
    assert named(class_matrices.checks(archive), Verdict.FAIL)[0] == "λ of NN, 1989-1994"


@pytest.mark.slow
def test_the_refit_uses_the_supplied_census(shared, tmp_path):
    excluded = shared / "reference/creosote/excluded_rows.csv"
    write_tidy(shared / "data/sevilleta", tmp_path, excluded)

    def refit():
        checks = encroachment.check_study(encroachment.read_sevilleta(tmp_path)).checks
        return [check for check in checks if check.name.startswith("Refit")]

    assert len(named(refit(), Verdict.PASS)) == 6
    census = pd.read_csv(tmp_path / "census.csv")
    census[["fruits", "fruits_next"]] *= 3
    census.to_csv(tmp_path / "census.csv", index=False)
    assert "Refit: recruits per million seeds" in named(refit(), Verdict.FAIL)
