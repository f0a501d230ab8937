"""the page in headless Chromium: from a click until the map that answers it is drawn"""

import io
import statistics
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import mesa
import pandas as pd
from matplotlib.figure import Figure
from mesa.space import ContinuousSpace
from mesa.visualization.components import AgentPortrayalStyle
from mesa.visualization.mpl_space_drawing import draw_space
from playwright.sync_api import BrowserContext, sync_playwright

import abm
from benchmarks.measure import Result, in_turns, seconds
from tests.browser.driving import Tab, launch, serving

LARGE, LANDSCAPE = 365.0, 1220.0  # m, for over 100,000 shrubs and over a million

# Timed within the page, so that Playwright's own polling does not count.
_TIMED = """async (target, key) => {
  const page = document.querySelector(".shrubland"), start = performance.now();
  key ? target.dispatchEvent(new KeyboardEvent("keydown", { key })) : target.click();
  do await new Promise(requestAnimationFrame); while (page.dataset.busy === "true");
  return (performance.now() - start) / 1000;
}"""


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


def _scenario(folder: Path, side: float) -> Path:
    path = folder / f"{side:g}.toml"
    path.write_text(f'extends = "rabbitbrush"\nplot = {{ width = {side}, height = {side} }}')
    return path


def _steps(window: BrowserContext, scenario: Path, side: float, most: float) -> Iterator[Result]:
    with serving(scenario) as (_, address):
        tab = Tab(window, address)
        tab.run(50)
        ours = statistics.median(tab.button("Step").evaluate(_TIMED) for _ in range(15))
        tab.page.close()
    plants = abm.run(scenario, years=50).plants()
    (stock,) = in_turns(stock_drawing(plants, side), rounds=3)
    yield Result(f"Seconds to step and redraw {len(plants):,} shrubs", ours, at_most=most)
    yield Result(
        "Mesa's map alone ÷ our step, map and charts",
        stock / ours,
        detail=f"{stock:.2f} s against {ours:.2f} s",
    )


def _replay(window: BrowserContext, folder: Path) -> Iterator[Result]:
    run = abm.run(_scenario(folder, LANDSCAPE), years=1, out=folder / "run", figures=False)
    with serving(run.folder) as (_, address):
        opening = seconds(partial(Tab, window, address))
        canvas = window.pages[-1].get_by_label("Map of the plot")
        keys = ["+", "ArrowRight"] * 14 + ["-", "ArrowUp"] * 14
        moves = [canvas.evaluate(_TIMED, key) for key in keys]
        window.pages[-1].close()
    count = run.summary["species"]["rabbitbrush"]["plants"]
    yield Result(f"Seconds to open a replay of {count:,} shrubs", opening, at_most=5)
    yield Result(
        "Seconds to the new detail of its slowest zoom or pan",
        max(moves),
        at_most=0.3,
        detail=f"median {statistics.median(moves):.2f} s of {len(moves)}",
    )


def results() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        window = launch(playwright).new_context(viewport={"width": 1366, "height": 768})
        for side, most in (20.0, 0.09), (LARGE, 0.15):
            yield from _steps(window, _scenario(Path(folder), side), side, most)
        yield from _replay(window, Path(folder))
