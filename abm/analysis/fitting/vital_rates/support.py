"""Whether a census can support a vital rate, and what may be assumed where it cannot."""

from collections.abc import Mapping

import numpy as np

from abm.analysis.fitting.vital_rates.samples import LEAST_ROWS, WITH_SPREAD, Sample
from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError, option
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

_THIN_ROWS, _THIN_EVENTS = 30, 20  # with fewer, a rate is fitted with a warning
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


def check_assumed(assumed: Mapping[str, float]) -> None:
    """Refuse an assumption that is unknown, out of range, or lacks its standard deviation."""
    for name, value in assumed.items():
        if name not in ASSUMABLE:
            raise ShrublandError(f"{assuming(name)}: choose from {', '.join(ASSUMABLE)}.")
        meaning, least, most = ASSUMABLE[name]
        if not least <= value <= most:
            wanted = f"from {least:g} to {most:g}"
            raise ShrublandError(f"{assuming(name)} ({meaning}) must be {wanted}.")
    for name in WITH_SPREAD:
        if (name in assumed) != (f"{name}_sd" in assumed):
            both = f"{assuming(name)} and {assuming(name + '_sd')}"
            raise ShrublandError(f"{both} go together. Give both.")


def assuming(name: str) -> str:
    """Return the mark that tells the user how to assume a value for `name`."""
    return option("assume", {name: "VALUE"})


def unsupported(rate: str, reason: str) -> str:
    """Return the message that a rate cannot be fitted, with the reason and the remedy."""
    remedy = f"{assuming(rate)} ({ASSUMABLE[rate][0]})"
    if rate in WITH_SPREAD:
        remedy += f" and {assuming(rate + '_sd')}"
    return f"{_title(rate)} cannot be fitted: {reason}. Supply it with {remedy}."


def why_unsupported(rate: str, sample: Sample) -> str | None:
    """Return the message that the sample cannot support the rate, or None if it can."""
    sample, least = sample.natural, 3 if rate == "recruit_size" else LEAST_ROWS
    if len(sample) < least:
        return unsupported(
            rate,
            f"it needs {least} rows with {_COLUMNS[rate]}, and the census has {len(sample)} "
            f"({option('column', {'ROLE': 'HEADER'})} names a column that was not recognised)",
        )
    if np.ptp(sample.response) < 1e-9:
        value = sample.response[0]
        if rate in _OUTCOMES:
            return unsupported(rate, f"the census has no {_OUTCOMES[rate][int(value == 0)]}")
        return unsupported(rate, f"every value is {value:g}")
    if rate != "recruit_size" and np.ptp(sample.size) == 0:
        return unsupported(rate, "every plant has the same size")
    return None


def warn_if_thin(rate: str, count: int, noun: str, enough: int = _THIN_EVENTS) -> None:
    """Warn if a rate rests on too few of something, such as deaths."""
    if count < enough:
        notices.warn(
            f"{_title(rate)} rests on only {counted(count, noun)}, so it is uncertain. Look at its "
            "figure, and bootstrap what you predict from it."
        )


def warn_of_weakness(rate: str, sample: Sample, fitted: Floats) -> None:
    """Warn of a rate that rests on few plants, or whose two outcomes show separation.

    `sample` holds natural plants, and `fitted` their linear predictor.
    """
    if rate not in _OUTCOMES:
        warn_if_thin(rate, len(sample), "row", _THIN_ROWS)
        return
    yes = sample.response == 1
    for noun, rows in zip(_OUTCOMES[rate], (~yes, yes), strict=True):
        warn_if_thin(rate, rows.sum(), noun)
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
