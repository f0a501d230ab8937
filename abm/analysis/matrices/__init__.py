"""A user's projection matrices: their analysis, and how they differ."""
