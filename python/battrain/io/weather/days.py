"""Lays readings out as whole days of hours, and says what it filled in and left out."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from battrain.arrays import Array
from battrain.errors import InputError, caution
from battrain.io.weather.readings import Readings, hour_text
from battrain.model.record import HOURS, MOST_DAYS, Record

LONGEST_GAP_H = 6
_LONGEST_END_H = 3  # before the first reading or after the last, where nothing holds the far side
_MOST_NAMED = 4
_DAYS_PER_REPEAT = 100  # the clocks go back once a year
_WARMEST_HOURS, _TELLING_DAYS, _TELLING_K = range(11, 20), 60, 2


def as_record(parts: Sequence[Readings], place: str) -> Record:
    minute, values = np.hstack([p.minute for p in parts]), np.hstack([p.values for p in parts])
    dates = {day: date for part in parts for day, date in part.dates.items()}
    first_day, last_day = int(minute.min()) // 1440 - 1, int(minute.max()) // 1440 + 1
    if last_day - first_day > MOST_DAYS:
        ends = (_where(parts, int(i)) for i in (minute.argmin(), minute.argmax()))
        raise InputError(f"{' and '.join(ends)} lie over 100 years apart; check their dates")
    _check_repeats(parts, minute, values[0], place)
    hours = _Hours(first_day, last_day + 1 - first_day, dates, place)
    temperature_c, wind_mps, east, north = hours.means(minute // 60, values)
    is_read = ~np.isnan(temperature_c)
    temperature_c = _bridged(temperature_c)
    is_whole = hours.whole_days(is_read, ~np.isnan(temperature_c))
    hours.note_filled("temperature", is_whole, ~is_read)

    is_calm = np.isnan(wind_mps)
    east, north = (
        np.where(is_calm, _bridged(np.where(is_calm, np.nan, np.nan_to_num(each))), each)
        for each in (east, north)
    )
    direction_deg = np.where(np.hypot(east, north) > 0, np.degrees(np.arctan2(east, north)), np.nan)
    if not is_calm.all():
        wind_mps = hours.filled_wind(wind_mps, is_whole)
        hours.note_aimless(is_whole, np.isnan(direction_deg) & ~is_calm & (wind_mps > 0))
    by_day = np.array([temperature_c, wind_mps, direction_deg % 360]).reshape(3, -1, HOURS)
    _check_clock(by_day[0, is_whole], place)
    return _padded(by_day, is_whole, first_day, dates)


def _where(parts: Sequence[Readings], index: int) -> str:
    starts = [0, *itertools.accumulate(len(part.minute) for part in parts)]
    which = int(np.searchsorted(starts, index, side="right")) - 1
    return parts[which].where(index - starts[which])


def _check_repeats(parts: Sequence[Readings], minute: Any, celsius: Array, place: str) -> None:
    """A few are the hour that summer time repeats, or a corrected report. More are two stations."""
    order = np.flatnonzero(~np.isnan(celsius))
    order = order[minute[order].argsort(kind="stable")]
    clashes = np.flatnonzero((np.diff(minute[order]) == 0) & (np.diff(celsius[order]) != 0))
    if not len(clashes):
        return
    first, second = (_where(parts, int(i)) for i in order[clashes[0] : clashes[0] + 2])
    fault = f"{second} has the time of {first.removeprefix(f'{place}: ')}, with another temperature"
    count = len(np.unique(minute[order[clashes]] // 60))
    if count > 1 + len(np.unique(minute // 1440)) / _DAYS_PER_REPEAT:
        raise InputError(
            f"{fault}, as in {count:,} hours in all; give one station's readings, once"
        )
    caution(f"{fault}; {_amount(count, 'such hour')} took the mean.")


def _bridged(values: Array) -> Array:
    """With straight lines over the short gaps."""
    known, at = np.flatnonzero(~np.isnan(values)), np.arange(len(values))
    if not len(known):
        return values
    after = known.searchsorted(at).clip(0, len(known) - 1)
    gap_h = known[after] - known[(after - 1).clip(0)] - 1
    is_short = (gap_h <= LONGEST_GAP_H) & (known[0] <= at) & (at <= known[-1])
    # An end counts from the midnight beyond it.
    lead_h, trail_h = known[0] % HOURS, HOURS - 1 - known[-1] % HOURS
    is_short[known[0] - lead_h : known[0]] = lead_h <= _LONGEST_END_H
    is_short[known[-1] + 1 : known[-1] + 1 + trail_h] = trail_h <= _LONGEST_END_H
    return np.where(is_short, np.interp(at, known, values[known]), values)


class _Hours:
    def __init__(self, first_day: int, days: int, dates: Mapping[int, int], place: str) -> None:
        self._first, self._count = first_day * HOURS, days * HOURS
        self._dates, self._place = dates, place

    def means(self, hour: NDArray[Any], values: Array) -> list[Array]:
        """Of the temperature, the wind's speed and its two components; NaN without a reading."""
        celsius, speed, angle = values[0], values[1], np.radians(values[2])
        found = []
        for each in (celsius, speed, speed * np.sin(angle), speed * np.cos(angle)):
            known = ~np.isnan(each)
            sums, counts = (
                np.bincount(hour[known] - self._first, weights, self._count)
                for weights in (each[known], None)
            )
            found.append(np.divide(sums, counts, out=np.full(len(sums), np.nan), where=counts > 0))
        return found

    def whole_days(self, is_read: Any, is_known: Any) -> Any:
        is_whole = is_known.reshape(-1, HOURS).all(axis=1)
        if not is_read.any():
            raise InputError(f"{self._place}: has no temperature in any row; check the file")
        first, last = np.flatnonzero(is_read)[[0, -1]]
        is_gap = ~is_known
        is_gap[:first] = is_gap[last:] = False
        gaps = f"over {LONGEST_GAP_H} hours in a row have no temperature: {self._named(is_gap)}"
        if not is_whole.any():
            span = f"its readings run from {self._text(first)} to {self._text(last)}"
            why = gaps if is_gap.any() else span
            raise InputError(f"{self._place}: has no whole day, as {why}; give hourly readings")
        if lost := int(is_gap.reshape(-1, HOURS).any(axis=1).sum()):
            caution(f"{self._place}: {_amount(lost, 'day')} left out, as {gaps}.")
        ends = [h for h in dict.fromkeys([first // HOURS, last // HOURS]) if not is_whole[h]]
        if ends := [self._text(day * HOURS)[:10] for day in ends if not is_gap[_day(day)].any()]:
            caution(f"{self._place}: left out, as it has only a part: {' and '.join(ends)}.")
        return is_whole

    def filled_wind(self, wind_mps: Array, is_whole: Any) -> Array:
        """A gauge that is iced up must not take the coldest days with it."""
        bridged, usual = _bridged(wind_mps), float(np.nanmean(wind_mps))
        self.note_filled("wind", is_whole, np.isnan(wind_mps) & ~np.isnan(bridged))
        if (is_gap := np.isnan(bridged) & is_whole.repeat(HOURS)).any():
            caution(
                f"{self._place}: {_amount(int(is_gap.sum()), 'hour')} in long gaps took the mean "
                f"wind, {usual:.1f} m/s from no one direction: {self._named(is_gap)}."
            )
        return np.nan_to_num(bridged, nan=usual)

    def note_filled(self, name: str, is_whole: Any, is_filled: Any) -> None:
        if (is_filled := is_filled & is_whole.repeat(HOURS)).any():
            caution(
                f"{self._place}: the missing {name} of {_amount(int(is_filled.sum()), 'hour')} was "
                f"filled in from the hours around each gap: {self._named(is_filled)}."
            )

    def note_aimless(self, is_whole: Any, is_aimless: Any) -> None:
        if count := int((is_aimless & is_whole.repeat(HOURS)).sum()):
            caution(
                f"{self._place}: the wind has no direction in {_amount(count, 'hour')}, in which "
                "it adds the mean drag of all directions."
            )

    def _text(self, index: int) -> str:
        return hour_text(self._first + index, self._dates)

    def _named(self, which: Any) -> str:
        """The longest stretches."""
        found = _stretches(which)
        longest = sorted(sorted(found, key=lambda s: s[0] - s[1])[:_MOST_NAMED])
        names = [f"{end - start:,} h from {self._text(start)}" for start, end in longest]
        return ", ".join(names) + f" and {len(found) - _MOST_NAMED:,} more" * (found != longest)


def _day(number: int) -> slice:
    return slice(number * HOURS, (number + 1) * HOURS)


def _stretches(which: Any) -> list[list[int]]:
    """The start and the end of each."""
    edges = np.flatnonzero(np.diff(which, prepend=False, append=False))
    return list(edges.reshape(-1, 2).tolist())


def _amount(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _check_clock(temperature_c: Array, place: str) -> None:
    by_hour = temperature_c.mean(axis=0)
    is_telling = len(temperature_c) >= _TELLING_DAYS and np.ptp(by_hour) >= _TELLING_K
    if is_telling and by_hour.argmax() not in _WARMEST_HOURS:
        caution(
            f"{place}: its days are warmest at {by_hour.argmax():02}:00; check utc_offset_h, which "
            "is negative west of Greenwich, and whether its times are UTC."
        )


def _padded(by_day: Array, is_whole: Any, first_day: int, dates: Mapping[int, int]) -> Record:
    """The hours beside a stretch are the file's if it has them, and else the nearest day's."""
    ordinals, blocks = [], []
    for start, end in _stretches(is_whole):
        block = by_day[:, start - 1 : end + 1].copy()
        for edge, inner in ((0, 1), (-1, -2)):
            block[:, edge] = np.where(np.isnan(block[0, edge]), block[:, inner], block[:, edge])
        blocks.append(block)
        ordinals += [0, *(dates.get(d, d) for d in range(first_day + start, first_day + end)), 0]
    return Record(np.array(ordinals), *np.concatenate(blocks, axis=1))
