"""The order of a year."""

from abm.errors import ShrublandError
from abm.populations.shrubs import Shrubs
from abm.populations.stand import Stand
from abm.processes.year import Process, Year
from abm.scenario.schema import Scenario


def _age(shrubs: Shrubs, year: Year) -> None:
    age = shrubs.age
    age += 1


class Schedule:
    """Phases in order, each a list of processes and the species that they act on."""

    def __init__(self, scenario: Scenario) -> None:
        self._species = list(scenario.species)
        self._phases: dict[str, list[tuple[Process, str]]] = {"weather": []}
        for phase in scenario.order:
            self._phases[phase] = [(_age, name) for name in self._species if phase == "growth"]
            for name, species in scenario.species.items():
                self._phases[phase].append((getattr(species, phase), name))
        self.customised = False

    def add(self, process: Process, after: str | None, species: str | None) -> None:
        after = list(self._phases)[-1] if after is None else after
        if after not in self._phases:
            raise ShrublandError(
                f"after={after!r} is no phase. Choose from {', '.join(self._phases)}."
            )
        if species is not None and species not in self._species:
            raise ShrublandError(
                f"There is no species {species}. Choose from {', '.join(self._species)}."
            )
        if not callable(process):
            raise ShrublandError("A process is a function of (shrubs, year).")
        names = self._species if species is None else [species]
        self._phases[after] += [(_checked(process), name) for name in names]
        self.customised = True

    def run(self, stand: Stand, year: Year) -> None:
        for steps in self._phases.values():
            for process, species in steps:
                process(stand.species[species], year)


def _checked(process: Process) -> Process:
    def run_and_check(shrubs: Shrubs, year: Year) -> None:
        process(shrubs, year)
        shrubs.stand.changed()  # it may have written to a column that it took earlier
        try:
            shrubs.stand.check(*(shrubs.read(name) for name in ("x", "y", "radius", "age")))
        except ShrublandError as error:
            name = getattr(process, "__name__", type(process).__name__)
            raise ShrublandError(f"Process {name}, year {year.number}: {error}") from None

    return run_and_check
