"""Loading a scenario: following `extends`, applying overrides, and checking the result."""

import difflib
import json
import tomllib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from abm.core.errors import ShrublandError, command
from abm.core.limits import MAX_EXTENDS_DEPTH
from abm.core.parameters import Parameters
from abm.environment.soil import Soil
from abm.processes.base import Process
from abm.scenario.list_items import names_items, split_indices, with_items
from abm.scenario.plausibility import warn_of_unlikely_changes, warn_of_unlikely_values
from abm.scenario.processes import (
    GivenProcess,
    by_name,
    classes_in,
    require_known_processes,
    with_classes,
)
from abm.scenario.schema import FORMAT, Scenario
from abm.scenario.sources import FILE_KEYS, Table, absolute_path, locate, read_toml, table_at
from abm.scenario.validation import is_group, of_kind, tables_in, validated


def load_scenario(
    source: str | Path | Scenario,
    overrides: Mapping[str, Any] | None = None,
    *,
    processes: Iterable[GivenProcess] = (),
) -> Scenario:
    """Load a scenario, change any of its keys, and check it.

    Parameters
    ----------
    source : str, path or Scenario
        A bundled name (see `abm.scenarios`), a TOML file, a run's folder, or a loaded scenario.
    overrides : mapping, optional
        New values by dotted key, such as ``{"plot.width": 50}``. A dictionary is merged into the
        table of that name, None restores a key's default, and False removes a species, zone,
        event or process. One item of a list is named as in ``"plot.origin[0]"``. Paths are
        relative to the working folder.
    processes : list of Process, optional
        Your own rules, as classes or instances. Each takes part, with the values of its table
        ``[processes.NAME]``. A scenario that has such a table loads without the class, but does
        not run.

    Returns
    -------
    Scenario
        With every key as an attribute. Maps and weather records are not read until it runs.

    Raises
    ------
    ShrublandError
        If the file cannot be read, or a key is unknown, missing or out of range.

    Examples
    --------
    >>> import abm
    >>> scenario = abm.load_scenario("rabbitbrush", {"years": 200, "plot.width": 50})
    >>> scenario.plot.width
    50.0
    >>> burnt = abm.load_scenario(scenario, {"events.burn": {"kind": "fire", "year": 20}})
    >>> burnt.years, burnt.events["burn"].kills
    (200, 0.7)
    """
    return ScenarioDraft.of(source).including(processes).changed(overrides or {}).checked()


@dataclass(frozen=True)
class ScenarioDraft:
    """A scenario's keys before they are checked, so that later changes may yet make them valid."""

    table: Table
    name: str = "The scenario"  # for messages
    classes: Mapping[str, type[Process]] = field(default_factory=dict)  # of a user's processes

    @classmethod
    def of(cls, source: "str | Path | Scenario | ScenarioDraft") -> "ScenarioDraft":
        """Return the draft of anything that `load_scenario` takes."""
        if isinstance(source, ScenarioDraft):
            return source
        if isinstance(source, Scenario):
            return cls(_as_written(source, source.to_dict()), classes=classes_in(source))
        return cls(_with_ancestors(locate(source, Path()), ()), str(source))

    def including(self, processes: Iterable[GivenProcess]) -> "ScenarioDraft":
        """Return the draft with a user's processes. An instance brings the values it was given."""
        if not (given := by_name(processes)):
            return self
        classes, tables = dict(self.classes), {}
        for name, process in given.items():
            if isinstance(process, Process):
                classes[name], tables[name] = type(process), process.model_dump(exclude_unset=True)
            else:
                classes[name], tables[name] = process, {}
        return ScenarioDraft(joined(self.table, {"processes": tables}), self.name, classes)

    def changed(self, overrides: Mapping[str, Any]) -> "ScenarioDraft":
        """Return the draft with these dotted keys laid over it."""
        changes = as_changes(overrides, Path.cwd(), self.name)
        require_known_format(changes, self.name)
        _require_known_species(overrides, self.table)
        require_known_processes(changes, {*self.classes, *table_at(self.table, "processes")})
        return replace(self, table=extended(self._with_lists_named_in(changes), changes))

    def _with_lists_named_in(self, changes: Table) -> Table:
        """Return the table, with the default of each process's list that is changed by item."""
        table = self.table
        for name, process in self.classes.items():
            for key, change in table_at(changes, "processes", name).items():
                declared = process.model_fields.get(key)
                is_unset = key not in table_at(table, "processes", name)
                if declared and is_unset and names_items(change):
                    default = declared.get_default(call_default_factory=True)
                    table = joined(table, {"processes": {name: {key: default}}})
        return table

    def checked(self) -> Scenario:
        """Return the scenario, or raise an error about its first fault."""
        scenario = validated(Scenario, with_classes(self.table, self.classes, self.name), self.name)
        warn_of_unlikely_values(scenario)
        return scenario

    def to_dict(self) -> Table:
        """Return the keys as JSON's plain types, as `Scenario.to_dict` does."""
        return json.loads(json.dumps(self.table, default=str))


def as_changes(overrides: Mapping[str, Any], folder: Path, source: str) -> Table:
    """Return dotted overrides as one nested table, ready to lay over a scenario.

    Relative paths start from `folder`, and a species that `extends` a scenario is filled in.
    """
    changes: Table = {}
    for key, value in overrides.items():
        if hasattr(value, "tolist"):  # NumPy's numbers and arrays
            value = value.tolist()
        changes = joined(changes, _nested(key_parts(key), value))
    changes = with_files(changes, lambda path: absolute_path(folder, path))
    return with_inherited_species(
        changes, source, lambda name: _with_ancestors(locate(name, folder), ())
    )


def _nested(parts: list[str], value: Any) -> Any:
    """Return `value` within a table for each of a key's parts."""
    return {parts[0]: _nested(parts[1:], value)} if parts else value


def _as_written(value: Any, table: Any) -> Any:
    """Return `table`, the dictionary of `value`, without the keys that merely took a default.

    A change of `kind` must inherit what was written, but not the old kind's defaults.
    """
    if isinstance(value, Parameters):
        return {
            key: _as_written(getattr(value, key), item)
            for key, item in table.items()
            if key in value.model_fields_set or key == "kind" or isinstance(item, dict)
        }
    if isinstance(value, dict):
        return {key: _as_written(value[key], item) for key, item in table.items()}
    return table


def with_files(table: Table, change: Callable[[Path], Path], name: str = "") -> Table:
    """Return a copy of `table`, with `change` applied to each path. `name` is its own key."""
    changed = dict(table)
    for key, value in table.items():
        if isinstance(value, dict):
            changed[key] = with_files(value, change, key)
        elif (key in FILE_KEYS or (name == "rasters" and key in Soil.model_fields)) and isinstance(
            value, str | Path
        ):
            changed[key] = str(change(Path(value)))
    return changed


def extended(base: Table, changes: Table) -> Table:
    """Return the scenario table `base` with `changes` laid over it.

    Naming a weather file makes the climate a record. If that is to be replayed, the inherited
    `years` is dropped, so that the run lasts as long as the record.
    """
    climate = changes.get("climate")
    if isinstance(climate, dict) and "file" in climate:
        changes = changes | {"climate": {"kind": "record"} | climate}
        order = climate.get("order", table_at(base, "climate").get("order", "replay"))
        if order == "replay":
            base = {key: value for key, value in base.items() if key != "years"}
    warn_of_unlikely_changes(base, changes)
    return _merged(base, changes, [Scenario])


def with_inherited_species(
    table: Table, source: str, scenario_called: Callable[[str], Table]
) -> Table:
    """Return `table`, with each species that `extends` a scenario laid over the one found there.

    That is the species of the same name, or else the scenario's only one. `scenario_called` gives
    the table of a scenario by its name.
    """
    species = dict(table_at(table, "species"))
    for name, entry in species.items():
        if not isinstance(entry, dict) or "extends" not in entry:
            continue
        try:
            offered = table_at(scenario_called(str(entry["extends"])), "species")
            if name not in offered and len(offered) != 1:
                raise ShrublandError(
                    f"Name this species as that scenario does: {', '.join(offered)}."
                )
        except ShrublandError as error:
            raise ShrublandError(f"{source}, species.{name}.extends: {error.marked}") from None
        base = {"species": {name: offered.get(name) or next(iter(offered.values()))}}
        changes = {key: value for key, value in entry.items() if key != "extends"}
        species[name] = extended(base, {"species": {name: changes}})["species"][name]
    return table | {"species": species} if species else table


def require_known_format(table: Table, source: str) -> None:
    """Refuse a file whose `format` this version cannot read."""
    version = table.get("format", FORMAT)
    if isinstance(version, int) and version > FORMAT:
        raise ShrublandError(
            f"{source} has format {version}, which is newer than this Shrubland reads "
            f"({FORMAT}). Upgrade Shrubland."
        )
    if version != FORMAT:
        raise ShrublandError(
            f"{source}: format = {version!r} never existed. Write format = {FORMAT}."
        )


def _with_ancestors(path: Path, descendants: tuple[Path, ...]) -> Table:
    """Read a scenario file, and return its table laid over those of the files that it extends.

    `descendants` are the files that led here, by which a loop is found.
    """
    if path.resolve() in descendants:
        raise ShrublandError(f"{path} extends itself, directly or through others. Break the loop.")
    if len(descendants) > MAX_EXTENDS_DEPTH:
        raise ShrublandError(
            f"{path} is over {MAX_EXTENDS_DEPTH} `extends` deep. Merge some files."
        )
    table = read_toml(path)
    require_known_format(table, str(path))
    if "scenario" in table:
        raise ShrublandError(
            f"{path} has the key `scenario`, as an experiment does. Run it with "
            f"{command('experiment')}; a scenario starts from another with `extends`."
        )
    table = with_files(table, lambda file: absolute_path(path.parent, file))
    lineage = (*descendants, path.resolve())
    table = with_inherited_species(
        table, str(path), lambda name: _with_ancestors(locate(name, path.parent), lineage)
    )
    if (parent := table.pop("extends", None)) is None:
        return extended({}, table)
    if not isinstance(parent, str):
        raise ShrublandError(f'{path}: extends takes one name or path, such as "rabbitbrush".')
    try:
        parent_path = locate(parent, path.parent)
    except ShrublandError as error:
        raise ShrublandError(f"{path}, extends: {error.marked}") from None
    return extended(_with_ancestors(parent_path, lineage) | {"description": ""}, table)


def _merged(base: Table, changes: Table, kinds: list[type[Parameters]], within: str = "") -> Table:
    """Merge `changes` into `base`, for a table that may be of any of these `kinds`.

    A change of `kind` drops the inherited keys that the new kind lacks, and None drops one key.
    `within` begins the keys in messages.
    """
    kind = changes.get("kind", base.get("kind"))
    declared = of_kind(kinds, kind) or next(iter(kinds), None)
    fields = declared.model_fields if declared else {}
    merged = dict(base)
    if kind != base.get("kind") and len(kinds) > 1:
        merged = {key: value for key, value in base.items() if key in fields}
    for written, change in changes.items():
        key, indices = split_indices(str(written))
        value, key_field, old = _nested(indices, change), fields.get(key), table_at(merged, key)
        present = merged.get(key, key_field and key_field.default)
        inner = list(tables_in(key_field.annotation)) if key_field else []
        is_optional_table = inner and key_field and key_field.default is None
        if value is None or (value is False and is_optional_table):  # as in `runoff = false`
            merged.pop(key, None)
        elif not isinstance(value, dict):
            merged[key] = value
        elif names_items(value) and not is_group(key_field) and (key_field or present) and not old:
            merged[key] = with_items(present, value, within + key)
        elif is_group(key_field):
            merged[key] = group = old | value
            for name, entry in value.items():
                if isinstance(entry, dict):
                    group[name] = _merged(
                        table_at(old, name), entry, inner, f"{within}{key}.{name}."
                    )
                elif inner and entry is False:  # `events.fire = false` takes that event out
                    del group[name]
        else:
            merged[key] = _merged(old, value, inner, f"{within}{key}.")
    return merged


def joined(first: Table, second: Table) -> Table:
    """Return the keys of both tables, at every depth. Where both have a value, `second` wins."""
    both = first | second
    for key, value in second.items():
        if names_items(value) and isinstance(first.get(key), list | tuple):
            both[key] = with_items(first[key], value, key)
        elif isinstance(value, dict):
            both[key] = joined(table_at(first, key), value)
    return both


def _require_known_species(overrides: Mapping[str, Any], scenario: Table) -> None:
    """Refuse an override of one key of a species that the scenario lacks.

    A species is added whole or by `extends`, so that a misspelt name cannot add one.
    """
    paths = [parts for parts in map(key_parts, overrides) if parts[0] == "species" and parts[1:]]
    known = [*table_at(scenario, "species")]
    added = [name for _, name, *rest in paths if rest in ([], ["extends"])]
    for _, name, *rest in paths:
        if name not in known + added + [*table_at(dict(overrides), "species")]:
            nearest = difflib.get_close_matches(name, known, n=1, cutoff=0)
            hint = f" Did you mean species.{nearest[0]}.{'.'.join(rest)}?" if nearest else ""
            raise ShrublandError(
                f"species.{name}.{'.'.join(rest)}: the scenario has no species {name}.{hint}"
            )


def key_parts(key: str) -> list[str]:
    """Split a dotted key. As in TOML, quotes keep a part that has dots in one piece.

    Each index in brackets at its end is a part too.
    """
    key, indices = split_indices(key)
    try:
        table: Any = tomllib.loads(f"{key} = 0")
    except ValueError:
        return key.split(".") + indices
    parts = []
    while isinstance(table, dict) and table:
        name, table = next(iter(table.items()))
        parts.append(name)
    return (parts or [key]) + indices
