"""The field data behind a fit: a census, a survey and fall speeds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from abm.analysis.fitting.fall_speeds import fall_speeds
from abm.analysis.fitting.vital_rates import samples as vital_samples
from abm.core.arrays import Floats
from abm.io.censuses.sizes.reader import CensusFiles, read_plants
from abm.io.censuses.tracks import read_tracks

Method = Literal["splines", "mixed"]


@dataclass(frozen=True)
class FieldData:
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

    @property
    def sizes(self) -> Floats:
        """Every size that was measured, at either date."""
        sizes = self.natural[["size", "size_next"]].to_numpy().ravel()
        return sizes[~np.isnan(sizes)]


def read_field_data(
    files: CensusFiles, method: Method = "splines", assumed: Mapping[str, float] | None = None
) -> FieldData:
    """`assumed` holds values to use in place of fits; see `vital_samples.ASSUMABLE`."""
    assumed = dict(assumed or {})
    vital_samples.check_assumed(assumed)
    plants, survey = read_plants(files)
    if "crowding" in assumed:
        plants = plants.assign(crowding=0.0)
        survey = None if survey is None else survey.assign(crowding=0.0)
    speeds = fall_speeds(read_tracks(files.drops), files.drops.name) if files.drops else {}
    return FieldData(plants, survey, speeds, files.crowding_radius, method, assumed)
