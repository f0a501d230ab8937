"""The `[climate]` table for a weather record, and the record once it is split into seasons."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, field_validator

from abm.core.arrays import Floats, Ints, Mask
from abm.core.limits import MAX_SEASON_RAIN
from abm.core.parameters import Parameters, parameter, setting
from abm.environment.rain.rain_unit import checked_unit


def _spells_a_unit(text: str) -> str:
    checked_unit(text)
    return text


RainUnits = Annotated[str, AfterValidator(_spells_a_unit)]
TemperatureUnits = Literal["C", "F", "K", "tenths_C"]
DateOrder = Literal["dmy", "mdy", "ymd"]
BlankDays = Literal["missing", "dry", "accumulated"]
WeatherColumn = Literal[
    "rain", "running_total", "tmean", "tmax", "tmin",
    "date", "time", "year", "water_year", "month", "day", "day_of_year",
    "station", "variable", "flag", "comment", "days", "multi_day_total",
    "summer", "winter", "germinating", "growing", "annual", "filled", "missing_days",
]  # fmt: skip
SHARED_ROLES = ("year", "date")  # a map or a census has these too


class AlterableClimate(Parameters):
    """What any climate can be changed by, to stand for a future."""

    rain_factor: float = parameter(
        1.0,
        "Multiplies all rain; roots and the usual growth stay those of the unaltered climate",
        origin="assumed",
        usual=(0.5, 1.5),
        ge=0,
        le=100,
    )
    warming: float = parameter(
        0.0,
        'Added to every temperature; only soil.water = "daily" feels it',
        unit="°C",
        origin="assumed",
        usual=(0, 5),
        ge=-20,
        le=20,
    )


class RecordClimate(AlterableClimate):
    """Rain from a station's record, or from a table of seasons."""

    kind: Literal["record"] = "record"
    file: Path = setting(..., "Daily, monthly or yearly weather file")
    order: Literal["replay", "resample", "classes"] = setting(
        "replay",
        "replay the years in order (and at random past the end), resample them, or fit "
        "rain classes",
    )
    first_year: int | None = setting(None, "Runs use only the record's years from this one")
    last_year: int | None = setting(None, "Runs use only the record's years up to this one")
    latitude: float | None = setting(
        None, "Of the site, in degrees north; for daily soil water and projections", ge=-90, le=90
    )
    longitude: float | None = setting(
        None, "Of the site, in degrees east; for a climate model's file", ge=-180, le=360
    )
    projection: Path | None = setting(
        None, "A climate model's NetCDF file, whose change in each month alters the record"
    )
    baseline_years: tuple[int, int] | None = setting(
        None, "First and last year of the projection's baseline. Unset, its first 30 years"
    )
    future_years: tuple[int, int] | None = setting(
        None, "First and last year of the projection's future. Unset, its last 30 years"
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
    summer_months: tuple[int, ...] | None = setting(
        None,
        "Split the seasons by these months (1 to 12) instead of by temperature. "
        "Unset, a record without daily temperatures takes May to September",
    )
    rain_units: RainUnits | None = setting(
        None, "Units of rain, such as mm, inches, 0.01in or mm/h, if the file does not state them"
    )
    temperature_units: TemperatureUnits | None = setting(
        None, "Units of temperature, if the file does not state them"
    )
    date_order: DateOrder | None = setting(
        None, "Order of day, month and year in dates such as 01/02/03"
    )
    station: str | None = setting(
        None, "The station to read, if the file holds several", coerce_numbers_to_str=True
    )
    columns: dict[WeatherColumn, str] = setting(
        {}, 'Headers by role, such as { rain = "Gauge 2" }; "none" leaves a role unfilled'
    )
    trust: bool = setting(False, "Only warn of rain or temperatures that cannot be true")
    blank_days: BlankDays | None = setting(
        None,
        "Whether days with no value are missing, dry, or accumulated in the next reading. "
        "Unset, the pattern of readings decides",
    )
    max_missing_days: int = setting(
        45, "A season that lacks more days of rain than this is left out, not filled", ge=0, le=366
    )
    # Named apart from the other climates' keys, whose values a record would inherit.
    fixed_summer_mm: float | None = setting(
        None, "Rain of every summer in mm, for a record that has none", ge=0, le=MAX_SEASON_RAIN
    )
    fixed_winter_mm: float | None = setting(
        None, "Rain of every winter in mm, for a record that has none", ge=0, le=MAX_SEASON_RAIN
    )
    storm_gap_days: int = parameter(
        1,
        "Wet days with no more than this many dry days between them are one storm",
        unit="days",
        origin="assumed",
        usual=(0, 3),
        ge=0,
        le=30,
    )
    dry_autumn_mm: float = parameter(
        15.0,
        "If no autumn storm brings this much, germinating rain is sought in late winter too",
        unit="mm",
        origin="assumed",
        usual=(5, 25),
        ge=0,
    )

    @field_validator("summer_months")
    @classmethod
    def _one_run_of_months(cls, months: tuple[int, ...] | None) -> tuple[int, ...] | None:
        """Put the months in their order through the summer, which may pass New Year."""
        if months is None:
            return None
        starts = {month for month in months if (month - 2) % 12 + 1 not in months}
        if len(starts) != 1 or not all(1 <= month <= 12 for month in months):
            raise ValueError(
                "list 1 to 11 months that follow one another, such as [5, 6, 7, 8, 9] "
                "or [11, 12, 1, 2, 3]"
            )
        start = starts.pop()
        return tuple(sorted(set(months), key=lambda month: (month - start) % 12))


@dataclass(frozen=True)
class Seasons:
    """The usable years of a record, in order: each summer, with the winter before it.

    The rains of desert annuals, `germinating_mm` and `growing_mm`, belong to that same winter.
    They are NaN where the record cannot give them.

    If the record was altered or cut, `reference_mm` is the mean summer and winter of the whole as
    it was. With daily soil water, `effective_mm` is the rain that stands for what the soil held, by
    class of soil, year and season.
    """

    year: Ints
    summer_mm: Floats
    winter_mm: Floats
    germinating_mm: Floats
    growing_mm: Floats
    reference_mm: Floats | None = None
    effective_mm: Floats | None = None


@dataclass(frozen=True)
class YearlyRain:
    """The rain of every year that a record touches, in mm, with NaN for what it cannot give.

    Besides the columns of `Seasons`, `annual_mm` is the rain observed in the calendar year,
    `missing_days` counts its days with no reading, and `filled_mm` is the rain that was added to
    the year's two seasons in filling their gaps.
    """

    year: Ints
    annual_mm: Floats
    summer_mm: Floats
    winter_mm: Floats
    germinating_mm: Floats
    growing_mm: Floats
    missing_days: Floats
    filled_mm: Floats

    @property
    def usable(self) -> Mask:
        """Which years have both seasons, as a run needs."""
        return np.isfinite(self.summer_mm) & np.isfinite(self.winter_mm)

    @property
    def shown(self) -> Mask:
        """The years to describe: those that a run can use, or all if it can use none."""
        return self.usable | ~self.usable.any()

    @property
    def unsplit_mm(self) -> Floats:
        """The yearly totals of a record that gives no seasons at all; NaN for any other."""
        return np.where(np.isnan([self.summer_mm, self.winter_mm]).all(), self.annual_mm, np.nan)

    def seasons(self) -> Seasons:
        """Return the usable years alone."""
        columns: tuple[Any, ...] = (
            self.year,
            self.summer_mm,
            self.winter_mm,
            self.germinating_mm,
            self.growing_mm,
        )
        return Seasons(*(column[self.usable] for column in columns))
