from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import abm
from abm.analysis.demography.class_limits import ClassLimits, flowering_bend
from abm.analysis.demography.state_counts import StateCounts
from abm.io.censuses.mapped.sizes import spheroid
from abm.theory.matrices import growth_rates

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
CLASSES = "--cuts", "1000", "--adult", "1000", "--bootstrap", "0"


@pytest.fixture
def analysed(shrubland, monkeypatch):
    monkeypatch.setattr("abm.viz.style.save", lambda ax, path: path.touch())

    def command(text, *arguments):
        Path("census.csv").write_text(text)
        return shrubland("demography", "census.csv", *CLASSES, "--json", *arguments)

    return command


def rates(result, interval="pooled"):
    return pd.DataFrame(result["vital_rates"]).query("interval == @interval")


def test_a_census_worked_by_hand(analysed):
    result = analysed(CENSUS, "--out", "o").json
    assert pd.read_csv("o/plants.csv")["state"].tolist()[:5] == [
        "I_R1",
        "N_R1",
        "N_J1",
        "I_J1",
        "I_J1",
    ]
    entries = pd.read_csv("o/entries.csv").query("interval == 'pooled' and matrix == 'megamatrix'")
    transitions = [[1, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0.5, 1]]
    fecundity = [[0, 0.5, 0, 0.5], [0, 0, 0, 0], [0, 1, 0, 1], [0, 0, 0, 0]]
    assert entries["transition"].tolist() == np.ravel(transitions).tolist()
    assert entries["fecundity"].tolist() == np.ravel(fecundity).tolist()
    whole = result["growth"][0]
    assert whole["lambda"] == pytest.approx((1 + 3**0.5) / 2)
    assert whole["annual_lambda"] ** 5 == pytest.approx(whole["lambda"])
    assert rates(analysed(CENSUS, "--neighbours", "overlap").json)["plants"].tolist() == [
        1,
        2,
        2,
        0,
    ]


def test_ids_that_repeat_between_plots_and_two_digit_years(analysed):
    header, *rows = CENSUS.replace("2000", "97").replace("2005", "02").splitlines()
    outcome = analysed("\n".join([f"quad,{header}", *(f"{q},{row}" for row in rows for q in "AB")]))
    assert outcome.json["intervals"] == ["1997-2002"]
    assert rates(outcome.json)["plants"].tolist() == [2, 2, 4, 2]
    assert "8 ids in more than one plot" in outcome.err
    assert "1997 to 2002" in outcome.err


def test_a_plant_that_returns_neither_died_nor_was_born(analysed):
    outcome = analysed(CENSUS + "e,2010,700,700,10\na,2010,110,70,100\n")
    assert [outcome.json[key] for key in ("followed", "deaths", "recruits")] == [10, 6, 3]
    assert outcome.json["set_aside"]["plant_intervals_at_gaps"] == 2
    assert "1 plant vanished and returned" in outcome.err


def test_a_plant_without_a_size_is_not_dead(analysed):
    outcome = analysed(CENSUS + "e,2005,700,700,\n")
    assert (outcome.json["followed"], outcome.json["deaths"]) == (4, 1)
    assert "1 plant-interval for want of a size" in outcome.err


def test_uneven_intervals_are_not_pooled(analysed):
    text = CENSUS + "a,2010,110,70,100\nc,2010,90,70,10\na,2012,110,70,100\n"
    result = analysed(text).json
    assert result["intervals"] == ["2000-2005", "2005-2010"]
    assert result["set_aside"]["surveys_at_other_intervals"] == 1
    assert analysed(text, "--interval", 2).json["followed"] == 2
    assert analysed(text, "--interval", 10).json["deaths"] == 3


def test_only_the_surveys_tell_an_empty_plot_from_an_unvisited_one(analysed):
    header, *rows = CENSUS.splitlines()
    text = "\n".join([f"plot,{header}", *(f"A,{row}" for row in rows), "B,a,2000,1,1,10"])
    outcome = analysed(text)
    assert outcome.json["deaths"] == 2
    assert "--surveys" in outcome.err
    for surveys in "plot,year\nA,2000\nA,2005\nB,2000\nB,2005\n", "year,A,B\n00,1,1\n05,1,1\n":
        Path("surveys.csv").write_text(surveys)
        assert analysed(text, "--surveys", "surveys.csv").json["deaths"] == 3


def test_other_species_count_only_when_asked(analysed):
    header, *rows = CENSUS.splitlines()
    text = "\n".join(
        [f"species,{header}", *(f"=1+1,{row}" for row in rows), "big,a,2000,700,710,100"]
    )
    assert '"=1+1", "big"' in analysed(text).err
    assert rates(analysed(text, "--species", "=1+1").json)["plants"].tolist() == [1, 1, 2, 1]
    both = analysed(text, "--species", "=1+1", "--any-species").json
    assert rates(both)["plants"].tolist() == [2, 1, 1, 1]


def test_an_empty_class_is_not_certain_death(analysed):
    outcome = analysed(CENSUS, "--cuts", "1000,10000,1e6")
    assert "Empty size classes: R3" in outcome.err
    assert "had an empty class (R1)" in outcome.err
    by_kind = {row["matrix"]: row for row in outcome.json["growth"]}
    assert (by_kind["N"]["lambda"], by_kind["N"]["empty_classes"]) == (None, "R1")
    assert rates(outcome.json)["survival"].isna().tolist() == [0, 1, 0, 0, 0, 1]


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
    ],
)
def test_bad_input_is_refused(analysed, text, arguments, message):
    outcome = analysed(text, *arguments)
    assert outcome.status
    assert message in outcome.err


def test_volume_surface_and_a_size_on_a_cut():
    volume, surface = spheroid(np.array([2.0, 2, 4, 0]), np.array([2.0, 4, 2, 0]))
    assert volume == pytest.approx(np.pi * np.array([8, 16, 16, 0]) / 6)
    prolate = 2 * np.pi * (1 + 4 * np.pi / 27**0.5)
    assert surface == pytest.approx([4 * np.pi, prolate, prolate, 0])
    assert ClassLimits(np.array([8.0, 64]), 1).of(np.array([7.99, 8, 64])).tolist() == [0, 1, 2]


def test_adults_begin_where_flowering_levels_off():
    random = np.random.default_rng(1)
    log_size = random.uniform(8, 19, 20_000)
    flowering = (random.random(20_000) < np.interp(log_size, [12, 15], [0, 0.9])).astype(float)
    assert np.log2(flowering_bend(2**log_size, flowering)) == pytest.approx(15, abs=0.25)
    assert flowering_bend(2**log_size, (log_size < 10).astype(float)) is None


def test_bootstrap_intervals_cover_the_truth():
    fates = 100.0 * np.array([[4, 0, 1, 0], [1, 6, 0, 1], [1, 0, 3, 1], [0, 2, 1, 7], [4, 2, 5, 1]])
    truth = StateCounts(fates, np.array([300.0, 200]), np.array([0, 1.0]), np.ones(4), 1)
    random, covered = np.random.default_rng(1), 0

    def rate(counts):
        return growth_rates(counts.projections()["megamatrix"].matrix)

    for _ in range(200):
        seen = np.array([random.multinomial(1000, column / 1000) for column in fates.T]).T
        sample = StateCounts(seen, random.poisson(truth.recruits), truth.surface, truth.observed, 1)
        low, high = np.quantile(rate(sample.resampled(200, random)), [0.025, 0.975])
        covered += low < rate(truth) < high
    assert abs(covered - 190) < 3 * (200 * 0.95 * 0.05) ** 0.5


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
def test_the_rates_that_went_into_bursage_come_out(shrubland, regime, edges):
    threshold = 0 if regime == "normal" else 10_000
    settings = f"species.bursage.drought_below_mm={threshold}", f"plot.edges={edges}"
    run = shrubland(
        *("run", "bursage", "--years", 20, "--out", "run", "--no-figures"),
        *(word for own in settings for word in ("--set", own)),
    )
    assert run.status == 0, run.err
    result = shrubland("demography", "run", "--bootstrap", 0, "--json").json
    assert result["intervals"] == ["0-5", "5-10", "10-15", "15-20"]
    assert (result["near_edge"] == 0) == (edges == "torus")
    given, found = getattr(abm.load_scenario("bursage").species["bursage"], regime), rates(result)
    statuses, plants = (given.with_neighbour, given.isolated), found["plants"].to_numpy()

    def within_sampling_error(seen, chance, trials):
        assert (np.abs(seen - chance) <= 4 * np.sqrt(chance * (1 - chance) / trials) + 1e-12).all()

    within_sampling_error(found["survival"], np.concatenate([s.survival for s in statuses]), plants)
    moves = np.array([own.moves for own in statuses])
    moves /= moves.sum(axis=2, keepdims=True)
    for name, part in ("shrink", np.tril(moves, -1)), ("grow", np.triu(moves, 1)):
        within_sampling_error(found[name], part.sum(axis=2).ravel(), plants * found["survival"])
    expected = plants @ np.tile(given.recruits, 2)
    assert abs(result["recruits"] - expected) < 4 * expected**0.5
    nursed = plants @ found["recruits_under_adults"] / result["recruits"]
    within_sampling_error(np.array(nursed), given.nurse_share, result["recruits"])


def test_any_run_of_shrubs_can_be_censused(shrubland):
    shrubland("run", "rabbitbrush", "--years", 12, "--out", "run", "--no-figures")
    result = shrubland("demography", "run", "--interval", 4, "--bootstrap", 0, "--json").json
    maps = [set(abm.open_run("run").plants(year)["id"]) for year in (0, 4, 8, 12)]
    assert result["deaths"] == sum(len(maps[at] - maps[at + 1]) for at in range(3))
    assert result["recruits"] == sum(len(maps[at + 1] - maps[at]) for at in range(3))
    assert "--interval" in shrubland("demography", "run", "--interval", 13).err


def test_recruits_too_large_for_the_first_class_are_announced(analysed):
    larger = CENSUS.replace("h,2005,300,500,10", "h,2005,300,500,100")
    assert "2 of 3 recruits are larger than J1" in analysed(larger).err
    assert "larger than J1" not in analysed(CENSUS).err
