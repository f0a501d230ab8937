"""What the results of all commands have in common."""

import html
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, dataclass_transform

import pandas as pd

from abm.core.errors import ShrublandError, option
from abm.core.notices import Notice
from abm.core.summaries import json_values
from abm.io.tables.spreadsheet import write_csv
from abm.storage.folders import make_room, replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Drawing = Callable[..., "Axes"]  # called with the keyword `ax`, which may be None


class NamedTable:
    """An attribute of a result that gives the table of that name, or None if it has none."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, result: "Result | None", owner: type) -> pd.DataFrame:
        return self if result is None else result.tables.get(self._name)


@dataclass_transform(kw_only_default=True, frozen_default=True)
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """What a command found. Printing it gives the command's readable summary.

    Attributes
    ----------
    tables : dict of str to DataFrame
        Every table, by name.
    summary : dict
        What the command prints with ``--json``.
    notices : list
        The notes and warnings given on the way, each with its `level` and `text`.
    """

    tables: dict[str, pd.DataFrame]
    summary: dict[str, Any]
    notices: list[Notice] = field(default_factory=list)

    _file_names: ClassVar[dict[str, str]] = {}  # of the tables not saved as NAME.csv
    _saves_as_it_goes: ClassVar[bool] = False  # whether the function itself writes to `out`

    def __init_subclass__(cls) -> None:
        """Make each command's result a frozen dataclass too."""
        dataclass(frozen=True, eq=False, repr=False, kw_only=True)(cls)

    def __post_init__(self) -> None:
        object.__setattr__(self, "summary", json_values(self.summary))

    def draw(self, kind: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw one of the result's figures.

        Parameters
        ----------
        kind : str, optional
            A figure's name, as `save` names its file, or that of one of its panels. By default the
            main figure, or on your own `ax` its main panel.
        ax : matplotlib.axes.Axes, optional
            Where to draw. A figure of several panels divides up the place of these axes.
            By default a new figure, which a notebook shows as a cell's value but pyplot does not.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on, or the first panel.
        """
        whole, panels = self._figures(), self._panels()
        figures = whole | panels if ax is None else panels | whole
        if not figures:
            raise ShrublandError("This result has no figure. Its numbers are in `tables`.")
        if kind is not None and kind not in figures:
            raise ShrublandError(f"{option('kind', kind)}: choose from {', '.join(figures)}.")
        from abm.viz.style import shown_in_notebooks

        return shown_in_notebooks(figures[kind or next(iter(figures))](ax=ax))

    def save(self, folder: str | Path, overwrite: bool = False) -> Path:
        """Write the tables and figures, as the command does with ``--out``.

        Parameters
        ----------
        folder : str or Path
            It is made if need be.
        overwrite : bool
            Whether to replace files. Without it, nothing is written if any file is in the way.

        Returns
        -------
        Path
            The folder.
        """
        folder, writers = Path(folder), self._writers()
        make_room([folder / name for name in writers], overwrite)
        for name, write in writers.items():
            with replacing(folder / name) as draft:
                write(draft)
        return folder

    def _figures(self) -> dict[str, Drawing]:
        """Return what draws each figure, by name, with the main one first."""
        return {}

    def _panels(self) -> dict[str, Drawing]:
        """Return what draws each panel of the main figure alone, with the main one first."""
        return {}

    def _texts(self) -> dict[str, str]:
        """Return the content of any other files to save, by file name."""
        return {}

    def _writers(self) -> dict[str, Callable[[Path], object]]:
        """Return what writes each file that `save` makes, by file name."""
        from abm.viz.style import save

        writers: dict[str, Callable[..., object]] = {}
        for name, table in self.tables.items():
            writers[self._file_names.get(name, f"{name}.csv")] = partial(write_csv, table)
        for name, draw in self._figures().items():
            writers[f"{name}.png"] = lambda path, draw=draw: save(draw(ax=None), path)
        for name, text in self._texts().items():
            writers[name] = partial(Path.write_text, data=text, encoding="utf-8")
        return writers

    def __str__(self) -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        tables, figures = (
            ", ".join(names) or "none" for names in (self.tables, self._figures() | self._panels())
        )
        return f"{self}\nTables: {tables}. Figures to draw: {figures}."

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"
