"""A repeated mapped census, as a row for each plant over each year."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from abm.core.errors import ShrublandError, option
from abm.core.wording import listing
from abm.io.censuses.mapped.fates import follow_plants
from abm.io.censuses.mapped.layouts import Source
from abm.io.censuses.mapped.reader import MappedCensus, read_plants_of
from abm.io.censuses.sizes.options import MappedOptions
from abm.io.censuses.sizes.values import CensusTable
from abm.processes.allometry import cone_size


def read_mapped(parts: Mapping[str, Source], options: MappedOptions) -> MappedCensus:
    """Read a census as `abm.demography` does, and refuse one that cannot give yearly rates."""
    census = read_plants_of(parts, options, None, options.chosen_species)
    assert census.origin
    table = census.origin.table
    if census.plants["height"].isna().all():
        raise ShrublandError(
            f"{table.path.name} has no heights, which volumes need. Name them with "
            f"{option('column', {'height': 'HEADER'})}, from {listing(table.headers)}."
        )
    if not (census.surveys.sort_values("year").groupby("plot")["year"].diff() == 1).any():
        raise ShrublandError(
            f"{table.path.name} has no two surveys of a plot in successive years, and rates are "
            "fitted to steps of one year."
        )
    return census


def yearly_steps(census: MappedCensus, source: CensusTable) -> pd.DataFrame:
    """Return a row for each plant at the start of a year, and one for each of that year's recruits.

    `source` holds the census's rows. A plant that could not be followed has no fate, but it still
    crowds the others and sheds seeds.
    """
    plants, fates = census.plants, follow_plants(census, 1, may_differ=False)
    lengths = 100 * plants["height"], 200 * plants["radius"], 200 * plants["minor_radius"]
    height, *widths = (length.where(length > 0).to_numpy() for length in lengths)
    named = (
        "group" in source.roles.named
        or source.column("group")
        or len(plants["plot"].cat.categories) == 1
    )
    rows = plants[["year", "x", "y"]].assign(
        group=source.groups() if named else plants["plot"].astype(object),
        window=source.labels("window"),
        stand=plants["plot"].cat.codes,
        size=cone_size(height, *widths),
        height=height,
        fruits=source.fruits(""),
        crowding=source.amounts("crowding"),
        transplant=source.yes_or_no("transplant") == 1,
    )
    lived = fates.ends >= 0
    later = rows[["size", "fruits"]].iloc[fates.ends[lived]].set_index(fates.starts[lived])
    steps = rows.join(later.add_suffix("_next")).assign(
        survived=pd.Series(lived.astype(np.float64), fates.starts), recruit=False
    )
    following = pd.MultiIndex.from_arrays([plants["plot"], plants["year"] + 1])
    begins = following.isin(pd.MultiIndex.from_frame(census.surveys)) & plants["studied"]
    new = rows.iloc[fates.recruits]
    new = new.rename(columns={"size": "size_next", "fruits": "fruits_next"}).drop(columns="height")
    new = new.assign(year=new["year"] - 1, recruit=~new["transplant"])
    return pd.concat([steps[begins], new], ignore_index=True)
