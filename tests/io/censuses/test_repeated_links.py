"""Linking untagged plants from map to map."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linear_sum_assignment

from abm.core.errors import ShrublandError
from abm.io.censuses.mapped.columns import CensusOptions
from abm.io.censuses.repeated import links
from abm.io.censuses.repeated.reader import read_repeated_maps

pytestmark = pytest.mark.usefixtures("notices")


def scattered(rng, count, side=1.0):
    return np.column_stack((rng.uniform(0, side, (count, 2)), rng.lognormal(1, 1.5, count)))


@pytest.mark.parametrize("seed", range(20))
def test_links_are_those_of_a_dense_assignment(seed):
    rng = np.random.default_rng(seed)
    before, after = (scattered(rng, count) for count in rng.integers(1, 300, 2))
    (x, y, area), (x2, y2, area2) = before.T[:, :, None], after.T[:, None, :]
    reach = (np.sqrt(area / np.pi) + np.sqrt(area2 / np.pi)) / 100 + 0.05
    length = np.hypot(x - x2, y - y2) / reach
    cost = np.where(length <= 1, length + 0.15 * np.abs(np.log(area2 / area)), 9).clip(max=2.5)
    pairs = zip(*linear_sum_assignment(cost), strict=True)
    expected = {pair for pair in pairs if cost[pair] < 2.5}
    assert set(zip(*links.link(before, after, 0.05), strict=True)) == expected


def test_a_large_map_is_linked():
    rng = np.random.default_rng(0)
    before = scattered(rng, 50_000, side=200)
    after = before + rng.normal(0, (0.005, 0.005, 0), before.shape)
    rows, partners = links.link(before, after[::-1], 0.05)
    assert (rows + partners == len(before) - 1).sum() > 0.999 * len(before)


@pytest.mark.parametrize("limit", ["MOST_PAIRS", "MOST_CHAINED"])
def test_crowds_past_the_limits_are_refused(monkeypatch, limit):
    monkeypatch.setattr(links, limit, 9)
    with pytest.raises(ShrublandError, match="Lower `tolerance`"):
        links.link(np.ones((10, 3)), np.ones((10, 3)), 0.05)


def test_links_keep_to_a_species_and_to_successive_surveys(tmp_path):
    path = tmp_path / "census.csv"
    rows = ["A,2001,0.5", "B,2001,0.1", "B,2002,0.5", "B,2002,0.14", "A,2005,0.5", "B,2005,0.5"]
    path.write_text("species,year,x_m,y_m,area_cm2\n" + "".join(f"{r},0.5,1\n" for r in rows))
    for tolerance, plants in ((0.05, [0, 1, 1, 2, 3, 2]), (0.01, [0, 1, 2, 3, 4, 3])):
        maps = read_repeated_maps([path], CensusOptions(), plot_size=(1, 1), tolerance=tolerance)
        assert maps.plants["plant"].tolist() == plants
        assert maps.surveys["follows"].tolist() == [False, True, True]


@pytest.mark.parametrize(("site", "cut"), [("idaho", 1942), ("jornada", 1933)])
def test_links_match_most_ids_of_the_real_sites(shared, site, cut):
    paths = sorted((shared / "data" / f"quadrats-{site}").glob("*_genet_xy.csv"))
    tagged, linked = (
        read_repeated_maps(
            paths, CensusOptions("cm", "cm", map_columns=ids), plot_size=(1, 1), last_year=cut
        ).plants.sort_values(["year", "plot", "species", "x", "y"], ignore_index=True)
        for ids in ({}, {"id": "none"})
    )
    rows = pd.DataFrame({"year": tagged["year"], "tag": tagged["plant"]})
    steps = rows.groupby(linked["plant"]).diff().query("year == 1")
    assert (steps["tag"] == 0).mean() > 0.9
