"""The `battrain` command."""

import contextlib
import errno
import io
import os
import sys
import warnings
from typing import Any, NoReturn

from battrain.errors import InputError, InputWarning
from battrain.report.printable import printable

_FAILED, _BAD_INPUT, _INTERRUPTED = 1, 2, 130


def main(arguments: list[str] | None = None) -> None:
    """Run the command. Bad input exits with 2 and a message, and a failing system with 1."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # "‰" on a console that lacks it
    try:
        _run(arguments)
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except (InputError, ImportError) as error:
        _fail(str(error), _BAD_INPUT)
    except MemoryError:
        _fail("out of memory; use fewer --samples, or stream them with --out FOLDER", _FAILED)
    except OSError as error:
        _drop_unwritten_output()
        if error.errno == errno.EPIPE:
            sys.exit(_FAILED)
        place = f"{error.filename}: " if error.filename else ""
        _fail(place + (error.strerror or str(error)), _FAILED)


def _run(arguments: list[str] | None) -> None:
    from battrain.cli.app import app

    with warnings.catch_warnings():
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = _show_warning
        try:
            app(arguments, prog_name="battrain")
        finally:
            if sys.stdout:
                sys.stdout.flush()  # here, where a closed pipe or a full disk can be caught


def _drop_unwritten_output() -> None:
    """Python would try again at exit, and complain."""
    try:
        if sys.stdout:
            sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _fail(message: str, status: int) -> NoReturn:
    with contextlib.suppress(OSError):
        print(f"error: {printable(message, lines=True)}", file=sys.stderr)
    sys.exit(status)


def _show_warning(message: Warning | str, *args: Any, **kwargs: Any) -> None:
    print(f"warning: {printable(str(message), lines=True)}", file=sys.stderr)
