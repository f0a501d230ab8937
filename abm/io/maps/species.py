"""Which of a map's plants belong to which species."""

from collections.abc import Sequence

import numpy as np

from abm.core import notices
from abm.core.arrays import Mask
from abm.core.errors import ShrublandError
from abm.core.wording import listing
from abm.io.maps.options import MapOptions
from abm.io.tables import Table


def rows_by_species(table: Table, names: Sequence[str], options: MapOptions) -> dict[str, Mask]:
    """Share out the rows among the species that start from this file."""
    column = options.column(table, "species")
    if len(names) == 1 or not len(table):
        found = sorted(set(column.text()) - {""}) if column else []
        if len({name.casefold() for name in found}) > 1:
            notices.warn(
                f"{table.path.name} names {len(found):,} species ({listing(found)}), but all its "
                f"plants are run as {names[0]}."
            )
        return dict.fromkeys(names, np.ones(len(table), bool))
    if column is None:
        raise ShrublandError(
            f"{table.path.name} is the map of {listing(names)}, but has no species column. Add "
            f"one, name it with {options.option('map_columns.species', 'HEADER')}, or give each "
            "species its own file."
        )
    text = column.text()
    exact = {name: text == name for name in names}
    unclaimed = ~np.any(list(exact.values()), axis=0)
    rows = {}
    for name in names:
        rows[name] = exact[name] | (unclaimed & column.is_one_of([name]))
        unclaimed &= ~rows[name]
    column.refuse(
        unclaimed,
        f"is none of the species that start from this map ({listing(names)}). "
        "Correct it, remove the row, or add the species to the scenario.",
    )
    return rows
