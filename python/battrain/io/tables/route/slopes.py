"""A table's gradients, uphill positive, however it tells rise from fall."""

import re

import numpy as np

from battrain.arrays import Array
from battrain.errors import caution, quote
from battrain.io.tables.columns import IGNORE, line_for
from battrain.io.tables.header import label_of
from battrain.io.tables.numbers import Cell
from battrain.io.tables.route import notations
from battrain.io.tables.route.layout import SLOPE_KEYS
from battrain.io.tables.table import Table
from battrain.io.tables.units import GRADIENT, compact


def _signed(plus: str, minus: str) -> dict[str, int]:
    return dict.fromkeys(plus.split(), 1) | dict.fromkeys(minus.split(), -1)


_SENSES = _signed(
    "r rise rises rising uphill upgrade ascending ascent climbing steigung steigungen steigend "
    "bergauf aufwarts rampe rampes montee montees montant",
    "f fall falls falling downhill downgrade descending descent gefalle gefaelle fallend bergab "
    "abwarts descente descentes descendant",
)
# On their own these may name the direction of running, and "pente" any gradient.
_LOOSE_SENSES = _signed("up u", "down d dn pente pentes")
_SIGNS = _signed(
    "+ plus positive positiv positif positives positifs pos +ve",
    "- minus moins negative negativ negatif negatives negatifs neg -ve",
)
_FILLERS = frozenset(
    "is are a the and for as in means mean value values sign signs note nb convention shown "  # noqa: SIM905
    "gradient gradients grade grades slope slopes ist sind und fur bei im wert werte vorzeichen "
    "bedeutet bedeuten hinweis neigung neigungen est sont et en la le les une pour valeur valeurs "
    "signe si declivite declivites".split()
)
_WITH_SENSE = re.compile(r"([^\W\d]{1,12})\.? ?(\d.*)|(.*[\d%‰]) ?\(?([^\W\d]{1,12})\)?")


def sign_stated(text: str) -> int | None:
    """1 if `text` says that uphill is positive, -1 if downhill; None if it says anything else."""
    found = re.findall(r"[+-]ve\b|[+-]|[^\W\d_]+|\d+", re.sub("[−–]", "-", text[:300].lower()))
    words = [word if word[0] in "+-" else compact(word) for word in found]
    words = [word for word in words if word not in _FILLERS and word not in GRADIENT.factors]
    senses = [(_SENSES | _LOOSE_SENSES).get(word) for word in words if word not in _SIGNS]
    signs = [_SIGNS[word] for word in words if word in _SIGNS]
    if len(senses) != len(signs) or None in senses or (len(signs) == 1 and "pente" in str(words)):
        return None
    stated = {sign * (sense or 0) for sign, sense in zip(signs, senses, strict=True)}
    return stated.pop() if len(stated) == 1 else None


def gradients(table: Table) -> Array | None:
    """NaN where a row has none; None where the table has none."""
    keys = [key for key in SLOPE_KEYS if key in table.columns]
    found = {}
    for key in keys:
        with table.trying(key, is_needed=keys == [key] and "elevation_m" not in table.columns):
            found[key] = _column(table, key, is_alone=len(keys) == 1)
    if len(found) > 1 and (both := _rise_and_fall(table, found)) is not None:
        return both
    if "gradient_permille" in found:
        for key in found.keys() - {"gradient_permille"}:
            table.leave(key)
        return found["gradient_permille"]
    for key, values in found.items():
        if "elevation_m" in table.columns:
            table.leave(key)
            continue
        column = table.columns[key]
        way, other = ("uphill", "downhill")[:: 1 if key == "rise_permille" else -1]
        if column.index not in table.header.given and not sign_stated(column.header):
            line = line_for({label_of(table.header, column.index): f"gradient ({other} positive)"})
            caution(
                f"{table.place}: positive values in {quote(column.header)} are taken as {way}; "
                f"if they are not, give {line}"
            )
        return values if key == "rise_permille" else 0.0 - values
    return None


def _column(table: Table, key: str, *, is_alone: bool) -> Array:
    column = table.columns[key]
    senses = np.zeros(len(table.rows))
    respelt: dict[int, Cell] = {}
    for index, text in notations.written(column, {}).items():
        match = _WITH_SENSE.fullmatch(text)
        word = compact(match[1] or match[4]) if match else ""
        if match and (sense := _SENSES.get(word) or _LOOSE_SENSES.get(word)):
            senses[index], respelt[index] = sense, match[2] or match[3]
        elif text == "-" and not is_alone:
            respelt[index] = ""
    values = notations.slopes(table, key, respelt)
    if key != "gradient_permille":
        is_turned = is_alone and _sign(table, key) == (1 if key == "fall_permille" else -1)
        return -values if is_turned else values
    if "sense" in table.columns:
        senses = np.where(senses, senses, _sense_column(table))
    sign = _sign(table, key) or 1
    for index in np.flatnonzero((senses * sign > 0) & (values < 0))[:1].tolist():
        raise table.fault(key, index, "has a minus sign and a word that disagree; keep one")
    unmarked = (senses == 0) & (values > 0)
    if unmarked.any() and {1, -1} <= set(senses.tolist()):
        fault = "is marked neither as rising nor as falling, unlike the others; mark it R or F"
        raise table.fault(key, int(np.argmax(unmarked)), fault)
    return np.where(senses, senses * np.abs(values), sign * values) + 0.0


def _sense_column(table: Table) -> Array:
    known = _SENSES | dict.fromkeys(["", "l", "level", "eben", "palier"], 0)
    words = [compact(text) for text in table.texts("sense")]
    if "rampe" in words or table.columns["sense"].index in table.header.given:
        known |= _LOOSE_SENSES
    if not known.keys() >= set(words):
        table.leave("sense")
        return np.zeros(len(words))
    return np.array([known[word] for word in words], dtype=float)


def _sign(table: Table, key: str) -> int | None:
    """As the header's remark states it, or else a title or a footer."""
    column = table.columns[key]
    if column.remark and (sign := sign_stated(column.remark) or sign_stated(column.header)):
        column.remark = ""
        return sign
    stated = {row: sign for row, text in table.remarks.items() if (sign := sign_stated(text))}
    if len(set(stated.values())) != 1:
        return None
    for row, sign in stated.items():
        text = table.remarks.pop(row)
        if sign < 0:
            caution(f"{table.place}: downhill is read as positive, by row {row} ({quote(text)})")
    return next(iter(stated.values()))


def _rise_and_fall(table: Table, found: dict[str, Array]) -> Array | None:
    """Two columns, of which each row fills one. Either may go by the name of any gradient."""
    rise_key = "rise_permille" if "rise_permille" in found else "gradient_permille"
    fall_key = "fall_permille" if "fall_permille" in found else "gradient_permille"
    rise, fall = np.nan_to_num(found[rise_key]), np.nan_to_num(found[fall_key])
    clash = ((rise != 0) & (fall != 0)) | (rise < 0) | ((fall < 0) & np.any(fall > 0))
    if len(found) == 2 and not clash.any():
        for key in found:
            if table.columns[key].remark in ("+", "-", "−"):
                table.columns[key].remark = ""
        is_empty = np.isnan(found[rise_key]) & np.isnan(found[fall_key])
        is_level = np.array([cell in ("-", "–") for cell in table.columns[rise_key].cells], bool)
        return np.where(is_empty & ~is_level, np.nan, rise - np.abs(fall))
    if "gradient_permille" in found:
        return None
    first, second = (label_of(table.header, table.columns[key].index) for key in found)
    lines = [line_for({a: "gradient", b: IGNORE}) for a, b in ((first, second), (second, first))]
    raise table.fault(
        fall_key,
        int(np.argmax(clash)),
        "the two columns are not a rise and a fall; if each is for one direction, take the one "
        f"for the order of the rows, with {lines[0]} or {lines[1]}",
    )
