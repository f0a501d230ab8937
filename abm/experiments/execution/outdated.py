"""Finding the saved runs that must not share a table with new ones.

A later release may add a column, or read other values from the very same input file. Neither shows
in a run's key.
"""

import dataclasses
import hashlib
import itertools
import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import shapely

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.experiments.execution.inputs import files_named
from abm.experiments.execution.jobs import Case, Job, Outcome, packed_array
from abm.experiments.execution.store import SavedRuns
from abm.io.inputs import read_inputs
from abm.scenario.loading import ScenarioDraft
from abm.scenario.schema import Scenario

TRIES_TO_READ = 50
# Inputs that earlier releases lacked. Unset, they are left out, so that saved runs still count.
_OPTIONAL = "rasters", "reference_mm", "effective_mm"


def discard_outdated(job: Job, cases: Mapping[str, Case], store: SavedRuns) -> bool:
    """Discard the outdated runs among cases of one form, and return whether there were any."""
    saved, outdated = [key for key in cases if key in store], set[str]()
    reading = _reading(job.scenario, cases.values())
    if saved:
        columns = _columns(job.run_briefly(cases[saved[0]]).value).keys()
        outdated = {key for key in saved if _columns(store[key].value).keys() != columns}
    if reading:
        earlier = {key: store.reading_of(key) for key in saved}
        # Release 0.1 recorded no readings, so one of its runs is repeated to see if they hold.
        sample = next((key for key in saved if earlier[key] is None), None)
        unrecorded_hold = sample is None or _agree(store[sample], job.run(cases[sample]))
        accepted = (reading, None) if unrecorded_hold else (reading,)
        outdated |= {key for key in saved if earlier[key] not in accepted}
    store.discard(outdated)
    if reading:  # only now, so that no crash leaves an old run with a new reading
        store.record_reading(cases, reading)
    return bool(outdated)


def _reading(scenario: Scenario | ScenarioDraft, cases: Iterable[Case]) -> str | None:
    """Return a digest of what the first valid case reads from files, or None if it reads none."""
    # A coordinate system gives the plot its shape, as a boundary file does.
    plot = scenario.to_dict().get("plot")
    has_system = isinstance(plot, dict) and plot.get("crs")
    for case in itertools.islice(cases, TRIES_TO_READ):
        if not (files_named(scenario, [case.overrides]) or has_system):
            break
        with suppress(ShrublandError), notices.silenced():  # the runs will report both
            values = json.dumps(read_inputs(case.applied_to(scenario)), default=_values_read)
            return hashlib.sha256(values.encode()).hexdigest()
    return None


def _values_read(part: Any) -> Any:
    """Return a part of a run's `Inputs` as JSON can hold it."""
    if isinstance(part, Scenario):  # of all its values, only the winds may come from a file
        kernels = [getattr(shrub, "dispersal", None) for shrub in part.shrubs.values()]
        return [getattr(k, name, None) for k in kernels for name in ("wind_speeds", "wind_shares")]
    if dataclasses.is_dataclass(part):
        values = {field.name: getattr(part, field.name) for field in dataclasses.fields(part)}
        unset = [name for name in _OPTIONAL if values.get(name) is None or not len(values[name])]
        return [value for name, value in values.items() if name not in unset]
    return part.wkb_hex if isinstance(part, shapely.Geometry) else packed_array(part)


def _columns(value: Any, path: str = "") -> dict[str, Any]:
    """Return a run's numbers and arrays, each under its path through the nested tables."""
    if not isinstance(value, dict):
        return {path: value}
    parts = (_columns(item, f"{path}/{name}") for name, item in value.items())
    return {path: column for part in parts for path, column in part.items()}


def _agree(saved: Outcome, repeated: Outcome) -> bool:
    """Return whether a run gave the same numbers again, but for rounding."""
    before, now = _columns(saved.value), _columns(repeated.value)
    pairs = ((np.array(before[path], float), np.array(now.get(path), float)) for path in before)
    return all(
        a.shape == b.shape and np.allclose(a, b, rtol=1e-9, equal_nan=True) for a, b in pairs
    )
