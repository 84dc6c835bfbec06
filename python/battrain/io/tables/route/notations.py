"""What railways write in place of a plain number: 12+345, 12m 34ch, 1 in 100, 1:30."""

import re
from collections.abc import Callable, Mapping

from battrain.arrays import Array
from battrain.io.tables.header import Column, text_of
from battrain.io.tables.numbers import Cell
from battrain.io.tables.table import Table
from battrain.io.tables.units import DISTANCE, compact

_N = r"\d{1,9}(?:[.,]\d{1,12})?"
_MILE_M, _CHAIN_M, _YARD_M, _FOOT_M = (DISTANCE.factors[u] for u in ("mi", "ch", "yd", "ft"))
_PREFIX = re.compile(r"^(?:km|pk)\.? ?(?=[-\d])")
_PLUS = re.compile(rf"(-?)({_N}) ?\+ ?({_N})(?: ?k?m)?")
_IMPERIAL = re.compile(
    rf"(-?)(?:({_N}) ?(?:m|mi|mls?|miles?)\.? ?)?"
    rf"(?:({_N}) ?(?:c|chs?|chains?)\.? ?)?(?:({_N}) ?(?:y|yds?|yards?)\.?)?"
)
_TWO_PARTS = re.compile(r"(-?)(\d{1,9})(?:([.,])(\d{1,15})|[-:/ ] ?(\d{1,4}(?:[.,]\d{1,9})?))?")
_RATIO = re.compile(r"([+-]?) ?1 ?(?:in|:|/|zu|sur) ?([+-]?) ?(.+)")
_RUN = re.compile(rf"([1-9]\d?)[ .,'](\d{{3}})|{_N}")
_LEVEL = frozenset(["level", "lvl", "l", "flat", "eben", "horizontal", "waagerecht", "palier"])
_ENDLESS = frozenset(["∞", "inf"])  # level as a ratio's run, and a failed division otherwise
_CLOCK = re.compile(r"(?:(\d{1,3}):)?(\d{1,3}):([0-5]\d(?:\.\d{1,9})?)")
_SPOKEN = re.compile(rf"(?:({_N}) ?(?:mins?|mn|m(?= ?\d)|') ?)?(?:(\d{{1,4}}) ?(?:s|secs?|\")?)?")
_NOT_PLAIN = re.compile(r"[^\d\n.,+-]|\d\+|^-$", re.MULTILINE)
_LONGEST_USUAL_DWELL_S = 600


class _UnclearError(Exception):
    """A cell's fault, to follow its text in a message."""


def _number(text: str | None) -> float:
    return float((text or "0").replace(",", "."))


def _form(column: Column) -> str:
    units = column.quantity.units
    return units.forms.get(column.unit, "") if units else ""


def written(column: Column, respelt: Mapping[int, Cell]) -> dict[int, str]:
    """The filled cells in lower case; none where they are plain numbers, as most columns are."""
    cells = [respelt.get(i, c) for i, c in enumerate(column.cells)] if respelt else column.cells
    text = "\n".join([cell for cell in cells if isinstance(cell, str)])
    if not _form(column) and not _NOT_PLAIN.search(text):
        return {}
    return {
        index: text_of(cell).lower().replace("−", "-").replace("–", "-")
        for index, cell in enumerate(cells)
        if cell != ""
    }


def _read(
    table: Table,
    key: str,
    texts: Mapping[int, str],
    parse: Callable[[str], float | None],
    respelt: Mapping[int, Cell],
) -> Array:
    """The column, where `parse` gives battrain's unit, or None for an ordinary number."""
    known = {}
    for index, text in texts.items():
        try:
            value = 0.0 if text == "0" else parse(text)
        except _UnclearError as error:
            raise table.fault(key, index, f"{table.shown(key, index)} {error}") from None
        if value is not None:
            known[index] = round(value, 9)
    return table.numbers(key, respelt, known)


def distances(table: Table, key: str, respelt: Mapping[int, Cell]) -> Array:
    column = table.columns[key]
    texts, form = written(column, respelt), _form(column)
    bare = {i: _PREFIX.sub("", text) for i, text in texts.items() if _PREFIX.match(text)}
    texts |= bare
    # "12m" is miles only among chains or yards.
    is_imperial = form in ("m.ch", "m.yd") or any(
        match[2] and (match[3] or match[4])
        for match in map(_IMPERIAL.fullmatch, texts.values())
        if match
    )
    is_metric = column.factor == 1000 or form == "km+m"
    is_metric = is_metric or any(re.search(r"\+ ?\d{3}", text) for text in texts.values())

    def parse(text: str) -> float | None:
        if match := _PLUS.fullmatch(text):
            return _plus(match, column.factor, is_metric=is_metric)
        if is_imperial and (match := _IMPERIAL.fullmatch(text)) and any(match.groups()[1:]):
            miles, chains, yards = map(_number, match.groups()[1:])
            length = miles * _MILE_M + chains * _CHAIN_M + yards * _YARD_M
            return -length if match[1] else length
        if form == "m.ch":
            return _two_parts(text, 2, 80, "miles and chains, such as 12.07") * _CHAIN_M
        if form == "m.yd":
            return _two_parts(text, 4, 1760, "miles and yards, such as 12.0154") * _YARD_M
        if form:
            raise _UnclearError("is not kilometres and metres, such as 12+345")
        return None

    numbers = {i: f"{text} km" for i, text in bare.items()}
    return _read(table, key, texts, parse, {**respelt, **numbers})


def _plus(match: re.Match[str], factor: float | None, *, is_metric: bool) -> float:
    whole, rest = _number(match[2]), _number(match[3])
    sign = -1 if match[1] else 1
    digits = len(re.split("[.,]", match[3])[0])
    if factor == _FOOT_M and match[2].isdigit() and digits == 2:  # stations of 100 ft
        return sign * (100 * whole + rest) * _FOOT_M
    if factor in (None, 1, 1000) and not match[2].isdigit():  # a hectometre post, and metres on
        return sign * 1000 * whole + rest
    if factor in (None, 1, 1000) and is_metric:
        return sign * (1000 * whole + rest)
    raise _UnclearError(
        "may count in kilometres or in stations of 100; name the unit in the header, "
        "km for the one and ft for the other, or write a plain number"
    )


def _two_parts(text: str, digits: int, base: int, what: str) -> float:
    """In the smaller unit. A spreadsheet drops the last zeros, so 1.4 stands for 1.40."""
    match = _TWO_PARTS.fullmatch(text)
    if match:
        part = round(float(f"0.{match[4]}") * 10**digits, 6) if match[3] else _number(match[5])
        if part < base:
            return float((-1 if match[1] else 1) * (int(match[2]) * base + part))
    raise _UnclearError(f"is not {what}")


def slopes(table: Table, key: str, respelt: Mapping[int, Cell]) -> Array:
    column = table.columns[key]

    def parse(text: str) -> float | None:
        if text in _LEVEL or (text in _ENDLESS and column.factor is None):
            return 0.0
        match = _RATIO.fullmatch(text)
        if match is None and not _form(column):
            return None
        signs, run = (match[1] + match[2], match[3]) if match else (text[:1], text.lstrip("+- "))
        if run in _LEVEL or run in _ENDLESS:
            return 0.0
        number = _RUN.fullmatch(run)
        if number is None or (match and len(signs) > 1):
            raise _UnclearError("is not a gradient such as 1 in 100")
        # Nothing on rails climbs at 1 in 1.250, so that mark parts thousands.
        length = float(number[1] + number[2]) if number[1] else _number(run)
        if number[1] and len(number[1]) == 2 and run[2] in ".," and number[2] != "000":
            length = _number(run)
        return (-1000 if "-" in signs else 1000) / length if length else 0.0

    return _read(table, key, written(column, respelt), parse, respelt)


def durations(table: Table, key: str) -> Array:
    column = table.columns[key]
    form = _form(column)

    def parse(text: str) -> float | None:
        if match := _CLOCK.fullmatch(text):
            seconds = 3600 * _number(match[1]) + 60 * _number(match[2]) + _number(match[3])
            if not match[1]:
                return 60 * seconds if form == "h:m" or column.factor == 3600 else seconds
            if form == "m.s" and match[3] == "00" and seconds >= _LONGEST_USUAL_DWELL_S:
                raise _UnclearError("may be minutes that were taken for hours; write it as 1.30")
            return seconds
        match = _SPOKEN.fullmatch(text)
        if match and not text.isdigit() and (column.factor is None or (match[1] and match[2])):
            return 60 * _number(match[1]) + _number(match[2])
        return _two_parts(text, 2, 60, "minutes and seconds, as in 1.30") if form == "m.s" else None

    return _read(table, key, written(column, {}), parse, {})


def radii(table: Table, key: str) -> Array:
    """Without the hand of the curve, as in 400 L."""
    hand = r"(?:l|r|lh|rh|left|right|links|rechts|li|re|g|d|gauche|droite)"
    pattern = re.compile(rf"^{hand} ?=? ?(?=\d)|(?<=\d) ?{hand}$")
    texts = written(table.columns[key], {})
    straight = ("", "inf", "infinity", "straight", "str", "gerade", "alignement", "tangent")
    respelt: dict[int, Cell] = {
        i: pattern.sub("", t) for i, t in texts.items() if pattern.search(t)
    }
    respelt |= {i: "" for i, t in texts.items() if compact(t) in straight and t[0] not in "?#*"}
    return table.numbers(key, respelt)
