"""The engine takes its inputs as values, opens no file, and is all that steps a year."""

import sys
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
import shapely

import abm
from abm.environment.rain.record import Seasons
from abm.io.inputs import read_inputs
from abm.simulation.engine import Engine
from abm.simulation.inputs import Inputs, MappedPlants
from abm.space.plot import Plot
from tests import stands


@contextmanager
def files_opened():
    """Yield a list of every file that Python opens meanwhile."""
    opened, listening = [], True
    sys.addaudithook(lambda event, what: listening and event == "open" and opened.append(what[0]))
    try:
        yield opened
    finally:
        listening = False  # a hook cannot be removed


def history(inputs, years):
    """Return the yearly rows of a run that is stopped and restored after its first year."""
    engine = Engine(inputs)
    engine.step()
    engine = Engine(inputs, engine.checkpoint())
    for _ in range(years - 1):
        engine.step()
    return pd.DataFrame(engine.history)


def test_it_runs_on_values_for_files_that_never_existed():
    scenario = stands.scenario(
        start__map="absent.csv",
        plot__boundary="absent.gpkg",
        climate__file="absent.txt",
        events__cut={"kind": "clearing", "year": 1, "boundary": "absent.shp"},
        mortality__adult_rate=0,
    )
    x, unknown = np.array([1.0, 4, 7]), np.full(3, np.nan)
    shrubs = MappedPlants(np.array([5, 6, 7]), None, x, x, np.full(3, 0.5), unknown)
    rain = Seasons(np.arange(1, 4), np.array([90.0, 130, 70]), np.full(3, 100.0), unknown, unknown)
    places = {"events.cut": shapely.box(0, 0, 5, 5)}

    years = history(Inputs(scenario, Plot(8, 8), rain, places, {"rabbitbrush": shrubs}), 3)
    assert years.summer_mm[1:].tolist() == [90, 130, 70]
    assert (years.plants[0], years.deaths[1]) == (3, 2)
    assert years.cover[0] == pytest.approx(3 * np.pi * 0.5**2 / 64)


def test_it_opens_no_file_once_the_inputs_are_read(tmp_path):
    files = {
        "climate.file": "year,summer_mm,winter_mm,germinating_mm\n1,100,90,20\n2,150,70,30\n",
        "plot.boundary": "x_m,y_m\n0,0\n8,0\n8,6\n0,8\n",
        "zones.wash.boundary": "x_m,y_m\n0,0\n3,0\n3,3\n",
        "species.creosote.start.map": "x_m,y_m,radius_m\n1,1,0.3\n4,4,0.5\n",
    }
    for key, text in files.items():
        (tmp_path / f"{key}.csv").write_text(text)
    keys = {key: tmp_path / f"{key}.csv" for key in files}
    scenario = abm.load_scenario("desert-community", keys | {"plot.edges": "hard"})
    with files_opened() as opened:
        inputs = read_inputs(scenario)
    assert {str(path) for path in tmp_path.iterdir()} <= set(map(str, opened))

    expected = history(inputs, 2)  # which also loads the compiled kernels
    for path in list(tmp_path.iterdir()):
        path.unlink()
    with files_opened() as opened:
        years = history(inputs, 2)
    assert opened == []
    assert years.equals(expected)


def test_every_way_to_run_calls_its_one_step_once_a_year(monkeypatch, shrubland):
    years, step = [], Engine.step

    def counted(engine, *arguments):
        step(engine, *arguments)
        years.append(engine.stand.year)

    monkeypatch.setattr(Engine, "step", counted)
    stands.model().step()
    stands.run(years=2, out="out")
    abm.resume("out", years=4, figures=False)
    shrubland("run", "rabbitbrush", "--years=1")
    assert years == [1, 1, 2, 3, 4, 1]
