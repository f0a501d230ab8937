import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import abm
from abm.core.errors import ShrublandError
from abm.experiments.ranges import Range, ranges_of, short_names
from abm.experiments.sensitivity.indices import sample_shares, sensitivity_indices
from abm.scenario.loading import load_scenario

SHRUB = "species.rabbitbrush"
RATE, HEIGHT = f"{SHRUB}.recruitment.rate", f"{SHRUB}.growth.height_ratio"
SMALL = {"years": 12, "plot.width": 8, "plot.height": 8}


def study(table, changes=None, workers=1, dry_run=False, **top):
    keys = {"scenario": "rabbitbrush", "sensitivity": table, "set": SMALL | (changes or {})} | top
    return abm.experiment(keys, workers=workers, dry_run=dry_run)


def analysed(method, function, samples, keys="abc"):
    shares = sample_shares(method, list(keys), samples, seed=0)
    found = sensitivity_indices(method, list(keys), shares, function(*shares.T), seed=0)
    return found.set_index("parameter")


def test_sobol_indices_of_the_ishigami_function_match_the_closed_form():
    def ishigami(*shares):
        a, b, c = np.pi * (2 * np.array(shares) - 1)
        return np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)

    of_a, of_b = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8
    of_a_with_c = 0.01 * np.pi**8 * (1 / 18 - 1 / 50)
    exact = {"first_order": [of_a, of_b, 0], "total": [of_a + of_a_with_c, of_b, of_a_with_c]}
    found = analysed("sobol", ishigami, 8192)
    assert list(found.index) == ["a", "b", "c"]
    for name, variances in exact.items():
        shares = np.array(variances) / (of_a + of_b + of_a_with_c)
        np.testing.assert_allclose(found[name], shares, atol=0.01)
        assert (found[f"{name}_low"] <= shares).all() and (shares < found[f"{name}_high"]).all()
        assert (found[f"{name}_high"] - found[f"{name}_low"] < 0.15).all()


def test_morris_effects_of_a_linear_function_are_its_slopes():
    found = analysed("morris", lambda a, b, c: 2 * a - 5 * c, 10)
    assert list(found.index) == ["c", "a", "b"]
    expected = [[5, -5, 0], [2, 2, 0], [0, 0, 0]]
    np.testing.assert_allclose(found[["mu_star", "mu", "sigma"]], expected, atol=1e-9)


@pytest.mark.parametrize("method", ["sobol", "morris"])
def test_an_output_that_never_varies_has_indices_of_zero(method):
    assert (analysed(method, lambda a, b, c: 0 * a + 7, 8) == 0).all(axis=None)


@given(st.floats(1e-6, 1e3), st.floats(1.01, 1e4), st.floats(0, 1), st.booleans())
def test_a_range_keeps_within_its_ends_and_is_even_on_its_scale(low, ratio, share, log):
    span, scale = Range("key", low, low * ratio, log), math.log if log else float
    assert span.low <= span.at(share) <= span.high
    moved = (scale(span.at(share)) - scale(span.low)) / (scale(span.high) - scale(span.low))
    assert moved == pytest.approx(share, abs=1e-9)


def test_ranges_default_to_the_declared_ones():
    key = f"{SHRUB}.mortality.sensitivity"
    assert ranges_of({key: "usual"}, load_scenario("rabbitbrush")) == [Range(key, 0.25, 4)]


def test_a_whole_number_stays_whole():
    key = "species.annual.seed_bank.cohorts"
    (span,) = ranges_of({key: [5, 9]}, load_scenario("desert-annual"))
    assert span.at(np.array([0, 0.3, 1])).tolist() == [5, 6, 9]


def test_names_stay_distinct_when_shortened():
    assert list(short_names([RATE, "soil.x"]).values()) == ["recruitment.rate", "soil.x"]
    both = ["species.a.growth.x", "species.b.growth.x"]
    assert list(short_names(both).values()) == both


@pytest.mark.parametrize(("method", "index"), [("sobol", "total"), ("morris", "mu_star")])
def test_chance_is_not_put_down_to_a_parameter_that_does_nothing(method, index):
    found = study({"method": method, "samples": 4, "parameters": [HEIGHT, RATE]}, replicates=2)
    ranked, runs = found.indices, found.runs
    assert list(ranked["parameter"]) == [RATE, HEIGHT]
    assert ranked[index][0] > 0 and ranked[index][1] == 0
    assert len(runs) == found.summary["runs"] and runs["seed"].nunique() == 8


def test_every_output_is_defined_where_stands_die_out(notices, tmp_path):
    outputs = ["mean_plants", "cv_plants", "final_radius", "extinction_year"]
    deadly = {f"{SHRUB}.mortality.sensitivity": 0, RATE: 0}
    rates = {f"{SHRUB}.mortality.adult_rate": [0, 1], f"{SHRUB}.mortality.juvenile_rate": [0, 1]}
    found = study({"samples": 8, "parameters": rates, "outputs": outputs}, deadly)
    assert 0 < found.summary["extinct"] < found.summary["runs"]
    assert any(
        "extinction_year" in notice.text and "counts as 13" in notice.text for notice in notices
    )
    found.save(tmp_path)
    written = pd.read_csv(tmp_path / "indices.csv")
    assert len(written) == 8 and np.isfinite(written.iloc[:, 3:]).all(axis=None)
    assert [ax.get_title("left") for ax in found.draw().figure.axes] == outputs


def test_a_few_failed_runs_cost_only_their_samples(notices):
    ranges = {
        f"{SHRUB}.growth.seedling_radius": [0.05, 0.4],
        f"{SHRUB}.growth.max_radius": [0.3, 1],
    }
    found = study({"samples": 16, "parameters": ranges})
    runs = found.runs
    invalid = runs.iloc[:, 0] >= 0.89 * runs.iloc[:, 1]
    assert invalid.any() and runs["error"][invalid].str.contains("seedling_radius").all()
    assert np.isfinite(found.indices.iloc[:, 3:]).all(axis=None)
    assert any("leave out" in notice.text for notice in notices)


def test_mostly_failed_runs_give_no_indices():
    with pytest.raises(ShrublandError, match=r"Narrow the ranges.*start\.density"):
        study({"samples": 4, "parameters": {f"{SHRUB}.start.density": [20, 30]}})


def test_results_do_not_depend_on_the_workers():
    keys = {"samples": 4, "parameters": [RATE, "climate.summer_mm"]}
    one, two = study(keys), study(keys, workers=2)
    for name, table in one.tables.items():
        pd.testing.assert_frame_equal(table, two.tables[name], check_exact=True)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({}, "name from 1 to"),
        ({"parameters": [RATE], "samples": 100}, "such as 64 or 128"),
        ({"parameters": [RATE], "sample": 8}, "Did you mean samples"),
        ({"parameters": [RATE + "s"]}, f"Did you mean {RATE}"),
        ({"parameters": ["plot.edges"]}, "not a number"),
        ({"parameters": {RATE: [1, 0]}}, "lower value"),
        ({"parameters": {RATE: [0, 1, "log"]}}, "above 0"),
        ({"parameters": {RATE: [0, True]}}, "takes .low, high."),
        ({"parameters": {RATE: [0, math.nan]}}, "takes .low, high."),
        ({"parameters": {RATE: [0, 2]}}, "less than or equal to 1"),
        ({"parameters": [RATE], "outputs": ["plants"]}, "Choose from mean_plants"),
    ],
)
def test_a_faulty_table_is_refused_before_anything_runs(table, message):
    with pytest.raises(ShrublandError, match=rf"\[sensitivity\].*{message}"):
        study(table, dry_run=True)


def test_the_bundled_study_has_its_stated_size():
    assert abm.experiment("rabbitbrush-sobol", dry_run=True).summary["runs"] == 12_288


@pytest.mark.parametrize(("method", "most"), [("sobol", 1), ("morris", np.inf)])
def test_intervals_from_few_samples_hold_their_estimates_and_stay_wide(method, most):
    keys = ["a", "b", "c"]
    shares = sample_shares(method, keys, 4, 1)
    found = pd.concat(
        sensitivity_indices(
            method, keys, shares, np.exp(6 * shares[:, 0] * other) + shares.sum(1), 1
        )
        for other in (shares[:, 1], shares[:, 2], -shares[:, 1] * shares[:, 2])
    )
    low, high = (found.filter(like=end).to_numpy() for end in ("_low", "_high"))
    estimates = found[[name.removesuffix("_low") for name in found.filter(like="_low")]].to_numpy()
    assert method == "morris" or ((estimates < 0) | (estimates > 1)).any()
    assert ((low <= estimates) & (estimates <= high) & (low < high)).all()
    assert (low >= np.minimum(estimates, 0)).all() and (high <= np.maximum(estimates, most)).all()
