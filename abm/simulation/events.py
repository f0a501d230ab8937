"""A scenario's zones and events, year by year."""

from collections.abc import Mapping

import shapely

from abm.environment.events import RainEvent
from abm.environment.zones import Overlay
from abm.populations.stand import Stand
from abm.processes.base import Year
from abm.processes.disturbance import Disturbance
from abm.scenario.schema import Scenario
from abm.scenario.writing import dotted


class Events:
    """Applies disturbances to the stand, and tells where soil or rain differ from the plot's.

    `plot_wide_rain` holds the rain events with no outline, which `Weather` applies.
    """

    def __init__(self, scenario: Scenario, places: Mapping[str, shapely.Geometry]) -> None:
        shapely.prepare(list(places.values()))
        self._seed = scenario.seed
        self._outlines = {name: places[dotted("events", name)] for name in scenario.events}
        self._zones = tuple(
            Overlay(places[dotted("zones", name)], zone.run_on, zone.soil_within(scenario.soil))
            for name, zone in scenario.zones.items()
        )
        self.plot_wide_rain: dict[str, RainEvent] = {}
        self._local_rain: dict[str, RainEvent] = {}
        self._disturbances: dict[str, Disturbance] = {}
        for name, event in scenario.events.items():
            if isinstance(event, Disturbance):
                self._disturbances[name] = event
            elif event.polygon or event.boundary:
                self._local_rain[name] = event
            else:
                self.plot_wide_rain[name] = event

    def overlays(self, year: int) -> tuple[Overlay, ...]:
        """Return the zones, and the ground of each local rain event that acts in this year."""
        return self._zones + tuple(
            Overlay(self._outlines[name], factor)
            for name, event in self._local_rain.items()
            if (factor := event.factor(name, self._seed, year)) != 1
        )

    def apply(self, stand: Stand, year: Year) -> None:
        """Carry out the disturbances that fall in this year, in the scenario's order."""
        for name, event in self._disturbances.items():
            if event.happens(name, self._seed, year.number):
                event.apply(name, stand, year, self._outlines[name])
