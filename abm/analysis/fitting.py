"""From a census to a species that runs: read, fit, and resample."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from abm import notices
from abm.analysis import vital_models, vital_samples
from abm.analysis.fall_speeds import fall_speeds
from abm.analysis.vital_models import Curve, Surface
from abm.analysis.vital_recruitment import recruits_and_seeds
from abm.analysis.vital_samples import Sample, unsupported
from abm.arrays import Floats
from abm.errors import ShrublandError
from abm.io.size_census import CensusFiles, read_plants
from abm.io.tracks import read_tracks
from abm.processes.vital_rates import RateTables
from abm.processes.wind import WaldKernel
from abm.scenario.fitted_shrub import FittedShrub
from abm.scenario.schema import Scenario
from abm.scenario.validation import validated

Method = Literal["splines", "mixed"]

RATES = ("survival", "growth", "flowering", "fruits", "recruitment", "recruit_size")
RESAMPLED_SHARE = 0.75

_SIZE_NODES, _CROWDING_NODES, _STARTING_QUANTILES = 25, 12, 21
_DECIMALS = 3  # on the link scales, far finer than any rate is known
_STRIP = {"years": 200, "plot": {"width": 60, "height": 50}}
_STAND = {"depth": 10, "density": 0.9}


@dataclass(frozen=True)
class Study:
    """What was observed, and how it is to be fitted. It can be sent to another process."""

    plants: pd.DataFrame
    survey: pd.DataFrame | None
    fall_speeds: Mapping[str, float]
    crowding_radius: float
    method: Method = "splines"
    assumed: Mapping[str, float] = field(default_factory=dict)

    @property
    def natural(self) -> pd.DataFrame:
        return self.plants[~self.plants["transplant"]]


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


def read_study(
    files: CensusFiles, method: Method = "splines", assumed: Mapping[str, float] | None = None
) -> Study:
    """`assumed` holds values to use in place of fits; see `vital_samples.ASSUMABLE`."""
    assumed = dict(assumed or {})
    vital_samples.check_assumed(assumed)
    plants, survey = read_plants(files)
    if "crowding" in assumed:
        plants = plants.assign(crowding=0.0)
        survey = None if survey is None else survey.assign(crowding=0.0)
    speeds = fall_speeds(read_tracks(files.drops), files.drops.name) if files.drops else {}
    return Study(plants, survey, speeds, files.crowding_radius, method, assumed)


def fit_study(study: Study) -> Fit:
    """Fit every rate, or say which of them the census cannot support."""
    return _fit(study, study)


def bootstrap_replicate(
    study: Study, seed: int, replicate: int, *, rescale_recruitment: bool = False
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


def front_scenario(species: FittedShrub, name: str, description: str) -> Scenario:
    """A stand of the species at one end of an empty strip."""
    table = species.model_dump()
    table["start"] |= _STAND
    return validated(
        Scenario, {"description": description, **_STRIP, "species": {name: table}}, "The fit"
    )


def _fit(study: Study, whole: Study, seed_share: float = 1.0) -> Fit:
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
    species = _species(study, whole, _tables(whole, curves, per_fruit))
    return Fit(species, curves, samples, seeds, assumed)


def _require_support(study: Study, samples: Mapping[str, Sample]) -> None:
    natural, assumed = study.natural, study.assumed
    if "crowding" not in assumed and natural["crowding"].nunique() < 2:
        reason = (
            "every plant has the same" if natural["crowding"].count() else "the census has none"
        )
        raise ShrublandError(
            f"The effect of crowding cannot be fitted: {reason}. Give a crowding column, columns x "
            "and y, or a --survey; or add --assume crowding=0 to fit every rate to size alone."
        )
    if np.ptp(_sizes(study)) < 0.1 if len(_sizes(study)) else True:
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


def _sizes(study: Study) -> Floats:
    sizes = study.natural[["size", "size_next"]].to_numpy().ravel()
    return sizes[~np.isnan(sizes)]


def _tables(whole: Study, curves: Mapping[str, Curve], seeds_per_fruit: float) -> RateTables:
    sizes = _rounded(np.linspace(_sizes(whole).min(), _sizes(whole).max(), _SIZE_NODES))
    most = whole.natural["crowding"].max()
    crowdings = np.unique(_rounded(np.linspace(0, most, _CROWDING_NODES)))
    crowdings = crowdings if len(crowdings) > 1 else np.array([0.0, 1.0])

    def table(surface: Surface | None, across: Floats = sizes) -> Any:
        assert surface is not None
        size, crowding = np.meshgrid(across, crowdings)
        rows = _rounded(surface(size.ravel(), crowding.ravel()).clip(-100, 100)).reshape(size.shape)
        rows = rows[:1] if (rows == rows[0]).all() else rows
        return (rows if across is sizes else rows[:, 0]).tolist()

    return RateTables(
        sizes=sizes.tolist(),
        crowdings=crowdings.tolist(),
        survival_logit=table(curves["survival"].mean),
        growth=table(curves["growth"].mean),
        growth_log_sd=table(curves["growth"].log_sd),
        flowering_logit=table(curves["flowering"].mean),
        fruits_log=table(curves["fruits"].mean),
        recruitment_logit=table(curves["recruitment"].mean, sizes[:1]),
        recruit_size=table(curves["recruit_size"].mean, sizes[:1]),
        recruit_size_log_sd=table(curves["recruit_size"].log_sd, sizes[:1]),
        seeds_per_fruit=seeds_per_fruit,
    )


def _species(study: Study, whole: Study, rates: RateTables) -> FittedShrub:
    standing = whole.natural["size"].dropna() if whole.natural["size"].count() else _sizes(whole)
    quantiles = np.quantile(standing, np.linspace(0, 1, _STARTING_QUANTILES))
    species: dict[str, Any] = {
        "rates": rates,
        "crowding_radius": round(study.crowding_radius, _DECIMALS),
        "adult_size": min(
            FittedShrub.model_fields["adult_size"].default, round(float(np.median(standing)), 1)
        ),
        "start": {"sizes": _rounded(quantiles).tolist()},
    }
    if (coefficient := _height_coefficient(study)) is not None:
        species["height_coefficient"] = round(coefficient, _DECIMALS + 1)
    if speeds := list(study.fall_speeds.values()):
        spread = float(np.std(speeds, ddof=1)) if len(speeds) > 1 else 0.0
        species["dispersal"] = WaldKernel(
            fall_speed=round(float(np.mean(speeds)), _DECIMALS),
            fall_speed_sd=round(spread, _DECIMALS),
        )
    else:
        notices.warn(
            "Seeds' fall speed was not fitted, so the scenario has creosotebush's. Add --drops "
            "FILE, or set dispersal.fall_speed in the scenario."
        )
    return FittedShrub.model_validate(species)


def _height_coefficient(study: Study) -> float | None:
    if "height_coefficient" in study.assumed:
        return study.assumed["height_coefficient"]
    measured = study.natural.dropna(subset=["size", "height"])
    if measured.empty:
        notices.warn(
            "Height was not fitted, so seeds leave from a creosotebush's height for their parent's "
            "size. Add a height column, or --assume height_coefficient=VALUE (height over the cube "
            "root of volume)."
        )
        return None
    root = np.exp(measured["size"] / 3)
    coefficient = float((root * measured["height"]).sum() / (root**2).sum())
    _, least, most = vital_samples.ASSUMABLE["height_coefficient"]
    if not least <= coefficient <= most:
        reason = f"heights are {coefficient:.3g} times the cube root of volume, so check their unit"
        raise ShrublandError(unsupported("height_coefficient", reason))
    return coefficient


def _rounded(values: Floats) -> Floats:
    return np.round(values, _DECIMALS) + 0.0  # adding 0 clears the sign of a zero
