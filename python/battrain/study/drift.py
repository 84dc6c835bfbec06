"""Whether the vehicles still lose charge when their runs of days end, and so would fail later."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from battrain.engine.results import Columns
from battrain.model import Scenario
from battrain.study.runs import Runs

_UNITS_PER_KWH = 1000
_SURE = 4  # standard errors
_FEWEST_RUNS = 8
_NOTABLE_SHARE = 0.005  # of a day's net energy


def late_fall(scenario: Scenario, rows: Columns, days_per_run: int) -> NDArray[Any]:
    """Summed over a run, the fleet's stored energy in its third quarter less that in its last."""
    stored_kwh = np.zeros(len(rows["day"]))
    for duty in scenario.duties:
        battery, name = scenario.trains[duty.train].battery, f"duty.{duty.name}.first_soc"
        if battery and name in rows:
            stored_kwh += rows[name] * battery.capacity_kwh
    sign = np.array([0, 0, 1, -1])[4 * (rows["day"] % days_per_run) // days_per_run]
    return np.asarray(sign * np.rint(stored_kwh * _UNITS_PER_KWH), np.int64)


def drift_warnings(falls: Runs, days_per_run: int, net_kwh: float) -> list[str]:
    whole = [(fall, times) for (days, fall), times in sorted(falls.items()) if days == days_per_run]
    count = sum(times for _, times in whole)
    if count < _FEWEST_RUNS:
        return []
    mean = sum(fall * times for fall, times in whole) / count
    error = math.sqrt(
        sum(times * (fall - mean) ** 2 for fall, times in whole) / (count - 1) / count
    )
    loss_kwh = mean / _UNITS_PER_KWH / (days_per_run / 4) ** 2
    if mean <= _SURE * error or loss_kwh <= _NOTABLE_SHARE * abs(net_kwh):
        return []
    return [
        f"On the drawn days the fleet still loses {loss_kwh:.3g} kWh a day when a run of "
        f"{days_per_run} days ends, so in the long run it fails more often than this. It needs "
        "more charging."
    ]
