"""The points of a sweep: treatments, crossed with a grid, crossed with a Latin hypercube."""

import functools
import itertools
import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.core.limits import MAX_RUNS
from abm.experiments.execution.jobs import Case
from abm.experiments.loading import ExperimentSetup, errors_from
from abm.experiments.measures import require_room_to_plant, require_years_after
from abm.experiments.overrides import Overrides, anchored, flattened
from abm.experiments.ranges import ranges_of, values_at
from abm.experiments.run_kinds import measured_species
from abm.experiments.sweep.draws import DRAW, ParameterSets
from abm.scenario.loading import ScenarioDraft, joined, key_parts
from abm.scenario.writing import dotted, toml_value

TREATMENT = "treatment"

_TRIES_FOR_A_VALUE = 50


@dataclass(frozen=True, slots=True)
class Point:
    """One setting of the scenario, or the part of it that one key or treatment gives."""

    labels: dict[str, Any]  # its treatment and swept values, as the file gives them
    overrides: Overrides


Axis = list[Point]  # the alternatives for one key, crossed with those of the other axes


@dataclass(frozen=True)
class SweepDesign:
    """The settings to run, each with every seed."""

    points: list[Point]
    seeds: range
    sampled: tuple[str, ...]  # the keys of the hypercube
    drawn: tuple[str, ...] = ()  # the keys that each replicate takes from `[draws]`
    draws: list[Point] = field(default_factory=list)  # one for each seed, if there are any
    # By treatment, or else under "": the alternatives of every axis, and the draws.
    choices: dict[str, list[Point]] = field(default_factory=dict)

    @property
    def keys(self) -> list[str]:
        """What is varied: "treatment" if there are any, and the swept keys."""
        return list(dict.fromkeys(key for point in self.points for key in point.labels))

    @property
    def cases(self) -> list[Case]:
        drawn = dict(zip(self.seeds, self.draws, strict=False))
        return [
            Case(point.overrides | drawn[seed].overrides if drawn else point.overrides, seed)
            for point in self.points
            for seed in self.seeds
        ]


def sweep_design(setup: ExperimentSetup) -> SweepDesign:
    """Return the checked design. In the order of its points, the last swept key changes fastest."""
    experiment, folder = setup.experiment, setup.path.parent
    cube, treatments = experiment.hypercube, experiment.treatments
    with errors_from(setup.path.name):
        blocks = [_treatment(name, treatments[name], folder) for name in treatments] or [[]]
        blocks = [axes + _grid(experiment.sweep, folder) for axes in blocks]
        runs = sum(math.prod(map(len, axes)) for axes in blocks) * experiment.replicates
        if (runs := runs * (cube.samples if cube else 1)) > MAX_RUNS:
            raise ShrublandError(
                f"it asks for {runs:,} runs, and the limit is {MAX_RUNS:,}. Sweep fewer values, "
                "or sample them with a [hypercube]."
            )
        sample = _hypercube(setup, blocks)
        with errors_from("[draws]"):
            draws = _draws(setup, blocks, sample)
        for axes in blocks:
            _require_valid(setup, axes, [_joined([one, *draws[:1]]) for one in sample])
    points = [_joined(parts) for axes in blocks for parts in itertools.product(*axes, sample)]
    distinct = {draw.labels[DRAW]: draw for draw in draws}.values()
    choices = {
        name: [*itertools.chain(*axes), *distinct]
        for name, axes in zip(treatments or [""], blocks, strict=True)
    }
    drawn = tuple(draws[0].overrides) if draws else ()
    return SweepDesign(points, setup.seeds, tuple(sample[0].labels), drawn, draws, choices)


def choices_in(
    treatments: dict[str, Overrides], sweep: dict[str, Any], folder: Path, name: str
) -> list[Point]:
    """Return one treatment's `SweepDesign.choices`, from the keys of an experiment."""
    own = _treatment(name, treatments[name], folder) if treatments else []
    return list(itertools.chain(*own, *_grid(sweep, folder)))


def as_cell(value: Any) -> Any:
    """Return a swept value as runs.csv shows it: lists and tables are written as TOML."""
    return value if value is None or type(value) in (int, float, str) else toml_value(value)


def _treatment(name: str, changes: Overrides, folder: Path) -> list[Axis]:
    """Return an axis with the treatment alone, and then the axes of its own sweep."""
    changes = dict(changes)
    if not isinstance(sweep := changes.pop("sweep", {}), dict):
        raise ShrublandError(f"the sweep of treatment {name} must be a table of key = [values].")
    return [[Point({TREATMENT: name}, anchored(changes, folder))], *_grid(sweep, folder)]


def _grid(sweep: dict[str, Any], folder: Path) -> list[Axis]:
    """Return an axis for each swept key."""
    axes = []
    for key, values in flattened(sweep).items():
        if not isinstance(values, list) or not values:
            raise ShrublandError(
                f"sweep {key} needs a list of values, such as [1, 2]. A single value goes in [set]."
            )
        if len({as_cell(value) for value in values}) < len(values):
            raise ShrublandError(f"sweep {key} lists a value twice. To repeat, raise replicates.")
        axes.append([Point({key: value}, anchored({key: value}, folder)) for value in values])
    return axes


def _hypercube(setup: ExperimentSetup, blocks: list[list[Axis]]) -> Axis:
    """Return the points of the Latin hypercube, or one empty point if there is none."""
    if (cube := setup.experiment.hypercube) is None:
        return [Point({}, {})]
    from scipy.stats import qmc

    settings = [_joined(parts).overrides for axes in blocks for parts in _some_combinations(axes)]
    with errors_from("[hypercube]"):
        ranges = ranges_of(cube.parameters, setup.base, settings)
    shares = qmc.LatinHypercube(len(ranges), seed=setup.seed).random(cube.samples)
    return [Point(row, dict(row)) for row in values_at(ranges, shares)]


def _draws(setup: ExperimentSetup, blocks: list[list[Axis]], sample: Axis) -> list[Point]:
    """Return each replicate's parameter set, after checking the table against every treatment."""
    if setup.draws_file is None:
        return []
    if any(DRAW in kind.measures for kind in ScenarioDraft.of(setup.base).classes.values()):
        raise ShrublandError(f"the results need a column {DRAW}. Rename your process's measure.")
    sets = ParameterSets(setup.draws_file)
    draw_at = functools.cache(lambda row: Point({DRAW: row + 1}, sets.values_in(row)))
    rows = sets.rows_to_check(setup.seeds)
    for axes in blocks:
        points = itertools.chain(*axes, sample[:1])
        varied = dict.fromkeys(key for point in points for key in flattened(point.overrides))
        for drawn, other in itertools.product(sets.keys, varied):
            if all(a == b for a, b in zip(key_parts(drawn), key_parts(other), strict=False)):
                raise ShrublandError(
                    f"{sets.table.path.name} gives {drawn} to every run, but the experiment also "
                    f"varies {other}. Remove the column, or that change."
                )
        settings = [_joined(parts) for parts in _some_combinations([*axes, sample])]
        for row in rows if axes is blocks[0] else rows[:1]:  # one row shows a treatment's keys
            tried = (_fault(setup, _joined([setting, draw_at(row)])) for setting in settings)
            if (fault := next(tried)) and all(tried):
                if fault == _fault(setup, settings[0]):  # not the table's, and refused later
                    break
                raise ShrublandError(f"{sets.table.place(row)}: {fault}")
    return [draw_at(sets.row_for(seed)) for seed in setup.seeds]


def _joined(parts: Sequence[Point]) -> Point:
    return Point(
        {key: value for part in parts for key, value in part.labels.items()},
        functools.reduce(joined, (part.overrides for part in parts), {}),
    )


def _some_combinations(axes: list[Axis]) -> Iterator[Sequence[Point]]:
    """Yield the first combinations of the axes' points, and then some from all over the grid."""
    yield from itertools.islice(itertools.product(*axes), _TRIES_FOR_A_VALUE)
    if math.prod(map(len, axes)) > _TRIES_FOR_A_VALUE:
        choose = random.Random(0).choice
        yield from ([choose(axis) for axis in axes] for _ in range(_TRIES_FOR_A_VALUE))


def _require_valid(setup: ExperimentSetup, axes: list[Axis], sample: Axis) -> None:
    """Refuse a key that is varied twice, and a value that makes no valid scenario at all.

    If a value only clashes with some of the others, those runs fail by themselves.
    """
    keys = [
        dotted(*key_parts(key))
        for axis in (*axes, sample[:1])
        for key in dict.fromkeys(key for point in axis for key in flattened(point.overrides))
    ]
    if twice := next((key for key in keys if keys.count(key) > 1), None):
        raise ShrublandError(f"{twice} is varied in two places. Keep one.")
    for off in (key for key in keys if key.startswith("processes.") and key.count(".") == 1):
        if inner := next((key for key in keys if key.startswith(f"{off}.")), None):
            raise ShrublandError(
                f"varying {inner} would turn {off} on in every run. Sweep it in the treatment "
                "that has the process, under [treatments.NAME.sweep]."
            )
    if any("seed" in axis[0].overrides for axis in (*axes, sample)):
        raise ShrublandError("seed cannot be varied. Set `replicates`, and `seed` for the first.")
    choices = [
        [*axes[:place], [value], *axes[place + 1 :]]
        for place, axis in enumerate(axes)
        for value in axis
    ]
    for choice in choices or [[]]:
        faults = []
        for parts in _some_combinations([*choice, sample]):
            if (fault := _fault(setup, _joined(parts))) is None:
                break
            faults.append(fault)
        else:
            raise ShrublandError(faults[0])


def _fault(setup: ExperimentSetup, point: Point) -> str | None:
    """Return why a point cannot be run, or None if it can."""
    try:
        with notices.silenced():  # the runs will give theirs
            scenario = ScenarioDraft.of(setup.base).changed(point.overrides).checked()
        measured_species(scenario, setup.experiment.model)
        if setup.experiment.model == "plot":
            require_room_to_plant(scenario)
        if scenario.years is not None:
            require_years_after(setup.experiment.burn_in, scenario.years)
    except ShrublandError as error:
        where = f"treatment {point.labels[TREATMENT]}: " if TREATMENT in point.labels else ""
        return where + error.marked.removeprefix("The scenario: ")
    return None
