"""Running a scenario to its end, resuming it, recording it and exporting its maps."""
