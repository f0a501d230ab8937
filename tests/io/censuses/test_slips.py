"""Slips that leave a census looking sound: other logarithms, copies, lost tags and mixed units."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import abm
from abm.api.fit import field_data
from tests.censuses import simulated
from tests.mapped_censuses import CLASSES, FLAGS, advice, rates, stand, warnings

STEPS = simulated(200).round(5)


def read(census, **options):
    return field_data(census, options).plants


def analysed(census):
    return abm.demography(census, **CLASSES)


@pytest.mark.parametrize(
    ("first", "second", "base"),
    [
        ("size (log10 cm3)", "size_next (log10 cm3)", 10),
        ("size (log₂ cm³)", "size_next", 2),
        ("log10_size", "log10_size_next", 10),
        ("Log10Vol", "Log10Vol_t1", 10),
        ("size (log, base 2)", "size_next (log, base 2)", 2),
        ("log_size_2010", "log_size_2010_next", np.e),
    ],
)
def test_sizes_are_converted_from_the_base_in_their_header(first, second, base):
    census = STEPS.copy()
    census[["size", "size_next"]] /= np.log(base)
    census = census.rename(columns={"size": first, "size_next": second})
    assert_frame_equal(read(census, column={"size": first}), read(STEPS))


@pytest.mark.parametrize("copied", [1, 30, len(STEPS)])
def test_rows_pasted_twice_count_once(copied):
    tagged = STEPS.assign(tag=range(len(STEPS)))
    pasted = pd.concat([tagged, tagged[:copied]])
    assert_frame_equal(read(pasted), read(STEPS))
    assert len(read(pasted, column={"id": "none"})) == len(pasted)


@pytest.mark.parametrize("labels", [{}, {"plant": "Larrea"}])
def test_equal_rows_without_ids_may_be_different_plants(labels):
    assert len(read(pd.concat([STEPS, STEPS[:9]]).assign(**labels))) == len(STEPS) + 9


@pytest.mark.parametrize("corner", [0, 400_000])
def test_quadrats_of_one_grid_may_be_joined(shrubland, corner):
    tidy = stand()
    census = tidy.eval("quadrat = x_m // 2 * 10 + y_m // 2")
    census[["x_m", "y_m"]] += corner
    census.to_csv("a.csv", index=False)
    printed = shrubland("demography", "a.csv", *FLAGS).err
    remedy = advice(printed[printed.index("adjoin") :].splitlines()[0], "--column")
    assert rates(shrubland("demography", "a.csv", *FLAGS, *remedy).json) == rates(
        analysed(tidy).summary
    )


def test_plots_with_their_own_origins_are_not_to_be_joined():
    plots = [stand(1, years=(2015, 2016, 2017)).assign(plot="a"), stand(2).assign(plot="b")]
    said = warnings(analysed(pd.concat(plots)))
    assert "not surveyed" in said
    assert "adjoin" not in said


@pytest.mark.parametrize(("lost", "error"), [(1, 0), (4, 0), (4, 0.02)])
def test_a_few_new_tags_are_noticed_among_seedlings(shrubland, lost, error):
    tidy = stand(plants=80, error=error)
    census = tidy.copy()
    census.loc[tidy.query("year == 2016 and diameter_cm > 50").index[:lost], "tag"] += 500
    census.to_csv("a.csv", index=False)
    printed = shrubland("demography", "a.csv", *FLAGS).err
    mended = shrubland("demography", "a.csv", *FLAGS, *advice(printed, "--column"))
    assert rates(mended.json) == rates(analysed(tidy).summary)


@pytest.mark.parametrize(("factor", "warned"), [(0.01, True), (0.1, False)])
def test_a_plot_in_another_unit_is_named(factor, warned):
    census = pd.concat([stand(seed).assign(plot=plot) for seed, plot in enumerate("abc")])
    census["diameter_cm"] *= np.where(census["plot"] == "b", factor, 1)
    assert ("different units" in warnings(analysed(census))) == warned


def test_advice_on_percentages_spares_the_fecundities(shrubland, tmp_path):
    table, path = (
        "stage,a,b,c\na,10{0},0,2.5\nb,30{0},60{0},0\nc,0,20{0},90{0}\n",
        tmp_path / "m.csv",
    )
    path.write_text(table.format(""))
    assert "leave the fecundities as they are" in shrubland("matrix", path).err
    path.write_text(table.format("%"))
    assert "λ = 1.1557" in shrubland("matrix", path).out
