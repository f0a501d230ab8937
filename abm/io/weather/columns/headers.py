"""The headers by which the columns of a weather table are known, in order of preference."""

from abm.io.tables.dates import MONTH_NAMES

_STEMS = (
    *("t", "temp", "temperature", "air_temp", "air_temperature"),
    *("t2m", "temperature_2m", "temperatura", "temperatur"),
)


def _temperature(*kinds: str) -> tuple[str, ...]:
    """Return headers such as "t_max" and "max_temp" for each kind."""
    pairs = [(f"{stem}_{kind}", f"{kind}_{stem}") for kind in kinds for stem in _STEMS]
    return tuple(name for pair in pairs for name in pair)


def _season(*kinds: str) -> tuple[str, ...]:
    """Return headers such as "summer_mm" and "summer_rain" for each kind."""
    endings = ("_mm", "", "_rain", "_rainfall", "_precipitation", "_precip", "_ppt")
    return tuple(kind + ending for kind in kinds for ending in endings)


WATER_YEAR = (
    *("water_year", "wy", "wyear"),
    *("hydrological_year", "hydrologic_year", "hydro_year", "año_hidrológico"),
)
YEAR = ("year", "yr", "yyyy", "año", "année", "jahr")
ANY_YEAR = (*YEAR, *WATER_YEAR, "years", "season")
MONTH = ("month", "mon", "mo", "mes", "mois", "monat")
DAY = ("day", "dy", "day_of_month", "día", "jour", "tag")
DAY_OF_YEAR = ("yday", "doy", "day_of_year", "julian_day", "jday")
DATE = ("date", "datetime", "timestamp", "year_month", "yyyymmdd", "fecha", "datum", "lst_date")
TIME = (
    *("time", "time_of_day", "local_time", "hour_minute", "hhmm", "hrmin", "hour", "hr", "hh"),
    *("hora", "heure", "uhrzeit", "zeit", "stunde"),
)
STATION = ("station", "station_id", "station_number", "site", "site_id", "station_name", "wbanno")
# Precipitation comes first: where a table has both, it includes the snow that rain leaves out.
RAIN = (
    *("precipitation", "prcp", "precip", "prec", "ppt", "pcp", "pcpn"),
    *("total_precipitation", "total_precip", "precipitation_sum", "prectotcorr", "prcp_mm_day"),
    *("precipitación", "précipitations", "precipitação", "niederschlag"),
    *("rain", "rainfall", "rainfall_amount", "daily_rain", "total_rain", "lluvia", "pluie"),
    *("pr", "rr", "p", "p_daily_calc"),
)
DAYS_IN_READING = ("period_over_which_rainfall_was_measured",)
COMMENT = ("comment", "comments", "note", "notes", "remarks", "flag")
TEMPERATURES = {
    "tmean": (
        *_temperature("mean", "avg", "ave", "average", "media", "med"),
        *("temperature", "temp", "tas", "t2m", "temperatura", "temperatur"),
    ),
    "tmax": (
        *_temperature("max", "maximum", "high", "máxima"),
        *("tasmax", "tmmx", "tx", "high", "t_daily_max"),
    ),
    "tmin": (
        *_temperature("min", "minimum", "low", "mínima"),
        *("tasmin", "tmmn", "tn", "low", "t_daily_min"),
    ),
}
MONTHS = tuple((name, name[:3], name[:4]) for name in MONTH_NAMES)
SEASONS = {
    "summer_mm": _season("summer", "monsoon"),
    "winter_mm": _season("winter"),
    "germinating_mm": _season("germinating"),
    "growing_mm": _season("growing"),
    "annual_mm": _season("annual"),
    "filled_mm": ("filled_mm",),
}

USUAL: dict[str, tuple[str, ...]] = {
    "rain": RAIN,
    "running_total": (),
    **TEMPERATURES,
    "date": DATE,
    "time": TIME,
    "year": YEAR,
    "water_year": WATER_YEAR,
    "month": MONTH,
    "day": DAY,
    "day_of_year": DAY_OF_YEAR,
    "station": STATION,
    "variable": ("parameter", "element", "variable"),
    "flag": (),
    "comment": COMMENT,
    "days": (*DAYS_IN_READING, "dapr"),
    "multi_day_total": ("mdpr",),
    **{key.removesuffix("_mm"): names for key, names in SEASONS.items()},
    "missing_days": ("missing_days",),
}

EXPECTED = (
    *(WATER_YEAR + YEAR + MONTH + DAY + DAY_OF_YEAR + DATE + STATION + RAIN),
    *(name for names in (*TEMPERATURES.values(), *MONTHS, *SEASONS.values()) for name in names),
)
