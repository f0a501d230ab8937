"""The Mesa model that the command line, the browser and a notebook all step."""

from pathlib import Path
from typing import Any

import mesa
import pandas as pd
from mesa.agent import AgentSet

from abm.agents.cohorts import CohortRegistry, SeedCohort
from abm.agents.registry import PlantAgent
from abm.agents.shrub import Shrub, ShrubRegistry
from abm.io.inputs import read_inputs
from abm.processes.base import Process
from abm.scenario.loading import load_scenario
from abm.scenario.schema import Scenario
from abm.simulation.engine import Engine, warn_of_unplaced
from abm.simulation.inputs import Checkpoint, Inputs
from abm.storage.frames import plant_table, seed_table, year_table


class Model(mesa.Model):
    """A plot of plants, as a `mesa.Model`. Each `step()` is a year.

    Agents are made when first asked for, so a run that never asks does not pay for them.

    Parameters
    ----------
    scenario : str, path or Scenario
        A bundled name, a TOML file, or what `load_scenario` returns.
    seed : int, optional
        Replaces the scenario's seed.
    shrub_class, cohort_class : type
        Subclasses of `Shrub` and `SeedCohort` to use for the agents. Their `step` is called at
        the end of each year.

    Attributes
    ----------
    scenario : Scenario
    year : int
        The number of years simulated so far.
    years : DataFrame
        The yearly record so far, as years.csv.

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
        shrub_class: type[Shrub] = Shrub,
        cohort_class: type[SeedCohort] = SeedCohort,
        _checkpoint: Checkpoint | None = None,
    ) -> None:
        if seed is not None or not isinstance(scenario, Scenario):
            scenario = load_scenario(scenario, {} if seed is None else {"seed": seed})
        if _checkpoint is None:
            inputs = read_inputs(scenario)
        else:
            inputs = Inputs(scenario, _checkpoint.plot, _checkpoint.seasons, _checkpoint.places)
        self.engine = Engine(inputs, _checkpoint)
        self.shrub_registry = ShrubRegistry(self, self.engine.stand, shrub_class)
        self.cohort_registry = CohortRegistry(self, self.engine.stand, cohort_class)
        self._registries = {Shrub: self.shrub_registry, SeedCohort: self.cohort_registry}
        self.warns_of_unplaced = True
        self._other_agents = 0
        super().__init__(rng=scenario.seed)
        self._agents_by_type = _AgentsByType(
            {kind: AgentSet([], random=self.random) for kind in self._registries}
        )
        self.running = self.year < self.engine.last_year
        if shrub_class is not Shrub:  # a subclass's __init__ must not wait for somebody to look
            self.shrub_registry.materialise()
        if cohort_class is not SeedCohort:
            self.cohort_registry.materialise()

    @property
    def scenario(self) -> Scenario:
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

    @property
    def shrub_class(self) -> type:
        """The class of the agents that the engine's shrubs are given."""
        return self.shrub_registry.agent_class

    @property
    def cohort_class(self) -> type:
        """The class of the agents that the engine's seed cohorts are given."""
        return self.cohort_registry.agent_class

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
        if self.warns_of_unplaced and warn_of_unplaced(latest):
            self.warns_of_unplaced = False
        if self.year >= self.engine.last_year:
            self.running = False

    def _step_agents(self) -> None:
        self.cohort_registry.catch_up()
        for registry in self._registries.values():
            if registry.steps_agents:
                registry.step_agents()

    def add_process(
        self, process: Process, *, after: str | None = None, species: str | None = None
    ) -> None:
        """Call `process(shrubs, year)` every year, for one species or for each shrub species.

        Parameters
        ----------
        process : callable
            It receives one species' columns, or an annual's seed bank, and the year.
        after : {"weather", "mortality", "growth", "recruitment"}, optional
            The phase that it follows. By default, the last.
        species : str, optional
            The one species that it acts on.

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

    # Mesa's interface, with the agents made on demand.

    def _wrapped_step(self, *args: Any, **kwargs: Any) -> None:
        """Refuse to step after an exception in a step. Mesa 3.5 would do nothing, in silence."""
        self.engine.require_whole_year()
        super()._wrapped_step(*args, **kwargs)

    def _materialise(self) -> None:
        self.shrub_registry.materialise()
        self.cohort_registry.materialise()

    @property
    def agents(self) -> AgentSet:
        self._materialise()
        return super().agents

    @property
    def agents_by_type(self) -> dict[type, AgentSet]:
        self._materialise()
        return super().agents_by_type

    @property
    def agent_types(self) -> list[type]:
        self._materialise()
        return super().agent_types

    def remove_all_agents(self) -> None:
        self._materialise()
        super().remove_all_agents()

    def register_agent(self, agent: mesa.Agent) -> None:
        """File a new agent with Mesa, and a shrub or cohort with its registry too."""
        if type(agent) not in self._agents_by_type:
            self._agents_by_type[type(agent)] = AgentSet([], random=self.random)
        super().register_agent(agent)
        # Mesa 3.3 counts ids in a table on the class, which would keep this model alive for ever.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        for kind, registry in self._registries.items():
            if isinstance(agent, kind):
                registry.add(agent)
                self._agents_by_type.families[kind].add(agent)
                return
        self._other_agents += 1
        agent.unique_id = -self._other_agents  # never a shrub's id

    def deregister_agent(self, agent: mesa.Agent) -> None:
        """Take an agent out of the model, first killing the plant that it stands for."""
        for kind, family in self._agents_by_type.families.items():
            if isinstance(agent, kind) and agent.alive:
                kind.remove(agent)  # which comes back here, once the plant is dead
                return
            family.discard(agent)
        super().deregister_agent(agent)


class _AgentsByType(dict[type, AgentSet]):
    """Mesa's sets of agents by exact type, which also answers for a type with no agents of its own.

    `families` holds all shrubs under `Shrub`, and all cohorts under `SeedCohort`, subclasses
    included. So `agents_by_type[Shrub]` works on a bare plot, and with a `shrub_class`.
    """

    def __init__(self, families: dict[Any, AgentSet]) -> None:
        self.families = families

    def __missing__(self, kind: type) -> AgentSet:
        for base, family in self.families.items():
            if isinstance(kind, type) and issubclass(kind, base):
                return family if kind is base else family.select(agent_type=kind)
        raise KeyError(kind)
