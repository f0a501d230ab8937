from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from abm.core.errors import ShrublandError
from abm.core.notices import listening
from abm.io.matrices.reader import read_matrices

WET, DRY = [[0, 4], [0.5, 1]], [[0, 1], [0.5, 0.5]]


@pytest.mark.parametrize(
    "text",
    [
        "[0 4; 0.5 1]",
        "% wet year\nA = [0, 4;\n 0.5, ...\n 1];\n",
        "[[0.  4. ]\n [0.5 1. ]]",
        "A = np.array([[0, 4],\n [0.5, 1]])",
        "[0 4 0.5 1]",
        "     [,1] [,2]\n[1,]  0.0    4\n[2,]  0.5    1\n",
        '"young" "old"\n"young" 0 4\n"old" 0.5 1\n',
        '"V1"\t"V2"\r\n"1"\t0\t4\r\n"2"\t0.5\t1\r\n',
        "0,1\n0,4\n0.5,1\n",
        'to,young,old,remarks,\nyoung,0,4,"few, in 2019",\nold,0.5,1,,\n',
        "young,old,stage\n0,4,young\n0.5,1,old\n",
        "to,young,old\n-,-,-\nyoung,0,4\nold,0.5,1\n",
        "value,to,from\n0.5,OLD,young\n4,young,old\n1,old,Old\n",
        "young,old,remarks\n0,4,wet\n0.5,1,dry\n",
        "to,young,old\n,per year,per year\nyoung,0,4\nold,0.5,1\n",
        "to,young,old\nyoung,0,4\nold,0.5,1\nTotal,0.5,5\nMean,0.25,2.5\n",
        "from,to,rate\nyoung,old,0.5\nold,young,4\nold,old,1\n",
        "to,from,n,value\n9,10,7,4\n10,10,7,1\n10,9,7,0.5\n",
        '"","SpeciesAuthor","matU","matA"\n"1","Poa","[0 0 0.5 1]","[0 4 0.5 1]"\n',
    ],
)
def test_other_ways_to_write_one_matrix(tmp_path, notices, text):
    (tmp_path / "a.txt").write_text(text)
    assert [matrix.entries.tolist() for matrix in read_matrices(tmp_path / "a.txt")] == [WET]


@pytest.mark.parametrize(
    "text",
    [
        "wet = [0 4; 0.5 1];\ndry = [0 1; 0.5 0.5];",
        "year,to,a,b\nwet,a,0,4\n,b,0.5,1\ndry,a,0,1\n,b,0.5,0.5\n",
        '"",year,to,a,b\n1,wet,a,0,4\n2,wet,b,0.5,1\n3,dry,a,0,1\n4,dry,b,0.5,0.5\n',
        "wet,,\n,a,b\na,0,4\nb,0.5,1\n,,\ndry,,\n,a,b\na,0,1\nb,0.5,0.5\n",
        "year,from,to,p\nwet,a,b,0.5\nwet,b,a,4\nwet,b,b,1\ndry,a,b,0.5\ndry,b,a,1\ndry,b,b,0.5\n",
        "Species,Year,matA\nPoa,wet,[0 4;0.5 1]\nPoa,dry,[0 1;0.5 0.5]\n",
    ],
)
def test_other_ways_to_write_several(tmp_path, notices, text):
    (tmp_path / "a.txt").write_text(text)
    found = {matrix.name: matrix.entries.tolist() for matrix in read_matrices(tmp_path / "a.txt")}
    assert found == {"wet": WET, "dry": DRY}


@given(
    st.lists(st.sampled_from([*"[[]];;,,\n\n  01=%", "a", "0.5", "from,to,", "[,1]", '"', "mean"]))
)
@settings(max_examples=150)
def test_any_text_gives_matrices_or_our_own_error(tmp_path_factory, pieces):
    path = tmp_path_factory.getbasetemp() / "any.txt"
    path.write_text("".join(pieces))
    with listening(lambda _: None), suppress(ShrublandError):
        assert all(len(matrix.entries) == len(matrix.entries.T) for matrix in read_matrices(path))
