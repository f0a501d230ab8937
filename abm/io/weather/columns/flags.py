"""Columns of quality flags: which measurement each belongs to, and what its codes mean.

The same letter means different things to different agencies, so a code is acted on only where
its format is plain, or it is a word. Any other code on the rain brings a warning.
"""

import re
from collections import Counter
from itertools import takewhile

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm.core import notices
from abm.core.arrays import Floats, Mask
from abm.core.wording import counted, listing
from abm.io.tables import Column
from abm.io.tables.headers import header_keys, lookup_key
from abm.io.tables.roles import NO_COLUMN, ColumnRoles
from abm.io.weather.columns import cells, headers
from abm.io.weather.readings import FAILED, TRACES

# What is left of a flag's header without the name of its measurement.
_KIND = re.compile(
    r"(?P<attributes>attributes)|(?P<measurement>(m|measurement)flag|flm)"
    r"|(?P<source>(s|source)flag|flso?)|(?P<quality>(q|quality)flag|flq)|(?P<european>q)"
    r"|(data)?(flags?|qc|qa|qaqc|qf|qual|quality|status|valid|calidad|qualite|qualitat|bandera)"
    r"(flag|code|control|check)?"
)
_PASSED = (
    r"(?i)^(0([.,]0+)?$|ok|okay|good|valid|pass|accept|approv|verifi|true|buen|bon|gut|estimat|"
    r"provisional|raw|observed|measured)\w*$"
)
_FAILED = (
    r"(?i)\b(bad|poor|suspect|suspicious|fail|invalid|reject|erro|missing|question|doubt|fault|"
    r"clog|block|broken|malfunction|unreliable|malo|dudos|sospech|douteu|fehler|not (ok|valid))"
)
_ALARM = re.compile(r"(?!.*(temp|wind|humid)).*(error|(?<!de)fault|fail|suspect|invalid|clog)")
_YES_OR_NO = r"(?i)^(true|false|yes|no|[tfynx]|[01](\.0)?|)$"
_GHCN_CHECKS = set("DGIKLMNORSTWXZ")
_GSOD_SOURCES = set("ABCDEFGHI")

Codes = NDArray[np.str_]


def apply_flags(
    column: Column,
    values: Floats,
    roles: ColumnRoles,
    tally: Counter[str],
    *,
    role: str,
    daily: bool,
) -> Floats:
    """Return a column's values as its flags leave them."""
    values = values.copy()
    found = _flags_of(column, role)
    if role == "rain":
        others = [c for c in roles.ignored(column.table) if c not in dict(found)]
        found += [(other, "alarm") for other in others if _is_alarm(other, values)]
        if "flag" in roles.named:
            named = roles.find(column.table, "flag")
            kind = dict(found).get(named) if named else None
            # A column of faults adds to an agency's flags; any other takes their place.
            kept = [pair for pair in found if kind == "alarm" and pair[1] not in (None, "alarm")]
            found = [*kept, (named, kind)] if named else []
    none = np.full(len(values), "")
    for flag, kind in found:
        # R and pandas save an empty flag as NA, which is no failed check.
        code = np.strings.upper(np.where(flag.missing(), "", flag.text().astype("U2")))
        codes = set(np.unique(code).tolist()) - {""}
        after_measurement = any(other == "measurement" for _, other in found)
        # NOAA's monthly summaries have attributes too, but with other meanings.
        if kind == "source" or (not daily and kind in ("attributes", "measurement", "quality")):
            continue
        if role == "rain" and _is_gsod(flag, kind, codes):
            _apply_gsod(flag, code, values, roles, tally)
        elif kind == "attributes":
            quality = cells.rewritten(flag, "^[^,]*,? *([^,]?).*", r"\1").text().astype("U1")
            values = apply_ghcn_flags(values, code.astype("U1"), quality, tally)
        elif kind == "measurement":
            values = apply_ghcn_flags(values, code, none, tally)
        elif kind == "quality" and (
            after_measurement or (codes <= _GHCN_CHECKS and (code == "").mean() > 0.5)
        ):
            values = apply_ghcn_flags(values, none, code, tally)
        elif kind == "european" and codes <= set("019"):  # ECA&D: valid, suspect, missing
            _set_aside(values, np.isin(code, ["1", "9"]), tally)
        else:
            unclear = _apply_words(flag, values, tally)
            if kind == "alarm":  # where "True" is no pass
                unclear = _is_unusual(flag) & np.isfinite(values)
            elif role == "rain" and _is_canadian(flag, codes):
                unclear &= ~_apply_canadian(code, values)
            if role == "rain" and not _weigh_unclear(flag, unclear, values, roles, tally):
                continue
        label = "flag" if role == "rain" else f"{role}_flag"
        roles.use(
            label.replace("flag", "measurement_flag") if kind == "measurement" else label, flag
        )
    return values


def _flags_of(column: Column, role: str) -> list[tuple[Column, str | None]]:
    """Return the flags of a column, each with its kind where the header gives that away.

    A flag names its measurement, as "qflag_prcp" does, or else stands after it.
    """
    columns = column.table.columns
    names = header_keys(column.header)
    if role == "rain":  # "precip_qc" may go with "rain_mm", unless there is a column "precip" too
        others = set().union(*(header_keys(c.header) for c in columns if c is not column))
        names |= {lookup_key(name) for name in headers.RAIN if len(name) > 1} - others

    def kind_in(key: str) -> re.Match[str] | None:
        return _KIND.fullmatch(re.sub(r"\d+$", "", key))

    found = {}
    for other in columns:
        key = lookup_key(other.header)
        rests = {key.removeprefix(n) for n in names} | {key.removesuffix(n) for n in names}
        for match in filter(None, map(kind_in, sorted(rests - {key}))):
            found[other] = match.lastgroup
    bare = {c: m.lastgroup for c in columns if (m := kind_in(lookup_key(c.header)))}
    bare = {c: kind for c, kind in bare.items() if kind != "european"}  # Q alone is a river's flow
    following = columns[columns.index(column) + 1 :]
    beside = list(takewhile(bare.__contains__, following))
    if role == "rain" and not (found or beside) and len(bare) == 1:  # one flag for the whole row
        beside = [other for other in following if other in bare]
    return [*found.items(), *((other, bare[other]) for other in beside)]


def _is_unusual(flag: Column) -> Mask:
    """Return which rows have another code than most."""
    code = flag.coded()[0]
    return code != np.bincount(code).argmax()


def _is_alarm(other: Column, rain: Floats) -> bool:
    """Tell whether a column marks a few rows as faulty: by its header, or by their wild rain."""
    if not 1 < len(other.coded()[1]) <= 5 or (marked := _is_unusual(other)).mean() > 0.2:
        return False
    if _ALARM.match(other.name) and other.matches(_YES_OR_NO).all():
        return True
    wild, rest = rain[marked & np.isfinite(rain)], rain[~marked & (rain > 0)]
    return bool(1 < len(wild) < len(rest) and np.median(wild) > 3 * rest.max())


def apply_ghcn_flags(
    values: Floats, measurement: Codes, quality: Codes, tally: Counter[str]
) -> Floats:
    """Apply GHCN-Daily's flags, counting each in `tally`.

    Any quality flag is a failed check. Of measurement flags, T is a trace and P is presumed dry.
    """
    trace = measurement == "T"
    values = np.where(trace & np.isnan(values), 0, values)
    failed = (quality != "") & np.isfinite(values)
    tally[TRACES] += int((trace & ~failed).sum())
    presumed_dry = (measurement == "P") & (values == 0) & ~failed
    tally["days that NOAA presumes dry count as dry"] += int(presumed_dry.sum())
    tally[FAILED] += int(failed.sum())
    return np.where(failed, np.nan, values)


def _is_gsod(flag: Column, kind: str | None, codes: set[str]) -> bool:
    """Tell whether a flag is that of NOAA's Global Summary of the Day, with its letters A to I."""
    telltale = kind == "attributes" or flag.table.find("dewp", "frshtt", "sndp", "wdsp")
    return bool(codes and codes <= _GSOD_SOURCES and (telltale or {"G", "I"} <= codes))


def _apply_gsod(
    flag: Column, code: Codes, values: Floats, roles: ColumnRoles, tally: Counter[str]
) -> None:
    """Make missing, in place, the zeros that GSOD writes where a station reported nothing."""
    tally[TRACES] += int((code == "H").sum())  # 0 was reported, though some rain was seen
    if (unreported := (code == "I") & np.isfinite(values)).any():
        values[unreported] = np.nan
        notices.warn(
            f'{flag.table.path.name}: "{flag.header}" marks {counted(unreported.sum(), "day")} '
            "with I, for no report of rain, so they are missing. If the station reports only when "
            f"it rains, {roles.how_to_name('flag', NO_COLUMN)} takes them as dry."
        )


def _is_canadian(flag: Column, codes: set[str]) -> bool:
    """Tell whether a flag is Environment Canada's, by its header or by its pairs of letters."""
    paired = codes & set("AF") and codes & set("CL") and codes <= set("ACEFLMT^")
    return bool(paired or lookup_key(flag.header) in ("totalprecipflag", "totalrainflag"))


def _apply_canadian(code: Codes, values: Floats) -> Mask:
    """Close, in place, gaps (C, L) whose rain is in a later total (A, F). Return the sound rows."""
    later = pd.Series(code).mask(np.isin(code, ["C", "L"])).bfill()
    totalled = later.isin(["A", "F"]).to_numpy()
    values[totalled & np.isin(code, ["C", "L"]) & np.isnan(values)] = 0
    return totalled | (code == "E")


def _apply_words(flag: Column, values: Floats, tally: Counter[str]) -> Mask:
    """Act, in place, on flags that speak for themselves. Return the values with any other flag."""
    trace = flag.is_one_of(cells.TRACE_WORDS) & ~(np.abs(values) > 0)
    tally[TRACES] += int((trace & np.isnan(values)).sum())
    values[trace] = 0
    _set_aside(values, flag.matches(_FAILED) | (flag.is_one_of(["m"]) & (values == 0)), tally)
    return np.isfinite(values) & ~(flag.missing() | trace | flag.matches(_PASSED))


def _weigh_unclear(
    flag: Column, unclear: Mask, values: Floats, roles: ColumnRoles, tally: Counter[str]
) -> bool:
    """Take unusual codes as failed checks if the user named their column, or else warn of them.

    Return whether the column has then been read in full.
    """
    code, written = flag.coded()
    usual = np.bincount(code[np.isfinite(values)], minlength=1).argmax()
    if unclear[code == usual].any():  # a code on most rows stands for a pass, and then 0 may not
        unclear = (unclear | (np.isfinite(values) & flag.is_one_of(["0", "0.0"]))) & (code != usual)
    unclear = unclear & ~flag.is_one_of(["a", "acc", "accumulated"])  # the rain of several days
    if roles.is_named("flag"):
        _set_aside(values, unclear, tally)
        return True
    # Estimates are sound, as is what Australia has yet to check.
    harmless = flag.is_one_of(["e"])
    if flag.table.find(*headers.DAYS_IN_READING):
        harmless |= flag.is_one_of(["y", "n"])
    if not (unclear & ~harmless).any():
        return True
    notices.warn(
        f'{flag.table.path.name}: "{flag.header}" looks like a quality flag, but its codes '
        f"{listing(written[np.unique(code[unclear])].tolist())} are not known, so the rain of "
        f"their {counted(unclear.sum(), 'row')} is used. {roles.how_to_name('flag', flag.header)} "
        f"takes those as missing, and {roles.how_to_name('flag', NO_COLUMN)} ignores all flags."
    )
    return False


def _set_aside(values: Floats, failed: Mask, tally: Counter[str]) -> None:
    """Make the values that `failed` missing, in place."""
    tally[FAILED] += int((failed & np.isfinite(values)).sum())
    values[failed] = np.nan
