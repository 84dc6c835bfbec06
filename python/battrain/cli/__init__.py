"""The `battrain` command."""

import io
import sys
import warnings
from typing import Any

from battrain.errors import InputError, InputWarning
from battrain.report.text import printable


def main(arguments: list[str] | None = None) -> None:
    """Run the command. Bad input exits with 2 and a message."""
    from battrain.cli.app import app

    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # "‰" on a console that lacks it
    with warnings.catch_warnings():
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = _show_warning
        try:
            app(arguments, prog_name="battrain")
        except (InputError, ImportError, OSError) as error:
            print(f"error: {printable(str(error), lines=True)}", file=sys.stderr)
            sys.exit(1 if isinstance(error, OSError) else 2)


def _show_warning(message: Warning | str, *args: Any, **kwargs: Any) -> None:
    print(f"warning: {printable(str(message), lines=True)}", file=sys.stderr)
