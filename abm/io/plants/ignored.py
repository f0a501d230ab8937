"""Warnings of columns that were not read, but look as if they would change the result."""

import re

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Floats, Ints, Mask
from abm.core.errors import ShrublandError
from abm.core.wording import counted, listing, shortened
from abm.io.plants import plots, status_words
from abm.io.plants.plant_roles import SIZE_ROLES, is_shrubland_output
from abm.io.plants.size_columns import ACROSS, ALONG, CROWN, WIDTH, axis_of, size_columns
from abm.io.plants.status import ANY_VALUE, is_flag
from abm.io.plants.units import METRES_IN, lengths_in_metres
from abm.io.tables import Column, Table
from abm.io.tables.headers import lookup_key, words_in
from abm.io.tables.numerals import MISSING_WORDS, NO
from abm.io.tables.roles import NO_COLUMN, ColumnRoles

_NOT_THE_CANOPY = r"stems?|trunk|basal|base|dbh|root|leaf|seed|dead|dea|plot|quadrat|transect|tallo"
_FLAG = r"flags?|flagged|q[ac]|qaqc|qflag|quality|suspect|doubtful|outlier|exclude|omit|calidad"
# Files are often sorted by these, and such groups of plants do mingle.
_OF_THE_PLANT = (
    r"sp|spp|species|especie|espece|art|taxon|genus|family|form|type|kind|sex|stage|class|age"
    r"|size|cohort|status|date|day|month|year|time|visit|census|observer|crew|recorder|by|method"
    r"|source|notes?|comments?|remarks?|height|count|flowers?|fruits?|color|colour|symbol|stake"
    r"|vigou?r|health|stems?|nurse|plant|common|scientific|latin"
)
# Where a plant stands. Its microsite is never a plot, and the others only in blocks of rows.
_MICROSITE = re.compile("microsit|microhabitat|safesite")
_OF_ITS_PLACE = r"side|position|edge|quality|habitat|soil|substrate|slope|aspect|cover|shade"
_LIKE_A_PLOT = rf"{plots.PLOT_WORDS}|subplot|cell|square|tile|grid|replicate"
_VIGOUR = r"vigou?r|vigueur|vitality|vitalitat|vitalidad|health"
_LEAST_CROWN_OVER_STEM = 3  # times as wide
_SHARE = r"pct|pc|percent\w*|perc|frac\w*|prop\w*|share|cover"
_YEAR = r"(?:19|20)\d\d"
_LEAST_PER_GROUP = 4
_MOST_RELABELLED = 0.05  # the share of plants whose plot may have been mistyped


def warn_of_ignored(
    table: Table,
    roles: ColumnRoles,
    positions: tuple[Floats, Floats] | None = None,
    years: Ints | None = None,
    plants: Ints | None = None,
) -> None:
    """Warn of unused columns that speak of death, or hold a width, a quality flag or plots.

    `table` holds the rows taken for living plants. Plots are looked for only given `positions`,
    which a file in a known coordinate system need not give. A role that the user has settled,
    with a header or with "none", is not questioned. A census gives each row's year and, if it has
    ids, a number for its plant.
    """
    if is_shrubland_output(table) or not len(table):
        return
    ignored = [column for column in roles.ignored(table) if not column.missing().all()]
    local = positions and not plots.share_one_origin(*positions)
    if roles.named.keys().isdisjoint(("status", "dead")):
        for column in table.columns:
            if column in ignored:
                _warn_of_deaths(column, _seem_dead(column, years), roles, years)
            elif roles.role_of(column) == "species":
                _warn_of_deaths(column, _named_as_dead(column), roles, years)
    for column in ignored:
        if "skip" not in roles.named:
            _warn_of_flags(column, roles)
        if "plot" not in roles.named and positions and local:
            _warn_of_plots(column, roles, *positions, years, plants)
    if "width2" not in roles.named:
        _warn_of_second_width(table, roles, ignored)
    if roles.named.keys().isdisjoint(SIZE_ROLES):
        _warn_of_wider_crown(table, roles, ignored)


def _has(column: Column, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in words_in(column.header))


def _warn(
    column: Column, finding: str, remedy: str, otherwise: str, treated: str = "ignored"
) -> None:
    notices.warn(
        f'{column.table.path.name}: "{shortened(column.header)}" was {treated}, but {finding}. '
        f"{remedy}; if not, {otherwise}."
    )


def _warn_of_deaths(column: Column, dead: Mask, roles: ColumnRoles, years: Ints | None) -> None:
    """Warn of a column whose values seem to mark some of the plants as dead."""
    if not dead.any():
        return
    values = list(dict.fromkeys(column.text()[dead]))
    every = len(values) > 5 and (dead | column.missing()).all()
    listed = ANY_VALUE if every else "+".join(values[:30])
    remedy = "add " + roles.how_to_name("dead", f"{column.header}:{listed}")
    if years is not None and column.matches(_YEAR)[dead].all():
        # In a census, the date may also stand in the rows from before the death.
        remedy = 'give just its years, under the header "death_year"'
    # Another column may tell of deaths already, and the remedy must not set that aside.
    read = [c.header for c in column.table.columns if roles.role_of(c) == "status"]
    as_dead = [header for header in read if status_words.header_meaning(header) == "dead"]
    otherwise = roles.how_to_name("dead" if read else "status", [*as_dead, NO_COLUMN][0])
    finding = f"it says {listing(values[:3])} in {counted(dead.sum(), 'row')} taken for living"
    treated = "read as species" if roles.role_of(column) else "ignored"
    _warn(column, finding, f"If that marks dead plants, {remedy}", otherwise, treated)


def _named_as_dead(species: Column) -> Mask:
    """Return which rows give "dead" as their species, alone or with another row's species."""
    names = {text: words_in(text) for text in species.coded()[1]}
    known = {(), *map(tuple, names.values())}
    return species.is_one_of(
        text
        for text, words in names.items()
        if status_words.mentions_death(text)
        and tuple(word for word in words if not status_words.mentions_death(word)) in known
    )


def _seem_dead(column: Column, years: Ints | None) -> Mask:
    """Return which rows a column seems to mark as dead, by its words or by its header's hint."""
    filled, hint = ~column.missing(), status_words.header_hint(column.header)
    if (said := status_words.says_dead(column, or_suspects=True)).any() and hint != "dead":
        return said
    initial = column.is_one_of(["d"])
    if any((column.is_one_of([alive, "d"]) == filled).all() for alive in "al"):
        return initial & (initial != filled).any()
    no = column.is_one_of(text for text, yes in status_words.ANSWERS.items() if not yes)
    if hint == "alive" or (column.name in ("present", "life", "found") and is_flag(column)):
        return no & (no != filled).any()
    if hint is None:
        if _has(column, _VIGOUR):  # whose scale may begin with 0 for the dead
            zero = column.matches(r"^0([.,]0*)?$")
            return zero & (zero != filled).any()
        return said
    if "%" in column.header or _has(column, _SHARE):
        as_fraction = column.matches(r"^0[.,]\d*[1-9]").any() and not column.matches(r"^\d\d").any()
        return said | column.matches(rf"^{1 if as_fraction else 100}([.,]0*)? ?%?$")
    # A cause, a date or a yes is given for the dead alone. Other numbers measure dead parts.
    marked = filled & ~no & ~column.is_one_of(["none", "alive", "live"])
    if years is not None:
        dates = pd.Series(column.text()).str.extract(f"({_YEAR})")[0].astype(float).to_numpy()
        marked &= ~(dates > years)
    numbers = column.matches(r"^[\d.,]+$") & ~column.matches(rf"^(0|1|{_YEAR})([.,]0*)?$")
    is_amount = numbers.any() and not _has(column, "cause|agent|reason|code|date")
    return said if marked.all() or is_amount else marked


def _warn_of_flags(column: Column, roles: ColumnRoles) -> None:
    """Warn of a quality flag that marks some rows, but not most. Pin flags are numbered."""
    if not _has(column, _FLAG) or _has(column, "colou?r|no|number|id"):
        return
    if _has(column, "quality") and _has(column, "site|habitat|soil|forage|seed|fruit"):
        return
    codes, written = column.coded()
    rare = column.is_one_of(written[np.bincount(codes) <= len(codes) / 2])
    marked = rare & ~column.is_one_of((*MISSING_WORDS, *status_words.PASSED))
    if column.missing().any():
        marked &= ~column.is_one_of(NO)
    if len(written) <= 6 and 0 < marked.mean() <= 0.5:
        values = list(dict.fromkeys(column.text()[marked]))
        setting = roles.how_to_name("skip", f"{column.header}:{'+'.join(values)}")
        finding = f"it flags {counted(marked.sum(), 'row')} with {listing(values)}"
        otherwise = roles.how_to_name("skip", NO_COLUMN)
        _warn(column, finding, f"If those should not count, add {setting}", otherwise)


def _warn_of_second_width(table: Table, roles: ColumnRoles, ignored: list[Column]) -> None:
    """Warn of a column whose header and values are like those of the one width that was read."""
    measures = size_columns(table, roles)
    widths = [*measures.get("diameter", []), *measures.get("widths", [])]
    read = list(filter(roles.role_of, widths))
    axes = {axis_of(column.header) for column in ignored}
    if len(read) != 1 or {"first", "second"} <= axes:  # then the diameter is their mean
        return
    for column in ignored:
        like_a_width = axis_of(column.header) or _has(column, f"{WIDTH}|{ALONG}|{ACROSS}")
        if not like_a_width or _has(column, _NOT_THE_CANOPY):
            continue
        try:
            with notices.silenced(), np.errstate(all="ignore"):
                ratio = column.numbers() / read[0].numbers()
        except ShrublandError:
            continue
        ratio = ratio[np.isfinite(ratio) & (ratio > 0)]
        if ratio.size and 0.2 <= np.median(ratio) <= 5 and (ratio != 1).any():
            finding = f'it looks like a second width beside "{read[0].header}"'
            remedy = f"If it is, add {roles.how_to_name('width2', column.header)}"
            _warn(column, finding, remedy, roles.how_to_name("width2", NO_COLUMN))


def _warn_of_wider_crown(table: Table, roles: ColumnRoles, ignored: list[Column]) -> None:
    """Warn of a canopy so much wider than the diameter that was read that this may be a stem's."""
    read = next((c for c in table.columns if roles.role_of(c) == "diameter"), None)
    if read is None or _has(read, CROWN):
        return
    for column in ignored:
        alone = re.fullmatch(rf"({CROWN})(_size)?", column.name) and column.unit in METRES_IN
        is_width = alone or (_has(column, CROWN) and axis_of(column.header))
        if not is_width or bool(column.unit) != bool(read.unit):
            continue
        try:
            with notices.silenced(), np.errstate(all="ignore"):
                ratio = lengths_in_metres(column) / lengths_in_metres(read)
        except ShrublandError:
            continue
        ratio = ratio[np.isfinite(ratio) & (ratio > 0)]
        if ratio.size and (times := np.median(ratio)) > _LEAST_CROWN_OVER_STEM:
            finding = f'it is {times:.3g} times "{read.header}", which may be that of a stem'
            remedy = f"If it is the canopy's, add {roles.how_to_name('diameter', column.header)}"
            _warn(column, finding, remedy, roles.how_to_name("diameter", read.header))


def _warn_of_plots(
    column: Column,
    roles: ColumnRoles,
    x: Floats,
    y: Floats,
    years: Ints | None,
    plants: Ints | None,
) -> None:
    """Warn of labels whose groups of plants cover the same ground, and may be plots.

    They may if their header says so, or they divide the file into blocks of rows. In a census they
    also may in any order of rows, unless plants change their label, as they do a state of health.
    """
    table, headed = column.table, _has(column, _LIKE_A_PLOT)
    of_the_plant = column.name == "name" or _has(column, _OF_THE_PLANT)
    if column.unit or (of_the_plant and not headed) or is_flag(column):
        return
    if _MICROSITE.search(lookup_key(column.header)):
        return
    if len(column.coded()[1]) * _LEAST_PER_GROUP > len(table) or column.missing().any():
        return
    known = [c for c in table.columns if roles.role_of(c) == "plot"]
    visit = plots.groups_of(known) if known else np.zeros(len(table), np.int64)
    if years is not None:
        visit = visit * (np.ptp(years) + 1) + years - years.min()
    rows = visit == pd.Series(visit).mode()[0]  # the fullest survey of one plot
    group = pd.factorize(plots.groups_of([column])[rows])[0]
    in_blocks = np.count_nonzero(np.diff(group)) == group.max()
    lasting = years is not None
    if plants is not None:
        labels_of_plant = pd.Series(plots.groups_of([column])).groupby(plants).nunique()
        lasting = (labels_of_plant > 1).mean() < _MOST_RELABELLED
    describes = of_the_plant or _has(column, _OF_ITS_PLACE)
    if not (group.max() and (in_blocks or (not describes and (headed or lasting)))):
        return
    if np.median(np.bincount(group)) < _LEAST_PER_GROUP:
        return
    if plots.lie_over_each_other(x[rows], y[rows], group):
        labels = sorted(set(column.text()[rows]))
        setting = roles.how_to_name("plot", plots.joined([*known, column]))
        finding = f"its groups ({listing(labels[:5])}) lie on top of each other"
        remedy = f"If they are plots, each with its own origin, add {setting}"
        _warn(column, finding, remedy, roles.how_to_name("plot", plots.joined(known)))
