"""Reading a site's repeated maps: files, plots, surveys, ids and sizes."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely
from pandas.testing import assert_frame_equal
from pyproj import Transformer

from abm.core.errors import ShrublandError
from abm.io.censuses.mapped.columns import CensusOptions
from abm.io.censuses.repeated.reader import read_repeated_maps
from abm.io.tables.in_memory import as_file

pytestmark = pytest.mark.usefixtures("notices")

IN_CM = CensusOptions(map_units="cm", size_units="cm")
KEYS = ["year", "plot", "species", "id"]


def stand(years=(2001, 2002, 2003, 2004), plots=("007", "B2"), species=("ARTR", "POSE"), count=8):
    """Return a census of plants on 1 m², in which one more of each species dies every year."""
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        (plot, name, f"{plant:03}", year, x, y, 1.0 + plant + visit)
        for plot in plots
        for name in species
        for plant, (x, y) in enumerate(rng.uniform(0.05, 0.95, (count, 2)).round(3))
        for visit, year in enumerate(years)
        if plant >= visit
    ).set_axis(["plot", "species", "id", "year", "x_m", "y_m", "area_cm2"], axis=1)


@pytest.fixture
def save(tmp_path):
    def save(name, table):
        table.to_csv(tmp_path / name, index=False)
        return tmp_path / name

    return save


@pytest.fixture
def read(save):
    def read(files, options=None, **keywords):
        files = files if isinstance(files, dict) else {"census.csv": files}
        keywords = keywords if "boundary" in keywords else {"plot_size": (1, 1)} | keywords
        paths = [save(name, table) for name, table in files.items()]
        return read_repeated_maps(paths, options or CensusOptions(), **keywords)

    return read


def assert_holds(maps, census, atol=1e-9):
    expected = census.sort_values(KEYS)
    assert maps.plants[KEYS].to_numpy().tolist() == expected[KEYS].to_numpy().tolist()
    numbers = expected[["x_m", "y_m", "area_cm2"]]
    np.testing.assert_allclose(maps.plants[["x", "y", "area"]], numbers, atol=atol)


def warnings_in(notices):
    return [notice.text for notice in notices if notice.level == "warning"]


def real_site(shared, site, **keywords):
    paths = sorted((shared / "data" / f"quadrats-{site}").glob("*_genet_xy.csv"))
    return read_repeated_maps(paths, IN_CM, plot_size=(1, 1), **keywords)


@pytest.mark.parametrize(("site", "cut", "afresh"), [("idaho", 1942, 4), ("jornada", 1933, 3)])
def test_real_sites_give_the_reference_steps(shared, notices, site, cut, afresh):
    maps, folder = real_site(shared, site), shared / "reference" / "forecast"
    assert not warnings_in(notices)
    gaps = maps.surveys.groupby("plot")["year"].diff()
    assert maps.surveys["follows"].equals(gaps < afresh)

    steps = maps.surveys[(gaps == 1) & (maps.surveys["year"] <= cut)].eval("year = year - 1")
    later = maps.plants[["plant", "year", "area"]].eval("year = year - 1")
    rows = maps.plants.merge(steps).merge(later, "left", ["plant", "year"], suffixes=("", "_next"))
    samples = pd.read_csv(folder / "samples.csv").query("site == @site and rate == 'survival'")
    counts = rows.groupby("species")["area_next"].agg(["size", "count"])
    assert counts.to_numpy().tolist() == samples[["rows", "events"]].to_numpy().tolist()
    expected = pd.read_csv(folder / "transitions.csv", dtype={"id": str}).query("site == @site")
    both = expected.merge(rows, "left", KEYS)
    np.testing.assert_allclose(
        np.log(both[["area", "area_next"]]), both[["size", "size_next"]], atol=1e-8
    )


def test_real_lists_of_surveys(shared, notices):
    listed = real_site(shared, "idaho", surveys=shared / "data/quadrats-idaho/quad_inventory.csv")
    assert len(listed.surveys) == 542
    assert not warnings_in(notices)
    dates = shared / "data/quadrats-jornada/Jornada_quadrat_sampling_dates.csv"
    real_site(shared, "jornada", surveys=dates, last_year=1950)
    assert ["suddenly bare" in text for text in warnings_in(notices)] == [True]


@pytest.mark.parametrize(
    ("by", "name"),
    [
        (["species"], "{}_genet_xy.csv"),
        (["plot"], "plot_{}.csv"),
        (["plot"], "{}.csv"),
        (["year"], "map{}.csv"),
        (["species", "plot", "year"], "{}-{}-{}.csv"),
    ],
)
@pytest.mark.parametrize("only_in_name", [True, False])
def test_any_division_into_files_reads_alike(read, notices, by, name, only_in_name):
    census = stand()
    files = {
        name.format(*key): rows.drop(columns=by * only_in_name) for key, rows in census.groupby(by)
    }
    assert_holds(read(files), census)
    assert not warnings_in(notices)
    assert sum(bool(notice.reading) for notice in notices) == 1


def test_files_of_plots_are_not_taken_for_species(read):
    census = stand(plots=("north", "south"), species=("plants",))
    for dropped in (["species"], ["plot"]):
        files = {f"{plot}.csv": rows.drop(columns=dropped) for plot, rows in census.groupby("plot")}
        assert_holds(read(files), census)


def test_names_of_a_lone_file(read):
    census = stand(plots=("1",), species=("plants",))
    bare = census.drop(columns=["plot", "species"])
    assert_holds(read(bare), census)
    copy = as_file(bare, "census")
    assert_holds(read_repeated_maps([copy], CensusOptions(), plot_size=(1, 1)), census)
    assert_holds(read({"ARTR_genet_xy.csv": bare}), census.assign(species="ARTR"))


def test_files_may_differ_in_headers_units_and_years(read):
    census = stand(years=(1998, 1999, 2000, 2001))
    early, late = census.query("year < 2000"), census.query("year >= 2000")
    late = pd.DataFrame(
        {
            **{"quadrat": late["plot"].str.lower(), "taxon": late["species"], "tag": late["id"]},
            **{"year": late["year"] - 2000, "x_cm": 100 * late["x_m"], "y_cm": 100 * late["y_m"]},
            **{"diameter_mm": 20 * np.sqrt(late["area_cm2"] / np.pi), "height_cm": 30},
        }
    )
    assert_holds(read({"a.csv": early, "b.csv": late, "c.csv": early[:0]}), census)


def test_two_widths_give_an_ellipse(read):
    census = stand().drop(columns="area_cm2").assign(width1_cm=4, width2_cm=2, height_cm=9)
    np.testing.assert_allclose(read(census).plants["area"], 2 * np.pi)


def test_unstated_units_are_refused_with_options_that_work(read):
    census = stand()
    raw = census.assign(x=100 * census["x_m"], y=100 * census["y_m"], area=census["area_cm2"])
    raw = raw[[*KEYS, "x", "y", "area"]]
    with pytest.raises(ShrublandError, match=r'map_units="cm".*size_units="cm"'):
        read(raw)
    with pytest.raises(ShrublandError, match='size_units="cm"'):
        read(raw, CensusOptions(map_units="cm"))
    with pytest.raises(ShrublandError, match='size_units="cm"'):
        read(census.rename(columns={"area_cm2": "area"}))
    assert_holds(read(raw, IN_CM), census)


def test_other_species_show_that_a_plot_was_surveyed(read):
    census = stand().query("not (species == 'ARTR' and year == 2003)")
    maps = read(census, species=["artr"])
    assert_holds(maps, census.query("species == 'ARTR'"))
    assert len(maps.surveys) == 8
    assert maps.plants.groupby(KEYS[1:])["plant"].nunique().max() == 1  # though they return
    with pytest.raises(ShrublandError, match=r'no species "LATR".*"ARTR", "POSE"'):
        read(census, species=["LATR"])


def test_listed_surveys_and_rows_of_the_dead_show_a_bare_plot(read, save, notices):
    census = stand(count=15)
    gone = (census["plot"] == "B2") & (census["year"] == 2003)
    assert len(read(census[~gone]).surveys) == 7
    assert len(read(census.assign(status=np.where(gone, "dead", "alive"))).surveys) == 8
    placeholder = pd.DataFrame({"plot": ["B2"], "year": 2003})
    assert len(read(pd.concat([census[~gone], placeholder])).surveys) == 8
    assert not warnings_in(notices)
    listed = save("surveys.csv", census[["plot", "year"]].drop_duplicates())
    assert read(census[~gone], surveys=listed).surveys["follows"].sum() == 6
    assert 'bare 1 time, such as in 2003 in plot "B2"' in warnings_in(notices)[0]


def test_an_empty_list_of_surveys_is_refused(read, save):
    with pytest.raises(ShrublandError, match=r"surveys\.csv has no rows"):
        read(stand(), surveys=save("surveys.csv", stand()[["plot", "year"]][:0]))


def test_a_slip_in_spelling_makes_no_new_species(read):
    census = stand()
    assert_holds(
        read(census.assign(species=census["species"].mask(census.index == 2, "artr."))), census
    )


def test_new_ids_after_a_long_gap_are_no_die_off(read, notices):
    census = stand(years=(2001, 2002, 2003, 2008, 2009), count=15)
    census.loc[census["year"] >= 2008, "id"] += "n"
    census.loc[(census["year"] >= 2003) & (census["plot"] == "B2"), "id"] += "x"
    assert read(census).surveys["follows"].tolist() == [False, True, True, False, True] * 2
    assert 'Every plant is new in 2003 in plot "B2"' in warnings_in(notices)[0]


def test_gaps_in_a_row_are_filled_from_earlier_maps(read, notices):
    census = stand(plots=("A",), species=("ARTR",)).set_index(["id", "year"])
    census.loc[[("005", 2003), ("007", 2001)], "area_cm2"] = np.nan
    census.loc[("006", 2002), "area_cm2"] = 0
    census.loc[("004", 2002), ["x_m", "y_m"]] = np.nan
    plants = read(census.reset_index()).plants.set_index(["id", "year"])
    areas = plants.loc[[("005", 2003), ("007", 2001), ("006", 2002)], "area"]
    np.testing.assert_allclose(areas, [7, 1, 1])
    assert plants.loc[("004", 2002), "x"] == census.loc[("004", 2001), "x_m"]
    assert "3 such rows" in warnings_in(notices)[0]


@pytest.mark.parametrize("tagged", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_later_rows_change_nothing_earlier(read, tagged, seed):
    rng = np.random.default_rng(seed)
    census = stand(years=(2001, 2002, 2005, 2006, 2009, 2010), count=12)
    census = census.sample(frac=0.8, random_state=seed).reset_index(drop=True)
    census.loc[rng.choice(len(census), 12), "area_cm2"] = [0, np.nan] * 6
    census.loc[census["year"].isin([2005, 2006]), "id"] += "n"
    late = census["year"] > 2006
    noise = stand(years=(2007, 2010), plots=("0", "B2"), species=("AAAA", "POSE"))
    wrecked = pd.concat([noise.assign(area_cm2=0.01), census[~late]])
    options = CensusOptions(map_columns={} if tagged else {"id": "none"})
    expected = read(census[~late], options)
    for maps in (
        read(census, options).until(2006),
        read(wrecked, options).until(2006),
        read(census.assign(x_m=census["x_m"].mask(late, 1e3)), options, last_year=2006),
    ):
        assert_frame_equal(maps.plants, expected.plants)
        assert_frame_equal(maps.surveys.reset_index(drop=True), expected.surveys)


def test_plants_just_outside_are_put_on_the_edge(read):
    census = stand()
    census.loc[3, ["x_m", "y_m"]] = 1.004, -0.002
    assert_holds(read(census), census.assign(**census[["x_m", "y_m"]].clip(0, 1)))
    census.loc[3, "x_m"] = 1.2
    with pytest.raises(ShrublandError, match=r"ARTR.csv, line 5 lies 0.200 m outside"):
        read({f"{name}.csv": rows for name, rows in census.groupby("species")})


def test_a_table_of_sides(read, save):
    sides = pd.DataFrame({"plot": ["b2", "007"], "width_cm": [200, 100], "length_m": [3, 1.5]})
    maps = read(stand(), boundary=save("plots.csv", sides))
    assert {name: plot.area for name, plot in maps.plots.items()} == {"007": 1.5, "B2": 6}
    with pytest.raises(ShrublandError, match='has no plot "007"'):
        read(stand(), boundary=save("plots.csv", sides[:1]))


def test_one_outline_for_all(read, save):
    corners = pd.DataFrame({"name": [*"abc"], "x": [0, 2, 0], "y": [0, 0, 2]})
    maps = read(stand(), boundary=save("outline.csv", corners))
    assert [plot.area for plot in maps.plots.values()] == [2, 2]


@pytest.mark.parametrize("form", ["corners", "layer", "degrees"])
def test_outlines_far_from_the_origin(read, save, tmp_path, notices, form):
    census, east, north = stand(), {"007": 330_000, "B2": 330_500}, 3_600_000
    shapes = {"007": [(0, 0), (1, 0), (1, 1), (0, 1)], "B2": [(0, 0), (3, 0), (0, 2)]}
    shapes = {name: np.add(shape, (east[name], north)) for name, shape in shapes.items()}
    x, y = census["x_m"] + census["plot"].map(east), census["y_m"] + north
    moved = census.assign(x_m=x, y_m=y)
    corners = [(name, *corner) for name, shape in shapes.items() for corner in shape]
    boundary = save("corners.csv", pd.DataFrame(corners, columns=["plot", "x", "y"]))
    if form != "corners":
        features = [
            {"type": "Feature", "properties": {"name": name}, "geometry": shape.__geo_interface__}
            for name, shape in zip(shapes, map(shapely.Polygon, shapes.values()), strict=True)
        ]
        system = {"type": "name", "properties": {"name": "EPSG:32613"}}
        layer = {"type": "FeatureCollection", "crs": system, "features": features}
        (boundary := tmp_path / "plots.geojson").write_text(json.dumps(layer))
    if form == "degrees":
        lon, lat = Transformer.from_crs(32613, 4326, always_xy=True).transform(x, y)
        moved = census.drop(columns=["x_m", "y_m"]).assign(longitude=lon, latitude=lat)
    maps = read(moved, boundary=boundary)
    assert_holds(maps, census, atol=1e-6)
    assert [plot.area for plot in maps.plots.values()] == pytest.approx([1, 3])
    assert not warnings_in(notices)
    with pytest.raises(ShrublandError, match="boundary=FILE"):
        read(moved)


@pytest.mark.parametrize(
    ("change", "keywords", "message"),
    [
        (lambda c: c, {"plot_size": None}, "plot_size=.*boundary="),
        (lambda c: c, {"plot_size": (1, np.nan)}, "cannot be 1 by nan m"),
        (lambda c: c, {"tolerance": -1}, "tolerance"),
        (lambda c: c, {"last_year": 50}, "2001-2004 has no living plants by 50"),
        (lambda c: c, {"last_year": 2001}, "surveyed twice"),
        (lambda c: c[:0], {}, "has no rows"),
        (lambda c: c.assign(status="dead"), {}, "no living plants"),
        (lambda c: c.drop(columns="area_cm2"), {}, "no canopy sizes"),
        (lambda c: c.assign(area_cm2=c["area_cm2"] * (c.index % 2)), {}, "has no size, or 0"),
        (lambda c: c.assign(id="1"), {}, "is repeated"),
        (lambda c: c.assign(x_m=c["x_m"][1:], y_m=c["y_m"][1:]), {}, "line 2 gives no position"),
        (lambda c: {"a.csv": c, "b.csv": c.assign(note="")}, {}, "repeats a plant"),
        (lambda c: {"a.csv": c[:1], "b.csv": c[1:].drop(columns="id")}, {}, "has no id"),
    ],
)
def test_refusals(read, change, keywords, message):
    with pytest.raises(ShrublandError, match=message):
        read(change(stand()), **keywords)
