"""Plots with their own origins are kept apart, and other groups are not."""

import numpy as np
import pandas as pd
import pytest

import abm
from abm.io.plants.plant_roles import PLANT_ROLES
from abm.io.plants.plots import read_plots
from abm.io.tables import read_table
from abm.io.tables.roles import ColumnRoles
from tests.field_maps import advice, start_from


@pytest.fixture
def saved(tmp_path):
    """Save 24 plants that are scattered over the same ground, with further columns."""

    def saved(columns):
        x, y = np.random.default_rng(1).uniform(0, 20, (2, 24)).round(2)
        pd.DataFrame({"x_m": x, "y_m": y} | columns).to_csv(tmp_path / "map.csv", index=False)
        return tmp_path / "map.csv"

    return saved


HALVES = ["east"] * 12 + ["west"] * 12


@pytest.mark.parametrize(
    "header", ["Plot_no", "PlotID", "Plot #", "Quadrat number", "Block", "Parcela", "N° placette"]
)
def test_plots_over_each_other_are_refused_unless_they_share_an_origin(saved, header):
    path = saved({header: HALVES})
    with pytest.raises(abm.ShrublandError, match="on top of each other") as refusal:
        start_from(path)
    (remedy,) = advice(refusal.value)
    read = start_from(path, **remedy)
    assert (len(read.x), read.warnings) == (24, [])


@pytest.mark.parametrize("header", ["pasture", "Treatment", "exclosure", "old plot name"])
def test_other_blocks_of_rows_on_the_same_ground_are_warned_of(saved, header):
    path = saved({header: HALVES})
    (warning,) = start_from(path).warnings
    as_plots, as_one = advice(warning)
    assert not start_from(path, **as_one).warnings
    with pytest.raises(abm.ShrublandError, match="on top of each other"):
        start_from(path, **as_plots)


@pytest.mark.parametrize(
    "columns", [{"sex": HALVES}, {"Observer": HALVES}, {"treatment": ["caged", "open"] * 12}]
)
def test_groups_that_mingle_raise_no_alarm(saved, columns):
    assert not start_from(saved(columns)).warnings


def test_ids_that_start_afresh_point_to_their_groups(saved):
    path = saved({"tag": [*range(12)] * 2, "paddock": HALVES})
    with pytest.raises(abm.ShrublandError, match='afresh in each group of "paddock"'):
        start_from(path)


def test_a_plant_listed_twice_is_not_offered_a_second_number(tmp_path):
    (path := tmp_path / "map.csv").write_text("tag,x,y\n1,1,1\n2,9,9\n1,1,1\n")
    with pytest.raises(abm.ShrublandError, match="one row for each plant") as refusal:
        start_from(path)
    assert not advice(refusal.value)


@pytest.mark.parametrize(
    ("named", "plots"),
    [
        ({}, ["a/1", "a/2", "b/1"]),
        ({"plot": "Site + pen"}, ["a/x", "a/x", "b/x"]),
        ({"plot": "plot"}, ["1", "2", "1"]),
        ({"plot": "none"}, ["", "", ""]),
    ],
)
def test_several_columns_together_name_a_plot(named, plots):
    frame = pd.DataFrame({"Site": [*"aab"], "block": [7, 7, 8], "plot": [1, 2, 1], "pen": "x"})
    assert list(read_plots(read_table(frame), ColumnRoles(PLANT_ROLES, named))) == plots
