"""The Mesa model that the command line, the browser and a notebook all step."""

import sys
from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.agents.cohorts import CohortRegistry, SeedCohort
from abm.agents.collector import YearCollector
from abm.agents.on_demand import OnDemandModel
from abm.agents.registry import PlantAgent
from abm.agents.shrub import Shrub, ShrubRegistry
from abm.agents.space import ShrubSpace
from abm.core.errors import ShrublandError
from abm.io.inputs import read_inputs
from abm.scenario.loading import load_scenario
from abm.scenario.processes import GivenProcess
from abm.scenario.schema import Scenario
from abm.simulation.engine import Engine, warn_of_unplaced
from abm.simulation.inputs import Checkpoint, Inputs
from abm.simulation.schedule import Schedule
from abm.simulation.user_steps import blamed_on
from abm.storage.frames import plant_table, seed_table, year_table


class Model(OnDemandModel):
    """A plot of plants, as a `mesa.Model`. Each `step()` is a year.

    Agents are made when first asked for, so a run that never asks does not pay for them.

    Parameters
    ----------
    scenario : str, path or Scenario
        A bundled name, a TOML file, or what `load_scenario` returns.
    seed : int, optional
        Replaces the scenario's seed.
    rng : int, None, or a NumPy generator or seed sequence, optional
        Mesa's way to give a seed. A whole number is the seed, None draws a fresh one, and
        anything else has one drawn from it. `model.scenario.seed` records it.
    processes : list of Process, optional
        Your own rules, as classes or instances. ``processes__grazing__rate=0.4`` sets a parameter.
    shrub_class, cohort_class : type
        Subclasses of `Shrub` and `SeedCohort` to use for the agents. Their `step` is called at
        the end of each year.
    **kwargs
        New values for the scenario's keys, with `__` for each dot: ``climate__summer_mm=80``.

    Attributes
    ----------
    scenario : Scenario
    year : int
        The number of years simulated so far.
    years : DataFrame
        The yearly record so far, as years.csv.
    space : mesa.experimental.continuous_space.ContinuousSpace
        The living shrubs, in the plot's coordinates.
    datacollector : mesa.DataCollector
        The yearly record, for Mesa's charts and `batch_run`.
    schedule : sequence
        The steps of a year, in order. Print it to see them.
    shrub_class, cohort_class : type
        As given.

    Examples
    --------
    >>> import abm
    >>> model = abm.Model("rabbitbrush", seed=7)
    >>> model.step()
    >>> old = model.agents_by_type[abm.Shrub].select(lambda shrub: shrub.age > 10)
    >>> model.year, len(old) == len(model.plants().query("age > 10"))
    (1, True)
    """

    def __init__(
        self,
        scenario: Scenario | str | Path = "rabbitbrush",
        *,
        seed: int | None = None,
        rng: Any = ...,
        processes: Iterable[GivenProcess] = (),
        shrub_class: type[Shrub] = Shrub,
        cohort_class: type[SeedCohort] = SeedCohort,
        _checkpoint: Checkpoint | None = None,
        **kwargs: Any,  # Mesa 3.3's page knows it only by this name
    ) -> None:
        overrides = {key.replace("__", "."): value for key, value in kwargs.items()}
        if seed is not None or rng is not ...:
            overrides["seed"] = _chosen_seed(seed, rng)
        if overrides or processes or not isinstance(scenario, Scenario):
            scenario = load_scenario(scenario, overrides, processes=processes)
        if _checkpoint is None:
            inputs = read_inputs(scenario)
        else:
            inputs = Inputs(scenario, _checkpoint.plot, _checkpoint.seasons, _checkpoint.places)
        self.engine = Engine(inputs, _checkpoint)
        self.shrub_class, self.cohort_class = shrub_class, cohort_class
        self.shrub_registry = ShrubRegistry(self, self.engine.stand, shrub_class)
        self.shrub_registry.show_columns()
        self.cohort_registry = CohortRegistry(self, self.engine.stand, cohort_class)
        self.warns_of_unplaced = True
        super().__init__(
            {Shrub: self.shrub_registry, SeedCohort: self.cohort_registry}, scenario.seed
        )
        self.running = self.year < self.engine.last_year
        if shrub_class is not Shrub:  # a subclass's __init__ must not wait for somebody to look
            self.shrub_registry.materialise()
        if cohort_class is not SeedCohort:
            self.cohort_registry.materialise()

    @property
    def scenario(self) -> Scenario:
        # Mesa 3.5's page refuses any scenario but its own kind, and would replace ours on Reset.
        if sys._getframe(1).f_globals.get("__name__") == "mesa.visualization.solara_viz":
            raise AttributeError("scenario")
        return self.engine.scenario

    @scenario.setter
    def scenario(self, assigned: Any) -> None:
        """Ignore the scenario of its own kind that Mesa 3.5 assigns, and refuse one of ours."""
        if isinstance(assigned, Scenario):
            raise AttributeError("A model keeps its scenario. Make a new Model for another one.")

    @property
    def year(self) -> int:
        return self.engine.stand.year

    @property
    def years(self) -> pd.DataFrame:
        """The yearly record so far, as years.csv."""
        return year_table(self.engine.history)

    def plants(self) -> pd.DataFrame:
        """Return the living shrubs, with the columns of map.csv."""
        return plant_table(self.engine.stand.snapshot(), self.engine.stand.labels)

    def seeds(self) -> pd.DataFrame:
        """Return the seed cohorts now in the soil, with the columns of seeds.parquet."""
        return seed_table(self.engine.stand.seed_counts, self.engine.stand.patches)

    @cached_property
    def space(self) -> ShrubSpace:
        """The living shrubs, as a Mesa continuous space. A subclass may assign its own."""
        return ShrubSpace(self)

    @cached_property
    def datacollector(self) -> YearCollector:
        """The yearly record, as a Mesa data collector. A subclass may assign its own."""
        return YearCollector(self.engine)

    @cached_property
    def schedule(self) -> Schedule:
        """The steps of a year, in order. A subclass may use the name for something of its own."""
        return self.engine.schedule

    @property
    def user_classes(self) -> list[type]:
        """Every subclass of `Model`, `Shrub` and `SeedCohort` that has taken part so far.

        `Shrub` or `SeedCohort` itself is listed if a user has replaced its `step`.
        """
        return ([] if type(self) is Model else [type(self)]) + [
            kind
            for base, registry in self._registries.items()
            for kind in registry.classes
            if kind is not base or kind.step is not PlantAgent.step
        ]

    def step(self) -> None:
        """Simulate one year: the scenario's processes, the agents' `step`, then the record."""
        self.engine.step(self._step_agents)
        latest = self.engine.history[-len(self.scenario.species) :]
        if self.warns_of_unplaced and warn_of_unplaced(latest, self.scenario):
            self.warns_of_unplaced = False
        if self.year >= self.engine.last_year:
            self.running = False

    def _step_agents(self) -> None:
        self.cohort_registry.catch_up()
        for registry in self._registries.values():
            if registry.steps_agents:
                with blamed_on(f"{registry.agent_class.__name__}.step", self.year):
                    registry.step_agents()

    def add_process(
        self,
        process: GivenProcess | Callable[..., Any],
        *,
        after: str | None = None,
        species: str | None = None,
    ) -> None:
        """Add a rule to every year from now on, for one species or for each shrub species.

        Parameters
        ----------
        process : Process or callable
            A `Process`, as a class or an instance, has its own `after` and `species`. A function
            receives one species' columns, or an annual's seed bank, and the year.
        after : {"weather", "mortality", "growth", "recruitment"}, optional
            The phase that a function follows. By default, the last.
        species : str, optional
            The one species that a function acts on.

        Examples
        --------
        >>> import abm
        >>> model = abm.Model("rabbitbrush")
        >>> model.add_process(lambda shrubs, year: shrubs.remove(shrubs.age > 5))
        >>> model.step()
        >>> int(model.plants().age.max())
        5
        """
        self.engine.add_process(process, after, species)
        self.shrub_registry.show_columns()

    def _wrapped_step(self, *args: Any, **kwargs: Any) -> None:
        """Refuse to step after an exception in a step. Mesa 3.5 would do nothing, in silence."""
        self.engine.require_whole_year()
        super()._wrapped_step(*args, **kwargs)


def _chosen_seed(seed: Any, rng: Any) -> Any:
    """Return the scenario's new seed. Mesa 3.5's `batch_run` gives each of its `rng` as `seed`."""
    if seed is not None and rng is not ... and rng is not None:
        raise ShrublandError("Give the model either seed or rng, not both.")
    given = rng if seed is None else seed
    if np.isscalar(given):  # which the scenario checks
        return given
    try:
        return np.random.default_rng(given).integers(10**15)  # a spreadsheet keeps 15 digits
    except (TypeError, ValueError):
        raise ShrublandError(
            f"No seed can be drawn from {given!r}. Give a whole number, or a NumPy generator."
        ) from None
