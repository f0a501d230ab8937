"""Recruits set against the seeds that the fitted rates say were shed around them."""

import numpy as np
import pandas as pd
from scipy.special import expit

from abm.analysis.fitting.vital_rates.models import Curve
from abm.analysis.fitting.vital_rates.samples import Sample, unsupported
from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError
from abm.core.wording import counted

_UNIT = ["group", "window", "year"]
_MOST_LOG_FRUITS = 25.0


def recruits_and_seeds(
    plants: pd.DataFrame,
    survey: pd.DataFrame | None,
    flowering: Curve,
    fruits: Curve,
    seeds_per_fruit: float,
) -> tuple[Sample, Floats]:
    """For each window and year with a parent. Parents are the survey's, or else the census's."""
    if survey is None:
        parents = plants.dropna(subset=["size", "crowding"])
    else:
        parents = survey.merge(plants[["group", "year"]].drop_duplicates(), on="group")

    def link(curve: Curve) -> Floats:
        typical = curve.mean(parents["size"].to_numpy(), parents["crowding"].to_numpy())
        return typical + parents["group"].map(curve.group_effects).astype(float).fillna(0)

    shed = (
        seeds_per_fruit * expit(link(flowering)) * np.exp(link(fruits).clip(None, _MOST_LOG_FRUITS))
    )
    units = parents.assign(seeds=np.ceil(shed)).groupby(_UNIT)
    units = units.agg(seeds=("seeds", "sum"), crowding=("crowding", "mean"))
    found = plants.groupby(_UNIT)["recruit"].sum().reindex(units.index, fill_value=0)
    if not found.any():
        raise ShrublandError(
            unsupported("recruitment", "no recruit shares its window and year with a parent")
        )
    if found.sum() >= units["seeds"].sum():
        raise ShrublandError(
            "Recruitment cannot be fitted: there are more recruits than seeds. Raise the seeds in "
            "a fruit with --assume seeds_per_fruit=VALUE."
        )
    if strays := int(plants["recruit"].sum() - found.sum()):
        notices.note(
            f"Recruitment leaves out {counted(strays, 'recruit')} in windows with no parent."
        )
    if survey is None:
        notices.note(
            "Recruitment counts the seeds of the census's plants only. If other plants seeded the "
            "ground that was searched, it is too high: list them all in a --survey."
        )
    if (plants["window"] == "").all():  # a whole group's mean crowding says nothing of a recruit's
        units["crowding"] = 0.0
    units = units.assign(size=0.0, transplant=False, found=found.astype(float)).reset_index()
    return Sample.of(units, units["found"]), np.maximum(units["seeds"], units["found"]).to_numpy()
