"""Tracks of falling seeds: the distance fallen against time."""

from pathlib import Path

import numpy as np

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError
from abm.core.wording import counted, listing
from abm.io.plants.units import lengths_in_metres
from abm.io.tables import Column, Table, read_table

MAX_TRACKS = 5_000

_TIME = ("time", "t", "seconds", "time_s", "time_sec", "time_ms", "fall_time", "drop_time")
_TRIAL = ("trial", "drop", "seed", "track", "id")
_DISTANCE = ("distance", "fallen", "distance_fallen", "y")
_DROP_HEIGHT = ("drop_height", "release_height", "dh")
_SECONDS_IN = {None: 1.0, "s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 0.001}


def read_tracks(path: Path) -> dict[str, tuple[Floats, Floats]]:
    """Read each trial's track: the seconds since release, and the metres fallen by then.

    The table has a row for each trial and time, or a column for each trial. A fall that was only
    timed is a row with the height of the drop, and gives a track of one point.
    """
    table = read_table(path, expected=(*_TIME, *_TRIAL, *_DISTANCE, *_DROP_HEIGHT))
    height = None if table.find(*_DISTANCE) else table.find(*_DROP_HEIGHT)
    if height and not table.find(*_TIME):
        raise ShrublandError(
            f"{path.name} lists {counted(len(table), 'drop')} with heights in "
            f'"{height.header}", but no times, and a speed needs both. Add a column "time" with '
            "the seconds of each fall, or give the file of tracks instead."
        )
    times = table.require("the time since release", *_TIME)
    unit = "ms" if times.name == "time_ms" else times.unit
    if unit not in _SECONDS_IN:
        raise ShrublandError(f'{path.name}: give "{times.header}" in s or ms, and say so in it.')
    time = times.numbers() * _SECONDS_IN[unit]
    times.refuse((time < 0) | (time > 1e4), "is not a time since release. Correct it.")
    trial = table.find(*_TRIAL)
    if (time == 0).any():  # tracks begin at 0, and no timed fall ends there
        height = None
    if trial or height:
        columns = [height or table.require("the distance fallen", *_DISTANCE)]
        fallen = _metres(columns[0])
        names = trial.labels() if trial else table.lines.astype(str).astype(object)
        if trial:
            trial.refuse(
                trial.missing() & ~np.isnan(fallen), "names no trial. Fill it in on every row."
            )
        if height and len(set(names)) < len(names):  # a seed that was dropped several times
            names = names + ", line " + table.lines.astype(str).astype(object)
        _check_count(len(set(names)), path)
        tracks = {
            name: (time[names == name], fallen[names == name]) for name in dict.fromkeys(names)
        }
    else:
        columns = _trial_columns(table, times)
        tracks = {column.header: (time, _metres(column)) for column in columns}
    if not all(column.unit for column in columns):
        notices.note(
            f"{path.name}: distances with no unit were read as metres. If they are not, put the "
            'unit in the header, as in "distance (cm)".'
        )
    if untimed := sum(int((np.isnan(t) & ~np.isnan(y)).sum()) for t, y in tracks.values()):
        notices.note(f"{path.name}: left out {counted(untimed, 'distance')} with no time.")
    return {name: _without_gaps(*track) for name, track in tracks.items()}


def _trial_columns(table: Table, times: Column) -> list[Column]:
    """Return the columns of distances, in a table that has one for each trial."""
    others = [column for column in table.columns if column is not times and column.name != "frame"]
    _check_count(len(others), table.path)
    columns: dict[str, Column] = {}
    remarks = []
    for column in others:
        if not column.unit and column.is_worded():
            remarks.append(column.header)
        elif columns.setdefault(column.header, column) is not column:
            raise ShrublandError(
                f'{table.path.name} has two columns named "{column.header}". Give each trial a '
                "name of its own."
            )
    if remarks:
        notices.note(f"{table.path.name}: left out {listing(remarks)}, with no numbers.")
    _check_count(len(columns), table.path)
    return list(columns.values())


def _metres(column: Column) -> Floats:
    values = lengths_in_metres(column)
    column.refuse(np.abs(values) > 1e4, "is too far for a drop. Correct it.")
    return values


def _without_gaps(time: Floats, fallen: Floats) -> tuple[Floats, Floats]:
    known = ~np.isnan(time + fallen)
    return time[known], fallen[known]


def _check_count(tracks: int, path: Path) -> None:
    if not 0 < tracks <= MAX_TRACKS:
        raise ShrublandError(f"{path.name} has {tracks:,} tracks. Give from 1 to {MAX_TRACKS:,}.")
