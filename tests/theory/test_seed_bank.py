"""Wilcott's (1973) three models, against the published tables."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from abm.environment.rain.classes import ClassClimate, RainClasses
from abm.processes.seeds.bank import SeedBank
from abm.theory import constant_bank as constant
from abm.theory.dormancy import dormancy_curve
from abm.theory.seed_bank import MEASURES, RainSequences, history, outcomes
from tests import stands

AGES = (0, 1, 2, 4, 8)


@pytest.fixture
def table(shared):
    return lambda name: pd.read_csv(shared / f"reference/annuals/{name}.csv")


def annual(**changes):
    return stands.scenario("desert-annual", **changes).species["annual"]


def rains(site="las_vegas", years=80, seeds=(1,)):
    return RainSequences.drawn(ClassClimate(site=site).classes, seeds, years)


def of_row(row):
    return annual(
        seed_bank__germinable=[row[f"germinable_age_{age}"] for age in AGES],
        seed_bank__loss=[row[f"loss_age_{age}"] for age in AGES],
        seed_bank__response=[row[f"response_{mm}mm"] for mm in (0, 15, 25, 35, 45)],
        seed_bank__cohorts=row.cohorts,
        season__survival_factor=row.survival_factor,
        season__seeds_factor=row.seeds_factor,
        start__crop=row.initial_crop,
    )


@given(st.floats(0.01, 0.99), st.floats(0.01, 0.99))
def test_model_1_balances(germinable, loss):
    seeds = constant.balancing_seeds(germinable, loss)
    assert constant.growth_rate(germinable, loss, seeds) == pytest.approx(1)
    assert constant.balancing_germinable(loss, seeds) == pytest.approx(germinable)
    assert constant.balancing_loss(germinable, seeds) == pytest.approx(loss)
    assert constant.balancing_seeds(0.05, 0.95) == pytest.approx(19.05)


EXAMPLES = {
    1: (SeedBank(ages=(0,), germinable=(0.01,), loss=(0.2,)), 21, 1.000, 1.0),
    2: (
        SeedBank(cohorts=5, ages=(0, 1, 2), germinable=(0.01, 0.05, 0.9), loss=(0.9, 0.5, 0.5)),
        75,
        4.462,
        1.875,
    ),
}


@pytest.mark.parametrize(("bank", "seeds", "ratio", "rate"), EXAMPLES.values())
def test_model_2_rates(bank, seeds, ratio, rate):
    assert constant.production_ratio(bank, seeds) == pytest.approx(ratio, abs=5e-4)
    assert constant.leslie_growth_rate(bank, seeds) == pytest.approx(rate, abs=5e-4)


def test_model_2_tables(shared):
    printed = pd.read_csv(shared / "reference/annuals/model2_examples.csv", dtype=str)
    for _, row in printed.iterrows():
        bank, seeds, *_ = EXAMPLES[int(row.table)]
        seedlings = constant.seedlings_by_age(bank, 10_000)
        ours = bank.profile(10_000), seedlings, seedlings / 2, seedlings * seeds
        for by_age, text in zip(ours, row.iloc[-4:], strict=True):
            if not pd.isna(text):
                found = by_age.sum() if row.age == "total" else by_age[int(row.age)]
                assert found == pytest.approx(float(text), abs=10.0 ** -len(text.partition(".")[2]))


def test_the_bundled_curves_and_climates_are_the_published_ones(table):
    curves = annual().season.curves
    assert curves.survival.ravel().tolist() == table("plant_survival").survival.tolist()
    assert curves.seeds.ravel().tolist() == table("seeds_per_plant").seeds_per_plant.tolist()
    for row in table("rain_classes").itertuples():
        assert (*ClassClimate(site=row.climate).classes.totals, 1, 1)[
            row.rain_class - 1
        ] == row.cumulative
    for row in table("rain_ratios").itertuples():
        tenths = ClassClimate(site=row.climate).classes.tenths[row.total_rain_mm // 50]
        assert (*tenths, *[1] * 10)[row.ratio_class - 1] == row.cumulative


def test_seed_1_gives_the_published_rain(table):
    for site, published in table("rain_sequences").groupby("climate"):
        ours = rains(site, len(published))
        assert ours.growing_mm[0].tolist() == published.total_rain_mm.tolist()
        assert ours.germinating_mm[0].tolist() == published.germinating_rain_mm.tolist()


def test_other_seeds_draw_from_the_same_climate():
    drawn, mean = rains(seeds=range(2, 200)), ClassClimate().classes.mean
    assert len({tuple(run) for run in drawn.growing_mm}) == 198
    assert drawn.growing_mm.mean() == pytest.approx(mean.winter_mm, abs=1.5)
    assert drawn.germinating_mm.mean() == pytest.approx(mean.germinating_mm, abs=0.5)


def test_fitting_the_records_gives_the_tables_but_for_the_known_exceptions(table):
    fits = {}
    for site, record in table("rain_history").groupby("site"):
        assert (record.germinating_rain_mm / record.total_rain_mm).tolist() == pytest.approx(
            record.ratio, abs=0.01
        )
        fits[site] = RainClasses.fitted(
            np.array(record.total_rain_mm), np.array(record.germinating_rain_mm)
        )
    assert fits["las_vegas"].totals == pytest.approx((0.475, 0.825, 0.975, 1, 1, 1))
    assert fits["tucson"].totals == pytest.approx((0.04, 0.40, 0.8, 0.88, 1, 1))
    for site, classes in {"las_vegas": (0, 1, 2), "tucson": (0, 1, 3, 4)}.items():
        for number in classes:
            published = ClassClimate(site=site).classes.tenths[number]
            assert fits[site].tenths[number][: len(published)] == pytest.approx(
                published, abs=0.002
            )


@pytest.mark.parametrize("site", ["las_vegas", "tucson"])
def test_the_yearly_tables(table, site):
    published = table(f"yearly_{site}")
    ours = history(annual(), rains(site, len(published)))
    ours["total_seed_tens"] = ours.total_seed / 10
    ours["germination_response"] = annual().bank.response_to(ours.germinating_mm)
    ours["total_rain_mm"], ours["germinating_rain_mm"] = ours.growing_mm, ours.germinating_mm
    for column in published:
        unit, known = (
            {"percent_germinable": 0.01, "germination_response": 0.1}.get(column, 1),
            published[column].notna(),
        )
        found = np.floor(ours[column] + 1e-9) if unit == 1 else ours[column]
        assert found[known].tolist() == pytest.approx(published[column][known], abs=unit), column


def test_every_published_run(table):
    for _, row in table("published_means").iterrows():
        fading, loose = not pd.isna(row.extinction_year), row.match == "loose"
        ours = outcomes(of_row(row), rains(row.climate, 300 if fading else 80))
        assert ours.extinct[0] == fading, row.run
        if fading:
            assert ours.years[0] == pytest.approx(row.extinction_year, abs=int(loose)), row.run
        for name, mean in zip(MEASURES, ours.means[0], strict=True):
            if not pd.isna(row[name]):
                allowed = max(2, 0.02 * row[name]) if loose else 1
                assert int(mean) == pytest.approx(row[name], abs=allowed), (row.run, name)


def test_the_published_standard_deviations(table):
    runs = table("published_means").set_index("run")
    names = {"total_rain_mm": "growing_mm", "germinating_rain_mm": "germinating_mm"}
    for row in table("published_statistics").itertuples():
        case = runs.loc[row.run]
        series = history(of_row(case), rains(case.climate))[names.get(row.variable, row.variable)]
        assert int(series.mean()) == pytest.approx(row.mean, abs=1), row
        assert pd.isna(row.sd) or int(series.std()) == pytest.approx(row.sd, abs=1), row


def seeds_by_dormancy(site, cohorts, loss=0.1):
    curve = dormancy_curve(annual(seed_bank__loss=[0.9] + [loss] * 4), rains(site), cohorts)
    return curve.set_index("germinable").mean_total_seed


@pytest.mark.parametrize(
    ("site", "cohorts", "loss", "best", "top"),
    [
        ("las_vegas", 50, 0.1, 0.1, 3457),
        ("las_vegas_enhanced", 50, 0.1, 0.1, 3964),
        ("las_vegas_enhanced", 50, 0.3, 0.6, 3094),
    ],
)
def test_the_best_dormancy(site, cohorts, loss, best, top):
    seeds = seeds_by_dormancy(site, cohorts, loss)
    assert (seeds.idxmax(), int(seeds.max())) == (best, top)


def test_few_cohorts_move_the_peak_and_waiting_too_long_costs_most():
    assert (
        seeds_by_dormancy("las_vegas", 20)[[0.05, 0.08, 0.1, 0.12, 0.2, 0.3, 0.4]].idxmax() == 0.12
    )
    seeds = seeds_by_dormancy("las_vegas_enhanced", 50, loss=0.3)
    assert seeds[0.3:0.7].min() > 0.97 * seeds.max() > 2.9 * seeds[0.05]


def test_the_base_run_needs_no_outside_file():
    assert int(outcomes(annual(), rains()).means[0, -1]) == 3376
