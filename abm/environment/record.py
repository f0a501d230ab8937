"""The `[climate]` table for a weather record, and the record once it is split into seasons."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from abm.arrays import Floats, Ints
from abm.parameters import Parameters, parameter, setting


class RecordClimate(Parameters):
    """Rain from a station's record, or from a table of seasons."""

    kind: Literal["record"] = "record"
    file: Path = setting(..., "Daily, monthly or yearly weather file")
    order: Literal["replay", "resample"] = setting(
        "replay", "Take the years in order (and at random past the end), or all at random"
    )
    critical_temperature: float = parameter(
        10.0,
        "A day with a higher mean temperature belongs to summer",
        unit="°C",
        origin="assumed",
        usual=(0, 25),
        ge=-50,
        le=50,
    )


@dataclass(frozen=True)
class Seasons:
    """The usable years of a record, in order: each summer, with the winter before it."""

    year: Ints
    summer_mm: Floats
    winter_mm: Floats
