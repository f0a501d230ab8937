"""Following plants by their ids or their places, and the checks that this could be true."""

import numpy as np
import pandas as pd
import pytest

import abm
from tests.mapped_censuses import CASES, CLASSES, FLAGS, advice, counts, rates, stand, warnings

RIGHT = (40, 8, 4)


def analysed(census, **options):
    return abm.demography(census, **CLASSES | options)


def renumbered(census):
    return census.assign(tag=census.groupby("year").cumcount() + 1)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("{:03}", "{}"),
        ("{}", "{}.0"),
        ("{:04}", "{}.00"),
        ("A{:03}", "a{}"),
        ("LT-{}", "LT {:02}"),
        ("#{}", "{}"),
        ("'{:03}", "{}"),
        ("3_{}", "03-{}"),
        ("{}a", "{} A"),
    ],
)
def test_two_spellings_of_a_tag_are_one_plant(first, second):
    census = stand(error=0.02)
    forms = np.where(census["year"] == 2015, first, second)
    result = analysed(census.assign(tag=list(map(str.format, forms, census["tag"]))))
    assert counts(result.summary) == RIGHT
    assert not warnings(result)


@pytest.mark.parametrize(
    ("tags", "x", "expected"),
    [
        (["07", "7", "07", "7"], [1, 1.1, 1, 1.1], (2, 0, 0)),
        (["07", "7", "07", "7.0"], [1, 1.1, 1, 1.1], (2, 0, 0)),
        (["07", "8", "7", "8"], [1, 5, 9, 5], (2, 1, 1)),
        (["1-12", "8", "11-2", "8"], [1, 5, 1, 5], (2, 1, 1)),
    ],
)
def test_ids_that_only_look_alike_stay_apart(tags, x, expected):
    census = pd.DataFrame({"tag": tags, "year": [2015, 2015, 2016, 2016], "x_m": x, "y_m": 1})
    assert counts(analysed(census.assign(diameter_cm=[20, 90] * 2)).summary) == expected


@pytest.mark.parametrize("header", ["tag", "Tag no.", "TreeID", "individuo", "plant_number"])
@pytest.mark.parametrize(
    "numbers",
    [lambda t: t.index + 1, lambda t: t.groupby("year").cumcount(), lambda t: 0 * t.index],
)
def test_tags_win_over_row_numbers(header, numbers):
    census = stand()
    result = analysed(census.assign(ID=numbers(census)).rename(columns={"tag": header}))
    assert counts(result.summary) == RIGHT
    assert result.summary["read"][0]["columns"]["id"]["header"] == header
    assert not warnings(result)


@pytest.mark.parametrize(
    "spoil",
    [
        renumbered,
        lambda t: renumbered(t.sample(frac=1, random_state=1)),
        lambda t: renumbered(t.sort_values(["year", "x_m"])),
        lambda t: t.assign(tag=t.index),
        lambda t: t.assign(tag=t["year"].astype(str) + "-" + t["tag"].astype(str)),
        lambda t: t.assign(tag=t.index, Marke=t["tag"]),
    ],
)
@pytest.mark.parametrize("error", [0, 0.02])
def test_ids_given_afresh_are_refused_and_the_remedy_works(shrubland, spoil, error):
    census = stand(error=error)
    spoil(census).to_csv("census.csv", index=False)
    refused = shrubland("demography", "census.csv", *FLAGS)
    assert refused.status == 2
    assert '"tag"' in refused.err
    mended = shrubland("demography", "census.csv", *FLAGS, *advice(refused.err, "--column"))
    assert rates(mended.json) == rates(analysed(census).summary)
    assert "--trust" in refused.err
    assert '"tag"' in warnings(analysed("census.csv", trust=True))


def test_the_renumbered_case_is_matched_by_position(shrubland):
    command = "demography", CASES / "census_renumbered.csv", *FLAGS
    refused = shrubland(*command)
    assert (refused.status, '"tag"' in refused.err) == (2, True)
    assert counts(shrubland(*command, *advice(refused.err, "--column")).json) == (12, 3, 1)
    assert counts(shrubland(*command, "--trust").json) == (12, 2, 0)


def test_one_renumbered_survey_among_many_is_found():
    census = stand(years=range(2010, 2018))
    census.loc[census["year"] == 2017, "tag"] = renumbered(census)["tag"]
    with pytest.raises(abm.ShrublandError, match=r"(by|in) 2017"):
        analysed(census)


def test_one_renumbered_plot_among_many_is_found():
    plots = [stand(seed).assign(plot=seed) for seed in range(10)]
    assert "numbered afresh" in warnings(analysed(pd.concat([renumbered(plots[0]), *plots[1:]])))


@pytest.mark.parametrize("seed", range(12))
def test_matching_by_position_finds_the_tags_and_a_true_census_raises_no_alarm(seed):
    side, error = [(20, 0), (30, 0.02), (200, 0.15)][seed % 3]
    census = stand(seed, 60, range(2010, 2014), side, error).sample(frac=1, random_state=seed)
    tagged, matched = analysed(census), analysed(census, column={"id": "none"})
    assert rates(matched.summary) == rates(tagged.summary)
    assert not warnings(tagged) + warnings(matched)


@pytest.mark.parametrize(
    "remap",
    [lambda x, y: (x + 7, y), lambda x, y: (y, x), lambda x, y: (100 * x, 100 * y)],
)
def test_a_map_that_was_shifted_or_turned_keeps_its_ids(remap):
    census = stand()
    later = census["year"] == 2016
    census.loc[later, ["x_m", "y_m"]] = np.transpose(remap(*census[later][["x_m", "y_m"]].T.values))
    result = analysed(census)
    assert counts(result.summary) == RIGHT
    assert "origin, axes and unit" in warnings(result)


@pytest.mark.parametrize("side", [10, 100])
def test_positions_from_a_rough_gps_still_load(side):
    assert counts(analysed(stand(side=side, error=2)).summary) == RIGHT


def test_a_tag_that_was_used_again_is_pointed_out():
    census = stand()
    dead = min(set(range(1, 41)) - set(census.query("year == 2016")["tag"]))
    assert f'"{dead}" in "tag" has moved' in warnings(analysed(census.replace({"tag": {41: dead}})))


def test_lost_tags_that_were_replaced_are_pointed_out():
    census = stand()
    census.loc[(census["year"] == 2016) & (census["tag"] <= 10), "tag"] += 500
    assert "stand just where a plant died" in warnings(analysed(census))


def test_no_deaths_and_no_survivors_are_questioned():
    census = stand()
    survivors = census[census.duplicated("tag", keep=False)]
    assert "no plant died" in warnings(analysed(survivors))
    others = stand(seed=2).query("year == 2016").eval("tag = tag + 100")
    assert "every plant died" in warnings(analysed(pd.concat([census[:40], others])))


@pytest.mark.parametrize("factor", [10, 0.01, 2.54, 1 / 2.54])
def test_a_unit_that_changes_between_surveys_is_questioned(factor):
    census = stand()
    census.loc[census["year"] == 2016, "diameter_cm"] *= factor
    assert "different units" in warnings(analysed(census))


def test_a_row_pasted_twice_counts_once():
    census = stand()
    assert counts(analysed(pd.concat([census, census[3:9]])).summary) == RIGHT


@pytest.mark.parametrize("keep", ["first", "last"])
def test_a_plant_mapped_once_keeps_its_place(keep):
    census = stand(years=(2015, 2016, 2017))
    once = census.copy()
    once.loc[once.duplicated("tag", keep=keep), ["x_m", "y_m"]] = np.nan
    assert rates(analysed(once).summary) == rates(analysed(census).summary)
    once.loc[once["tag"] == 3, ["x_m", "y_m"]] = np.nan
    with pytest.raises(abm.ShrublandError, match=r"index 2.*no position"):
        analysed(once)


def test_positions_saved_as_zero_are_not_moves():
    census = stand()
    census.loc[census.duplicated("tag"), ["x_m", "y_m"]] = 0
    assert rates(analysed(census).summary) == rates(analysed(stand()).summary)


def test_a_species_that_is_renamed_is_pointed_out():
    census = stand().assign(species="LATR")
    census.loc[40, "species"] = "AMDU"
    assert "changed its species (1 plant" in warnings(analysed(census, species="LATR"))
