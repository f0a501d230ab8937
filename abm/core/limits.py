"""The largest inputs accepted. Anything past them is refused before memory is taken."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from abm.core.errors import ShrublandError
from abm.core.machine import available_memory

MAX_YEARS = 100_000
MIN_PLOT_SIDE, MAX_PLOT_SIDE = 0.01, 100_000.0  # m
MAX_PLANTS = 50_000_000
MAX_COHORTS = 100_000_000  # ages × patches
MAX_FIELD_CELLS = 100_000_000  # of all fields together
MAX_SPLASH_STEPS = 10_000  # in a year of mean rain
MAX_SPLASH_WORK = 1_000_000_000  # those steps × the cells
MAX_SEED_AGES = 500
MAX_SEEDS = 1e15  # far below where whole numbers overflow, or real ones lose count
MAX_SEEDS_PER_M2 = 1e9
MAX_RADIUS = 100.0  # m
MAX_AGE = 1_000_000  # years
MAX_SEASON_RAIN = 30_000.0  # mm
MAX_INPUT_BYTES = 1024**3
MAX_SCENARIO_BYTES = 1024**2
MAX_EXTENDS_DEPTH = 16
MAX_RUNS = 1_000_000  # in an experiment
MAX_MAPS, MAX_MAP_CELLS = 500, 250_000  # settings × years of `[maps]`, and the cells of one
MAX_MAPPED_CELLS = 10_000_000  # of all those maps together
MAX_MAP_BYTES = 4_000_000_000  # of all runs' saved cells, before compression
MAX_MEMBERS, MAX_FORECAST_YEARS = 10_000, 200
MAX_FORECAST_VALUES = 20_000_000  # members × steps × pairs of plot and species

_BYTES_PER_PLANT = 400  # at a run's peak, while it stores a map
_BYTES_PER_PAIR = 80


_lower_limit: ContextVar[tuple[int, str] | None] = ContextVar("tighter", default=None)


@contextmanager
def at_most_plants(plants: int, where: str) -> Iterator[None]:
    """Lower the limit on plants for a while. Messages name it by `where`, such as "the page"."""
    token = _lower_limit.set((plants, where))
    try:
        yield
    finally:
        _lower_limit.reset(token)


def plant_limit() -> tuple[int, str]:
    """Return the limit on plants that is in force, and whose limit it is."""
    return _lower_limit.get() or (most_plants(), "this machine")


@functools.cache
def most_plants() -> int:
    """Return MAX_PLANTS, or fewer if this process may not use that much memory."""
    return int(min(MAX_PLANTS, available_memory() / _BYTES_PER_PLANT))


def most_pairs() -> int:
    """Return the most pairs of neighbours that one search may hold in memory."""
    return most_plants() * _BYTES_PER_PLANT // _BYTES_PER_PAIR


def most_forecast_values() -> int:
    """Return MAX_FORECAST_VALUES, or fewer: as rows of tables, each takes the memory of a plant."""
    return min(MAX_FORECAST_VALUES, most_plants())


def most_splash_work() -> int:
    """Return the most steps times cells in a year of splash. It falls with a lowered limit."""
    plants, _ = _lower_limit.get() or (MAX_PLANTS, "")
    return MAX_SPLASH_WORK * plants // MAX_PLANTS


def require_room_for(plants: float) -> None:
    """Refuse a plot that would hold more plants than the limit."""
    most, where = plant_limit()
    if plants > most:
        raise ShrublandError(
            f"The plot would hold {plants:,.0f} plants, and the limit on {where} is "
            f"{most:,}. Make the plot smaller, or lower start.density."
        )


def require_room_for_seedlings(species: str, seedlings: float) -> None:
    """Refuse to scatter more seedlings in a year than the limit on plants."""
    most, where = plant_limit()
    if seedlings > most:
        raise ShrublandError(
            f"{species} would scatter {seedlings:,.0f} seedlings in a year, and the limit on "
            f"{where} is {most:,}. Lower recruitment.rate, or make the plot smaller."
        )


def require_room_for_cohorts(cohorts: int) -> None:
    """Refuse a plot that would hold more seed cohorts than the limit."""
    plants, where = plant_limit()
    if cohorts > (most := min(MAX_COHORTS, 2 * plants)):
        raise ShrublandError(
            f"The plot would hold {cohorts:,} seed cohorts, and the limit on {where} "
            f"is {most:,}. "
            "Raise plot.patch, lower seed_bank.cohorts, or make the plot smaller."
        )


def require_room_for_runoff(cells: int) -> None:
    """Refuse a grid too large to route water over. A cell takes about the memory of a plant."""
    most, where = plant_limit()
    if cells > most:
        raise ShrublandError(
            f"Runoff would cross {cells:,} cells, and the limit on {where} is {most:,}. "
            "Raise terrain.cell, or make the plot smaller."
        )


def require_room_for_cells(field: str, cells: int) -> None:
    """Refuse a field that would bring the cells of all fields past the limit."""
    plants, where = plant_limit()
    if cells > (most := min(MAX_FIELD_CELLS, 2 * plants)):
        raise ShrublandError(
            f"With the field {field}, the plot would hold {cells:,} cells, and the limit on "
            f"{where} is {most:,}. Make the plot smaller, or use larger cells (terrain.cell). "
            "For mounds, set splash.bounds."
        )
