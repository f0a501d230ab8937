"""Every public name. `python -m tests.surface` adds new ones to the pinned list."""

import inspect
import tempfile
from pathlib import Path

import typer

import abm
from abm.cli import app
from abm.experiments.schema import Experiment
from abm.io import tables
from abm.scenario.schema import Scenario
from abm.scenario.sources import BUNDLED
from abm.scenario.validation import key_paths
from abm.theory import constant_bank

PINNED = Path(__file__).parent / "fixtures/public-names.txt"
MEMBERS = {
    "abm.Model": "add_process plants scenario seeds step year years",
    "abm.Shrub": "age alive effective_area neighbours pos radius remove species stage "
    "thiessen_area x y",
    "abm.SeedCohort": "age alive count pos remove species x y",
}


def public_objects():
    """Each public function and class, by the name that users type."""
    for module in (abm, abm.viz):
        yield from ((f"{module.__name__}.{name}", getattr(module, name)) for name in module.__all__)
    yield "abm.io.tables.read_table", tables.read_table
    for name, function in inspect.getmembers(constant_bank, inspect.isfunction):
        if function.__module__ == constant_bank.__name__ and name[0] != "_":
            yield f"abm.theory.constant_bank.{name}", function


def members(name, thing, offered):
    return (f"python {name}.{member}" for member in offered.split() if hasattr(thing, member))


def python_names():
    yield from members("abm", abm, "__version__ viz")
    yield from members("abm.cli", abm.cli, "main")
    for name, thing in public_objects():
        yield f"python {name}"
        if not (inspect.isclass(thing) and issubclass(thing, Exception)):
            arguments = (key for key in inspect.signature(thing).parameters if key[0] != "_")
            yield from (f"python {name}({key})" for key in arguments)
        yield from members(name, thing, MEMBERS.get(name, ""))


def result_names():
    """What the commands' functions return."""
    from abm.api.result import Result

    for name, function in public_objects():
        result = inspect.isfunction(function) and function.__annotations__.get("return")
        if inspect.isclass(result) and issubclass(result, Result):
            offered = {*dir(result), *result.__dataclass_fields__}
            yield from (f"python {name}().{member}" for member in offered if member[0] != "_")


def names_handed_to_users():
    """The members of a run, of a table that was read, and of what a user's process receives."""
    model, found = abm.Model(small_community(years=1)), []

    def on_shrubs(shrubs, year):
        found.extend(members("shrubs", shrubs, "id x y radius age adult effective_area add remove"))
        found.extend(members("shrubs", shrubs, "species parameters fields"))
        found.extend(members("year", year, "number rain rain_in draws"))
        found.extend(members("year.rain", year.rain, "summer_mm winter_mm"))
        found.extend(
            members("year.draws()", year.draws("any"), "uniform normal one_uniform generator")
        )

    (annual,) = model.scenario.species.keys() - model.scenario.shrubs.keys()
    model.add_process(on_shrubs)
    model.add_process(
        lambda seeds, _: found.extend(members("seeds", seeds, "counts")), species=annual
    )
    of_a_run = "years plants seeds lives stored_years scenario plot summary notices folder"
    of_a_run += " columns measures fields field"
    found.extend(members("abm.run()", abm.run(model), of_a_run))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "table.csv").write_text("x,y\n1,2\n")
        table = tables.read_table(Path(folder, "table.csv"))
    found.extend(members("read_table()", table, "require"))
    found.extend(members("read_table().require()", table.require("x", "x"), "numbers unit refuse"))
    return found


def command_names():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        flags = (flag for option in command.params for flag in option.opts if flag[0] == "-")
        yield from (f"command {name} {flag}" for flag in flags)


def small_community(years):
    return abm.load_scenario(
        "desert-community", {"years": years, "plot.width": 5, "plot.height": 5}
    )


def column_names():
    run = abm.run(small_community(years=0))
    tables = {
        "years": run.years,
        "plants": run.plants(),
        "seeds": run.seeds(),
        "lives": run.lives(),
    }
    return (f"column {name}.{column}" for name, table in tables.items() for column in table)


def public_names():
    keys = (
        f"key {table.__name__.lower()} {path}"
        for table in (Scenario, Experiment)
        for path in key_paths(table)
    )
    bundled = (
        f"bundled {path.relative_to(BUNDLED).as_posix()}" for path in BUNDLED.rglob("*.toml")
    )
    python = *python_names(), *result_names(), *names_handed_to_users()
    return {*python, *command_names(), *column_names(), *keys, *bundled}


if __name__ == "__main__":
    earlier = PINNED.read_text(encoding="utf-8").splitlines() if PINNED.exists() else []
    PINNED.write_text("\n".join(sorted({*earlier, *public_names()})) + "\n", encoding="utf-8")
