"""The pieces of a self-contained web page. Every function escapes the text that it is given."""

import base64
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import NewType

from abm.viz import style

Html = NewType("Html", str)

_LONGEST_UNBROKEN = 24  # characters: a number stays on one line with its interval

_CSS = f"""
body {{ font: 16px/1.5 system-ui, sans-serif; color: {style.INK}; background: white;
  max-width: 68rem; margin: 2rem auto; padding: 0 1.2rem; overflow-wrap: anywhere }}
h1 {{ margin-bottom: 0 }}
h2 {{ font-size: 1.2rem; margin-top: 2.2rem; border-bottom: 2px solid {style.GROUND} }}
table {{ border-collapse: collapse; margin: 1rem 0; font-variant-numeric: tabular-nums;
  display: block; overflow-x: auto; overflow-wrap: break-word }}
th, td {{ text-align: left; vertical-align: top; padding: .15rem 1.6rem .15rem 0 }}
th {{ font-weight: 600 }}
.columns {{ font-size: .85rem }}
.columns th, .columns td {{ padding-right: 1rem }}
.short {{ white-space: nowrap }}
pre {{ background: {style.GROUND}; padding: .8rem 1rem; border-radius: 4px; overflow-x: auto }}
summary {{ cursor: pointer }}
.row {{ display: flex; flex-wrap: wrap; gap: 1rem; align-items: flex-start }}
figure {{ flex: 1 1 24rem; margin: 0; break-inside: avoid }}
img {{ max-width: 100%; max-height: 36rem }}
.tall img {{ max-height: none }}
.note, .warning {{ border-left: 4px solid {style.SKY}; padding-left: .8rem }}
.warning {{ border-color: {style.VERMILION} }}
"""


@dataclass(frozen=True)
class Section:
    """A heading and what stands under it. A section with no parts is left out of the page."""

    heading: str
    parts: Sequence[Html]


def document(title: str, lead: str, sections: Iterable[Section]) -> str:
    """Return a whole page, with `lead` as its opening paragraph."""
    body = "\n".join(
        f"<section><h2>{escape(section.heading)}</h2>\n{''.join(section.parts)}</section>"
        for section in sections
        if section.parts
    )
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(title)}</title><style>{_CSS}</style></head>\n"
        f"<body><h1>{escape(title)}</h1>{paragraph(lead)}\n{body}\n</body></html>\n"
    )


def paragraph(text: str, kind: str = "text") -> Html:
    """Return a paragraph; one of `kind` "note" or "warning" has a coloured margin."""
    return Html(f'<p class="{escape(kind)}">{escape(text)}</p>')


def code(text: str) -> Html:
    return Html(f"<pre>{escape(text)}</pre>")


def folded(summary: str, content: Html) -> Html:
    """Return content that is hidden until `summary` is clicked."""
    return Html(f"<details><summary>{escape(summary)}</summary>{content}</details>")


def table(rows: Iterable[Sequence[str]], head: Sequence[str] = ()) -> Html:
    """Return a table in which each row's first cell is its heading."""

    def cells(tag: str, texts: Sequence[str]) -> str:
        return "".join(
            f'<{tag} class="{"short" if len(text) <= _LONGEST_UNBROKEN else "long"}">'
            f"{escape(text)}</{tag}>"
            for text in texts
        )

    lines = [cells("th", head)] if head else []
    lines += [cells("th", row[:1]) + cells("td", row[1:]) for row in rows]
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    return Html(f'<table class="{"columns" if head else "facts"}">{body}</table>')


def pictures(pngs: dict[str, bytes], tall: bool = False) -> Html:
    """Return pictures side by side, given by the description that a screen reader speaks.

    Each is shrunk to fit on a screen, unless they are meant to be `tall`.
    """
    figures = (
        f'<figure><img alt="{escape(description)}" '
        f'src="data:image/png;base64,{base64.b64encode(png).decode()}"></figure>'
        for description, png in pngs.items()
    )
    return Html(f'<div class="row{" tall" * tall}">{"".join(figures)}</div>')
