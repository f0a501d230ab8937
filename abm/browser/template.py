"""The files of `web`, joined into the one Vue component that a widget can carry."""

import json
import re
from graphlib import TopologicalSorter
from pathlib import Path

_WEB = Path(__file__).with_name("web")
_IMPORT = re.compile(r'^import \{[^}]*\} from "\./(\w+)\.js";$', re.MULTILINE)


def page_template() -> str:
    """Return the page with its scripts, each after those that it imports, and its styles."""
    html, scripts, styles = (
        {path.stem: path.read_text("utf-8") for path in sorted(_WEB.glob(f"*.{suffix}"))}
        for suffix in ("html", "js", "css")
    )
    widget = html.pop("widget")
    # An escaped "<" cannot be mistaken for the end of the script.
    scripts["templates"] = f"const TEMPLATES = {json.dumps(html)};".replace("<", r"\u003c")
    order = TopologicalSorter({name: _IMPORT.findall(text) for name, text in scripts.items()})
    script = "\n".join(_IMPORT.sub("", scripts[name]) for name in order.static_order())
    script = re.sub(r"^export ", "", script, flags=re.MULTILINE) + "module.exports = widget;"
    css = styles.pop("page") + "".join(styles.values())
    return (
        f"<template>{widget}</template><script>{script}</script><style id='shrubland'>{css}</style>"
    )
