"""`shrubland serve`: a scenario or a finished run, in the browser."""

from typing import Annotated

from typer import Argument, Option

import abm
from abm.cli import console, options, running


def serve(
    source: Annotated[
        str,
        Argument(
            metavar="[SCENARIO or DIR]", help="A bundled name, a TOML file or a run's folder."
        ),
    ] = "rabbitbrush",
    plugin: options.Plugin = None,
    port: Annotated[int, Option(min=0, max=65535, help="0 takes any free port.")] = 8765,
    host: Annotated[str, Option(help="The address to listen on.")] = "127.0.0.1",
    no_open: Annotated[bool, Option("--no-open", help="Do not open a browser.")] = False,
) -> None:
    """Step through a scenario in the browser, or replay a finished run."""

    def announce(address: str) -> None:
        console.say(f"Serving {source} at {address} (Ctrl-C stops it)")

    with running.announcing_compilation():
        abm.serve(
            source, plugin=plugin or (), port=port, host=host, open=not no_open, ready=announce
        )
