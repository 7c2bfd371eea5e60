"""The list of commands, and how any of them ends.

A command is a plain function in a module of its own, with typer annotations and examples in its
docstring. It imports anything heavy inside its body, so that ``--help`` stays quick. It raises
`InputError` for bad input and calls `warn` as the library does; `main` prints both.
"""

import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from pysummer._version import __version__
from pysummer.errors import InputError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

# One line for each command, such as: app.command()(demo.demo)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"pysummer {__version__}")
        raise typer.Exit


@app.callback()
def pysummer(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Small-area estimation from complex surveys."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command and exit with its status."""
    try:
        app(arguments, prog_name="pysummer")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
