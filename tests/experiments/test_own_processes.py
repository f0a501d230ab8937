"""A user's own processes in studies, on every kind of worker."""

import pickle
import subprocess
import sys
import threading
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import abm
from abm.core.errors import ShrublandError
from abm.experiments.execution.jobs import Case
from abm.experiments.execution.users_classes import unpickled
from abm.experiments.loading import load_experiment
from abm.experiments.workflow import plan

RATE = "processes.grazing.rate"
SMALL = {"years": 6, "plot.width": 10, "plot.height": 10}
STUDY = {"scenario": "rabbitbrush", "replicates": 2, "set": SMALL}
SWEEP = STUDY | {"sweep": {RATE: [0, 0.5]}}
SWEEP_FILE = f"""
scenario = "rabbitbrush"
replicates = 2
set = {{ years = 6, plot.width = 10, plot.height = 10 }}
sweep = {{ {RATE} = [0, 0.5] }}
"""
HELPERS = """
import functools
LIMIT = 2
@functools.cache
def limit():
    return LIMIT
"""
PLUGIN = """
import abm, goat_helpers, pydantic
from goat_helpers import limit

class _Animal(abm.Process):
    rate: float = abm.parameter(0.2, "Chance", origin="assumed", usual=(0, 0.6), ge=0, le=1)

    @pydantic.field_validator("rate")
    @classmethod
    def _not_unlucky(cls, rate):
        if rate == 0.13:
            raise ValueError("unlucky")
        return rate

class Grazing(_Animal):
    columns = {"bites": abm.Column(int)}
    measures = {"eaten": abm.Column(int)}

    def step(self, shrubs, year):
        super().step(shrubs, year)
        shrubs.bites += year.draws(self.name).uniform(shrubs.id) < self.rate
        eaten = shrubs.bites >= limit()
        shrubs.remove(eaten)
        return {"eaten": eaten.sum()}

class Trampling(_Animal):
    def step(self, shrubs, year):
        if year.number == 4 and year.seed == 2 and self.rate > 0.5:
            return goat_helpers.LIMIT / 0
"""


class Grazing(abm.Process):
    """Goats eat shrubs whole."""

    rate: float = abm.parameter(0.2, "Chance", origin="assumed", usual=(0, 0.6), ge=0, le=1)
    goats: int = abm.parameter(2, "Goats, which do nothing", origin="assumed", usual=(1, 5))
    measures = {"eaten": abm.Column(int), "balance": abm.Column(float)}

    def step(self, shrubs, year):
        eaten = year.draws("bites").uniform(shrubs.id) < self.rate
        shrubs.remove(eaten)
        return {"eaten": eaten.sum(), "balance": -year.seed}


def experiment(study, processes=(Grazing,), **options):
    return abm.experiment(study, processes=processes, **{"workers": 1, "figures": False} | options)


def years_alone(changes, seed=1, processes=(Grazing,)):
    return abm.run("rabbitbrush", set=SMALL | changes, seed=seed, processes=processes).years


@pytest.fixture
def plugin(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine").mkdir()
    Path("mine/goat_helpers.py").write_text(HELPERS)
    Path("mine/goats.py").write_text(PLUGIN)
    Path("e.toml").write_text(SWEEP_FILE)
    yield Path("mine/goats.py")
    sys.modules.pop("goat_helpers", None)


def python(*arguments, **options):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done


def test_a_sweep_gives_the_runs_and_measures_of_single_runs():
    result = experiment(SWEEP, workers=2)
    years, last = years_alone({RATE: 0.5}, seed=2), result.runs.iloc[-1]
    assert last.final_plants == years.plants.iloc[-1] and last.final_eaten == years.eaten.iloc[-1]
    assert last.mean_eaten == pytest.approx(years.eaten[1:].mean()) and last.mean_eaten > 0
    assert list(result.years.query("row == 4").eaten) == list(years.eaten)
    means = result.means.iloc[0]
    assert means.mean_balance_low < means.mean_balance == -1.5 < means.mean_balance_high


@pytest.mark.parametrize(
    ("changes", "control", "grazed"),
    [
        ({}, {"processes.grazing": False}, {RATE: 0.4}),
        ({"processes.grazing": False}, {}, {RATE: 0.4}),
    ],
)
def test_treatments_turn_a_process_off_and_on(changes, control, grazed, tmp_path):
    study = STUDY | {"replicates": 1, "treatments": {"control": control, "grazed": grazed}}
    runs = experiment(study, set=changes, workers=2, out=tmp_path).runs
    alone = years_alone({}, processes=()), years_alone({RATE: 0.4})
    assert list(runs.final_plants) == [years.plants.iloc[-1] for years in alone]
    assert list(runs.mean_eaten.isna()) == [True, False]
    assert experiment(study, set=changes, out=tmp_path).summary["reused"] == 2


def test_a_sweep_may_not_turn_the_controls_process_back_on():
    with pytest.raises(ShrublandError, match=r"would turn processes\.grazing on"):
        experiment(SWEEP | {"treatments": {"control": {"processes.grazing": False}}})


def test_a_loaded_scenario_brings_its_processes():
    scenario = abm.load_scenario("rabbitbrush", processes=[Grazing(rate=0.4)])
    runs = experiment(STUDY | {"scenario": scenario}, (), workers=2).runs
    assert runs.final_plants[0] == years_alone({RATE: 0.4}).plants.iloc[-1]
    assert experiment(SWEEP, dry_run=True).summary["runs"] == 4


def test_sensitivity_takes_usual_ranges_and_whole_numbers():
    keys = [RATE, "processes.grazing.goats"]
    table = {"method": "morris", "samples": 4, "parameters": keys, "outputs": ["mean_eaten"]}
    result = experiment(STUDY | {"replicates": 1, "sensitivity": table})
    assert result.runs[RATE].between(0, 0.6).all() and result.runs[keys[1]].dtype == int
    effect = result.indices.set_index("parameter").mu_star
    assert effect[RATE] > 0 == effect[keys[1]]


@pytest.mark.slow
@pytest.mark.parametrize("key", [RATE, "species.rabbitbrush.growth.max_radius"])
def test_a_calibrated_scenario_keeps_the_process(key, tmp_path):
    pytest.importorskip("pyabc")
    plants = abm.run("rabbitbrush", set=SMALL).plants()[["x", "y", "radius"]]
    table = {"map": plants, "parameters": [key], "population": 10, "runs": 40}
    result = experiment(STUDY | {"replicates": 1, "calibration": table}, out=tmp_path)
    written = tomllib.loads((tmp_path / "scenario.toml").read_text())["processes"]["grazing"]
    assert ("rate" in written) == (key == RATE)
    assert result.scenario.processes["grazing"] == Grazing(**written)


def test_a_missing_class_is_refused_before_any_run(tmp_path):
    (file := tmp_path / "s.toml").write_text('extends = "rabbitbrush"\n[processes.grazing]')
    for study in SWEEP, STUDY | {"scenario": file}:
        with pytest.raises(ShrublandError, match="code of the process grazing"):
            experiment(study, (), out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
    experiment(STUDY, out=tmp_path / "out")
    with pytest.raises(ShrublandError, match="with the process grazing"):
        experiment(STUDY, (), out=tmp_path / "out")


def test_saved_runs_are_kept_only_for_the_same_code_in_the_same_order(plugin, shrubland):
    command = "experiment", "e.toml", "--plugin", plugin, "--workers=1", "--out=out", "--json"
    assert shrubland(*command).json["reused"] == 0
    assert "grazing, trampling" in Path("out/report.html").read_text()
    plugin.write_text("# A comment\n" + PLUGIN)
    assert shrubland(*command).json["reused"] == 4
    for edit in ("bites >=", "bites >"), ("0.2", "0.3"):
        plugin.write_text(PLUGIN.replace(*edit))
        assert "the code of processes.grazing changed" in shrubland(*command).err

    class Idle(abm.Process):
        def step(self, shrubs, year):
            pass

    experiment(STUDY, [Grazing, Idle], out="two")
    with pytest.raises(ShrublandError, match="the order of the processes changed"):
        experiment(STUDY, [Idle, Grazing], out="two")


@pytest.mark.parametrize("workers", [1, 2])
def test_an_error_shows_the_users_traceback_once_and_leaves_no_code(plugin, shrubland, workers):
    options = "--set=processes.trampling.rate=0.6", f"--workers={workers}", "--out=out"
    outcome = shrubland("experiment", "e.toml", "--plugin", plugin, *options)
    assert outcome.status == 0 and outcome.err.count("return goat_helpers.LIMIT / 0") == 1
    assert "schedule.py" not in outcome.err
    cell = "Process trampling, year 4, on rabbitbrush. ZeroDivisionError: division by zero"
    assert list(pd.read_csv("out/runs.csv").error.fillna("")) == ["", cell] * 2
    assert not any(b"goat" in file.read_bytes() for file in Path("out").glob("*.[cjs]*"))
    assert "goat_helpers" not in (report := Path("out/report.html").read_text())
    assert "goats.py" not in report


def test_only_what_a_process_uses_must_be_able_to_travel(tmp_path):
    lock = threading.Lock()

    class Free(Grazing):
        pass

    class Locked(abm.Process):
        def step(self, shrubs, year):
            lock.locked()

    assert experiment(STUDY, [Free], workers=2).runs.error.isna().all()
    with pytest.raises(ShrublandError, match=r"locked .* cannot be sent .*lock.*workers=1"):
        experiment(STUDY, [Locked], workers=2, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
    assert experiment(STUDY, [Locked]).runs.error.isna().all()


def test_a_worker_unpickles_the_classes_once():
    job = plan(load_experiment(STUDY, processes=[Grazing])).job.for_workers()
    unpickled.cache_clear()
    for _ in range(2):
        pickle.loads(pickle.dumps(job)).run_batch([Case({}, 1), Case({}, 2)])
    assert unpickled.cache_info().misses == 1


@pytest.mark.parametrize("name", ["age", "mean_cover", "replicate"])
def test_a_measure_may_not_take_another_column(name):
    class Counting(Grazing):
        measures = {name: abm.Column(int)}

    with pytest.raises(ShrublandError, match="process counting another name"):
        experiment(STUDY, [Counting])


@pytest.mark.parametrize(
    ("model", "scenario"),
    [("rates", "rabbitbrush"), ("wave", "creosote"), ("seedbank", "desert-annual")],
)
def test_a_model_without_a_plot_says_that_it_ignores_processes(model, scenario):
    result = experiment({"scenario": scenario, "model": model})
    assert any("(grazing) act only on the plot" in notice.text for notice in result.notices)


ELSEWHERE = """
import pickle, sys, abm
from abm.core.parameters import declaration
grazing, trampling = pickle.load(sys.stdin.buffer).values()
assert (grazing.name, grazing(rate=0.3).model_dump()) == ("grazing", {"rate": 0.3})
assert grazing.__bases__ == trampling.__bases__
assert declaration(grazing.model_fields["rate"]).usual == (0, 0.6)
for rate in (0.13, 2, True):
    try:
        abm.load_scenario("rabbitbrush", {"processes.grazing.rate": rate}, processes=[grazing])
    except abm.ShrublandError:
        continue
    sys.exit(f"{rate} passed")
"""


def test_classes_arrive_whole_in_another_python(plugin):
    from abm.scenario.plugins import plugin_processes

    job = plan(load_experiment(STUDY, processes=plugin_processes(plugin))).job.for_workers()
    subprocess.run([sys.executable, "-c", ELSEWHERE], input=job.code, check=True)


SCRIPT = """
import abm, sys
from abm.core import process_pool
process_pool.START_METHOD = "spawn"
{classes}
sys.path[:] = [folder for folder in sys.path if not folder.endswith("mine")]  # workers inherit it
options = dict(set={{"processes.trampling.rate": 0.6}}, out="{out}", figures=False, {workers})
print(abm.experiment("e.toml", processes=[Grazing, Trampling], **options).summary["reused"])
"""
NOTEBOOK = """
import sys, IPython
sys.path.append("mine")
IPython.InteractiveShell.instance().run_cell(open("mine/script.py").read()).raise_error()
"""


def check_on_other_workers(plugin, classes, workers, arguments=("mine/script.py",)):
    experiment("e.toml", (), plugin=plugin, set={"processes.trampling.rate": 0.6}, out="one")
    Path("mine/script.py").write_text(SCRIPT.format(classes=classes, out="out", workers=workers))
    done = python(*arguments)
    assert Path("out/runs.csv").read_bytes() == Path("one/runs.csv").read_bytes()
    assert done.stderr.count("return goat_helpers.LIMIT / 0") == 1
    assert python(*arguments).stdout.split()[-1] == "2"  # a new Python keeps the finished runs


@pytest.mark.slow
@pytest.mark.parametrize("place", ["script", "module", "notebook"])
def test_spawned_workers_give_the_same_runs(plugin, place):
    classes = "from goats import Grazing, Trampling" if place == "module" else PLUGIN
    arguments = ("-c", NOTEBOOK) if place == "notebook" else ("mine/script.py",)
    check_on_other_workers(plugin, classes, "workers=2", arguments)


@pytest.mark.slow
def test_dask_workers_need_none_of_the_users_files(plugin):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": "dask"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        address = f"scheduler={cluster.scheduler_address!r}"
        check_on_other_workers(plugin, "from goats import Grazing, Trampling", address)
