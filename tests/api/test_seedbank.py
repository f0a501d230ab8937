import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import abm
from abm.theory.dormancy import best_germinable

BANK = "species.annual.seed_bank."
HEAVY_LOSS = {BANK + "loss": [0.9, 0.4, 0.4, 0.4, 0.4]}


def constant_rain(years, winter_mm=30, germinating_mm=30):
    rain = {"summer_mm": 0, "winter_mm": winter_mm, "germinating_mm": germinating_mm}
    return pd.DataFrame({"year": range(1, years + 1)} | rain)


def test_the_published_base_run():
    result = abm.seedbank("desert-annual")
    means = result.years[["seedlings", "mature_plants", "seed_crop", "total_seed"]].mean()
    assert means.astype(int).tolist() == [140, 44, 2232, 3376]
    assert result.years.filter(like="seed_age_").sum(axis=1).tolist() == pytest.approx(
        result.years.total_seed.tolist()
    )
    assert (result.summary["extinction_year"], result.dormancy) == (None, None)


def test_with_no_germinating_rain_the_bank_decays_at_its_rate_of_loss():
    changes = {BANK + "loss": [0.5] * 5, BANK + "cohorts": 100}
    result = abm.seedbank("desert-annual", set=changes, weather=constant_rain(40, 100, 0))
    total = result.years.total_seed.to_numpy()
    assert total[1:] / total[:-1] == pytest.approx(0.5)
    assert total[-1] < 1 <= total[-2]
    assert result.summary["extinction_year"] == len(total)


def test_a_bank_that_explodes_stops_with_a_warning(notices):
    result = abm.seedbank("desert-annual", set={"species.annual.season.seeds_factor": 100})
    assert result.summary["unbounded_year"] == len(result.years) < 80
    assert result.notices == notices
    assert "passed 100,000 seeds" in notices[-1].text


def test_the_published_best_dormancy():
    result = abm.seedbank("desert-annual", optimise=True)
    seeds = result.dormancy.set_index("germinable").mean_total_seed
    assert (seeds.idxmax(), int(seeds.max()), result.years) == (0.1, 3457, None)
    assert (result.summary["best_germinable"], result.summary["cohorts"]) == (0.1, 50)
    fewer = abm.seedbank("desert-annual", optimise=True, set={BANK + "cohorts": 20})
    assert fewer.summary["cohorts"] == 20


def test_judging_by_persistence():
    result = abm.seedbank("desert-annual", by="persistence", sequences=100, set=HEAVY_LOSS)
    persistence = result.dormancy.set_index("germinable").persistence
    assert persistence[result.summary["best_germinable"]] == persistence.max() > persistence[0.01]


def test_dying_out_soonest_is_not_the_best_dormancy(notices):
    """Rain that wakes the seeds and lets none mature: the more that wait, the more are left."""
    result = abm.seedbank("desert-annual", optimise=True, weather=constant_rain(40))
    assert result.summary["best_germinable"] == 0.01
    assert result.dormancy.mean_total_seed.is_monotonic_decreasing


def test_a_frame_reads_as_its_file_does(tmp_path, notices):
    rain = constant_rain(12, winter_mm=120)
    rain.to_csv(tmp_path / "rain.csv", index=False)
    from_file = abm.seedbank("desert-annual", weather=tmp_path / "rain.csv")
    from_frame = abm.seedbank(abm.load_scenario("desert-annual"), weather=rain)
    pd.testing.assert_frame_equal(from_frame.years, from_file.years)


@pytest.mark.parametrize(
    ("keywords", "flags", "files"),
    [
        ({"years": 30}, ["--years", 30], {"years.csv", "series.png", "ages.png"}),
        ({"optimise": True}, ["--optimise"], {"dormancy.csv", "dormancy.png"}),
    ],
)
def test_the_command_prints_and_saves_the_result(shrubland, tmp_path, keywords, flags, files):
    result = abm.seedbank("desert-annual", **keywords)
    assert shrubland("seedbank", "desert-annual", *flags, "--json").json == result.summary
    printed = shrubland("seedbank", "desert-annual", *flags, "--out", "out").out
    assert printed.startswith(str(result))
    saved = {path.name: path.read_bytes() for path in result.save("saved").iterdir()}
    assert saved == {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    assert set(saved) == files


def test_the_series_is_drawn_on_the_given_axes():
    result, ax = abm.seedbank("desert-annual", years=10), Figure().add_subplot()
    assert result.draw(ax=ax) is ax
    assert np.array_equal(ax.lines[0].get_ydata(), result.years.total_seed)


def test_errors_name_the_keyword_or_the_flag(shrubland):
    with pytest.raises(abm.ShrublandError, match="`years` times `sequences`"):
        abm.seedbank("desert-annual", by="persistence", years=20_000)
    outcome = shrubland("seedbank", "desert-annual", "--by", "persistence", "--years", 20_000)
    assert "--years times --sequences" in outcome.err
    for keywords in ({"years": 0}, {"by": "luck"}, {"species": "poppy"}):
        with pytest.raises(abm.ShrublandError) as caught:
            abm.seedbank("desert-annual", **keywords)
        assert [caught.value.setting] == list(keywords)


@pytest.mark.parametrize("by", ["mean", "persistence"])
def test_runs_cut_short_name_no_best_until_the_advice_is_followed(shrubland, by):
    command = "seedbank", "desert-annual", "--by", by, "--sequences", 20, "--set"
    prolific = "species.annual.season.seeds_factor=100"
    outcome = shrubland(*command, prolific, "--out", "out")
    assert "cut short" in outcome.out and "best" not in outcome.out
    assert shrubland(*command, prolific, "--json").json["best_germinable"] is None
    followed = shrubland(*command, re.search(r"--set (\S+),", outcome.err)[1], "--json")
    assert followed.json["best_germinable"] and "cut short" not in followed.err
    assert not any(row["unbounded"] for row in followed.json["curve"])


def test_runs_cut_short_do_not_hide_a_value_that_surely_persists_best():
    curve = pd.DataFrame({"germinable": [0.1, 0.5], "mean_total_seed": [9, 20]})
    clear = curve.assign(persistence=[0.9, 0.5], unbounded=[0.1, 0.2])
    assert best_germinable(clear, "persistence") == 0.1
    assert best_germinable(clear.assign(unbounded=[0.5, 0]), "persistence") is None
