"""Running a user's own rule: saying where it failed, and checking what it left."""

import copy
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from abm.core import notices
from abm.core.errors import ShrublandError, reword
from abm.core.user_code import mark_as_users, users_line
from abm.environment.microsites import WATER
from abm.populations.stand import Stand, check_sizes
from abm.processes.base import Process, Year


class AddedFunction(Process):
    """A function that was given to `add_process`."""

    function: Callable[[Any, Year], Any]
    phase: str | None
    only: str | None  # the one species that it acts on

    @property
    def label(self) -> str:
        return label_of(self.function)

    def step(self, shrubs: Any, year: Year) -> None:
        self.function(shrubs, year)


def label_of(function: Callable[..., Any]) -> str:
    """Return the name of a function, or of another callable's class."""
    return getattr(function, "__name__", type(function).__name__)


@contextmanager
def blamed_on(process: str, year: int | None = None, species: str | None = None) -> Iterator[None]:
    """Name the process and the year in any error, which keeps its type and its traceback."""
    place = f"Process {process}" + ("" if year is None else f", year {year}")
    try:
        yield
    except ShrublandError as error:
        line = users_line(error)
        reword(error, f"{place}: {error.marked}{line and f' ({line})'}")
        raise
    except Exception as error:
        mark_as_users(error, f"{place}, on {species}." if species else f"{place}.")
        raise


@contextmanager
def checking_afterwards(stand: Stand) -> Iterator[None]:
    """Refuse any impossible value that a user's code leaves in the stand.

    Seeds that it adds or takes are entered in the budget, so that gains and losses still add up.
    """
    # Seeds that the budget does not explain. Only the user's code can change this number.
    before = {name: seeds.total - seeds.budget.balance for name, seeds in stand.seeds.items()}
    yield
    stand.changed()  # it may have written to a column that it took earlier
    for shrubs in stand.species.values():
        if shrubs.may_have_moved:  # inside a boundary, checking positions is slow
            stand.check(*(shrubs.read(name) for name in ("x", "y", "radius", "age")))
        else:
            check_sizes(shrubs.read("radius"), shrubs.read("age"))
    if WATER in stand.fields:
        water = stand.fields[WATER].values
        if (water < 0).any() or np.isinf(water).any():
            raise ShrublandError("The field water multiplies the rain, so it must be 0 or more.")
    for name, seeds in stand.seeds.items():
        seeds.check()
        seeds.record_outside_change(seeds.total - seeds.budget.balance - before[name])


@contextmanager
def keeping_parameters(process: Process) -> Iterator[None]:
    """Refuse a change to a list, dictionary or set of the process, which no checkpoint keeps."""
    held = vars(process) | (process.__pydantic_private__ or {})
    before = {
        key: copy.copy(one) for key, one in held.items() if isinstance(one, list | dict | set)
    }
    yield
    for key, value in before.items():
        if held[key] != value:
            held[key].clear()  # and put back, since the scenario may be run again
            (held[key].extend if isinstance(value, list) else held[key].update)(value)
            raise ShrublandError(
                f"it changed its {key}, which no checkpoint would keep. Keep state in a column or "
                "a field; year.rain_in gives other years' rain."
            )


def warn_of_shared_draws(purpose: tuple[str, ...], one: str, other: str) -> None:
    notices.warn(
        f"The processes {one} and {other} both use year.draws({', '.join(map(repr, purpose))}), so "
        "they get the same numbers and pick the same plants. Give each a purpose of its own."
    )
