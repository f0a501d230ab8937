"""Which column of a table plays which role, and the report of that to the user."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from abm.core import notices
from abm.core.errors import ShrublandError, option
from abm.core.wording import counted, listing, shortened
from abm.io.tables.columns import Column, Table
from abm.io.tables.numerals import looks_like_data

NO_COLUMN = "none"  # given in the place of a header, to leave a role unfilled
_MOST_JOINED = 6  # headers that a note gives in full


def _column_option(role: str, header: str) -> str:
    return option("column", {role: header})


@dataclass(frozen=True)
class ColumnRoles:
    """Finds one file's columns by their roles, and keeps account of those that were read.

    `usual` holds each role's usual headers, best first, and `named` those that the user chose.
    `how_to_name(role, header)` returns the setting for a choice, to put in a remedy. A reader
    calls `use` for each column whose values it takes, and `report` at the end.
    """

    usual: Mapping[str, Sequence[str]]
    named: Mapping[str, str] = field(default_factory=dict)
    how_to_name: Callable[[str, str], str] = _column_option
    _used: dict[str, dict[str, str | None]] = field(default_factory=dict, compare=False)
    _shared: dict[str, list[str]] = field(default_factory=dict, compare=False)

    def __post_init__(self) -> None:
        for role in self.named.keys() - self.usual.keys():
            raise ShrublandError(
                f"{self.how_to_name(role, 'HEADER')}: the roles are {', '.join(self.usual)}."
            )

    def is_named(self, role: str) -> bool:
        """Return whether the user chose a column for the role."""
        return self.named.get(role, NO_COLUMN).lower() != NO_COLUMN

    def find(self, table: Table, role: str) -> Column | None:
        """Return the user's choice for the role, or else the column with a usual header, if any."""
        if role not in self.named:
            return table.find(*self.usual[role])
        if not self.is_named(role):
            return None
        return self._chosen(table, role, self.named[role])

    def find_all(self, table: Table, role: str) -> list[Column]:
        """Return the columns of a role that several may share, which the user names as "A+B"."""
        if self.is_named(role) and self.named[role] not in table.headers:
            return [self._chosen(table, role, h.strip()) for h in self.named[role].split("+")]
        return list(filter(None, [self.find(table, role)]))

    def find_with_values(self, table: Table, role: str) -> tuple[Column | None, list[str]]:
        """Return the user's choice for a role, if any, and the values listed as in "HEADER:A+B"."""
        if not self.is_named(role):
            return None, []
        choice = self.named[role]
        starts = [header for header in table.headers if f"{choice}:".startswith(f"{header}:")]
        header = max(starts, key=len, default=choice.partition(":")[0])
        values = choice[len(header) + 1 :].split("+")
        return self._chosen(table, role, header), [value.strip() for value in values if value]

    def _chosen(self, table: Table, role: str, header: str) -> Column:
        exact = [column for column in table.columns if column.header == header]
        if column := exact[0] if len(exact) == 1 else table.find(header):
            return column
        raise ShrublandError(
            f'{table.path.name} has no column "{shortened(header)}", which '
            f"{self.how_to_name(role, header)} asks for. Choose from {listing(table.headers)}."
        )

    def require(self, table: Table, role: str) -> Column:
        """Return the role's column as `find` does, or refuse the table."""
        if column := self.find(table, role):
            return column
        # A first row of values was either taken for the headers, or left the columns numbered.
        if table.is_bare or any(h[:1].isdigit() and looks_like_data(h) for h in table.headers[:2]):
            raise ShrublandError(
                f"{table.path.name} has no column for {role}, and seems to have no headers. If so, "
                "add a row of headers above the values, with one from this list: "
                f"{', '.join(self.usual[role])}."
            )
        raise ShrublandError(
            f"{table.path.name} has no column for {role}. Name it with "
            f"{self.how_to_name(role, 'HEADER')}, from {listing(table.headers)}."
        )

    def use(self, role: str, column: Column, unit: str | None = None) -> Column:
        """Record that the column is read for the role, in this unit, and return it."""
        self.use_part(role, column.header, unit)
        return column

    def use_all(self, role: str, columns: Sequence[Column], unit: str | None = None) -> None:
        """Record that all these columns are read for the role, as a matrix's entries are."""
        if columns:
            self._shared[role] = [column.header for column in columns]
            self.use_part(role, "+".join(self._shared[role]), unit)

    def use_part(self, role: str, name: str, unit: str | None = None) -> None:
        """Record what is read for the role that may be no column, such as a layer's shapes."""
        self._used[role] = {"header": name, "unit": unit}

    def take(self, table: Table, role: str) -> Column | None:
        """Return the role's column as `find` does, and record that it is read."""
        column = self.find(table, role)
        return column and self.use(role, column)

    def use_also(self, role: str, column: Column) -> Column:
        """Record the column as `use` does, but beside any others that share the role."""
        headers = self._shared.setdefault(role, [])
        if column.header not in headers:
            headers.append(column.header)
        self.use_part(role, "+".join(headers))
        return column

    def state_unit(self, role: str, unit: str) -> None:
        """Record the unit of a role that is in use, once it has been settled."""
        if role in self._used:
            self._used[role]["unit"] = unit

    def role_of(self, column: Column) -> str | None:
        """Return the role that a column has been used for, if any."""
        for role, entry in self._used.items():
            if column.header in self._shared.get(role, [entry["header"]]):
                return role
        return None

    def ignored(self, table: Table) -> list[Column]:
        """Return the columns that have not been used."""
        used = {entry["header"] for entry in self._used.values()}.union(*self._shared.values())
        return [column for column in table.columns if column.header not in used]

    def _source(self, role: str) -> str:
        """Return the role's headers in quotes: of many, only the first and the last."""
        headers = self._shared.get(role, [])
        if len(headers) > _MOST_JOINED:
            return f'"{shortened(headers[0])}" to "{shortened(headers[-1])}"'
        return f'"{shortened(str(self._used[role]["header"]))}"'

    def report(self, table: Table, made: str = "") -> None:
        """Say what was read, in a note whose `reading` also goes into the result's summary.

        `made` is what the rows amount to, such as "2 matrices of 3 stages".
        """
        ignored = [column.header for column in self.ignored(table)]
        taken = ", ".join(
            f"{role} from {self._source(role)}" + (f" in {entry['unit']}" if entry["unit"] else "")
            for role, entry in self._used.items()
        )
        text = f"{table.path.name}: read {counted(len(table), 'row')}" + f" as {made}" * bool(made)
        text += f", with {taken}." if taken else "."
        text += f" Ignored {listing(ignored)}." if ignored else ""
        reading = {"file": table.path.name, "rows": len(table), "columns": dict(self._used)}
        reading |= {"as": made} if made else {}
        notices.give(notices.Notice("note", text, reading=reading | {"ignored": ignored}))
