"""A study on disk: a folder with `_study.json` and one Parquet file for each chunk of days.

Every file appears whole or not at all, so whatever the folder holds after a crash is finished work.
docs/studies.md describes the format.
"""

import contextlib
import hashlib
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from battrain.errors import InputError, require
from battrain.files import PARTIAL_SUFFIX, PathLike, atomically
from battrain.io.scenario import scenario_from_dict, scenario_to_dict
from battrain.model import Scenario
from battrain.study.days import Chunk, Totals

FORMAT = 1
_MANIFEST = "_study.json"  # Parquet readers pass over names that start with "_" or "."
_LOCK = ".lock"
_METADATA_KEY = b"battrain"


class Manifest(NamedTuple):
    scenario: Scenario
    seed: int
    samples: int
    step_m: float
    engine: str
    version: str


class Store:
    def __init__(self, folder: PathLike) -> None:
        self._parquet = require("pyarrow.parquet", "parquet", "A study on disk")
        if not isinstance(folder, str) and not hasattr(folder, "__fspath__"):
            raise InputError(f"out: must be the path of a folder, not {folder!r}")
        self.folder = Path(folder)
        self._header: dict[str, Any] = {}

    def manifest(self) -> Manifest:
        path = self.folder / _MANIFEST
        if not path.is_file():
            raise InputError(f"{self.folder}: is no stored study, as it has no {_MANIFEST}")
        try:
            self._header = header = json.loads(path.read_bytes())
            if header["format"] != FORMAT:
                raise InputError(
                    f"has format {header['format']!r}, and this version reads up to {FORMAT}; "
                    "upgrade battrain"
                )
            kinds = {"seed": int, "samples": int, "step_m": float, "engine": str, "version": str}
            fields = {name: kind(header[name]) for name, kind in kinds.items()}
            return Manifest(scenario=scenario_from_dict(header["scenario"]), **fields)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{path}: is damaged ({error!r})") from None

    @contextlib.contextmanager
    def claimed(self, wanted: Manifest) -> Iterator[None]:
        """Start the study that is `wanted`, or go on with it, as the folder's only writer."""
        header = {
            "format": FORMAT,
            **wanted._asdict(),
            "scenario": scenario_to_dict(wanted.scenario),
        }
        header = json.loads(json.dumps(header))
        if self.folder.exists() and not self.folder.is_dir():
            raise InputError(f"{self.folder}: is a file; a study needs a new or empty folder")
        self.folder.mkdir(parents=True, exist_ok=True)
        self._check_ours(header)
        with (self.folder / _LOCK).open("wb") as lock:
            self._lock(lock)
            self._check_ours(header)  # again, now that nobody else can start one
            for leftover in self.folder.glob(f".*{PARTIAL_SUFFIX}"):
                leftover.unlink()
            if self._header != header:
                with atomically(self.folder / _MANIFEST) as partial:
                    partial.write_text(json.dumps(header), encoding="utf-8")
            self._header = header
            yield

    def _lock(self, file: Any) -> None:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):
                raise InputError(f"{self.folder}: another process is writing this study") from None
            except OSError:
                pass  # a file system without locks

    def _check_ours(self, wanted: dict[str, Any]) -> None:
        if not (self.folder / _MANIFEST).exists():
            for other in self.folder.glob("[!.]*"):
                raise InputError(
                    f"{self.folder}: holds {other.name} and is no study; use a new or empty folder"
                )
            return
        stored = self.manifest()
        found = stored._asdict() | {
            "scenario": json.loads(json.dumps(scenario_to_dict(stored.scenario)))
        }
        differences = [
            "another scenario"
            if name == "scenario"
            else f"{name} {found[name]}, not {wanted[name]}"
            for name in ("scenario", "seed", "step_m", "engine", "version")
            if found[name] != wanted[name]
        ]
        if stored.samples > wanted["samples"]:
            differences.append(f"{stored.samples} samples, not {wanted['samples']}")
        if differences:
            raise InputError(
                f"{self.folder}: holds a study with {' and '.join(differences)}; "
                "repeat its settings to resume it, or use another folder"
            )

    def _identity(self) -> str:
        study = [self._header[name] for name in ("scenario", "seed", "step_m")]
        return hashlib.sha256(json.dumps(study, sort_keys=True).encode()).hexdigest()

    def write(self, chunk: Chunk) -> None:
        import pyarrow

        about = {name: self._header[name] for name in ("format", "seed", "version")}
        about |= {"study": self._identity(), "totals": chunk.totals._asdict()}
        if chunk.first == 0:  # where readers of the whole folder take the metadata from
            about["scenario"] = self._header["scenario"]
        table = pyarrow.table(chunk.rows, metadata={_METADATA_KEY: json.dumps(about)})
        texts = [name for name, values in chunk.rows.items() if values.dtype.kind == "U"]
        with atomically(self.folder / f"days-{chunk.first:012}.parquet") as partial:
            self._parquet.write_table(table, partial, use_dictionary=texts)

    def files(self) -> list[Path]:
        return sorted(self.folder.glob("days-*.parquet"))

    def chunks(self) -> Iterator[Chunk]:
        """The finished chunks, in order."""
        identity, end = self._identity(), 0
        for path in self.files():
            try:
                with self._parquet.ParquetFile(path) as file:
                    table = file.read(use_threads=False)
                about = json.loads(table.schema.metadata[_METADATA_KEY])
                rows = {name: _to_numpy(table[name]) for name in table.column_names}
                chunk = Chunk(int(rows["day"][0]), rows, Totals(**about["totals"]))
                fault = "" if about["study"] == identity else "belongs to another study"
            except (OSError, ValueError, LookupError, TypeError) as error:
                fault = f"is damaged ({error})"
            if fault or chunk.first < end:
                raise InputError(
                    f"{path}: {fault or 'repeats days of the file before it'}; "
                    "move it away and run the study again to replace it"
                )
            end = chunk.first + len(rows["day"])
            yield chunk


def _to_numpy(column: Any) -> NDArray[Any]:
    if "string" not in str(column.type):
        return np.asarray(column.to_numpy())
    coded = column.combine_chunks().dictionary_encode()
    return np.array(coded.dictionary.to_pylist()).take(coded.indices.to_numpy())


class StoredColumns(dict[str, NDArray[Any]]):
    """A study's columns, each read from its files when first used. It is a dict, as pandas and
    Polars take nothing else as columns."""

    def __init__(self, files: list[Path]) -> None:
        from pyarrow import parquet

        self._files = [path.resolve() for path in files]
        super().__init__(dict.fromkeys(parquet.read_schema(files[0]).names))  # type: ignore[arg-type]

    def __getitem__(self, name: str) -> NDArray[Any]:
        if super().__getitem__(name) is None:
            from pyarrow import parquet

            parts = []
            for path in self._files:
                with parquet.ParquetFile(path) as file:
                    parts.append(_to_numpy(file.read([name], use_threads=False)[name]))
            self[name] = np.concatenate(parts)
        return super().__getitem__(name)

    def _loaded(self) -> dict[str, NDArray[Any]]:
        return {name: self[name] for name in self}

    def __iter__(self) -> Iterator[str]:  # also keeps dict(...) from copying the unread
        return super().__iter__()

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401

    def values(self) -> Any:
        return self._loaded().values()

    def items(self) -> Any:
        return self._loaded().items()

    def __repr__(self) -> str:
        return f"<stored columns: {', '.join(self)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._files,)
