"""Goes through a study's rows without holding more of them than the study itself does."""

from collections.abc import Iterator

import numpy as np

from battrain.engine.results import Columns
from battrain.study.results import Study
from battrain.study.stored_columns import StoredColumns


def parts(columns: Columns) -> Iterator[Columns]:
    """Stored columns file by file; any others at once."""
    return columns.by_file() if isinstance(columns, StoredColumns) else iter([columns])


def worst_day(study: Study) -> int:
    """Of the days with the gravest status, the one with the lowest charge; without a battery, the
    one with the most energy. The earliest wins a tie."""
    ended = study.causes["stalled"] + study.causes["runaway"]
    gravest = ["stalled", "runaway"] if ended else ["depleted"] if study.failures else []
    has_battery = np.isfinite(study.percentiles["lowest_soc"]["min"])
    worst, first = (np.inf, 0), 0
    for part in parts(study.columns):
        badness = part["lowest_soc"] if has_battery else -part["net_kwh"]
        if gravest:
            badness = np.where(np.isin(part["status"], gravest), badness, np.inf)
        worst = min(worst, (badness.min(), first + int(badness.argmin())))
        first += len(badness)
    return worst[1]
