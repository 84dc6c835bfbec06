"""Where a study's files lie: a folder of this machine, or one that fsspec reaches."""

import contextlib
import dataclasses
import fnmatch
import functools
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from battrain.errors import InputError, quote, require
from battrain.files import PARTIAL_SUFFIX, PathLike, atomically

_OUTBOX = ".outbox-"


@functools.cache
def _reach(url: str) -> tuple[Any, str]:
    fsspec = require("fsspec", "dask", "A study at an address")
    try:
        return fsspec.core.url_to_fs(url)  # type: ignore[no-any-return]
    except (ValueError, ImportError) as error:
        raise InputError(f"out: cannot reach {quote(url)} ({error})") from None


@dataclasses.dataclass(frozen=True, order=True)
class Address:
    """As much of a Path as a study needs, for a folder that fsspec reaches or a file in it."""

    folder: str
    name: str = ""

    def __str__(self) -> str:
        return f"{self.folder.rstrip('/')}/{self.name}" if self.name else self.folder

    def __truediv__(self, name: str) -> "Address":
        return Address(self.folder, name)

    def reach(self) -> tuple[Any, str]:
        """The file system, which has forgotten what it has listed, and the path on it."""
        system, root = _reach(self.folder)
        system.invalidate_cache()
        return system, f"{root.rstrip('/')}/{self.name}" if self.name else root

    def absolute(self) -> "Address":
        return self

    resolve = absolute

    def is_file(self) -> bool:
        system, path = self.reach()
        return bool(system.isfile(path))

    exists = is_file

    def read_bytes(self) -> bytes:
        system, path = self.reach()
        return bytes(system.cat_file(path))

    def unlink(self) -> None:
        system, path = self.reach()
        system.rm_file(path)

    def mkdir(self, parents: bool, exist_ok: bool) -> None:
        if self.is_file():
            raise FileExistsError
        system, path = self.reach()
        system.makedirs(path, exist_ok=exist_ok)

    def glob(self, pattern: str) -> list["Address"]:
        system, path = self.reach()
        try:
            listed = [name.rstrip("/") for name in system.ls(path, detail=False)]
        except FileNotFoundError:  # an object store has no empty folders
            return []
        names = [name.rpartition("/")[2] for name in listed if name != path.rstrip("/")]
        return [self / name for name in names if fnmatch.fnmatchcase(name, pattern)]


Location = Path | Address


def locate(folder: PathLike) -> Location:
    if not isinstance(folder, str | os.PathLike) or folder == "" or "\0" in str(folder):
        raise InputError(f"out: must be the path of a folder, not {quote(folder)}")
    if "://" not in str(folder):
        return Path(folder)
    system, path = _reach(str(folder))
    return Path(path) if type(system).__name__ == "LocalFileSystem" else Address(str(folder))


class NotSharedError(Exception):
    """A worker cannot write to the study's folder."""


class Outbox(NamedTuple):
    """The way by which one run's workers add files to its folder. Closing it shuts out those that
    outlive the run, whose days would overlap the next run's."""

    folder: Location
    name: str

    @property
    def path(self) -> Location:
        return self.folder / self.name

    def check(self) -> None:
        path = self.path
        try:
            is_open = os.access(path, os.W_OK) if isinstance(path, Path) else path.exists()
        except (OSError, InputError, ImportError):  # such as a worker without the credentials
            is_open = False
        if not is_open:
            raise NotSharedError


def save(folder: Location, name: str, content: bytes, outbox: Outbox | None = None) -> None:
    """The file appears whole or not at all; by an `outbox`, only while that is open."""
    try:
        if isinstance(folder, Address):
            system, partial = (folder / f".{name}.{secrets.token_hex(4)}{PARTIAL_SUFFIX}").reach()
            system.pipe_file(partial, content)
            if outbox:
                outbox.check()
            system.mv(partial, (folder / name).reach()[1])
            return
        path = folder / outbox.name / f"{secrets.token_hex(4)}-{name}" if outbox else folder / name
        with atomically(path) as hidden:
            hidden.write_bytes(content)
        if outbox:
            path.replace(folder / name)
    except NotImplementedError:
        raise InputError(f"out: {folder} can only be read; give another address") from None
    except OSError as error:
        remedy = "the finished days are kept, so put that right and run the study again"
        raise OSError(error.errno, f"{error.strerror or error}; {remedy}", str(folder)) from error


@contextlib.contextmanager
def opened_outbox(folder: Location) -> Iterator[Outbox]:
    outbox = Outbox(folder.absolute(), _OUTBOX + secrets.token_hex(8))
    if isinstance(outbox.path, Path):
        outbox.path.mkdir()
        shutil.copymode(outbox.path.parent, outbox.path)  # for workers of another user
    else:
        save(folder, outbox.name, b"open")
    try:
        yield outbox
    finally:
        _close(outbox.path)


def close_outboxes(folder: Location) -> None:
    """Those that a killed run has left open."""
    left: list[Location] = [*folder.glob(f"{_OUTBOX}*")]
    for path in left:
        _close(path)


def _close(path: Location) -> None:
    with contextlib.suppress(FileNotFoundError):
        if isinstance(path, Address):
            path.unlink()
        else:  # renaming shuts it at one stroke, while workers may still be writing in it
            shutil.rmtree(path.rename(path.with_name(f"{path.name}-shut")), ignore_errors=True)
