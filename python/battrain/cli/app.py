"""The list of commands."""

from typing import Annotated

import typer

from battrain.cli.compare import compare
from battrain.cli.design import design
from battrain.cli.estimate import estimate
from battrain.cli.init.command import init
from battrain.cli.life import life
from battrain.cli.line import line
from battrain.cli.run import run
from battrain.cli.size import size
from battrain.cli.study import study
from battrain.version import VERSION

app = typer.Typer(
    help="Will these battery trains get through their day, and on how large a battery?",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(study)
app.command()(run)
app.command()(size)
app.command()(life)
app.command()(compare)
app.command()(design)
app.command()(init)
app.command()(line)
app.add_typer(estimate, name="estimate")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"battrain {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass
