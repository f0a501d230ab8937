"""Short ways to set up a test's scenario."""

import abm


def scenario(name="rabbitbrush", **changes):
    """Keys use __ for dots, and those of the one species drop `species.NAME.`."""
    base = abm.load_scenario(name)
    ((species, tables),) = base.species.items()
    overrides = {}
    for key, value in changes.items():
        of_species = key.split("__")[0] in type(tables).model_fields
        overrides[f"species.{species}." * of_species + key.replace("__", ".")] = value
    return abm.load_scenario(base, overrides)


def model(name="rabbitbrush", **changes):
    return abm.Model(scenario(name, **changes))


def run(name="rabbitbrush", out=None, **changes):
    return abm.run(scenario(name, **changes), out=out, figures=False)
