"""Every vital rate of a study fitted, or refitted to a sample of it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from abm.analysis.fitting.field_data import FieldData
from abm.analysis.fitting.species import species_of
from abm.analysis.fitting.vital_rates import models as vital_models
from abm.analysis.fitting.vital_rates import samples as vital_samples
from abm.analysis.fitting.vital_rates.models import Curve
from abm.analysis.fitting.vital_rates.recruitment import recruits_and_seeds
from abm.analysis.fitting.vital_rates.samples import Sample, unsupported
from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError
from abm.processes.vital_rates import RateTables
from abm.species.fitted import FittedShrub

RATES = ("survival", "growth", "flowering", "fruits", "recruitment", "recruit_size")
RESAMPLED_SHARE = 0.75


@dataclass(frozen=True)
class Fit:
    """`seeds` are the trials of the recruitment sample."""

    species: FittedShrub
    curves: dict[str, Curve]
    samples: dict[str, Sample]
    seeds: Floats
    assumed: Mapping[str, float]

    def selection(self) -> pd.DataFrame:
        rows = [
            (rate, len(self.samples[rate]), own.model, own.freedom, own.aic, own.weight)
            for rate, curve in self.curves.items()
            for own in curve.candidates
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
    with notices.listening(lambda _: None):
        return _fit(part, study, seed_share).species


def _fit(study: FieldData, whole: FieldData, seed_share: float = 1.0) -> Fit:
    """`whole` gives what resampling leaves alone: recruits' sizes, and the tables' range."""
    assumed, natural = study.assumed, study.natural
    samples = vital_samples.samples(study.plants, whole.natural[whole.natural["recruit"]])
    _require_support(study, samples)
    if study.method == "mixed" and study.plants["transplant"].any():
        notices.note("The mixed models do not use the transplants; the splines do.")
        samples["survival"] = samples["survival"].natural
    grown = samples["growth"].crowding if len(samples["growth"]) > 1 else np.zeros(2)
    curves = {}
    for rate, sample in samples.items():
        if rate in assumed:
            curves[rate] = vital_models.by_assumption(
                rate, assumed[rate], assumed.get(f"{rate}_sd")
            )
            continue
        if study.method == "splines":
            curves[rate] = vital_models.by_splines(rate, sample)
        else:
            scale = grown.std(ddof=1) or 1.0
            curves[rate] = vital_models.by_averaging(rate, sample, grown.mean(), scale)
        own = sample.natural
        vital_samples.warn_of_weakness(rate, own, curves[rate].mean(own.size, own.crowding))

    per_fruit = assumed.get("seeds_per_fruit", RateTables.model_fields["seeds_per_fruit"].default)
    seeds = np.empty(0)
    if "recruitment" in assumed:
        curves["recruitment"] = vital_models.by_assumption(
            "recruitment", assumed["recruitment"], None
        )
    else:
        found, seeds = recruits_and_seeds(
            natural, study.survey, curves["flowering"], curves["fruits"], per_fruit
        )
        samples["recruitment"] = found
        seeds = np.maximum(seeds * seed_share, found.response)
        vital_samples.warn_if_thin(
            "recruitment", len(found), {"recruit": int(found.response.sum())}
        )
        curves["recruitment"] = (
            vital_models.by_splines("recruitment", found, seeds)
            if study.method == "splines"
            else vital_models.by_assumption("recruitment", found.response.sum() / seeds.sum(), None)
        )
    curves = {rate: curves[rate] for rate in RATES}
    return Fit(species_of(study, whole, curves, per_fruit), curves, samples, seeds, assumed)


def _require_support(study: FieldData, samples: Mapping[str, Sample]) -> None:
    natural, assumed = study.natural, study.assumed
    if "crowding" not in assumed and natural["crowding"].nunique() < 2:
        reason = (
            "every plant has the same" if natural["crowding"].count() else "the census has none"
        )
        raise ShrublandError(
            f"The effect of crowding cannot be fitted: {reason}. Give a crowding column, columns x "
            "and y, or a --survey; or add --assume crowding=0 to fit every rate to size alone."
        )
    if not len(study.sizes) or np.ptp(study.sizes) < 0.1:
        raise ShrublandError("No rate can be fitted to size: give plants of several sizes.")
    faults = [
        vital_samples.shortcoming(rate, sample)
        for rate, sample in samples.items()
        if rate not in assumed
    ]
    if "recruitment" not in assumed and not natural["recruit"].any():
        faults.append(unsupported("recruitment", "no row of the census has recruit = 1"))
    if any(faults):
        raise ShrublandError("\n".join(filter(None, faults)))
