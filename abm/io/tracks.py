"""Tracks of falling seeds: the distance fallen against time."""

from pathlib import Path

import numpy as np

from abm.arrays import Floats
from abm.errors import ShrublandError
from abm.io.maps.options import METRES_IN, header_unit
from abm.io.tables import Column, read_table

MAX_TRACKS = 5_000

_TIME = ("time", "t", "seconds", "time_s")
_TRIAL = ("trial", "drop", "seed", "track", "id")
_DISTANCE = ("distance", "fallen", "distance_fallen", "y")
_SECONDS_IN = {None: 1.0, "s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 0.001}


def read_tracks(path: Path) -> dict[str, tuple[Floats, Floats]]:
    """Seconds since release, and metres, by trial.

    The table has a row for each trial and time, or a column for each trial.
    """
    table = read_table(path, expected=(*_TIME, *_TRIAL, *_DISTANCE))
    clock = table.require("the time since release", *_TIME)
    if clock.unit not in _SECONDS_IN:
        raise ShrublandError(f'{path.name}: give "{clock.header}" in s or ms, and say so in it.')
    time = clock.numbers() * _SECONDS_IN[clock.unit]
    clock.refuse((time < 0) | (time > 1e4), "is not a time since release. Correct it.")
    if trial := table.find(*_TRIAL):
        fallen = _metres(table.require("the distance fallen", *_DISTANCE))
        names = trial.text()
        _limit(len(set(names)), path)
        tracks = {
            name: (time[names == name], fallen[names == name]) for name in dict.fromkeys(names)
        }
    else:
        columns = [own for own in table.columns if own is not clock and own.name != "frame"]
        _limit(len(columns), path)
        tracks = {column.header: (time, _metres(column)) for column in columns}
    return {name: _without_gaps(*track) for name, track in tracks.items()}


def _metres(column: Column) -> Floats:
    values = column.numbers() * METRES_IN.get(header_unit(column) or "m", 1.0)
    column.refuse(np.abs(values) > 1e4, "is too far for a drop. Correct it.")
    return values


def _without_gaps(time: Floats, fallen: Floats) -> tuple[Floats, Floats]:
    known = ~np.isnan(time + fallen)
    return time[known], fallen[known]


def _limit(tracks: int, path: Path) -> None:
    if not 0 < tracks <= MAX_TRACKS:
        raise ShrublandError(f"{path.name} has {tracks:,} tracks. Give from 1 to {MAX_TRACKS:,}.")
