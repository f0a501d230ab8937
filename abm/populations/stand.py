"""All the shrubs and seeds of one plot: the objects that processes change.

A `Stand` holds a `Shrubs` or a `Seeds` for each species, or both. Each refers back to its stand,
through which a process reaches the plot and the other species.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from abm.core import notices
from abm.core.arrays import Floats, Ints, Mask
from abm.core.errors import ShrublandError
from abm.core.limits import (
    MAX_AGE,
    MAX_RADIUS,
    MAX_SEEDS,
    MAX_SEEDS_PER_M2,
    require_room_for,
    require_room_for_cohorts,
)
from abm.environment.hillslope import Hillslope
from abm.environment.terrain import Terrain
from abm.populations.attributes import ColumnAttributes
from abm.populations.columns import BASIC_COLUMNS, RESERVED_NAMES, Origin, columns_of
from abm.populations.declared import Column
from abm.populations.fields import Fields
from abm.populations.snapshot import Snapshot
from abm.populations.tallies import SeedBudget
from abm.populations.traits import Traits
from abm.space.cells.thiessen import lone_area
from abm.space.patches import Patches
from abm.space.plot import Plot

START_OF_YEAR, BEFORE_RECRUITMENT = "start of year", "before recruitment"
_NO_SHRUBS = np.empty((len(BASIC_COLUMNS), 0), np.int64)


# The x and y of the seedlings that establish, and for each, the index of the proposed seedling
# whose radius and age it takes.
Established = tuple[Floats, Floats, Ints]


class Shrubs(ColumnAttributes):
    """One species' living shrubs, as a process receives them.

    Each column is an array with one value for each shrub, in order of id: those below, and any that
    a `Process` declares. Take it afresh after `add` or `remove`.

    Attributes
    ----------
    id : ndarray of int
        A number that stays with the shrub and is never used again. Read-only.
    x, y : ndarray of float
        Position, in metres from the plot's lower left corner. May be changed.
    radius : ndarray of float
        Radius of the canopy, in metres. May be changed.
    age : ndarray of int
        Age in years. May be changed.
    adult : ndarray of bool
        Whether the canopy is larger than the species' adult radius.
    effective_area : ndarray of float
        The ground that the shrub denies to seedlings, in m².
    species : str
        The name of the species.
    fields : mapping
        The plot's rasters by name, each with `values`, `at(x, y)` and `add(x, y, amounts)`.
    parameters
        The species' table of the scenario, as in ``shrubs.parameters.growth.max_radius``.

    Examples
    --------
    >>> import abm
    >>> def prune(shrubs, year):
    ...     shrubs.radius[shrubs.radius > 0.2] = 0.2
    >>> model = abm.Model(abm.load_scenario("rabbitbrush", {"years": 5}))
    >>> model.add_process(prune)
    >>> print(abm.run(model).plants().radius.max())
    0.2
    """

    def __init__(self, stand: "Stand", species: str, traits: Traits) -> None:
        super().__init__()
        self.stand, self.species, self.traits = stand, species, traits
        self.parameters: Any = None
        self.fields = stand.fields
        self.may_have_moved = False  # whether `x` or `y` has ever been handed out to be changed
        # How nurses and grass change this species' seedlings: a function of (shrubs, x, y, year).
        self.establishment_filter: Callable[..., Established] | None = None
        # The same as a function of (x, y), set only inside `recruiting`.
        self.active_filter: Callable[[Floats, Floats], Established] | None = None
        self._complete = True  # from here on, a new attribute is probably a mistake

    def about_to_change(self, name: str) -> None:
        self.may_have_moved |= name in ("x", "y")
        self.stand.changed()

    @property
    def id(self) -> Ints:
        """Each shrub's id. Give these to `year.draws(...).uniform` for a random number each."""
        ids = self.read("id")
        ids.flags.writeable = False
        return ids

    @property
    def adult(self) -> Mask:
        """Whether each shrub is an adult, which follows from its radius."""
        return self.traits.is_adult(self.read("radius"))

    @property
    def effective_area(self) -> Floats:
        """The ground that each shrub denies to seedlings, in m², as the stand is now."""
        snapshot = self.stand.snapshot()
        return snapshot.effective_area[snapshot.rows[self.species]].copy()

    def add(
        self, x: ArrayLike, y: ArrayLike, radius: ArrayLike | None = None, age: ArrayLike = 0
    ) -> Ints:
        """Add shrubs, which count among the year's recruits.

        Parameters
        ----------
        x, y : float or array_like
            Positions, in metres from the plot's lower left corner.
        radius : float or array_like, optional
            Radii of the canopies, in metres. The default is that of the species' seedlings.
        age : int or array_like, default 0
            Ages in years.

        Returns
        -------
        ndarray of int
            The ids of the new shrubs.

        Raises
        ------
        ShrublandError
            If a position is outside the plot, or a radius or an age is impossible.

        Examples
        --------
        >>> import abm
        >>> def plant_three(shrubs, year):
        ...     ids = shrubs.add(x=[2, 4, 6], y=10, radius=0.1)
        ...     print(shrubs.x[shrubs.id >= ids[0]])
        >>> model = abm.Model("rabbitbrush")
        >>> model.add_process(plant_three)
        >>> model.step()
        [2. 4. 6.]
        """
        radius = self.traits.seedling_radius if radius is None else radius
        values = np.broadcast_arrays(
            *(np.array(given, np.float64, ndmin=1) for given in (x, y, radius, age))
        )
        self.stand.check(*values)
        return self.establish(*values)

    def remove(self, dying: Mask) -> None:
        """Remove shrubs, which count among the year's deaths.

        Parameters
        ----------
        dying : array_like of bool
            One value for each shrub: true for those to remove.

        Raises
        ------
        ShrublandError
            If `dying` is anything else, such as a list of ids.

        Examples
        --------
        >>> import abm
        >>> def clear_the_west(shrubs, year):
        ...     shrubs.remove(shrubs.x < 10)
        ...     print((shrubs.x < 10).sum())
        >>> model = abm.Model("rabbitbrush")
        >>> model.add_process(clear_the_west)
        >>> model.step()
        0
        """
        dying = np.asarray(dying)
        if dying.shape != (len(self),) or (dying.size and dying.dtype != np.bool_):
            raise ShrublandError(
                f"remove takes one true or false value for each of the {len(self):,} shrubs, "
                "such as shrubs.age > 30."
            )
        self.compact()
        if len(rows := dying.nonzero()[0]):
            self._report_deaths(self._drop(rows))

    # The rest serves the engine and the agents.

    def establish(
        self,
        x: Floats,
        y: Floats,
        radius: Floats | float,
        age: np.ndarray | int,
        *,
        origin: Origin = Origin.RECRUIT,
    ) -> Ints:
        """Append shrubs without checking their values, and return their ids.

        It is `add` for built-in processes. Inside `recruiting`, more or fewer may establish than
        are given. Whatever arrives in year 0 is of the start.
        """
        if self.active_filter is not None:
            proposed = len(x)
            x, y, source = self.active_filter(x, y)
            radius = np.broadcast_to(radius, proposed)[source]
            age = np.broadcast_to(age, proposed)[source]
        ids = self.stand.new_ids(len(x))
        born = self.stand.year - age
        self.tally.recruits += len(x)
        rows = {"id": ids, "x": x, "y": y, "radius": radius, "age": age, "birth_year": born}
        self.append(rows | {"origin_code": (origin if self.stand.year else Origin.START).value})
        return ids

    @contextmanager
    def recruiting(self, year: Any) -> Iterator[None]:
        """Pass the shrubs that are added inside a `with` block through `establishment_filter`."""
        if self.establishment_filter is not None:
            self.active_filter = partial(self.establishment_filter, self, year=year)
        try:
            yield
        finally:
            self.active_filter = None

    def append(self, rows: dict[str, Any]) -> None:
        """Append rows that already have ids, without counting them as recruits."""
        super().append(rows)
        self.stand.changed()
        if self.stand.watcher is not None:
            self.stand.watcher.arrived(self, rows["id"])

    def set_value(self, plant: int, name: str, value: float) -> None:
        """Set one column's value, unchecked, for the living shrub whose id is `plant`."""
        self._columns[name][self._row_of(plant)] = value
        self.stand.changed()

    def remove_one(self, plant: int) -> None:
        """Remove the living shrub whose id is `plant`, without yet moving the other rows."""
        self._marked.add(self._row_of(plant))
        self._report_deaths(np.array([plant]))

    def _report_deaths(self, ids: Ints) -> None:
        self.stand.changed()
        if self.stand.watcher is not None:
            self.stand.watcher.died(ids)


class Seeds:
    """One species' seeds in the soil, as a process for an annual receives them.

    Attributes
    ----------
    counts : ndarray of int64, shape (ages, patches)
        `counts[age, patch]` is the number of seeds of that age, in years, in that patch. Patches
        are numbered row by row from the plot's lower left corner. Counts may be changed, but must
        stay whole numbers, 0 or more. years.csv records a net gain as `arrived`, and a net loss
        as `lost`.

    Examples
    --------
    >>> import abm
    >>> def eat_new_seeds(seeds, year):
    ...     seeds.counts[0] = 0
    >>> model = abm.Model("desert-annual")
    >>> model.add_process(eat_new_seeds)
    >>> model.step()
    >>> print(model.seeds().age.min())
    1
    """

    def __init__(self, stand: "Stand", species: str, cohorts: int) -> None:
        self.stand, self.species, self.patches = stand, species, stand.patches
        self.parameters: Any = None  # the species' table of the scenario
        self.fields = stand.fields
        self.counts: Ints = np.zeros((cohorts, len(self.patches)), np.int64)
        self.crop_year = 0  # when the seeds of age 0 were shed
        self.budget = SeedBudget()
        self.plants = self.plants_before = 0  # an annual's mature plants, this year and last
        self.plants_by_patch: Ints = np.zeros(len(self.patches), np.int64)  # only to be drawn
        self._complete = True

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in self.__dict__ and "_complete" in self.__dict__:
            notices.warn(f"seeds.{name} is not a column, and changes no seed. Change seeds.counts.")
        self.__dict__[name] = value

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    def grow_older(self) -> None:
        """Age every cohort by a year. The oldest expire, and age 0 is left empty."""
        self.budget.expired += int(self.counts[-1].sum())
        self.counts[1:], self.counts[0] = self.counts[:-1], 0
        self.crop_year += 1

    def require_bounded(self, crop: Floats) -> None:
        """Refuse a crop that would take the bank past its limit, before a count can overflow."""
        most = min(MAX_SEEDS, MAX_SEEDS_PER_M2 * self.stand.plot.area)
        if self.total + crop.sum() > most:
            raise ShrublandError(
                f"The seed bank of {self.species} passes {most:.3g} seeds in year "
                f"{self.stand.year}, so it is growing without bound. Let survival or seeds per "
                "plant fall at high density, or raise seed_bank.loss."
            )

    def check(self) -> None:
        """Refuse impossible counts from a user's code. Kernels check nothing themselves."""
        if (
            self.counts.dtype != np.int64
            or self.counts.shape[1:] != (len(self.patches),)
            or self.counts.min() < 0
            or self.counts[:, self.patches.area == 0].any()
        ):
            raise ShrublandError(
                "Seed counts must stay whole numbers, 0 or more, in patches of the plot."
            )

    def record_outside_change(self, change: int) -> None:
        """Record seeds that a user or an event added as `arrived`, or took away as `lost`."""
        self.budget.arrived += max(change, 0)
        self.budget.lost += max(-change, 0)
        self.stand.edited = True


class Watcher(Protocol):
    """Something that is told of each new shrub and each death: the registry of Mesa agents."""

    def arrived(self, shrubs: Shrubs, ids: Ints) -> None: ...

    def died(self, ids: Ints) -> None: ...


class Stand:
    """The shrubs and seeds of every species on a plot, in the current year.

    `species` holds each `Shrubs` by name, and `seeds` each `Seeds`. `seed_ages` is the number of
    age classes in each seed bank, `patch` the side of a patch in metres, and `shared` whether
    species take ground from one another.
    """

    hillslope: Hillslope  # only with runoff

    def __init__(
        self,
        plot: Plot,
        traits: Mapping[str, Traits],
        seed_ages: Mapping[str, int],
        patch: float,
        shared: bool,
    ) -> None:
        self.plot, self.traits = plot, traits
        self.fields, self.terrain = Fields(plot), Terrain()
        self.declared: dict[str, Column] = {}  # the columns that processes add, to any species
        self.species = {name: Shrubs(self, name, traits[name]) for name in traits}
        self.patches = Patches.of(plot, patch)
        require_room_for_cohorts(sum(seed_ages.values()) * self.patches.columns * self.patches.rows)
        self.seeds = {name: Seeds(self, name, ages) for name, ages in seed_ages.items()}
        self.shared = shared or len(traits) < 2
        self.year = 0
        self.next_id = 1
        self.labels: dict[int, str] = {}  # a map's own ids, where they are not whole numbers
        self.watcher: Watcher | None = None
        self.edited = False  # since the last yearly record
        self._snapshot: Snapshot | None = None
        self._snapshots_by_moment: dict[str, Snapshot] = {}
        self._cover: dict[str, float] | None = None

    def __len__(self) -> int:
        return sum(map(len, self.species.values()))

    @property
    def seed_counts(self) -> dict[str, Ints]:
        return {name: seeds.counts for name, seeds in self.seeds.items()}

    @property
    def exported_columns(self) -> dict[str, Column]:
        """The declared columns that appear in tables."""
        return {name: column for name, column in self.declared.items() if column.exported}

    def declare(self, name: str, column: Column, species: Iterable[str]) -> None:
        """Give these species a column. Processes share one by declaring it alike."""
        shrubs = [self.species[one] for one in species]
        # A GeoPackage does not tell capitals from small letters.
        taken = {other.lower() for other in (*RESERVED_NAMES, *dir(shrubs[0]), *self.declared)}
        if name.lower() == "origin":
            raise ShrublandError(
                "Every plant already has an origin: start, recruit, planted or sown. Give the "
                f"column {name} another name."
            )
        if name.lower() in taken and name not in self.declared:
            raise ShrublandError(f"The name {name} is in use. Give the column another.")
        if self.declared.setdefault(name, column).to_json() != column.to_json():
            raise ShrublandError(
                f"Another process declares the column {name} differently. Rename this one, or if "
                "both are yours, make the two alike."
            )
        for one in shrubs:
            if name not in one.declared:
                one.add_column(name, column)
        self._snapshot = None

    def changed(self) -> None:
        """Note that a shrub has changed, and discard the cached snapshot and cover."""
        self._snapshot = self._cover = None
        self.edited = True

    def snapshot(self, moment: str | None = None) -> Snapshot:
        """Return a copy of the stand, which later changes do not alter.

        With a `moment`, such as START_OF_YEAR, the first copy taken under that name is returned
        for the rest of the year, so that every species sees the same stand.
        """
        if moment is not None:
            if moment not in self._snapshots_by_moment:
                self._snapshots_by_moment[moment] = self.snapshot()
            return self._snapshots_by_moment[moment]
        if self._snapshot is None:
            rows, start = {}, 0
            for name, shrubs in self.species.items():
                rows[name] = slice(start, start := start + len(shrubs))
            basic = [shrubs.block()[: len(BASIC_COLUMNS)] for shrubs in self.species.values()]
            columns: dict[str, Any] = columns_of(
                np.concatenate(basic or [_NO_SHRUBS], axis=1), BASIC_COLUMNS
            )
            self._snapshot = Snapshot(self.plot, self.traits, rows, shared=self.shared, **columns)
            if self.declared and (exported := self.exported_columns):
                self._snapshot.declared = exported
                self._snapshot.declared_values = {
                    name: shrubs.copies_of(exported) for name, shrubs in self.species.items()
                }
        return self._snapshot

    def forget_years_snapshots(self) -> None:
        """Discard the snapshots that were kept under a moment's name, at the end of the year."""
        self._snapshots_by_moment.clear()

    def cover(self) -> dict[str, float]:
        """Return the share of the plot under each species' canopies, overlaps counted once."""
        if self._cover is None:
            snapshot = self.snapshot()
            self._cover = snapshot.shares(snapshot.canopy_area)
        return self._cover

    def add_in_the_open(self, shrubs: Shrubs, x: Floats, y: Floats, radius: Floats) -> None:
        """Add seedlings that touch no canopy, and update the cover without measuring it anew."""
        cover = dict(self.cover())
        cover[shrubs.species] += lone_area(self.plot, x, y, radius) / self.plot.area
        shrubs.establish(x, y, radius, 0)
        # An agent's code or an establishment filter may have made other changes.
        if self.watcher is None and shrubs.active_filter is None:
            self._cover = cover

    def new_ids(self, count: int) -> Ints:
        """Return ids for new shrubs, or refuse if there would be too many shrubs to hold."""
        require_room_for(len(self) + count)
        self.next_id += count
        return np.arange(self.next_id - count, self.next_id, dtype=np.int64)

    def check(self, x: Floats, y: Floats, radius: Floats, age: np.ndarray) -> None:
        """Refuse impossible shrubs from a user's code. Kernels check nothing themselves."""
        check_sizes(radius, age)
        if not (inside := self.plot.contains(x, y)).all():
            west, south = self.plot.origin
            raise ShrublandError(
                f"A shrub at ({x[~inside][0] + west:.10g}, {y[~inside][0] + south:.10g}) would "
                f"stand outside the plot, which spans {self.plot.width:g} × {self.plot.height:g} m "
                f"from ({west:.10g}, {south:.10g}). Choose a point inside it."
            )


def check_sizes(radius: Floats, age: np.ndarray) -> None:
    """Refuse a radius or an age that no shrub can have."""
    if not (sound := (radius >= 0) & (radius <= MAX_RADIUS)).all():
        raise ShrublandError(
            f"A shrub's radius cannot be {radius[~sound][0]:g}: give from 0 to {MAX_RADIUS:g} m."
        )
    if not (sound := (age >= 0) & (age <= MAX_AGE) & (age == np.floor(age))).all():
        raise ShrublandError(
            f"A shrub's age cannot be {age[~sound][0]:g}: give whole years, from 0 to {MAX_AGE:,}."
        )
