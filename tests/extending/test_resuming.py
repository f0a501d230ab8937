"""A run with a user's code goes on exactly when it is given again, and is refused otherwise."""

import itertools
import json
import random

import pandas as pd
import pytest

import abm
from tests.extending.rules import Grazing, Tagging, process


class Frail(abm.Shrub):
    """It acts in `__init__`, and has state that no checkpoint holds."""

    def __init__(self, model):
        super().__init__(model)
        self.radius *= 0.8
        self.life = self.random.randint(2, 9)

    def step(self):
        if self.age > self.life:
            self.remove()


class Stunted(abm.Shrub):
    def __init__(self, model):
        super().__init__(model)
        self.radius *= 0.5


class Thinned(abm.SeedCohort):
    def __init__(self, model):
        super().__init__(model)
        self.count = self.count // 2 + 1


class Harvested(abm.Model):
    def step(self):
        super().step()
        self.agents.select(lambda shrub: self.random.random() < 0.05).do("remove")


class Quota(abm.Model):
    def __init__(self, oldest, years):
        super().__init__(abm.load_scenario("rabbitbrush", {"years": years}))
        self.add_process(lambda shrubs, year: shrubs.remove(shrubs.age > oldest))


def prune(shrubs, year):
    shrubs.radius[shrubs.radius > 0.4] = 0.4


def scenario(years, name="rabbitbrush", processes=()):
    changes = {"years": years, "plot.width": 12, "plot.height": 12}
    return abm.load_scenario(name, changes, processes=processes)


def pruned(years):
    model = abm.Model(scenario(years, processes=[Grazing]))
    model.add_process(prune, after="mortality")
    return model


def edited(years):
    model = abm.Model(scenario(years))
    model.agents.select(lambda shrub: shrub.x < 4).do("remove")
    return model


CASES = {
    "grazing": (
        lambda years: abm.Model(scenario(years, "desert-community", [Grazing(rate=0.5), Tagging])),
        lambda: {"processes": [Tagging, Grazing]},
    ),
    "Frail": (
        lambda years: abm.Model(scenario(years), shrub_class=Frail),
        lambda: {"shrub_class": Frail},
    ),
    "Stunted": (
        lambda years: abm.Model(scenario(years), shrub_class=Stunted),
        lambda: {"shrub_class": Stunted},
    ),
    "Thinned": (
        lambda years: abm.Model(scenario(years, "desert-annual"), cohort_class=Thinned),
        lambda: {"cohort_class": Thinned},
    ),
    "Harvested": (lambda years: Harvested(scenario(years)), lambda: {"model": Harvested}),
    "Quota": (lambda years: Quota(6, years), lambda: {"model": Quota(6, 3)}),
    "prune|grazing": (pruned, lambda: {"processes": [Grazing, prune]}),
    "edits": (edited, lambda: {"model": edited(3)}),
}


def assert_same(run, expected):
    for table in (
        lambda r: r.years,
        lambda r: r.plants(),
        lambda r: r.seeds(),
        lambda r: r.lives(),
    ):
        pd.testing.assert_frame_equal(table(run), table(expected), check_exact=True)


@pytest.mark.parametrize("name", CASES)
def test_it_resumes_with_the_same_code_and_is_refused_by_name_without(name, tmp_path):
    make, code = CASES[name]
    abm.run(make(3), out=tmp_path, figures=False)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    with pytest.raises(abm.ShrublandError, match=name):
        abm.resume(tmp_path, years=9)
    for source in tmp_path, tmp_path / "scenario.toml":
        with pytest.raises(abm.ShrublandError, match=name):
            abm.run(source)
    assert before == {file: file.read_bytes() for file in tmp_path.iterdir()}
    abm.resume(tmp_path, years=5, figures=False, **code())
    assert_same(abm.resume(tmp_path, years=9, figures=False, **code()), abm.run(make(9)))


def test_processes_alone_go_on_from_the_checkpoint(tmp_path, capsys):
    speaking = process(lambda self, shrubs, year: print(year.number))
    abm.run(scenario(2, processes=[speaking]), out=tmp_path, figures=False)
    abm.resume(tmp_path, years=3, processes=[speaking], figures=False)
    assert capsys.readouterr().out.split() == ["1", "2", "3"]


def test_an_edited_process_goes_on_only_if_the_saved_years_still_follow(tmp_path):
    def killing(oldest, fails_in=0):
        def step(self, shrubs, year):
            assert year.number != fails_in
            shrubs.remove(shrubs.age > oldest)

        return [process(step)]

    abm.run(scenario(3, processes=killing(5, fails_in=4)), out=tmp_path, figures=False)
    with pytest.raises(abm.ShrublandError, match=r"used trial.* another year 1"):
        abm.resume(tmp_path, years=6, processes=killing(4))
    mended = abm.resume(tmp_path, years=6, processes=killing(5), figures=False)
    assert_same(mended, abm.run(scenario(6, processes=killing(5))))


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ({"processes": [Grazing, prune, Tagging]}, "did not use the process tagging"),
        ({"processes": [Grazing(rate=0.9), prune]}, r"rate = 0\.2, which cannot change"),
        ({"processes": [Grazing, prune], "shrub_class": Frail}, "did not use Frail"),
        ({"processes": [Grazing, lambda shrubs, year: None]}, "used prune"),
        ({"processes": [Grazing], "model": Quota}, "takes arguments of its own"),
        ({"processes": [Grazing], "model": Quota(3, 3)}, "with the scenario and seed"),
    ],
)
def test_other_code_is_refused(code, message, tmp_path):
    abm.run(pruned(3), out=tmp_path, figures=False)
    with pytest.raises(abm.ShrublandError, match=message):
        abm.resume(tmp_path, years=6, **code)


def test_a_released_folder_that_names_no_code_goes_on_with_it(tmp_path):
    abm.run(edited(3), out=tmp_path, figures=False)
    manifest = json.loads((tmp_path / "run.json").read_text())
    del manifest["user_code"]
    (tmp_path / "run.json").write_text(json.dumps(manifest))
    with pytest.raises(abm.ShrublandError, match="written in Python"):
        abm.resume(tmp_path, years=6)
    assert_same(abm.resume(tmp_path, years=6, model=edited(1), figures=False), abm.run(edited(6)))


def test_an_edit_between_years_marks_the_run(tmp_path):
    model = abm.Model(scenario(3))
    abm.run(model, out=tmp_path, figures=False, progress=lambda *_: model.agents[0].remove())
    with pytest.raises(abm.ShrublandError, match="used edits"):
        abm.resume(tmp_path, years=6)


def test_the_examples_keep_the_contract():
    assert abm.check_process(Grazing) is abm.check_process(Tagging) is None


def remembering():
    last = {}

    def step(self, shrubs, year):
        if year.number > 1:
            shrubs.remove(shrubs.id % 7 == last["rain"] % 7)
        last["rain"] = int(year.rain.summer_mm)

    return step


def counting(calls):
    return lambda self, shrubs, year: shrubs.remove(shrubs.id % 23 == next(calls))


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"__doc__": None}, "no docstring"),
        ({"__annotations__": {"rate": float}, "rate": 0.1}, "does not declare rate"),
        ({"step": counting(itertools.count())}, "two different runs"),
        ({"step": lambda _, shrubs, year: shrubs.remove(shrubs.x < random.random())}, "different"),
        ({"step": remembering()}, "when it is resumed"),
        ({"step": lambda _, shrubs, year: setattr(shrubs, "hurt", 1)}, "undeclared column"),
        ({"step": lambda _, shrubs, year: print(shrubs.age.max())}, "on a bare plot"),
        (
            {
                "measures": {"size": abm.Column(float)},
                "measure": lambda _, shrubs: setattr(shrubs, "radius", shrubs.radius * 0.99),
            },
            "changes the plants in `measure`",
        ),
    ],
)
def test_the_contract_test_finds_each_fault(members, message):
    with pytest.raises(ValueError, match=message):
        abm.check_process(process(**members))


def test_a_value_that_the_folder_would_lose_is_refused():
    culling = process(__annotations__={"oldest": int | None}, oldest=8)
    with pytest.raises(abm.ShrublandError, match=r"trial\.oldest is None"):
        scenario(3, processes=[culling(oldest=None)])


def test_a_private_list_cannot_hold_state():
    counting = process(lambda self, shrubs, year: self._seen.append(1), _seen=[])
    with pytest.raises(abm.ShrublandError, match="changed its _seen"):
        abm.run(scenario(3, processes=[counting]))


def test_columns_cannot_be_added_during_a_run():
    model = abm.Model(scenario(3))
    with pytest.raises(abm.ShrublandError, match="Add it before the run"):
        abm.run(model, progress=lambda *_: model.add_process(Grazing))


def test_no_study_repeats_a_folder_without_its_classes(tmp_path):
    abm.run(abm.Model(scenario(1), shrub_class=Frail), out=tmp_path, figures=False)
    with pytest.raises(abm.ShrublandError, match="also used Frail"):
        abm.experiment({"scenario": str(tmp_path), "replicates": 1}, workers=1)
    with pytest.raises(abm.ShrublandError, match="also used Frail"):
        abm.pattern(tmp_path, against=tmp_path, simulations=3)


def test_an_agent_may_have_a_fate_of_its_own():
    class Doomed(abm.Shrub):
        fate = "unknown"

    mixed = scenario(6, "desert-community")
    model = abm.Model(mixed, shrub_class=Doomed)
    model.agents_by_type[Doomed].set("fate", -1)
    assert abm.run(model).plants().equals(abm.run(mixed).plants())
