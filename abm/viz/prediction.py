"""The mean field's counts under the rain that a run had."""

from pathlib import Path

from abm.arrays import Floats
from abm.environment.rain import NormalClimate, Rain, RecordedRain
from abm.io.checkpoint import read_checkpoint
from abm.io.results import Run
from abm.io.run_folder import CHECKPOINT, Manifest
from abm.scenario.schema import PHASES
from abm.theory.mean_field import MeanField

_MOST_WORK = 5e6  # years times the growth's time scale, which sets the number of cohorts


def why_unpredicted(run: Run, folder: Path) -> str | None:
    """What the mean field needs and this run lacks, if anything."""
    species, *others = run.scenario.species.values()
    if others or species.effective_area.kind != "disc" or run.scenario.order != PHASES:
        return 'one species, effective_area.kind = "disc" and the default order of phases'
    if Manifest.read(folder).own_code:
        return "a run without edits or processes written in Python"
    if species.growth.time_scale * max(len(run.years), 100) > _MOST_WORK:
        return "a shorter run or faster growth, to be worked out quickly"
    return None


def predicted_counts(run: Run, folder: Path) -> Floats:
    """A count for each row of `run.years`, starting from the ages of year 0."""
    (species,), soil = run.scenario.species.values(), run.scenario.soil
    mean = _mean_rain(run, folder)
    rains = [Rain(*own) for own in run.years[["summer_mm", "winter_mm"]].to_numpy()[1:].tolist()]
    moistures = (
        soil.wetted_by(rain, before.winter_mm)
        for rain, before in zip(rains, [mean, *rains], strict=False)
    )
    field = MeanField(species, species.traits(soil, mean), run.plot.area)
    return field.plants_through(run.plants(0)["age"].to_numpy(), moistures)


def _mean_rain(run: Run, folder: Path) -> Rain:
    if isinstance(run.scenario.climate, NormalClimate):
        return run.scenario.climate.mean
    seasons = read_checkpoint(folder / CHECKPOINT)[0].seasons
    assert seasons is not None
    return RecordedRain(seasons, replay=False).mean
