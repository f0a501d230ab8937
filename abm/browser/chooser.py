"""What the page's chooser lists: the bundled scenarios, what was served, and uploaded scenarios."""

from collections.abc import Iterable
from pathlib import Path

from abm.core.errors import ShrublandError
from abm.scenario.loading import load_scenario
from abm.scenario.processes import GivenProcess
from abm.scenario.schema import Scenario
from abm.scenario.sources import bundled
from abm.storage.run import Run
from abm.storage.run_folder import MANIFEST, open_run

Source = str | Path | Scenario


class Chooser:
    """Scenarios and a finished run, by name. `first` is the one that the page opens with."""

    def __init__(self, source: Source, processes: Iterable[GivenProcess]) -> None:
        self.uploaded: dict[str, Scenario] = {}
        self._served: dict[str, Scenario | Run] = {}
        if isinstance(source, str) and source in bundled():
            self.first = source
            return
        name = "scenario" if isinstance(source, Scenario) else Path(source).resolve().name
        self.first = f"{name} (yours)" if name in bundled() else name
        if not isinstance(source, Scenario) and Path(source, MANIFEST).is_file():
            self._served[self.first] = open_run(source)
        else:
            self._served[self.first] = load_scenario(source, processes=processes)

    @property
    def names(self) -> list[str]:
        return [*bundled(), *self._served, *self.uploaded]

    def __getitem__(self, name: str) -> Scenario | Run:
        if name not in self.names:
            raise ShrublandError(f"Choose one of {', '.join(self.names)}, or upload a scenario.")
        return self._served.get(name) or self.uploaded.get(name) or load_scenario(name)

    def name_for(self, file: str) -> str:
        """Return the name under which to list an upload, which replaces only another upload."""
        return f"{file} (uploaded)" if file in (*bundled(), *self._served) else file
