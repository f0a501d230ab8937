"""Population theory for the same parameters, with no individuals."""
