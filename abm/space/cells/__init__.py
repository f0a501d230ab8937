"""Thiessen cells: their areas, and their outlines for maps."""
