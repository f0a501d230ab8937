"""Starting a run on the page: from year 0, or from a year of another run."""

from abm.agents.model import Model
from abm.browser import limits
from abm.browser.runs.rebuilding import rebuilt
from abm.browser.runs.setup import Change, Setup
from abm.browser.runs.shown import ShownRun
from abm.browser.runs.years import SteppedYears
from abm.core import notices
from abm.core.errors import ShrublandError
from abm.io.maps.outside import OutsideError
from abm.io.weather.wind import with_wind_records
from abm.scenario.writing import dotted


def started(setup: Setup, users_model: Model | None) -> ShownRun:
    """Return a run in year 0, with the classes and functions of a user's model if there is one."""
    heard: list[notices.Notice] = []
    with notices.listening(heard.append), limits.within_page():
        scenario = setup.scenario
        limits.require_fits_page(scenario)
        try:
            model = rebuilt(users_model, scenario) if users_model else Model(scenario)
        except ShrublandError as error:
            for drawn in setup.of_kind(["event"]):
                if str(error).startswith(f"events.{drawn.name} lies outside"):
                    raise ShrublandError(
                        f"{drawn.name} would lie outside the plot. Remove it under Drawn areas, or "
                        "keep the plot larger."
                    ) from None
            raise
    return ShownRun(setup, SteppedYears(model), heard)


def started_to_fit(setup: Setup, users_model: Model | None) -> ShownRun:
    """Start from a map that may not fit: clip it to a boundary, or else move the plot.

    The page has no place to type the options that would do either.
    """
    try:
        return started(setup, users_model)
    except OutsideError as outside:
        if setup.scenario.plot.boundary:
            return _clipped(setup, users_model)
        if not (plot := outside.rectangle):
            raise
    sides = {"plot.width": plot.width, "plot.height": plot.height, "plot.origin": [*plot.origin]}
    run = started(setup.plus(Change("fitting", sides)), users_model)
    moved = (
        f"The plants lay outside the plot, which is now the {plot.width:g} × "
        f"{plot.height:g} m around them. Upload a boundary for the ground that was mapped."
    )
    run.notices.insert(0, notices.Notice("warning", moved))
    return run


def _clipped(setup: Setup, users_model: Model | None) -> ShownRun:
    scenario = setup.scenario
    maps = {name: shrub.start.map for name, shrub in scenario.shrubs.items() if shrub.start.map}
    clip = {dotted("species", name, "start", "outside"): "clip" for name in maps}
    try:
        return started(setup.plus(Change("fitting", clip)), users_model)
    except OutsideError:
        if len(uploads := setup.of_kind(["map", "boundary"])) < 2:
            raise
    earlier, new = sorted(uploads, key=setup.changes.index)
    raise ShrublandError(
        f"Every plant of {uploads[0].name} lies outside the plot in {uploads[1].name}. If they are "
        f"of different sites, remove {earlier.name} under Uploads, and upload {new.name} again. "
        "If not, save both in one coordinate system."
    )


def branched(run: ShownRun, setup: Setup, year: int, users_model: Model | None) -> ShownRun:
    """Return a run that shares the past of `run` up to `year`, and then has other events."""
    assert isinstance(run.years, SteppedYears)
    with notices.silenced():  # the run has given these already
        scenario = with_wind_records(setup.scenario)
        state = run.years.state_for(scenario, year)
        model = users_model or Model(scenario, _checkpoint=state)
    years = SteppedYears(rebuilt(model, scenario, state) if users_model else model)
    years.share_past_of(run.years)
    branch = ShownRun(setup, years, list(run.notices))
    offered = {"seed", *(slider.key for slider in branch.sliders)}
    branch.waiting = {key: value for key, value in run.waiting.items() if key in offered}
    branch.refused = {key: fault for key, fault in run.refused.items() if key in offered}
    # A later shrub's id would go to another plant.
    branch.picked = run.picked if (run.picked or 0) < state.next_id else None
    return branch
