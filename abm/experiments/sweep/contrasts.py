"""contrasts.csv: each treatment minus the control, paired by replicate.

The treatments of a replicate share their seed, and so their rain. Their differences therefore vary
far less than they do themselves.
"""

import itertools
import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from abm.core.arrays import Floats
from abm.core.errors import ShrublandError
from abm.core.limits import MAX_RUNS
from abm.experiments.sweep.design import TREATMENT, SweepDesign, as_cell
from abm.experiments.sweep.tables import UPPER, SweepRuns, labels_at

_NONE_IF_ABSENT = re.compile("(mean|final|max)_(cover|plants|planted_alive)")


class Difference(NamedTuple):
    """The mean of paired differences, with Student's 95% interval. Each part is an array."""

    difference: Floats
    low: Floats
    high: Floats
    pairs: Floats
    replicates_to_settle: Floats  # in all, if the mean and spread stay as they are


def paired(differences: Floats) -> Difference:
    """Summarise differences along their last axis, the replicates, leaving out those that are NaN.

    A call is close if its interval spans 0. It is settled by the least n with t·sd/√n < |mean|.
    """
    pairs = np.sum(~np.isnan(differences), axis=-1)
    with np.errstate(all="ignore"):
        mean = np.nansum(differences, axis=-1) / pairs
        sd = np.sqrt(np.nansum((differences - mean[..., None]) ** 2, axis=-1) / (pairs - 1))
        half = stdtrit(pairs - 1, UPPER) * sd / np.sqrt(pairs)
        noise = np.where(half >= abs(mean), sd / abs(mean), np.nan)
        needed = np.maximum(np.ceil((ndtri(UPPER) * noise) ** 2), pairs + 1)
        needed = np.where(needed <= MAX_RUNS, needed, np.nan)
        while (too_few := stdtrit(needed - 1, UPPER) * noise >= np.sqrt(needed)).any():
            needed = needed + too_few  # Student's t asks for a few more than the normal does
    return Difference(mean, mean - half, mean + half, pairs, needed)


def matched_points(design: SweepDesign, control: str) -> list[tuple[int, int]]:
    """Return the places of each treated point and each control that agree in their shared keys."""
    cells = [{key: as_cell(at) for key, at in point.labels.items()} for point in design.points]
    places: dict[str, list[int]] = {}
    for place, labels in enumerate(cells):
        places.setdefault(labels.pop(TREATMENT), []).append(place)
    controls, matches = places.pop(control), list[tuple[int, int]]()
    for treated in places.values():
        shared = [key for key in cells[treated[0]] if key in cells[controls[0]]]
        alike: dict[tuple[object, ...], list[int]] = {}
        for place in controls:
            alike.setdefault(tuple(map(cells[place].get, shared)), []).append(place)
        for place in treated:
            if not (found := alike.get(tuple(map(cells[place].get, shared)))):
                raise ShrublandError(
                    f"treatment {design.points[place].labels[TREATMENT]} sweeps "
                    f"{' and '.join(shared)} over values that the control lacks. Sweep them alike."
                )
            matches += itertools.product([place], found)
    return matches


@dataclass(frozen=True)
class Contrasts:
    """The table of contrasts.csv, and what lies behind each of its rows."""

    table: pd.DataFrame
    treated: np.ndarray  # each row's place in `design.points`
    control: np.ndarray
    values: dict[tuple[str, str], Floats]  # of a species and measure, by point and replicate


def contrasts_of(runs: SweepRuns, matches: list[tuple[int, int]]) -> Contrasts:
    """Return a row for each match of points, each species that either has, and each measure."""
    codes, species = pd.factorize(runs.labels["species"])
    measures, (treated, control) = list(runs.measures), np.array(matches).T
    values, present = _by_point(runs, codes)
    found = paired(values[treated] - values[control])
    per_point = np.full_like(found.difference, np.nan)
    if "cost" in measures:
        cover, cost = measures.index("final_cover"), measures.index("cost")
        gain = 100 * found.difference[..., cover]
        per_point[..., cover] = found.difference[..., cost] / np.where(gain > 0, gain, np.nan)
    shown = np.broadcast_to((present[treated] | present[control])[..., None], per_point.shape)
    match, which, measure = np.nonzero(shown)
    treated, control = treated[match], control[match]
    table = labels_at(runs.design, treated).fillna(labels_at(runs.design, control))
    table = table.assign(species=species[which], measure=np.array(measures)[measure])
    table = table.assign(**{name: column[shown] for name, column in found._asdict().items()})
    table.insert(len(table.columns) - 1, "cost_per_point", per_point[shown])
    named = itertools.product(enumerate(species), enumerate(measures))
    by_name = {(name, key): values[:, one, other] for (one, name), (other, key) in named}
    return Contrasts(table.astype({"replicates_to_settle": "Int64"}), treated, control, by_name)


def _by_point(runs: SweepRuns, species: np.ndarray) -> tuple[Floats, np.ndarray]:
    """Return the measures by point, species, measure and replicate, and the species of each point.

    A species that a finished run lacks has no plants and no cover there, and the run's cost.
    """
    design, done = runs.design, runs.errors.isna().to_numpy()
    point, replicate = runs.point[done], runs.labels["replicate"].to_numpy()[done] - 1
    rows = runs.measures.to_numpy(float, na_value=np.nan)[done]
    shape = len(design.points), species.max() + 1, rows.shape[1], len(design.seeds)
    values, present = np.full(shape, np.nan), np.zeros(shape[:2], bool)
    for place, name in enumerate(runs.measures):
        if name == "cost" or _NONE_IF_ABSENT.fullmatch(name):
            values[point, :, place, replicate] = rows[:, [place]] if name == "cost" else 0
    values[point, species[done], :, replicate] = rows
    present[point, species[done]] = True
    return values, present
