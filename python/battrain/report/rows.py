"""Goes through a study's rows without holding more of them than the study itself does."""

from collections.abc import Iterator

from battrain.engine.results import Columns
from battrain.study.stored_columns import StoredColumns


def parts(columns: Columns) -> Iterator[Columns]:
    """Stored columns file by file; any others at once."""
    return columns.by_file() if isinstance(columns, StoredColumns) else iter([columns])
