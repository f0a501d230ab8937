"""a step of the page, from the request to the pictures that answer it"""

import io
from collections.abc import Callable, Iterator

import mesa
import pandas as pd
from matplotlib.figure import Figure
from mesa.space import ContinuousSpace
from mesa.visualization.components import AgentPortrayalStyle
from mesa.visualization.mpl_space_drawing import draw_space

import abm
from abm.browser.page import View
from abm.browser.session import Session
from benchmarks.measure import Result, in_turns

LARGE = 365.0  # m, for over 100,000 shrubs


def our_step(session: Session) -> Callable[[], None]:
    view = View(session)

    def step() -> None:
        view.vue_act({"action": "step", "value": 1, "ticket": 0})
        if view.state["error"]:
            raise RuntimeError(view.state["error"])

    return step


def stock_drawing(plants: pd.DataFrame, side: float) -> Callable[[], None]:
    """What Mesa's space component does for each frame: a map alone, with no step and no charts."""
    model, space = mesa.Model(), ContinuousSpace(side, side, torus=False)
    for plant in plants.itertuples():
        agent = mesa.Agent(model)
        agent.radius, agent.colour = plant.radius, "green" if plant.stage == "adult" else "orange"
        space.place_agent(agent, (plant.x, plant.y))

    def portray(agent: mesa.Agent) -> AgentPortrayalStyle:
        return AgentPortrayalStyle(color=agent.colour, size=(550 * agent.radius / side) ** 2)

    def draw() -> None:
        figure = Figure()
        draw_space(space, portray, ax=figure.add_subplot())
        figure.savefig(io.BytesIO(), format="png", bbox_inches="tight")

    return draw


def results() -> Iterator[Result]:
    for side, most, rounds in ((20.0, 0.3, 15), (LARGE, 1.5, 3)):
        session = Session(
            abm.load_scenario("rabbitbrush", {"plot.width": side, "plot.height": side})
        )
        session.step(50)
        plants = session.scene.plants
        ours, stock = in_turns(our_step(session), stock_drawing(plants, side), rounds=rounds)
        yield Result(f"Seconds to step and redraw {len(plants):,} shrubs", ours, at_most=most)
        yield Result(
            "Mesa's map alone ÷ our step, map and three charts",
            stock / ours,
            detail=f"{stock:.2f} s against {ours:.2f} s",
        )
