"""`abm.demography`, and the command that calls it."""

from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pandas.testing import assert_frame_equal

import abm

# Adults a and b are 1 m and 2 m wide, and a stands on the very edge of b. c is under a.
CENSUS = """id,year,x_cm,y_cm,diameter_cm
a,2000,110,70,100
b,2000,210,70,200
c,2000,90,70,10
d,2000,900,900,10
e,2000,700,700,10
a,2005,110,70,100
c,2005,90,70,10
d,2005,900,900,100
f,2005,120,70,10
g,2005,500,500,100
h,2005,300,500,10
"""
CLASSES = {"cuts": [1000], "adult": 1000, "bootstrap": 0}
FLAGS = "--cuts", "1000", "--adult", "1000", "--bootstrap", "0"


def frame(text=CENSUS):
    return pd.read_csv(StringIO(text))


def analysed(text=CENSUS, **options):
    return abm.demography(frame(text), **CLASSES | options)


def pooled(result):
    return result.vital_rates.query("interval == 'pooled'")


def said(result):
    return " ".join(notice.text for notice in result.notices)


@pytest.fixture
def command(shrubland):
    def on_census(text, *arguments):
        Path("census.csv").write_text(text)
        return shrubland("demography", "census.csv", *FLAGS, *arguments)

    return on_census


def test_a_census_worked_by_hand():
    result = analysed()
    assert result.plants["state"].tolist()[:5] == ["I_R1", "N_R1", "N_J1", "I_J1", "I_J1"]
    entries = result.tables["entries"].query("interval == 'pooled' and matrix == 'megamatrix'")
    transitions = [[1, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0.5, 1]]
    fecundity = [[0, 0.5, 0, 0.5], [0, 0, 0, 0], [0, 1, 0, 1], [0, 0, 0, 0]]
    assert entries["transition"].tolist() == np.ravel(transitions).tolist()
    assert entries["fecundity"].tolist() == np.ravel(fecundity).tolist()
    states = ["N_J1", "N_R1", "I_J1", "I_R1"]
    expected = pd.DataFrame(np.add(transitions, fecundity), states, states)
    assert_frame_equal(result.matrices["pooled", "megamatrix"], expected)
    whole = result.growth.iloc[0]
    assert whole["lambda"] == pytest.approx((1 + 3**0.5) / 2)
    assert whole["annual_lambda"] ** 5 == pytest.approx(whole["lambda"])
    assert "All plants (megamatrix)        1.366\n" in str(result)
    assert pooled(analysed(neighbours="overlap"))["plants"].tolist() == [1, 2, 2, 0]


def test_its_matrices_can_be_given_to_matrix():
    result = analysed()
    again = abm.matrix(result.matrices["2000-2005", "megamatrix"])
    assert again.summary["lambda"] == pytest.approx(result.growth["lambda"][0])


def test_the_command_prints_and_writes_what_a_dataframe_gives(command):
    result = analysed(bootstrap=20)
    result.summary["read"][0]["file"] = "census.csv"
    assert command(CENSUS, "--bootstrap", 20, "--json").json == result.summary
    printed = command(CENSUS, "--bootstrap", 20, "--out", "theirs").out
    assert printed == f"{result}\nTables and figures are in theirs\n"
    ours, theirs = (
        {path.name: path.read_bytes() for path in folder.iterdir()}
        for folder in (result.save("ours"), Path("theirs"))
    )
    assert ours == theirs
    assert ours.keys() == {
        *("growth.csv", "vital_rates.csv", "entries.csv", "stages.csv", "plants.csv"),
        *("ltre_effects.csv", "ltre_fixed.csv", "ltre_random.csv", "ltre_fixed.png"),
        *("survival.png", "growth.png", "elasticity.png", "structure.png", "ltre_random.png"),
    }


def test_each_figure_is_drawn_on_the_given_axes():
    result = analysed()
    for kind in "growth", "elasticity", "structure", "survival":
        ax = Figure().add_subplot()
        assert result.draw(kind, ax) is ax
    assert [list(line.get_ydata()) for line in ax.lines] == [[1, 0], [0.5, 1]]


def test_ids_that_repeat_between_plots_and_two_digit_years():
    header, *rows = CENSUS.replace("2000", "97").replace("2005", "02").splitlines()
    result = analysed("\n".join([f"quad,{header}", *(f"{q},{row}" for row in rows for q in "AB")]))
    assert result.summary["intervals"] == ["1997-2002"]
    assert pooled(result)["plants"].tolist() == [2, 2, 4, 2]
    assert "8 ids in more than one plot" in said(result)
    assert "1997 to 2002" in said(result)


def test_a_plant_that_returns_neither_died_nor_was_born():
    result = analysed(CENSUS + "e,2010,700,700,10\na,2010,110,70,100\n")
    assert [result.summary[key] for key in ("followed", "deaths", "recruits")] == [10, 6, 3]
    assert result.summary["set_aside"]["plant_intervals_at_gaps"] == 2
    assert "1 plant vanished and returned" in said(result)


def test_a_plant_without_a_size_is_not_dead():
    result = analysed(CENSUS + "e,2005,700,700,\n")
    assert (result.summary["followed"], result.summary["deaths"]) == (4, 1)
    assert "1 plant-interval for want of a size" in said(result)


def test_uneven_intervals_are_not_pooled():
    text = CENSUS + "a,2010,110,70,100\nc,2010,90,70,10\na,2012,110,70,100\n"
    summary = analysed(text).summary
    assert summary["intervals"] == ["2000-2005", "2005-2010"]
    assert summary["set_aside"]["surveys_at_other_intervals"] == 1
    assert analysed(text, interval=2).summary["followed"] == 2
    assert analysed(text, interval=10).summary["deaths"] == 3


def test_only_the_surveys_tell_an_empty_plot_from_an_unvisited_one(command):
    header, *rows = CENSUS.splitlines()
    text = "\n".join([f"plot,{header}", *(f"A,{row}" for row in rows), "B,a,2000,1,1,10"])
    assert analysed(text).summary["deaths"] == 2
    assert "add surveys=FILE" in said(analysed(text))
    assert "add --surveys FILE" in command(text).err
    for surveys in "plot,year\nA,2000\nA,2005\nB,2000\nB,2005\n", "year,A,B\n00,1,1\n05,1,1\n":
        Path("surveys.csv").write_text(surveys)
        assert command(text, "--surveys", "surveys.csv", "--json").json["deaths"] == 3
        assert analysed(text, surveys=frame(surveys)).summary["deaths"] == 3


def test_other_species_count_only_when_asked():
    header, *rows = CENSUS.splitlines()
    text = "\n".join(
        [f"species,{header}", *(f"=1+1,{row}" for row in rows), "big,a,2000,700,710,100"]
    )
    with pytest.raises(abm.ShrublandError, match=r'`species`: "=1\+1", "big"'):
        analysed(text)
    assert pooled(analysed(text, species="=1+1"))["plants"].tolist() == [1, 1, 2, 1]
    both = analysed(text, species="=1+1", any_species=True)
    assert pooled(both)["plants"].tolist() == [2, 1, 1, 1]


def test_an_empty_class_is_not_certain_death():
    result = analysed(cuts=np.array([1000, 10_000, 1e6]))
    assert "Empty size classes: R3" in said(result)
    assert "had an empty class (R1)" in said(result)
    by_kind = {row["matrix"]: row for row in result.summary["growth"]}
    assert (by_kind["N"]["lambda"], by_kind["N"]["empty_classes"]) == (None, "R1")
    assert pooled(result)["survival"].isna().tolist() == [0, 1, 0, 0, 0, 1]
    assert "undefined: an empty class" in str(result)
    assert "no plants" in str(result)


def test_recruits_too_large_for_the_first_class_are_announced():
    larger = CENSUS.replace("h,2005,300,500,10", "h,2005,300,500,100")
    assert "2 of 3 recruits are larger than J1" in said(analysed(larger))
    assert "larger than J1" not in said(analysed())


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        (CENSUS + "a,2005,1,1,1\n", (), '"a" is repeated within the census of 2005: see line 7'),
        (CENSUS + "z,2005,1,1,-1\n", (), "line 13"),
        (CENSUS + "z,2005.5,1,1,1\n", (), "is no year"),
        (CENSUS + ",2005,1,1,1\n", (), "is missing"),
        (CENSUS[: CENSUS.index("a,2005")], (), "surveyed twice"),
        (CENSUS.replace("id,", "name,"), (), "--column id=HEADER"),
        (CENSUS.replace("diameter_cm", "diameter"), (), "--size-units"),
        (CENSUS, ("--interval", 3), "Try --interval 5"),
        (CENSUS, ("--cuts", "5,4"), "rising order"),
        (CENSUS, ("--cuts", "bursage"), "with heights"),
        (CENSUS, ("--adult", "1e9"), "No adult"),
        (CENSUS, ("--plot-size", 1, 1), "lies outside"),
        (CENSUS, ("--plot-size", 0, 1), "--plot-size cannot be 0"),
        (CENSUS, ("--cuts", "5,inf"), "sizes above 0"),
        (CENSUS, ("--cuts", "5;4"), "give sizes such as"),
        (CENSUS, ("--adult", "nan"), "--adult cannot be"),
        (CENSUS, ("--map-units", "ell"), "--map-units cannot be"),
        (CENSUS, ("--column", "colour=id"), "the roles are"),
    ],
)
def test_bad_input_is_refused(command, text, arguments, message):
    outcome = command(text, *arguments)
    assert outcome.status == 2
    assert message in outcome.err


@pytest.mark.parametrize(
    ("options", "setting", "words"),
    [
        ({"interval": 3}, "interval", "Try interval=5"),
        ({"interval": 0}, "interval", "cannot be 0"),
        ({"cuts": [5, 4]}, "cuts", "rising order"),
        ({"cuts": "5,4"}, "cuts", "rising order"),
        ({"cuts": abm.load_scenario("rabbitbrush")}, "cuts", "classed"),
        ({"neighbours": "near"}, "neighbours", "'inside' or 'overlap'"),
        ({"column": {"id": "tag"}}, "column", 'column={"id": "tag"}'),
    ],
)
def test_errors_name_the_keyword(options, setting, words):
    with pytest.raises(abm.ShrublandError) as refusal:
        analysed(**options)
    assert refusal.value.setting == setting
    assert words in str(refusal.value)


@pytest.mark.slow
def test_idaho_agrees_with_the_authors_flags(shrubland, shared):
    folder = shared / "data/idaho-sagebrush-quadrats"
    result = shrubland(
        *("demography", folder / "ARTR_genet_xy.csv", "--surveys", folder / "quad_inventory.csv"),
        *("--map-units", "cm", "--size-units", "cm", "--bootstrap", 20, "--out", "o", "--json"),
    ).json
    assert result["set_aside"]["plants_that_returned"] == 38
    assert len(list(Path("o").glob("*.png"))) == 6
    theirs = pd.read_csv(folder / "survD.csv").rename(columns={"quad": "plot", "trackID": "id"})
    both = theirs.assign(year=theirs["year"] + 1900).merge(pd.read_csv("o/plants.csv"))
    assert len(both) == len(theirs)
    # Known faults of the flags: 34 "survivors" are absent next year, and 4 "deaths" are present.
    disputed = both[both["fate"] != np.where(both["survives"], "survived", "died")]
    assert disputed.value_counts(["survives", "fate"]).to_dict() == {
        (1, "not followed"): 34,
        (0, "survived"): 4,
        (0, "not followed"): 1,
    }
    # Every plant that was set aside, that one "death" too, is on a later map.
    last_seen = pd.read_csv(folder / "ARTR_genet_xy.csv").groupby(["quad", "trackID"])["year"].max()
    for plant in disputed[disputed["fate"] == "not followed"].itertuples():
        assert 1900 + last_seen[plant.plot, plant.id] > plant.year + 1


@pytest.mark.parametrize(("regime", "edges"), [("normal", "hard"), ("drought", "torus")])
def test_the_rates_that_went_into_bursage_come_out(regime, edges):
    threshold = 0 if regime == "normal" else 10_000
    keys = {"years": 20, "species.bursage.drought_below_mm": threshold, "plot.edges": edges}
    analysis = abm.demography(abm.run(abm.load_scenario("bursage", keys)), bootstrap=0)
    result, found = analysis.summary, pooled(analysis)
    assert result["intervals"] == ["0-5", "5-10", "10-15", "15-20"]
    assert (result["near_edge"] == 0) == (edges == "torus")
    given = getattr(abm.load_scenario("bursage").species["bursage"], regime)
    statuses, plants = (given.with_neighbour, given.isolated), found["plants"].to_numpy()

    def within_sampling_error(seen, chance, trials):
        assert (np.abs(seen - chance) <= 4 * np.sqrt(chance * (1 - chance) / trials) + 1e-12).all()

    within_sampling_error(found["survival"], np.concatenate([s.survival for s in statuses]), plants)
    moves = np.array([status.moves for status in statuses])
    moves /= moves.sum(axis=2, keepdims=True)
    for name, part in ("shrink", np.tril(moves, -1)), ("grow", np.triu(moves, 1)):
        within_sampling_error(found[name], part.sum(axis=2).ravel(), plants * found["survival"])
    expected = plants @ np.tile(given.recruits, 2)
    assert abs(result["recruits"] - expected) < 4 * expected**0.5
    nursed = plants @ found["recruits_under_adults"] / result["recruits"]
    within_sampling_error(np.array(nursed), given.nurse_share, result["recruits"])


def test_any_run_of_shrubs_can_be_censused_in_memory_or_from_its_folder(shrubland):
    shrubland("run", "rabbitbrush", "--years", 12, "--out", "run", "--no-figures")
    run = abm.run(abm.load_scenario("rabbitbrush", {"years": 12}))
    result = abm.demography(run, interval=4, bootstrap=0).summary
    assert (
        shrubland("demography", "run", "--interval", 4, "--bootstrap", 0, "--json").json == result
    )
    maps = [set(run.plants(year)["id"]) for year in (0, 4, 8, 12)]
    assert result["deaths"] == sum(len(maps[at] - maps[at + 1]) for at in range(3))
    assert result["recruits"] == sum(len(maps[at + 1] - maps[at]) for at in range(3))
    assert "--interval" in shrubland("demography", "run", "--interval", 13).err
    assert "Leave out --map-units" in shrubland("demography", "run", "--map-units", "cm").err
    with pytest.raises(abm.ShrublandError, match="Leave out `surveys`"):
        abm.demography(run, surveys=frame())
