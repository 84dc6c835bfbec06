"""A battery alone, aged under traces of its charge that repeat."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from battrain.arrays import (
    Array,
    Range,
    as_numbers,
    check_increasing,
    check_range,
    column,
    whole_number,
)
from battrain.engine.ageing import ageing_warnings, fade_from_terms, law_of
from battrain.engine.backend import Backend, Engine
from battrain.engine.results import Result
from battrain.errors import InputError, listed
from battrain.job.ageing import DAY_S, LONGEST_LIFE_YEARS, ChargeTraces
from battrain.model import Battery
from battrain.model.base import check_model

_CLOSED_WITHIN = 1e-6
_CELSIUS = Range(-100, 100)
_SHORTEST_S = 1.0


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Ageing(Result):
    """A battery's fade by year, from index 0 for the new one. A batch has one trace to a row."""

    state_of_health: Array
    calendar_loss: Array
    cycle_loss: Array
    years_to_end_of_life: Any
    warnings: tuple[str, ...]


def age_battery(
    battery: Battery,
    *,
    time_s: ArrayLike,
    soc: ArrayLike,
    temperature_c: ArrayLike = 25.0,
    years: int = 20,
    threads: int | None = None,
    engine: Engine = "native",
) -> Ageing:
    """Age a new battery under a trace that repeats, or under one trace for each row of `soc`.

    The trace is the new battery's charge over a whole day, night included, and ends where it
    began. Its energy stays the same as the battery fades, so its swings widen. `temperature_c`
    is the cells': a number, one for each time, or any shape that broadcasts to that of `soc`.
    """
    battery = check_model("battery", battery, Battery)
    years = whole_number("years", years, 1, LONGEST_LIFE_YEARS)
    backend = Backend(engine, threads)
    law = law_of(battery)
    charges = as_numbers("soc", soc)
    traces = _checked(time_s, charges, temperature_c)

    terms, life = backend.age(law, traces, years, battery.end_of_life)
    fade = fade_from_terms(*np.moveaxis(terms, -1, 0))
    first_day = backend.wear(law, traces, np.ones(len(life)), None)
    warnings = (
        *ageing_warnings(battery, first_day),
        *_misfits(battery, traces.soc, fade.state_of_health, life),
        *_assumptions(battery, traces.time_s[0]),
    )
    health, calendar, cycle = fade if charges.ndim == 2 else (part[0] for part in fade)
    return Ageing(
        state_of_health=health,
        calendar_loss=calendar,
        cycle_loss=cycle,
        years_to_end_of_life=life if charges.ndim == 2 else life.item(),
        warnings=warnings,
    )


def _checked(time_s: ArrayLike, soc: Array, temperature_c: ArrayLike) -> ChargeTraces:
    times = column("time_s", time_s, Range(-1e12, 1e12))
    check_increasing("time_s", times)
    if soc.ndim not in (1, 2) or len(times) < 2 or soc.shape[-1] != len(times):
        raise InputError(
            f"soc has shape {soc.shape} and time_s has {len(times)} values; "
            "give a charge at each of two or more times, and one trace to a row"
        )
    if (span := times[-1] - times[0]) < _SHORTEST_S:
        raise listed([("time_s", f"spans only {span:g} s; give a whole day, in seconds")])
    try:
        check_range("soc", soc, Range(0, 1))
    except InputError as error:
        key, fault = error.problems[0]
        raise listed([(key, f"{fault}; give the charge as a share, from 0 to 1")]) from None
    rows = np.atleast_2d(soc)
    for row in np.flatnonzero(abs(rows[:, -1] - rows[:, 0]) > _CLOSED_WITHIN)[:1]:
        fault = (
            f"the trace does not close: it begins at {rows[row, 0]:g} and ends at "
            f"{rows[row, -1]:g}; give the whole day, with the charging that brings it back"
        )
        raise listed([(f"soc[{row}]" if soc.ndim == 2 else "soc", fault)])

    celsius = as_numbers("temperature_c", temperature_c)
    check_range("temperature_c", celsius, _CELSIUS)
    if celsius.ndim > soc.ndim or any(
        size not in (1, wanted)
        for size, wanted in zip(celsius.shape[::-1], soc.shape[::-1], strict=False)
    ):
        by_trace = f", or a column of shape ({len(soc)}, 1) with one for each trace"
        raise InputError(
            f"temperature_c has shape {celsius.shape} and soc has {soc.shape}; "
            f"give a number, or one for each time{by_trace if soc.ndim == 2 else ''}"
        )
    return ChargeTraces(times[np.newaxis], rows, np.atleast_2d(celsius))


def _misfits(battery: Battery, soc: Array, health: Array, life: Array) -> Iterator[str]:
    """Where the widened swings leave the battery's window, and where they are cut off."""
    first = soc[:, 0]
    swings = np.stack([first - soc.min(axis=1), soc.max(axis=1) - first])
    window = f"min_soc to max_soc ({battery.min_soc:g} to {battery.max_soc:g})"
    cut = "It is cut off at 0 and 1, so from then on the battery does less than the duty asks."
    for (low, high), (name, effect) in {
        (battery.min_soc, battery.max_soc): (window, "It is aged as if it did."),
        (0, 1): ("between empty and full", cut),
    }.items():
        room = np.stack([first - low, high - first]) + _CLOSED_WITHIN
        with np.errstate(divide="ignore", invalid="ignore"):
            needed = np.where(room > 0, swings / room, np.inf).max(axis=0)
        short = health < needed[:, np.newaxis]
        year = np.where(short.any(axis=1), short.argmax(axis=1), health.shape[1])
        later = np.isfinite(life) & (needed > battery.end_of_life)
        if not (rows := np.flatnonzero(short.any(axis=1) | later)).size:
            continue
        row = rows[year[rows].argmin()]
        when = f"in year {year[row]}" if short[row].any() else "before the end of life"
        when = f"under a state of health of {needed[row]:.3g}, which it reaches {when}"
        trace = "The trace" if len(soc) == 1 else f"Trace {row} (the soonest of {len(rows):,})"
        if year[row] == 0:
            yield f"{trace} does not fit {name} even on the new battery. {effect}"
        else:
            yield f"{trace} widens as the battery fades, and no longer fits {name} {when}. {effect}"


def _assumptions(battery: Battery, times: Array) -> Iterator[str]:
    if abs((span := times[-1] - times[0]) - DAY_S) > 60:
        yield (
            f"The trace spans {span / 3600:.4g} h, not a day. It is repeated without a pause, and "
            "its whole range of charge counts as the depth of every cycle."
        )
    if battery.state_of_health != 1:
        yield (
            f"The battery is aged from new; its state_of_health of {battery.state_of_health:g} "
            "is not used."
        )
