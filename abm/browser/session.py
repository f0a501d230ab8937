"""What one tab holds and can do, with no widgets. Whatever fails leaves the run as it was."""

import math
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from threading import Lock
from typing import Any

from abm.agents.model import Model
from abm.browser import limits
from abm.browser.chooser import Chooser, Source
from abm.browser.map.panel import MapPanel
from abm.browser.messages import for_field
from abm.browser.runs.drawn_events import drawn_event
from abm.browser.runs.setup import Change, Setup
from abm.browser.runs.shown import ShownRun
from abm.browser.runs.starting import branched, started, started_to_fit
from abm.browser.runs.years import SteppedYears, StoredYears
from abm.browser.scene import Scene
from abm.browser.typed_numbers import typed_number
from abm.browser.uploads import Uploads
from abm.core import notices
from abm.core.errors import ShrublandError
from abm.scenario.felt import felt_in
from abm.scenario.loading import load_scenario
from abm.scenario.processes import GivenProcess, by_name, classes_in
from abm.scenario.rainfall import RECORD_ENDS, rainfall_for, run_length
from abm.scenario.schema import Scenario
from abm.storage.run import Run


class Session:
    """Steps a scenario or a user's own model, or replays the run in a folder.

    `run` is on screen, beside the one that is `kept` to compare. `replaced` holds those that Undo
    brings back, the latest last. A user's processes take part in every scenario.
    """

    run: ShownRun

    def __init__(self, source: Source | Model, processes: Iterable[GivenProcess] = ()) -> None:
        self.uploads, self.map, self.lock = Uploads(), MapPanel(), Lock()
        self.users_model = source if isinstance(source, Model) else None
        self.kept: ShownRun | None = None
        self.replaced: list[ShownRun] = []
        self.let_go: ShownRun | None = None  # that was kept, until another run starts
        self.undone: ShownRun | None = None  # that Redo brings back
        self._processes = by_name(processes)
        if isinstance(source, Model):
            limits.require_few_plants(len(source.engine.stand))
            for process in self._processes.values():
                source.add_process(process)
            self.chooser = Chooser(source.scenario, ())
            self.run = ShownRun(
                Setup(self.chooser.first, source.scenario), SteppedYears(source), []
            )
        else:
            self.chooser = Chooser(source, self._processes.values())
            self.run = self._opened(self.chooser.first, self.chooser[self.chooser.first])

    @property
    def shown(self) -> list[ShownRun]:
        """The run on screen, and the kept one if that is another."""
        return [self.run] if self.kept in (None, self.run) else [self.run, self.kept]

    @property
    def scene(self) -> Scene:
        return self.run.scene

    def load(self, name: str) -> None:
        """Start afresh from a scenario of the chooser, or replay its run."""
        self._show(self._opened(name, self.chooser[name]))

    def upload(self, kind: str, files: Mapping[str, bytes]) -> None:
        """Start afresh from a scenario, map, boundary or weather file, and those that it needs."""
        if kind == "scenario":
            path, scenario = self.uploads.scenario(files, classes_in(self.scene.scenario))
            self._show(self._opened(name := self.chooser.name_for(path.name), scenario))
            self.chooser.uploaded[name] = scenario
            return
        setup = self._with_waiting_values().without(lambda change: change.kind == kind)
        self._start_on_other_files(setup.plus(self.uploads.change(kind, files, setup)), kind)

    def remove(self, kind: str, name: str) -> None:
        """Take out an upload and start afresh, or go back to before a drawn event."""
        setup = self.run.setup
        if kind == "scenario":
            if name == setup.name:
                self.load(self.chooser.first)
            self.chooser.uploaded.pop(name, None)
        elif kind != "event":
            setup = self._with_waiting_values().without(lambda change: change.kind == kind)
            self._start_on_other_files(setup, kind)
        elif event := self.scene.scenario.events.get(name):
            before = min(self.run.year, (event.year or 1) - 1)
            year = max(one for one in self.run.years.available if one <= before)
            setup = setup.without(lambda change: (change.kind, change.name) == (kind, name))
            self._show(branched(self.run, setup, year, self.users_model))

    def change(self, key: str, typed: float | str) -> None:
        """Set a slider or the seed for the next reset. A bad value holds that reset back."""
        run, scenario = self.run, self.run.setup.scenario
        now = {slider.key: slider.value for slider in run.sliders} | {"seed": scenario.seed}
        if key not in now:
            raise ShrublandError(f"{key} is not a number of this scenario.")
        # Those refused before are tried again, since one value may have clashed with another.
        entries = {one: text for one, (text, _) in run.refused.items() if one != key}
        run.refused = {}
        for one, text in ({key: str(typed)} | entries).items():
            try:
                waiting = run.waiting | {one: typed_number("It", text)}
                with notices.silenced():  # until the reset
                    load_scenario(scenario, waiting)
                run.waiting = {name: new for name, new in waiting.items() if new != now[name]}
            except ShrublandError as fault:
                run.refused[one] = text, for_field(fault.marked, one, scenario)

    def discard_changes(self) -> None:
        self.run.waiting, self.run.refused = {}, {}

    def reset(self) -> None:
        """Start the scenario again, with the changes that are waiting."""
        run, new = self.run, started(self._with_waiting_values(), self.users_model)
        self._show(new)
        if run is self.kept:
            run.waiting = {}

    def restore_defaults(self) -> None:
        """Start again with the scenario's own values and events. Uploads stay."""
        setup = self.run.setup.without(
            lambda change: change.kind in ("sliders", "event", "fitting")
        )
        self._show(started_to_fit(setup, self.users_model))

    def undo(self) -> None:
        """Bring back the comparison just ended, or the run that the one on screen replaced."""
        if self.let_go:
            self.kept, self.let_go = self.let_go, None
            self.show_year(self.run.year)
        elif self.replaced:
            if self.run.has_stepped or not self.undone:
                self.undone = self.run
            self.run.leave_screen()
            self.run = self.replaced.pop()
            self.show_year(self.run.year_left)

    def redo(self) -> None:
        if run := self.undone:
            run.go_to(run.year_left)
            self._show(run)

    def keep(self, wanted: bool) -> None:
        """Keep the run on screen to compare with later ones, or let the kept one go."""
        self.let_go = None if wanted or self.kept is self.run else self.kept
        self.kept = self.run if wanted else None

    def draw_event(self, corners: Sequence[Sequence[float]], choices: Mapping[str, Any]) -> None:
        """Burn, clear or plant an area in the year after that on screen, and show that year."""
        self._stepped()
        event = drawn_event(self.scene, corners, choices)
        run = branched(self.run, self.run.setup.plus(event), self.run.year, self.users_model)
        self._step_to(run, run.year + 1)
        self._show(run)

    def step(self, years: int | str = 1, seconds: float = math.inf) -> int:
        """Go on by `years`, or as many as `seconds` allow, and return the number still to go."""
        count, start = typed_number("Years", years), self.run.year
        if not isinstance(count, int) or not 1 <= count <= limits.MAX_YEARS_AT_ONCE:
            raise ShrublandError(f"Run from 1 to {limits.MAX_YEARS_AT_ONCE:,} whole years at once.")
        if (end := start + count) > limits.MAX_YEAR:
            raise ShrublandError(f"The page ends at year {limits.MAX_YEAR:,}. Use `shrubland run`.")
        deadline, stepped = time.monotonic() + seconds, self._stepped()
        # Years that were stepped before are shown again, unless they have been forgotten.
        year = next((one for one in stepped.available if one >= end), stepped.available[-1])
        try:
            while year < end:
                self._step_to(self.run, year + 1)
                year = self.run.year
                self._bring_along_kept_run()
                if time.monotonic() > deadline:
                    break
        finally:
            self.show_year(year)
        return max(end - year, 0)

    def show_year(self, year: int) -> None:
        self.run.go_to(year)
        self._bring_along_kept_run()

    def _stepped(self) -> SteppedYears:
        if not isinstance(self.run.years, SteppedYears):
            raise ShrublandError("A finished run cannot be changed. Choose a scenario to step.")
        return self.run.years

    def _step_to(self, run: ShownRun, year: int) -> None:
        """Step a run's model as far as `year`, within the tab's memory, and show that year."""
        while isinstance(years := run.years, SteppedYears) and years.available[-1] < year:
            with notices.listening(run.notices.append):
                years.step()
                _warn_past_record(years.model, run.notices)
            self._forget_years(years)
            year = max(year, years.model.year)  # a user may have stepped their own model meanwhile
        run.go_to(year)

    def _bring_along_kept_run(self) -> None:
        if self.kept and self.kept is not self.run:
            with suppress(ShrublandError):  # it stays in its last year, which its map names
                self._step_to(self.kept, self.run.year)
            self.run.go_to(self.run.year)  # which may have been forgotten, to make room
            self.kept.go_to(self.run.year)

    def _forget_years(self, growing: SteppedYears) -> None:
        """Thin the saved years of the tab's largest runs, until they fit in its memory."""
        runs = (*self.shown, *self.replaced, self.let_go, self.undone)
        held = {growing, *(run.years for run in runs if run)}
        stepped = [years for years in held if isinstance(years, SteppedYears)]
        while sum(years.size for years in stepped) > limits.MAX_SAVED_BYTES:
            largest_first = sorted(stepped, key=lambda years: -years.size)
            if not any(years.forget_a_year() for years in largest_first):
                break

    def _opened(self, name: str, chosen: Scenario | Run) -> ShownRun:
        if isinstance(chosen, Run):
            return ShownRun(Setup(name, chosen.scenario), StoredYears(chosen), [*chosen.notices])
        if hasattr(self, "run") and isinstance(self.run.years, SteppedYears):
            self._processes |= self.run.years.model.scenario.processes  # with the user's values
        absent = [one for key, one in self._processes.items() if key not in chosen.processes]
        chosen = load_scenario(chosen, processes=absent) if absent else chosen
        return started(Setup(name, chosen), self.users_model)

    def _with_waiting_values(self) -> Setup:
        self._stepped()
        if faults := [fault for _, fault in self.run.refused.values()]:
            raise ShrublandError(
                f"Nothing has restarted. Correct the marked box first: {faults[0]}"
            )
        return self.run.setup.plus(Change("sliders", self.run.waiting))

    def _start_on_other_files(self, setup: Setup, kind: str) -> None:
        outdated = ["event", "fitting"] if kind != "weather" else []  # made for the earlier plot
        run = started_to_fit(setup.without(lambda one: one.kind in outdated), self.users_model)
        if outdated and setup.of_kind(["event"]):
            run.notices.insert(0, notices.Notice("note", "The areas that you drew are left out."))
        if self.run.has_stepped:
            run.notices.append(notices.Notice("note", "Undo brings back the run from before."))
        if kind == "weather" and setup.of_kind([kind]) and not felt_in(run.setup.scenario):
            run.notices.insert(0, notices.Notice("warning", "No rule of this scenario feels rain."))
        self._show(run)

    def _show(self, run: ShownRun) -> None:
        """Put a run on screen. Leafing through the chooser, or resetting twice, takes one Undo."""
        is_repeated = run.setup is self.run.setup and not self.run.has_stepped
        if not (is_repeated or (self.replaced and self.run.is_untouched)):
            self.replaced.append(self.run)
        if len(self.replaced) > limits.MAX_UNDOS:  # one that was never stepped is the least loss
            self.replaced.remove(min(self.replaced[:-1], key=lambda one: one.has_stepped))
        self.run.leave_screen()
        self.run, self.let_go, self.undone = run, None, None
        self.show_year(run.year)


def _warn_past_record(model: Model, given: list[notices.Notice]) -> None:
    """Give the command line's warning once a replayed record has ended, and keep it up to date."""
    seasons = model.engine.seasons
    if seasons is None:
        return
    earlier = [notice for notice in given if notice.text.startswith(RECORD_ENDS)]
    given[:] = [notice for notice in given if notice not in earlier]
    if (beyond := model.year - len(seasons.year)) == 1 or (earlier and beyond > 1):
        run_length(model.year, rainfall_for(model.scenario, seasons))
