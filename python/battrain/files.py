"""Checks the paths of files, and writes them whole or not at all."""

import contextlib
import os
import secrets
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from battrain.errors import InputError, quote, require, warn

PathLike = str | os.PathLike[str]
STUDY_MANIFEST, STUDY_CHUNKS = "_study.json", "days-*.parquet"
PARTIAL_SUFFIX = ".partial"
REPORT = (".html", ".htm")
SCENARIO = (".toml",)
TABLE = (".csv", ".parquet", ".json")


def as_path(path: PathLike) -> Path:
    """`path` as a Path, if it can name a file at all."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path) or path == "":
        raise InputError(f"path: must be the name of a file, not {quote(path)}")
    return Path(path)


def check_writable(path: PathLike) -> Path:
    """Refuse a path that cannot become a regular file."""
    path = Path(path)
    if path.is_dir():
        raise InputError(f"{path}: is a folder; give a file name")
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: is not a regular file; give the name of a file")
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist; create it first")
    return path


def check_suffix(path: PathLike, suffixes: Sequence[str]) -> Path:
    path = as_path(path)
    if path.suffix.lower() not in suffixes and not os.path.isdir(path):  # noqa: PTH112
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}")
    if path.suffix.lower() == ".parquet":
        require("pyarrow.parquet", "parquet", "Writing Parquet")
    return path


def check_output(path: PathLike, suffixes: Sequence[str]) -> Path:
    """Refuse a table or report that could not be written, before any work is spent on it."""
    path = check_suffix(path, suffixes)
    try:
        check_writable(path)
        tempfile.TemporaryFile(dir=Path(os.path.realpath(path)).parent).close()
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}); choose another") from None
    return path


@contextlib.contextmanager
def atomically(path: PathLike) -> Iterator[Path]:
    """Yield a hidden path to write to, which replaces `path` if the block succeeds."""
    real = Path(os.path.realpath(check_writable(path)))
    partial = real.with_name(f".{real.name[:100]}.{secrets.token_hex(4)}{PARTIAL_SUFFIX}")
    try:
        yield partial
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        partial.replace(real)
    except OSError as error:  # to name the user's file, and not the hidden one
        if error.errno is None:
            raise
        raise OSError(error.errno, os.strerror(error.errno), str(path)) from None
    finally:
        with contextlib.suppress(OSError):  # which would hide the error above
            partial.unlink()


def study_spoilt_by(path: Path, planned: Path | None = None) -> Path | None:
    """The folder of a study, stored or `planned`, that a file at `path` would lie in and be
    taken for a part of. PyArrow passes over names that start with "_" or "."."""
    path = Path(os.path.realpath(path))
    for folder in path.parents:
        if os.path.isfile(folder / STUDY_MANIFEST) or (  # noqa: PTH113
            planned and folder == Path(os.path.realpath(planned))
        ):
            inside = path.relative_to(folder).parts
            if inside == (STUDY_MANIFEST,) or not any(part[0] in "_." for part in inside):
                return folder
    return None


def refuse_study_name(path: Path, planned: Path | None = None) -> None:
    """Beside a `planned` study, any Parquet file would pass for its days."""
    folder = study_spoilt_by(path, planned)
    if folder and (
        path.name == STUDY_MANIFEST or path.match("*.parquet" if planned else STUDY_CHUNKS)
    ):
        raise InputError(f"{path}: is a name of the study in {folder}; write it elsewhere")


def check_result_file(path: PathLike, suffixes: Sequence[str]) -> Path:
    """As `check_output`, for a table or a report, which must not harm a stored study."""
    path = check_output(path, suffixes)
    refuse_study_name(path)
    if folder := study_spoilt_by(path):
        warn(
            f"{path}: PyArrow and pandas will take it for a part of the study in {folder}; move it"
        )
    return path
