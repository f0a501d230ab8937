"""A species' gains and losses since the last yearly record."""

from dataclasses import dataclass, field

from abm.core.arrays import Ints


@dataclass
class YearTally:
    """The recruits and deaths of one species of shrub."""

    recruits: int = 0
    planted: int = 0  # the recruits that a planting set out, and that survived it
    unplaced: int = 0  # recruits and seedlings that found no room
    occupied: float | None = None  # share of the plot in effective areas, just before recruitment
    dead: list[Ints] = field(default_factory=list)  # their columns: a block for each removal

    @property
    def deaths(self) -> int:
        return sum(block.shape[1] for block in self.dead)


@dataclass
class SeedBudget:
    """The seeds that entered and left one species' bank. Each field is a column of years.csv."""

    produced: int = 0
    arrived: int = 0  # from outside the plot, or sown
    germinated: int = 0
    lost: int = 0  # died, eaten or removed
    expired: int = 0  # outlived the oldest age class
    left: int = 0  # dispersed off the plot

    @property
    def balance(self) -> int:
        """Gains less losses."""
        return self.produced + self.arrived - self.germinated - self.lost - self.expired - self.left
