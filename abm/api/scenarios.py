"""`abm.scenarios`: the bundled scenarios and experiments."""

from pathlib import Path
from typing import overload

import pandas as pd

import abm
from abm.scenario.sources import Table, bundled, bundled_experiments, read_toml


@overload
def scenarios() -> pd.DataFrame: ...
@overload
def scenarios(name: str | Path) -> str: ...
def scenarios(name: str | Path | None = None) -> pd.DataFrame | str:
    """List the bundled scenarios and experiments, or write one out as TOML to start from.

    Parameters
    ----------
    name : str or path, optional
        A bundled scenario or experiment, or a scenario file.

    Returns
    -------
    DataFrame or str
        Without `name`, a row for each bundled file: its `name`, its `kind` ("scenario" or
        "experiment") and its `description`. With `name`, the text of a file that runs as it
        stands. For a scenario it gives every key, with its meaning, unit and default.

    Examples
    --------
    >>> import abm
    >>> abm.scenarios().set_index("name").kind[["rabbitbrush", "rabbitbrush-sobol"]].tolist()
    ['scenario', 'experiment']
    >>> "[species.rabbitbrush.growth]" in abm.scenarios("rabbitbrush")
    True
    """
    if name is None:
        rows = [
            (path.stem, kind, read_toml(path).get("description", ""))
            for kind, files in (("scenario", bundled()), ("experiment", bundled_experiments()))
            for path in files.values()
        ]
        return pd.DataFrame(rows, columns=["name", "kind", "description"])
    if path := bundled_experiments().get(str(name)):
        # A saved copy must still find the files that came with the package.
        return path.read_text("utf-8").replace('"../../', f'"{path.parents[2].as_posix()}/')
    return abm.load_scenario(name).to_toml()


def keys_and_values(name: str) -> Table:
    """Return the scenario or experiment of `scenarios(name)` as nested dictionaries."""
    path = bundled_experiments().get(name)
    return read_toml(path) if path else abm.load_scenario(name).to_dict()
