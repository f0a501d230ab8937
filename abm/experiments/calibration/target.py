"""The user's map as a target, and a simulated stand measured in the same way."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError
from abm.experiments.calibration.patterns import (
    Crowns,
    Patterns,
    Ruler,
    Target,
    averaged,
    overlap,
    overlap_error,
)
from abm.experiments.calibration.schema import Calibration
from abm.experiments.execution.jobs import Case, Job, Measure
from abm.experiments.execution.remedies import remedies_as_keys
from abm.experiments.loading import ExperimentSetup
from abm.experiments.measures import starting_engine
from abm.experiments.overrides import Overrides
from abm.experiments.study import ReportFigure, StudyResults, TextTable
from abm.io.inputs import read_inputs
from abm.io.maps.ground import read_ground
from abm.scenario.loading import load_scenario
from abm.scenario.schema import Scenario
from abm.scenario.sources import absolute_path
from abm.scenario.writing import dotted
from abm.simulation.engine import Engine
from abm.simulation.inputs import MappedPlants
from abm.space.plot import Plot
from abm.viz.calibration import draw_check
from abm.viz.maps.side_by_side import draw_side_by_side

FEWEST_PLANTS = 10
CENSUSES = 20

_FAR_ERRORS, _FAR_SHARE = 4, 0.05  # an overlap is far from the map's if it is off by both


class MapEvidence:
    """A map, whose patterns are compared with those of a stand in its long-term state."""

    noun, distance_unit = "map", "standard errors"

    def __init__(
        self, setup: ExperimentSetup, settings: Calibration, trials: list[Overrides]
    ) -> None:
        experiment, scenario, self.setup = setup.experiment, setup.scenario, setup
        if experiment.model != "plot":
            raise ShrublandError(
                "a map is matched by runs on the plot. Remove model, or give a `series`."
            )
        species = mapped_species(scenario, settings)
        self.file = map_file(setup, settings, species)
        with notices.silenced():  # it has been loaded before
            start = {dotted("species", species, "start", "map"): self.file}
            self.from_map: Scenario | None = load_scenario(scenario, start)
        plot, plants = read_map(self.from_map, species, self.file)
        radii = _radii(plants.radius, settings, self.file)
        self._sizes_are_mapped = not settings.radii and bool((plants.radius > 0).any())
        # A plant without a size of its own is lent one, at random so as to make no pattern.
        lent = np.isnan(plants.radius) | (not self._sizes_are_mapped)
        in_place = np.where(lent, np.random.default_rng(0).permutation(radii), plants.radius)
        self._crowns = plot, plants.x, plants.y, in_place
        target = _target_of((plot, plants.x, plants.y, radii), settings, self.file)
        if "overlap" in (settings.patterns or ()):
            target = self._with_overlap(target)
        self._target = target
        if not (last_year := starting_engine(scenario, trials, experiment.burn_in).last_year):
            raise ShrublandError("a run of no years has nothing to fit. Raise `years`.")
        burn_in = experiment.burn_in or last_year // 2
        self._years, self.fitted = (burn_in + 1, last_year), ", ".join(target.fitted)
        # The keywords are part of the keys of saved runs, so a newer one is left out if unused.
        newer: dict[str, Any] = {"with_overlap": True} if "overlap" in target.fitted else {}
        self.measure: Measure = partial(
            stand_patterns, species=species, ruler=target.ruler, burn_in=burn_in, **newer
        )
        self._last_stand = partial(_last_census, species=species, burn_in=burn_in)

    def _with_overlap(self, target: Target) -> Target:
        if not self._sizes_are_mapped:
            raise ShrublandError(
                f"overlap needs each crown's own size from {self.file.name}, which `radii` cannot "
                "give. Leave it out of `patterns`, or give a map with sizes and no `radii`."
            )
        plot, _, _, radius = self._crowns
        return replace(
            target,
            observed=target.observed | {"overlap": np.array([overlap(*self._crowns)])},
            errors=target.errors | {"overlap": np.array([overlap_error(plot, radius)])},
        )

    def distance(self, measured: dict[str, Patterns]) -> float:
        return self._target.distance(measured["mean"])

    def columns(self, measured: dict[str, Patterns] | None) -> dict[str, float]:
        names = [name for name, value in self._target.observed.items() if len(value) == 1]
        return {name: measured["mean"][name].item() if measured else np.nan for name in names}

    def compared(self, checked: list[Any], predicted: list[Any], example: Case) -> StudyResults:
        means, maps = averaged([run["mean"] for run in checked]), [run["last"] for run in predicted]
        parts = (self._check(name, means[name], maps) for name in self._target.observed)
        check = pd.concat(parts, ignore_index=True)
        in_words = self._check_in_words(check, means, len(checked))
        figure = ReportFigure("check", "The map beside the model", partial(draw_check, check))
        summary = {"check": check.to_dict("records")}
        figures = [figure, *self._beside_the_map(example)]
        return StudyResults(
            str(in_words), summary, {"check": check}, [in_words.section(), *figures]
        )

    def _beside_the_map(self, example: Case) -> list[ReportFigure]:
        """Repeat a run here, since saved runs hold no plants, and set its stand beside the map."""
        outcome = Job(self.setup.base, self._last_stand).run(example)
        if outcome.error:
            notices.warn(f"No stand is drawn beside the map, since its run failed: {outcome.error}")
            return []
        mapped = "The map" if self._sizes_are_mapped else "The map (sizes not mapped)"
        stands = {
            mapped: self._crowns,
            f"Simulated: year {self._years[1]}, seed {example.seed}": outcome.value,
        }
        figure = ReportFigure(
            "stands", "The map beside a simulated stand", partial(draw_side_by_side, stands)
        )
        if not self._sizes_are_mapped or "overlap" in self._target.fitted:
            return [figure]
        theirs, ours = overlap(*self._crowns), overlap(*outcome.value)
        error = overlap_error(self._crowns[0], self._crowns[3])
        if abs(ours - theirs) > max(_FAR_ERRORS * error, _FAR_SHARE):
            notices.warn(
                f"In a stand of the calibrated scenario, {ours:.0%} of the crown area lies over "
                f"another crown, against {theirs:.0%} on the map. To fit that too, list "
                '"overlap" with the other `patterns` of [calibration].'
            )
        return [figure]

    def _check(self, pattern: str, calibrated: Floats, predicted: list[Patterns]) -> pd.DataFrame:
        """Return one pattern's rows of check.csv."""
        target, positions = self._target, range(len(calibrated))
        maps = pd.DataFrame([one[pattern] for one in predicted], columns=positions)
        low, median, high = maps.astype(float).quantile([0.025, 0.5, 0.975]).to_numpy()
        return pd.DataFrame(
            {
                "pattern": pattern,
                "at": target.ruler.positions(pattern),
                "fitted": pattern in target.fitted,
                "observed": target.observed[pattern],
                "standard_error": target.errors[pattern],
                "calibrated": calibrated,
                "median": median,
                "low": low,
                "high": high,
            }
        )

    def _check_in_words(self, check: pd.DataFrame, means: Patterns, seeds: int) -> TextTable:
        rows = []
        for name, part in check.groupby("pattern", sort=False):
            fitted = "yes" if name in self._target.fitted else "no"
            compared = part[["observed", "calibrated"]].iloc[0]
            values = [f"{value:.3g}" if len(part) == 1 else "" for value in compared]
            misfit = self._target.misfit(name, means[name])
            inside = part["observed"].between(part["low"], part["high"]).sum()
            rows.append([name, fitted, *values, f"{misfit:.1f}", f"{inside} of {len(part)}"])
        first, last = self._years
        return TextTable(
            f"The calibrated scenario on {seeds} fresh seeds, years {first} to {last}",
            [
                "pattern",
                "fitted",
                "map",
                "model",
                "standard errors off",
                "inside the 95% prediction",
            ],
            rows,
        )


def mapped_species(scenario: Scenario, settings: Calibration) -> str:
    """Return the name of the species that was mapped."""
    shrubs = list(scenario.shrubs)
    if not shrubs:
        raise ShrublandError("the scenario has no shrubs to compare with a map.")
    if settings.species is None and len(shrubs) == 1:
        return shrubs[0]
    if settings.species not in shrubs:
        raise ShrublandError(f"set `species` to the one that was mapped: {', '.join(shrubs)}.")
    return settings.species


def map_file(setup: ExperimentSetup, settings: Calibration, species: str) -> Path:
    """Return the map to match: the one that is named, or else the species' starting map."""
    if settings.map:
        return absolute_path(setup.path.parent, settings.map)
    if start := setup.scenario.shrubs[species].start.map:
        return start
    raise ShrublandError('name the map to be matched, such as map = "shrubs.csv", or a `series`.')


def read_map(mapped: Scenario, species: str, file: Path) -> tuple[Plot, MappedPlants]:
    """Return the plot and one species' plants, of the scenario that starts from `file`."""
    starts = {name: shrub.start for name, shrub in mapped.shrubs.items()}
    with remedies_as_keys(mapped):
        plot, maps = read_ground(mapped.plot, starts)
    plot, plants = replace(plot, torus=False), maps[species]
    if len(plants.x) < FEWEST_PLANTS:
        raise ShrublandError(
            f"{file.name} has {len(plants.x)} plants of {species} on the plot. Patterns need at "
            f"least {FEWEST_PLANTS}: give a larger map."
        )
    if np.ptp(plants.x) * np.ptp(plants.y) < 0.5 * plot.area:
        notices.warn(
            f"The plants of {file.name} span less than half of the scenario's plot. Under [set], "
            "make the plot the ground that was searched, or density will be too low."
        )
    return plot, plants


def _target_of(stand: Crowns, settings: Calibration, file: Path) -> Target:
    """Measure a map's patterns, but for overlap."""
    ruler = Ruler.for_map(stand[0], len(stand[1]))
    measured = ruler.measure(*stand)
    observed = {name: values for name, values in measured.items() if np.isfinite(values).all()}
    fitted = tuple(dict.fromkeys(settings.patterns or observed))
    if lacking := [name for name in fitted if name in measured.keys() - observed]:
        raise ShrublandError(
            f"{lacking[0]} needs sizes, and {file.name} has none. Leave it out of `patterns`, or "
            "give their distribution, such as radii = { shape = 5, scale = 0.04 }."
        )
    return Target(ruler, observed, ruler.standard_errors(*stand), fitted)


def stand_patterns(
    scenario: Scenario, species: str, ruler: Ruler, burn_in: int, with_overlap: bool = False
) -> dict[str, Patterns]:
    """Run a scenario, and return one species' patterns.

    "mean" is their mean over censuses spread through the years after `burn_in`, and "last" is the
    last of those alone.
    """
    censuses = [
        ruler.measure(*crowns) | ({"overlap": np.array([overlap(*crowns)])} if with_overlap else {})
        for crowns in _censuses(scenario, species, burn_in)
    ]
    return {"mean": averaged(censuses), "last": censuses[-1]}


def _last_census(scenario: Scenario, species: str, burn_in: int) -> Crowns:
    *_, last = _censuses(scenario, species, burn_in)
    return last


def _censuses(scenario: Scenario, species: str, burn_in: int) -> Iterator[Crowns]:
    engine = Engine(read_inputs(scenario))
    stand, last = engine.stand, engine.last_year
    plot = replace(stand.plot, torus=False)  # as a surveyor would see it
    due = set(np.ceil(np.linspace(min(burn_in, last), last, CENSUSES + 1)[1:]).tolist())
    for year in range(1, last + 1):
        engine.step()
        if year in due:
            x, y, radius = map(stand.species[species].read, ("x", "y", "radius"))
            yield plot, x, y, radius


def _radii(mapped: Floats, settings: Calibration, file: Path) -> Floats:
    """Return a radius for each plant, in any order, for the patterns that ignore its place."""
    shares, known = (np.arange(len(mapped)) + 0.5) / len(mapped), mapped[~np.isnan(mapped)]
    if settings.radii:
        if len(known):
            notices.warn(f"The sizes in {file.name} were not used, since `radii` is given.")
        return settings.radii.scale * gammaincinv(settings.radii.shape, shares)
    if len(known) in (0, len(mapped)):
        return mapped
    notices.note(
        f"{len(mapped) - len(known):,} plants of {file.name} have no size. They are taken to be "
        f"like the other {len(known):,}."
    )
    return np.quantile(known, shares)
