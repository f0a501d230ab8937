"""The Mesa model, and shrubs and seed cohorts as its agents: live views of the engine's state."""
