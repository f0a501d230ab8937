"""The page's own limits. They are below the command line's, since tabs share one process."""

from contextlib import AbstractContextManager

from abm.core import notices
from abm.core.errors import ShrublandError
from abm.core.limits import at_most_plants
from abm.io.maps.ground import read_ground
from abm.scenario.schema import Scenario
from abm.space.placement import most_that_fit
from abm.species.moisture import MoistureShrub

MAX_TABS = 40  # enough for a class
MAX_CLOSED_TABS = 10  # whose sessions are held for a reload
SECONDS_HELD = 600
MAX_SAVED_BYTES = 250_000_000  # of the years that one tab can go back to, in all its runs
MAX_UNDOS = 3
MAX_UPLOAD_BYTES = 10_000_000  # at once
MAX_STORED_BYTES = 100_000_000  # of one tab's uploads, and of an archive once unpacked
MAX_WORKBOOK_CELLS = 5_000_000  # as many as the largest CSV upload can hold
MAX_RASTER_PIXELS = 25_000_000  # in all of a GeoTIFF's bands
MAX_AREA = 250_000.0  # m², of the rectangle around the plot
MAX_SPECIES = 10
MAX_PLANTS = 300_000
MAX_SEEDLING_ROOM = 6_000_000  # bounds what a single year can add
MAX_YEARS_AT_ONCE = 1_000
MAX_YEAR = 10_000

_MOST_WITHIN_A_YEAR = 2_500_000
_REMEDY = "or use `shrubland run`, and replay its folder here."


def require_fits_page(scenario: Scenario) -> None:
    """Refuse a scenario that could outgrow the page, before any plant is made."""
    if len(scenario.species) > MAX_SPECIES:
        raise ShrublandError(f"The page takes up to {MAX_SPECIES} species. Remove some, {_REMEDY}")
    with notices.silenced():  # the model will read the files again, and say so
        plot, maps = read_ground(
            scenario.plot, {name: shrub.start for name, shrub in scenario.shrubs.items()}
        )
    if plot.width * plot.height > MAX_AREA:
        raise ShrublandError(
            f"The plot spans {plot.width:,.0f} × {plot.height:,.0f} m, and the page takes up to "
            f"{MAX_AREA:,.0f} m². Make it smaller, {_REMEDY}"
        )
    plants = room = 0.0
    for name, shrub in scenario.shrubs.items():
        plants += len(maps[name].id) if name in maps else shrub.start.density * plot.area
        if isinstance(shrub, MoistureShrub):
            room += most_that_fit(plot, shrub.growth.seedling_radius, shrub.recruitment.canopy_gap)
    require_few_plants(plants)
    if room > MAX_SEEDLING_ROOM:
        raise ShrublandError(
            f"The plot has room for {room:,.0f} seedlings, and the page takes up to "
            f"{MAX_SEEDLING_ROOM:,}. Make it smaller, raise recruitment.canopy_gap, {_REMEDY}"
        )


def within_page() -> AbstractContextManager[None]:
    """Limit, for a while, the seed cohorts and the seedlings that a year can add."""
    return at_most_plants(_MOST_WITHIN_A_YEAR, "the page")


def require_few_plants(plants: float) -> None:
    """Refuse more plants than the page can show."""
    if plants > MAX_PLANTS:
        raise ShrublandError(
            f"That is {plants:,.0f} plants, and the page takes up to {MAX_PLANTS:,}. "
            f"Make the plot smaller, {_REMEDY}"
        )
