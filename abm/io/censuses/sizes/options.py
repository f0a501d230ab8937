"""What the user says about the files of `abm.fit`, and the headers that each may have."""

from abm.io.censuses.headers import ANY_HEIGHT, MAPPED_CENSUS, SIZE_CENSUS
from abm.io.censuses.mapped.columns import CensusOptions
from abm.io.tables import Column

_MAPPED_FOR_FITS = {
    "height": ANY_HEIGHT,
    "flowers": (*SIZE_CENSUS["flowers"], *MAPPED_CENSUS["flowering"]),
}


class StepOptions(CensusOptions):
    """What the user says about a file of `abm.fit`, which has a row for each plant and year."""

    usual = MAPPED_CENSUS | SIZE_CENSUS
    if_plots_were_empty = 'give it a row for that year, with "dead" for a size'

    def how_to_choose(self, species: Column) -> str:
        return self.roles.how_to_name("species", f"{species.header}:NAME")

    @property
    def chosen_species(self) -> str | None:
        """The name after the colon in a choice such as "species:LATR"."""
        return self.map_columns.get("species", "").partition(":")[2] or None


class MappedOptions(StepOptions):
    """The same for a repeated mapped census, which has the headers that `abm.demography` knows."""

    usual = SIZE_CENSUS | MAPPED_CENSUS | _MAPPED_FOR_FITS
