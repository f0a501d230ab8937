"""`abm.run`."""

from abm.runs.runner import run as run
