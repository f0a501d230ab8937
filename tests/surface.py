"""Every public name. `python -m tests.surface` adds new ones to the pinned list."""

import inspect
from pathlib import Path

import typer

import abm
import abm.viz
from abm.cli import app
from abm.experiments.schema import Experiment
from abm.scenario.schema import Scenario
from abm.scenario.sources import BUNDLED
from abm.scenario.validation import key_paths

PINNED = Path(__file__).parent / "fixtures/public-names.txt"
MEMBERS = {
    "Model": "add_process plants scenario seeds step year years",
    "Shrub": "age alive effective_area neighbours pos radius remove species stage "
    "thiessen_area x y",
    "SeedCohort": "age alive count pos remove species x y",
}


def python_names():
    for module in (abm, abm.viz):
        for name in module.__all__:
            own = getattr(module, name)
            yield f"python {module.__name__}.{name}"
            if callable(own) and not (inspect.isclass(own) and issubclass(own, Exception)):
                arguments = (key for key in inspect.signature(own).parameters if key[0] != "_")
                yield from (f"python {module.__name__}.{name}({key})" for key in arguments)
            members = (member for member in MEMBERS.get(name, "").split() if hasattr(own, member))
            yield from (f"python abm.{name}.{member}" for member in members)


def command_names():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        yield from (
            f"command {name} {flag}"
            for own in command.params
            for flag in own.opts
            if flag[0] == "-"
        )


def column_names():
    run = abm.run(
        abm.load_scenario("desert-community", {"years": 0, "plot.width": 5, "plot.height": 5})
    )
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
    return {*python_names(), *command_names(), *column_names(), *keys, *bundled}


if __name__ == "__main__":
    earlier = PINNED.read_text(encoding="utf-8").splitlines() if PINNED.exists() else []
    PINNED.write_text("\n".join(sorted({*earlier, *public_names()})) + "\n", encoding="utf-8")
