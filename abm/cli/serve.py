"""`shrubland serve`: a scenario or a finished run, in the browser."""

from typing import Annotated

from typer import Argument, Option

from abm.cli import console, running


def serve(
    source: Annotated[
        str,
        Argument(
            metavar="[SCENARIO or DIR]", help="A bundled name, a TOML file or a run's folder."
        ),
    ] = "rabbitbrush",
    port: Annotated[int, Option(min=0, max=65535, help="0 takes any free port.")] = 8765,
    host: Annotated[str, Option(help="The address to listen on.")] = "127.0.0.1",
    no_open: Annotated[bool, Option("--no-open", help="Do not open a browser.")] = False,
) -> None:
    """Step through a scenario in the browser, or replay a finished run."""
    import ipaddress
    import sys
    import threading
    import webbrowser

    from abm.browser import server

    def announce() -> None:
        console.say(f"Serving {source} at {address} (Ctrl-C stops it)")
        sys.stdout.flush()
        if not no_open:  # in a thread, since some browsers do not return until they are closed
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    with server.listen(host, port) as listener:
        address = server.address(listener)
        if not ipaddress.ip_address(listener.getsockname()[0]).is_loopback:
            console.say_aside("Warning: the page has no password. All who reach it can use it.")
        with running.announcing_compilation():
            _rehearse(source)
        server.serve(source, listener, announce)


def _rehearse(source: str) -> None:
    """Meet a bad source here in the terminal, and have the kernels ready for the first click."""
    from abm.browser.pictures import Look, Pictures
    from abm.browser.session import Session

    session = Session(source)
    if session.model:
        session.step()
    session.scene.neighbours(next(iter(session.scene.plants["id"]), None))
    Pictures().map(session.scene, Look(), None)
    session.uploads.close()
