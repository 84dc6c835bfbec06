"""The list of commands."""

import typer

from battrain.cli.estimate import estimate
from battrain.cli.init import init

app = typer.Typer(
    help="Will these battery trains get through their day, and on how large a battery?",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(init)
app.add_typer(estimate, name="estimate")


@app.callback()
def _options() -> None:
    pass
