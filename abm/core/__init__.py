"""What every other package builds on: errors, notices, limits, parameters and wording."""
