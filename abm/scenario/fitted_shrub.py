"""The life history of a shrub whose vital rates were fitted to a census (Drees et al. 2023)."""

from typing import Literal

from abm.parameters import parameter, setting
from abm.processes.vital_rates import RateTables, Size
from abm.processes.wind import WaldKernel
from abm.scenario.ground import Start
from abm.scenario.life_history import AnyDispersal, ShrubLife


class SizedStart(Start):
    sizes: tuple[Size, ...] = setting(
        (), "Evenly spaced quantiles of the starting sizes, least to greatest, in ln cm³"
    )


class FittedShrub(ShrubLife):
    """A shrub whose rates depend on its size and on crowding.

    A fit supplies `rates` (see `RateTables`), `height_coefficient`, `crowding_radius`,
    `start.sizes` and, from drop tracks, the fall speed in `dispersal`.
    """

    kind: Literal["fitted"] = "fitted"
    start: SizedStart = SizedStart()
    height_coefficient: float = parameter(
        1.295,
        "Height over the cube root of canopy volume",
        origin="fitted",
        usual=(0.5, 3),
        ge=0.05,
        le=20,
    )
    crowding_radius: float = parameter(
        1.784,
        "Radius of a disc as large as the census's window, within which sizes are summed",
        unit="m",
        origin="assumed",
        usual=(1, 3),
        gt=0,
        le=100,
    )
    dispersal: AnyDispersal = WaldKernel()
    rates: RateTables
