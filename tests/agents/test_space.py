import copy

import matplotlib.pyplot as plt
import mesa
import numpy as np
import pytest
from mesa.experimental.continuous_space import ContinuousSpace, ContinuousSpaceAgent

import abm
from tests import stands

UTM = [350_000.1, 3_800_000.7]


def twin_of(model):
    """Mesa's own space, filled from the table of plants."""
    plot, other = model.scenario.plot, mesa.Model()
    (west, south), torus = plot.origin, plot.edges == "torus"
    bounds = [[west, west + plot.width], [south, south + plot.height]]
    space = ContinuousSpace(bounds, torus, other.random, n_agents=2000)
    for plant in model.plants().sort_values("id").itertuples():
        agent = ContinuousSpaceAgent(space, other)
        agent.position, agent.unique_id = (plant.x, plant.y), plant.id
    return space


def ids(agents):
    return [agent.unique_id for agent in agents]


def assert_answers_as_mesa_does(model, random):
    ours, theirs = model.space, twin_of(model)
    np.testing.assert_array_equal(ours.dimensions, theirs.dimensions)
    np.testing.assert_array_equal(ours.agent_positions, theirs.agent_positions)
    assert ids(ours.agents) == ids(theirs.agents)
    corner = theirs.dimensions[:, 0]
    for point in [
        *(corner + random.uniform(-0.3, 1.3, (8, 2)) * theirs.size),
        ours.active_agents[5].pos,
    ]:
        for radius in -1, 0, 1.5, 12, np.inf:
            (got, near), (wanted, far) = (
                space.get_agents_in_radius(point, radius) for space in (ours, theirs)
            )
            assert (type(got), ids(got)) == (list, ids(wanted))
            np.testing.assert_allclose(near, far, atol=1e-8, strict=True)
        for k in 0, 1, 7, len(theirs.agents) - 1:
            (got, near), (wanted, far) = (
                space.get_k_nearest_agents(point, k) for space in (ours, theirs)
            )
            assert (type(got), ids(got)) == (list, ids(wanted[i] for i in far.argsort()))
            np.testing.assert_allclose(near, np.sort(far), atol=1e-8, strict=True)
        for some in slice(3, 9), None:
            got, wanted = (
                (
                    space.calculate_distances(point, some and space.active_agents[some])[0],
                    space.calculate_difference_vector(point, some and space.active_agents[some]),
                )
                for space in (ours, theirs)
            )
            np.testing.assert_equal(got, wanted)


@pytest.mark.parametrize("edges", ["hard", "torus"])
@pytest.mark.parametrize(("name", "origin"), [("rabbitbrush", UTM), ("desert-community", [0, 0])])
def test_it_answers_as_mesas_own_does_through_steps_and_edits(name, origin, edges):
    model = abm.Model(name, plot__origin=origin, plot__edges=edges, plot__height=14)
    space, random = model.space, np.random.default_rng(1)
    species = space.active_agents[0].species
    for change in (
        model.step,
        lambda: space.active_agents[2].remove(),
        lambda: setattr(space.active_agents[5], "pos", space.center),
        lambda: abm.Shrub(model, *space.center + 1, species=species),
    ):
        change()
        assert_answers_as_mesa_does(model, random)
    twin = copy.deepcopy(model)
    twin.step()
    assert_answers_as_mesa_does(twin, random)
    assert_answers_as_mesa_does(model, random)


def test_more_neighbours_than_there_are_shrubs_and_a_bare_plot():
    model = stands.model()
    assert len(model.space.get_k_nearest_agents((1, 1), 270)[0]) == 270
    for space in model.space, twin_of(model):
        with pytest.raises(ValueError, match="27"):
            space.get_k_nearest_agents((1, 1), 271)
    model.remove_all_agents()
    for agents, distances in (
        model.space.get_k_nearest_agents((1, 1), 3),
        model.space.get_agents_in_radius((1, 1), 3),
    ):
        assert (agents, distances.shape) == ([], (0,))
    assert model.space.agent_positions.shape == (0, 2)


def test_it_is_current_while_agents_step():
    class Lonely(abm.Shrub):
        def step(self):
            if len(self.model.space.get_agents_in_radius(self.pos, 2)[0]) > 1:
                self.remove()

    model = stands.model(mortality__adult_rate=0)
    crowded = abm.Model(model.scenario, shrub_class=Lonely)
    crowded.step()
    points = crowded.plants()[["x", "y"]].to_numpy()
    apart = np.linalg.norm(points[:, None] - points, axis=2)[np.triu_indices(len(points), 1)]
    assert len(points) > 10  # from a stale index, nearly all would have gone
    assert apart.min() > 2


def test_changes_that_would_not_reach_the_plants_are_refused():
    model = stands.model()
    with pytest.raises(abm.ShrublandError, match="of their own"):
        ContinuousSpaceAgent(model.space, model)
    with pytest.raises(ValueError, match="read-only"):
        copy.deepcopy(model).space.agent_positions[0] = 1, 1


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_mesas_own_drawing_puts_each_shrub_in_its_place():
    from mesa.visualization import SpaceRenderer, draw_space
    from mesa.visualization.components import AgentPortrayalStyle

    def portray(shrub):
        return AgentPortrayalStyle(color="green")

    model = stands.model(plot__origin=UTM)
    model.step()
    places = model.plants()[["x", "y"]].to_numpy()
    for axes in draw_space(model.space, portray), SpaceRenderer(model).render(portray).canvas:
        np.testing.assert_array_equal(axes.collections[0].get_offsets(), places)
        assert axes.get_xlim() == pytest.approx((UTM[0] - 1, UTM[0] + 21), abs=1e-6)
        plt.close(axes.figure)
    # With pandas 3, Mesa 3.3's Altair backend takes only numbers for colours, in any model.
    renderer = SpaceRenderer(model, "altair")
    chart = renderer.render(lambda shrub: AgentPortrayalStyle(color=shrub.radius)).agent_mesh
    np.testing.assert_array_equal(chart.data[["x", "y"]], places)
