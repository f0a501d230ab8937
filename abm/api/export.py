"""`abm.export`."""

from abm.runs.export import export as export
