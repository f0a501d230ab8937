"""The mean field's counts under the rain that a run had."""

from pathlib import Path

from abm.core.arrays import Floats
from abm.environment.rain.yearly import Rain, Rainfall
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


def why_unpredicted(run: Run, folder: Path) -> str | None:
    """Return what the mean field needs and this run lacks, or None if it can be predicted."""
    species = next(iter(run.scenario.shrubs.values()), None)
    if (
        len(run.scenario.species) > 1
        or not isinstance(species, MoistureShrub)
        or run.scenario.order != PHASES
    ):
        return "one shrub that lives by moisture, and the default order of phases"
    if species.effective_area.kind != "disc" or species.recruitment.kind != "open_ground":
        return 'effective_area.kind = "disc" and recruitment.kind = "open_ground"'
    if Manifest.read(folder).own_code:
        return "a run without edits or processes written in Python"
    if species.growth.time_scale * max(len(run.years), 100) > _MOST_WORK:
        return "a shorter run or faster growth, to be worked out quickly"
    return None


def predicted_counts(run: Run, folder: Path) -> Floats:
    """Return the mean field's plants for each row of `run.years`, from the ages of year 0."""
    (species,), soil = run.scenario.shrubs.values(), run.scenario.soil
    assert isinstance(species, MoistureShrub)
    mean = rainfall_of(run, folder).mean
    rains = [
        Rain(*depths) for depths in run.years[["summer_mm", "winter_mm"]].to_numpy()[1:].tolist()
    ]
    moistures = (
        soil.wetted_by(rain, before.winter_mm)
        for rain, before in zip(rains, [mean, *rains], strict=False)
    )
    field = MeanField(species, species.traits(soil, mean), run.plot.area)
    return field.plants_through(run.plants(0)["age"].to_numpy(), moistures)
