"""The observations behind each vital rate."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from abm.core.arrays import Floats, Ints, Mask

WITH_SPREAD = ("growth", "recruit_size")  # the rates that have a standard deviation too
LEAST_ROWS = 10  # to fit a curve


@dataclass(frozen=True)
class Sample:
    """The rows to which one rate is fitted: a response, its predictors and its group."""

    size: Floats
    crowding: Floats
    group: Ints
    response: Floats
    transplant: Mask

    @classmethod
    def of(cls, rows: pd.DataFrame, response: "pd.Series[float]") -> "Sample":
        """Return the sample of those rows that have a size, a crowding and a response."""
        rows = rows.assign(response=response).dropna(subset=["size", "crowding", "response"])
        columns = ("size", "crowding", "group", "response", "transplant")
        return cls(*(rows[name].to_numpy() for name in columns))

    def __len__(self) -> int:
        return len(self.response)

    @property
    def natural(self) -> "Sample":
        """The sample without its transplants."""
        return Sample(*(column[~self.transplant] for column in vars(self).values()))

    @property
    def crowding_varies(self) -> bool:
        """Whether there is enough to fit an effect of crowding."""
        return len(self) >= LEAST_ROWS and bool(np.ptp(self.crowding) > 0)


def samples_by_rate(plants: pd.DataFrame, recruits: pd.DataFrame) -> dict[str, Sample]:
    """Return the sample for each rate but recruitment. Transplants count for survival alone."""
    natural = plants[~plants["transplant"]]
    # A row's second date is the next row's first, so only a group's last year adds its own fruits.
    last = natural["year"] == natural.groupby("group")["year"].transform("max")
    final = natural[last & (natural["survived"] == 1)]
    dated = pd.concat(
        [natural, final.assign(size=final["size_next"], fruits=final["fruits_next"])],
        ignore_index=True,
    )
    fruits = dated["fruits"]
    return {
        "survival": Sample.of(plants, plants["survived"]),
        "growth": Sample.of(natural, natural["size_next"] - natural["size"]),
        "flowering": Sample.of(dated, np.sign(fruits)),
        "fruits": Sample.of(dated, fruits.where(fruits > 0)),
        "recruit_size": Sample.of(recruits.assign(size=0.0), recruits["size_next"]),
    }
