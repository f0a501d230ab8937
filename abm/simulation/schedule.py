"""The order of a year: which process acts on which species, phase by phase."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from abm.core.errors import ShrublandError
from abm.populations.stand import START_OF_YEAR, Seeds, Shrubs, Stand
from abm.processes.base import Process, Year
from abm.scenario.schema import Scenario
from abm.species.annual import AnnualSpecies
from abm.species.life_history import ShrubLife

AnyProcess = Callable[[Any, Year], None]  # of a species' shrubs, or of an annual's seeds


def _processes(species: ShrubLife | AnnualSpecies, phase: str) -> list[AnyProcess]:
    """Return what a species does in a phase, with the effects of its neighbours and of grass."""
    steps = [process for its_phase, process in species.processes().items() if its_phase == phase]
    if isinstance(species, AnnualSpecies):
        return steps
    interactions = species.interactions
    if interactions.nurses or interactions.grass:
        steps = [partial(_recruiting, process) for process in steps]
    if interactions.competition and phase == "growth":
        steps.append(interactions.limit_growth)
    if interactions.competition and interactions.thirst and phase == "mortality":
        steps.append(interactions.kill_by_competition)
    return steps


def _recruiting(process: AnyProcess, shrubs: Shrubs, year: Year) -> None:
    """Run a process, letting nurses and grass decide which of its seedlings establish."""
    with shrubs.recruiting(year):
        process(shrubs, year)


def _age(shrubs: Shrubs, year: Year) -> None:
    """Make every shrub a year older, in place."""
    age = shrubs.age
    age += 1


class Schedule:
    """Phases in order, each a list of processes and the species that they act on.

    `customised` tells whether a user has added a process.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._species, self._shrubs = list(scenario.species), list(scenario.shrubs)
        self._phases: dict[str, list[tuple[AnyProcess, str]]] = {"weather": []}
        for phase in scenario.order:
            self._phases[phase] = [(_age, name) for name in self._shrubs if phase == "growth"]
            for name, life in scenario.species.items():
                self._phases[phase] += [(process, name) for process in _processes(life, phase)]
        self._competing = any(life.interactions.competition for life in scenario.shrubs.values())
        self.customised = False

    def add(self, process: Process, after: str | None, species: str | None) -> None:
        """Add a user's process at the end of a phase. See `Model.add_process`."""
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
        names = (self._shrubs or self._species) if species is None else [species]
        self._phases[after] += [(_Checked(process), name) for name in names]
        self.customised = True

    def run(self, stand: Stand, year: Year) -> None:
        """Apply every process once, to a species' shrubs or, for an annual, to its seeds."""
        populations = stand.seeds | stand.species
        for phase, steps in self._phases.items():
            for process, species in steps:
                process(populations[species], year)
            if phase == "weather" and self._competing:
                stand.snapshot(START_OF_YEAR)  # every species competes with this same stand
        stand.forget_years_snapshots()


@dataclass(frozen=True)
class _Checked:
    """Runs a user's process, and refuses any impossible value that it leaves in the stand.

    Seeds that it adds or takes are entered in the budget, so that gains and losses still add up.
    """

    process: AnyProcess

    def __call__(self, population: Shrubs | Seeds, year: Year) -> None:
        stand = population.stand
        # Seeds that the budget does not explain. Only the process can change this number.
        before = {name: seeds.total - seeds.budget.balance for name, seeds in stand.seeds.items()}
        self.process(population, year)
        stand.changed()  # it may have written to a column that it took earlier
        try:
            if isinstance(population, Shrubs):
                stand.check(*(population.read(name) for name in ("x", "y", "radius", "age")))
            for name, seeds in stand.seeds.items():
                seeds.check()
                seeds.record_outside_change(seeds.total - seeds.budget.balance - before[name])
        except ShrublandError as error:
            name = getattr(self.process, "__name__", type(self.process).__name__)
            raise ShrublandError(f"Process {name}, year {year.number}: {error.marked}") from None
