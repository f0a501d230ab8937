"""The user's map as a target, and a simulated stand measured in the same way."""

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
from abm.experiments.calibration.patterns import Patterns, Ruler, Target, averaged
from abm.experiments.calibration.schema import Calibration
from abm.experiments.execution.jobs import Measure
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
from abm.viz.calibration import draw_check

FEWEST_PLANTS = 10
CENSUSES = 20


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
        self._target = target = read_target(scenario, settings, species, self.file)
        if not (last_year := starting_engine(scenario, trials, experiment.burn_in).last_year):
            raise ShrublandError("a run of no years has nothing to fit. Raise `years`.")
        burn_in = experiment.burn_in or last_year // 2
        self._years, self.fitted = (burn_in + 1, last_year), ", ".join(target.fitted)
        self.measure: Measure = partial(
            stand_patterns, species=species, ruler=target.ruler, burn_in=burn_in
        )

    def distance(self, measured: dict[str, Patterns]) -> float:
        return self._target.distance(measured["mean"])

    def columns(self, measured: dict[str, Patterns] | None) -> dict[str, float]:
        names = [name for name, value in self._target.observed.items() if len(value) == 1]
        return {name: measured["mean"][name].item() if measured else np.nan for name in names}

    def compared(self, checked: list[Any], predicted: list[Any]) -> StudyResults:
        means, maps = averaged([run["mean"] for run in checked]), [run["last"] for run in predicted]
        parts = (self._check(name, means[name], maps) for name in self._target.observed)
        check = pd.concat(parts, ignore_index=True)
        in_words = self._check_in_words(check, means, len(checked))
        figure = ReportFigure("check", "The map beside the model", partial(draw_check, check))
        summary = {"check": check.to_dict("records")}
        return StudyResults(str(in_words), summary, {"check": check}, [in_words.section(), figure])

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


def read_target(scenario: Scenario, settings: Calibration, species: str, file: Path) -> Target:
    """Read a map as the species' starting map would be read, and measure its patterns."""
    with notices.silenced():  # it has been loaded before
        mapped = load_scenario(scenario, {dotted("species", species, "start", "map"): file})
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
    ruler = Ruler.for_map(plot, len(plants.x))
    stand = plot, plants.x, plants.y, _radii(plants.radius, settings, file)
    measured = ruler.measure(*stand)
    observed = {name: values for name, values in measured.items() if np.isfinite(values).all()}
    fitted = tuple(dict.fromkeys(settings.patterns or observed))
    if lacking := [name for name in fitted if name not in observed]:
        raise ShrublandError(
            f"{lacking[0]} needs sizes, and {file.name} has none. Leave it out of `patterns`, or "
            "give their distribution, such as radii = { shape = 5, scale = 0.04 }."
        )
    return Target(ruler, observed, ruler.standard_errors(*stand), fitted)


def stand_patterns(
    scenario: Scenario, species: str, ruler: Ruler, burn_in: int
) -> dict[str, Patterns]:
    """Run a scenario, and return one species' patterns.

    "mean" is their mean over censuses spread through the years after `burn_in`, and "last" is the
    last of those alone.
    """
    engine = Engine(read_inputs(scenario))
    stand, last = engine.stand, engine.last_year
    plot = replace(stand.plot, torus=False)  # as a surveyor would see it
    due = set(np.ceil(np.linspace(min(burn_in, last), last, CENSUSES + 1)[1:]).tolist())
    censuses = []
    for year in range(1, last + 1):
        engine.step()
        if year in due:
            shrubs = stand.species[species]
            censuses.append(ruler.measure(plot, *map(shrubs.read, ("x", "y", "radius"))))
    return {"mean": averaged(censuses), "last": censuses[-1]}


def _radii(mapped: Floats, settings: Calibration, file: Path) -> Floats:
    """Return a radius for each plant, in any order, since no pattern relates size to place."""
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
