"""The columns of a study on disk."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from battrain.study.chunk_file import opened, read_columns
from battrain.study.folder import Location


class StoredColumns(dict[str, NDArray[Any]]):
    """A study's columns, each read from its files when first used. It is a dict, as pandas and
    Polars take nothing else as columns."""

    def __init__(
        self, files: list[Location], study: str | None = None, names: list[str] | None = None
    ) -> None:
        self._files, self._study = [path.absolute() for path in files], study
        if not names:
            with opened(files[0]) as file:
                names = file.schema_arrow.names
        super().__init__(dict.fromkeys(names))  # type: ignore[arg-type]

    def __getitem__(self, name: str) -> NDArray[Any]:
        if super().__getitem__(name) is None:
            self._load([name])
        return super().__getitem__(name)

    def by_file(self) -> Iterator["StoredColumns"]:
        """The columns of each file in turn; or all at once, if the user added or dropped any."""
        names = list(self)
        if names == list(StoredColumns(self._files[:1])):
            yield from (StoredColumns([path], self._study, names) for path in self._files)
        else:
            yield self

    def _load(self, names: list[str]) -> None:
        parts = [read_columns(path, self._study, names)[0] for path in self._files]
        for name in names:
            self[name] = np.concatenate([part.pop(name) for part in parts])

    def _load_all(self) -> None:
        if unread := [name for name, values in super().items() if values is None]:
            self._load(unread)

    def __iter__(self) -> Iterator[str]:  # also keeps dict(...) from copying the unread
        return super().__iter__()

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401

    def pop(self, name: str, *default: Any) -> Any:
        self.get(name)
        return super().pop(name, *default)

    def values(self) -> Any:
        self._load_all()
        return super().values()

    def items(self) -> Any:
        self._load_all()
        return super().items()

    def __repr__(self) -> str:
        return f"<stored columns: {', '.join(self)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._files, self._study, list(self))
