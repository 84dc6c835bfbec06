"""What a cell's number format adds to its value: a unit, a scale, or the look of a time."""

import dataclasses
import datetime
import functools
import re
from typing import Self

from battrain.io.tables.numbers import Cell

_LONGEST_FORMAT = 255  # the format's own limit
_LONGEST_DAYS = 367  # a larger number is a date, and a smaller one a time that runs past 24:00
_TOKEN = re.compile(r'"[^"]*"|[\\_*].|\[[^]]*]|General|[eE][+-]|.', re.IGNORECASE | re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)(-?\d+\.?\d*)]")
_DIGITS = ("0", "#", "?", "general")


@dataclasses.dataclass(frozen=True)
class Format:
    """One section of a number format. `digits` is such as "0.00", or "0+000" with text within."""

    code: str
    before: str = ""
    digits: str = ""
    after: str = ""
    scale: float = 1.0
    percent: bool = False
    minus: bool = False  # the format writes a minus sign itself
    clock: str = ""  # the letters of a date or a time


class Formatted(float):
    """A number whose format may change its meaning, which depends on its column."""

    __slots__ = ("form",)
    form: Format

    @classmethod
    def of(cls, value: float, form: Format) -> Self:
        cell = cls(value)
        cell.form = form
        return cell


class Clock(str):
    """A time as hh:mm:ss, whichever of those parts its format shows."""

    form: Format
    seconds: float


def number_cell(value: float, code: str, epoch: datetime.datetime) -> Cell:
    """A stored number as a cell: a percentage with its sign, a time as on a clock."""
    if code == "General":
        return value
    form = next((f for test, f in _sections(code) if _holds(test, value)), Format(code))
    if form.clock:
        return _time(value, form, epoch)
    if form.percent:
        return f"{100 * value:.12e} %"
    is_plain = re.fullmatch(r"[#?,]*0?(\.(0|0{3,})?#*)?|general", form.digits)
    if is_plain and not (form.before or form.after or form.minus) and form.scale == 1:
        return value
    return Formatted.of(value, form)


def duration(seconds: float) -> str:
    minutes, rest = divmod(round(abs(seconds), 3), 60)
    text = f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{rest:06.3f}".removesuffix(".000")
    return f"-{text}" if seconds < 0 else text


def _time(days: float, form: Format, epoch: datetime.datetime) -> str:
    seconds = days * 86_400
    if abs(days) < _LONGEST_DAYS or "[" in form.clock:
        cell = Clock(duration(seconds))
        cell.form, cell.seconds = form, round(seconds, 3)
        return cell
    try:
        return str(epoch + datetime.timedelta(milliseconds=round(1000 * seconds)))
    except OverflowError:
        return "#VALUE!"


def _holds(test: tuple[str, float], value: float) -> bool:
    signs, limit = test
    return ("<" if value < limit else ">" if value > limit else "=") in signs


@functools.lru_cache(maxsize=256)
def _sections(code: str) -> list[tuple[tuple[str, float], Format]]:
    """Each section for numbers, after the test that a number must pass to be shown by it."""
    parts: list[list[str]] = [[]]
    for token in _TOKEN.findall(code[:_LONGEST_FORMAT]):
        if token == ";":
            parts.append([])
        else:
            parts[-1].append(token)
    parts = [part for part in parts[:3] if "@" not in part] or parts[:1]
    usual = (["<=>"], [">=", "<=>"], [">", "<", "<=>"])[len(parts) - 1]
    sections = []
    for signs, part in zip(usual, parts, strict=True):
        stated = next(filter(None, map(_CONDITION.fullmatch, part)), None)
        test = (stated[1], float(stated[2])) if stated else (signs, 0.0)
        sections.append((test, _format(code, part)))
    return sections


def _format(code: str, tokens: list[str]) -> Format:
    lower = [token.lower() for token in tokens]
    places = [index for index, token in enumerate(lower) if token in _DIGITS]
    clock = "".join(token for token in lower if re.fullmatch(r"[dmyhs]|\[(h+|m+|s+)]", token))
    # Beside digits, a bare m or s is a unit's letter, except in the fraction of ss.0.
    if clock and (not places or re.search(r"s]?[.,]0", "".join(lower))):
        return Format(code, clock=clock)
    if not places:
        return Format(code)
    first, last = places[0], places[-1] + 1
    tail = "".join(lower[last:])
    digits = "".join(map(_literal, lower[first:last]))
    scale = 1000.0 ** -min(len(tail) - len(tail.lstrip(",")), 5)
    if "." not in lower and (mark := re.fullmatch(r"[0#]+\.(0{3})", digits)):  # as in 0"."000
        scale /= 10 ** len(mark[1])
    before, after = (
        "".join(map(_literal, side)).strip(" \xa0+-−±().,=")
        for side in (tokens[:first], tokens[last:])
    )
    minus = "".join(map(_literal, tokens[:first])).strip().startswith(("-", "−"))
    # A percent sign in quotes or after a backslash is only a label, and does not scale the value.
    return Format(code, before, digits, after, scale, "%" in tokens, minus)


def _literal(token: str) -> str:
    if token[0] in "_*":  # padding
        return ""
    if token[0] == "[":  # a colour, a condition, or [$unit-locale]
        return token[2:-1].partition("-")[0] if token.startswith("[$") else ""
    return token.strip('"').removeprefix("\\")
