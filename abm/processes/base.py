"""`Process`, a rule that is applied once a year, and the `Year` that it receives."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from abm.core.arrays import Floats, Mask
from abm.environment.rain.yearly import Rain
from abm.environment.soil import Moisture
from abm.environment.weather import Weather
from abm.environment.zones import Microsite, Overlay, microsites_at
from abm.numerics.randomness import Stream
from abm.populations.stand import Shrubs


@dataclass(frozen=True)
class Year:
    """The year that is being simulated, as a process receives it.

    Attributes
    ----------
    number : int
        The year of the run. The first is 1, since year 0 is the starting stand.
    rain : Rain
        The year's rain in mm: `summer_mm`, `winter_mm` for the winter before, and
        `germinating_mm`. It includes droughts over the whole plot, but not zones or local ones.
    moisture : Moisture
        The soil's water under that rain.

    Examples
    --------
    A frost that kills half of the shrubs in every second year, unless the winter is wet:

    >>> import abm
    >>> def frost(shrubs, year):
    ...     if year.number % 2 == 0 and year.rain.winter_mm < 200:
    ...         shrubs.remove(year.draws("frost").uniform(shrubs.id) < 0.5)
    >>> model = abm.Model(abm.load_scenario("rabbitbrush"))
    >>> model.add_process(frost, after="mortality")
    >>> model.step()
    >>> model.step()
    >>> bool(model.years.deaths[2] > model.years.plants[1] / 3)
    True
    """

    number: int
    seed: int
    rain: Rain
    moisture: Moisture
    weather: Weather  # of every year, for a process that looks ahead or back
    overlays: tuple[Overlay, ...] = ()  # the zones, and this year's local droughts

    def microsites(self, x: Floats, y: Floats) -> Iterator[tuple[Mask | slice, Microsite]]:
        """Group points by their rain and soil, and yield each group's rows with its conditions."""
        if not self.overlays:
            return iter([(slice(None), Microsite(self.rain, self.moisture))])
        winter_before = self.weather.winter_before(self.number)
        return microsites_at(self.overlays, self.rain, winter_before, self.moisture.soil, x, y)

    @property
    def wettest(self) -> Moisture:
        """A moisture that is at least as good for seedlings as that of any part of the plot."""
        if not self.overlays:
            return self.moisture
        watering = math.prod(max(area.water, 1) for area in self.overlays if area.soil is None)
        zones = [(area.soil, area.water) for area in self.overlays if area.soil]
        moistures = (
            soil.wetted_by(self.rain.scaled(run_on * watering), 0.0)
            for soil, run_on in [(self.moisture.soil, 1.0), *zones]
        )
        return max(moistures, key=lambda moisture: moisture.wetness)

    def at_points(self, x: Floats, y: Floats, measure: Callable[[Microsite], float]) -> Floats:
        """Return `measure` of the rain and soil at each point."""
        values = np.empty(len(x))
        for rows, site in self.microsites(x, y):
            values[rows] = measure(site)
        return values

    def wetness_at(self, x: Floats, y: Floats) -> Floats:
        """Return the soil's wetness for seedlings, (θS − W)/θS, at each point."""
        return self.at_points(x, y, lambda site: site.moisture.wetness)

    def draws(self, *purpose: str) -> Stream:
        """Return the random numbers for one purpose in this year.

        They depend only on the run's seed, the year and the purpose, so using them changes no other
        process's numbers. Asking again gives the same numbers.

        Parameters
        ----------
        *purpose : str
            Words that name the decision, such as ``"frost"``. Give each decision its own.

        Returns
        -------
        Stream
            Its ``uniform(ids)`` and ``normal(ids)`` give one number for each plant, and
            ``one_uniform()`` one for the whole plot. ``generator()`` gives a NumPy generator.
        """
        return Stream.at(self.seed, self.number, *purpose)


Process = Callable[[Shrubs, Year], None]
