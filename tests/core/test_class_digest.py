"""A class's digest changes with what its code does, and with nothing else."""

import pytest

from abm.core.class_digest import class_digest, is_users_module

SOURCE = """
import functools, types
import abm, numpy as np, pandas as pd
LIMIT, GROUPS, rate = 3, [[1], [2, 3]], 7
WEIGHTS, TABLE = np.array([10, 20]), pd.DataFrame({"herd": [30, 40]})
FENCE = types.SimpleNamespace(height=50)
class Herd:
    def __init__(self, size):
        self.size = size
HERD = Herd(60)
@functools.cache
def helper():
    return LIMIT + 70, GROUPS, WEIGHTS, TABLE, FENCE, HERD
class _Base(abm.Process):
    after = "growth"
class Grazing(_Base):
    rate: float = 0.2
    columns = {"bites": abm.Column(int, default=80)}
    def step(self, shrubs, year):
        shrubs.bites += self.rate < helper()[0]  # a comment
"""


def digest_of(source, **options):
    exec(source, members := {"__name__": "notebook"})
    return class_digest(members["Grazing"], **options)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *((number, "99") for number in ("20", "40", "50", "60", "70", "80")),
        *[("= 3,", "= 4,"), ("[1], [2, 3]", "[1, 2], [3]"), ("growth", "weather"), (" < ", " > ")],
    ],
)
def test_a_change_to_the_code_or_to_what_it_uses_counts(old, new):
    assert digest_of(SOURCE.replace(old, new)) != digest_of(SOURCE)


@pytest.mark.parametrize(
    ("old", "new"), [("a comment", "\n\n"), (", 7\n", ", 8\n"), ("0.2", "0.3")]
)
def test_comments_unused_variables_and_defaults_do_not(old, new):
    assert old in SOURCE and digest_of(SOURCE.replace(old, new)) == digest_of(SOURCE)


def test_defaults_count_when_asked_for():
    assert digest_of(SOURCE.replace("0.2", "0.3"), defaults=True) != digest_of(
        SOURCE, defaults=True
    )


def test_installed_modules_are_not_the_users():
    assert is_users_module(__name__)
    assert not any(map(is_users_module, ["abm.core", "json", "pytest", "pytest.no_file"]))
