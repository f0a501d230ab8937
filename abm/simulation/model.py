"""The Mesa model that the command line, the browser and a notebook all step."""

from pathlib import Path
from typing import Any

import mesa
import pandas as pd
from mesa.agent import AgentSet

from abm.io.checkpoint import Checkpoint
from abm.io.frames import plant_table, year_table
from abm.processes.year import Process
from abm.scenario.loading import load_scenario
from abm.scenario.schema import Scenario
from abm.simulation.agents import Shrub
from abm.simulation.engine import Engine, warn_of_unplaced
from abm.simulation.roster import Roster


class Model(mesa.Model):
    """A plot of plants; each `step()` is a year.

    Agents are made when first asked for, so a run that never asks does not pay for them.

    >>> model = Model("rabbitbrush")
    >>> model.step()
    >>> old = model.agents_by_type[Shrub].select(lambda shrub: shrub.age > 10)
    """

    def __init__(
        self,
        scenario: Scenario | str | Path = "rabbitbrush",
        *,
        seed: int | None = None,
        shrub_class: type[Shrub] = Shrub,
        _checkpoint: Checkpoint | None = None,
    ) -> None:
        if seed is not None or not isinstance(scenario, Scenario):
            scenario = load_scenario(scenario, {} if seed is None else {"seed": seed})
        self.engine = Engine(scenario, _checkpoint)
        self.roster = Roster(self, self.engine.stand, shrub_class)
        self.warns_of_unplaced = True
        self._other_agents = 0
        super().__init__(rng=scenario.seed)
        self._agents_by_type = _ByType(AgentSet([], random=self.random))
        self.running = self.year < self.engine.last_year
        if shrub_class is not Shrub:  # its own code must not wait for somebody to look
            self.roster.call()

    @property
    def scenario(self) -> Scenario:
        return self.engine.scenario

    @scenario.setter
    def scenario(self, mesas_own: Any) -> None:
        """Mesa 3.5 assigns a scenario of its own kind, which has no use here."""
        if isinstance(mesas_own, Scenario):
            raise AttributeError("A model keeps its scenario. Make a new Model for another one.")

    @property
    def year(self) -> int:
        return self.engine.stand.year

    @property
    def years(self) -> pd.DataFrame:
        """The yearly record so far, as years.csv."""
        return year_table(self.engine.history)

    def plants(self) -> pd.DataFrame:
        """The shrubs as they stand, as map.csv."""
        return plant_table(self.engine.stand.census(), self.engine.stand.labels)

    def step(self) -> None:
        year = self.engine.live_a_year()
        if self.roster.steps_agents:
            self.roster.step_agents()
        self.engine.record(year.rain)
        latest = self.engine.history[-len(self.scenario.species) :]
        if self.warns_of_unplaced and warn_of_unplaced(latest):
            self.warns_of_unplaced = False
        if self.year >= self.engine.last_year:
            self.running = False

    def add_process(
        self, process: Process, *, after: str | None = None, species: str | None = None
    ) -> None:
        """Call `process(shrubs, year)` every year, for one species or for each.

        `after` is "weather", "mortality", "growth" or "recruitment"; by default, the last phase.
        """
        self.engine.schedule.add(process, after, species)

    # Mesa's interface, with the agents made on demand.

    @property
    def agents(self) -> AgentSet:
        self.roster.call()
        return super().agents

    @property
    def agents_by_type(self) -> dict[type, AgentSet]:
        self.roster.call()
        return super().agents_by_type

    @property
    def agent_types(self) -> list[type]:
        self.roster.call()
        return super().agent_types

    def remove_all_agents(self) -> None:
        self.roster.call()
        super().remove_all_agents()

    def register_agent(self, agent: mesa.Agent) -> None:
        super().register_agent(agent)
        # Mesa 3.3 counts ids in a table on the class, which would keep this model alive for ever.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        if isinstance(agent, Shrub):
            self.roster.agents[agent.unique_id] = agent
            self.roster.classes.add(type(agent))
            self._agents_by_type.shrubs.add(agent)
        else:
            self._other_agents += 1
            agent.unique_id = -self._other_agents  # never a shrub's id

    def deregister_agent(self, agent: mesa.Agent) -> None:
        if isinstance(agent, Shrub) and agent.alive:
            Shrub.remove(agent)  # which comes back here, once the plant is dead
            return
        super().deregister_agent(agent)
        self._agents_by_type.shrubs.discard(agent)


class _ByType(dict[type, AgentSet]):
    """Mesa files agents by exact type. `Shrub` also answers on a bare plot, and for a subclass."""

    def __init__(self, shrubs: AgentSet) -> None:
        self.shrubs = shrubs

    def __missing__(self, kind: type) -> AgentSet:
        if kind is Shrub:
            return self.shrubs
        if isinstance(kind, type) and issubclass(kind, Shrub):
            return self.shrubs.select(agent_type=kind)
        raise KeyError(kind)
