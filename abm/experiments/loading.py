"""From a name or a file to a checked experiment."""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from abm.errors import ShrublandError
from abm.experiments.schema import Experiment, Overrides
from abm.scenario.loading import load_scenario, require_known_format, seen_from, with_files
from abm.scenario.schema import Scenario
from abm.scenario.sources import BUNDLED, bundled, locate, read_toml
from abm.scenario.validation import validated
from abm.scenario.writing import dotted


@dataclass(frozen=True)
class Study:
    """An experiment file, with its scenario loaded and `[set]` applied."""

    path: Path
    experiment: Experiment
    scenario: Scenario

    @property
    def seed(self) -> int:
        return self.scenario.seed if self.experiment.seed is None else self.experiment.seed

    @property
    def seeds(self) -> range:
        """One for each replicate. Every treatment takes the same ones, and so the same rain."""
        return range(self.seed, self.seed + self.experiment.replicates)


def bundled_experiments() -> dict[str, Path]:
    return dict(sorted((path.stem, path) for path in (BUNDLED / "experiments").glob("*.toml")))


def load_experiment(source: str | Path, changes: Mapping[str, Any] | None = None) -> Study:
    """A bundled experiment by name, or a TOML file. `changes` replace its top-level keys, except
    that a `set` among them is laid over the file's."""
    path, changes = _locate(source), dict(changes or {})
    table, extra = read_toml(path), changes.pop("set", {})
    require_known_format(table, str(source))
    if "scenario" not in table:
        raise ShrublandError(
            f'{source} names no scenario. An experiment begins with, say, scenario = "rabbitbrush".'
            " A scenario itself goes with `shrubland run`."
        )
    experiment = validated(Experiment, table | changes, str(source))
    try:
        name = experiment.scenario
        base = name if name in bundled() else locate(name, path.parent)
        scenario = load_scenario(base, anchored(experiment.set, path.parent) | extra)
    except ShrublandError as error:
        raise ShrublandError(f"{source}: {error}") from None
    return Study(path, experiment, scenario)


def flattened(table: Mapping[str, Any]) -> dict[str, Any]:
    """By dotted key, whether the file has `"plot.width" = ...` or `plot.width = ...`."""
    flat = {}
    for key, value in table.items():
        if isinstance(value, dict) and value:
            for inner, item in flattened(value).items():
                flat[f"{key}.{inner if '.' in inner else dotted(inner)}"] = item
        else:
            flat[key] = value
    return flat


def anchored(overrides: Overrides, folder: Path) -> Overrides:
    """With the files that they name seen from `folder`."""

    def anchor(key: str, value: Any) -> Any:
        last = key.rpartition(".")[2]
        return with_files({last: value}, lambda file: seen_from(folder, file))[last]

    return {key: anchor(key, value) for key, value in overrides.items()}


def _locate(source: str | Path) -> Path:
    known = bundled_experiments()
    if isinstance(source, str) and source in known:
        return known[source]
    try:
        for candidate in (Path(source).expanduser(), Path(f"{source}.toml").expanduser()):
            if candidate.is_file():
                return candidate
    except (OSError, RuntimeError, ValueError):  # a name that no file could have
        pass
    near = difflib.get_close_matches(str(source), known, n=1)
    hint = f"Did you mean {near[0]}?" if near else "`shrubland scenarios` lists the bundled ones."
    raise ShrublandError(f"{source} is neither an experiment file nor a bundled experiment. {hint}")
