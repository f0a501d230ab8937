"""A scenario's zones and events, year by year."""

from collections.abc import Mapping

import shapely
from pydantic import InstanceOf

from abm.environment.events import RainEvent
from abm.environment.microsites import Overlay
from abm.populations.stand import Stand
from abm.processes.base import Process, Year
from abm.processes.disturbance import Disturbance
from abm.scenario.schema import Scenario
from abm.scenario.writing import dotted


class ScheduledEvent(Process):
    """A fire, clearing, planting or sowing happens, if this is one of its years."""

    whole_plot = True

    key: str  # its name in the scenario
    event: InstanceOf[Disturbance]
    outline: InstanceOf[shapely.Geometry]

    def step(self, stand: Stand, year: Year) -> None:
        if self.event.happens(self.key, year.seed, year.number):
            self.event.apply(self.key, stand, year, self.outline)


class Events:
    """Tells where soil or rain differ from the plot's in each year.

    `disturbances` holds the events that act on plants, in the scenario's order.
    `plot_wide_rain` holds the rain events with no outline, which `Weather` applies.
    `fenced` is the ground from which livestock are kept.
    """

    def __init__(self, scenario: Scenario, places: Mapping[str, shapely.Geometry]) -> None:
        shapely.prepare(list(places.values()))
        self._seed = scenario.seed
        self._outlines = {name: places[dotted("events", name)] for name in scenario.events}
        self._zones = tuple(
            Overlay(places[dotted("zones", name)], zone.run_on, zone.soil_values)
            for name, zone in scenario.zones.items()
            if not zone.is_only_a_fence
        )
        self.fenced = shapely.Polygon()
        for name, zone in scenario.zones.items():
            if zone.fenced is not None:
                combine = shapely.union if zone.fenced else shapely.difference
                self.fenced = combine(self.fenced, places[dotted("zones", name)])
        shapely.prepare(self.fenced)
        self.plot_wide_rain: dict[str, RainEvent] = {}
        self._local_rain: dict[str, RainEvent] = {}
        self.disturbances: list[ScheduledEvent] = []
        for name, event in scenario.events.items():
            if isinstance(event, Disturbance):
                self.disturbances.append(
                    ScheduledEvent(key=name, event=event, outline=self._outlines[name])
                )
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
