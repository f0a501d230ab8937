"""Field records of plants through time."""
