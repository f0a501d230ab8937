"""The observations behind each vital rate, and whether they can support it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Floats, Ints, Mask
from abm.core.errors import ShrublandError
from abm.core.wording import counted

# What may be assumed in place of a fit: its meaning, and its least and greatest value.
ASSUMABLE = {
    "survival": ("the chance of surviving a year", 0.0, 1.0),
    "growth": ("the mean yearly change of ln volume", -10.0, 10.0),
    "growth_sd": ("its standard deviation", 0.01, 10.0),
    "flowering": ("the chance of flowering", 0.0, 1.0),
    "fruits": ("fruits on a flowering plant", 1e-6, 1e9),
    "recruitment": ("recruits per seed", 0.0, 1.0),
    "recruit_size": ("recruits' mean ln volume in cm³", -20.0, 20.0),
    "recruit_size_sd": ("its standard deviation", 0.01, 10.0),
    "crowding": ("the effect of crowding; only 0 is possible", 0.0, 0.0),
    "height_coefficient": ("height over the cube root of volume", 0.05, 20.0),
    "seeds_per_fruit": ("seeds in a fruit", 1e-3, 1e6),
}
WITH_SPREAD = ("growth", "recruit_size")

_LEAST_ROWS = {"recruit_size": 3}
_USUAL_LEAST_ROWS = 10
_THIN_ROWS, _THIN_EVENTS = 30, 20
_OUTCOMES = {
    "survival": ("death", "survivor"),
    "flowering": ("flowerless plant", "flowering plant"),
}
_COLUMNS = {
    "survival": "size and survived",
    "growth": "size and size_next",
    "flowering": "size and fruits (or flowers)",
    "fruits": "size and fruits above 0",
    "recruit_size": "recruit = 1 and size_next",
}


@dataclass(frozen=True)
class Sample:
    size: Floats
    crowding: Floats
    group: Ints
    response: Floats
    planted: Mask

    @classmethod
    def of(cls, rows: pd.DataFrame, response: "pd.Series[float]") -> "Sample":
        """The complete rows."""
        rows = rows.assign(response=response).dropna(subset=["size", "crowding", "response"])
        columns = ("size", "crowding", "group", "response", "transplant")
        return cls(*(rows[name].to_numpy() for name in columns))

    def __len__(self) -> int:
        return len(self.response)

    @property
    def natural(self) -> "Sample":
        return Sample(*(column[~self.planted] for column in vars(self).values()))

    @property
    def crowding_varies(self) -> bool:
        return len(self) >= _USUAL_LEAST_ROWS and bool(np.ptp(self.crowding) > 0)


def samples(plants: pd.DataFrame, recruits: pd.DataFrame) -> dict[str, Sample]:
    natural = plants[~plants["transplant"]]
    # Every other second date is the first date of another row.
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


def check_assumed(assumed: Mapping[str, float]) -> None:
    for name, value in assumed.items():
        if name not in ASSUMABLE:
            raise ShrublandError(f"--assume {name}=…: choose from {', '.join(ASSUMABLE)}.")
        meaning, least, most = ASSUMABLE[name]
        if not least <= value <= most:
            raise ShrublandError(f"--assume {name} ({meaning}) must be from {least:g} to {most:g}.")
    for name in WITH_SPREAD:
        if (name in assumed) != (f"{name}_sd" in assumed):
            raise ShrublandError(f"--assume {name} and --assume {name}_sd go together. Give both.")


def unsupported(rate: str, reason: str) -> str:
    remedy = f"--assume {rate}=VALUE ({ASSUMABLE[rate][0]})"
    if rate in WITH_SPREAD:
        remedy += f" and --assume {rate}_sd=VALUE"
    return f"{_title(rate)} cannot be fitted: {reason}. Supply it with {remedy}."


def shortcoming(rate: str, sample: Sample) -> str | None:
    """Why the rate cannot be fitted, and what to do, if it cannot."""
    sample, least = sample.natural, _LEAST_ROWS.get(rate, _USUAL_LEAST_ROWS)
    if len(sample) < least:
        return unsupported(
            rate,
            f"it needs {least} rows with {_COLUMNS[rate]}, and the census has {len(sample)} "
            "(--column ROLE=HEADER names a column that was not recognised)",
        )
    if np.ptp(sample.response) < 1e-9:
        if rate in _OUTCOMES:
            return unsupported(
                rate, f"the census has no {_OUTCOMES[rate][int(sample.response[0] == 0)]}"
            )
        return unsupported(rate, f"every value is {sample.response[0]:g}")
    if rate != "recruit_size" and np.ptp(sample.size) == 0:
        return unsupported(rate, "every plant has the same size")
    return None


def warn_if_thin(rate: str, rows: int, events: Mapping[str, int]) -> None:
    scarce = {noun: count for noun, count in events.items() if count < _THIN_EVENTS}
    if not events and rows < _THIN_ROWS:
        scarce = {"row": rows}
    for noun, count in scarce.items():
        notices.warn(
            f"{_title(rate)} rests on only {counted(count, noun)}, so it is uncertain. Look at its "
            "figure, and bootstrap what you predict from it."
        )


def warn_of_weakness(rate: str, sample: Sample, fitted: Floats) -> None:
    """`sample` holds natural plants, and `fitted` their linear predictor."""
    if rate not in _OUTCOMES:
        warn_if_thin(rate, len(sample), {})
        return
    yes = sample.response == 1
    warn_if_thin(rate, len(sample), dict(zip(_OUTCOMES[rate], (sum(~yes), sum(yes)), strict=True)))
    scores = {"size": sample.size, "crowding": sample.crowding, "size with crowding": fitted}
    for name, score in scores.items():
        apart = score[yes].min() >= score[~yes].max() or score[yes].max() <= score[~yes].min()
        if apart and np.ptp(score) > 0:
            notices.warn(
                f"{_title(rate)} shows separation: {name} tells the outcomes apart without error, "
                "so the data do not say how steep the curve is. A faint prior keeps it finite. "
                "Add plants near the step."
            )
            return


def _title(rate: str) -> str:
    return rate.replace("_", " ").capitalize()
