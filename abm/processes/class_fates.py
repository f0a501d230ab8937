"""Yearly steps that add up to the rates of a census taken every few years."""

import numpy as np
from pydantic import InstanceOf

from abm.core.arrays import Floats, Ints
from abm.core.limits import require_room_for
from abm.populations.declared import Column
from abm.populations.stand import Shrubs
from abm.processes.base import Process, Year
from abm.processes.neighbour_status import has_neighbour
from abm.processes.nurses import Nurses
from abm.processes.size_classes import Regime, SizeClasses


class ClassFates(Process):
    """Death, growth and recruitment by size class and neighbours (rates of Miriti et al. 2001).

    The rates span a census interval, and spreading them over its years is ours. In the interval's
    first year, each plant survives with the chance σ of its class and neighbour status, and the
    outcome is kept in its column `fate`:

    - Above 0, it is a survivor's radius at the next census, in metres. The plant approaches it
      by equal steps in log volume.
    - At −k, the plant dies in the interval's year k, drawn with weight σ^((k − 1)/interval).
    - At 0, it stays as it is. A plant added between censuses waits so for the next.

    Deaths, growth and recruits all follow from the stand as the census saw it, so they are one
    process.
    """

    after = "growth"
    columns = {"fate": Column(float, exported=False)}

    classes: InstanceOf[SizeClasses]
    interval: int
    normal: Regime
    drought: Regime
    drought_below_mm: float

    def step(self, shrubs: Shrubs, year: Year) -> None:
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
        """Return the rates of the interval that begins with `year`, by its mean winter rain."""
        years = range(year.number, year.number + self.interval)
        winters = [year.weather.rain_in(number).winter_mm for number in years]
        return self.drought if np.mean(winters) < self.drought_below_mm else self.normal

    def _fates(self, shrubs: Shrubs, size_class: Ints, regime: Regime, year: Year) -> Floats:
        """Draw each plant's fate: its radius at the next census, or minus its year of death."""
        x, y, radius = (shrubs.read(name) for name in ("x", "y", "radius"))
        status = has_neighbour(shrubs.stand.plot, x, y, radius, shrubs.adult, rule="inside")
        rates = regime.isolated, regime.with_neighbour
        state = size_class + len(regime.recruits) * status  # isolated classes come first
        survival = np.concatenate([table.survival for table in rates])
        destinations = np.concatenate([table.destinations for table in rates])
        timing = survival[:, None] ** (np.arange(self.interval) / self.interval)

        def draw(purpose: str) -> Floats:
            return year.draws(purpose).uniform(shrubs.id)

        end_class = _weighted_choice(destinations, state, draw("class"))
        moved = self.classes.radius_within(end_class, draw("size in class"))
        # A fate of 0 is none, which suits a mapped plant of no size that stays as it is.
        end_radius = np.where(end_class == size_class, radius, moved)
        death_year = 1 + _weighted_choice(timing, state, draw("year of death"))
        return np.where(draw("mortality") < survival[state], end_radius, -death_year)

    def _recruit(self, shrubs: Shrubs, size_class: Ints, regime: Regime, year: Year) -> None:
        """Add the interval's recruits, a Poisson number, to the smallest class.

        A census counts only the recruits that live to see it. So these cannot die before the next,
        and are placed under or between the adult canopies that it will find.
        """
        expected = float(np.array(regime.recruits)[size_class].sum())
        require_room_for(len(shrubs.stand) + expected)
        random = year.draws("recruits", shrubs.species).generator()
        shares = np.array([regime.nurse_share, 1 - regime.nurse_share])
        nursed, exposed = random.poisson(expected * shares)
        adult = shrubs.traits.is_adult(shrubs.read("fate"))
        canopies = (shrubs.read(name)[adult] for name in ("x", "y", "fate"))
        nurses = Nurses(shrubs.stand.plot, *canopies)
        under, between = nurses.under(nursed, random), nurses.between(exposed, random)
        shrubs.tally.unplaced += int(exposed) - between.shape[1]
        x, y = np.hstack([under, between])
        ids = shrubs.establish(x, y, shrubs.traits.seedling_radius, 0)
        shrubs.fate[len(shrubs) - len(ids) :] = self.classes.radius_within(
            np.zeros(len(ids), np.int64), year.draws("size in class").uniform(ids)
        )


def _weighted_choice(weights: Floats, row: Ints, draws: Floats) -> Ints:
    """Return a column for each plant, in proportion to its `row` of weights, by a uniform draw."""
    running = np.cumsum(weights, axis=1)
    chosen = np.zeros(len(row), np.int64)
    for threshold in (running / running[:, -1:]).T[:-1]:
        chosen += draws >= threshold[row]
    return chosen
