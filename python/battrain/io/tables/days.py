"""The days on which trips run, and the choice of the one day that is simulated."""

import datetime
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from battrain.arrays import Array
from battrain.errors import InputError, caution, quote
from battrain.io.tables.dates import WEEKDAY, date_readings, plain
from battrain.model.clock import DAY_S

NIGHT_ENDS_S = 3 * 3600
_SHORTEST_NIGHT_S = 6 * 3600
_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_WEEK = frozenset(range(7))
_PHRASES = {
    r"daily|every ?day|all( days)?|taglich|taeglich|tgl|tous les jours|tlj|quotidien": "mon-sun",
    r"week ?days?|wochentags?|(en )?semaine|lav": "mon-fri",
    r"week-?ends?|wochenende": "sat-sun",
    r"werktags?": "mon-sat",
    r"m ?- ?f": "mon-fri",
    r"to|bis|au?|thru|through": "-",
    r"except|not|ausser|nicht|sauf": "!",
    r"only|nur|and|und|et|du|le|on|(public |bank )?holidays?|feiertags?|fetes|(jours )?feries": " ",
}
_BRITISH = ("M", "T", "W", "Th", "F", "S", "Su")


def weekdays(label: str, labels: Sequence[str] = ()) -> frozenset[int] | None:
    """The days, from Monday as 0, of "Mo-Fr", "sauf dim", "SX", "1-5" or "1111100".

    The table's other `labels` tell the German SO from the British, and Di from dimanche.
    """
    label = label[:100]
    if re.fullmatch("[01]{7}", label):
        return frozenset(day for day in _WEEK if label[day] == "1")
    code = re.fullmatch(r"((?:Th|Su|[MTWFS])+)([OX])", label)
    if code and not (label == "SO" and any(re.search(r"\b(SA|FR)\b", text) for text in labels)):
        named = frozenset(map(_BRITISH.index, re.findall("Th|Su|.", code[1])))
        return named if code[2] == "O" else _WEEK - {6} - named  # Sundays have a table of their own
    text = re.sub("[\u2010-\u2015]", "-", plain(label))
    text = re.sub(r"^w ?[(\[]sa[)\]]$", "mon-fri", text)
    for phrase, meaning in _PHRASES.items():
        text = re.sub(rf"\b(?:{phrase})\b", meaning, text)
    known = WEEKDAY | {str(day + 1): day for day in _WEEK}
    if any(re.search(r"\b(lu|ve)\b", plain(other)) for other in (label, *labels)):
        known["di"] = 6
    runs, has_exceptions, exceptions = text.partition("!")
    days = _WEEK if has_exceptions and not runs.strip() else _listed_days(runs, known)
    left_out = _listed_days(exceptions, known) if exceptions.strip() else frozenset()
    return days - left_out if days and left_out is not None else None


def _listed_days(text: str, known: dict[str, int]) -> frozenset[int] | None:
    if re.fullmatch(r"[1-7._ -]{7}", text) and re.search(r"\d\d|--", text):  # "12345--"
        text = text.replace("-", " ")
    if re.search(r"\d\d", text) and sorted(set(digits := re.findall(r"\d", text))) != digits:
        return None
    days: list[int] = []
    spanning = False
    for word in re.findall(r"[a-z]+|[^\s,;.+&/()_]", text):
        if word == "-" and days:
            spanning = True
        elif word in known:
            steps = (known[word] - days[-1]) % 7 if spanning else 0
            days += [(known[word] - step) % 7 for step in range(steps, -1, -1)]
            spanning = False
        else:
            return None
    return None if spanning else frozenset(days)


def wanted_days(day: object) -> list[str]:
    """The option `day` as texts."""
    days = [] if day is None else list(day) if isinstance(day, list | tuple) else [day]
    if not all(isinstance(one, str | int | datetime.date) and str(one).strip() for one in days):
        raise InputError(f'day: must be such as "Saturday" or "2025-03-04", not {quote(day)}')
    return [str(one).strip() for one in days]


def _weekday(wanted: str, labels: Sequence[str]) -> frozenset[int]:
    readings = date_readings([wanted])
    if len(readings) > 1:
        raise InputError(f"day: {quote(wanted)} may be two dates; write it as 2025-03-31")
    if readings:
        return frozenset([(readings[0][wanted] - 1) % 7])
    return weekdays(wanted, labels) or frozenset()


def running(labels: Sequence[str], wanted: Sequence[str], place: str) -> list[bool]:
    """Whether each trip runs on the `wanted` day, or else on the busiest. No label is every day."""
    counts = Counter(filter(None, labels))
    names = list(counts)[:50]
    days = {label: weekdays(label, names) for label in counts}
    unknown = [label for label in counts if days[label] is None]
    chosen = {label for label in unknown if plain(label) in map(plain, wanted)}
    choice = _WEEK
    for one in wanted:
        if plain(one) not in map(plain, chosen):
            choice &= _weekday(one, names)
    trips = {d: sum(n for label, n in counts.items() if d in (days[label] or ())) for d in choice}
    if not trips:
        remedy = f"give a weekday, a date or one of {quote(names)}"
        raise InputError(f"day: {quote(', '.join(wanted))} is not one day; {remedy}")
    best = max(sorted(trips), key=trips.__getitem__)
    kept = {label for label in counts if best in (days[label] or ())}
    rivals = [label for label in counts if label not in kept and choice & (days[label] or set())]
    if rivals:
        caution(
            f"{place}: has the trips of several days; those of {_NAMES[best]}, the busiest, are "
            f"used, and not those of {quote(rivals)}. Choose beside the file, as in "
            f'day = "{_NAMES[min(choice & (days[rivals[0]] or set()))]}"'
        )
    if unknown and not chosen and (len(counts) > 1 or wanted or not all(labels)):
        caution(
            f"{place}: may have the trips of several days: {quote(unknown)} are not known as days, "
            "and their trips are all used. Name those that run beside the file, as in "
            f'day = ["{_NAMES[best]}", "{unknown[0][:40]}"]'
        )
    kept |= chosen or set(unknown)
    runs = [not label or label in kept for label in labels]
    if not any(runs):
        raise InputError(f"day: no trip runs on {quote(', '.join(wanted))}, only on {quote(names)}")
    return runs


def service_days(depart: Array) -> Array:
    """The ordinal of the day to which each dated departure belongs: its own, or the night's eve."""
    first = depart.min() // DAY_S
    days = np.maximum((depart - NIGHT_ENDS_S) // DAY_S, first)
    later = days > first
    night_s = depart[later].min() - depart[~later].max() if later.any() else 0
    is_one = np.ptp(depart) < DAY_S and night_s < _SHORTEST_NIGHT_S
    return np.asarray(np.where(is_one, first, days))


def on_wanted_date(readings: Sequence[Array], wanted: Sequence[str]) -> Array | None:
    """The one of the `readings` of service days that has the `wanted` day, NaN on other days."""
    names = [_date(day) for day in np.unique(readings[0])]
    for one in wanted:
        days, dates = _weekday(one, ()), date_readings([one])
        found = [
            np.where(
                reading == dates[0][one] if dates else np.isin((reading - 1) % 7, list(days)),
                reading,
                np.nan,
            )
            for reading in readings
        ]
        if not dates and not all(np.array_equal(f > 0, found[0] > 0) for f in found):
            remedy = 'give a date, as in day = "2025-03-31"'
            raise InputError(f"day: the table's dates may have the day or month first; {remedy}")
        for reading in found:
            if not np.isnan(reading).all():
                return reading
        if days:
            raise InputError(f"day: no trip runs on {quote(one)}, only on {quote(names)}")
    return None


def as_option(day: float) -> str:
    return f'day = "{_date(day)}"'


def _date(day: float) -> str:
    return datetime.date.fromordinal(min(int(day), datetime.date.max.toordinal())).isoformat()


def days_in(title: str) -> str:
    """The part of a title or a sheet's name that gives days, as in "Down (Mo-Fr)"; or nothing."""
    parts = title[:200].replace("(", " ").replace(")", " ").replace(":", " ").split()
    if any(character.isdigit() for character in "".join(parts[-1:])) or len(parts) > 20:
        return ""
    spans = [parts[i:] for i in range(len(parts))] + [parts[:i] for i in range(len(parts), 0, -1)]
    texts = (" ".join(span).strip(" ,-–") for span in spans)
    return next((text for text in texts if text[:1].isalpha() and weekdays(text)), "")
