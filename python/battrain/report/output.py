"""Checks the paths of output files, and writes them whole or not at all."""

import contextlib
import os
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from battrain.errors import InputError, require
from battrain.files import PathLike, atomically, check_writable
from battrain.io.source import as_path

REPORT = (".html", ".htm")
TABLE = (".csv", ".parquet", ".json")


def check_suffix(path: PathLike, suffixes: Sequence[str]) -> Path:
    path = as_path(path)
    if path.suffix.lower() not in suffixes and not os.path.isdir(path):  # noqa: PTH112
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}")
    if path.suffix.lower() == ".parquet":
        require("pyarrow.parquet", "parquet", "Writing Parquet")
    return path


def check_output(path: PathLike, suffixes: Sequence[str]) -> Path:
    """Refuse a file that could not be written, before any work is spent on its content."""
    path = check_suffix(path, suffixes)
    try:
        check_writable(path)
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is not a regular file; give the name of a file")
        tempfile.TemporaryFile(dir=Path(os.path.realpath(path)).parent).close()
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}); choose another") from None
    return path


@contextlib.contextmanager
def writing(path: Path) -> Iterator[Path]:
    """As `atomically`, with an error that names the user's file and not the hidden one."""
    try:
        with atomically(path) as partial:
            yield partial
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, os.strerror(error.errno), str(path)) from None
