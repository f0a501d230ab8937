"""Which columns hold a canopy's radius, diameter, two widths or area."""

import re
from typing import Literal

from abm.io.plants.plant_roles import LENGTH, SIZE_ROLES
from abm.io.tables import Column, Table
from abm.io.tables.headers import words_in
from abm.io.tables.roles import ColumnRoles

Axis = Literal["first", "second", "length", "unmarked"]

# A header is a canopy's width if it has only these words, so that "stem diameter" is not.
WIDTH = (
    r"widths?|wid|breadth|spread|diameters?|diam|dia|diametro|diametre|(kronen|quer)?durchmesser"
    r"|ancho|anchura|largura|largeur|(kronen)?breite"
)
ALONG = r"length|len|largo|longueur|(kronen)?lange|comprimento"
ACROSS = r"perp\w*|ortho\w*|cross|crosswise|across|transverse?|90|ninety|right|quer\w*"
CROWN = r"crown|canopy|can|copa|krone|kronen|couronne|houppier"
_MARKED_WIDTH = rf"{CROWN}|[dw]|c[dw]|axis|extent|dim|dimension"  # these need a first or second
_FIRST = r"1|a|max\w*|major|mayor|maior|long|longest|largest|greatest|widest|first|ns|grand"
_SECOND = rf"2|b|min\w*|menor|short|shortest|smallest|narrowest|second|ew|we|eo|petit|{ACROSS}"
_FILLERS = r"shrub|plant|of|the|to|at|de|du|la|angles?|deg|degrees|horizontal|mean|avg|[cm]?m|ft|in"
_ONLY_IN_PAIRS = (("long", "short"), ("longest", "shortest"), ("l", "w"))
_KNOWN = re.compile("|".join((WIDTH, ALONG, _MARKED_WIDTH, _FIRST, _SECOND, _FILLERS, "[xy]")))
_BEARINGS = re.compile(r"\b(n|e|w)(?:orth|ast|est)? (?:to )?(s|w|o|e)(?:outh|est|ast)?\b")


def size_columns(table: Table, roles: ColumnRoles) -> dict[str, list[Column]]:
    """Return the columns of each measure that a table has: radius, diameter, widths and area.

    If the user named any columns, only their measures are returned.
    """
    usual = {role: roles.find(table, role) for role in SIZE_ROLES if role in roles.usual}
    found = {role: c for role, c in usual.items() if c and not c.missing().all()}
    named = {role for role in SIZE_ROLES if roles.is_named(role)}
    # One header may suit two roles: "diameter (N-S)" is a width, unless the user says otherwise.
    for role in [role for role in found if role not in named]:
        rivals = named | ({"width1", "width2"} if role == "diameter" else set())
        if any(found.get(rival) is found[role] for rival in rivals):
            del found[role]
    if named and "width2" not in named and "width1" not in named:
        return {role: [found[role]] for role in found if role in named}
    _add_other_widths(table, roles, found)
    singles = [role for role in ("radius", "diameter", "area") if not named or role in named]
    measures: dict[str, list[Column]] = {role: [found[role]] for role in singles if role in found}
    if widths := [found[role] for role in ("width1", "width2") if role in found]:
        measures["widths"] = widths
    if "radius" not in roles.named and not named and (pair := _two_radii(table)):
        measures |= {"radius": pair} if not found or found.get("radius") in pair else {}
    return measures


def axis_of(header: str) -> Axis | None:
    """Return which of a canopy's widths a header names, or None if it names none."""
    words = _BEARINGS.sub(r"\1\2", " ".join(words_in(header))).split()

    def has(pattern: str) -> bool:
        return any(re.fullmatch(pattern, word) for word in words)

    if not all(map(_KNOWN.fullmatch, words)):
        return None
    is_width = has(WIDTH)
    if is_width or has(_MARKED_WIDTH) or has(ALONG) or has(r"perp\w*|widest"):
        if has(_SECOND) or (is_width and has("y")):
            return "second"
        if not is_width and has(ALONG):
            return "length"
        if has(_FIRST) or (is_width and has("x")):
            return "first"
    return "unmarked" if is_width else None


def _two_radii(table: Table) -> list[Column]:
    """Return the columns of two radii at right angles, if a table has just those."""
    radii = [c for c in table.columns if "radius" in c.name and not c.missing().all()]
    axes = [axis_of(re.sub("(?i)radius", " width ", column.header)) for column in radii]
    return radii if len(axes) == 2 and all(axes) and axes.count("second") == 1 else []


def _add_other_widths(table: Table, roles: ColumnRoles, found: dict[str, Column]) -> None:
    """Complete a pair of widths, or find the sizes, by the words in the other headers."""
    positions = (roles.find(table, role) for role in ("x", "y") if role in roles.named)
    taken = {*found.values(), *positions}
    others: dict[Axis | None, Column] = {}
    for column in table.columns:
        axis = axis_of(column.header)
        if axis and column not in taken and not (column.missing().all() or column.is_worded()):
            others.setdefault(axis, column)
    for names in [] if found or others else _ONLY_IN_PAIRS:
        long, short = map(table.find, names)
        is_longitude = names[0] == "long" and table.find("latitude", "lat")
        if long and short and long not in taken and not is_longitude:
            others = {"first": long, "second": short}

    def add(role: str, *choices: Column | None) -> None:
        column = next(filter(None, choices), None)
        if column and role not in roles.named:
            found.setdefault(role, column)

    first, second = others.get("first"), others.get("second")
    length, unmarked = others.get("length"), others.get("unmarked")
    lone = found.get("width1") or found.get("diameter")
    # Beside a whole pair, a plain width or diameter is the mean of the two.
    partner = None if first and second else second
    if lone and axis_of(lone.header) == "second":  # as "diameter (E-W)" is
        partner = first
    if "width1" in found:
        # "Length" alone might be anything, but beside a width it is the crown's other axis.
        add("width2", table.find(*LENGTH), partner, length)
    elif "width2" in found or (lone and partner):
        add("width2", partner)
        if "width2" in found and not roles.is_named("diameter"):
            add("width1", None if first is partner else first, length, unmarked)
        if "width2" in found and "width1" not in found and lone:
            found["width1"] = found.pop("diameter")
    elif not found:
        if (second and (first or length or unmarked)) or (unmarked and length):
            add("width1", first, length, unmarked)
            add("width2", second, unmarked)
        else:
            add("diameter", unmarked, first)
