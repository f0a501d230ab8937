"""`fit` reads deaths, plots, sizes and formats by the same rules as `demography`."""

import numpy as np
import pandas as pd
import pytest
import shapely
from pandas.testing import assert_frame_equal

import abm
from abm.api.fit import field_data
from abm.io.maps.coordinates import transform
from tests.censuses import simulated
from tests.mapped_censuses import advice, stand, with_the_dead

STEPS = simulated(200).round(5)
DIED = STEPS["survived"] == 0
LONG = stand(plants=120, years=(2015, 2016, 2017)).eval("height_cm = 0.8 * diameter_cm")
LONG["fruits"] = (LONG["diameter_cm"] * (LONG["tag"] % 3)).round()


@pytest.fixture
def read(notices):
    def plants(census, **options):
        notices.clear()
        return field_data(census, options).plants

    return plants


def warned(notices):
    return " ".join(notice.text for notice in notices if notice.level == "warning")


def as_steps(long):
    """Reshape a long census by hand."""
    later = long.assign(year=long["year"] - 1).query("year >= 2015")
    steps = long.query("year < 2017").merge(
        later, "outer", ["tag", "year", "x_m", "y_m"], suffixes=("", "_next")
    )
    new, kept = steps["fruits"].isna(), steps["fruits_next"].notna()
    steps = steps.assign(recruit=new.astype(int), survived=kept.astype(float).mask(new))
    return steps.rename(columns=lambda name: name.replace("_cm_next", "_next_cm"))


def in_order(plants):
    return plants.sort_values(["year", "size", "size_next", "crowding"]).reset_index(drop=True)


@pytest.mark.parametrize(
    ("header", "alive", "dead"),
    [
        *(("survived", "L", "D"), ("status", "alive", "dead"), ("fate", "survived", "died")),
        *(("died", 0, 1), ("dead_t1", "no", "yes"), ("condition_next", "vivo", "muerto")),
    ],
)
def test_marks_of_death(read, notices, header, alive, dead):
    marks = STEPS["survived"].map({1: alive, 0: dead})
    expected = read(STEPS)
    found = read(STEPS.drop(columns="survived").assign(**{header: marks}))
    assert_frame_equal(found[~found["recruit"]], expected[~expected["recruit"]])
    assert not warned(notices)


def test_the_word_dead_in_place_of_the_next_size(read):
    census = STEPS.assign(size_next=STEPS["size_next"].astype(object).mask(DIED, "dead"))
    assert_frame_equal(read(census.drop(columns="survived"))[:200], read(STEPS)[:200])


def test_a_column_of_deaths_named_as_survived_is_not_turned_round(read):
    planted = pd.DataFrame({"size": 3.0, "crowding": 1, "mortality": [1, 1, 1, 1, 0]})
    for options in {}, {"column": {"survived": "mortality"}}:
        assert read(STEPS, transplants=planted, **options)["survived"][-5:].sum() == 1


def test_the_advice_about_codes_works(shrubland):
    STEPS.assign(survived=STEPS["survived"].map({1: 1, 0: 2})).to_csv("a.csv", index=False)
    STEPS.to_csv("tidy.csv", index=False)
    flags = "--method", "mixed", "--json"
    flag, value = advice(shrubland("fit", "a.csv", *flags).err, "--column")
    mended = shrubland("fit", "a.csv", *flags, flag, value.replace("VALUE", "2")).json
    assert mended["estimates"] == shrubland("fit", "tidy.csv", *flags).json["estimates"]


@pytest.mark.parametrize(
    "headers", [("Plot_no", "Site"), ("transect", "site_id"), ("plot", "site")]
)
def test_plots_within_sites_are_groups(read, headers):
    parts = dict(zip(headers, (STEPS["group"] % 4, STEPS["group"] // 4), strict=True))
    assert_frame_equal(read(STEPS.drop(columns="group").assign(**parts)), read(STEPS))


@pytest.mark.parametrize("column", [{}, {"group": "none"}, {"group": "block"}])
def test_plots_with_origins_of_their_own_do_not_crowd_each_other(read, column):
    steps = as_steps(LONG)
    twice = pd.concat([steps.assign(plot=1), steps.assign(plot=2)]).assign(block="A")
    assert read(twice, column=column)["crowding"].tolist() == read(steps)["crowding"].tolist() * 2


@pytest.mark.parametrize(
    ("headers", "column"),
    [
        (("height", "diameter", "perp_diameter"), {}),
        (("h", "crown_length", "crown_width"), {}),
        (("H", "A", "B"), {"width1": "A", "width2": "B"}),
    ],
)
def test_two_widths_at_both_dates(read, headers, column):
    sizes = {
        header + date: [cm]
        for date in ("_t", "_t1")
        for header, cm in zip(headers, (60, 50, 40), strict=True)
    }
    found = read(pd.DataFrame(sizes), column={role: f"{h}_t" for role, h in column.items()})
    assert [*found["size"], *found["size_next"]] == pytest.approx([np.log(np.pi * 10_000)] * 2)


@pytest.mark.parametrize("header", ["h", "plant_height", "canopy_height"])
def test_beside_a_size_only_the_usual_headers_are_heights(read, header):
    assert read(STEPS.rename(columns={"height (cm)": header}))["height"].isna().all()


def test_a_lone_999_is_no_size(read, notices):
    census = as_steps(LONG)
    census.loc[0, "height_cm"] = 999
    assert np.isnan(read(census)["size"][0])
    assert "999" in warned(notices)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda t: t.assign(size_next=t["size_next"] + 3 * np.log(10)), "different units"),
        (lambda t: t.assign(size=t["size"].to_numpy()[::-1], recruit=0), "sorted alone"),
        (lambda t: t.assign(size=t["size"] - 13.8, size_next=t["size_next"] - 13.8), "ln m³"),
        (lambda t: t.assign(survived=t["survived"].mask(DIED)), "neither a fate nor a next size"),
        (lambda t: t.assign(species=np.where(t["group"] < 4, "LATR", "PRGL")), "2 species"),
        (lambda t: t.assign(notes=np.where(t.index == 0, "dead", ""), survived=1), '"notes"'),
    ],
)
def test_what_could_hardly_be_true_is_questioned(read, notices, spoil, words):
    read(spoil(STEPS))
    assert words in warned(notices)


def test_one_species_can_be_chosen(read):
    both = pd.concat([STEPS.assign(sp="LATR"), simulated(50, seed=2).assign(sp="PRGL")])
    assert_frame_equal(read(both, column={"species": "sp:latr"}), read(STEPS))


def test_a_survey_leaves_out_its_dead_and_may_spell_windows_otherwise(read, notices):
    census = pd.DataFrame({"window": ["5", "10"], "size": 3, "size_next": 4})
    survey = pd.DataFrame(
        {"window": ["05", "05", "10"], "size": [2, 3, 4], "state": ["live", "dead", "live"]}
    )
    assert read(census, survey=survey)["crowding"].tolist() == [2, 4]
    assert [notice.reading["file"][:6] for notice in notices if notice.reading] == [
        "census",
        "survey",
    ]


@pytest.mark.parametrize(
    "years", [{2015: "2015-16", 2016: "2016-17"}, {2015: "2015-12-30", 2016: "2017-01-02"}]
)
def test_seasons_and_dates_for_years(read, years):
    steps = as_steps(LONG)
    assert_frame_equal(read(steps.assign(year=steps["year"].map(years))), read(steps))


def test_positions_in_degrees_or_as_shapes(read):
    steps = as_steps(LONG)
    east, north = transform(steps["x_m"] + 402e3, steps["y_m"] + 37e5, "EPSG:32612", "EPSG:4326")
    rest, expected = steps.drop(columns=["x_m", "y_m"]), read(steps)["crowding"].tolist()
    assert read(rest.assign(lon=east, lat=north))["crowding"].tolist() == pytest.approx(expected)
    drawn = rest.assign(WKT=shapely.to_wkt(shapely.points(east, north), rounding_precision=-1))
    assert read(drawn, crs="EPSG:4326")["crowding"].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda t: t,
        with_the_dead,
        lambda t: t.assign(tag=np.where(t["year"] == 2015, "00", "") + t["tag"].astype(str)),
        lambda t: t.pivot(index=["tag", "x_m", "y_m"], columns="year"),
    ],
)
def test_a_long_census_gives_what_its_steps_give(read, notices, rewrite):
    expected = in_order(read(as_steps(LONG)))
    found = in_order(read(rewrite(LONG)))[expected.columns]
    assert_frame_equal(found, expected, check_dtype=False)
    assert not warned(notices)


def test_a_renumbered_census_is_refused_and_the_remedy_works(shrubland):
    LONG.assign(tag=LONG.groupby("year").cumcount()).to_csv("a.csv", index=False)
    refused = shrubland("fit", "a.csv", "--method", "mixed", "--json")
    assert (refused.status, "--trust" in refused.err) == (2, True)
    mended = shrubland(
        "fit", "a.csv", "--method", "mixed", "--json", *advice(refused.err, "--column")
    )
    assert mended.json["rows"] == abm.fit(LONG, method="mixed").summary["rows"] == 252
    assert len(field_data("a.csv", {"trust": True}).plants) == 228


@pytest.mark.parametrize(
    ("census", "words"),
    [(LONG.drop(columns="height_cm"), "no heights"), (LONG.query("year != 2016"), "successive")],
)
def test_a_long_census_that_cannot_be_fitted(read, census, words):
    with pytest.raises(abm.ShrublandError, match=words):
        read(census)
