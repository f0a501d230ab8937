"""Which columns of a weather table play which role."""

from abm.core.errors import option
from abm.environment.rain.record import SHARED_ROLES, RecordClimate
from abm.io.tables import Table
from abm.io.tables.headers import header_keys, lookup_key
from abm.io.tables.roles import ColumnRoles
from abm.io.weather import headers


def roles_in(table: Table, climate: RecordClimate, for_a_run: bool) -> ColumnRoles:
    """Return the means to find the table's columns. One that the user names has no other role."""

    def how_to_name(role: str, header: str) -> str:
        if not for_a_run:
            return option("column", {role: header})
        prefix = "weather." * (role in SHARED_ROLES)
        return f"{option('column', {prefix + role: header})} (climate.columns)"

    named = {str(role): header for role, header in climate.columns.items()}
    taken = set().union(*map(header_keys, named.values()))
    usual = {
        role: [name for name in names if lookup_key(name) not in taken]
        for role, names in headers.USUAL.items()
    }
    return ColumnRoles(usual, named, how_to_name)
