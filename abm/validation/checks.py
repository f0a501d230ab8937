"""One figure set beside ours, and the ways to compare them.

Figures are given as text, so that they keep the digits with which they were printed. Ours is
None where it could not be computed.
"""

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Self

import numpy as np


class Source(StrEnum):
    PUBLISHED = "published"
    INDEPENDENT = "independent"
    OWN_MATRIX = "own matrix"


class Verdict(StrEnum):
    PASS = "pass"
    FAIL = "FAIL"
    KNOWN = "known difference"
    NOT_RUN = "not run"


@dataclass(frozen=True)
class Check:
    name: str
    source: Source
    target: str
    tolerance: str
    ours: str | None
    agrees: bool
    note: str = ""
    excused: bool = False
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
        return replace(self, note=reason, excused=True)

    def needing(self, what: str) -> Self:
        return self.noting(what) if self.verdict is Verdict.NOT_RUN else self

    def by_simulation(self) -> Self:
        return replace(self, simulated=True)


@dataclass(frozen=True)
class StudyChecks:
    title: str
    preface: str
    checks: list[Check]


def near(name: str, source: Source, target: str, margin: float, ours: float | None) -> Check:
    agrees = ours is not None and bool(abs(ours - float(target)) <= margin)
    tolerance = (
        "±" + np.format_float_positional(margin, 3, fractional=False, trim="-")
        if margin
        else "exact"
    )
    return Check(name, source, target, tolerance, _like(target, ours), agrees)


def near_in_percent(
    name: str, source: Source, target: str, percent: float, ours: float | None
) -> Check:
    check = near(name, source, target, abs(float(target)) * percent / 100, ours)
    return replace(check, tolerance=f"±{percent:g}%")


def between(
    name: str, source: Source, target: str, low: float, high: float, ours: float | None
) -> Check:
    agrees = ours is not None and bool(low <= ours <= high)
    shown = None if ours is None else f"{ours:.4g}"
    return Check(name, source, target, f"{low:g} to {high:g}", shown, agrees)


def claim(name: str, target: str, rule: str, ours: str | None, holds: bool) -> Check:
    """A finding that the study gives in words. `rule` is how we read them."""
    return Check(name, Source.PUBLISHED, target, rule, ours, bool(holds))


def uncomputed(name: str, target: str) -> Check:
    return claim(name, target, "", None, False)


def _like(target: str, value: float | None) -> str | None:
    return None if value is None else f"{value:.{len(target.partition('.')[2])}f}"
