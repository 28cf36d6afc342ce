"""The entry point. Each command imports what it needs when it runs, so that `--help` is quick."""

import sys
import warnings
from typing import Annotated

import typer
from typer import Option

from .. import __version__
from .._errors import InputError
from . import explaining, init, risk, studies, terminal, tools

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def main(arguments: list[str] | None = None) -> None:
    """Run a command. The exit code is 2 for bad input, and 1 if a file or the memory fails."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a name in another script must not end in a traceback
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        terminal.show_warnings_plainly()
        try:
            app(arguments, prog_name="cascade-abm")
        except (InputError, OSError, MemoryError) as error:
            terminal.say(f"Error: {str(error) or 'The memory has run out.'}", errors=True)
            sys.exit(2 if isinstance(error, InputError) else 1)


def _version(asked: bool) -> None:
    if asked:
        print(f"cascade-abm {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Cascading failures among companies that hold shares in each other.

    Try: cascade-abm run europe-2011
    """


for command in (
    studies.run,
    explaining.explain,
    studies.analyze,
    studies.stress,
    risk.risk,
    studies.rescue,
    studies.compare,
    studies.sweep,
    explaining.report,
):
    app.command()(command)
for tool in (tools.check, tools.serve, tools.reproduce, tools.scenarios, init.init):
    app.command()(tool)
