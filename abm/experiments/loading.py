"""Reading and checking an experiment, from a name, a file or a dictionary."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from abm.core import notices
from abm.core.decoding import decode
from abm.core.errors import ShrublandError, command
from abm.experiments.execution.inputs import files_named
from abm.experiments.measures import require_distinct_measures
from abm.experiments.overrides import Overrides, anchored, first_that_works
from abm.experiments.schema import Experiment
from abm.io.tables.in_memory import as_toml_values
from abm.runs.own_code import require_plain_rerun
from abm.scenario.loading import ScenarioDraft, as_changes, joined, require_known_format
from abm.scenario.processes import GivenProcess, classes_in, require_known_processes
from abm.scenario.schema import Scenario
from abm.scenario.sources import (
    Table,
    absolute_path,
    bundled,
    content_of,
    locate,
    locate_experiment,
    parse_toml,
    table_at,
)
from abm.scenario.validation import validated
from abm.scenario.writing import dotted, toml_value

_EXPERIMENT_KEYS = Experiment.model_fields.keys() - Scenario.model_fields.keys()
_SCENARIO_KEYS = Scenario.model_fields.keys() - Experiment.model_fields.keys()


@dataclass(frozen=True)
class ExperimentSetup:
    """An experiment, with its scenario loaded and `[set]` applied.

    Each run lays its own changes over `base`. That is a draft if it is not valid without them,
    or if `[set]` turns off a process, whose class a treatment may yet need.
    """

    path: Path  # of its file; a dictionary counts as a file in the working folder
    text: str  # its TOML, for the report
    experiment: Experiment
    base: Scenario | ScenarioDraft
    completion: Overrides | None = None  # what `completed` had to add

    @cached_property
    def scenario(self) -> Scenario:
        """The scenario that stands for all the runs: the base, with any completion."""
        if isinstance(self.base, Scenario) and not self.completion:
            return self.base
        with notices.silenced():  # the runs will give theirs
            return ScenarioDraft.of(self.base).changed(self.completion or {}).checked()

    def completed(
        self, settings: Iterable[Overrides], check: Callable[[Scenario], object] = lambda _: None
    ) -> "ExperimentSetup":
        """Return a setup whose `scenario` is valid and passes `check`.

        It borrows as few tables as it can from the first of the runs' `settings` that serves.
        """

        def with_completion(changes: Overrides) -> ExperimentSetup:
            check((setup := replace(self, completion=changes)).scenario)
            return setup

        with suppress(ShrublandError):
            return with_completion({})
        setup = first_that_works(with_completion, settings)
        tables = as_changes(setup.completion or {}, self.path.parent, "a change")
        for name in list(tables):
            with suppress(ShrublandError):
                setup = with_completion({key: tables[key] for key in tables if key != name})
                del tables[name]
        return setup

    @property
    def draws_file(self) -> Path | None:
        """The table of `[draws]`, if there is one."""
        draws = self.experiment.draws
        return absolute_path(self.path.parent, Path(draws.file)) if draws else None

    def input_files(self, overrides: Iterable[Mapping[str, Any]] = ()) -> list[Path]:
        """Return the scenario's files, then those that `overrides` name, then that of the draws."""
        return [*files_named(self.base, overrides), *filter(None, [self.draws_file])]

    @property
    def seed(self) -> int:
        """The seed of the first replicate."""
        if self.experiment.seed is not None:
            return self.experiment.seed
        seed = self.base.to_dict().get("seed", Scenario.model_fields["seed"].default)
        return seed if type(seed) is int and seed >= 0 else self.scenario.seed  # which refuses it

    @property
    def seeds(self) -> range:
        """A seed for each replicate. Every treatment takes the same ones, and so the same rain."""
        return range(self.seed, self.seed + self.experiment.replicates)


def load_experiment(
    source: str | Path | Table,
    changes: Mapping[str, Any] | None = None,
    processes: Iterable[GivenProcess] = (),
) -> ExperimentSetup:
    """Load a bundled experiment by name, a TOML file, or a dictionary with a file's keys.

    `changes` replace its top-level keys, except that a `set` among them is laid over its own.
    """
    changes = as_toml_values(changes or {})
    more_overrides, loaded = changes.pop("set", {}), None
    if isinstance(source, dict):
        path, name, table = Path("experiment"), "The experiment", as_toml_values(source)
        if isinstance(table.get("scenario"), Scenario):
            loaded, table["scenario"] = table["scenario"], "(given in Python)"
        text = "".join(f"{dotted(key)} = {toml_value(value)}\n" for key, value in table.items())
    else:
        path, name = locate_experiment(source), str(source)
        table = parse_toml(content := content_of(path), str(path))
        with notices.silenced():  # parsing has said how it was read
            text = decode(content, path) if table else ""
    require_known_format(table, name)
    _require_keys_in_place(table, name)
    experiment = validated(Experiment, table | changes, name)
    with errors_from(name):
        base = experiment.scenario
        scenario = loaded or (base if base in bundled() else locate(base, path.parent))
        require_plain_rerun(scenario)
        draft = ScenarioDraft.of(scenario).including(processes)
        draft = draft.changed(joined(anchored(experiment.set, path.parent), more_overrides))
        if experiment.model == "plot":
            require_known_processes(draft.table, draft.classes)
            require_distinct_measures(draft.classes.values())
        try:
            if classes_in(scenario := draft.checked()) == draft.classes:
                return ExperimentSetup(path, text, experiment, scenario)
        except ShrublandError:
            if not experiment.varies_the_scenario:
                raise
    return ExperimentSetup(path, text, experiment, draft)


@contextmanager
def errors_from(source: str) -> Iterator[None]:
    """Begin the message of any `ShrublandError` within with the place that it is about."""
    try:
        yield
    except ShrublandError as error:
        raise ShrublandError(f"{source}: {error.marked}") from None


def _require_keys_in_place(table: Table, source: str) -> None:
    """Refuse keys under the wrong heading. TOML gives a key to the last one, however far up."""
    tables = {"set": table_at(table, "set"), "sweep": table_at(table, "sweep")} | {
        f"treatments.{name}": table_at(table, "treatments", name)
        for name in table_at(table, "treatments")
    }
    for heading, keys in tables.items():
        if stray := next((key for key in keys if key in _EXPERIMENT_KEYS - {"sweep"}), None):
            raise ShrublandError(
                f"{source}: {stray} is under [{heading}], but holds for the whole experiment. "
                "Give it once, at the top of the file, above every [heading]."
            )
    if "scenario" not in table:
        raise ShrublandError(
            f'{source} names no scenario. An experiment begins with, say, scenario = "rabbitbrush".'
            f" A scenario itself goes with {command('run')}."
        )
    if stray := next((key for key in table if key in _SCENARIO_KEYS), None):
        raise ShrublandError(f"{source}: {stray} is a key of the scenario. Put it under [set].")
