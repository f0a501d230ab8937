"""The one exception for a user's mistake, and how a message names a setting for its reader.

One setting is `size_units="cm"` to a Python caller, `--size-units cm` on the command line, and a
control on the page. Library code puts `option("size_units", "cm")` into its message. That leaves
a mark, which `worded` replaces when the message is shown.
"""

import json
import re
import shlex
from collections.abc import Callable
from typing import Any

Wording = Callable[[str, Any], str]  # of a setting's name, and its value or None

# Unicode keeps U+FDD0 and U+FDD1 for a program's own use, so they are no part of users' text.
_MARK = re.compile("\ufdd0([ -~]*)\ufdd1")
_NOT_TEXT = re.compile(r"[-+]?(\d[-+\d.:_eE]*|inf|nan)|true|false")
_PLACEHOLDER = re.compile(
    r'"(FILE|DIR|NAME|HEADER|ROLE|VALUE|CODE|DEPTH|METRES|SCENARIO|N|[XY]M[A-Z]+)"'
)


class ShrublandError(ValueError):
    """Bad input. The message names the place and a remedy.

    Attributes
    ----------
    setting : str or None
        The keyword that the message is about, if it names one.
    marked : str
        The message before its settings are worded as keywords, flags or controls. Use it to build
        one error from another.

    Examples
    --------
    >>> import abm
    >>> try:
    ...     abm.weather("station.csv", max_missing_days="few")
    ... except abm.ShrublandError as error:
    ...     print(error.setting)
    max_missing_days
    """

    def __init__(self, message: str) -> None:
        super().__init__(worded(message))
        self.marked, self.setting = message, _first_setting(message)


def reword(error: ShrublandError, message: str) -> None:
    """Replace an error's message, and keep its type and its traceback."""
    ShrublandError.__init__(error, message)


def option(name: str, value: Any = None) -> str:
    """Return the mark for a setting, given as its keyword and perhaps a Python value.

    >>> worded(f"Add {option('column', {'plot': 'HEADER'})}.", as_flag)
    'Add --column plot=HEADER.'
    >>> worded(f"Add {option('overwrite', True)}, or change {option('out')}.")
    'Add overwrite=True, or change `out`.'
    """
    return _mark(name, None, value)


def command(name: str, *arguments: Any, **options: Any) -> str:
    """Return the mark for a whole command, which a Python caller reads as a call.

    >>> hint = command("resume", "my run", years=80)
    >>> print(worded(hint), worded(hint, as_flag))
    `abm.resume("my run", years=80)` `shrubland resume "my run" --years 80`
    """
    return _mark(name, arguments, options)


def as_keyword(name: str, value: Any) -> str:
    """Word a setting as a Python caller types it."""
    return f"`{name}`" if value is None else f"{name}={_as_python(value)}"


def as_flag(name: str, value: Any) -> str:
    """Word a setting as it is typed on the command line."""
    flag = f"--{'no-' * (value is False)}{name.replace('_', '-')}"
    if isinstance(value, dict):
        pairs = (f"{key}={_as_toml(item, name == 'set')}" for key, item in value.items())
        return " ".join(f"{flag} {quoted(pair)}" for pair in pairs)
    if value is None or isinstance(value, bool):
        return flag
    values = value if isinstance(value, list) else [value]
    return f"{flag} {quoted(','.join(map(str, values)))}"


def quoted(argument: str) -> str:
    """Quote a command's argument if need be, where possible in a way that suits Windows too."""
    safe = shlex.quote(argument)
    return safe if safe == argument or re.search(r'["$`\\!%]', argument) else f'"{argument}"'


def worded(message: str, wording: Wording = as_keyword) -> str:
    """Return the message with each mark replaced by its words."""

    def words(mark: re.Match[str]) -> str:
        try:
            name, arguments, value = json.loads(mark[1])
        except (TypeError, ValueError):  # not a mark of ours
            return mark[0]
        if arguments is None:
            return wording(name, value)
        if wording is as_keyword:
            parts = [*map(_as_python, arguments), *map(as_keyword, value, value.values())]
            return f"`abm.{name}({', '.join(parts)})`"
        parts = [*map(quoted, arguments), *map(as_flag, value, value.values())]
        return f"`{' '.join(['shrubland', name, *parts])}`"

    return _MARK.sub(words, message)


def _first_setting(message: str) -> str | None:
    """Return the keyword of the first setting that a message names."""
    found = re.search('\ufdd0\\["(\\w+)", null', message)
    return found[1] if found else None


def _mark(*content: Any) -> str:
    return f"\ufdd0{json.dumps(content, default=str)}\ufdd1"


def _as_python(value: Any) -> str:
    if isinstance(value, bool):
        return str(value)
    return _PLACEHOLDER.sub(r"\1", json.dumps(value, ensure_ascii=False))


def _as_toml(value: Any, is_parsed: bool) -> str:
    """Word the value of KEY=VALUE. Text is bare, unless it would be parsed as something else."""
    if isinstance(value, str) and not (is_parsed and _NOT_TEXT.fullmatch(value)):
        return value
    return json.dumps(value, separators=(",", ":"))
