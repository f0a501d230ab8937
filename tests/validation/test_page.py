"""docs/validation.md is what the command finds today."""

import re
from itertools import zip_longest
from pathlib import Path

import pytest

PAGE = Path(__file__).parents[2] / "docs" / "validation.md"
NUMBER = re.compile(r"±?(-?\d+(?:\.(\d+))?)")


def differences(old, new, simulated):
    """Words, verdicts and others' figures must match. Ours may differ in the last digit, and by
    sampling error in the rows named `simulated`, since rounding can send a run another way."""
    stale, heading = [], None
    for before, after in zip_longest(old.splitlines(), new.splitlines(), fillvalue=""):
        cells = [line.split(" | ") for line in (before, after)]
        if after.startswith("| Result"):
            heading = cells[1][1]
        if before == after:
            continue
        if {len(row) for row in cells} != {5}:
            stale.append(after or before)
            continue
        name, _, ours, tolerance, _ = cells[1]
        noise = 0
        if name[2:] in simulated:
            noise = float(tolerance[1:]) if "±" in tolerance else 0.25 * abs(float(ours))
        computed = {1, 2, 3} if heading == "Own matrix" else {2}
        if not all(
            one == other or (place in computed and close(one, other, noise * (place == 2)))
            for place, (one, other) in enumerate(zip(*cells, strict=True))
        ):
            stale.append(after)
    return stale


def close(one, other, noise):
    found = [NUMBER.fullmatch(text) for text in (one, other)]
    if not all(found):
        return False
    last_digit = 10.0 ** -max(len(number[2] or "") for number in found)
    return abs(float(found[0][1]) - float(found[1][1])) <= max(1.5 * last_digit, noise)


@pytest.mark.parametrize(
    ("old", "new", "simulated", "stale"),
    [
        ("1.0385", "1.0384", [], False),
        ("1.0385", "1.0365", [], True),
        ("1.0385", "1.0365", ["λ"], False),
        ("1.0385", "1.0300", ["λ"], True),
        ("1.0359", "1.0358", ["λ"], True),
        ("0.005", "0.006", ["λ"], True),
        ("pass", "FAIL", ["λ"], True),
        ("pass |", "pass |\nMore.", [], True),
    ],
)
def test_what_counts_as_stale(old, new, simulated, stale):
    row = "| λ | 1.0359 | 1.0385 | ±0.005 | pass |"
    assert bool(differences(row, row.replace(old, new), simulated)) == stale


@pytest.mark.slow
def test_the_page_is_current(shrubland, tmp_path):
    checks = shrubland("validate", "--json", "--out", "out").json["checks"]
    old, new = (page.read_text("utf-8") for page in (PAGE, tmp_path / "out" / PAGE.name))
    simulated = {check["name"] for check in checks if check["simulated"]}
    assert not differences(old, new, simulated), "run: shrubland validate --out docs --overwrite"
