"""Checks that a census's ids follow its plants: tags stay in place, and places keep their tags."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Floats, Ints, Mask
from abm.core.errors import ShrublandError, option
from abm.core.wording import counted, shortened
from abm.io.censuses.checks import FEWEST_PLANTS
from abm.io.censuses.mapped.ids import remedy_for_ids
from abm.io.censuses.mapped.places import distances, leeway, nearest
from abm.io.tables import Column, Table
from abm.io.tables.roles import ColumnRoles

_FEWEST_ALIKE = 3  # plants with the same oddity, for it not to be chance
_LEAST_CORRELATION = 0.6  # of the distances between plants at two surveys, if they are one stand
_SAME_RANKS = 0.85  # the same for their sizes


@dataclass(frozen=True)
class Origin:
    """The file behind a census.

    `whole` has all its rows, and `table` those of the census's plants. `id_header` is None if
    plants were matched by position. With `trust`, a reading that cannot be true is only warned of.
    """

    whole: Table
    table: Table
    roles: ColumnRoles
    id_header: str | None
    trust: bool

    @property
    def ids(self) -> Column:
        return next(column for column in self.table.columns if column.header == self.id_header)

    def doubt_ids(self, fault: str, plants: pd.DataFrame, *, cannot_be_true: bool) -> None:
        """Refuse the ids or warn of them. `fault` is the message up to where the remedy follows."""
        remedy = remedy_for_ids(self.roles.ignored(self.table), plants)
        message = f'{self.table.path.name}: by "{self.id_header}", {fault}, {remedy}.'
        if cannot_be_true and not self.trust:
            raise ShrublandError(f"{message} If the ids are right, add {option('trust', True)}.")
        notices.warn(message)


def check_tags(
    origin: Origin, plants: pd.DataFrame, starts: Ints, ends: Ints, recruits: Ints, years: int
) -> None:
    """Refuse ids that were given afresh at a survey, and warn if some seem to have been.

    The other arguments are those of `MappedCensus` and `Fates`, but `recruits` also holds plants
    that returned after a gap.
    """
    if origin.id_header is None:
        return
    plot, year = plants["plot"].cat.codes.to_numpy(np.int64), plants["year"].to_numpy()
    survey = plot * (year.max() + years + 1) + year
    before, after = starts[ends >= 0], ends[ends >= 0]
    shifted = distances(plants, before, after) > 0
    # Whose place each plant stands in, of those at the interval's start; -1 if it is nobody's.
    rows, owner = np.concatenate((after[shifted], recruits)), np.full(len(plants), -1)
    found, plain = nearest(plants, rows, survey[rows] - years, starts, survey[starts])
    owner[rows[plain]] = found[plain]
    if len(before):
        _check_stay_put(
            origin, plants, before, after, (owner[after] >= 0) & (owner[after] != before)
        )
    _check_recur(origin, plants, starts, ends, recruits, owner[recruits])


def _check_stay_put(
    origin: Origin, plants: pd.DataFrame, before: Ints, after: Ints, swapped: Mask
) -> None:
    """Check the survivors' moves. `swapped` marks those that now stand in another plant's place."""
    radius, year = np.nan_to_num(plants["radius"].to_numpy()), plants["year"].to_numpy()[after]
    apart, canopies = distances(plants, before, after), radius[before] + radius[after]
    moved = swapped | (apart > np.maximum(canopies, leeway(plants)))
    if not moved.any():
        return
    for later, at in pd.Series(year).groupby(year).indices.items():
        count, swaps = moved[at].sum(), swapped[at].sum()
        most = count > len(at) / 2 and count >= _FEWEST_ALIKE
        if not (most or (swaps >= _FEWEST_ALIKE and swaps > len(at) / 4)):
            continue
        fault = (
            f"{count:,} of {counted(len(at), 'plant')} had moved by {later}, typically by "
            f"{np.median(apart[at][moved[at]]):.3g} m."
        )
        pairs = before[at], after[at]
        alike = _keep_their_layout(plants, *pairs) or _keep_their_rank(radius, *pairs)
        if alike and swaps <= count / 2:
            notices.warn(
                f'{origin.table.path.name}: by "{origin.id_header}", {fault} They keep their '
                "layout or their sizes, so the ids seem right. Check that the surveys share their "
                "origin, axes and unit. If positions are that rough, so are neighbours."
            )
            continue
        sure = most and count >= FEWEST_PLANTS
        origin.doubt_ids(f"{fault} If the plants were numbered afresh", plants, cannot_be_true=sure)
        return
    if swapped.sum() >= _FEWEST_ALIKE and np.median(apart) == 0:  # with exact positions, no chance
        fault = f"{counted(swapped.sum(), 'plant')} took the place of another."
        origin.doubt_ids(f"{fault} If some were numbered afresh", plants, cannot_be_true=False)
        return
    # A few strays stand out only where the rest keep still.
    strays = apart > np.maximum(canopies, max(1.0, 5 * np.median(apart)))
    if strays.any():
        row, ids = int(after[strays][0]), origin.ids
        notices.warn(
            f'{ids.table.place(row)}: "{shortened(ids.text()[row])}" in "{ids.header}" '
            f"has moved by {apart[strays][0]:.3g} m ({counted(strays.sum(), 'such move')} in all). "
            "Correct its position or, if it is another plant, give it an id of its own."
        )


def _keep_their_layout(plants: pd.DataFrame, before: Ints, after: Ints) -> bool:
    """Return whether plants that stood near each other still do, as on a shifted or turned map."""
    plot = plants["plot"].cat.codes.to_numpy()[before]
    order = np.lexsort((np.random.default_rng(0).random(len(plot)), plot))
    one, other = np.hstack([(order[:-step], order[step:]) for step in range(1, 6)])
    one, other = one[plot[one] == plot[other]], other[plot[one] == plot[other]]
    then, now = (distances(plants, rows[one], rows[other]) for rows in (before, after))
    if len(one) < _FEWEST_ALIKE or not (then.std() and now.std()):
        return False
    return bool(np.corrcoef(then, now)[0, 1] > _LEAST_CORRELATION)


def _keep_their_rank(radius: Floats, before: Ints, after: Ints) -> bool:
    """Return whether the large plants are still the large ones, beyond what chance would give."""
    ranks = pd.DataFrame({"before": radius[before], "after": radius[after]}).rank()
    return len(ranks) >= 2 * FEWEST_PLANTS and bool(ranks.corr().to_numpy()[0, 1] > _SAME_RANKS)


def _check_recur(
    origin: Origin, plants: pd.DataFrame, starts: Ints, ends: Ints, recruits: Ints, owners: Ints
) -> None:
    """Check for recruits that stand where a plant of about their size died: its `owners`."""
    radius, year = plants["radius"].to_numpy(), plants["year"].to_numpy()
    retagged = np.isin(owners, starts[ends < 0]) & (radius[recruits] >= radius[owners] / 2)
    grown = radius[recruits] >= np.median(radius[starts]) / 2
    exact = distances(plants, recruits, owners) == 0
    marks = {"new": True, "retagged": retagged, "grown": grown, "exact": retagged & grown & exact}
    counts = pd.DataFrame(marks | {"both": retagged & grown}).groupby(year[recruits]).sum()
    most = (counts["retagged"] >= _FEWEST_ALIKE) & (counts["retagged"] > counts["new"] / 2)
    # True seedlings must not hide a few lost tags, so grown newcomers are also judged alone.
    no_chance = (counts["both"] >= _FEWEST_ALIKE) | (counts["exact"] > 0)
    suspects = counts[most | (no_chance & (counts["both"] > counts["grown"] / 2))]
    if suspects.empty:
        return
    later = suspects["retagged"].idxmax()
    count, new = suspects.loc[later, ["retagged", "new"]]
    survivors = np.count_nonzero(year[ends[ends >= 0]] == later)
    origin.doubt_ids(
        f"{count:,} of {counted(new, 'new plant')} in {later} stand just where a plant died, and "
        "are about as large. If they are the same plants with new ids",
        plants,
        cannot_be_true=most[later] and count > survivors and count >= FEWEST_PLANTS,
    )
