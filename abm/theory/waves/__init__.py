"""How fast a fitted shrub multiplies and spreads, by its integral projection model."""
