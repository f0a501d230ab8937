"""The life history of a winter annual (Wilcott 1973)."""

from typing import Literal

from abm.core.parameters import Parameters, parameter
from abm.processes.annuals import AnnualCycle, Season
from abm.processes.base import Process
from abm.processes.establishment import Establishment
from abm.processes.seeds.bank import SeedBank
from abm.processes.seeds.dispersal import UniformDispersal
from abm.processes.seeds.fall import SecondMove, SeedFall
from abm.species.life_history import AnyDispersal


class SeedStart(Parameters):
    """The seed bank of year 0: what a constant crop would have left."""

    crop: float = parameter(
        2000.0, "Seeds of age 0", unit="per m²", origin="published", usual=(0, 5000), ge=0, le=1e8
    )


class AnnualSpecies(Parameters):
    """A winter annual, which lasts from year to year as seed.

    Its seeds and plants are counted in each patch of ground, and are never individuals.
    """

    kind: Literal["annual"] = "annual"
    start: SeedStart = SeedStart()
    seed_bank: SeedBank = SeedBank()
    season: Season
    dispersal: AnyDispersal = UniformDispersal()
    second_move: SecondMove | None = None
    interactions: Establishment = Establishment()

    @property
    def bank(self) -> SeedBank:
        """The seed bank, under the name that every life history gives it."""
        return self.seed_bank

    def processes(self) -> list[Process]:
        """Return the annual's one process, which takes its whole year in the recruitment phase."""
        fall = SeedFall(self.dispersal, self.second_move)
        return [
            AnnualCycle(
                bank=self.seed_bank, season=self.season, fall=fall, interactions=self.interactions
            )
        ]
