"""The yearly schedule, the Mesa model and its agents."""
