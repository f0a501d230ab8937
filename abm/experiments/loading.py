"""From a name or a file to a checked experiment."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from abm.core import notices
from abm.core.decoding import decode
from abm.core.errors import ShrublandError
from abm.experiments.overrides import anchored
from abm.experiments.schema import Experiment
from abm.scenario.loading import joined, load_scenario, require_known_format
from abm.scenario.schema import Scenario
from abm.scenario.sources import (
    Table,
    bundled,
    content_of,
    locate,
    locate_experiment,
    parse_toml,
    table_at,
)
from abm.scenario.validation import validated

_OWN_KEYS = Experiment.model_fields.keys() - Scenario.model_fields.keys()
_SCENARIO_KEYS = Scenario.model_fields.keys() - Experiment.model_fields.keys()


@dataclass(frozen=True)
class ExperimentSetup:
    """An experiment file, with its scenario loaded and `[set]` applied."""

    path: Path
    text: str
    experiment: Experiment
    scenario: Scenario

    @property
    def seed(self) -> int:
        return self.scenario.seed if self.experiment.seed is None else self.experiment.seed

    @property
    def seeds(self) -> range:
        """One for each replicate. Every treatment takes the same ones, and so the same rain."""
        return range(self.seed, self.seed + self.experiment.replicates)


def load_experiment(
    source: str | Path, changes: Mapping[str, Any] | None = None
) -> ExperimentSetup:
    """A bundled experiment by name, or a TOML file. `changes` replace its top-level keys, except
    that a `set` among them is laid over the file's."""
    path, changes = locate_experiment(source), dict(changes or {})
    content, extra = content_of(path), changes.pop("set", {})
    table = parse_toml(content, str(path))
    require_known_format(table, str(source))
    _require_keys_in_place(table, str(source))
    experiment = validated(Experiment, table | changes, str(source))
    try:
        name = experiment.scenario
        base = name if name in bundled() else locate(name, path.parent)
        scenario = load_scenario(base, joined(anchored(experiment.set, path.parent), extra))
    except ShrublandError as error:
        raise ShrublandError(f"{source}: {error}") from None
    with notices.silenced():  # parsing has said how it was read
        return ExperimentSetup(path, decode(content, path), experiment, scenario)


def _require_keys_in_place(table: Table, source: str) -> None:
    """TOML puts a key in the table of the heading above it, however far up that is."""
    tables = {"set": table_at(table, "set"), "sweep": table_at(table, "sweep")} | {
        f"treatments.{name}": table_at(table, "treatments", name)
        for name in table_at(table, "treatments")
    }
    for heading, own in tables.items():
        if stray := next((key for key in own if key in _OWN_KEYS - {"sweep"}), None):
            raise ShrublandError(
                f"{source}: {stray} is under [{heading}], but holds for the whole experiment. "
                "Give it once, at the top of the file, above every [heading]."
            )
    if "scenario" not in table:
        raise ShrublandError(
            f'{source} names no scenario. An experiment begins with, say, scenario = "rabbitbrush".'
            " A scenario itself goes with `shrubland run`."
        )
    if stray := next((key for key in table if key in _SCENARIO_KEYS), None):
        raise ShrublandError(f"{source}: {stray} is a key of the scenario. Put it under [set].")
