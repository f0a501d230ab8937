"""The state of a run: plants as columns of arrays."""
