"""From a name or a file, and overrides, to a checked scenario."""

import difflib
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, get_origin

from abm.core.errors import ShrublandError
from abm.core.limits import MAX_EXTENDS_DEPTH
from abm.core.parameters import Parameters
from abm.scenario.plausibility import question_changes, question_values
from abm.scenario.schema import FORMAT, Scenario
from abm.scenario.sources import Table, locate, read_toml, seen_from, table_at
from abm.scenario.validation import of_kind, tables_in, validated

_FILE_KEYS = ("file", "boundary", "map", "wind_file")


def load_scenario(
    source: str | Path | Scenario, overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """A bundled scenario by name, or one from a TOML file, with dotted keys overridden.

    >>> load_scenario("rabbitbrush", {"years": 200, "plot.width": 50}).plot.width
    50.0
    """
    if isinstance(source, Scenario):
        table, name = _as_written(source, as_table(source)), "The scenario"
    else:
        table, name = _with_ancestors(locate(source, Path()), ()), str(source)
    changes = as_changes(overrides or {}, Path.cwd(), name)
    require_known_format(changes, name)
    _require_known_species(overrides or {}, table)
    scenario = validated(Scenario, extended(table, changes), name)
    question_values(scenario)
    return scenario


def as_changes(overrides: Mapping[str, Any], folder: Path, source: str) -> Table:
    """Overrides as one table, with the files and species that they name seen from `folder`."""
    changes: Table = {}
    for key, value in overrides.items():
        if hasattr(value, "tolist"):  # NumPy's numbers and arrays
            value = value.tolist()
        for part in reversed(key_parts(key)):
            value = {part: value}
        changes = joined(changes, value)
    changes = with_files(changes, lambda path: seen_from(folder, path))
    return with_species_taken_in(
        changes, source, lambda name: _with_ancestors(locate(name, folder), ())
    )


def as_table(scenario: Scenario) -> Table:
    return scenario.model_dump(mode="json", exclude_none=True)


def _as_written(value: Any, table: Any) -> Any:
    """`table` without the defaults of `value`, which a change of `kind` must not inherit."""
    if isinstance(value, Parameters):
        return {
            key: _as_written(getattr(value, key), own)
            for key, own in table.items()
            if key in value.model_fields_set or key == "kind" or isinstance(own, dict)
        }
    if isinstance(value, dict):
        return {key: _as_written(value[key], own) for key, own in table.items()}
    return table


def with_files(table: Table, change: Callable[[Path], Path]) -> Table:
    """A copy of `table`, with `change` applied to each file that it names."""
    changed = dict(table)
    for key, value in table.items():
        if isinstance(value, dict):
            changed[key] = with_files(value, change)
        elif key in _FILE_KEYS and isinstance(value, str | Path):
            changed[key] = str(change(Path(value)))
    return changed


def extended(base: Table, changes: Table) -> Table:
    """`base` with `changes` laid over it."""
    climate = changes.get("climate")
    if isinstance(climate, dict) and "file" in climate:
        changes = changes | {"climate": {"kind": "record"} | climate}
        order = climate.get("order", table_at(base, "climate").get("order", "replay"))
        if order == "replay":  # a new record brings its own length
            base = {key: value for key, value in base.items() if key != "years"}
    question_changes(base, changes)
    return _merged(base, changes, [Scenario])


def with_species_taken_in(
    table: Table, source: str, scenario_called: Callable[[str], Table]
) -> Table:
    """`table`, with each species that `extends` a scenario laid over the one found there."""
    species = dict(table_at(table, "species"))
    for name, own in species.items():
        if not isinstance(own, dict) or "extends" not in own:
            continue
        try:
            offered = table_at(scenario_called(str(own["extends"])), "species")
            if name not in offered and len(offered) != 1:
                raise ShrublandError(
                    f"Name this species as that scenario does: {', '.join(offered)}."
                )
        except ShrublandError as error:
            raise ShrublandError(f"{source}, species.{name}.extends: {error}") from None
        base = {"species": {name: offered.get(name) or next(iter(offered.values()))}}
        changes = {
            "species": {name: {key: value for key, value in own.items() if key != "extends"}}
        }
        species[name] = extended(base, changes)["species"][name]
    return table | {"species": species} if species else table


def require_known_format(table: Table, source: str) -> None:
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
            f"{path} has the key `scenario`, as an experiment does. Run it with `shrubland "
            "experiment`; a scenario starts from another with `extends`."
        )
    table = with_files(table, lambda file: seen_from(path.parent, file))
    table = with_species_taken_in(
        table,
        str(path),
        lambda name: _with_ancestors(locate(name, path.parent), (*descendants, path.resolve())),
    )
    if (parent := table.pop("extends", None)) is None:
        return extended({}, table)
    if not isinstance(parent, str):
        raise ShrublandError(f'{path}: extends takes one name or path, such as "rabbitbrush".')
    try:
        parent_path = locate(parent, path.parent)
    except ShrublandError as error:
        raise ShrublandError(f"{path}, extends: {error}") from None
    inherited = _with_ancestors(parent_path, (*descendants, path.resolve()))
    return extended(inherited | {"description": ""}, table)


def _merged(base: Table, changes: Table, kinds: list[type[Parameters]]) -> Table:
    """A change of `kind` drops the inherited keys that the new kind does not have."""
    declared = of_kind(kinds, changes.get("kind", base.get("kind"))) or next(iter(kinds), None)
    fields = declared.model_fields if declared else {}
    merged = dict(base)
    if changes.get("kind", base.get("kind")) != base.get("kind") and len(kinds) > 1:
        merged = {key: value for key, value in base.items() if key in fields}
    for key, value in changes.items():
        annotation = fields[key].annotation if key in fields else None
        inner, old = list(tables_in(annotation)), table_at(merged, key)
        if value is None:
            merged.pop(key, None)
        elif not isinstance(value, dict):
            merged[key] = value
        elif get_origin(annotation) is dict:
            merged[key] = old | {
                name: _merged(table_at(old, name), own, inner) if isinstance(own, dict) else own
                for name, own in value.items()
            }
            # `events.fire = false` takes an inherited entry out.
            merged[key] = {
                name: own for name, own in merged[key].items() if not (inner and own is False)
            }
        else:
            merged[key] = _merged(old, value, inner)
    return merged


def joined(first: Table, second: Table) -> Table:
    """Both tables' keys, at every depth; `second` wins."""
    return first | {
        key: joined(table_at(first, key), value) if isinstance(value, dict) else value
        for key, value in second.items()
    }


def _require_known_species(overrides: Mapping[str, Any], scenario: Table) -> None:
    """A species is added whole or by `extends`, so that a misspelt key cannot add one."""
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
    """A dotted key's parts. As in TOML, quotes keep a part with dots in one piece."""
    try:
        table: Any = tomllib.loads(f"{key} = 0")
    except ValueError:
        return key.split(".")
    parts = []
    while isinstance(table, dict) and table:
        name, table = next(iter(table.items()))
        parts.append(name)
    return parts or [key]
