"""One run on the page, at the year on screen."""

from functools import cached_property

from abm.browser.runs.setup import Setup
from abm.browser.runs.years import SteppedYears, StoredYears
from abm.browser.scene import Scene
from abm.browser.sliders import Slider, sliders
from abm.core.notices import Notice
from abm.processes.disturbance import Addition


class ShownRun:
    """A run's setup and years, and all else of the page that Undo brings back with them."""

    def __init__(
        self, setup: Setup, years: SteppedYears | StoredYears, notices: list[Notice]
    ) -> None:
        self.setup, self.years, self.notices = setup, years, notices
        self.year = self.year_left = years.available[-1]
        self.picked: int | None = None
        self.waiting: dict[str, float] = {}  # the sliders' new values, until a reset
        self.refused: dict[str, tuple[str, str]] = {}  # what was typed for one, and its fault
        self._scenes: dict[int, Scene] = {}

    @property
    def scene(self) -> Scene:
        return self.scene_of(self.year)

    def scene_of(self, year: int) -> Scene:
        """Return a year's scene. Two are kept: that on screen, and a picked shrub's last."""
        if year not in self._scenes:
            on_screen = {one: scene for one, scene in self._scenes.items() if one == self.year}
            self._scenes = on_screen | {year: self.years.scene(year)}
        return self._scenes[year]

    def go_to(self, year: int) -> None:
        """Show a year, or the nearest before it that can be shown."""
        available = self.years.available
        self.year = max((one for one in available if one <= year), default=available[0])

    def leave_screen(self) -> None:
        """Note the year to come back to, and free the scenes until then."""
        self.year_left, self._scenes = self.year, {}

    @cached_property
    def sliders(self) -> list[Slider]:
        return sliders(self.setup.scenario)

    @property
    def has_stepped(self) -> bool:
        return self.years.available != [0]

    @property
    def is_untouched(self) -> bool:
        """Whether choosing its scenario again would give the very same."""
        return not (self.has_stepped or self.setup.changes or self.waiting)

    @property
    def has_died_out(self) -> bool:
        """Whether there were plants, none is left, and no event is still to add any."""
        scene = self.scene
        awaited = (
            event.probability or (event.year or 0) > scene.year
            for event in scene.scenario.events.values()
            if isinstance(event, Addition)
        )
        had_any = bool(scene.years[["plants", "seeds"]].to_numpy().any())
        return scene.is_bare and had_any and not any(awaited)
