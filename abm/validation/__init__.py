"""The published results of each model, recomputed and judged."""
