"""The list of commands."""

import typer

app = typer.Typer(
    help="Will these battery trains get through their day, and on how large a battery?",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


@app.callback()
def _options() -> None:
    pass
