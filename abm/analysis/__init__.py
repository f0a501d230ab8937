"""From observations: point patterns, a census to matrices, and vital rates."""
