"""`abm.resume`."""

from abm.runs.runner import resume as resume
