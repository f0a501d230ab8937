"""Running a scenario to its end or resuming it, recording its years, and exporting its maps."""
