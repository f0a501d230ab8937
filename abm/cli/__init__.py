"""The `shrubland` command. Its modules import the engine late, so that `--help` is quick."""

import importlib
import os
import sys
from typing import Annotated

import typer

import abm
from abm.cli import console
from abm.core import notices
from abm.core.errors import ShrublandError, as_flag, worded
from abm.core.user_code import users_traceback

app = typer.Typer(
    help="Simulate desert plants one by one. Start with: shrubland run rabbitbrush --out out",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
COMMANDS = (
    *("scenarios", "run", "resume", "serve", "export", "weather", "water", "seedbank"),
    *("pattern", "demography", "matrix", "fit", "wave", "forecast", "hindcast"),
    *("experiment", "validate"),
)
for name in COMMANDS:
    app.command()(getattr(importlib.import_module(f"abm.cli.{name}"), name))


def _say_version(asked: bool) -> None:
    if asked:
        console.say(f"shrubland {abm.__version__}")
        raise typer.Exit


@app.callback()
def _common_options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_say_version, is_eager=True, help="Print the version."),
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    # Threaded BLAS is many times slower on matrices as small as ours.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a terminal that cannot show m² must not stop a run
            stream.reconfigure(errors="backslashreplace")
    try:
        with notices.listening(console.showing_notices()):
            app(arguments, prog_name="shrubland")
    except ShrublandError as error:
        console.say_on_stderr(f"Error: {worded(error.marked, as_flag)}")
        sys.exit(2)
    except MemoryError:
        console.say_on_stderr(
            "Error: out of memory. Make the plot smaller, or close other programs."
        )
        sys.exit(2)
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        if (shown := users_traceback(error)) is None:
            raise
        console.say_on_stderr(shown)
        sys.exit(1)
