"""`abm.pattern`, and the command that calls it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pandas.testing import assert_frame_equal
from scipy.spatial import KDTree

import abm
from tests import stands

FIELD = Path(__file__).parents[2] / "assets/field_map.csv"
QUICK = "--simulations", 0, "--json"
WINDOW = 0, 0, 20, 20


@pytest.fixture(scope="module")
def field():
    return abm.pattern(FIELD, window=WINDOW, simulations=19)


@pytest.fixture
def points():
    return pd.read_csv(FIELD)[["x_m", "y_m"]].to_numpy()


def test_the_field_map_gives_spatstats_indices(field):
    observed = field.statistics.set_index("statistic").observed
    assert observed["n"] == field.summary["n"] == 270
    for name, value in {"clark_evans": 1.077210087, "clark_evans_donnelly": 1.049661126}.items():
        assert observed[name] == field.summary[name] == pytest.approx(value)
    assert field.statistics.p.notna().all()
    high = field.curves.query("statistic == 'K'").high
    assert high.tolist() == field.summary["statistics"]["K"]["high"]
    assert "Donnelly       1.050" in str(field)


def test_each_plants_spacing_equals_scipys(field, points):
    nearest = KDTree(points).query(points, k=2)[0][:, 1]
    np.testing.assert_allclose(field.spacing.nearest_distance, nearest)
    to_border = np.minimum(points, 20 - points).min(axis=1)
    np.testing.assert_allclose(field.spacing.border_distance, to_border, atol=1e-12)
    assert field.spacing.thiessen_area.sum() == pytest.approx(400)


def test_the_command_prints_and_writes_the_result(field, shrubland):
    command = "pattern", FIELD, "--window", "0,0,20,20", "--simulations", 19
    assert shrubland(*command, "--json").json == field.summary
    assert shrubland(*command, "--out", "out").out.startswith(f"{field}\nTables are in out")
    saved, written = (
        {file.name: file.read_bytes() for file in folder.iterdir()}
        for folder in (field.save("saved"), Path("out"))
    )
    assert saved == written
    assert saved.keys() == {"summary.csv", "curves.csv", "spacing.csv", "pattern.png"}
    assert "--overwrite" in shrubland(*command, "--out", "out").err


def test_a_frame_an_array_and_a_list_equal_the_file(field, points):
    for plants in pd.read_csv(FIELD), points, points.tolist():
        result = abm.pattern(plants, window=np.array(WINDOW), simulations=19)
        assert result.summary | {"read": None} == field.summary | {"read": None}
        assert_frame_equal(result.spacing.drop(columns="id"), field.spacing.drop(columns="id"))


def test_an_array_may_be_in_another_unit_and_may_be_the_boundary(points):
    triangle = [(0, 0), (20, 0), (0, 20)]
    result = abm.pattern(100 * points, boundary=triangle, map_units="cm", clip=True, simulations=0)
    assert result.summary["plot_area"] == 200
    assert result.summary["n"] == (points.sum(axis=1) <= 20).sum()
    assert any("They were left out" in notice.text for notice in result.notices)


def test_a_run_in_memory_equals_its_folder(tmp_path):
    run = stands.run(years=3)
    stands.run(years=3, out=tmp_path / "run")
    in_memory, on_disk = (
        abm.pattern(one, year=2, simulations=3) for one in (run, tmp_path / "run")
    )
    assert in_memory.summary["n"] == on_disk.summary["n"] == len(run.plants(2))
    assert_frame_equal(in_memory.curves, on_disk.curves)
    with pytest.raises(abm.ShrublandError, match="That is a run: leave out the options"):
        abm.pattern(run, map_units="cm")


def test_a_loaded_scenario_equals_its_name_and_progress_is_told():
    common, told = {"window": WINDOW, "simulations": 2}, []
    by_name = abm.pattern(FIELD, against="rabbitbrush", set={"years": 2}, **common)
    loaded = abm.pattern(
        FIELD, against=stands.scenario(years=2), progress=lambda *done: told.append(done), **common
    )
    assert_frame_equal(loaded.curves, by_name.curves)
    assert told == [(1, 2), (2, 2)]


def test_files_in_the_way_are_found_before_the_simulations(tmp_path):
    (tmp_path / "pattern.png").touch()
    with pytest.raises(abm.ShrublandError, match="overwrite=True"):
        abm.pattern(FIELD, window=WINDOW, out=tmp_path, progress=lambda *_: pytest.fail("began"))


def test_the_figure_shows_the_plants_and_the_curves_in_the_place_given(field, points):
    figure = Figure()
    other, place = figure.subplots(1, 2)
    first = field.draw("pattern", place)
    assert first.figure.figure is figure and other in figure.axes
    np.testing.assert_allclose(first.lines[-1].get_xydata(), points)
    (panel,) = (ax for ax in figure.axes if ax.get_title("left").startswith("Ripley"))
    curve = field.curves.query("statistic == 'L'")
    np.testing.assert_allclose(panel.lines[0].get_ydata(), curve.observed - curve["at"])


def test_the_window_is_the_plot_and_may_lie_far_away(shrubland):
    plants = pd.read_csv(FIELD)
    pd.DataFrame({"Ost": plants.x_m + 470_000, "Nord": plants.y_m + 5_100_000}).to_csv("far.csv")
    here = shrubland("pattern", FIELD, "--window", "0,0,20,20", *QUICK).json
    far = "pattern", "far.csv", *QUICK, "--window"
    assert "--column x=HEADER" in shrubland(*far, "0,0,1,1").err
    far = *far[:2], "--column", "x=Ost", "--column", "y=Nord", *far[2:]
    there = shrubland(*far, "470000,5100000,470020,5100020").json
    for name in "K", "G", "pair_correlation":
        curves = (found["statistics"][name]["observed"] for found in (here, there))
        np.testing.assert_allclose(*curves, rtol=1e-6)
    wide = shrubland(*far, "470000,5100000,470320,5100020")
    assert wide.json["clark_evans"] == pytest.approx(here["clark_evans"] / 4)
    assert "span only" in wide.err


def test_sizes_are_asked_about_only_where_they_are_used(shrubland):
    pd.read_csv(FIELD)[["x_m", "y_m"]].assign(diameter=45).to_csv("cm.csv")
    command = "pattern", "cm.csv", "--window", "0,0,20,20", *QUICK
    assert shrubland(*command).json["clark_evans"] == pytest.approx(1.077210087)
    assert "--size-units cm" in shrubland(*command, "--adult-radius", 0.2).err


def test_a_run_and_its_map_agree(shrubland):
    run = stands.run(out="run", years=3, plot__edges="torus", plot__origin=[100, 50])
    folder = shrubland("pattern", "run", *QUICK).json
    file = shrubland("pattern", "run/map.csv", "--window", "100,50,120,70", "--torus", *QUICK).json
    assert folder["clark_evans"] == folder["clark_evans_donnelly"]
    for name, expected in folder["statistics"].items():
        assert file["statistics"][name]["observed"] == pytest.approx(expected["observed"], abs=1e-3)
    part = shrubland("pattern", "run", "--year", 1, "--window", "90,0,110,99", *QUICK).json
    assert (part["n"], part["plot_area"]) == ((run.plants(1).x <= 110).sum(), 200)


def test_a_stand_is_like_its_own_scenario_and_unlike_randomness(shrubland):
    stands.run(out="run", years=5)
    command = "pattern", "run", "--simulations", 39, "--json"
    assert shrubland(*command).json["statistics"]["G"]["p"] == 1 / 40
    grown = shrubland(*command, "--against", "rabbitbrush").json["statistics"]
    assert grown["G"]["p"] > 1 / 40 and grown["n"]["low"] < grown["n"]["high"]


@pytest.mark.slow
def test_a_scenario_is_cut_to_a_polygon_and_may_die_out(shrubland):
    Path("plot.csv").write_text("x,y\n0,0\n20,0\n0,20\n")
    command = "pattern", FIELD, "--boundary", "plot.csv", "--clip", "--simulations", 19, "--json"
    command += "--against", "bursage", "--set", "years=0"
    plants = shrubland(*command).json["statistics"]["n"]["mean"]
    assert plants == pytest.approx(0.4172 * 200, abs=6)
    bare = shrubland(*command, "--set", "species.bursage.start.density=0", "--out", "out")
    assert bare.json["statistics"]["K"]["p"] is None and "too few plants" in bare.err


def test_one_species_of_several_and_a_pair_of_plants(shrubland):
    Path("map.csv").write_text("x,y,species\n1,1,a\n4,5,a\n2,2,b\n50,50,b\n")
    found = shrubland("pattern", "map.csv", "--window", "0,0,9,9", "--species", "a", "--json").json
    assert (found["n"], found["mean_nearest_distance"]) == (2, 5)


@pytest.mark.parametrize(
    ("folder", "plants", "boundary", "count"),
    [
        ("soda-shrub-map", "spdat_sodaburn.csv", "sodaBurn_subset_clip.shp", 3291),
        ("shrub-crowns-utm", "IndvShrub_Delineation_VWF.shp", "sub_subset.shp", 64),
    ],
)
@pytest.mark.slow
def test_real_maps_with_their_boundaries(shrubland, shared, folder, plants, boundary, count):
    data = shared / "data" / folder
    command = "pattern", data / plants, "--boundary", data / boundary, "--clip", "--out", "out"
    found = shrubland(*command, "--adult-radius", 0.4, "--simulations", 3, "--json").json
    assert found["n"] == count
    assert pd.read_csv("out/spacing.csv").thiessen_area.sum() == pytest.approx(found["plot_area"])
    curves = pd.read_csv("out/curves.csv")
    assert curves.notna().all(axis=None) and curves.statistic.nunique() == 6


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ("", "--window XMIN,YMIN,XMAX,YMAX or --boundary"),
        ("--window 0,0,20", "such as 0,0,20,20"),
        ("--window 0,0,nan,20", "such as 0,0,20,20"),
        ("--window 0,0,1e9,20", "must have sides"),
        ("--window 0,0,10,20", "--clip"),
        ("--window 0,0,20,20 --boundary a.shp", "Leave one out"),
        ("--window 0,0,20,20 --year 3", "run's folder"),
        ("--window 0,0,20,20 --max-distance 11", "at most 10 m"),
        ("--window 0,0,20,20 --adult-radius 0.2", "needs every plant's size"),
        ("--window 0,0,20,20 --species oak", "Leave out --species"),
        ("--window 0,0,20,20 --set years=3", "--against"),
        ("--window 0,0,20,20 --against desert-annual", "no shrubs"),
        ("--window 0,0,20,20 --map-units yards", "--map-units cannot be 'yards': it should be 'm'"),
        ("--window 0,0,20,20 --column z=Ost", "--column z=HEADER: the roles are x, y"),
        ("--window 0,0,20,20 --simulations 10000", "--simulations cannot be 10000"),
        ("--window 0,0,20,20 --max-distance inf", "--max-distance cannot be inf"),
        ("--window 1,17,1.3,17.3 --clip", "two plants or more"),
    ],
)
def test_mistakes_get_a_remedy(shrubland, options, remedy):
    status, _, said = shrubland("pattern", FIELD, *options.split())
    assert status == 2 and remedy in said


@pytest.mark.parametrize(
    ("keywords", "setting", "remedy"),
    [
        ({"window": None}, "window", "Add window=[XMIN, YMIN, XMAX, YMAX] or boundary=FILE"),
        ({"window": (0, 0, 20)}, "window", "window=[0, 0, 20]: give XMIN"),
        ({"window": 20}, "window", "window=20: give XMIN"),
        ({"window": (0, 0, 10, 20)}, "window", "leave out those outside: clip=True"),
        ({"boundary": "a.shp"}, "window", "`window` and `boundary` both"),
        ({"year": 3}, "year", "run's folder"),
        ({"max_distance": 11}, "max_distance", "at most 10 m"),
        ({"adult_radius": 0}, "adult_radius", "0.0001"),
        ({"adult_radius": 0.2}, "adult_radius", "needs every plant's size"),
        ({"species": "oak"}, "species", "Leave out `species`"),
        ({"set": {"years": 3}}, "set", "add against=SCENARIO"),
        ({"correction": "border"}, "correction", "'isotropic' or 'translation'"),
        ({"column": {"x": "Ost"}}, "column", 'no column "Ost", which column={"x": "Ost"} asks'),
        ({"column": {"x": "none"}}, "column", 'column={"x": HEADER}'),
    ],
)
def test_a_python_caller_reads_keywords(keywords, setting, remedy):
    with pytest.raises(abm.ShrublandError) as error:
        abm.pattern(FIELD, **{"window": WINDOW} | keywords)
    assert error.value.setting == setting
    assert remedy in str(error.value) and "--" not in str(error.value)


@pytest.mark.parametrize(
    "plants",
    [None, 3, [1, 2], [], np.ones((2, 5)), np.ones((2, 2, 2)), [("a", "b")], [(1, 2), (3,)], {}],
)
def test_anything_but_pairs_of_numbers_is_refused(plants):
    with pytest.raises(abm.ShrublandError, match=r"shape \(n, 2\)"):
        abm.pattern(plants, window=WINDOW)


def test_a_missing_coordinate_is_refused():
    with pytest.raises(abm.ShrublandError, match=r'column "y".*gives no position'):
        abm.pattern([(1, 2), (3, np.nan)], window=WINDOW)
