"""The field data behind a fit: a census, a survey and fall speeds."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from abm.analysis.fitting.fall_speeds import fall_speeds
from abm.analysis.fitting.vital_rates.support import check_assumed
from abm.core.arrays import Floats
from abm.io.censuses.sizes.reader import CensusFiles, read_plants
from abm.io.censuses.tracks import ROLES, read_tracks

Method = Literal["splines", "mixed"]


@dataclass(frozen=True)
class FieldData:
    """What was observed, and how it is to be fitted. `read_plants` describes the two tables."""

    plants: pd.DataFrame
    survey: pd.DataFrame | None
    fall_speeds: Mapping[str, float]  # m/s, by trial
    crowding_radius: float  # m
    method: Method
    assumed: Mapping[str, float]  # values to use in place of fits, by the names in `ASSUMABLE`

    @property
    def natural(self) -> pd.DataFrame:
        """The rows of the plants that were not transplanted."""
        return self.plants[~self.plants["transplant"]]

    @property
    def sizes(self) -> Floats:
        """Every size that was measured, at either date."""
        sizes = self.natural[["size", "size_next"]].to_numpy().ravel()
        return sizes[~np.isnan(sizes)]


def read_field_data(
    files: CensusFiles, method: Method = "splines", assumed: Mapping[str, float] | None = None
) -> FieldData:
    """Read a study's files, and find the fall speeds from the tracks of dropped seeds."""
    assumed = dict(assumed or {})
    check_assumed(assumed)
    for_drops = {role: h for role, h in files.columns.items() if files.drops and role in ROLES}
    others = {role: h for role, h in files.columns.items() if role not in for_drops}
    plants, survey = read_plants(
        replace(files, columns=others), needs_crowding="crowding" not in assumed
    )
    if "crowding" in assumed:
        plants = plants.assign(crowding=0.0)
        survey = None if survey is None else survey.assign(crowding=0.0)
    drops = files.drops
    speeds = fall_speeds(read_tracks(drops, for_drops), drops.name) if drops else {}
    return FieldData(plants, survey, speeds, files.crowding_radius, method, assumed)
