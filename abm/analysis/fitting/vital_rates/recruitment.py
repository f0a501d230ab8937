"""Recruits set against the seeds that the fitted rates say were shed around them."""

import numpy as np
import pandas as pd
from scipy.special import expit

from abm.analysis.fitting.vital_rates.models import FittedRate
from abm.analysis.fitting.vital_rates.samples import Sample
from abm.analysis.fitting.vital_rates.support import assuming, unsupported
from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError, option
from abm.core.wording import counted

_WINDOW_YEAR = ["group", "window", "year"]
_MOST_LOG_FRUITS = 25.0


def recruits_and_seeds(
    plants: pd.DataFrame,
    survey: pd.DataFrame | None,
    flowering: FittedRate,
    fruits: FittedRate,
    seeds_per_fruit: float,
) -> tuple[Sample, Floats]:
    """Return the recruits found, and the seeds shed, in each window and year that has a parent.

    Parents are the plants of the survey, or else of the census. Each sheds its chance of flowering
    times its fruits times `seeds_per_fruit`, by the fitted rates for its group.
    """
    if survey is None:
        parents = plants.dropna(subset=["size", "crowding"])
    else:
        parents = survey.merge(plants[["group", "year"]].drop_duplicates(), on="group")

    def link(rate: FittedRate) -> Floats:
        typical = rate.mean(parents["size"].to_numpy(), parents["crowding"].to_numpy())
        return typical + parents["group"].map(rate.group_effects).astype(float).fillna(0)

    crop = np.exp(link(fruits).clip(None, _MOST_LOG_FRUITS))
    shed = seeds_per_fruit * expit(link(flowering)) * crop
    windows = parents.assign(seeds=np.ceil(shed)).groupby(_WINDOW_YEAR)
    windows = windows.agg(seeds=("seeds", "sum"), crowding=("crowding", "mean"))
    found = plants.groupby(_WINDOW_YEAR)["recruit"].sum().reindex(windows.index, fill_value=0)
    if not found.any():
        raise ShrublandError(
            unsupported("recruitment", "no recruit shares its window and year with a parent")
        )
    if found.sum() >= windows["seeds"].sum():
        raise ShrublandError(
            "Recruitment cannot be fitted: there are more recruits than seeds. Raise the seeds in "
            f"a fruit with {assuming('seeds_per_fruit')}."
        )
    if strays := int(plants["recruit"].sum() - found.sum()):
        notices.note(
            f"Recruitment leaves out {counted(strays, 'recruit')} in windows with no parent."
        )
    if survey is None:
        notices.note(
            "Recruitment counts the seeds of the census's plants only. If other plants seeded the "
            f"ground that was searched, it is too high: list them all in a {option('survey')}."
        )
    if (plants["window"] == "").all():  # a whole group's mean crowding says nothing of a recruit's
        windows["crowding"] = 0.0
    rows = windows.assign(size=0.0, transplant=False, found=found.astype(float)).reset_index()
    return Sample.of(rows, rows["found"]), rows[["seeds", "found"]].max(axis=1).to_numpy()
