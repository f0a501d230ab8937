"""The air's demand for water, from temperature and latitude (Hargreaves, as in FAO-56)."""

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats, Ints
from abm.environment.rain.daily import day_of_year
from abm.environment.water.weather import DailyWeather

_MM_PER_MEGAJOULE = 0.408  # the depth that 1 MJ/m² evaporates
_TROPICS = 23.5  # degrees; within them, the warm season need not be the sunny one


def radiation(day: Ints, latitude: float) -> Floats:
    """Return the sunshine above the atmosphere on each day of the year, in MJ/m².

    Ra = 37.586 (1 + 0.033 cos b)(ω sin φ sin δ + cos φ cos δ sin ω), where φ is the latitude, b the
    time of year as an angle, δ the sun's declination and ω the hour angle of sunset: 0 in a polar
    night, and π in a polar day (Allen and others 1998, equations 21 to 25).
    """
    phi, season = np.radians(latitude), 2 * np.pi * day / 365
    declination = 0.409 * np.sin(season - 1.39)
    sunset = np.arccos(np.clip(-np.tan(phi) * np.tan(declination), -1, 1))
    height = sunset * np.sin(phi) * np.sin(declination)
    height += np.cos(phi) * np.cos(declination) * np.sin(sunset)
    return 37.586 * (1 + 0.033 * np.cos(season)) * height


def demand_mm(weather: DailyWeather, latitude: float) -> Floats:
    """Return the water that well-watered grass would lose each day, in mm.

    E0 = 0.0023 × 0.408 Ra (T + 17.8) √(Tmax − Tmin), with T halfway between the two, and never
    below 0 (Allen and others 1998, equation 52). The latitude is in degrees north.
    """
    sunshine = radiation(np.arange(367), latitude)[day_of_year(weather.date)]
    warmth = (weather.tmax_c + weather.tmin_c) / 2 + 17.8
    clearness = np.sqrt(np.maximum(weather.tmax_c - weather.tmin_c, 0))
    return np.maximum(0.0023 * _MM_PER_MEGAJOULE * sunshine * warmth * clearness, 0)


def warn_of_latitude(
    latitude: float, stated: float | None, weather: DailyWeather, setting: str
) -> None:
    """Warn of a latitude that disagrees with the one `stated` by the file, or with its seasons."""
    sunshine = radiation(day_of_year(weather.date), latitude)
    seasonal = abs(latitude) > _TROPICS and len(sunshine) >= 365 and weather.tmax_c.std() > 1
    if stated is not None and abs(latitude - stated) > 1:
        doubt, better = f"the file states {stated:g}", stated
    elif seasonal and np.corrcoef(sunshine, weather.tmax_c)[0, 1] < -0.3:
        doubt, better = "the record is warmest in that hemisphere's winter", -latitude
    else:
        return
    notices.warn(
        f"The latitude is {latitude:g}, but {doubt}. The demand for water may be far out: "
        f"set {setting} to {better:g}."
    )
