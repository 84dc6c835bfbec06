"""`battrain estimate`: a design sheet for each of the five papers."""

import typer

from battrain.cli.estimate import aslaksen, christen, kummer, spyri, uetliberg

estimate = typer.Typer(
    help="A first answer from closed forms: one design sheet for each of five papers.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

for _paper in (spyri, aslaksen, christen, kummer, uetliberg):
    _name = _paper.__name__.rpartition(".")[2]
    estimate.command(
        _name,
        short_help=_paper.TITLE,
        epilog=f"\b\nThe paper's example:\n  battrain estimate {_name} {_paper.EXAMPLE}",
    )(_paper.design)
