"""Positions taken with tape and compass: a distance and a bearing from a stake."""

import re

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError
from abm.io.maps.positions.columns import coordinates
from abm.io.plants import plots
from abm.io.tables import Column
from abm.io.tables.headers import words_in
from abm.io.tables.roles import NO_COLUMN, ColumnRoles

_FULL_CIRCLES = {"gon": 400.0, "grad": 400.0, "mil": 6400.0, "rad": 2 * np.pi}
_QUADRANT = re.compile(r"([NS]) ?(\d{1,2}(?:\.\d+)?) ?[°º]? ?([EW])")  # as in "N30E"
_STAKES = {
    "stake",
    "station",
    "stn",
    "post",
    "pole",
    "from",
    "origin",
    "centre",
    "center",
    "estaca",
}


def read_offsets(distance: Column, bearing: Column, roles: ColumnRoles) -> tuple[Floats, Floats]:
    """Return how far east and north of its stake each row lies, in the unit of the distances."""
    lengths = coordinates(distance)
    distance.refuse(lengths < 0, "is negative. Correct it, or remove the row.")
    words = {word.removesuffix("s").removesuffix("ian") for word in words_in(bearing.header)}
    unit = next((name for name in _FULL_CIRCLES if name in words), "degrees")
    circle, angles = _FULL_CIRCLES.get(unit, 360.0), _angles(bearing)
    angles[np.isnan(angles) & (lengths == 0)] = 0  # the stake itself
    bearing.refuse(
        ~(np.abs(angles) <= circle * 1.001),
        f"is no bearing in {unit}. Correct it, or put (gon), (mil) or (rad) in the header.",
    )
    if unit == "degrees" and len(angles) > 5 and np.abs(angles).max() < 6.3:
        notices.warn(
            f'{bearing.table.path.name}: all the bearings in "{bearing.header}" are under 7 '
            "degrees. If they are radians, put (rad) in the header."
        )
    roles.use("bearing", bearing, f"{unit}, clockwise from y")
    angles *= 2 * np.pi / circle
    return lengths * np.sin(angles), lengths * np.cos(angles)


def check_one_stake(distance: Column, roles: ColumnRoles) -> None:
    """Refuse distances from several stakes in one plot, when nothing says where those stand."""
    table = distance.table
    if "plot" in roles.named:
        return
    known = plots.plot_columns(table, roles)
    count = plots.groups_of(known).max(initial=0) if known else 0
    as_they_are = roles.how_to_name("plot", "+".join(c.header for c in known) or NO_COLUMN)
    for column in table.columns:
        words = set(words_in(column.header)) - {"no", "id", "number", "name"}
        if words and words <= _STAKES and plots.groups_of([*known, column]).max(initial=0) > count:
            raise ShrublandError(
                f'{table.path.name} has distances from several stakes, in "{column.header}". Add '
                "columns x and y with the position of each row's stake. If all were measured from "
                f"one spot, add {as_they_are}."
            )


def _angles(column: Column) -> Floats:
    """Read bearings as numbers, or by quadrant: "S30W" is 210."""
    words = {"N": 0.0, "E": 90.0, "S": 180.0, "W": 270.0}
    for text in set(column.text()[column.matches("(?i)[NS°º]")]):
        if found := _QUADRANT.fullmatch(text.upper()):
            turn = float(found[2]) * (1 if found[1] + found[3] in ("NE", "SW") else -1)
            words[text] = (words[found[1]] + turn) % 360
        elif found := re.fullmatch(r"(\d+(?:\.\d+)?) ?[°º]", text):
            words[text] = float(found[1])
    return column.numbers(words, 'Write it as 210 or "S30W".')
