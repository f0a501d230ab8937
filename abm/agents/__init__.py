"""The Mesa model, and shrubs and seed cohorts as its agents.

The engine keeps the plants in arrays. An agent holds no state: it reads and writes its own row.
`registry` has what the two kinds of agent share, and `model` joins them to the engine.
`on_demand` makes agents when they are asked for. `space` and `collector` show the stand
and its yearly record to Mesa's own tools.
"""
