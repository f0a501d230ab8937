"""Point patterns: how plants are spaced, beside random or simulated maps."""
