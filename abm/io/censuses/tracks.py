"""Tracks of falling seeds: the distance fallen against time."""

import re
from collections.abc import Mapping
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from abm.core import notices
from abm.core.arrays import Floats
from abm.core.errors import ShrublandError
from abm.core.wording import counted
from abm.io.censuses.lengths import read_lengths
from abm.io.censuses.series import series_names
from abm.io.tables import Column, Table, Texts, read_table
from abm.io.tables.roles import ColumnRoles

Tracks = dict[str, tuple[Floats, Floats]]  # seconds since release and metres fallen, by trial

MAX_TRACKS = 5_000
ROLES = {
    "time": ("time", "t", "seconds", "time_s", "time_sec", "time_ms", "fall_time", "drop_time"),
    "trial": ("trial", "drop", "seed", "track", "id"),
    "distance": ("distance", "fallen", "distance_fallen", "y"),
    "drop_height": ("drop_height", "release_height", "dh"),
}

_SECONDS_IN = {None: 1.0, "s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 0.001}
# What a tracking program or a spreadsheet puts beside the tracks.
_NO_TRACK = (
    r"frames?(_\w+)?|index|(\w+_)?(x|v[xy]|speed|velocity|mass|weight|mean|average|sd)|column_1"
)
_LONGEST_FALL = 60.0  # s
_HIGHEST_DROP = 30.0  # m
_SLOW_START = 0.1  # s, by which a seed has fallen some centimetres


def read_tracks(path: Path, named: Mapping[str, str] | None = None) -> Tracks:
    """Read each trial's track: the seconds since release, and the metres fallen by then.

    The table has a row for each trial and time, or a column for each trial. A fall that was only
    timed is a row with the height of the drop, and gives a track of one point. `named` holds the
    user's headers, by role.
    """
    roles = ColumnRoles(ROLES, named or {})
    table = read_table(path, expected=[*roles.named.values(), *chain(*ROLES.values())])
    timed = roles.is_named("drop_height") or not roles.find(table, "distance")
    height = roles.find(table, "drop_height") if timed else None
    if height and not roles.find(table, "time"):
        raise ShrublandError(
            f"{path.name} lists {counted(len(table), 'drop')} with heights in "
            f'"{height.header}", but no times, and a speed needs both. Name the column of each '
            f"fall's seconds with {roles.how_to_name('time', 'HEADER')}, or give the file of "
            "tracks instead."
        )
    time = _seconds(roles.require(table, "time"), roles)
    if height and not (time == 0).any():  # tracks begin at 0, and no timed fall ends there
        tracks = _timed_falls(height, time, roles)
    elif _has_row_for_each_trial(table, roles, time):
        tracks = _tracks_in_rows(roles.require(table, "distance"), time, roles)
    else:
        tracks = _tracks_in_columns(table, time, roles)
    roles.report(table)
    if untimed := sum(int((np.isnan(t) & ~np.isnan(y)).sum()) for t, y in tracks.values()):
        notices.note(f"{path.name}: left out {counted(untimed, 'distance')} with no time.")
    tracks = {name: _from_release(*track) for name, track in tracks.items()}
    _warn_of_other_units(tracks, path)
    return tracks


def _has_row_for_each_trial(table: Table, roles: ColumnRoles, time: Floats) -> bool:
    """Tell whether trials lie one below another, and not side by side."""
    if roles.find_all(table, "trial") or roles.is_named("distance"):
        return True
    known = pd.Series(time).dropna()
    starts_again = (known.diff() < 0).any() or roles.find(table, "distance") is not None
    return bool(starts_again and known.duplicated().mean() >= 1 / 3)


def _seconds(times: Column, roles: ColumnRoles) -> Floats:
    unit = "ms" if times.name.endswith("_ms") else times.unit
    if unit not in _SECONDS_IN:
        raise ShrublandError(
            f'{times.table.path.name}: give "{times.header}" in s or ms, and say so in it.'
        )
    stated = unit or re.search(r"(^|_)(s|sec|seconds)$", times.name)
    roles.use("time", times, unit or ("s" if stated else "s (assumed)"))
    time = times.numbers() * _SECONDS_IN[unit]
    times.refuse((time < 0) | (time > 1e4), "is not a time since release. Correct it.")
    return time


def _timed_falls(height: Column, time: Floats, roles: ColumnRoles) -> Tracks:
    """Return a track of one point for each row."""
    table, (fallen,) = height.table, _metres([height], roles, "drop_height")
    lines = table.lines.astype(str).astype(object)
    names = series_names(table, roles, "trial", pd.DataFrame({"line": table.lines, "m": fallen}))
    if names is not None and len(set(names)) < len(names):  # a seed was dropped several times
        names = names + ", line " + lines
    return _by_name(lines if names is None else names, time, fallen, table.path)


def _tracks_in_rows(distance: Column, time: Floats, roles: ColumnRoles) -> Tracks:
    """Return the tracks of a table with a row for each trial and time."""
    table, (fallen,) = distance.table, _metres([distance], roles, "distance")
    names = series_names(table, roles, "trial", pd.DataFrame({"time": time, "fallen": fallen}))
    names = np.full(len(table), distance.header, object) if names is None else names
    return _by_name(names, time, fallen, table.path)


def _by_name(names: Texts, time: Floats, fallen: Floats, path: Path) -> Tracks:
    _check_count(len(set(names)), path)
    rows_of = pd.Series(names).groupby(names, sort=False).indices
    return {name: (time[rows_of[name]], fallen[rows_of[name]]) for name in dict.fromkeys(names)}


def _tracks_in_columns(table: Table, time: Floats, roles: ColumnRoles) -> Tracks:
    """Return the tracks of a table with a column of distances for each trial."""
    others = [column for column in table.headed_columns if roles.role_of(column) is None]
    _check_count(len(others), table.path)
    measured = [column for column in others if column.unit or not column.is_worded()]
    # Beside a distance, "x" is the drift sideways. A trial may also be called that.
    columns = [column for column in measured if not re.fullmatch(_NO_TRACK, column.name)]
    columns = columns or [column for column in measured if column.name != "frame"]
    _check_count(len(columns), table.path)
    headers = pd.Index([column.header for column in columns])
    if headers.has_duplicates:
        raise ShrublandError(
            f'{table.path.name} has two columns named "{headers[headers.duplicated()][0]}". Give '
            "each trial a name of its own."
        )
    lengths = zip(headers, _metres(columns, roles, "distance"), strict=True)
    return {header: (time, fallen) for header, fallen in lengths}


def _metres(columns: list[Column], roles: ColumnRoles, role: str) -> list[Floats]:
    lengths = read_lengths(columns, roles, role)
    for column, metres in zip(columns, lengths, strict=True):
        column.refuse(np.abs(metres) > 1e4, "is too far for a drop. Correct it.")
    return lengths


def _from_release(time: Floats, fallen: Floats) -> tuple[Floats, Floats]:
    """Return a track without its gaps, timed from its last moment at rest if that came late."""
    known = ~np.isnan(time + fallen)
    start = time[known & (fallen == 0)].max(initial=0)
    falling = known & (time >= start)
    if start > _SLOW_START and falling.sum() > 1 and (fallen[known & ~falling] <= 0.01).all():
        notices.note("Where the clock began before a fall, time was counted from its last 0.")
        return time[falling] - start, fallen[falling]
    return time[known], fallen[known]


def _warn_of_other_units(tracks: Tracks, path: Path) -> None:
    """Warn of falls too long or too high to have been measured in seconds and metres."""
    if not (falls := [track for track in tracks.values() if len(track[0])]):
        return
    seconds, metres = np.median([(time.max(), fallen.max()) for time, fallen in falls], axis=0)
    counting = all(len(time) > 5 and (np.diff(time) == 1).all() for time, _ in falls)
    if seconds > _LONGEST_FALL or counting:
        notices.warn(
            f"{path.name}: a typical fall lasts {seconds:,.0f} s. If times are milliseconds, head "
            'them "time (ms)". If they count frames, divide them by the frames in a second.'
        )
    if metres > _HIGHEST_DROP:
        notices.warn(
            f"{path.name}: a typical seed falls {metres:,.0f} m. If distances are in another unit, "
            'put it in each header, as in "distance (cm)".'
        )


def _check_count(tracks: int, path: Path) -> None:
    if not 0 < tracks <= MAX_TRACKS:
        raise ShrublandError(f"{path.name} has {tracks:,} tracks. Give from 1 to {MAX_TRACKS:,}.")
