"""One figure set beside ours, and the ways to compare them.

Figures are given as text, so that they keep the digits with which they were printed. Ours is
None where it could not be computed.
"""

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Self

import numpy as np


class Source(StrEnum):
    """Where the figure that we should match comes from."""

    PUBLISHED = "published"  # the study itself
    INDEPENDENT = "independent"  # a separate implementation of its model
    OWN_MATRIX = "own matrix"  # the exact expectation from a scenario's rates
    CLOSED_FORM = "closed form"  # the exact solution of the model's own equation


class Verdict(StrEnum):
    PASS = "pass"
    FAIL = "FAIL"
    KNOWN = "known difference"
    NOT_RUN = "not run"


@dataclass(frozen=True)
class Check:
    """A target figure beside ours, and whether they agree.

    For a finding that a study gives in words, `target` holds its words and `tolerance` how we read
    them. With only a name and a target, it is a figure that we do not compute.
    """

    name: str
    target: str
    tolerance: str = ""
    ours: str | None = None
    agrees: bool = False
    source: Source = Source.PUBLISHED
    note: str = ""
    excused: bool = False  # a difference is known, and is no failure
    simulated: bool = False  # ours comes from random runs

    @property
    def verdict(self) -> Verdict:
        if self.agrees:
            return Verdict.PASS
        if self.excused:
            return Verdict.KNOWN
        return Verdict.NOT_RUN if self.ours is None else Verdict.FAIL

    def noting(self, note: str) -> Self:
        return replace(self, note=note)

    def known_to_differ(self, reason: str) -> Self:
        """Return a copy that does not fail if it disagrees, with the reason as its note."""
        return replace(self, note=reason, excused=True)

    def needing(self, what: str) -> Self:
        """Return the check, with a note of what it needs if it was not run."""
        return self.noting(what) if self.verdict is Verdict.NOT_RUN else self

    def independent(self) -> Self:
        """Return a copy whose target comes from a separate implementation, not from the study."""
        return replace(self, source=Source.INDEPENDENT)


@dataclass(frozen=True)
class StudyChecks:
    """The checks of one published study, with a paragraph that explains their terms."""

    title: str
    preface: str
    checks: list[Check]


def near(name: str, target: str, margin: float, ours: float | None) -> Check:
    """Check that ours is within `margin` of the target. It is shown with as many decimals."""
    digits = np.format_float_positional(margin, 3, fractional=False, trim="-")
    shown = None if ours is None else f"{ours:.{len(target.partition('.')[2])}f}"
    agrees = ours is not None and abs(ours - float(target)) <= margin
    return Check(name, target, f"±{digits}" if margin else "exact", shown, agrees)


def near_in_percent(name: str, target: str, percent: float, ours: float | None) -> Check:
    """Check that ours is within a percentage of the target."""
    check = near(name, target, abs(float(target)) * percent / 100, ours)
    return replace(check, tolerance=f"±{percent:g}%")


def between(name: str, target: str, low: float, high: float, ours: float | None) -> Check:
    """Check that ours lies in a range, such as the study's confidence interval."""
    shown = None if ours is None else f"{ours:.4g}"
    agrees = ours is not None and low <= ours <= high
    return Check(name, target, f"{low:g} to {high:g}", shown, agrees)
