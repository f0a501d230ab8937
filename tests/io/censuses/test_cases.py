"""Field files that were once misread or refused, and others of their kinds."""

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

import abm
from abm.io.maps.coordinates import transform
from tests.mapped_censuses import (
    CASES,
    CLASSES,
    FLAGS,
    advice,
    counts,
    rates,
    stand,
    warnings,
    with_the_dead,
)

CENSUS = stand(years=(2015, 2016, 2017))
UTM, CORNER = "EPSG:32612", (402_000, 3_700_000)


def analysed(census, **options):
    return abm.demography(census, **CLASSES | options)


def assert_is_right(census, *, quiet=True, tidy=CENSUS, **options):
    result = analysed(census, **options)
    assert rates(result.summary) == rates(analysed(tidy).summary)
    assert not (quiet and warnings(result))
    return result


@pytest.mark.parametrize(
    "name",
    [
        *("condition.csv", "status_01.csv", "leading_zeros.csv", "row_number_and_tag.csv"),
        *("over_new_year.csv", "position_once.csv", "wide_dead.csv", "season_labels.csv"),
        "points.gpkg",
    ],
)
def test_three_deaths_and_a_recruit(shrubland, name):
    assert counts(shrubland("demography", CASES / f"census_{name}", *FLAGS).json) == (12, 3, 1)


@pytest.mark.parametrize(
    ("name", "plants"),
    [
        ("site_and_plot", [6, 0, 6, 12]),
        ("plot_no", [6, 0, 6, 12]),
        ("perpendicular_diameter", [3, 0, 3, 6]),
    ],
)
def test_plants_by_class_and_neighbours(shrubland, name, plants):
    found = shrubland("demography", CASES / f"census_{name}.csv", *FLAGS).json
    assert [row["plants"] for row in found["vital_rates"][:4]] == plants


def test_a_lone_999_is_no_size(shrubland):
    assert shrubland("demography", CASES / "census_999.csv", *FLAGS).json["followed"] == 11


def test_it_says_what_was_read(shrubland):
    with_the_dead(CENSUS).assign(crew="AB").to_csv("census.csv", index=False)
    outcome = shrubland("demography", "census.csv", *FLAGS)
    (read,) = outcome.json["read"]
    assert read["columns"]["diameter"] == {"header": "diameter_cm", "unit": "cm"}
    assert {"id", "year", "x", "y", "status"} < read["columns"].keys()
    assert read["ignored"] == ["crew"]
    assert 'id from "tag"' in outcome.err


@pytest.mark.parametrize(
    ("header", "alive", "dead"),
    [("fate", "survived", "died"), ("Estado", "vivo", "muerto"), ("L/D", "L", "D"), ("mort", 0, 1)],
)
def test_marks_of_death(header, alive, dead):
    census = with_the_dead(CENSUS)
    assert_is_right(census.assign(**{header: np.where(census.pop("dead"), dead, alive)}))


@pytest.mark.parametrize("word", ["dead", "DEAD", "muerta", "gone", "D"])
@pytest.mark.parametrize("wide", [False, True])
def test_a_word_in_place_of_a_size(word, wide):
    census = with_the_dead(CENSUS).astype({"diameter_cm": object})
    census.loc[census.pop("dead"), "diameter_cm"] = word
    if wide:
        census = census.pivot(index=["tag", "x_m", "y_m"], columns="year", values="diameter_cm")
        census = census.add_prefix("diameter_cm_")
    assert_is_right(census)


def test_the_advice_about_a_remark_of_death_works(shrubland):
    census = with_the_dead(CENSUS)
    census.assign(notes=np.where(census.pop("dead"), "dead", "")).to_csv("a.csv", index=False)
    printed = shrubland("demography", "a.csv", *FLAGS).err
    remedy = advice(printed[: printed.index("if not")], "--column")
    assert counts(shrubland("demography", "a.csv", *FLAGS, *remedy).json) == (76, 16, 8)


def test_a_fate_that_looks_ahead_kills_no_plant_early(shrubland):
    last = ~CENSUS.duplicated("tag", keep="last") & (CENSUS["year"] < 2017)
    assert_is_right(CENSUS.assign(fate=np.where(last, "died", "survived")))
    doomed = CENSUS["tag"].isin(CENSUS["tag"][last])
    CENSUS.assign(status=np.where(doomed, "dead", "alive")).to_csv("a.csv", index=False)
    remedy = advice(shrubland("demography", "a.csv", *FLAGS).err, "--column")
    assert counts(shrubland("demography", "a.csv", *FLAGS, *remedy).json) == (76, 16, 8)


def test_a_final_status_in_a_wide_table():
    wide = CENSUS.pivot(index=["tag", "x_m", "y_m"], columns="year", values="diameter_cm")
    final = np.where(wide[2017].isna(), "dead", "alive")
    assert_is_right(wide.add_prefix("diameter_cm_").assign(condition=final))


def test_a_plant_that_was_not_found_or_not_measured_has_not_died():
    census = with_the_dead(stand()).astype({"diameter_cm": object})
    census["status"] = np.where(census.pop("dead"), "dead", "alive")
    census.loc[[40, 41], ["status", "diameter_cm"]] = [["not found", "NF"], ["alive", ""]]
    assert counts(analysed(census).summary) == (38, 8, 4)


def test_plots_keep_their_identity_when_zeros_are_lost():
    tidy = pd.concat([stand(seed).assign(plot=seed) for seed in (1, 2)])
    assert_is_right(
        tidy.assign(plot=np.where(tidy["year"] == 2015, "0", "") + tidy["plot"].astype(str)),
        tidy=tidy,
    )


@pytest.mark.parametrize("ids_repeat", [False, True])
@pytest.mark.parametrize("labels", [("east", "west", "top"), (1, 2, 3)])
@pytest.mark.parametrize("seed", range(3))
def test_plots_under_any_header_are_pointed_out_in_any_order(shrubland, seed, labels, ids_repeat):
    tidy = pd.concat([stand(n).assign(plot=label) for n, label in enumerate(labels)])
    if not ids_repeat:
        tidy["tag"] += 1000 * pd.factorize(tidy["plot"])[0]
    shuffled = tidy.sample(frac=1, random_state=seed)
    shuffled.rename(columns={"plot": "area_name" if seed else "exclosure"}).to_csv(
        "a.csv", index=False
    )
    if_plots = shrubland("demography", "a.csv", *FLAGS).err.partition("if not")[0]
    mended = shrubland("demography", "a.csv", *FLAGS, *advice(if_plots, "--column")).json
    assert rates(mended) == rates(analysed(tidy).summary)


def test_a_column_that_parts_a_few_repeated_ids_is_named():
    pens = [stand(1).assign(pen="a"), stand(2).assign(pen="b").eval("tag = tag + 38")]
    with pytest.raises(abm.ShrublandError, match='"pen" tells such plants apart'):
        analysed(pd.concat(pens))


def test_a_label_that_plants_change_is_no_plot():
    assert_is_right(CENSUS.assign(browsed=np.random.default_rng(1).choice([*"abc"], len(CENSUS))))


def test_blocks_of_one_map_hold_each_others_neighbours():
    dense = stand(plants=300, side=10)
    assert_is_right(dense.assign(block=dense["x_m"] // 2), tidy=dense)


def test_the_surveys_of_plots_within_sites():
    plots = [stand(seed).assign(site=site, plot=1) for seed, site in enumerate("AB")]
    census = pd.concat([plots[0], plots[1].query("year == 2015")])
    surveys = pd.DataFrame({"plot": 1, "site": [*"AABB"], "year": [2015, 2016] * 2})
    assert counts(analysed(census, surveys=surveys).summary) == (80, 48, 4)


def test_a_height_under_an_unusual_header_leaves_sizes_as_areas(shrubland):
    CENSUS.assign(max_ht=CENSUS["diameter_cm"]).to_csv("a.csv", index=False)
    assert "max_ht" in warnings(assert_is_right("a.csv", quiet=False))
    assert_is_right("a.csv", column={"height": "none"})
    assert analysed("a.csv", column={"height": "max_ht"}).summary["size_unit"] == "cm³"


def test_heights_in_another_unit_are_questioned():
    assert "as tall as" in warnings(
        analysed(CENSUS.assign(height=CENSUS["diameter_cm"] / 100), adult=20, cuts=[20])
    )


def shapes(census, crowns=False, crs=UTM):
    points = shapely.points(census["x_m"] + CORNER[0], census["y_m"] + CORNER[1])
    drawn = shapely.buffer(points, census["diameter_cm"] / 200, quad_segs=64) if crowns else points
    return shapely.transform(drawn, lambda xy: np.transpose(transform(*xy.T, UTM, crs)))


def save_layer(path, census, drawn, crs=UTM, layer=None):
    fields = census.drop(columns=["x_m", "y_m"], errors="ignore")
    fields = fields.rename(columns={"diameter_cm": "diam_cm"})
    data, kind = [fields[name].to_numpy() for name in fields], drawn[0].geom_type
    pyogrio.raw.write(
        path, shapely.to_wkb(drawn), data, [*fields], crs=crs, geometry_type=kind, layer=layer
    )
    return path


@pytest.mark.parametrize("crowns", [False, True])
@pytest.mark.parametrize(
    ("name", "crs"), [("a.gpkg", UTM), ("a.shp", "EPSG:2223"), ("a.geojson", "EPSG:4326")]
)
def test_gis_files(tmp_path, name, crs, crowns):
    census = CENSUS.drop(columns="diameter_cm") if crowns else CENSUS
    assert_is_right(save_layer(tmp_path / name, census, shapes(CENSUS, crowns, crs), crs))


@pytest.mark.parametrize("crowns", [False, True])
def test_shapes_as_wkt_and_drawn_only_once(crowns):
    wkt = pd.Series(shapely.to_wkt(shapes(CENSUS, crowns)))
    census = CENSUS.drop(columns=["x_m", "y_m"])
    assert_is_right(census.assign(WKT=wkt), crs=UTM)
    assert_is_right(census.assign(WKT=wkt.groupby(CENSUS["tag"]).transform("first")), crs=UTM)
    if not crowns:
        assert_is_right(census.assign(WKT=wkt.mask(CENSUS.duplicated("tag"))), crs=UTM)


def test_a_layer_for_each_year_or_a_chosen_one(tmp_path):
    for year, rows in CENSUS.groupby("year"):
        save_layer(tmp_path / "a.gpkg", rows.drop(columns="year"), shapes(rows), layer=f"y{year}")
    assert_is_right(tmp_path / "a.gpkg")
    save_layer(tmp_path / "a.gpkg", stand(2), shapes(stand(2)), layer="other")
    assert_is_right(tmp_path / "a.gpkg", tidy=stand(2), layer="other")


def test_a_wide_layer(tmp_path):
    wide = CENSUS.pivot(index=["tag", "x_m", "y_m"], columns="year", values="diameter_cm")
    wide = wide.add_prefix("diam_cm_").reset_index()
    assert_is_right(save_layer(tmp_path / "a.gpkg", wide, shapes(wide)))


def test_sheets_that_add_a_status_and_drop_the_positions(tmp_path):
    census = with_the_dead(stand()).query("tag <= 40")
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        for year, lacking in (2015, ["dead"]), (2016, ["x_m", "y_m"]):
            rows = census[census["year"] == year].drop(columns=["year", *lacking])
            rows.to_excel(book, sheet_name=f"{year}-{year - 1999}", index=False)
    assert_is_right(tmp_path / "a.xlsx", tidy=stand().query("tag <= 40"))


def test_the_word_dead_in_place_of_a_height():
    census = with_the_dead(stand())
    census["height_cm"] = census["diameter_cm"].astype(object).mask(census.pop("dead"), "dead")
    assert counts(analysed(census, adult=5e4, cuts=[5e4]).summary) == (40, 8, 4)


def test_a_block_with_gaps_does_not_stop_a_census():
    census = CENSUS.assign(block=np.where(CENSUS["tag"] < 5, "", "1"))
    assert "empty cells" in warnings(assert_is_right(census, quiet=False))
    assert_is_right(census, column={"plot": "none"})


def test_numbered_visits_give_way_to_their_dates(shrubland):
    census = stand()
    dates = census["year"].map({2015: "2015-05-01", 2016: "2020-05-03"})
    census.assign(census=census.pop("year") - 2014, date=dates).to_csv("a.csv", index=False)
    remedy = advice(shrubland("demography", "a.csv", *FLAGS).err, "--column")
    assert shrubland("demography", "a.csv", *FLAGS, *remedy).json["intervals"] == ["2015-2020"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["idaho/ARTR", "idaho/POSE", "jornada/BOER", "jornada/SPFL"])
def test_real_quadrats_raise_no_alarm(shared, name):
    path = shared / f"data/quadrats-{name}_genet_xy.csv"
    result = abm.demography(path, map_units="cm", size_units="cm", bootstrap=0)
    about_it = [n.text for n in result.notices if n.level == "warning" and path.name in n.text]
    assert all("not surveyed" in text for text in about_it)


def test_a_stray_full_stop_makes_no_new_plot():
    assert_is_right(CENSUS.assign(plot=np.where(CENSUS.index == 1, "North.", "North")))
