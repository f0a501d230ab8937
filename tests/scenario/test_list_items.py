import pytest

import abm
from abm.core.errors import ShrublandError

BANK, SEASON = "species.annual.seed_bank", "species.annual.season"


class Browsing(abm.Process):
    rates: tuple[float, ...] = (0.1, 0.2)

    def step(self, shrubs, year):
        pass


def annual(changes):
    return abm.load_scenario("desert-annual", changes).species["annual"]


@pytest.mark.parametrize(
    "changes",
    [
        {f"{BANK}.germinable[1]": 0.5},
        {f"{BANK}.germinable.1": 0.5},
        {'species."annual".seed_bank.germinable[1]': 0.5},
        {BANK: {"germinable[1]": 0.5}},
        {BANK: {"germinable": {"1": 0.5}}},
        {f"{BANK}.germinable": None, "years": 3, BANK: {"germinable[1]": 0.5}},  # from the default
        {f"{BANK}.germinable": [0.02, 0, 0.1, 0.2, 0.3], f"{BANK}.germinable[1]": 0.5},
    ],
)
def test_one_item_changes_and_the_rest_stay(changes):
    assert annual(changes).seed_bank.germinable == (0.02, 0.5, 0.1, 0.2, 0.3)


def test_an_item_changes_the_list_that_was_given_just_before():
    found = annual({f"{BANK}.loss": [0.5] * 5, f"{BANK}.loss[4]": 0.25, f"{BANK}.loss.0": 0})
    assert found.seed_bank.loss == (0, 0.5, 0.5, 0.5, 0.25)


def test_items_of_a_list_of_lists_and_whole_rows():
    expected = [list(row) for row in annual({}).season.seeds]
    expected[2][1], expected[0] = 7, [1] * 5
    found = annual({f"{SEASON}.seeds[2][1]": 7, f"{SEASON}.seeds[0]": [1] * 5})
    assert [list(row) for row in found.season.seeds] == expected


def test_a_list_left_at_its_default_and_one_of_a_process():
    changes = {"species.rabbitbrush.seed_bank.loss[0]": 0.5, "processes.browsing.rates[1]": 0.9}
    scenario = abm.load_scenario("rabbitbrush", changes, processes=[Browsing])
    assert scenario.species["rabbitbrush"].seed_bank.loss == (0.5, 0.1, 0.1, 0.1, 0.1)
    assert scenario.processes["browsing"].rates == (0.1, 0.9)


def test_a_name_that_is_a_number_is_no_index():
    scenario = abm.load_scenario("rabbitbrush", {"events.1": {"kind": "fire", "year": 2}})
    assert list(scenario.events) == ["1"]


@pytest.mark.parametrize(
    ("key", "message"),
    [
        (f"{BANK}.loss[5]", r"seed_bank\.loss\[5\] is out of range: the list has 5 items"),
        (f"{BANK}.loss[-1]", r"loss\[-1\] is out of range"),
        (f"{SEASON}.seeds[1][9]", r"seeds\[1\]\[9\] is out of range"),
        (f"{BANK}.cohorts[0]", "cohorts holds no list"),
        (f"{BANK}.loss[0][0]", r"loss\[0\] holds no list"),
    ],
)
def test_an_item_that_does_not_exist_is_refused_alike_everywhere(key, message):
    with pytest.raises(ShrublandError, match=message):
        annual({key: 0.5})
    for study in ({"sweep": {key: [0.5]}}, {"sensitivity": {"parameters": {key: [0, 1]}}}):
        with pytest.raises(ShrublandError, match=message):
            abm.experiment({"scenario": "desert-annual"} | study, dry_run=True)


def test_a_sweep_and_a_hypercube_of_items_run_as_the_whole_lists_do():
    keys, key = {"scenario": "desert-annual", "model": "seedbank"}, f"{BANK}.loss[0]"
    cube = {"samples": 3, "parameters": {f"{BANK}.loss.0": [0.5, 0.9]}}
    sampled = abm.experiment(keys | {"hypercube": cube}, workers=1).runs
    lists = [[first, 0.1, 0.1, 0.1, 0.1] for first in sampled[key]]
    assert sampled["mean_seeds"].nunique() == 3
    for sweep in ({key: list(sampled[key])}, {f"{BANK}.loss": lists}):
        swept = abm.experiment(keys | {"sweep": sweep}, workers=1).runs
        assert swept["mean_seeds"].tolist() == sampled["mean_seeds"].tolist()
    with pytest.raises(ShrublandError, match="varied in two places"):
        abm.experiment(keys | {"sweep": {key: [0.5]}, "hypercube": cube}, dry_run=True)
