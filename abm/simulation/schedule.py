"""The order of a year."""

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

AnyProcess = Callable[[Any, Year], None]


def _processes(species: ShrubLife | AnnualSpecies, phase: str) -> list[AnyProcess]:
    """A species' own process for the phase, with its interactions around it."""
    own = [process for its_phase, process in species.processes().items() if its_phase == phase]
    if isinstance(species, AnnualSpecies):
        return own
    among = species.interactions
    if among.nurses or among.grass:
        own = [partial(_recruiting, process) for process in own]
    if among.competition and phase == "growth":
        own.append(among.limit_growth)
    if among.competition and among.thirst and phase == "mortality":
        own.append(among.kill_by_competition)
    return own


def _recruiting(process: AnyProcess, shrubs: Shrubs, year: Year) -> None:
    with shrubs.recruiting(year):
        process(shrubs, year)


def _age(shrubs: Shrubs, year: Year) -> None:
    age = shrubs.age
    age += 1


class Schedule:
    """Phases in order, each a list of processes and the species that they act on."""

    def __init__(self, scenario: Scenario) -> None:
        self._species, self._shrubs = list(scenario.species), list(scenario.shrubs)
        self._phases: dict[str, list[tuple[AnyProcess, str]]] = {"weather": []}
        for phase in scenario.order:
            self._phases[phase] = [(_age, name) for name in self._shrubs if phase == "growth"]
            for name, own in scenario.species.items():
                self._phases[phase] += [(process, name) for process in _processes(own, phase)]
        self._competing = any(own.interactions.competition for own in scenario.shrubs.values())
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
        names = (self._shrubs or self._species) if species is None else [species]
        self._phases[after] += [(_Checked(process), name) for name in names]
        self.customised = True

    def run(self, stand: Stand, year: Year) -> None:
        for phase, steps in self._phases.items():
            for process, species in steps:
                process(
                    stand.species[species] if species in stand.species else stand.seeds[species],
                    year,
                )
            if phase == "weather" and self._competing:
                stand.snapshot(START_OF_YEAR)
        stand.drop_moment_snapshots()


@dataclass(frozen=True)
class _Checked:
    """A user's process, after which the stand must still be sound and the seeds' books balance."""

    process: AnyProcess

    def __call__(self, population: Shrubs | Seeds, year: Year) -> None:
        stand = population.stand
        unbooked = {name: seeds.total - seeds.ledger.balance for name, seeds in stand.seeds.items()}
        self.process(population, year)
        stand.changed()  # it may have written to a column that it took earlier
        try:
            if isinstance(population, Shrubs):
                stand.check(*(population.read(name) for name in ("x", "y", "radius", "age")))
            for name, seeds in stand.seeds.items():
                seeds.check()
                seeds.record_outside_change(seeds.total - seeds.ledger.balance - unbooked[name])
        except ShrublandError as error:
            name = getattr(self.process, "__name__", type(self.process).__name__)
            raise ShrublandError(f"Process {name}, year {year.number}: {error}") from None
