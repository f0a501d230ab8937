"""The rain that germinates winter annuals, and the rain that they grow on.

The dates are those of Wilcott 1973. How wet days make a storm, which storm counts, and when an
autumn is too dry are our own rules.
"""

import numpy as np

from abm.core.arrays import Floats, Ints
from abm.environment.rain.daily import DAY, MONTH, DailyRecord
from abm.environment.rain.record import RecordClimate


def annuals_rain(
    record: DailyRecord, filled_mm: Floats, year: int, southern: bool, climate: RecordClimate
) -> tuple[float, float]:
    """Return the germinating and the growing rain, in mm, of the season that ends in `year`.

    The germinating rain is the largest storm that begins from 20 September to 10 December. If none
    brings `climate.dry_autumn_mm`, those from 1 February to 15 March count too. The growing rain is
    all that falls from the start of that storm to 30 April. Both are NaN for a monthly record, or a
    season with too many missing days.

    `record` must reach over the whole season. Storms are sought in its observed rain alone, since
    `filled_mm`, which has the gaps filled, would make one long drizzle of each gap.
    """
    # The dates below are northern ones; at a southern site, all come six months later.
    january = np.datetime64(12 * (year - 1970) + (6 if southern else 0), "M")

    def position(months_from_january: int, day: int) -> int:
        first_of_month = (january + months_from_january * MONTH).astype("datetime64[D]")
        return int(np.searchsorted(record.date, first_of_month + (day - 1) * DAY))

    opens, closes = position(-4, 20), position(4, 1)  # 20 September to 30 April
    observed = record.rain_mm[opens:closes]
    if record.monthly or np.isnan(observed).sum() > climate.max_missing_days:
        return np.nan, np.nan

    start, depth = _storms(observed, climate.storm_gap_days)
    start += opens
    candidate = start <= position(-1, 10)  # 10 December
    if not candidate.any() or depth[candidate].max().round(6) < climate.dry_autumn_mm:
        candidate |= (start >= position(1, 1)) & (start <= position(2, 15))  # 1 Feb to 15 March
    if not candidate.any():
        return 0.0, 0.0
    largest = np.argmax(np.where(candidate, depth.round(6), 0))
    growing = filled_mm[start[largest] : closes].sum()
    return (np.nan, np.nan) if np.isnan(growing) else (float(depth[largest]), float(growing))


def _storms(rain_mm: Floats, gap_days: int) -> tuple[Ints, Floats]:
    """Return each storm's first day and total. Over `gap_days` dry days end a storm."""
    wet = np.flatnonzero(rain_mm > 0)
    begins = np.diff(wet, prepend=-np.inf) > gap_days + 1
    return wet[begins], np.add.reduceat(rain_mm[wet], np.flatnonzero(begins))
