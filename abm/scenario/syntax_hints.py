"""What went wrong on a line that is not TOML, in the terms of the person who typed it."""

import re

from abm.core.errors import command

_LONGEST_LINE = 200
# The first pattern that the line matches gives the remedy.
_REMEDIES = {
    r"[“”„‘’«»]": 'Use straight quotes, "like these"',
    r'"[^"]*\\': "Write a path with forward slashes",
    r"[−–—]": "Type a minus sign as a plain hyphen",
    r"=\s*-?\d+,\d": "Write a number with a decimal point and no commas, such as 1000.5",
    r"\d\s*%": "Write a share in place of a percentage: 0.3 for 30%",
    r"[=\[,]\s*-?\.\d": "Write a zero before the point, such as 0.5",
    r"=\s*-?[\d.]+\s*(?!e[-+\d])[^\W\d_]": "Give the number alone, in the unit of the key",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in lower case",
    r"""=\s*(?!true|false)[^\W\d]""": 'Put text in quotes, "like this"',
    r"=\s*\{[^}]*$": "Keep a table in { } on one line, or write it under a [heading]",
    r"^\s*\[[^\]]*\w \w": 'Put a name with spaces in quotes, such as [zones."north wash"]',
    r"^\s*[\w.]+\s*:": "Write key = value",
}


def explained(error: Exception, text: str) -> str:
    """Return the parser's message, the line of `text` that it is about, and the likely remedy."""
    lines = text.split("\n")
    place = re.search(r"at line (\d+)", str(error))
    line = (lines[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]).strip()
    line = line[:_LONGEST_LINE]
    if re.match(r"Cannot (declare|overwrite|redefine|mutate)", str(error)):
        remedy = "Give each key and [heading] once"
    else:
        code = line.partition(" #")[0]
        remedy = next(
            (remedy for pattern, remedy in _REMEDIES.items() if re.search(pattern, code)),
            f"{command('scenarios', 'rabbitbrush')} prints a file to compare with",
        )
    return f"{error}.\n  {line}\n{remedy}."
