"""A user's processes and models on the page."""

import tomllib

import pandas as pd
import pytest

import abm
from abm.browser.downloads import scenario_text
from abm.browser.page import View
from abm.browser.session import Session
from abm.browser.tabs import Tabs
from tests.browser.driving import serving

PLUGIN = """import abm

class Grazing(abm.Process):
    rate: float = abm.parameter(0.2, "Chance of a bite", origin="assumed", usual=(0, 1))
    bite_mm: float = abm.parameter(2, "Depth", unit="mm", origin="assumed", usual=(0, 5))
    columns = {"bites": abm.Column(int, unit="<b>bites</b>")}

    def step(self, shrubs, year):
        shrubs.bites += year.draws("bites").uniform(shrubs.id) < self.rate
        1 / (1 - self.rate)
"""
exec(compile(PLUGIN, "goats.py", "exec"), defined := {"__name__": "goats"})
Grazing = defined["Grazing"]
RATE = "processes.grazing.rate"


def act(page, action, value=None, buffers=()):
    page.vue_act({"action": action, "value": value, "ticket": 0}, buffers)
    return page.state


def upload(page, text):
    return act(page, "upload", ["scenario", ["s.toml"], len(text)], [text.encode()])


def test_a_process_and_its_values_stay_through_every_new_start():
    session = Session("rabbitbrush", [Grazing])
    session.change(RATE, 0.4)
    session.reset()
    session.load("rabbitbrush-disc")
    session.upload("scenario", {"s.toml": b'extends = "rabbitbrush"'})
    session.upload("weather", {"w.csv": b"year,summer_mm,winter_mm\n2001,90,150\n2002,160,80\n"})
    session.step(2)
    assert tomllib.loads(scenario_text(session))["processes"] == {
        "grazing": {"rate": 0.4, "bite_mm": 2}
    }
    assert session.scene.plants.bites.max() == 2
    session.upload("scenario", {"s.toml": b'extends = "rabbitbrush"\nprocesses.grazing.rate = 0.1'})
    assert session.scene.scenario.processes["grazing"].rate == 0.1


def test_an_unknown_process_is_refused_by_name():
    page = abm.view(processes=[Grazing])
    error = upload(page, 'extends = "rabbitbrush"\n[processes.fire]')["error"]
    assert "process fire" in error
    assert "`shrubland serve --plugin FILE`" in error
    assert "header" not in error
    assert page.state["name"] == "rabbitbrush"


def test_an_error_shows_the_process_the_year_and_the_users_line(caplog):
    served = View(Tabs(lambda: Session("rabbitbrush", [Grazing(rate=1)])))
    act(served, "open")
    state = act(served, "step", 1)
    assert "grazing, year 1" in state["error"]
    assert "ZeroDivisionError: float division by zero (goats.py, line 10)" in state["error"]
    assert (state["year"], state["extinct"]) == (0, False)
    assert 'goats.py", line 10' in caplog.text
    assert "schedule.py" not in caplog.text
    assert "broken off. Reset" in act(served, "step", 1)["error"]
    in_notebook = abm.view(processes=[Grazing(rate=1)])
    assert 'goats.py", line 10' in act(in_notebook, "step", 1)["error"]


def test_a_replay_shows_columns_with_no_code(tmp_path):
    abm.run("rabbitbrush", years=2, processes=[Grazing], out=tmp_path / "run", figures=False)
    page = abm.view(tmp_path / "run")
    assert "bites" in str(page.state["map"])
    state = act(page, "load", "rabbitbrush")
    assert ("bites" in str(state["map"]), state["error"]) == (False, "")


class Mortal(abm.Shrub):
    def step(self):
        if self.age > 12:
            self.remove()


def test_the_page_steps_a_users_model_and_resets_with_its_code():
    model = abm.Model("rabbitbrush", shrub_class=Mortal)
    model.add_process(Grazing(rate=0.5))
    model.add_process(lambda shrubs, year: shrubs.remove(shrubs.x < 5), after="mortality")
    model.step()
    page = abm.view(model)
    assert page.state["year"] == 1
    act(page, "step", 1)
    assert model.year == 2
    assert "by hand" in act(page, "reset")["notices"][0]
    act(page, "step", 2)
    assert model.year == 2
    pd.testing.assert_frame_equal(page._session.scene.plants, model.plants())


def test_the_page_goes_on_from_a_model_that_was_stepped_beside_it():
    page = abm.view(model := abm.Model("rabbitbrush"))
    model.step()
    model.step()
    assert act(page, "step", 1)["year"] == model.year == 3


def test_a_model_that_cannot_be_rebuilt_is_kept():
    class Ranch(abm.Model):
        def __init__(self, goats):
            super().__init__()

    tied = abm.Model()
    tied.add_process(lambda shrubs, year: tied.year)
    for model, reason in (Ranch(3), "own __init__"), (tied, "refers to it"):
        page = abm.view(model)
        act(page, "step", 1)
        assert reason in act(page, "reset")["error"]
        assert act(page, "step", 1)["year"] == model.year == 2


@pytest.mark.slow
def test_a_plugin_in_the_browser(open_tab, tmp_path):
    (plugin := tmp_path / "goats.py").write_text(PLUGIN)
    with serving("rabbitbrush", "--plugin", plugin) as (_, address):
        tab = open_tab(address)
        assert tab.page.get_by_text("bite mm").is_visible()
        tab.slide(RATE, 0.9)
        tab.click("Reset")
        tab.run(30)
        before = tab.map_pixels()
        tab.choose("Colour by", "bites")
        assert tab.map_pixels() != before
        tab.page.get_by_label("Map of the plot").click()
        tab.settle()
        assert "<b>bites</b>" in tab.page.locator(".picked").inner_text()
        tab.page.screenshot(path=tmp_path / "page.png")
        tab.page.close()
