"""Life histories: the kinds of `[species.NAME]` table that a scenario can have.

Each of `moisture`, `fitted`, `classed` and `annual` declares a kind's parameters, chooses its rules
from `abm.processes`, and says how its first plants are drawn. `life_history` has what the three
kinds of shrub share.
"""
