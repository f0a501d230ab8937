"""Geometry that knows no species. Lengths are metres, measured from the plot's lower left corner.

- The ground: `plot`, its `triangulation` for kernels, and its `borders`.
- Finding points: `neighbours` and `pair_sums`, by way of a `grid` or a `tree`.
- The ground that each plant holds: `cells`, cut from `convex` polygons.
- Where new plants go: `placement`.
- Where seeds go: one by one in `flights`, or as counts among `patches` in `scatter`.
"""
