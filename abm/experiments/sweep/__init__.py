"""Replicates and sweeps: the design, its runs and their tables."""
