"""A repeated mapped census: a row for each living plant at each visit, from a file or a run."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from abm import notices
from abm.arrays import Floats, Ints, Mask
from abm.errors import ShrublandError
from abm.io.headers import label_key
from abm.io.mapped_census_sizes import ROLES, CensusOptions, read_sizes
from abm.io.mapped_census_years import read_calendar
from abm.io.maps.layers import locate
from abm.io.maps.projection import choose_systems, in_metres
from abm.io.maps.rows import living_rows
from abm.io.results import Run
from abm.io.tables import Column, Table, counted, listing, read_table
from abm.scenario.classed_shrub import ClassedShrub
from abm.space.plot import Plot

_FLOWERING = {
    **dict.fromkeys(("true", "t", "yes", "y"), 1.0),
    **dict.fromkeys(("false", "f", "no", "n"), 0.0),
}


@dataclass(frozen=True)
class MappedCensus:
    """`plants` has the columns below, and `surveys` the plot and year of every visit.

    plot, id: as written. plant: a number for each plant. year. x, y, radius: metres, the radius
    being half the major axis. size: in `unit`, NaN if not measured. surface: in any one unit.
    flowering: 1, 0 or NaN. studied: whether it is of the species that is analysed.
    `ground` is the shape of every plot, where that is known.
    """

    plants: pd.DataFrame
    surveys: pd.DataFrame
    unit: str
    ground: Plot | None = None


def read_census(
    path: Path,
    options: CensusOptions,
    surveys: Path | None = None,
    species: str | None = None,
    plot_size: tuple[float, float] | None = None,
) -> MappedCensus:
    expected = [
        *(name for names in ROLES.values() for name in names),
        *options.map_columns.values(),
    ]
    table = read_table(path, expected=expected)
    if not len(table):
        raise ShrublandError(f"{path.name} has no rows. Give one for each plant at each census.")
    # Rows of dead plants still show that their plot was visited.
    plots = _labels(options.column(table, "plot"), len(table))
    years, visits = read_calendar(options.required(table, "year"), plots, surveys)
    living = living_rows(table)
    if not living.any():
        raise ShrublandError(f"{path.name} holds no living plants. Check its column of status.")
    table, plots, years = table.select(living), plots[living], years[living]

    id_column = options.required(table, "id")
    ids = _ids(id_column, plots, years)
    names, studied = _species(table, options, species)
    keys = pd.DataFrame({"plot": plots.codes, "species": names.codes, "id": ids.codes})
    plant = keys.groupby([*keys], sort=False).ngroup().to_numpy()
    _check_ids(id_column, ids, plots, plant, years)

    layer = locate(table, options, None)
    metric = in_metres(layer, choose_systems([layer]))
    sizes, unit = read_sizes(table, options, "m" if layer.crs else layer.unit)
    plants = pd.DataFrame(
        {"plot": plots, "id": ids, "plant": plant, "year": years, "x": metric.x, "y": metric.y}
        | sizes
        | {"flowering": _flowering(table, options), "studied": studied}
    )
    return MappedCensus(plants, visits, unit, _ground(table, metric.x, metric.y, plot_size))


def census_of_run(run: Run, species: str, interval: int) -> MappedCensus:
    """The stored maps of every `interval`th year. Adults stand in for flowering plants."""
    years = [year for year in run.stored_years if year % interval == 0]
    if interval not in np.diff(years):
        raise ShrublandError(
            f"The run keeps no two maps {counted(interval, 'year')} apart. Choose another "
            "--interval, or run it for longer with --set output.every=1."
        )
    wanted = ["id", "species", "x", "y", "radius", "stage"]
    maps = pd.concat([run.plants(year)[wanted].assign(year=year) for year in years])
    radius, life = maps["radius"].to_numpy(np.float64), run.scenario.species[species]
    sphere = 4 / 3 * np.pi * (100 * radius) ** 3
    plants = pd.DataFrame(
        {
            "plot": _labels(None, len(maps)),
            "id": maps["id"].to_numpy(),
            "plant": pd.factorize(maps["id"])[0],
            "year": maps["year"].to_numpy(),
            "x": maps["x"].to_numpy() - run.plot.origin[0],
            "y": maps["y"].to_numpy() - run.plot.origin[1],
            "radius": radius,
            "size": life.volume(radius) if isinstance(life, ClassedShrub) else sphere,
            "surface": radius**2,  # all of a species have one shape
            "flowering": (maps["stage"] == "adult").to_numpy(np.float64),
            "studied": (maps["species"] == species).to_numpy(),
        }
    )
    return MappedCensus(plants, pd.DataFrame({"plot": "", "year": years}), "cm³", run.plot)


def _labels(column: Column | None, rows: int, *, exact: bool = False) -> pd.Categorical:
    if column is None:
        return pd.Categorical.from_codes(np.zeros(rows, np.int64), pd.Index([""]))
    column.refuse(column.missing(), "is missing. Fill it in, or remove the row.")
    codes, names = pd.factorize(column.text() if exact else column.labels())
    return pd.Categorical.from_codes(codes, pd.Index(names))


def _ids(column: Column, plots: pd.Categorical, years: Ints) -> pd.Categorical:
    """Tags such as "7a" and "7A" are one plant, unless some survey found both."""
    codes, written = pd.factorize(column.text())
    keys = pd.factorize(np.array([label_key(tag) for tag in written], object))[0]
    seen = pd.DataFrame({"plot": plots.codes, "year": years, "tag": codes, "key": keys[codes]})
    distinct = seen.drop_duplicates().duplicated(["plot", "year", "key"]).any()
    return _labels(column, len(years), exact=bool(distinct))


def _species(table: Table, options: CensusOptions, name: str | None) -> tuple[pd.Categorical, Mask]:
    column = options.column(table, "species")
    if column is None or column.missing().all():
        if name is not None:
            raise ShrublandError(
                f"{table.path.name} has no column of species. Leave out --species, or add "
                "--column species=HEADER."
            )
        return _labels(None, len(table)), np.ones(len(table), bool)
    written = _labels(column, len(table))
    names = pd.Categorical(written.map(str.casefold, na_action=None))
    if name is None and len(names.categories) == 1:
        return names, np.ones(len(table), bool)
    if name is None or name.casefold() not in names.categories:
        raise ShrublandError(
            f"Choose a species of {table.path.name} with --species: "
            f"{listing(list(written.categories))}."
        )
    return names, np.asarray(names == name.casefold())


def _check_ids(
    column: Column, ids: pd.Categorical, plots: pd.Categorical, plant: Ints, years: Ints
) -> None:
    table = column.table
    repeated = pd.DataFrame({"plant": plant, "year": years}).duplicated().to_numpy()
    if repeated.any():
        row = repeated.argmax()
        earlier = table.lines[((plant == plant[row]) & (years == years[row])).argmax()]
        column.refuse(
            repeated,
            f"is repeated within the census of {years[row]}: see {table.row_word} {earlier}. Give "
            "each plant its own id or, if they stand in different plots, add --column plot=HEADER.",
        )
    places = pd.DataFrame({"id": ids.codes, "plot": plots.codes}).drop_duplicates()
    if shared := np.count_nonzero(np.bincount(places["id"]) > 1):
        notices.note(
            f"{table.path.name}: found {counted(shared, 'id')} in more than one plot. Plants are "
            "told apart by plot and id."
        )


def _flowering(table: Table, options: CensusOptions) -> Floats:
    column = options.column(table, "flowering")
    if column is None:
        return np.full(len(table), np.nan)
    remedy = "Write yes or no, or a count of flowers; or add --column flowering=none."
    flowers = column.numbers(_FLOWERING, remedy)
    column.refuse(flowers < 0, f"is negative. {remedy}")
    return np.sign(flowers)


def _ground(table: Table, x: Floats, y: Floats, size: tuple[float, float] | None) -> Plot | None:
    if size is None:
        return None
    if not all(0 < side < np.inf for side in size):
        raise ShrublandError("--plot-size takes a width and a height above 0, in metres.")
    plot = Plot(*size)
    if (outside := ~plot.contains(x, y)).any():
        raise ShrublandError(
            f"{table.place(int(outside.argmax()))} lies outside a plot of {size[0]:g} by "
            f"{size[1]:g} m from (0, 0). Check --plot-size and --map-units."
        )
    return plot
