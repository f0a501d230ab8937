"""`Process`, a rule that is applied once a year, and the `Year` that it receives."""

import difflib
import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, dataclass_transform

import numpy as np
import shapely
from pydantic import PydanticUserError

from abm.core.arrays import Floats, Mask
from abm.core.errors import ShrublandError
from abm.core.parameters import Parameters
from abm.environment.microsites import Microsite, Microsites
from abm.environment.rain.yearly import Rain
from abm.environment.soil import Moisture
from abm.environment.weather import Weather
from abm.numerics.randomness import Stream
from abm.populations.declared import Column
from abm.populations.fields import Field
from abm.space.plot import Plot

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:  # the same class, without relying on where pydantic keeps it
    ModelMetaclass = type(Parameters)


@dataclass(frozen=True)
class Year:
    """The year that is being simulated, as a process receives it.

    Attributes
    ----------
    number : int
        The year of the run. The first is 1, since year 0 is the starting stand.
    rain : Rain
        The year's rain in mm: `summer_mm`, `winter_mm` for the winter before, and
        `germinating_mm`. It includes droughts over the whole plot, but not zones or local ones.
    moisture : Moisture
        The soil's water under that rain.

    Examples
    --------
    A frost that kills half of the shrubs in every second year, unless the winter is wet:

    >>> import abm
    >>> def frost(shrubs, year):
    ...     if year.number % 2 == 0 and year.rain.winter_mm < 200:
    ...         shrubs.remove(year.draws("frost").uniform(shrubs.id) < 0.5)
    >>> model = abm.Model(abm.load_scenario("rabbitbrush"))
    >>> model.add_process(frost, after="mortality")
    >>> model.step()
    >>> model.step()
    >>> bool(model.years.deaths[2] > model.years.plants[1] / 3)
    True
    """

    number: int
    seed: int
    rain: Rain
    moisture: Moisture
    weather: Weather  # of every year, for a process that looks ahead or back
    microsites: Microsites | None = None  # unless the whole plot is alike
    fenced: shapely.Geometry | None = None
    purposes: list[tuple[str, ...]] = field(default_factory=list)  # for which draws were taken

    def site_at(self, x: Floats, y: Floats) -> Microsite:
        """Return the rain and moisture at each point, or one of each if the whole plot is alike."""
        if self.microsites is None:
            return Microsite(self.rain, self.moisture)
        return self.microsites.at(x, y)

    @property
    def wettest(self) -> Moisture:
        """A moisture that is at least as good for seedlings as that of any part of the plot."""
        return self.moisture if self.microsites is None else self.microsites.wettest()

    def at_points(self, x: Floats, y: Floats, measure: Callable[[Microsite], Any]) -> Floats:
        """Return `measure` of the rain and soil at each point."""
        values = np.empty(len(x))
        values[:] = measure(self.site_at(x, y))
        return values

    def wetness_at(self, x: Floats, y: Floats) -> Floats:
        """Return the soil's wetness for seedlings, (θS − W)/θS, at each point."""
        return self.at_points(x, y, lambda site: site.moisture.wetness)

    def fenced_at(self, x: Floats, y: Floats) -> Mask:
        """Return whether each point lies in a zone that is `fenced` against livestock.

        Parameters
        ----------
        x, y : ndarray of float
            Positions, in metres from the plot's lower left corner.

        Examples
        --------
        >>> import abm
        >>> def trample(shrubs, year):
        ...     shrubs.remove(~year.fenced_at(shrubs.x, shrubs.y))
        >>> west = {"fenced": True, "polygon": [[0, 0], [5, 0], [5, 20], [0, 20]]}
        >>> model = abm.Model("rabbitbrush", zones__west=west)
        >>> model.add_process(trample)
        >>> model.step()
        >>> bool(0 < model.plants().x.max() <= 5)
        True
        """
        return shapely.intersects_xy(self.fenced, x, y)

    def rain_in(self, number: int) -> Rain:
        """Return the rain of another year of the run, for a rule that looks back or ahead.

        Parameters
        ----------
        number : int
            A year before the first has the climate's mean.

        Examples
        --------
        >>> import abm
        >>> def look_back(shrubs, year):
        ...     print(year.rain_in(year.number - 1).summer_mm)
        >>> model = abm.Model("rabbitbrush")
        >>> model.add_process(look_back)
        >>> model.step()
        125.0
        """
        return self.weather.rain_in(number) if number >= 1 else self.weather.rainfall.mean

    def draws(self, *purpose: str) -> Stream:
        """Return the random numbers for one purpose in this year.

        They depend only on the run's seed, the year and the purpose, so using them changes no other
        process's numbers. Asking again gives the same numbers.

        Parameters
        ----------
        *purpose : str
            Words that name the decision, such as ``"frost"``. Give each decision its own.

        Returns
        -------
        Stream
            Its ``uniform(ids)`` and ``normal(ids)`` give one number for each plant, and
            ``one_uniform()`` one for the whole plot. ``generator()`` gives a NumPy generator.
        """
        self.purposes.append(purpose)
        return Stream.at(self.seed, self.number, *purpose)


_BETWEEN_WORDS = re.compile(r"(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")

Measures = Mapping[str, Any]  # a value for some of a process's `measures`, by name


@dataclass_transform(kw_only_default=True)
class _ProcessType(ModelMetaclass):
    """Explains an attribute with no annotation in a process's terms, and not in pydantic's."""

    def __new__(
        cls, name: str, bases: tuple[type, ...], members: dict[str, Any], **more: Any
    ) -> Any:
        try:
            return super().__new__(cls, name, bases, members, **more)
        except PydanticUserError as error:
            found = re.search(r"[`'](\w+)", error.message)
            if error.code != "model-field-missing-annotation" or found is None:
                raise
        near = difflib.get_close_matches(found[1], Process.__class_vars__, n=1, cutoff=0.75)
        raise ShrublandError(
            f"{name}.{found[1]} has no annotation. {f'Did you mean {near[0]}? ' if near else ''}"
            f"Write a parameter as `{found[1]}: float = ...`, and a constant outside the class."
        )


class Process(Parameters, metaclass=_ProcessType):
    """A rule that is applied once a year. Subclass it, and write `step`.

    Each annotated attribute is a parameter, best declared with `abm.parameter`. In a scenario it
    is the key ``processes.NAME.PARAMETER``. A process cannot be changed once it is made: whatever
    it must remember goes in its `columns`. docs/extending.md has worked examples.

    Attributes
    ----------
    name : str
        By default, the class's name in snake case.
    after : {"weather", "mortality", "growth", "recruitment"}, optional
        The phase that it ends. By default, the year's last.
    replaces : str, optional
        The built-in process whose place it takes instead, as `Model.schedule` names it.
    species : str or tuple of str, optional
        Those that it acts on. By default, every shrub; on a plot with none, every annual's seeds.
    whole_plot : bool
        Whether `step` is called once with the whole stand, and not once for each species.
    columns : dict of Column
        What it keeps for each shrub.
    fields : dict of Field
        The rasters that it keeps on the plot. It reaches them, and all others, as `shrubs.fields`.
    measures : dict of Column
        What it adds to years.csv. `step` or `measure` returns the values.

    Examples
    --------
    >>> import abm
    >>> class Frost(abm.Process):
    ...     "Frost kills small shrubs."
    ...     below: float = abm.parameter(0.1, "Radius", unit="m", origin="assumed", usual=(0, 0.3))
    ...     measures = {"frozen": abm.Column(int)}
    ...     def step(self, shrubs, year):
    ...         small = shrubs.radius < self.below
    ...         shrubs.remove(small)
    ...         return {"frozen": small.sum()}
    >>> run = abm.run("rabbitbrush", years=5, processes=[Frost], set={"processes.frost.below": 0.2})
    >>> bool(run.plants().radius.min() >= 0.2), bool(run.years.frozen.sum() > 0)
    (True, True)
    """

    name: ClassVar[str]
    after: ClassVar[str | None] = None
    replaces: ClassVar[str | None] = None
    # It has no value here, so that a subclass may make it a parameter, and so a scenario's key.
    species: ClassVar[str | tuple[str, ...]]
    whole_plot: ClassVar[bool] = False
    columns: ClassVar[Mapping[str, Column]] = {}
    fields: ClassVar[Mapping[str, Field]] = {}
    measures: ClassVar[Mapping[str, Column]] = {}

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "name" not in vars(cls):
            cls.name = _BETWEEN_WORDS.sub("_", cls.__name__).lower()

    def __setattr__(self, name: str, value: Any) -> None:
        raise ShrublandError(
            f"The process {self.name} cannot set self.{name}, which no checkpoint would keep. "
            "Keep it in a column or a field, or change a parameter through the scenario."
        )

    @classmethod
    def description(cls) -> str:
        """Return the first sentence of the class's docstring."""
        paragraph = inspect.cleandoc(cls.__doc__ or "").partition("\n\n")[0]
        return re.split(r"(?<=\.) (?=[A-Z])", " ".join(paragraph.split()))[0]

    def declared_fields(self, plot: Plot) -> Mapping[str, Field]:
        """Return its `fields`. A process whose parameters shape its fields overrides this."""
        return self.fields

    def start(self, shrubs: Any) -> None:
        """Give its columns and fields their values of year 0, where the defaults will not do.

        Parameters
        ----------
        shrubs : Shrubs, Seeds or Stand
            As for `step`.

        Examples
        --------
        >>> import abm
        >>> class Founders(abm.Process):
        ...     columns = {"founder": abm.Column(bool)}
        ...     def start(self, shrubs):
        ...         shrubs.founder = True
        >>> int(abm.run("rabbitbrush", years=0, processes=[Founders]).plants().founder.sum())
        270
        """

    def step(self, shrubs: Any, year: Year) -> Measures | None:
        """Apply the rule for one year.

        Parameters
        ----------
        shrubs : Shrubs, Seeds or Stand
            One species' shrubs, or an annual's seeds. For a `whole_plot` process it is the stand,
            whose `species` and `seeds` hold those by name.
        year : Year

        Returns
        -------
        dict, optional
            Values of `measures` that count what this step did, such as the plants that it killed.

        Examples
        --------
        >>> import abm
        >>> class Pruning(abm.Process):
        ...     def step(self, shrubs, year):
        ...         shrubs.radius[shrubs.radius > 0.2] = 0.2
        >>> print(abm.run("rabbitbrush", years=5, processes=[Pruning]).plants().radius.max())
        0.2
        """
        return None

    def measure(self, shrubs: Any) -> Measures | None:
        """Describe the plants at the end of each year, and in year 0. It must not change them.

        Parameters
        ----------
        shrubs : Shrubs, Seeds or Stand
            As for `step`.

        Returns
        -------
        dict, optional
            Values of `measures`.

        Examples
        --------
        >>> import abm
        >>> class Veterans(abm.Process):
        ...     measures = {"veterans": abm.Column(int)}
        ...     def measure(self, shrubs):
        ...         return {"veterans": (shrubs.age > 10).sum()}
        >>> run = abm.run("rabbitbrush", years=5, processes=[Veterans])
        >>> int(run.years.veterans.iloc[-1]) == len(run.plants().query("age > 10"))
        True
        """
        return None
