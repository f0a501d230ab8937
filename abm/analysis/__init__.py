"""From observations: point patterns, a census to matrices, vital rates, and soil water."""
