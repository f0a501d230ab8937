"""The user's map as a target, and a simulated stand measured in the same way."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.special import gammaincinv

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError
from abm.experiments.calibration.patterns import Patterns, Ruler, Target, averaged
from abm.experiments.calibration.schema import Calibration
from abm.experiments.execution.remedies import remedies_as_keys
from abm.experiments.loading import ExperimentSetup
from abm.io.inputs import read_inputs
from abm.io.maps.ground import read_ground
from abm.scenario.loading import load_scenario
from abm.scenario.schema import Scenario
from abm.scenario.sources import absolute_path
from abm.scenario.writing import dotted
from abm.simulation.engine import Engine

FEWEST_PLANTS = 10
CENSUSES = 20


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
    raise ShrublandError('name the map to be matched, such as map = "shrubs.csv".')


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
