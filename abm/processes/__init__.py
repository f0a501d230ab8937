"""The rules by which plants grow, die and recruit, each written once.

Each is a `Process`, whose `step` takes one species' plants and the `Year` (see `base`). Most are
also a table of the scenario, so a rule's parameters, equation and source stand together. "Ours"
marks a rule that is no part of a published model. `abm.species` combines the rules into life
histories, and `abm.theory` uses the same ones without individuals.
"""
