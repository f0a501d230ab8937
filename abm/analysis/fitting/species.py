"""Fitted curves as a species, and as a scenario that runs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from abm.analysis.fitting.field_data import FieldData
from abm.analysis.fitting.vital_rates.models import FittedRate, Surface
from abm.analysis.fitting.vital_rates.support import ASSUMABLE, assuming, unsupported
from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError, option
from abm.processes.seeds.wind import WaldKernel
from abm.processes.vital_rates import RateTables
from abm.scenario.schema import Scenario
from abm.scenario.validation import validated
from abm.species.fitted import FittedShrub

_SIZE_NODES, _CROWDING_NODES, _STARTING_QUANTILES = 25, 12, 21
_DECIMALS = 3  # on the link scales, far finer than any rate is known
_USUAL_ADULT_SIZE = FittedShrub.model_fields["adult_size"].default
_STRIP = {"years": 200, "plot": {"width": 60, "height": 50}}
_STAND = {"depth": 10, "density": 0.9}


def species_of(
    study: FieldData, whole: FieldData, curves: Mapping[str, FittedRate], seeds_per_fruit: float
) -> FittedShrub:
    """Return the species that has these rates, and the study's heights and fall speeds.

    `whole` is the study before any resampling, which gives the range of sizes and crowdings.
    """
    standing = whole.natural["size"].dropna() if whole.natural["size"].count() else whole.sizes
    quantiles = np.quantile(standing, np.linspace(0, 1, _STARTING_QUANTILES))
    species: dict[str, Any] = {
        "rates": _tables(whole, curves, seeds_per_fruit),
        "crowding_radius": round(study.crowding_radius, _DECIMALS),
        "adult_size": min(_USUAL_ADULT_SIZE, round(float(np.median(standing)), 1)),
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
            "Seeds' fall speed was not fitted, so the scenario has creosotebush's. Add "
            f"{option('drops', 'FILE')}, or set dispersal.fall_speed in the scenario."
        )
    return FittedShrub.model_validate(species)


def front_scenario(species: FittedShrub, name: str, study: FieldData) -> Scenario:
    """Return a scenario with a stand of the species at one end of an empty strip."""
    how = "splines" if study.method == "splines" else "mixed models"
    assumed = "".join(f", {rate} = {value:g}" for rate, value in study.assumed.items())
    description = (
        f"Rates fitted by {how} to a census of {len(study.natural):,} rows. "
        f"Assumed: the wind, the strip and its starting stand{assumed}."
    )
    table = species.model_dump()
    table["start"] |= _STAND
    keys = {"description": description, **_STRIP, "species": {name: table}}
    return validated(Scenario, keys, "The fit")


def _tables(
    whole: FieldData, curves: Mapping[str, FittedRate], seeds_per_fruit: float
) -> RateTables:
    """Tabulate the curves over the sizes and crowdings that were observed."""
    sizes = _rounded(np.linspace(whole.sizes.min(), whole.sizes.max(), _SIZE_NODES))
    most = whole.natural["crowding"].max()
    crowdings = np.unique(_rounded(np.linspace(0, most, _CROWDING_NODES)))
    crowdings = crowdings if len(crowdings) > 1 else np.array([0.0, 1.0])

    def table(surface: Surface | None, across: Floats = sizes) -> Any:
        """Return a row for each crowding, or a single row if crowding has no effect."""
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


def _height_coefficient(study: FieldData) -> float | None:
    """Fit height = coefficient·V^⅓ by least squares. Return None if no height was measured."""
    if "height_coefficient" in study.assumed:
        return study.assumed["height_coefficient"]
    measured = study.natural.dropna(subset=["size", "height"])
    if measured.empty:
        notices.warn(
            "Height was not fitted, so seeds leave from a creosotebush's height for their parent's "
            f"size. Add a height column, or {assuming('height_coefficient')} (height over the "
            "cube root of volume)."
        )
        return None
    root = np.exp(measured["size"] / 3)
    coefficient = float((root * measured["height"]).sum() / (root**2).sum())
    _, least, most = ASSUMABLE["height_coefficient"]
    if not least <= coefficient <= most:
        reason = f"heights are {coefficient:.3g} times the cube root of volume, so check their unit"
        raise ShrublandError(unsupported("height_coefficient", reason))
    return coefficient


def _rounded(values: Floats) -> Floats:
    return np.round(values, _DECIMALS) + 0.0  # adding 0 clears the sign of a zero
