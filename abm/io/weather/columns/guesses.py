"""What a column holds, judged by the words in its header and by its values."""

import re

import numpy as np
import pyarrow.compute as pc

from abm.core.arrays import Floats
from abm.environment.rain.rain_unit import plain, unit_in_header
from abm.io.tables import Column, numerals
from abm.io.tables.dates import month_number

# With no end to a word, since German and loggers join theirs.
_PRECIPITATION = re.compile(
    r"precip|prcp|niederschl|neerslag|nederbord|nedb[oø]r|осадк|降水"
    r"|(?<![a-z])(prec|ppt|pptn|pcp|pcpn|prectot\w*|opad\w*|yag[iı]s|tp|rsk|apcp|prate)(?![a-z])"
)
_RAIN = re.compile(
    r"(?<![a-z])(daily|total|hourly)?rain|lluvia|pluie|pluvio|chuva|pioggia|regen|雨"
)
_TIPS = re.compile(r"\b(tips?|counts?|pulses?|clicks?)\b")
_SNOW = re.compile(r"snow|nieve|neige|schnee|\b(prsn|sf)\b")
_FLAG = re.compile(r"flag|qual|calidad|attribut|\b(qc|qa|qf|q|status|valid\w*|codes?)\b")
_RUNNING = re.compile(r"cum|running|to date|kumul|\b([wym]td|acc)\b")
_NO_AMOUNT = re.compile(
    r"%|prob|anom|percent|normal|depart|durat|dauer|\b(days|hours|wet|rainy|type|form|source|ind"
    r"|max\w*|min(?<!\d min)(?<!/min)(imum)?|hi|high\w*|peak|sd|std\w*|err\w*|time|period|cover"
    r"|index|id|number|rank|pct|lag\w*|prev\w*)\b"
)
_RATE = re.compile(r"\brate\b|rainrate|intensi")
_STATION = re.compile(
    r"station|estaci|\b(name|id|site|stn|location|loc|point|ga[u]?ge|plot|place|town|city|logger"
    r"|sensor|lon\w*|lat|latitude)\b"
)

_TEMPERATURE = re.compile(
    r"temp(?!s\b|o)|\b(tair|ta|air ?t[cf]?|t (daily |air )?(mean|avg|max|min))\b"
)
_NOT_OF_AIR = re.compile(
    r"soil|ground|water|dew|panel|batt|logger|leaf|surf|wet|\b(p ?temp|sur|suelo|sol)\b|boden|cm\b"
)
# A header made only of these leaves no doubt that it is the temperature of the air.
_OF_AIR = re.compile(
    r"(air|luft|temp(erat[a-z]+)?|t[acf]?|aire|del?|daily|monthly|2 ?m|deg(rees?)?|celsius|[cfk]"
    r"|fahrenheit|kelvin|mean|avg|average|med(ia)?|max(im[a-z]+)?|min(im[a-z]+)?|high|low|\W)+"
)
_DATE = (
    r"^(\d{4}[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{2,4}"
    r"|\pL{3,9} \d\d?,? \d{4}|\d\d?[- ]\pL{3,9}[- ]\d{2,4})(\b|T)"
)
_DATE_WORD = re.compile(r"date|time|fecha|datum|\bdata\b|yyyy")


def amounts(column: Column) -> Floats:
    """Return a column's numbers without complaint: NaN for a word, or a code such as -9999."""
    values = numerals.parse(numerals.tidy(column.cells.text), ".")
    return np.where((values > -1) & (values < 9999), values, np.nan)


def names_rain(header: str) -> bool:
    """Tell whether a header names an amount of rain, and not a flag or a statistic of it."""
    text = plain(header)
    if _FLAG.search(text) or _NO_AMOUNT.search(text) or names_temperature(header):
        return False
    if _RATE.search(text) and not getattr(unit_in_header(header), "seconds", 0):
        return False
    if re.match(r"(p|pr|rr)\b", text) and unit_in_header(header):  # too short to tell without one
        return True
    return bool(_PRECIPITATION.search(text) or _RAIN.search(text) or re.search(r"\btips\b", text))


def names_precipitation(header: str) -> bool:
    """Tell whether a header names all precipitation, which includes snow."""
    return bool(_PRECIPITATION.search(plain(header)))


def names_rain_alone(header: str) -> bool:
    """Tell whether a header names rain, which may leave out snow."""
    return bool(_RAIN.search(plain(header))) and not names_precipitation(header)


def names_running_total(header: str) -> bool:
    return bool(_RUNNING.search(plain(header)))


def names_volume(header: str) -> bool:
    """Tell whether a header names the volume that a gauge caught, which is no depth."""
    return bool(re.search(r"\b(ml|cc|oz|volume|litres|liters)\b", plain(header)))


def names_tips(header: str) -> bool:
    """Tell whether a header names a count of a tipping bucket's tips."""
    return bool(_TIPS.search(plain(header)))


def names_snow(header: str) -> bool:
    """Tell whether a header names snow that fell, and not that which lies."""
    text = plain(header)
    other = _FLAG.search(text) or _NO_AMOUNT.search(text) or re.search("depth|ground|grnd", text)
    return bool(_SNOW.search(text)) and not other


def month_named(header: str) -> int | None:
    """Return the month whose rain a header names, as "Ene" or "ppt_jan_mm" does, or None."""
    words = re.sub(r"[(\[].*|\b(total|mm|cm|in|inches)\b", "", plain(header)).split()
    if len(words) > 1 and not names_rain(header):
        return None
    months = list(filter(None, map(month_number, words)))
    return months[0] if len(months) == 1 else None


def names_season(header: str, seasons: str) -> bool:
    """Tell whether a header names the rain of one of `seasons`, such as "spring|autumn"."""
    rest, found = re.subn(rf"\b({seasons})\b", "", plain(header))
    bare = re.fullmatch(r"(total|mm|cm|in|inches|\W)*", rest)
    return bool(found and (bare or names_rain(header)))


def names_station(header: str) -> bool:
    return bool(_STATION.search(plain(header)))


def names_temperature(header: str) -> bool:
    """Tell whether a header names a temperature that could be the air's."""
    text = plain(header)
    return bool(_TEMPERATURE.search(text)) and not (_NOT_OF_AIR.search(text) or _FLAG.search(text))


def names_air_temperature(header: str) -> bool:
    """Tell whether a header names the air's temperature beyond doubt."""
    name = re.sub(r"[(\[].*", "", plain(header))[:40]
    return names_temperature(header) and all(map(_OF_AIR.fullmatch, name.split()))


def temperature_role(header: str) -> str:
    """Return "tmax", "tmin" or "tmean", whichever a header of temperatures suggests."""
    text = plain(header)
    if re.search(r"max|\bhi(gh)?\b", text):
        return "tmax"
    return "tmin" if re.search(r"min|\blow?\b", text) else "tmean"


def holds_dates(column: Column) -> bool:
    """Tell whether a column is of dates. Eight digits need a header that says so."""
    pattern = _DATE + r"|^\d{8}" * bool(_DATE_WORD.search(plain(column.header)))
    return bool(column.matches(pattern).mean() > 0.9) and len(pc.unique(column.cells.text)) > 1
