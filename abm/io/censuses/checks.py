"""Checks that the deaths and growth read from a census could be true."""

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Floats, Ints, Mask
from abm.core.wording import counted, listing
from abm.io.tables import Column

FEWEST_PLANTS = 5  # from which a pattern says anything

# Factors by which a stand's lengths do not change between surveys: mm for cm, and inches for cm.
_NO_GROWTH_OF_SEEDLINGS, _NO_GROWTH_OF_SHRUBS = 7.0, 2.2
_LARGEST_SEEDLING = 10.0  # cm
_ENOUGH_TO_CORRELATE = 50  # plants
_VARIED, _UNRELATED = 0.5, 0.15  # the spread of ln length, and its correlation between surveys
_NO_GAP_BETWEEN_PLOTS = 30  # between their widest plants; m for cm gives about 100
_FLATTEST, _TALLEST = 1 / 25, 25  # height over width, beyond mats and columnar cacti


def check_mortality(name: str, died: Mask, years: Ints, if_none: str, if_all: str) -> None:
    """Warn if every interval has no death, or no survivor, and end with the likely cause of that.

    `years` are those in which the plants' intervals begin.
    """
    shares = pd.Series(died).groupby(years).mean()
    if len(died) < FEWEST_PLANTS or not shares.isin((0, 1)).all():
        return
    if died.any():
        when = "" if died.all() else f" in the interval from {shares.idxmax()}, and none in others"
        notices.warn(f"{name}: every plant died{when}. {if_all}")
    else:
        notices.warn(f"{name}: no plant died, in {counted(len(died), 'plant-interval')}. {if_none}")


def check_shapes(height: Column, heights: Floats, widths: Floats) -> None:
    """Warn if plants are so tall or so flat that height and width must be in different units."""
    known = (heights > 0) & (widths > 0)
    if known.sum() >= FEWEST_PLANTS:
        shape = np.median(heights[known] / widths[known])
        if not _FLATTEST < shape < _TALLEST:
            notices.warn(
                f'{height.table.path.name}: by "{height.header}", a typical plant is {shape:.3g} '
                'times as tall as it is wide. Put its unit in each header, as in "height (cm)".'
            )


def check_plot_sizes(name: str, radii: pd.Series, plots: pd.Series) -> None:
    """Warn if the widest plants of some plots are tiny beside those of all the rest."""
    by_plot = radii[radii > 0].groupby(plots, observed=True)
    widest = by_plot.max()[by_plot.size() >= FEWEST_PLANTS].sort_values()
    gaps = widest.to_numpy()[1:] / widest.to_numpy()[:-1]
    if gaps.max(initial=0) > _NO_GAP_BETWEEN_PLOTS:
        small, large = np.split(widest.index.to_numpy(), [gaps.argmax() + 1])
        notices.warn(
            f"{name}: the widest plants are at least {gaps.max():.0f} times as wide in plot "
            f"{listing([*large])} as in {listing([*small])}. If the plots used different units, "
            "convert the sizes to one."
        )


def check_growth(name: str, before: Floats, after: Floats, years: Ints) -> None:
    """Warn of an interval in which the plants all changed as if by a change of unit.

    Warn too if large plants are no larger afterwards than small ones.
    `before` and `after` are each survivor's size as a length in cm, such as its volume's cube root.
    """
    sized = (before > 0) & (after > 0)
    plants = pd.DataFrame({"before": before, "after": after})[sized]
    for year, stand in plants.groupby(years[sized]):
        low, usual, high = np.quantile(np.log(stand["after"] / stand["before"]), [0.25, 0.5, 0.75])
        grown = stand.median().min() > _LARGEST_SEEDLING
        limit = np.log(_NO_GROWTH_OF_SHRUBS if grown else _NO_GROWTH_OF_SEEDLINGS)
        if len(stand) >= FEWEST_PLANTS and abs(usual) > max(limit, 2 * (high - low)):
            when = f" from {year}" if year else ""
            notices.warn(
                f"{name}: in the interval{when}, nearly all plants became about "
                f"{np.exp(abs(usual)):.3g} times as {'large' if usual > 0 else 'small'} across. If "
                "the surveys used different units, convert the sizes to one."
            )
            return
    sizes = np.log(plants)
    if (
        len(plants) >= _ENOUGH_TO_CORRELATE
        and sizes.std().min() > _VARIED
        and sizes.corr().iloc[0, 1] < _UNRELATED
    ):
        notices.warn(
            f"{name}: a plant's size says next to nothing about its next size. Check that the two "
            "belong to the same plant, as they may not if a column was sorted alone."
        )
