"""What one tab holds and can do, with no widgets. Whatever fails leaves the model as it was."""

import math
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from abm.agents.model import Model
from abm.browser import limits
from abm.browser.rebuilding import rebuilt
from abm.browser.scene import Scene
from abm.browser.sliders import sliders
from abm.browser.uploads import Uploads
from abm.core import notices
from abm.core.errors import ShrublandError
from abm.io.files import SHAPEFILE_PARTS
from abm.io.maps.outside import OutsideError
from abm.scenario.loading import load_scenario
from abm.scenario.processes import GivenProcess, by_name, classes_in
from abm.scenario.schema import Scenario
from abm.scenario.sources import bundled
from abm.scenario.writing import dotted
from abm.storage.fields import labelled
from abm.storage.frames import life_table
from abm.storage.run import Run
from abm.storage.run_folder import MANIFEST, open_run
from abm.viz.maps.field import usual_field

Source = str | Path | Scenario


class Session:
    """Steps a scenario or a user's own model, or replays the run in a folder.

    A user's processes take part in every scenario that it goes on to.
    """

    scenario: Scenario
    scene: Scene

    def __init__(self, source: Source | Model, processes: Iterable[GivenProcess] = ()) -> None:
        self.uploads, self._given = Uploads(), by_name(processes)
        self._users_model = source if isinstance(source, Model) else None
        self.name = Path(source).resolve().name if isinstance(source, str | Path) else "scenario"
        self.model: Model | None = None
        self.run: Run | None = None
        self.changes: dict[str, float] = {}  # waiting for a reset
        self.notices: list[notices.Notice] = []
        self.picked: int | None = None
        if isinstance(source, Model):
            limits.require_few_plants(len(source.engine.stand))
            for process in self._given.values():
                source.add_process(process)
            self.scenario, self.model, self.scene = source.scenario, source, _scene_of(source)
        elif _is_run_folder(source):
            self.run = open_run(str(source))
            self.scenario, self.notices = self.run.scenario, self.run.notices
            self._lives: pd.DataFrame = self.run.lives()
            self.show_year(self.run.stored_years[-1])
        else:
            self._start(load_scenario(source, processes=self._given.values()))

    def load(self, name: str) -> None:
        """Start afresh from a bundled scenario."""
        if name not in bundled():
            raise ShrublandError(f"Choose one of {', '.join(bundled())}, or upload a scenario.")
        self._start(load_scenario(name))
        self.name = name

    def upload(self, kind: str, files: Mapping[str, bytes]) -> None:
        """Start afresh from a scenario, map, boundary or weather file, and those that it needs."""
        paths = self.uploads.add(files)
        if kind == "scenario":
            path = _only([path for path in paths if path.suffix.lower() == ".toml"] or paths, kind)
            self._start(self.uploads.scenario(path, classes_in(self.scene.scenario)))
            self.name = path.name
            return
        path = _only([p for p in paths if p.suffix.lower() not in SHAPEFILE_PARTS[1:]], kind)
        keys = {
            "map": [dotted("species", name, "start", "map") for name in self.scenario.shrubs],
            "boundary": ["plot.boundary"],
            "weather": ["climate.file"],
        }[kind]
        if not keys:
            raise ShrublandError("This scenario has no shrubs to map. Choose another first.")
        scenario = load_scenario(self._changed(), dict.fromkeys(keys, path))
        try:
            self._start(scenario)
        except OutsideError as outside:
            self._start_with_plants_outside(outside, scenario)

    def change(self, key: str, value: float | str) -> None:
        """Set a slider or the seed. It takes effect at the next reset."""
        now = {slider.key: slider.value for slider in sliders(self.scenario)}
        now["seed"] = self.scenario.seed
        if key not in now:
            raise ShrublandError(f"{key} is not a number of this scenario.")
        changes = self.changes | {key: _number(key, value)}
        if changes[key] == now[key]:
            del changes[key]
        load_scenario(self.scenario, changes)
        self.changes = changes

    def reset(self) -> None:
        """Start the scenario again, with the changes that are waiting."""
        self._start(self._changed())

    def step(self, years: int | str = 1, seconds: float = math.inf) -> int:
        """Step `years`, or as many as `seconds` allow, and return the number still to step."""
        if (model := self.model) is None:
            raise ShrublandError("A finished run cannot be stepped. Choose a year instead.")
        left = _number("Years", years)
        if not isinstance(left, int) or not 1 <= left <= limits.MAX_YEARS_AT_ONCE:
            raise ShrublandError(f"Run from 1 to {limits.MAX_YEARS_AT_ONCE:,} whole years at once.")
        if model.year + left > limits.MAX_YEAR:
            raise ShrublandError(f"The page ends at year {limits.MAX_YEAR:,}. Use `shrubland run`.")
        deadline = time.monotonic() + seconds
        try:
            with notices.listening(self.notices.append), limits.within_page():
                while left:
                    limits.require_few_plants(len(model.engine.stand))
                    model.step()
                    left -= 1
                    if time.monotonic() > deadline:
                        break
        finally:
            if model.engine.is_between_years:  # half a year has no counts
                self.scene = _scene_of(model)
        return left

    def show_year(self, year: int) -> None:
        if (run := self.run) is None:
            raise ShrublandError("Only a finished run can go to any year. Step or reset instead.")
        self.scene = Scene(
            run.scenario,
            run.plot,
            year,
            run.years[run.years["year"] <= year],
            run.plants(year).reset_index(drop=True),
            self._lives[self._lives["death_year"] == year],
            run.seeds(year),
            run.columns,
            run.field(name, year) if (name := usual_field(run.fields, run.plot)) else None,
        )

    def pick(self, x: float, y: float) -> None:
        self.picked = self.scene.plant_at(x, y)

    def toml(self) -> str:
        """Return the scenario that ends in the year on screen. It expects its uploads beside it."""
        if self._users_model:
            notices.note("The file holds none of your model's functions, classes or edits by hand.")
        shown = self.scene.scenario.model_copy(update={"years": self.scene.year})
        return self.uploads.without_folders(shown.to_toml())

    def _changed(self) -> Scenario:
        return load_scenario(self.scenario, self.changes)

    def _start(self, scenario: Scenario) -> None:
        kept = {**self._given, **(self.model.scenario.processes if self.model else {})}
        if absent := [one for name, one in kept.items() if name not in scenario.processes]:
            scenario = load_scenario(scenario, processes=absent)
        limits.require_fits_page(scenario)
        heard: list[notices.Notice] = []
        with notices.listening(heard.append), limits.within_page():
            model = rebuilt(self._users_model, scenario) if self._users_model else Model(scenario)
        self.scene = _scene_of(model)
        self.scenario, self.model, self.run = scenario, model, None
        self.changes, self.notices, self.picked = {}, heard, None

    def _start_with_plants_outside(self, outside: OutsideError, scenario: Scenario) -> None:
        """Start from a map that does not fit: clip it to a boundary, or else move the plot.

        The page has no place to type the options that would do either.
        """
        if scenario.plot.boundary:
            mapped = (name for name, shrub in scenario.shrubs.items() if shrub.start.map)
            keys = (dotted("species", name, "start", "outside") for name in mapped)
            self._start(load_scenario(scenario, dict.fromkeys(keys, "clip")))
        elif plot := outside.rectangle:
            sides = {"plot.width": plot.width, "plot.height": plot.height}
            self._start(load_scenario(scenario, sides | {"plot.origin": list(plot.origin)}))
            moved = (
                f"The plants lay outside the plot, which is now the {plot.width:g} × "
                f"{plot.height:g} m around them. Upload a boundary for the ground that was mapped."
            )
            self.notices.insert(0, notices.Notice("warning", moved))
        else:
            raise outside


def _scene_of(model: Model) -> Scene:
    stand, field = model.engine.stand, None
    if name := usual_field(stand.fields.layouts, stand.plot):
        field = labelled(name, stand.fields[name].values, stand.fields.layouts[name], stand.plot)
    return Scene(
        model.scenario,
        stand.plot,
        model.year,
        model.years,
        model.plants(),
        life_table(model.engine.dead, stand.plot, stand.labels, stand.exported_columns),
        model.seeds(),
        stand.exported_columns,
        field,
    )


def _is_run_folder(source: Source) -> bool:
    if isinstance(source, Scenario) or source in bundled():
        return False
    return Path(source, MANIFEST).is_file()


def _only(paths: list[Path], kind: str) -> Path:
    if len(paths) != 1:
        raise ShrublandError(f"Choose one {kind} file, together with any that it needs.")
    return paths[0]


def _number(name: str, value: Any) -> float:
    for kind in (int, float):
        try:
            return kind(str(value))
        except ValueError:
            continue
    raise ShrublandError(f"{name} cannot be {str(value)[:40]!r}. Give a number, such as 5.")
