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
    help="Will these battery trains get through their day, how often not, and what is cheapest?",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
# Without a short help of its own, the list of commands cuts each sentence off at the margin.
for command in (study, run, size, life, compare, design, init, line):
    app.command(short_help=(command.__doc__ or "").partition("\n")[0])(command)
app.add_typer(estimate, name="estimate", short_help=estimate.info.help)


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
