"""Puts the trips of a table on one day: which of them run, and which times are past midnight."""

import itertools
from collections.abc import Sequence

import numpy as np

from battrain.arrays import Array, indices_by
from battrain.errors import InputError, caution, quote
from battrain.io.tables import days
from battrain.io.tables.dates import is_date
from battrain.io.tables.entries import Entry, Field
from battrain.io.tables.times import over_midnight, read_dates, read_times
from battrain.model.chaining import name_key
from battrain.model.clock import DAY_S, format_clock

_SHORT_S = 4 * 3600  # a wait over midnight that leaves no doubt
_LONGEST_NIGHT_S = 8 * 3600


def timed_fields(entry: Entry) -> list[Field]:
    """The departure, the times on the way and the arrival."""
    on_the_way = (time for halt in entry.halts for time in halt[1:] if time)
    return [entry.field("depart"), *on_the_way, entry.field("arrive")]


def on_one_day(entries: list[Entry], wanted: Sequence[str]) -> list[tuple[Entry, Array]]:
    """The day's trips, each with the seconds of its `timed_fields`; NaN where one is empty."""
    labels = [entry.text("days") for entry in entries]
    dates = [entry.text("date") for entry in entries]
    if any(labels) and all(map(is_date, set(labels) - {""})):
        labels, dates = [""] * len(entries), labels
    is_offset = {"0", "+1"} & set(labels) and set(labels) <= {"", "0", "1", "+1"}
    later = {id(e) for e, label in zip(entries, labels, strict=True) if is_offset and "1" in label}
    dates = _filled_down(dates)
    if not is_offset and any(labels) and not any(dates):
        runs = days.running(labels, wanted, entries[0].place)
        entries, dates = (
            [e for e, run in zip(entries, runs, strict=True) if run],
            dates[: sum(runs)],
        )
    cells = [(entry, field) for entry in entries for field in timed_fields(entry)]
    times = read_times(
        [f.text for _, f in cells], lambda i, text: cells[i][0].fault(cells[i][1], text)
    )
    starts = np.cumsum([0, *(len(timed_fields(entry)) for entry in entries)])
    seconds, first = np.round(times.seconds), starts[:-1]
    depart = seconds[first] + [DAY_S * (id(entry) in later) for entry in entries]
    own = [times.dates[i] for i in first]
    dates = [a or b for a, b in zip(own, dates, strict=True)]
    if not any(own) and not later:
        keys = (f"{e.text('duty')}\n{date}" for e, date in zip(entries, dates, strict=True))
        for rows in indices_by(keys).values():
            timed = [row for row in rows if not np.isnan(depart[row])]
            depart[timed] = _carried([entries[row] for row in timed], depart[timed])
    kept = np.full(len(entries), True)
    if any(dates):
        dates = [d or e for d, e in zip(dates, _filled_down(dates), strict=True)]
        depart, kept = _dated(entries, depart, dates, wanted, is_whole=any(own))
    elif wanted and not any(labels):
        raise InputError("day: the table gives no days or dates to choose from; leave it out")
    # After a change of the clocks, times stay those of the day's start, so that durations hold.
    zones = times.offset_s[first][kept][np.argsort(depart[kept])]
    shift = np.nan_to_num(times.offset_s - next(iter(zones[~np.isnan(zones)]), np.nan))
    found = []
    for row in np.flatnonzero(kept).tolist():
        span = slice(starts[row], starts[row + 1])
        clock = seconds[span] - shift[span]
        lead = _leads(entries[row], clock - clock[0], times.dates[span])
        found.append((entries[row], depart[row] - shift[span][0] + lead))
    return found


def _filled_down(dates: list[str]) -> list[str]:
    """A date is often written only in its first row."""
    filled = dates[:1]
    for date in dates[1:]:
        filled.append(date or filled[-1])
    return filled


def _leads(entry: Entry, lead: Array, dates: list[str]) -> Array:
    """Each time after the departure. An arrival may lack the day that its departure has."""
    fields = timed_fields(entry)
    if all(dates) and len(set(dates)) > 1:
        ordinals = read_dates(dates, lambda i, text: entry.fault(fields[i], text))[0]
        return np.asarray(lead + DAY_S * (ordinals - ordinals[0]))
    carried = np.where(lead < -DAY_S / 2, lead % DAY_S, lead)
    if lead[-1] < 0 and carried[-1] > _SHORT_S:
        doubt = f"{quote(fields[-1].text)} is read as on the next day, which makes a trip of "
        entry.caution("arrive", f"{doubt}{carried[-1] / 3600:.1f} hours; check it")
    return carried


def _dated(
    entries: list[Entry], depart: Array, dates: list[str], wanted: Sequence[str], *, is_whole: bool
) -> tuple[Array, Array]:
    """The departures from the first midnight, and which are kept. Times that each carry a date
    are one run unless a day is wanted; a column of dates sets days apart."""
    readings = read_dates(dates, lambda index, text: entries[index].fault("depart", text))
    known = np.nan_to_num(depart, nan=DAY_S / 2)
    service = [days.service_days(known + DAY_S * ordinals) for ordinals in readings]
    chosen = days.on_wanted_date(service, wanted) if wanted else service[0]
    if chosen is None:
        raise InputError(f'day: must be such as "Saturday" or "2025-03-04", not {quote(wanted)}')
    ordinals = next(r for r, s in zip(readings, service, strict=True) if np.any(s == chosen))
    found, counts = np.unique(chosen[~np.isnan(chosen)], return_counts=True)
    is_whole = is_whole and not wanted
    day = found[0] if is_whole else found[np.argmax(counts)]
    if len(found) > 1:
        used = "are simulated as one long day" if is_whole else "only the busiest is used"
        caution(
            f"{entries[0].place}: has the trips of several days ({len(found)}), "
            f"{'which' if is_whole else 'of which'} {used}; choose one beside the file, "
            f"as in {days.as_option(day)}"
        )
    return depart + DAY_S * (ordinals - day), (chosen == day) | is_whole


def _carried(entries: list[Entry], depart: Array) -> Array:
    """Departures over midnight: by the order of the rows, or else those before 03:00."""
    carried = over_midnight(depart)
    steps = np.diff(carried)
    is_ordered = not depart.size or (np.all(steps >= 0) and np.ptp(carried) < DAY_S)
    later = carried > depart
    if is_ordered and np.all((steps <= _SHORT_S) | (depart[1:] < days.NIGHT_ENDS_S) | ~later[1:]):
        return carried
    # A table that counts past 24:00 itself means its small hours as they stand.
    night_s = min(days.NIGHT_ENDS_S, depart.max() - DAY_S / 2) if depart.max() < DAY_S else 0
    written = np.where(depart < night_s, depart + DAY_S, depart)
    if is_ordered:
        jumps = [_jumps(entries, times) for times in (written, carried)]
        if jumps[0] < jumps[1]:
            return written
        night = steps[later[1:]].max()
        is_short = entries[0].text("duty") and night <= min(
            _LONGEST_NIGHT_S, DAY_S - np.ptp(carried)
        )
        chosen = carried if jumps[1] < jumps[0] or is_short else written
        doubts = np.flatnonzero(carried != written)
    else:
        chosen, gaps = written, np.diff(written, prepend=np.inf)
        doubts = np.flatnonzero((written > depart) & ((gaps < 0) | (gaps > _SHORT_S)))
    for row in doubts[:1].tolist():
        reading = "on the next day" if chosen[row] > depart[row] else "on the same day"
        doubt = f"{quote(entries[row].text('depart'))} is out of order, and is read as {reading}; "
        doubt += f"write {format_clock(depart[row] + DAY_S)} for the next day, "
        entries[row].caution("depart", f"{doubt}or put the trips in order of time")
    return chosen


def _jumps(entries: list[Entry], depart: Array) -> int:
    """How often a duty's trip, in this order, cannot start where the one before it ended."""
    trips = [entries[row] for row in np.argsort(depart) if entries[row].text("duty")]
    ends = [(name_key(t.text("origin")), name_key(t.text("destination"))) for t in trips]
    return sum(
        bool(start) and (start != end if end else start == origin)
        for (origin, end), (start, _) in itertools.pairwise(ends)
    )
