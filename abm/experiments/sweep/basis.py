"""What an answer rests on: the site's files, and where each number that acts came from."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.core.parameters import declaration, fields_within
from abm.core.wording import counted, shortened
from abm.experiments.execution.inputs import files_named
from abm.experiments.loading import ExperimentSetup
from abm.experiments.overrides import flattened
from abm.experiments.sweep.design import TREATMENT, SweepDesign
from abm.scenario.felt import idle_keys
from abm.scenario.list_items import split_indices
from abm.scenario.loading import ScenarioDraft, key_parts, load_scenario
from abm.scenario.schema import Scenario
from abm.scenario.sources import bundled, content_of, locate, parse_toml, read_toml
from abm.scenario.writing import dotted, toml_value
from abm.viz.reports import page

Known = set[tuple[tuple[str, ...], str]]  # keys, as `_known` gives them, with values

_FITTED, _SET, _BORROWED = "Fitted to this site", "Set by you", "From another site, or assumed"
_ORIGINS = {"published": "published", "fitted": "fitted elsewhere", "assumed": "assumed"}
_SITE_FILES = {"Map of plants": "map", "Boundary": "plot.boundary", "Weather": "climate.file"}
_RATE_TABLES = {"census": ("survival", "growth", "recruitment"), "fitted": ("rates",)}
_NOT_FROM_A_FIT = "start", "front", "dispersal", "pulses", "effective_area", "interactions"
_MOST_UNFOLDED = 8
_MARKED_AS_FITTED = re.compile(rb"^[\w-]+ = .*# fitted;.*$", re.MULTILINE)


def basis_section(setup: ExperimentSetup, design: SweepDesign) -> page.Section:
    """Return the report's account of the site's files and the parameters' origins."""
    scenarios = list(_scenarios(setup, design))
    files = _files(setup, design, scenarios)
    groups: dict[str, dict[str, tuple[str, dict[str, None]]]] = {
        _FITTED: {},
        _SET: {},
        _BORROWED: {},
    }
    for group, key, value, source in _parameters(setup, design, scenarios):
        groups[group].setdefault(key, (source, {}))[1][value] = None
    parts = [page.table(files.items())]
    if not groups[_FITTED]:
        warning = "No parameter was fitted to this site, so the cover is no forecast for it."
        parts.append(page.paragraph(warning, "warning"))
    for heading, keys in groups.items():
        rows = [(key, "; ".join(values), source) for key, (source, values) in keys.items()]
        table = page.table(rows, ("Parameter", "Value", "Source"))
        title = f"{heading}: {counted(len(rows), 'parameter')}"
        if heading == _FITTED and 0 < len(rows) <= _MOST_UNFOLDED:
            parts += [page.paragraph(title), table]
        elif rows:
            parts.append(page.folded(title, table))
    return page.Section("What it rests on", parts)


def _scenarios(setup: ExperimentSetup, design: SweepDesign) -> Iterator[Scenario]:
    """Yield the scenario of each treatment at each swept value; of a hypercube, one sample."""
    seen: set[str] = set()
    for point in design.points:
        swept = [item for item in point.labels.items() if item[0] not in design.sampled]
        if new := {f"{point.labels[TREATMENT]} {item}" for item in swept} - seen:
            with suppress(ShrublandError), notices.silenced():  # the runs have given both
                scenario = ScenarioDraft.of(setup.base).changed(point.overrides).checked()
                seen |= new
            if new <= seen:
                yield scenario


def _files(setup: ExperimentSetup, design: SweepDesign, every: list[Scenario]) -> dict[str, str]:
    named = {
        (dotted(*path), value.name): None
        for scenario in every
        for path, _, value in fields_within(scenario)
        if isinstance(value, Path)
    }
    files = {
        role: [name for key, name in named if key.endswith(ending) and "events." not in key]
        for role, ending in _SITE_FILES.items()
    }
    read = files_named(setup.base, (point.overrides for point in design.points))
    if others := [
        file.name for file in read if all(file.name not in one for one in files.values())
    ]:
        files["Other files"] = others
    if setup.experiment.draws:
        files["Draws"] = [Path(setup.experiment.draws.file).name]
    if not files["Weather"]:
        files["Weather"] = ["No file: the rain is generated, and is not this site's record"]
    return {role: ", ".join(dict.fromkeys(names)) or "No file" for role, names in files.items()}


def _parameters(
    setup: ExperimentSetup, design: SweepDesign, scenarios: list[Scenario]
) -> Iterator[tuple[str, str, str, str]]:
    """Yield the group, key, value and source of each number that acts in each scenario.

    A value is known by what it is, and not by the file that gives it, which may be a copy of ours.
    """
    experiment, swept = setup.experiment, (point.labels for point in design.points)
    changes = [experiment.set, *experiment.treatments.values(), *swept]
    written = {key: value for change in changes for key, value in flattened(change).items()}
    given = {split_indices(key)[0] for key in written}
    drawn = {split_indices(key)[0] for key in design.drawn}
    sources = [experiment.scenario, *_extended(written)]
    calibrated = {found for name in sources for found in _calibrated(name, setup.path.parent)}
    for scenario in scenarios:
        idle = idle_keys(scenario) | {"format", "seed", "output"}
        fitted = {("species", name) for name in scenario.species if _is_fitted(scenario, name)}
        for path, field, value in fields_within(scenario):
            key, declared, known = dotted(*path), declaration(field), _known(path, value)
            is_idle = any(dotted(*path[: end + 1]) in idle for end in range(len(path)))
            text, is_default = shortened(known[1]), value == field.default
            if key in drawn and not is_idle:
                yield _FITTED, key, "varies", "drawn for each replicate"
            elif is_idle or not _is_numeric(value) or (is_default and not declared):
                continue
            elif key in given:
                yield _SET, key, "varies" if key in design.sampled else text, "this experiment"
            elif known in calibrated:
                yield _FITTED, key, text, "a calibration"
            elif path[:2] in fitted and path[2] not in _NOT_FROM_A_FIT and not is_default:
                yield _FITTED, key, text, "a census"
            elif declared and is_default:
                yield _BORROWED, key, text, _ORIGINS[declared.origin]
            elif known in _bundled_values():
                yield _BORROWED, key, text, "a bundled scenario's, not this site's"
            else:
                yield _SET, key, text, "your scenario"


def _is_fitted(scenario: Scenario, name: str) -> bool:
    """Return whether a species is of a kind that is fitted, with no table of rates from ours."""
    life = scenario.species[name]
    own = {
        path[2]
        for path, field, value in fields_within(life, ("species", name))
        if _is_numeric(value) and isinstance(value, tuple) and value != field.default
        if _known(path, value) not in _bundled_values()
    }
    return life.kind in _RATE_TABLES and own >= set(_RATE_TABLES[life.kind])


def _calibrated(name: str, folder: Path) -> Known:
    """Return the values that a user's scenario file, or any that it extends, marks as fitted."""
    with suppress(ShrublandError), notices.silenced():  # one given in Python has no file
        if (file := locate(name, folder)) not in bundled().values():  # ours are of other sites
            table, content = read_toml(file), content_of(file)
            unmarked = flattened(parse_toml(_MARKED_AS_FITTED.sub(b"", content), name))
            marked = [item for item in flattened(table).items() if item[0] not in unmarked]
            found = {_known(tuple(key_parts(key)), value) for key, value in marked}
            return found.union(*(_calibrated(one, file.parent) for one in _extended(table)))
    return set()


def _extended(table: dict[str, Any]) -> list[str]:
    return [name for key, name in flattened(table).items() if key.split(".")[-1] == "extends"]


@cache
def _bundled_values() -> Known:
    with notices.silenced():
        fields = [field for name in bundled() for field in fields_within(load_scenario(name))]
    return {_known(path, value) for path, _, value in fields if _is_numeric(value)}


def _known(path: tuple[str, ...], value: Any) -> tuple[tuple[str, ...], str]:
    """Return a key and its value, without the name of any species, which a user may change."""
    return (path[:1] + path[2:] if path[0] == "species" else path), toml_value(value)


def _is_numeric(value: Any) -> bool:
    return (
        _is_numeric(value[0]) if isinstance(value, tuple) and value else type(value) in (int, float)
    )
