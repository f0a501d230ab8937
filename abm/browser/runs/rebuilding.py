"""Starting a user's own model again, with all of their code or not at all."""

import inspect
from contextlib import nullcontext
from typing import Any

from abm.agents.model import Model
from abm.core import notices
from abm.core.errors import ShrublandError
from abm.scenario.schema import Scenario
from abm.simulation.inputs import Checkpoint


def rebuilt(model: Model, scenario: Scenario, state: Checkpoint | None = None) -> Model:
    """Return a new model of `scenario`, with the classes and added functions of `model`.

    It goes on from `state`, or else starts in year 0.
    """
    kind, functions = type(model), model.engine.schedule.functions
    obstacles = [f"{one.label} refers to it" for one in functions if _uses(one.function, model)]
    if kind.__init__ is not Model.__init__:
        obstacles.append(f"{kind.__name__} has its own __init__")
    if obstacles:
        raise ShrublandError(
            f"The page cannot start your model again, since {obstacles[0]}. Nothing has changed. "
            "Build another in Python, and give that to `abm.view`."
        )
    classes: dict[str, Any] = {"shrub_class": model.shrub_class, "cohort_class": model.cohort_class}
    with notices.silenced() if state else nullcontext():
        new = kind(scenario, _checkpoint=state, **classes)
    for added in functions:
        new.add_process(added.function, after=added.phase, species=added.only)
    lost = "any attributes of its agents" if state else "any edits or agents that you added by hand"
    notices.warn(
        f"This is a new model with your processes, functions and classes, but without {lost}. "
        f"Your own model keeps those, in year {model.year}."
    )
    return new


def _uses(function: Any, model: Model) -> bool:
    """Return whether a function is tied to this model, and so would go on acting on it."""
    if not inspect.isfunction(function):
        return getattr(function, "__self__", None) is model
    names = inspect.getclosurevars(function)
    return any(value is model for value in (*names.nonlocals.values(), *names.globals.values()))
