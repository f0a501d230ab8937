"""Geometry that knows no species: the plot, neighbours, Thiessen cells and placement."""
