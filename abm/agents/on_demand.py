"""Mesa's sets of agents, for a model that makes each family of agents only when it is asked for."""

from collections.abc import Iterator, Mapping

import mesa
from mesa.agent import AgentSet

from abm.agents.registry import AgentRegistry, PlantAgent


class OnDemandModel(mesa.Model):
    """A Mesa model with a registry for each family of agents: the shrubs, and the seed cohorts."""

    def __init__(self, registries: Mapping[type[PlantAgent], AgentRegistry], seed: int) -> None:
        self._registries, self._other_agents = registries, 0
        super().__init__(rng=seed)
        self._families = {kind: AgentSet([], random=self.random) for kind in registries}

    def _materialise(self, family: type | None = None) -> None:
        """Make the agents of one family, or of both."""
        for base, registry in self._registries.items():
            if family in (base, None):
                registry.materialise()

    @property
    def agents(self) -> AgentSet:
        self._materialise()
        return super().agents

    @property
    def agents_by_type(self) -> Mapping[type, AgentSet]:
        return _AgentsByType(self)

    @property
    def agent_types(self) -> list[type]:
        plants = [kind for registry in self._registries.values() for kind in registry.types()]
        return plants + [kind for kind in self._agents_by_type if not issubclass(kind, PlantAgent)]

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
                self._families[kind].add(agent)
                break
        else:
            self._other_agents += 1
            agent.unique_id = -self._other_agents  # never a shrub's id

    def deregister_agent(self, agent: mesa.Agent) -> None:
        """Take an agent out of the model, first killing the plant that it stands for."""
        for kind, family in self._families.items():
            if isinstance(agent, kind) and agent.alive:
                kind.remove(agent)  # which comes back here, once the plant is dead
                return
            family.discard(agent)
        super().deregister_agent(agent)


class _AgentsByType(Mapping[type, AgentSet]):
    """Mesa's sets of agents by exact type, which makes only the family that is asked for.

    It also answers for a plant's type with no agents of its own, by those of its subclasses. So
    `agents_by_type[Shrub]` works on a bare plot, and with a `shrub_class`.
    """

    def __init__(self, model: OnDemandModel) -> None:
        self._model = model

    def __getitem__(self, kind: type) -> AgentSet:
        model = self._model
        for base, family in model._families.items():
            if isinstance(kind, type) and issubclass(kind, base):
                model._materialise(base)
                if kind not in model._agents_by_type:
                    return family if kind is base else family.select(agent_type=kind)
        return model._agents_by_type[kind]

    def __contains__(self, kind: object) -> bool:
        return kind in self._model.agent_types

    def __iter__(self) -> Iterator[type]:
        return iter(self._model.agent_types)

    def __len__(self) -> int:
        return len(self._model.agent_types)

    def __repr__(self) -> str:
        return repr(dict(self))
