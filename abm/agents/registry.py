"""What shrubs and seed cohorts share as agents, and the registry that keeps one agent for each."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Any

import mesa

from abm.populations.stand import Stand


class PlantAgent(mesa.Agent):
    """An agent that reads and writes a part of the engine's arrays, and has no other state."""

    _key: Any  # which shrub or cohort it stands for, in its registry
    _alive = True

    def step(self) -> None:
        """Do nothing: the scenario's processes act on all plants at once. Subclasses may act."""

    @property
    def alive(self) -> bool:
        """Whether it is still in the model. Reading its state afterwards is an error."""
        return self._alive

    @property
    def x(self) -> float:
        return self.pos[0]

    @x.setter
    def x(self, x: float) -> None:
        self.pos = x, self.y

    @property
    def y(self) -> float:
        return self.pos[1]

    @y.setter
    def y(self, y: float) -> None:
        self.pos = self.x, y


class AgentRegistry(ABC):
    """Keeps one agent for each shrub, or for each cohort, once somebody has asked for agents.

    Users' subclasses are constructed with the model alone. So the registry holds what the new agent
    is to stand for in `_pending`, and the agent's `__init__` takes it from there.
    """

    def __init__(self, model: mesa.Model, stand: Stand, agent_class: type[PlantAgent]) -> None:
        self._model, self._stand, self.agent_class = model, stand, agent_class
        self.agents: dict[Hashable, PlantAgent] = {}
        self.classes = {agent_class: False}  # each class in use, and whether it has had an agent
        self._pending: Any = None

    @abstractmethod
    def materialise(self) -> None:
        """Make the agents, unless they exist. From then on they follow the engine."""

    @abstractmethod
    def any_living(self) -> bool:
        """Return whether the engine has anything for an agent to stand for."""

    def types(self) -> list[type]:
        """Return the classes that have had agents, or would have if they were made now."""
        return [
            kind
            for kind, used in self.classes.items()
            if used or (not self.agents and self.any_living())
        ]

    def add(self, agent: PlantAgent) -> None:
        self.agents[agent._key] = agent
        self.classes[type(agent)] = True

    def drop(self, key: Hashable) -> None:
        """Take an agent out of the model, once its plant or its last seed is gone."""
        agent = self.agents.pop(key)
        agent._alive = False
        mesa.Agent.remove(agent)

    @property
    def steps_agents(self) -> bool:
        """Whether a user has given any of these agents a `step` that does something."""
        return any(kind.step is not PlantAgent.step for kind in self.classes)

    def step_agents(self) -> None:
        """Call `step` on each agent that is present now, unless an earlier one removes it."""
        self.materialise()
        for agent in list(self.agents.values()):
            if agent.alive:
                agent.step()

    def _make_agent(self, subject: Any) -> None:
        """Make the agent of a shrub or cohort that the engine already has."""
        self._pending = subject
        try:
            self.agent_class(self._model)
        finally:
            self._pending = None

    def take_pending(self) -> Any:
        """Return what the agent being made stands for, or None if a user is adding a new one."""
        subject, self._pending = self._pending, None
        return subject
