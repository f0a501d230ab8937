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
    def __init__(self, scenario: Scenario, places: Mapping[str, shapely.Geometry]) -> None:
        shapely.prepare(list(places.values()))
        self._seed, events = scenario.seed, scenario.events
        self._grounds = {name: places[dotted("events", name)] for name in events}
        self._zones = tuple(
            Overlay(places[dotted("zones", name)], zone.run_on, zone.soil_within(scenario.soil))
            for name, zone in scenario.zones.items()
        )
        rains = {name: own for name, own in events.items() if isinstance(own, RainEvent)}
        self._local = {name: own for name, own in rains.items() if own.polygon or own.boundary}
        self.over_the_plot = {name: own for name, own in rains.items() if name not in self._local}
        self._disturbances = {
            name: own for name, own in events.items() if isinstance(own, Disturbance)
        }

    def overlays(self, year: int) -> tuple[Overlay, ...]:
        if not self._local:
            return self._zones
        factors = {name: own.factor(name, self._seed, year) for name, own in self._local.items()}
        return self._zones + tuple(
            Overlay(self._grounds[name], factor) for name, factor in factors.items() if factor != 1
        )

    def apply(self, stand: Stand, year: Year) -> None:
        for name, event in self._disturbances.items():
            if event.happens(name, self._seed, year.number):
                event.apply(name, stand, year, self._grounds[name])
