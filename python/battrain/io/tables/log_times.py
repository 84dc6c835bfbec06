"""The time of each row of a logger's file, from one column or from several."""

import functools

import numpy as np

from battrain.arrays import Array
from battrain.io.tables.table import Table
from battrain.io.tables.times import over_midnight, read_dates, read_times
from battrain.io.tables.units import compact
from battrain.model.base import LONGEST_S
from battrain.model.clock import DAY_S

_REMEDY = "fill it in or delete the row"
_SECONDS = ("s", "sec", "second", "seconds", "sekunde", "seconde")


def log_times(table: Table) -> Array:
    """Seconds in the order of the rows. Clock and Unix times count from the earliest."""
    column = table.columns["time_s"]
    header, head = compact(column.header), column.cells[:100]
    is_clock = any(isinstance(cell, str) and (":" in cell or cell.count(".") > 1) for cell in head)
    if is_clock or "hmm" in header:
        time = _clock(table, header)
    elif header in _SECONDS and "minute" in table.columns and _numbers(table, "time_s").max() < 61:
        time = _numbers(table, "time_s") + 60 * _numbers(table, "minute")
        time = _dated(table, time + 3600 * _numbers(table, "hour") + _fraction(table))
    else:
        time = _numbers(table, "time_s")
        if "millisecond" in table.columns and column.factor == 1 and not np.any(time % 1):
            with table.trying("millisecond"):
                time = time + _fraction(table)
        return np.round(time - time.min(), 6) if time[0] > LONGEST_S else time
    return np.asarray(np.round(time - min(time[0], time[-1]), 6))


def _numbers(table: Table, key: str) -> Array:
    if key not in table.columns:
        return np.zeros(len(table.rows))
    if key != "time_s" or (
        table.columns[key].factor is None and compact(table.columns[key].header) in _SECONDS
    ):
        table.columns[key].factor = 1.0
    return table.require(key, table.numbers(key), _REMEDY)


def _fraction(table: Table) -> Array:
    return _numbers(table, "millisecond") / 1000


def _clock(table: Table, header: str) -> Array:
    texts = table.texts("time_s")
    if header.endswith("hmmss"):
        texts = [text.zfill(6) if text.isdigit() else text for text in texts]
    elif header.endswith("mmss"):
        texts = [f"0:{text:0>5}" if text.count(":") == 1 else text for text in texts]
    fault = functools.partial(table.fault, "time_s")
    times = read_times(texts, fault, need_seconds=not header.endswith("hmm"))
    time = table.require("time_s", times.seconds, _REMEDY) - np.nan_to_num(times.offset_s)
    if not np.any(time % 1):
        time = time + _fraction(table)
    time = _dated(table, time, times.dates)
    return (
        _without_clock_change(table, time, times.seconds) if np.isnan(times.offset_s[0]) else time
    )


def _dated(table: Table, time: Array, dates: list[str] | None = None) -> Array:
    key = "time_s" if dates and any(dates) else "date"
    dates = dates if dates and any(dates) else table.texts("date")
    if len(set(dates)) > 1 and (key == "time_s" or all(dates)):
        ordinals = read_dates(dates, functools.partial(table.fault, key))[0]
        time = time + DAY_S * (ordinals - ordinals.min())
    steps = np.diff(time)
    steps = steps[np.abs(steps) < DAY_S / 2]
    is_falling = np.sum(steps < 0) > 2 * np.sum(steps > 0)
    return over_midnight(time[::-1])[::-1] if is_falling else over_midnight(time)


def _without_clock_change(table: Table, time: Array, clock: Array) -> Array:
    """A step of an hour more or less than usual, at a full hour of the night, is summer time."""
    steps = np.diff(time)
    usual = max(float(np.median(steps)), 1)
    at_night = (clock[1:] >= 3600) & (clock[1:] < 5 * 3600) & (clock[1:] % 3600 <= 2 * usual)
    for hour in (3600, -3600):
        is_change = at_night & (steps >= hour) & (steps <= hour + 2 * usual) & (usual <= 60)
        for index in (np.flatnonzero(is_change)[:1] + 1).tolist():
            time[index:] -= hour
            fault = "is read as a change of the clocks by an hour; give UTC to leave no doubt"
            table.caution("time_s", index, f"{table.shown('time_s', index)} {fault}")
    return time


def spread(time: Array) -> Array:
    """Rows with the same time share the tick of the logger's clock evenly."""
    steps = np.diff(time)
    if np.any(steps < 0) or steps.all() or not steps.any():
        return time
    _, first, counts = np.unique(time, return_index=True, return_counts=True)
    shortest = steps[steps > 0].min()
    tick = shortest if np.median(counts) >= 2 else min(shortest, 1)
    rank = np.arange(len(time)) - np.repeat(first, counts)
    return np.asarray(time + tick * rank / np.repeat(counts, counts))
