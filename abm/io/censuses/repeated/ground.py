"""The ground of each of a site's plots, and where its plants stand on it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from abm.core import notices
from abm.core.arrays import Floats, Mask
from abm.core.errors import ShrublandError, option
from abm.core.limits import MAX_PLOT_SIDE, MIN_PLOT_SIDE
from abm.core.wording import counted, listing
from abm.io.censuses.lengths import read_lengths
from abm.io.censuses.mapped.layouts import table_of
from abm.io.censuses.mapped.surveys import listed_plots
from abm.io.maps.boundary import plot_within
from abm.io.maps.coordinates import standard_name
from abm.io.maps.formats.reader import read_source
from abm.io.maps.map_roles import HEADERS, POSITION_ROLES
from abm.io.maps.options import BoundaryOptions
from abm.io.maps.positions.columns import position_columns
from abm.io.maps.positions.positions import Positions
from abm.io.maps.positions.projection import CoordinateSystems, choose_systems
from abm.io.maps.positions.reader import read_positions
from abm.io.plants.plots import likely_plot_columns
from abm.io.plants.units import METRES_IN
from abm.io.tables import Table
from abm.io.tables.headers import label_key
from abm.space.plot import Plot

# A plant is just outside within this share of its plot's shorter side, and at most so many metres.
_ROUNDING, _MOST_ROUNDING = 0.02, 0.5


class PlotsOptions(BoundaryOptions):
    """The options of a file that gives each plot's outline, or its sides."""

    usual = {
        **POSITION_ROLES,
        "plot": HEADERS["plot"],
        "width": ("width", "plot_width"),
        "height": ("height", "length", "plot_height", "plot_length"),
    }


class SiteGround:
    """What the user says of the plots: one `size` in metres for all, or a `boundary` file."""

    def __init__(
        self,
        size: tuple[float, float] | None,
        boundary: Path | None,
        columns: Mapping[str, str],
        crs: str | None,
    ) -> None:
        if (size is None) == (boundary is None):
            raise ShrublandError(
                "Cover needs the plots' ground. Give either their width and height in metres, as "
                f"in {option('plot_size', (1, 1))}, or their outlines with "
                f"{option('boundary', 'FILE')}."
            )
        self.crs = standard_name(crs, option("crs")) if crs else None
        self._common = None if size is None else _rectangle(*size, option("plot_size"))
        self._options = PlotsOptions(map_columns=columns)
        self._outlines: Positions | None = None
        self._systems: CoordinateSystems | None = None
        if boundary:
            source = read_source(boundary, self._options, boundary=True)
            self._table = table_of(source)
            if not len(self._table):
                raise ShrublandError(f"{boundary.name} holds no boundary. Give each plot's.")
            sides = isinstance(source, Table) and self._options.roles.find(source, "width")
            if not sides or position_columns(self._table, self._options):
                self._outlines = read_positions(source, self._options, self.crs)

    def systems(self, plants: Positions | None = None) -> CoordinateSystems:
        """Return the site's coordinate systems, which the first `plants` help to choose."""
        files = [one for one in (plants, self._outlines) if one]
        self._systems = self._systems or choose_systems(files, self.crs)
        return self._systems

    def plots(self, names: Sequence[str], needed: Sequence[str]) -> dict[str, Plot]:
        """Return the ground of those of `names` that have one, as all the `needed` must."""
        if self._common:
            return dict.fromkeys(names, self._common)
        table, roles = self._table, self._options.roles
        shapes = None if self._outlines is None else self._outlines.geometries
        # In a list of corners, a column such as "name" would be that of the corner.
        several = len(table) > 1 and (
            self._outlines is None or (shapes is not None and shapely.get_dimensions(shapes).all())
        )
        columns = likely_plot_columns(table, roles)
        if columns:
            labels = listed_plots(table, roles, pd.DataFrame({"plot": needed}))
        elif several and (column := table.find("name", "id", "label")):
            labels, columns = column.text(), [column]
        roles.use_all("plot", columns)
        if not columns or (list(needed) == [""] and not (several and len(set(labels)) > 1)):
            if several and (len(needed) > 1 or self._outlines is None):
                raise ShrublandError(
                    f"{table.path.name} does not say which plot is which. Name its column of "
                    f"plots with {roles.how_to_name('plot', 'HEADER')}."
                )
            return dict.fromkeys(names, self._plot(np.ones(len(table), bool), table.path.name))
        keys = np.array([label_key(label) for label in labels], object)
        if lacking := [name or "1" for name in needed if label_key(name) not in keys]:
            raise ShrublandError(
                f"{table.path.name} has no plot {listing(lacking)}, only "
                f"{listing(sorted(set(labels)))}. Name the plots as the census does; or, if it is "
                f"one outline for all, add {roles.how_to_name('plot', 'none')}."
            )
        rows = {name: keys == label_key(name) for name in names}
        return {
            name: self._plot(own, f"{table.path.name}, plot {name.replace('/', ' ')}")
            for name, own in rows.items()
            if own.any()
        }

    def _plot(self, rows: Mask, name: str) -> Plot:
        """Return the plot that some rows of the boundary file describe."""
        table, roles = replace(self._table.select(rows), path=Path(name)), self._options.roles
        if (whole := self._outlines) is None:
            columns = [roles.require(table, side) for side in ("width", "height")]
            sides = np.unique(read_lengths(columns, roles, "width"), axis=1)
            if sides.shape[1] > 1:
                raise ShrublandError(f"{name} has several sizes. Give each plot one row.")
            return _rectangle(sides[0, 0], sides[1, 0], name)
        shapes = None if whole.geometries is None else whole.geometries[rows]
        own = replace(whole, table=table, x=whole.x[rows], y=whole.y[rows], geometries=shapes)
        heard: list[notices.Notice] = []
        with notices.listening(heard.append):
            plot = plot_within(replace(own, projected=None), self.systems())
        for notice in heard:  # notes hold for the whole file, and so are given once
            general = notice.text.replace(name, whole.name)
            notices.note(general) if notice.level == "note" else notices.give(notice)
        return plot


def _rectangle(width: float, height: float, source: str) -> Plot:
    if not all(MIN_PLOT_SIDE <= side <= MAX_PLOT_SIDE for side in (width, height)):
        raise ShrublandError(
            f"{source}: a plot cannot be {width:g} by {height:g} m. Give sides of "
            f"{MIN_PLOT_SIDE:g} to {MAX_PLOT_SIDE:,.0f} m."
        )
    return Plot(float(width), float(height))


def from_corners(
    table: Table, seen: pd.DataFrame, plots: Mapping[str, Plot], unit: str | None
) -> Floats:
    """Return each row's x and y from its plot's corner, and refuse those well outside the plot.

    `unit` is that which was stated for the positions in `seen`, which are now in metres.
    """
    places, beyond, too_far = _placed(seen, plots, 1.0)
    if too_far.any():
        row = int(too_far.argmax())
        plot, remedy = plots[seen["plot"].iloc[row]], "Correct its position, or remove the row."
        if too_far.mean() > 0.1:
            remedy = (
                f"Check {option('map_units')} and the plot's size. Positions that are not from "
                f"the plot's corner need its outline, in {option('boundary', 'FILE')}, and any "
                f"system that they share in {option('crs')}."
            )
            for other in [] if unit else ["cm", "mm"]:
                if _placed(seen, plots, METRES_IN[other])[2].mean() < 0.01:
                    remedy = (
                        f"The positions state no unit, and would fit as {other}. If so, add "
                        f"{option('map_units', other)}; and if the sizes are in {other} or "
                        f"{other}², {option('size_units', other)}."
                    )
                    break
        raise ShrublandError(
            f"{table.place(row)} lies {beyond[row]:,.3f} m outside its plot of {plot.width:g} by "
            f"{plot.height:g} m ({counted(too_far.sum(), 'such row')} in all). {remedy}"
        )
    if (moved := beyond > 0).any():
        notices.note(
            f"{table.place(int(moved.argmax()))} lies just outside its plot, and was put on the "
            f"edge ({counted(moved.sum(), 'such row')} in all)."
        )
    return places


def _placed(
    seen: pd.DataFrame, plots: Mapping[str, Plot], scale: float
) -> tuple[Floats, Floats, Mask]:
    """Return the nearest place in each row's plot, how far that is, and whether it is too far."""
    places, beyond, allowed = seen[["x", "y"]].to_numpy() * scale, *np.zeros((2, len(seen)))
    for name, rows in seen.groupby("plot", observed=True).indices.items():
        plot = plots[name]
        places[rows] -= plot.origin
        out = rows[~shapely.intersects_xy(plot.outline, *places[rows].T)]
        out = out[~np.isnan(places[out, 0])]
        ways_in = shapely.shortest_line(plot.outline, shapely.points(places[out]))
        places[out], beyond[out] = shapely.get_coordinates(ways_in)[::2], shapely.length(ways_in)
        allowed[rows] = min(_ROUNDING * min(plot.width, plot.height), _MOST_ROUNDING)
    return places, beyond.round(6), beyond > allowed
