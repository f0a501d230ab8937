"""Moving counted seeds between patches.

A stencil lists the chance of each offset, for a seed that starts anywhere in its patch. A patch's
seeds are shared out by one binomial draw for each likely offset, and only the last few fly one by
one. The cost therefore follows the patches, and hardly the seeds.
"""

import math
import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from abm.core.arrays import Floats, Ints
from abm.numerics.binomial import BLOCK, draw_binomials
from abm.numerics.compiling import inlined, kernel
from abm.numerics.randomness import Stream, uniform_at
from abm.numerics.threads import over_rows
from abm.space.patches import Patches

_NEGLIGIBLE = 1e-12  # share of seeds that may fly beyond the stencil
_TURNS = 3  # around a torus, after which seeds are as good as evenly spread
_FEWEST_FOR_A_BINOMIAL = 2.0  # seeds expected at an offset
_GUIDE_STEPS = 2**15
_FAR = 2**40  # an offset that stands for anywhere beyond the stencil

_Layout = tuple[int, int, bool]  # columns, rows, and whether they wrap


class Stencil(NamedTuple):
    """The offsets from its own patch at which a seed may land, the likeliest first."""

    across: Ints  # columns to the east
    up: Ints  # rows to the north
    onward: Floats  # the chance of this offset or a later one, with a closing 0
    guide: Ints  # entry i is `_offset_for` a share of (i / _GUIDE_STEPS)², to shorten its search


def build_stencil(
    patches: Patches,
    tail: Callable[[Floats], Floats],
    directions: Floats,
    drift: tuple[float, float] = (0.0, 0.0),
) -> Stencil:
    """Return the stencil of a dispersal kernel on these patches.

    `tail` gives the share of seeds that fly beyond each distance, and `directions` is a table of
    equally likely unit vectors. `drift` is a further move, in metres, that every seed makes.
    """
    plot, step = patches.plot, min(patches.size)
    furthest = math.hypot(plot.width, plot.height) + math.hypot(*drift)
    furthest = max(furthest, _TURNS * min(plot.width, plot.height)) if plot.torus else furthest
    # Rings are narrow near the parent, where most seeds fall.
    near = step * np.linspace(0, 2, 200) ** 2
    radii = np.append(near, np.arange(4.25 * step, furthest + step, step / 4))
    beyond = np.minimum.accumulate(np.append(1.0, tail(radii[1:])))
    rings = int(np.count_nonzero(beyond[:-1] > _NEGLIGIBLE))
    shape = []  # wide enough for the furthest ring, but for no offset that the plot cannot hold
    for axis, count in enumerate((patches.columns, patches.rows)):
        span = math.ceil((radii[rings] + abs(drift[axis])) / patches.size[axis]) + 1
        shape.append(min(2 * span + 1, count if plot.torus else 2 * count - 1))
    chance = np.zeros(shape)
    middles, masses = (radii[:rings] + radii[1 : rings + 1]) / 2, -np.diff(beyond[: rings + 1])
    _add_rings(chance, middles, masses, directions, drift, patches.size, plot.torus)
    across, up = np.nonzero(chance)
    chances = np.append(chance[across, up], max(1 - chance.sum(), 0.0))
    order = np.argsort(-chances, kind="stable")
    onward = np.append(np.cumsum(chances[order][::-1])[::-1], 0.0)
    steps = (np.arange(_GUIDE_STEPS + 2) / _GUIDE_STEPS) ** 2  # finest in the tail
    guide = np.maximum(np.searchsorted(-onward[:-1], -steps, "right") - 1, 0)
    across, up = np.append(across - shape[0] // 2, _FAR), np.append(up - shape[1] // 2, _FAR)
    return Stencil(across[order], up[order], onward, guide)


@kernel
def _add_rings(
    chance: Floats,
    radii: Floats,
    masses: Floats,
    directions: Floats,
    drift: tuple[float, float],
    patch_size: tuple[float, float],
    torus: bool,
) -> None:
    """Add each ring's share of seeds, `masses`, to the chances of the offsets that it crosses.

    Offset (0, 0) is in the middle of `chance`. Seeds start anywhere in their patch, so a move of a
    fraction of a patch carries that fraction of them over the border.
    """
    (columns, rows), (drift_x, drift_y), (width, height) = chance.shape, drift, patch_size
    for ring in range(len(radii)):
        spokes = 256  # directions sampled, doubled until they are about a quarter of a patch apart
        while spokes < len(directions) and spokes * min(width, height) < 25.0 * radii[ring]:
            spokes *= 2
        stride = len(directions) // spokes
        for spoke in range(stride // 2, len(directions), stride):
            x = (radii[ring] * directions[spoke, 0] + drift_x) / width + columns // 2
            y = (radii[ring] * directions[spoke, 1] + drift_y) / height + rows // 2
            for column in range(math.floor(x), math.floor(x) + 2):
                for row in range(math.floor(y), math.floor(y) + 2):
                    if torus or (0 <= column < columns and 0 <= row < rows):
                        share = (1.0 - abs(x - column)) * (1.0 - abs(y - row))
                        chance[column % columns, row % rows] += share * masses[ring] / spokes


def scattered(seeds: Ints, patches: Patches, stencil: Stencil, draws: Stream) -> Ints:
    """Return the seeds that land in each patch, given those that leave from each.

    Those that cross a hard edge are missing from the result.
    """
    landed = np.zeros(len(patches) + 1, np.int64)  # the last is for seeds beyond the stencil
    layout, adding = (patches.columns, patches.rows, patches.plot.torus), threading.Lock()

    def scatter_span(start: int, stop: int) -> None:
        from_span = np.zeros_like(landed)
        _scatter(start, stop, draws.key, seeds, layout, stencil, from_span)
        with adding:
            np.add(landed, from_span, out=landed)

    over_rows(len(seeds), scatter_span)
    if patches.plot.torus and landed[-1]:
        landed[:-1] += spread_evenly(int(landed[-1]), patches, draws)
    return landed[:-1]


def spread_evenly(seeds: int, patches: Patches, draws: Stream) -> Ints:
    """Return the seeds that land in each patch, if each falls anywhere on the plot at random."""
    landed, on_plot = np.zeros(len(patches), np.int64), patches.area > 0
    shares = patches.area[on_plot] / patches.area.sum()
    landed[on_plot] = draws.generator().multinomial(seeds, shares)
    return landed


@kernel
def _scatter(
    start: int, stop: int, key: int, seeds: Ints, layout: _Layout, stencil: Stencil, landed: Ints
) -> None:
    """Add the seeds of a span of patches to `landed`, in blocks of patches that have any."""
    patches, flying, filled = np.empty(BLOCK, np.int64), np.empty(BLOCK, np.int64), 0
    for patch in range(start, stop):
        patches[filled], flying[filled] = patch, seeds[patch]
        filled += seeds[patch] > 0
        if filled == BLOCK or patch + 1 == stop:
            _scatter_block(key, patches[:filled], flying[:filled], layout, stencil, landed)
            filled = 0


@kernel
def _scatter_block(
    key: int, patches: Ints, flying: Ints, layout: _Layout, stencil: Stencil, landed: Ints
) -> None:
    """Land the seeds that are `flying` from each of `patches`, overwriting both arrays.

    Offset by offset, a binomial draw says how many of a patch's remaining seeds land there. Once
    too few are expected for that to pay, each remaining seed draws one of the remaining offsets.
    """
    onward, offsets, left = stencil.onward, len(stencil.across), len(patches)
    addresses, falling, chances = np.empty_like(patches), np.empty_like(patches), np.empty(left)
    for offset in range(offsets):
        chance, kept = 1.0 - onward[offset + 1] / onward[offset], 0
        for at in range(left):
            patch, seeds = patches[at], flying[at]
            address = patch * (offsets + 1)
            if seeds * chance >= _FEWEST_FOR_A_BINOMIAL:
                patches[kept], flying[kept] = patch, seeds
                addresses[kept], chances[kept] = address + offset, chance
                kept += 1
                continue
            for seed in range(seeds):
                share = onward[offset] * uniform_at(key, address + offsets, seed)
                _land(patch, _offset_for(share, stencil), 1, layout, stencil, landed)
        if not (left := kept):
            return
        draw_binomials(key, addresses, flying[:left], chances, falling)
        for at in range(left):
            _land(patches[at], offset, falling[at], layout, stencil, landed)
            flying[at] -= falling[at]


@inlined
def _offset_for(share: float, stencil: Stencil) -> int:
    """Turn a uniform number into an offset, by inverting the cumulative chances.

    It is a binary search of the falling table `stencil.onward` for its last entry of at least
    `share`.
    """
    step = int(math.sqrt(share) * _GUIDE_STEPS)
    low = stencil.guide[step + 1]
    span = stencil.guide[step] + 1 - low
    while span > 2:
        half = span // 2
        low += half * (stencil.onward[low + half] >= share)
        span -= half
    return low + (stencil.onward[low + 1] >= share)


@inlined
def _land(
    patch: int, offset: int, seeds: int, layout: _Layout, stencil: Stencil, landed: Ints
) -> None:
    """Add seeds to the patch that lies at an offset from `patch`, unless that is off the plot."""
    columns, rows, torus = layout
    row = np.int64(np.uint32(patch) // np.uint32(columns))
    column, row = patch - row * columns + stencil.across[offset], row + stencil.up[offset]
    if 0 <= column < columns and 0 <= row < rows:
        landed[row * columns + column] += seeds
    elif column >= _FAR:
        landed[len(landed) - 1] += seeds
    elif torus:
        landed[row % rows * columns + column % columns] += seeds
