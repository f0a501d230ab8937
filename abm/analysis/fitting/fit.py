"""Fitting all the vital rates of a study, and refitting them to bootstrap samples of it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from abm.analysis.fitting.field_data import FieldData
from abm.analysis.fitting.species import species_of
from abm.analysis.fitting.vital_rates import models, support
from abm.analysis.fitting.vital_rates.recruitment import recruits_and_seeds
from abm.analysis.fitting.vital_rates.samples import Sample, samples_by_rate
from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError, option
from abm.processes.vital_rates import RateTables
from abm.species.fitted import FittedShrub

RATES = ("survival", "growth", "flowering", "fruits", "recruitment", "recruit_size")
RESAMPLED_SHARE = 0.75


@dataclass(frozen=True)
class Fit:
    """A fitted species, with the curve and the observations behind each of its rates."""

    species: FittedShrub
    curves: dict[str, models.FittedRate]
    samples: dict[str, Sample]
    seeds: Floats  # shed around each row of the recruitment sample
    assumed: Mapping[str, float]

    def selection(self) -> pd.DataFrame:
        """Return a row for each candidate model of each rate, with its AIC and its weight."""
        rows = [
            (rate, len(self.samples[rate]), *candidate)
            for rate, curve in self.curves.items()
            for candidate in curve.candidates
        ]
        table = pd.DataFrame(rows, columns=["rate", "rows", "model", "df", "aic", "weight"])
        table.insert(5, "delta_aic", table["aic"] - table.groupby("rate")["aic"].transform("min"))
        return table


def fit_field_data(study: FieldData) -> Fit:
    """Fit every rate, or say which of them the census cannot support."""
    return _fit(study, study)


def bootstrap_replicate(
    study: FieldData, seed: int, replicate: int, *, rescale_recruitment: bool = False
) -> FittedShrub:
    """Refit to three quarters of the census and of the fall speeds, as Drees et al. (2023) did.

    Transplants, recruits' sizes and the survey stay whole. Recruits are thus thinned while a
    survey's seeds are not, which `rescale_recruitment` undoes. Nothing is announced, but a
    sample that cannot support a rate raises ShrublandError.
    """
    generator = np.random.default_rng([seed, replicate])
    kept = study.plants["transplant"].to_numpy(copy=True)
    natural = np.flatnonzero(~kept)
    kept[generator.choice(natural, round(RESAMPLED_SHARE * len(natural)), replace=False)] = True
    speeds = list(study.fall_speeds.values())
    drawn = generator.choice(speeds, round(RESAMPLED_SHARE * len(speeds))) if speeds else ()
    part = replace(
        study,
        plants=study.plants[kept],
        fall_speeds={str(draw): speed for draw, speed in enumerate(drawn)},
    )
    seed_share = RESAMPLED_SHARE if rescale_recruitment and study.survey is not None else 1.0
    with notices.silenced():
        return _fit(part, study, seed_share).species


def _fit(study: FieldData, whole: FieldData, seed_share: float = 1.0) -> Fit:
    """Fit every rate to `study`, counting only `seed_share` of the seeds shed.

    `whole` is the study before any resampling. It gives recruits' sizes, and the tables' range.
    """
    assumed, splines = study.assumed, study.method == "splines"
    samples = samples_by_rate(study.plants, whole.natural[whole.natural["recruit"]])
    _require_support(study, samples)
    if not splines and study.plants["transplant"].any():
        notices.note("The mixed models do not use the transplants; the splines do.")
        samples["survival"] = samples["survival"].natural
    curves = {
        rate: models.as_constant(rate, assumed[rate], assumed.get(f"{rate}_sd"))
        for rate in assumed.keys() & RATES
    }
    # All mixed models standardise crowding alike, by the plants whose growth was measured.
    crowding = samples["growth"].crowding if len(samples["growth"]) > 1 else np.zeros(2)
    centre, scale = crowding.mean(), crowding.std(ddof=1) or 1.0
    for rate, sample in samples.items():
        if rate in assumed:
            continue
        if splines:
            curves[rate] = models.by_splines(rate, sample)
        else:
            curves[rate] = models.by_averaging(rate, sample, centre, scale)
        wild = sample.natural
        support.warn_of_weakness(rate, wild, curves[rate].mean(wild.size, wild.crowding))

    per_fruit = assumed.get("seeds_per_fruit", RateTables.model_fields["seeds_per_fruit"].default)
    seeds = np.empty(0)
    if "recruitment" not in assumed:
        found, seeds = recruits_and_seeds(
            study.natural, study.survey, curves["flowering"], curves["fruits"], per_fruit
        )
        samples["recruitment"], recruits = found, found.response.sum()
        seeds = np.maximum(seeds * seed_share, found.response)
        support.warn_if_thin("recruitment", int(recruits), "recruit")
        if splines:
            curves["recruitment"] = models.by_splines("recruitment", found, seeds)
        else:
            curves["recruitment"] = models.as_constant("recruitment", recruits / seeds.sum())
    curves = {rate: curves[rate] for rate in RATES}
    return Fit(species_of(study, whole, curves, per_fruit), curves, samples, seeds, assumed)


def _require_support(study: FieldData, samples: Mapping[str, Sample]) -> None:
    """Refuse a census that cannot support every rate that is not assumed, naming each such."""
    natural, assumed = study.natural, study.assumed
    if "crowding" not in assumed and natural["crowding"].nunique() < 2:
        known = natural["crowding"].count()
        reason = "every plant has the same" if known else "the census has none"
        raise ShrublandError(
            f"The effect of crowding cannot be fitted: {reason}. Give a crowding column, columns x "
            f"and y, or a {option('survey')}; or add {option('assume', {'crowding': 0})} to fit "
            "every rate to size alone."
        )
    if not len(study.sizes) or np.ptp(study.sizes) < 0.1:
        raise ShrublandError("No rate can be fitted to size: give plants of several sizes.")
    faults = [support.why_unsupported(r, samples[r]) for r in samples if r not in assumed]
    if "recruitment" not in assumed and not natural["recruit"].any():
        faults.append(support.unsupported("recruitment", "no row of the census has recruit = 1"))
    if any(faults):
        raise ShrublandError("\n".join(filter(None, faults)))
