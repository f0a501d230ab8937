from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy.sparse import csr_array

import abm

WET, DRY = [[0, 4], [0.5, 1]], [[0, 1], [0.5, 0.5]]
STAGES = ["young", "old"]
LABELLED = pd.DataFrame(WET, STAGES, STAGES)


@pytest.mark.parametrize(("plant", "reference"), [("hudsonia", "mean"), ("calathea", "pooled")])
def test_popbio_gives_the_same(shared, plant, reference):
    folder = shared / "reference/matrices" / plant
    result = abm.matrix(folder / "input_matrices.csv", reference=reference)

    def agree(ours, theirs, keys, columns, tolerance=1e-10):
        expected = pd.read_csv(folder / f"expected_{theirs}.csv", dtype=dict.fromkeys(keys, str))
        found = ours.rename(columns={"stable_structure": "stable_stage"})
        assert len(found) == len(expected)
        found = expected[keys].merge(found, how="left")
        assert found[columns].to_numpy() == pytest.approx(
            expected[columns].to_numpy(), rel=1e-8, abs=tolerance
        )

    agree(result.growth, "lambda", ["matrix"], ["lambda"])
    agree(result.growth, "lambda", ["matrix"], ["damping_ratio"], 1e-4)
    agree(result.stages, "vectors", ["matrix", "stage"], ["stable_stage", "reproductive_value"])
    agree(result.entries, "sensitivity", ["matrix", "to", "from"], ["sensitivity", "elasticity"])
    agree(result.ltre_random, "ltre_random", ["to", "from"], ["contribution"])
    terms = {"matrix": "cell", "first word": "plot", "second word": "year"}
    fixed = result.ltre_fixed.replace({"term": terms})
    agree(fixed, "ltre_fixed", ["term", "level", "to", "from"], ["contribution"])
    summary = pd.read_csv(folder / "expected_summary.csv", index_col=0)["value"]
    for ours, theirs in {
        "variance_by_ltre": "variance_lambda_ltre",
        "variance_of_lambda": "variance_lambda_observed",
        "lambda_of_mean": "lambda_of_mean_matrix",
        "log_growth_tuljapurkar": "log_lambda_s_tuljapurkar",
    }.items():
        assert result.summary[ours] == pytest.approx(summary[theirs], rel=1e-8)
    assert result.summary["log_growth_simulated"] == pytest.approx(
        summary["log_lambda_s_simulated"], abs=3e-3
    )


@given(st.integers(0, 999), st.integers(1, 7))
def test_sensitivity_is_the_slope_of_lambda(seed, size):
    matrix = np.random.default_rng(seed).uniform(0.05, 2, (size, size))
    nudges = 1e-6 * np.eye(size**2).reshape(-1, size, size)
    up, down = (np.abs(np.linalg.eigvals(matrix + d)).max(axis=1) for d in (nudges, -nudges))
    entries = abm.matrix(matrix).entries
    assert entries.sensitivity.to_numpy() == pytest.approx((up - down) / 2e-6, abs=1e-6)
    assert entries.elasticity.sum() == pytest.approx(1)


def test_one_stage_grows_by_the_geometric_mean():
    summary = abm.matrix([[0.5]], [[3]]).summary
    miss = abs(summary["log_growth_simulated"] - np.log(1.5) / 2)
    assert miss < 4 * summary["log_growth_standard_error"] < 0.01


@pytest.mark.parametrize(
    ("held", "stages"),
    [
        (WET, ["1", "2"]),
        (np.array(WET, np.float32), ["1", "2"]),
        (csr_array(WET), ["1", "2"]),
        (pd.DataFrame(WET), ["1", "2"]),
        (pd.DataFrame(WET, [5, 10], [5, 10]), ["5", "10"]),
        (LABELLED, STAGES),
        (LABELLED.astype("Float64"), STAGES),
        (pd.DataFrame(WET, columns=STAGES), STAGES),
        (pd.DataFrame(WET, index=STAGES), STAGES),
        (LABELLED.reset_index(), STAGES),
        (pd.DataFrame({"from": [1, 2, 2], "to": [2, 1, 2], "value": [0.5, 4, 1]}), ["1", "2"]),
    ],
)
def test_ways_to_hold_one_matrix(held, stages):
    result = abm.matrix(held)
    assert (result.summary["name"], result.summary["stages"]) == ("matrix", stages)
    assert result.entries.value.tolist() == [0, 4, 0.5, 1]
    assert result.summary["lambda"] == pytest.approx(2)
    assert result.ltre is None


@pytest.mark.parametrize(
    ("held", "names"),
    [
        ([WET, DRY], ["matrix 1", "matrix 2"]),
        ([np.array([WET, DRY])], ["matrix 1", "matrix 2"]),
        ([{"wet": LABELLED, 2020: DRY}], ["wet", "2020"]),
        ([{"a/b": LABELLED.reset_index(), ("east", 2020): DRY}], ["a/b", "east 2020"]),
        ([pd.concat({"wet": LABELLED, "dry": pd.DataFrame(DRY, STAGES, STAGES)})], ["wet", "dry"]),
    ],
)
def test_ways_to_hold_several(held, names):
    result = abm.matrix(*held, reference=names[1])
    assert result.growth.matrix.tolist() == names
    assert result.growth["lambda"].tolist() == pytest.approx([2, 1])
    assert result.ltre.effect.tolist() == pytest.approx([1])


@pytest.mark.parametrize(
    ("held", "message"),
    [
        ([[0, 1], [0, 4], [0.5, 1]], r"not square: its shape is \(3, 2\)"),
        ([], "not square"),
        (None, "not square"),
        ({}, "no matrix"),
        ([[0, 4], [1]], "not an array of numbers"),
        (["wet.csv", "dry.csv"], "files as separate arguments"),
        ({"wet": [[0, 4], [-1, 1]]}, r'"wet", entry \[1, 0\]: -1 is negative'),
        (np.ma.masked_equal(WET, 4), r"entry \[0, 1\]: nan is missing"),
        ([[np.inf]], "is over"),
        (np.zeros((501, 501)), "more than 500 stages"),
        (LABELLED[::-1], "same order"),
        (LABELLED[:1], "not square"),
    ],
)
def test_a_bad_array_is_refused(held, message):
    with pytest.raises(abm.ShrublandError, match=message):
        abm.matrix(held)


def test_a_result_keeps_its_notices():
    result = abm.matrix(LABELLED.T.rename_axis("from"))
    assert ["transpose the table" in notice.text for notice in result.notices] == [True]


def test_errors_name_the_keyword_or_the_flag(shrubland):
    with pytest.raises(abm.ShrublandError, match='`reference` "x" must be one of') as raised:
        abm.matrix(WET, DRY, reference="x")
    assert raised.value.setting == "reference"
    with pytest.raises(abm.ShrublandError, match="`seed` cannot be -1"):
        abm.matrix(WET, DRY, seed=-1)
    Path("a.txt").write_text(f"wet = {WET}\ndry = {DRY}")
    assert '--reference "x" must be' in shrubland("matrix", "a.txt", "--reference", "x").err


def test_the_command_gives_what_the_function_does(shrubland):
    Path("a.txt").write_text(f"wet = {WET}\ndry = {DRY}")
    result = abm.matrix({"wet": WET, "dry": DRY})
    assert shrubland("matrix", "a.txt").out.startswith(str(result))
    printed = shrubland("matrix", "a.txt", "--json", "--out", "o").json
    assert printed.pop("read")[0]["as"] == "2 matrices of 2 stages"
    assert printed == result.summary
    saved = {file.name: file.read_bytes() for file in result.save("p").iterdir()}
    assert saved == {file.name: file.read_bytes() for file in Path("o").iterdir()}
    assert saved.keys() == {
        *("growth.csv", "stages.csv", "entries.csv", "ltre_effects.csv", "ltre_fixed.csv"),
        *(
            "ltre_random.csv",
            "elasticity.png",
            "structure.png",
            "ltre_fixed.png",
            "ltre_random.png",
        ),
    }


def test_figures_show_the_numbers_on_the_axes_given():
    result, axes = abm.matrix(WET, DRY, reference="mean"), Figure().subplots(4)
    for kind, ax in zip([None, "structure", "ltre_fixed", "ltre_random"], axes, strict=True):
        assert result.draw(kind, ax) is ax
    mean = result.summary["matrices"][-1]
    assert axes[0].images[0].get_array().tolist() == mean["elasticity"]
    assert [bar.get_height() for bar in axes[1].patches] == mean["stable_structure"]
    assert [bar.get_width() for bar in axes[2].patches] == result.ltre.effect.tolist()
    assert axes[3].images[0].get_array().sum() == pytest.approx(result.summary["variance_by_ltre"])
