"""`shrubland scenarios`: list the bundled scenarios, or print one."""

from typing import Annotated

from typer import Argument

from abm.cli import console, options


def scenarios(
    name: Annotated[
        str | None, Argument(metavar="[NAME]", help="A scenario to print in full.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """List the bundled scenarios, or print one as commented TOML to start from."""
    from abm.scenario.sources import bundled, read_toml

    if name is not None:
        return _print(name, as_json)
    listed = {name: read_toml(path)["description"] for name, path in bundled().items()}
    if as_json:
        console.say_json(
            {"scenarios": [{"name": name, "description": text} for name, text in listed.items()]}
        )
    else:
        console.say_rows(listed)
        console.say("\nTo make your own: shrubland scenarios rabbitbrush > mine.toml")
    return None


def _print(name: str, as_json: bool) -> None:
    from abm.scenario.loading import as_table, load_scenario
    from abm.scenario.writing import to_toml

    scenario = load_scenario(name)
    if as_json:
        console.say_json(as_table(scenario))
    else:
        console.say(to_toml(scenario).rstrip())
