"""From a repeated mapped census to matrices by size and neighbours (Miriti et al. 2001).

`class_limits` chooses the size classes, and `counting` sorts the plants' fates into `state_counts`,
from which `estimates` finds the rates and their uncertainty.
`from_run` makes such a census of a simulated stand.
"""
