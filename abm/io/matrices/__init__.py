"""Projection matrices from files (`reader`) and from Python objects (`in_memory`).

A table is `square` (which `layouts` tidies), `long` or `wide`. `notation` reads square brackets,
and `printed` R's console output. Each gives `named` matrices, whose `parts` are then added up.
`checks` holds the rules for entries and stages, and `plausibility` asks if they could be true.
"""
