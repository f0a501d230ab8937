"""The keys of an experiment file."""

from typing import Annotated, Any, Literal

from pydantic import Field

from abm.core.limits import MAX_RUNS
from abm.core.parameters import Parameters, check, setting
from abm.core.wording import listing
from abm.experiments.overrides import Overrides
from abm.experiments.ranges import GivenRanges
from abm.scenario.schema import FORMAT

ModelName = Literal["plot", "seedbank", "rates", "wave"]

MAX_PANELS = 12


class Hypercube(Parameters):
    """A Latin hypercube: each range is cut into `samples` parts, and each part is used once."""

    samples: int = setting(..., "Points to draw", ge=2, le=MAX_RUNS)
    parameters: GivenRanges


class Panel(Parameters):
    """One panel of the experiment's own figure."""

    y: str = setting(..., "A column of runs.csv, or of years.parquet against the year")
    x: str = setting("year", 'A swept key, "treatment", "year", or another column of runs.csv')
    title: str = setting("", "Shown above the panel")
    x_label: str = setting("", "In place of the column's name")
    y_label: str = setting("", "In place of the column's name")
    where: dict[str, Any] = Field(
        default_factory=dict,
        description="treatment, species, replicate or a swept key = values to show",
    )


class Maps(Parameters):
    """Rasters of mean cover, and of the chance of reaching `target_cover`, for each setting."""

    years: tuple[Annotated[int, Field(ge=0)], ...] = setting((), "Years to map; unset, the last")
    cell: float | None = setting(None, "Side of a cell in metres; unset, it suits the plot", gt=0)


class Draws(Parameters):
    """A table of parameter sets, of which each replicate takes one."""

    file: str = setting(..., "A path from this file, such as a calibration's posterior.csv")


class Experiment(Parameters):
    """The keys of a study of one scenario, as `load_experiment` checks them."""

    format: int = setting(FORMAT, "Version of this file format")
    description: str = setting("", "What the experiment is for")
    scenario: str = setting(..., "A bundled name, or a path from this file")
    model: ModelName = setting("plot", "What each run computes from the scenario")
    replicates: int = setting(1, "Runs of each treatment", ge=1, le=MAX_RUNS)
    seed: int | None = setting(
        None, "Seed of the first replicate; unset, the scenario's", ge=0, lt=2**62
    )
    burn_in: int = setting(0, "Years left out of the means, from year 1 on", ge=0)
    target_cover: float | None = setting(None, "A share of the plot to be reached", gt=0, le=1)
    set: Overrides = Field(default_factory=dict, description="Changes for every run")
    treatments: dict[str, Overrides] = Field(default_factory=dict, description="Named changes")
    sweep: dict[str, Any] = Field(default_factory=dict, description="key = list of values")
    hypercube: Hypercube | None = None
    control: str | None = setting(None, "The treatment with which the others are compared")
    maps: Maps | None = None
    draws: Draws | None = None
    figure: tuple[Panel, ...] = setting((), "Panels of figure.png", max_length=MAX_PANELS)
    # Each is checked by its own module, as `Sensitivity` and `Calibration`.
    sensitivity: dict[str, Any] | None = None
    calibration: dict[str, Any] | None = None

    @property
    def varies_the_scenario(self) -> bool:
        """Whether the runs differ in more than their seeds."""
        sweeps = self.treatments, self.sweep, self.hypercube, self.draws
        return any((*sweeps, self.sensitivity, self.calibration))

    @check
    def _control_is_a_treatment(self) -> None:
        if self.control is not None and len(self.treatments) < 2:
            raise ValueError(
                "a control needs something to compare. Give it a table [treatments.NAME], which "
                "may be empty, and give at least one more"
            )
        if self.control is not None and self.control not in self.treatments:
            raise ValueError(
                f"control = {listing([self.control])} is no treatment. Choose from "
                f"{listing(list(self.treatments))}"
            )

    @check
    def _one_kind_of_study(self) -> None:
        studies = [key for key in ("sensitivity", "calibration") if getattr(self, key) is not None]
        sweeps = [
            key for key in ("sweep", "treatments", "hypercube", "draws") if getattr(self, key)
        ]
        if len(clash := studies + sweeps[:1]) > 1:
            raise ValueError(f"[{clash[0]}] and [{clash[1]}] are two studies. Give each a file")

    @check
    def _maps_are_of_a_sweep_on_the_plot(self) -> None:
        studies = self.sensitivity, self.calibration
        if self.maps is not None and (self.model != "plot" or studies != (None, None)):
            raise ValueError(
                '[maps] needs model = "plot", and no [sensitivity] or [calibration]. Leave it out'
            )
