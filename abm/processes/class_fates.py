"""Yearly steps that add up to the rates of a census taken every few years."""

from dataclasses import dataclass

import numpy as np

from abm.core.arrays import Floats, Ints
from abm.core.limits import require_room_for
from abm.populations.stand import Shrubs
from abm.processes.base import Year
from abm.processes.neighbour_status import has_neighbour
from abm.processes.nurses import Nurses
from abm.processes.size_classes import Regime, SizeClasses


@dataclass(frozen=True)
class ClassFates:
    """An interval's first year settles every fate, and the years then carry them out (ours).

    A plant survives with the chance σ of its class and neighbour status. A survivor's fate is
    its radius at the next census, which it nears by equal steps in log volume. Any other's is
    −k: it dies in the interval's year k, drawn with weight σ^((k − 1) / interval).

    Deaths, growth and recruits all follow from the stand as the census saw it, so they are one
    process. A plant that is added between censuses has no fate, and waits for the next.
    """

    classes: SizeClasses
    interval: int
    normal: Regime
    drought: Regime
    drought_below_mm: float

    def __call__(self, shrubs: Shrubs, year: Year) -> None:
        years_past = (year.number - 1) % self.interval
        if years_past == 0:
            regime, size_class = self.regime_from(year), self.classes.of(shrubs.read("radius"))
            shrubs.fate = self._fates(shrubs, size_class, regime, year)
            self._recruit(shrubs, size_class, regime, year)
        shrubs.remove(shrubs.read("fate") == -(years_past + 1))
        radius, fate = shrubs.radius, shrubs.read("fate")
        changing, step = (fate > 0) & (fate != radius), 1 / (self.interval - years_past)
        radius[changing] = radius[changing] ** (1 - step) * fate[changing] ** step

    def regime_from(self, year: Year) -> Regime:
        """That of the interval which begins with `year`, by the winters that it will have."""
        winters = [
            year.weather.of_year(year.number + ahead)[0].winter_mm for ahead in range(self.interval)
        ]
        return self.drought if np.mean(winters) < self.drought_below_mm else self.normal

    def _fates(self, shrubs: Shrubs, size_class: Ints, regime: Regime, year: Year) -> Floats:
        x, y, radius = (shrubs.read(name) for name in ("x", "y", "radius"))
        status = has_neighbour(shrubs.stand.plot, x, y, radius, shrubs.adult, rule="inside")
        rates = regime.isolated, regime.with_neighbour
        state = size_class + len(regime.recruits) * status
        survival = np.concatenate([own.survival for own in rates])
        destinations = np.concatenate([own.destinations for own in rates])
        timing = survival[:, None] ** (np.arange(self.interval) / self.interval)

        def draw(purpose: str) -> Floats:
            return year.draws(purpose).uniform(shrubs.id)

        end_class = _chosen(destinations, state, draw("class"))
        moved = self.classes.radius_within(end_class, draw("size in class"))
        # A fate of 0 is none, which suits a mapped plant of no size that stays as it is.
        end_radius = np.where(end_class == size_class, radius, moved)
        death_year = 1 + _chosen(timing, state, draw("year of death"))
        return np.where(draw("mortality") < survival[state], end_radius, -death_year)

    def _recruit(self, shrubs: Shrubs, size_class: Ints, regime: Regime, year: Year) -> None:
        """A census counts only the recruits that live to see it, so these are spared till then,
        and are placed by the canopies that it will find."""
        expected = float(np.array(regime.recruits)[size_class].sum())
        require_room_for(len(shrubs.stand) + expected)
        random = year.draws("recruits", shrubs.species).generator()
        nursed, exposed = random.poisson(
            expected * np.array([regime.nurse_share, 1 - regime.nurse_share])
        )
        adult = shrubs.traits.is_adult(shrubs.read("fate"))
        nurses = Nurses(shrubs.stand.plot, *(shrubs.read(own)[adult] for own in ("x", "y", "fate")))
        under, between = nurses.under(nursed, random), nurses.between(exposed, random)
        shrubs.tally.unplaced += int(exposed) - between.shape[1]
        x, y = np.hstack([under, between])
        ids = shrubs.establish(x, y, shrubs.traits.seedling_radius, 0)
        shrubs.fate[len(shrubs) - len(ids) :] = self.classes.radius_within(
            np.zeros(len(ids), np.int64), year.draws("size in class").uniform(ids)
        )


def _chosen(weights: Floats, row: Ints, draws: Floats) -> Ints:
    """For each plant, a column in proportion to its row of weights."""
    running = np.cumsum(weights, axis=1)
    chosen = np.zeros(len(row), np.int64)
    for passed in (running / running[:, -1:]).T[:-1]:
        chosen += draws >= passed[row]
    return chosen
