"""A scenario as the user has made it: the one chosen, and each change since."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

from abm.browser.sliders import sliders
from abm.core import notices
from abm.scenario.loading import load_scenario
from abm.scenario.schema import Scenario

# "fitting" is what the page itself does to make an uploaded map fit the plot.
ChangeKind = Literal["sliders", "map", "boundary", "weather", "fitting", "event"]


@dataclass(frozen=True)
class Change:
    """New values by dotted key. An upload or a drawn event has a `name`, by which it is removed."""

    kind: ChangeKind
    values: Mapping[str, Any]
    name: str = ""


@dataclass(frozen=True, eq=False)
class Setup:
    """A scenario of the chooser, with the user's changes in the order that they were made."""

    name: str
    chosen: Scenario
    changes: tuple[Change, ...] = ()

    @cached_property
    def scenario(self) -> Scenario:
        scenario = self.chosen
        for number, change in enumerate(self.changes, 1):
            values = change.values
            if change.kind == "sliders":  # some may have gone with an upload that was removed
                offered = {"seed", *(slider.key for slider in sliders(scenario))}
                values = {key: value for key, value in values.items() if key in offered}
            heard: list[notices.Notice] = []
            with notices.listening(heard.append):
                scenario = load_scenario(scenario, values)
            for notice in heard if number == len(self.changes) else ():  # the others are outdated
                notices.give(notice)
        return scenario

    def plus(self, change: Change) -> "Setup":
        """Return the setup with one more change. Sliders moved one after another make one."""
        earlier = self.changes
        if earlier and earlier[-1].kind == change.kind == "sliders":
            earlier, change = (
                earlier[:-1],
                Change("sliders", {**earlier[-1].values, **change.values}),
            )
        return replace(self, changes=(*earlier, change)) if change.values else self

    def without(self, unwanted: Callable[[Change], bool]) -> "Setup":
        return replace(self, changes=tuple(one for one in self.changes if not unwanted(one)))

    def of_kind(self, kinds: Iterable[str]) -> list[Change]:
        return [change for kind in kinds for change in self.changes if change.kind == kind]
