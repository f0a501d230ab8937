"""`shrubland scenarios`: list the bundled scenarios and experiments, or print one."""

from typing import Annotated

from typer import Argument

import abm
from abm.cli import console, options
from abm.core.summaries import aligned


def scenarios(
    name: Annotated[
        str | None, Argument(metavar="[NAME]", help="A scenario or an experiment to print in full.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """List the bundled scenarios and experiments, or print one as commented TOML to start from."""
    from abm.api.scenarios import keys_and_values

    if name is not None and as_json:
        return console.say_json(keys_and_values(name))
    if name is not None:
        return console.say(abm.scenarios(name).rstrip())
    listed = {
        f"{kind}s": rows[["name", "description"]]
        for kind, rows in abm.scenarios().groupby("kind", sort=False)
    }
    if as_json:
        return console.say_json({kind: rows.to_dict("records") for kind, rows in listed.items()})
    for kind, command in ("scenarios", "run"), ("experiments", "experiment"):
        rows = aligned(listed[kind].to_numpy())
        console.say(f"{kind.capitalize()}, for `shrubland {command} NAME`\n{rows}\n")
    return console.say("To make your own: shrubland scenarios rabbitbrush > mine.toml")
