"""The usual headers of the columns that maps and censuses share, and who wrote a table."""

from abm.io.tables import Table

LENGTH = ("length", "crown_length", "canopy_length", "crown_leng", "canopy_len")


def _of_crown(*names: str) -> tuple[str, ...]:
    """Return the names as they are, and with "crown_" or "canopy_" before them."""
    return tuple(prefix + name for prefix in ("", "crown_", "canopy_") for name in names)


# Some are as a shapefile cuts them, to 10 characters.
SIZE_ROLES = {
    "radius": (*_of_crown("radius"), "r", "crown_radi", "canopy_rad"),
    "diameter": (*_of_crown("diameter", "diam"), "canopy_dia"),
    "width1": (
        *("major", "major_axis", "major_diameter", "canopy_major"),
        *_of_crown("width1", "diameter1", "diam1", "width_ns", "diameter_ns", "diam_ns"),
        *_of_crown("ns_width", "ns_diameter", "ns_diam", "width"),
        *("d1", "w1", "max_width", "max_w", "crown_widt", "canopy_wid"),
    ),
    "width2": (
        *("minor", "minor_axis", "minor_diameter", "canopy_minor"),
        *_of_crown("width2", "diameter2", "diam2", "width_ew", "diameter_ew", "diam_ew"),
        *_of_crown("ew_width", "ew_diameter", "ew_diam"),
        *("d2", "w2", "perp_width", "perp_w"),
    ),
    "area": (*_of_crown("area"), "canopy_are"),
}

# The rules also find these roles under other headers, by their words and their values.
PLANT_ROLES = {
    **SIZE_ROLES,
    "unit": ("unit", "units"),
    "status": ("status", "condition", "fate"),
    "alive": ("alive", "live", "living"),
    "dead": ("dead",),
    "skip": (),
    "plot": ("quadrat", "quad", "quadrat_id", "subplot", "plot", "plot_id", "transect", "site"),
}


def is_shrubland_output(table: Table) -> bool:
    """Return whether Shrubland wrote this table, whose lengths are then known to be metres."""
    return bool(table.find("effective_area") and table.find("thiessen_area"))


def from_shapefile(table: Table) -> bool:
    """Return whether a table holds a shapefile's attributes.

    Its headers are then cut to 10 characters, and 0 may stand for an empty cell.
    """
    return table.path.suffix.lower() in (".shp", ".zip")
