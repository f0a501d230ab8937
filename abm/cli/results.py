"""Writing a command's tables and figures to `--out`."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


def write_results(
    out: Path,
    overwrite: bool,
    tables: Mapping[str, "pd.DataFrame"],
    figures: Mapping[str, Callable[[], "Axes"]],
) -> None:
    """By file name. Nothing is written if any file is in the way."""
    from abm.io.tables.spreadsheet import write_csv
    from abm.storage.folders import make_room, replacing
    from abm.viz.style import save

    make_room([out / name for name in (*tables, *figures)], overwrite)
    for name, table in tables.items():
        with replacing(out / name) as draft:
            write_csv(table, draft)
    for name, draw in figures.items():
        with replacing(out / name) as draft:
            save(draw(), draft)
