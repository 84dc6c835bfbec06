"""A study on disk: a folder with `_study.json` and one Parquet file for each chunk of days.

Every file appears whole or not at all, so whatever the folder holds after a crash is finished work.
docs/reference/storage.md describes the format.
"""

import contextlib
import hashlib
import json
import sys
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from battrain.arrays import whole_number
from battrain.errors import InputError
from battrain.files import PARTIAL_SUFFIX, STUDY_CHUNKS, STUDY_MANIFEST, PathLike
from battrain.io.scenario.data import scenario_to_dict
from battrain.io.scenario.reader import scenario_from_dict
from battrain.model import Scenario
from battrain.study.chunk_file import Label, parquet, read_chunk
from battrain.study.days import Chunk
from battrain.study.digest import Digest, read_digest
from battrain.study.folder import Location, close_outboxes, locate, save
from battrain.study.share import Keep
from battrain.study.stored_columns import StoredColumns
from battrain.study.summary import Summary, merged
from battrain.study.workers import Span

# A study that keeps all its days has the first, which every version reads.
FORMATS: dict[Keep, int] = {"all": 1, "failures": 2}
FORMAT = max(FORMATS.values())
_LOCK = ".lock"

# A file lock keeps out other processes only, so this one's writers are listed too.
_writers: dict[Location, threading.Lock] = {}


class Manifest(NamedTuple):
    scenario: Scenario
    seed: int
    samples: int
    step_m: float
    engine: str
    version: str
    resumed_with: tuple[str, ...] = ()  # the further versions that added days
    keep: Keep = "all"


class Store:
    def __init__(self, folder: PathLike) -> None:
        parquet()
        self.folder = locate(folder)
        self._header: dict[str, Any] = {}
        self._is_saved = False

    def manifest(self) -> Manifest:
        path = self.folder / STUDY_MANIFEST
        if not path.is_file():
            raise InputError(f"{self.folder}: is no stored study, as it has no {STUDY_MANIFEST}")
        try:
            self._header = header = json.loads(path.read_bytes())
            if whole_number("format", header["format"], 1) > FORMAT:
                raise InputError(
                    f"has format {header['format']}, and this version reads up to {FORMAT}; "
                    "upgrade battrain"
                )
            return Manifest(
                scenario_from_dict(header["scenario"]),
                whole_number("seed", header["seed"], 0),
                whole_number("samples", header["samples"], 1),
                float(header["step_m"]),
                str(header["engine"]),
                str(header["version"]),
                tuple(map(str, header.get("resumed_with", ()))),
                self._keep,
            )
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{path}: is damaged ({error!r}); restore it, or use another folder"
            ) from None

    @contextlib.contextmanager
    def claimed(self, wanted: Manifest) -> Iterator[None]:
        """Be the only writer of a folder that is empty or holds the study that is `wanted`."""
        header = {"format": FORMATS[wanted.keep], **wanted._asdict()}
        header["scenario"] = _as_json(wanted.scenario)
        del header["keep"]
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError):
            raise InputError(
                f"{self.folder}: is a file, or inside one; a study needs a new or empty folder"
            ) from None
        self._adopt(header)
        with self._locked():
            self._adopt(header)  # again, now that nobody else can start one
            close_outboxes(self.folder)
            yield

    @property
    def _keep(self) -> Keep:
        return _kept(self._header)

    @property
    def versions(self) -> tuple[str, ...]:
        """The version that began the study, and those that added to it."""
        return self._header["version"], *self._header.get("resumed_with", ())

    def start(self, writer: str | None) -> None:
        """Make the first change to a claimed folder, once its chunks have been found sound.
        `writer` is the version that is about to add days, if any are missing."""
        if writer and writer not in self.versions:
            self._header["resumed_with"], self._is_saved = [*self.versions[1:], writer], False
        for name in (STUDY_MANIFEST, STUDY_CHUNKS, "_summary-*"):
            for leftover in self.folder.glob(f".{name}.*{PARTIAL_SUFFIX}"):
                leftover.unlink()
        if not self._is_saved:
            save(self.folder, STUDY_MANIFEST, json.dumps(self._header).encode())

    @contextlib.contextmanager
    def _locked(self) -> Iterator[None]:
        writer = _writers.setdefault(self.folder.resolve(), threading.Lock())
        busy = InputError(f"{self.folder}: another run is writing this study; let it finish")
        if not writer.acquire(blocking=False):
            raise busy
        try:
            with contextlib.ExitStack() as stack:
                path = self.folder / _LOCK
                if isinstance(path, Path) and not _lock(stack.enter_context(path.open("ab"))):
                    raise busy
                yield
        finally:
            writer.release()

    def _adopt(self, wanted: dict[str, Any]) -> None:
        """Take the `wanted` header, unless the folder holds something else."""
        if not (self.folder / STUDY_MANIFEST).exists():
            for other in self.folder.glob("[!.]*"):
                raise InputError(
                    f"{self.folder}: holds {other.name} and is no study; use a new or empty folder"
                )
            self._header, self._is_saved = wanted, False
            return
        stored = self.manifest()
        if differences := list(self._differences(stored, wanted)):
            raise InputError(
                f"{self.folder}: holds a study with {' and '.join(differences)}; "
                f"repeat its settings to resume it, or use another folder{self._recipe(stored)}"
            )
        if not self.files():
            self._header, self._is_saved = wanted, False
            return
        # The stored text stays, as the chunks carry its hash: 1 and 1.0 are equal only as numbers.
        self._is_saved = stored.samples == wanted["samples"]
        self._header["samples"] = wanted["samples"]

    def _recipe(self, stored: Manifest) -> str:
        if not self.files():
            return ""
        engine = "" if stored.engine == "native" else f", engine={stored.engine!r}"
        keep = "" if stored.keep == "all" else f", keep={stored.keep!r}"
        return (
            f". With folder = {str(self.folder)!r}, run_study(read_study(folder).scenario, "
            f"samples={stored.samples}, seed={stored.seed}, step_m={stored.step_m!r}{engine}"
            f"{keep}, out=folder) finishes it as it was begun"
        )

    def _differences(self, stored: Manifest, wanted: dict[str, Any]) -> Iterator[str]:
        old, new = _unlabelled(_as_json(stored.scenario)), _unlabelled(wanted["scenario"])
        if parts := [name for name in old | new if old.get(name) != new.get(name)]:
            yield f"another scenario (it differs in {', '.join(parts)})"
        for name in ("seed", "step_m", "engine"):
            if getattr(stored, name) != wanted[name]:
                yield f"{name} {getattr(stored, name)}, not {wanted[name]}"
        if stored.keep != _kept(wanted) and self.files():
            yield f"keep {stored.keep!r}, not {_kept(wanted)!r}"
        if stored.samples > wanted["samples"] and (files := self.files()):
            last = self._read(files[-1], self._identity())
            end = last.first + last.days
            if end > wanted["samples"]:
                yield f"{stored.samples} samples ({end} of them run), not {wanted['samples']}"

    def _identity(self) -> str:
        study = [self._header[name] for name in ("scenario", "seed", "step_m", "engine", "version")]
        study += [self._keep] * (self._keep != "all")
        return hashlib.sha256(json.dumps(study, sort_keys=True).encode()).hexdigest()

    @property
    def label(self) -> Label:
        names = ("format", "seed", "version", "scenario")
        return {name: self._header[name] for name in names} | {"study": self._identity()}

    def files(self) -> list[Location]:
        return sorted(self.folder.glob(STUDY_CHUNKS))

    def columns(self, files: list[Location]) -> StoredColumns:
        return StoredColumns(files, self._identity())

    def _read(self, path: Location, identity: str) -> Chunk | Digest:
        if self._keep == "all":
            return read_chunk(path, identity)
        return read_digest(self.folder, path.name, identity)

    def chunks(self, files: list[Location]) -> Iterator[Chunk | Digest]:
        """The chunks that `files` hold, in order."""
        identity, end = self._identity(), 0
        for path in files:
            chunk = self._read(path, identity)
            if chunk.first < end:
                raise InputError(f"{path}: repeats days of the file before it; move it away")
            end = chunk.first + chunk.days
            if end > (samples := self._header["samples"]):
                raise InputError(f"{path}: has days beyond the study's {samples}; move it away")
            yield chunk

    def survey(
        self, scenario: Scenario, finished: Iterable[Chunk | Digest]
    ) -> tuple[Summary | None, list[Span]]:
        """The summary of the finished chunks, and the days that they leave out."""
        summary, gaps, end = None, [], 0
        for chunk in finished:
            gaps.append((end, chunk.first - end))
            end = chunk.first + chunk.days
            part = chunk.summary if isinstance(chunk, Digest) else Summary(scenario, chunk)
            summary = merged(summary, part)
        gaps.append((end, self._header["samples"] - end))
        return summary, [gap for gap in gaps if gap[1] > 0]


def _kept(header: dict[str, Any]) -> Keep:
    return next(keep for keep, number in FORMATS.items() if number == header["format"])


def _as_json(scenario: Scenario) -> Any:
    return json.loads(json.dumps(scenario_to_dict(scenario)))


def _unlabelled(scenario: dict[str, Any]) -> dict[str, Any]:
    """A scenario without what no day depends on: titles, notes, prices, candidates and options."""

    def bare(model: dict[str, Any]) -> dict[str, Any]:
        return {
            key: x
            for key, x in model.items()
            if key not in ("name", "notes", "costs", "candidates", "options")
        }

    weather = {"weather": bare(scenario["weather"])} if "weather" in scenario else {}
    return (
        bare(scenario)
        | weather
        | {
            kind: {key: bare(model) for key, model in scenario[kind].items()}
            for kind in ("routes", "trains")
        }
    )


def _lock(file: Any) -> bool:
    """False if another process holds the lock. Forked workers do not inherit a lock of this kind,
    so those that outlive a killed study do not keep it from resuming."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            return False
        except OSError:
            pass  # a file system without locks
    return True
