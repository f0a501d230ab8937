"""Notations that we parse ourselves give a sound result or our error, however they are damaged."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from abm.core.errors import ShrublandError
from abm.io.matrices.reader import read_matrices
from tests.maps import read_map

PIECES = ["", *' \n\t\r\x0c\x85\xa0[](),;=.-#>"e09a٣', "NA", "Inf", "1e999", "[,3]", "SRID=0;"]
DAMAGE = st.lists(
    st.tuples(st.integers(0, 200), st.integers(0, 8), st.sampled_from(PIECES)), max_size=4
)


@pytest.fixture(scope="module")
def damaged(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzz")

    def damaged(name, text, damage):
        for place, length, piece in damage:
            at = place % (len(text) + 1)
            text = text[:at] + piece + text[at + length :]
        (folder / name).write_bytes(text.encode())
        return folder / name

    return damaged


@pytest.mark.parametrize(
    "text",
    [
        "     [,1] [,2]\n[1,]  0.0    4\n[2,]  0.5    1\n",
        "       from\nto      young old\n  young   0.0   4\n  old     0.5   1\n",
        "      age 1\nage 1   0.0\nage 2   0.5\n      age 2\nage 1     4\nage 2     1\n",
        "A = [0 4; 0.5 1];\nB = np.array([[0, 4], [0.5, 1]])\n",
        "year,stage,a,b\n1,a,0,4\n1,b,0.5,1\n2,a,0,3\n2,b,0.4,1\n",
    ],
)
@given(DAMAGE)
def test_matrices(damaged, text, damage):
    with suppress(ShrublandError):
        for matrix in read_matrices(damaged("a.txt", text, damage)):
            assert matrix.entries.shape == (len(matrix.stages or matrix.entries),) * 2
            assert (np.isfinite(matrix.entries) & (matrix.entries >= 0)).all()


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.wkt", "SRID=32613;POINT(500001 3800002)\nSRID=32613;POINT(500003 3800004)\n"),
        ("a.csv", 'id,geom\n1,"SRID=4326;POINT(-106 34)"\n2,"SRID=4326;POINT(-106.001 34)"\n'),
        ("a.wkt", "POLYGON((0 0, 1 0, 1 1, 0 0))\nPOLYGON((2 2, 3 2, 3 3, 2 2))"),
    ],
)
@given(DAMAGE)
def test_shapes_as_text(damaged, name, text, damage):
    with suppress(ShrublandError):
        plants = read_map(damaged(name, text, damage))
        assert np.isfinite([plants.x, plants.y]).all()
