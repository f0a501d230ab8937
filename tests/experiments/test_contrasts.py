"""Costs, contrasts with a control, and the answer that opens the report."""

import html
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import abm
from abm.experiments.loading import load_experiment
from abm.experiments.sweep.basis import basis_section
from abm.experiments.sweep.contrasts import paired
from abm.experiments.sweep.decision import Comparison, verdicts
from abm.experiments.sweep.design import sweep_design
from abm.scenario.sources import bundled

RAIN, SPACING = "climate.summer_mm", "events.planting.spacing"
NOTHING = {"events.planting": False}
PLANS = {
    "nothing": NOTHING,
    "sparse": {"events.planting.cost": 100},
    "<b>$dense$": {"events.planting": {"cost": 900, "spacing": 1.5}},
}


def study(**keys):
    small = {"years": 4, "plot": {"width": 8, "height": 8}}
    usual = {"scenario": "restoration", "replicates": 3, "set": small, "treatments": PLANS}
    return usual | {"control": "nothing"} | keys


def run(**keys):
    return abm.experiment(study(**keys), workers=1)


def gains(result):
    return result.contrasts[result.contrasts.measure == "final_cover"]


@pytest.mark.slow
def test_contrasts_are_paired_t_intervals_of_saved_runs(tmp_path):
    design, out = study(sweep={RAIN: [40, 120]}, target_cover=0.02), tmp_path / "out"
    abm.experiment(design | {"control": None}, workers=1, out=out, figures=False)
    result = abm.experiment(design, workers=1, out=out)
    assert result.summary["reused"] == 18
    runs, table = pd.read_csv(out / "runs.csv"), pd.read_csv(out / "contrasts.csv")
    assert list(table)[:7] == ["treatment", RAIN, "species", "measure", "difference", "low", "high"]
    assert set(table.measure) == set(runs.columns[5:-1])
    assert runs.groupby("treatment", sort=False).cost.mean().tolist() == [0, 100, 900]
    runs = runs.set_index(["treatment", RAIN, "replicate"]).sort_index()
    for row in table.to_dict("records"):
        treated, control = (runs.loc[name, row[RAIN]] for name in (row["treatment"], "nothing"))
        gaps = (treated[row["measure"]] - control[row["measure"]]).dropna()
        assert row["pairs"] == len(gaps)
        assert row["difference"] == pytest.approx(gaps.mean(), nan_ok=True)
        if gaps.std() > 1e-9:
            expected = stats.ttest_1samp(gaps, 0).confidence_interval()
            assert (row["low"], row["high"]) == pytest.approx(expected)
        gained = row["measure"] == "final_cover" and gaps.mean() > 0
        price = treated.cost.mean() / (100 * gaps.mean()) if gained else np.nan
        assert row["cost_per_point"] == pytest.approx(price, nan_ok=True)
    report = (out / "report.html").read_text()
    assert re.findall("<h2>(.*?)</h2>", report)[:3] == [
        "The answer",
        "What it rests on",
        "Responses",
    ]
    assert "<b>" not in report
    assert str(result).startswith(f'For {RAIN} = 40: "<b>$dense$" gives the most cover')
    assert str(result).splitlines()[0] in html.unescape(report)
    abm.experiment(design | {"control": None}, workers=1, out=out, figures=False)
    assert not (out / "contrasts.csv").exists()


def test_the_replicates_to_settle_are_the_fewest_whose_interval_clears_zero():
    gaps = np.random.default_rng(1).normal(0.3, 1, (60, 6))
    gaps[::3, :2] = np.nan  # as failed runs leave
    found = paired(gaps)
    assert 0 < np.isnan(found.replicates_to_settle).sum() < 60
    for row, low, high, _, needed in zip(gaps, *found[1:], strict=True):
        row, n = row[~np.isnan(row)], np.arange(2, 3 if np.isnan(needed) else needed + 2)
        assert (low, high) == pytest.approx(stats.ttest_1samp(row, 0).confidence_interval())
        if low <= 0 <= high and needed < 1e4:
            clear = stats.t.ppf(0.975, n - 1) * row.std(ddof=1) / n**0.5 < abs(row.mean())
            assert needed == n[clear][0]
        assert np.isnan(needed) or low <= 0 <= high


def test_a_chance_event_costs_each_time_it_happens_and_a_zone_once():
    planting = {"probability": 0.5, "cost": 10}
    zone = {"polygon": [[0, 0], [2, 0], [2, 2]], "cost": 7, "run_on": 1.1}
    treatments = {"a": {"events.planting": planting, "zones.pit": zone}}
    result = run(treatments=treatments, control=None, replicates=6)
    event = abm.load_scenario("restoration", {"events.planting": planting}).events["planting"]
    times = [sum(event.happens("planting", s, year) for year in (1, 2, 3, 4)) for s in range(1, 7)]
    assert len(set(times)) > 1
    assert result.runs.cost.tolist() == [7 + 10 * count for count in times]


def test_one_replicate_has_no_interval_and_identical_runs_no_gain():
    once = run(replicates=1)
    assert gains(once).low.isna().all() and "One replicate cannot tell" in str(once)
    same = run(treatments={"nothing": {}, "same": {}}, target_cover=1e-4)
    assert gains(same)[["difference", "low", "high"]].to_numpy().tolist() == [[0, 0, 0]]
    assert gains(same)[["cost_per_point", "replicates_to_settle"]].isna().all(axis=None)
    assert str(same).startswith('No plan beats the control, "nothing"')
    assert "Every plan always reaches the target" in str(same)


def test_own_sweeps_and_a_hypercube_are_matched_by_the_keys_they_share():
    treatments = {"nothing": NOTHING, "planted": {"sweep": {SPACING: [2, 3]}}}
    cube = {"samples": 5, "parameters": {RAIN: [40, 120]}}
    result = run(treatments=treatments, hypercube=cube, replicates=1)
    planted = result.runs[result.runs.treatment == "planted"]
    expected = planted[[SPACING, RAIN, "final_cover"]].to_numpy(float)
    assert gains(result)[[SPACING, RAIN, "difference"]].to_numpy(float) == pytest.approx(expected)
    assert str(result).startswith("Of 5 settings, the most cover comes from")
    result.draw()
    turned = run(treatments=treatments, control="planted", replicates=1)
    assert gains(turned)[SPACING].tolist() == [2, 3]


def test_a_failed_run_takes_only_its_own_pair(monkeypatch):
    def fails_once(scenario, years):
        if scenario.seed == 2 and not scenario.events:
            raise abm.ShrublandError("No luck.")
        return {}

    monkeypatch.setattr("abm.experiments.measures.cost_of", fails_once)
    with pytest.warns(match="1 of 9 runs failed"):
        result = run()
    kept = result.runs.query("treatment == 'sparse' and seed != 2").final_cover
    assert gains(result).pairs.tolist() == [2, 2]
    assert gains(result).difference.iloc[0] == pytest.approx(kept.mean())


def test_several_shrubs_are_judged_together_and_a_poor_fit_is_owned_up_to():
    plant = {"kind": "planting", "year": 1, "spacing": 3, "radius": 0.5, "cost": 50}
    treatments = {
        "nothing": {},
        "mix": {"events": {name: plant | {"species": name} for name in ("creosote", "bursage")}},
    }
    keys = {"years": 1, "description": "Fitted to a.csv: b. Warning: the search fell short."}
    design = {"scenario": "desert-community", "replicates": 2, "control": "nothing", "set": keys}
    result = abm.experiment(design | {"treatments": treatments}, workers=1)
    cover = result.runs.groupby("treatment")["final_cover"].sum() / 2
    price = 100 / (100 * (cover["mix"] - cover["nothing"]))
    answer = result.summary["answer"]
    assert answer.startswith(f'For all shrubs: "mix" gives the most cover, {cover["mix"]:.1%}')
    assert f"a cost of {price:.3g} for each point" in answer
    assert answer.endswith("carries a warning: the search fell short.")


def test_a_species_that_the_control_lacks_has_no_cover_there():
    added = {"species.other": {"extends": "rabbitbrush"}, "events.planting.cost": 5}
    result = run(treatments={"nothing": NOTHING, "mixed": added})
    cover = result.runs[result.runs.species == "other"].final_cover.mean()
    row = gains(result).set_index("species").loc["other"]
    assert (row.difference, row.cost_per_point) == pytest.approx((cover, 5 / (100 * cover)))
    assert str(result).startswith('For all shrubs: "mixed"')


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"control": "none"}, 'is no treatment. Choose from "nothing", "sparse"'),
        ({"treatments": {}}, "needs something to compare"),
        (
            {"treatments": {"nothing": {"sweep": {SPACING: [2]}}, "b": {"sweep": {SPACING: [3]}}}},
            "values that the control lacks",
        ),
    ],
)
def test_a_control_that_cannot_be_compared_is_refused(keys, message, tmp_path):
    with pytest.raises(abm.ShrublandError, match=message):
        abm.experiment(study(**keys), out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("lead", "close"), [([3, 3.1, 2.9], False), ([3, -2, 1], True)])
def test_the_runner_up_is_judged_in_pairs(lead, close):
    second = np.array([0.3, 0.4, 0.5])  # far more varied than either lead
    covers = np.array([np.zeros(3), second + np.array(lead) / 100, second])
    control, *plans = (
        {"point": point, "name": name, "final_cover": covers[point].mean(), "cost_per_point": cost}
        | paired(covers[point])._asdict()
        for point, (name, cost) in enumerate({"none": np.nan, "rows": 9, "seed": 2}.items())
    )
    (text,) = verdicts([Comparison("", control, plans, covers)], None)
    assert text.startswith('"rows" gives the most') and '"seed" is the cheapest' in text
    assert ("cannot be told from the runner-up" in text) == close == ("would settle" in text)


def test_a_treatment_keeps_its_colour_and_cover_has_its_target():
    panels = [{"y": "cover"}, {"y": "plants", "where": {"treatment": "sparse"}}, {"y": "cover"}]
    result = run(figure=panels, sweep={RAIN: [40, 120]}, replicates=1, target_cover=0.3)
    first, second, third = result.draw().figure.axes
    *curves, target = first.lines
    colours = [line.get_color() for line in curves]
    assert colours[::2] == colours[1::2] and len(set(colours)) == 3
    assert [line.get_linestyle() for line in curves] == ["-", "--"] * 3
    assert {line.get_color() for line in second.lines} == {colours[2]}
    assert list(target.get_ydata()) == [0.3, 0.3]
    assert third.get_subplotspec().rowspan.start == 1


def test_draws_count_as_fitted_and_share_one_panel(tmp_path):
    rate, file = "species.rabbitbrush.mortality.adult_rate", tmp_path / "draws.csv"
    file.write_text(f"{rate}\n0.1\n0.2\n0.4\n")
    draws = {"file": str(file)}
    assert origins("restoration", draws=draws)[rate] == "drawn for each replicate"
    labels = [ax.get_ylabel() for ax in run(draws=draws).draw().figure.axes]
    assert labels == ["Cover", "Final cover gained (points)"]


def origins(scenario, **keys):
    """Return the source of each parameter, as the report gives it."""
    setup = load_experiment({"scenario": scenario, "treatments": {"a": {}}} | keys)
    text = "".join(basis_section(setup, sweep_design(setup)).parts)
    return dict(re.findall(r"<tr><th[^>]*>([^<]*)</th><td[^<]*</td><td[^>]*>([^<]*)</td>", text))


def test_the_report_tells_fitted_parameters_from_set_and_borrowed_ones(tmp_path):
    shrub = "species.rabbitbrush"
    calibrated = bundled()["rabbitbrush-cibola"].read_text()
    (tmp_path / "site.toml").write_text(calibrated)
    mine = tmp_path / "mine.toml"
    mine.write_text(f'extends = "site.toml"\n{shrub}.mortality.sensitivity = 1.777\n')
    found = origins(str(mine), set={RAIN: 99})
    assert found[f"{shrub}.growth.max_radius"] == "a calibration"
    assert found[f"{shrub}.mortality.sensitivity"] == "your scenario"
    assert found[RAIN] == "this experiment"
    assert found["soil.summer_retention"] == "published"
    assert "soil.sand" not in found  # which acts only in the daily balance
    assert "a calibration" not in origins("rabbitbrush-cibola").values()
    assert "a census" not in origins("census-shrub").values()
    rates = {key: {"rain": [0.33, 0.2]} for key in ("survival", "growth")}
    rates["recruitment"] = {"year_sd": [0.41]}
    fitted = abm.load_scenario("census-shrub", {"species.shrub": rates})
    assert origins(fitted)["species.shrub.survival.rain"] == "a census"
