"""The mean field's counts under the rain that a run had."""

from pathlib import Path

from abm.core.arrays import Floats
from abm.environment.microsites import FELT_FIELDS
from abm.environment.rain.yearly import Rain, Rainfall, reference_rain
from abm.scenario.rainfall import rainfall_for
from abm.scenario.schema import PHASES
from abm.species.moisture import MoistureShrub
from abm.storage.checkpoint import read_checkpoint
from abm.storage.run import Run
from abm.storage.run_folder import CHECKPOINT, Manifest
from abm.theory.mean_field import MeanField

_MOST_WORK = 5e6  # years times the growth's time scale, which sets the number of cohorts


def rainfall_of(run: Run, folder: Path) -> Rainfall:
    """Return a run's source of rain, with any weather record taken from its checkpoint."""
    return rainfall_for(run.scenario, read_checkpoint(folder / CHECKPOINT)[0].seasons)


def has_own_rules(run: Run, folder: Path) -> bool:
    """Return whether a user's code took part in a run. No theory of ours allows for it."""
    return bool(run.scenario.processes) or Manifest.read(folder).own_code


def why_unpredicted(run: Run, folder: Path) -> str | None:
    """Return what the mean field needs and this run lacks, or None if it can be predicted."""
    suitable = [life for life in run.scenario.shrubs.values() if isinstance(life, MoistureShrub)]
    if not suitable:
        return "a shrub that lives by moisture, alone on the plot"
    species = suitable[0]
    work = species.growth.time_scale * max(len(run.years), 100)
    is_met = {
        "a single species": len(run.scenario.species) == 1,
        "the default order of phases": run.scenario.order == PHASES,
        'effective_area.kind = "disc"': species.effective_area.kind == "disc",
        'recruitment.kind = "open_ground"': species.recruitment.kind == "open_ground",
        "growth that ignores water": not species.growth.water_response,
        "seasonal soil water, alike all over the plot": run.scenario.soil.water == "seasonal"
        and FELT_FIELDS.isdisjoint(run.fields),
        "a run without edits or processes written in Python": not has_own_rules(run, folder),
        "a shorter run or faster growth, to be worked out quickly": work <= _MOST_WORK,
    }
    return " and ".join(need for need, met in is_met.items() if not met) or None


def predicted_counts(run: Run, folder: Path) -> Floats:
    """Return the mean field's plants for each row of `run.years`, from the ages of year 0."""
    (species,), soil = run.scenario.shrubs.values(), run.scenario.soil
    assert isinstance(species, MoistureShrub)
    rainfall = rainfall_of(run, folder)
    rains = [
        Rain(*depths) for depths in run.years[["summer_mm", "winter_mm"]].to_numpy()[1:].tolist()
    ]
    moistures = (
        soil.wetted_by(rain, before.winter_mm)
        for rain, before in zip(rains, [rainfall.mean, *rains], strict=False)
    )
    field = MeanField(species, species.traits(soil, reference_rain(rainfall)), run.plot.area)
    return field.plants_through(run.plants(0)["age"].to_numpy(), moistures)
