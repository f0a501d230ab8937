"""The life history of a winter annual."""

from typing import Literal

from abm.core.parameters import Parameters, parameter
from abm.processes.annuals import AnnualCycle, Season
from abm.processes.establishment import Establishment
from abm.processes.seeds.bank import SeedBank
from abm.processes.seeds.dispersal import UniformDispersal
from abm.processes.seeds.fall import SecondMove, SeedFall
from abm.species.life_history import AnyDispersal, Processes


class SeedStart(Parameters):
    """The seed bank of year 0: what a constant crop would have left."""

    crop: float = parameter(
        2000.0, "Seeds of age 0", unit="per m²", origin="published", usual=(0, 5000), ge=0, le=1e8
    )


class AnnualSpecies(Parameters):
    """A winter annual, which lasts from year to year as seed."""

    kind: Literal["annual"] = "annual"
    start: SeedStart = SeedStart()
    seed_bank: SeedBank = SeedBank()
    season: Season
    dispersal: AnyDispersal = UniformDispersal()
    second_move: SecondMove | None = None
    interactions: Establishment = Establishment()

    @property
    def bank(self) -> SeedBank:
        return self.seed_bank

    def processes(self) -> Processes:
        return {
            "recruitment": AnnualCycle(
                self.seed_bank,
                self.season,
                SeedFall(self.dispersal, self.second_move),
                self.interactions,
            )
        }
