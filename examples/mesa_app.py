"""Rabbitbrush in Mesa's own page. Start it with `solara run examples/mesa_app.py`."""

from mesa.visualization import Slider, SolaraViz, SpaceRenderer, make_plot_component
from mesa.visualization.components import AgentPortrayalStyle

import abm


def portray(shrub: abm.Shrub) -> AgentPortrayalStyle:
    """Draw a shrub as a dot that grows with its canopy."""
    colour = "darkgreen" if shrub.stage == "adult" else "yellowgreen"
    return AgentPortrayalStyle(color=colour, size=4 + 600 * shrub.radius**2)


# Reset calls abm.Model with these keywords. Any key of the scenario will do, with __ for each dot.
settings = {
    "scenario": "rabbitbrush",
    "rng": Slider("Seed", 1, 1, 100),
    "climate__summer_mm": Slider("Summer rain (mm)", 125, 50, 250, 5),
    "species__rabbitbrush__start__density": Slider("Shrubs per m²", 0.675, 0.025, 1.5, 0.025),
}

model = abm.Model("rabbitbrush")
renderer = SpaceRenderer(model, backend="matplotlib").render(portray)
chart = make_plot_component({"adults": "darkgreen", "juveniles": "yellowgreen"})

page = SolaraViz(model, renderer, components=[chart], model_params=settings, name="Shrubland")
