"""Thiessen cells: the ground that is nearer to one plant than to any other.

`thiessen` gives their areas, most of them by the vector code in `fast`. `outlines` gives them as
polygons for maps.
"""
