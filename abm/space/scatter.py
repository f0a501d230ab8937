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

_NEGLIGIBLE = 1e-12
_TURNS = 3  # around a torus, after which seeds are as good as evenly spread
_FEWEST_FOR_A_BINOMIAL = 2.0  # seeds expected at an offset
_GUIDE_STEPS = 2**15
_FAR = 2**40  # an offset that stands for anywhere beyond the stencil

_Frame = tuple[int, int, bool]  # columns, rows, and whether they wrap


class Stencil(NamedTuple):
    """Offsets, the likeliest first."""

    across: Ints
    up: Ints
    from_here: Floats  # the chance of this offset or a later one, with a closing 0
    guide: Ints  # for each small step of that chance, the last offset that has at least as much


def build_stencil(
    patches: Patches,
    tail: Callable[[Floats], Floats],
    directions: Floats,
    drift: tuple[float, float] = (0.0, 0.0),
) -> Stencil:
    """From the share of seeds beyond each distance, and equally likely unit vectors."""
    plot, step = patches.plot, min(patches.size)
    furthest = math.hypot(plot.width, plot.height) + math.hypot(*drift)
    furthest = max(furthest, _TURNS * min(plot.width, plot.height)) if plot.torus else furthest
    # Rings are narrow near the parent, where most seeds fall.
    radii = np.append(
        step * np.linspace(0, 2, 200) ** 2, np.arange(4.25 * step, furthest + step, step / 4)
    )
    beyond = np.minimum.accumulate(np.append(1.0, tail(radii[1:])))
    rings = int(np.count_nonzero(beyond[:-1] > _NEGLIGIBLE))
    reach = [
        math.ceil((radii[rings] + abs(shift)) / side) + 1
        for shift, side in zip(drift, patches.size, strict=True)
    ]
    shape = [
        min(2 * span + 1, count if plot.torus else 2 * count - 1)
        for span, count in zip(reach, (patches.columns, patches.rows), strict=True)
    ]
    chance = np.zeros(shape)
    middles, masses = (radii[:rings] + radii[1 : rings + 1]) / 2, -np.diff(beyond[: rings + 1])
    _lay_rings(chance, middles, masses, directions, *drift, *patches.size, plot.torus)
    across, up = np.nonzero(chance)
    chances = np.append(chance[across, up], max(1 - chance.sum(), 0.0))
    order = np.argsort(-chances, kind="stable")
    from_here = np.append(np.cumsum(chances[order][::-1])[::-1], 0.0)
    steps = (np.arange(_GUIDE_STEPS + 2) / _GUIDE_STEPS) ** 2  # finest in the tail
    return Stencil(
        np.append(across - shape[0] // 2, _FAR)[order],
        np.append(up - shape[1] // 2, _FAR)[order],
        from_here,
        np.maximum(np.searchsorted(-from_here[:-1], -steps, "right") - 1, 0),
    )


@kernel
def _lay_rings(
    chance: Floats,
    radii: Floats,
    masses: Floats,
    directions: Floats,
    drift_x: float,
    drift_y: float,
    width: float,
    height: float,
    torus: bool,
) -> None:
    """A move of a fraction of a patch carries that fraction of its seeds over the border."""
    columns, rows = chance.shape
    for ring in range(len(radii)):
        spokes = 256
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
    """Where each patch's seeds land. Those that cross a hard edge are missing from the result."""
    landed = np.zeros(len(patches) + 1, np.int64)  # the last is for seeds beyond the stencil
    frame, adding = (patches.columns, patches.rows, patches.plot.torus), threading.Lock()

    def scatter_span(start: int, stop: int) -> None:
        own = np.zeros_like(landed)
        _scatter(start, stop, draws.key, seeds, frame, stencil, own)
        with adding:
            np.add(landed, own, out=landed)

    over_rows(len(seeds), scatter_span)
    if patches.plot.torus and landed[-1]:
        landed[:-1] += spread_evenly(int(landed[-1]), patches, draws)
    return landed[:-1]


def spread_evenly(seeds: int, patches: Patches, draws: Stream) -> Ints:
    landed, on_plot = np.zeros(len(patches), np.int64), patches.area > 0
    landed[on_plot] = draws.generator().multinomial(
        seeds, patches.area[on_plot] / patches.area.sum()
    )
    return landed


@kernel
def _scatter(
    start: int, stop: int, key: int, seeds: Ints, frame: _Frame, stencil: Stencil, landed: Ints
) -> None:
    patches, flying, at_once = np.empty(BLOCK, np.int64), np.empty(BLOCK, np.int64), 0
    for patch in range(start, stop):
        patches[at_once], flying[at_once] = patch, seeds[patch]
        at_once += seeds[patch] > 0
        if at_once == BLOCK or patch + 1 == stop:
            _share_out(key, patches[:at_once], flying[:at_once], frame, stencil, landed)
            at_once = 0


@kernel
def _share_out(
    key: int, patches: Ints, flying: Ints, frame: _Frame, stencil: Stencil, landed: Ints
) -> None:
    """Offset by offset, for all the patches that still have many seeds in the air."""
    from_here, offsets, left = stencil.from_here, len(stencil.across), len(patches)
    addresses, falling, chances = np.empty_like(patches), np.empty_like(patches), np.empty(left)
    for offset in range(offsets):
        chance, kept = 1.0 - from_here[offset + 1] / from_here[offset], 0
        for at in range(left):
            patch, seeds = patches[at], flying[at]
            address = patch * (offsets + 1)
            if seeds * chance >= _FEWEST_FOR_A_BINOMIAL:
                patches[kept], flying[kept] = patch, seeds
                addresses[kept], chances[kept] = address + offset, chance
                kept += 1
                continue
            for seed in range(seeds):
                share = from_here[offset] * uniform_at(key, address + offsets, seed)
                _land(patch, _offset_for(share, stencil), 1, frame, stencil, landed)
        if not (left := kept):
            return
        draw_binomials(key, addresses, flying[:left], chances, falling)
        for at in range(left):
            _land(patches[at], offset, falling[at], frame, stencil, landed)
            flying[at] -= falling[at]


@inlined
def _offset_for(share: float, stencil: Stencil) -> int:
    """The last offset that has at least this chance from there on."""
    step = int(math.sqrt(share) * _GUIDE_STEPS)
    low = stencil.guide[step + 1]
    span = stencil.guide[step] + 1 - low
    while span > 2:
        half = span // 2
        low += half * (stencil.from_here[low + half] >= share)
        span -= half
    return low + (stencil.from_here[low + 1] >= share)


@inlined
def _land(
    patch: int, offset: int, seeds: int, frame: _Frame, stencil: Stencil, landed: Ints
) -> None:
    columns, rows, torus = frame
    row = np.int64(np.uint32(patch) // np.uint32(columns))
    column, row = patch - row * columns + stencil.across[offset], row + stencil.up[offset]
    if 0 <= column < columns and 0 <= row < rows:
        landed[row * columns + column] += seeds
    elif column >= _FAR:
        landed[len(landed) - 1] += seeds
    elif torus:
        landed[row % rows * columns + column % columns] += seeds
