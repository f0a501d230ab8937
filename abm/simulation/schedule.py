"""The order of a year."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from abm.errors import ShrublandError
from abm.populations.seeds import Seeds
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
        self._species, self._shrubs = list(scenario.species), list(scenario.shrubs)
        processes = {name: species.processes() for name, species in scenario.species.items()}
        self._phases: dict[str, list[tuple[Callable[[Any, Year], None], str]]] = {"weather": []}
        for phase in scenario.order:
            self._phases[phase] = [(_age, name) for name in self._shrubs if phase == "growth"]
            self._phases[phase] += [
                (own[phase], name) for name, own in processes.items() if phase in own
            ]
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
        for steps in self._phases.values():
            for process, species in steps:
                process(
                    stand.species[species] if species in stand.species else stand.seeds[species],
                    year,
                )


@dataclass(frozen=True)
class _Checked:
    """A user's process, after which the stand must still be sound and the seeds' books balance."""

    process: Callable[[Any, Year], None]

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
                seeds.book_outside_change(seeds.total - seeds.ledger.balance - unbooked[name])
        except ShrublandError as error:
            name = getattr(self.process, "__name__", type(self.process).__name__)
            raise ShrublandError(f"Process {name}, year {year.number}: {error}") from None
