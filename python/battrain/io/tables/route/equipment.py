"""The stops and wires that a table's rows give."""

import re
from typing import Any

import numpy as np

from battrain.arrays import Array
from battrain.io.spreadsheet import guarded, unguarded
from battrain.io.tables.route import notations
from battrain.io.tables.table import Table
from battrain.io.tables.units import FLAGS, compact

Fields = dict[str, Any]

_CALLS = (
    FLAGS
    | dict.fromkeys(["j", "o", "✓", "✔", "stop", "stops", "halt", "arrêt", "request", "req"], True)
    | dict.fromkeys(["request stop", "on request", "bedarf", "bedarfshalt", "bei bedarf"], True)
    | dict.fromkeys(["facultatif", "arrêt facultatif", "sur demande", "à la demande", "r"], True)
    | dict.fromkeys(["pass", "passing", "through", "non-stop", "no stop", "none", "n/a"], False)
    | dict.fromkeys(["durchfahrt", "kein halt", "passage", "sans arrêt", "-", "–"], False)
)
_UNWIRED = FLAGS | dict.fromkeys(["", "-", "–", "—", "none", "keine", "ohne", "aucune"], False)
_SYSTEM = re.compile(r"\d ?k?v|\b(?:ole|ohle|ac|dc|overhead|third rail|wired?|electrified|j)\b")
_STOPS_TITLE = re.compile("station|stops|halt|bahnh|betriebsstellen|gares|arrets")
_WIRES_TITLE = re.compile("wire|ele[ck]trifi|catena|overhead|oberleitung|fahrleitung|^oh?le$")
_NOT_TITLE = re.compile("^(?:un|non|not|no|nicht|ohne|sans)|gap|sub|charging|feeder")
_POWERS = ("max_power_kw", "standstill_power_kw")


def _is_titled(title: str, pattern: re.Pattern[str]) -> bool:
    return bool(pattern.search(compact(title))) and not _NOT_TITLE.search(compact(title))


def names_stops(keys: set[str], title: str) -> bool:
    """Whether a table's "Name" is a stop's."""
    is_meant = _is_titled(title, _STOPS_TITLE) or not keys.isdisjoint({"dwell_s", "charger_kw"})
    return is_meant and "name" in keys and keys.isdisjoint({"stop", "speed_limit_kmh"})


def lists_wires(keys: set[str], title: str) -> bool:
    """Whether each row of a table is a wire, with no column to say so."""
    others = keys - {"position_m", "to_m", "length_m", "position_part_m", "to_part_m", "name"}
    is_meant = _is_titled(title, _WIRES_TITLE) or "max_power_kw" in keys
    return is_meant and others <= set(_POWERS) and not keys.isdisjoint({"to_m", "length_m"})


def read_stops(table: Table, title: str) -> tuple[dict[int, Fields], dict[int, Fields]]:
    """By row, those at its start and those at its end. They hold only what the table gives."""
    names = table.texts("name" if names_stops(set(table.columns), title) else "stop")
    given = {}
    for key in ("dwell_s", "charger_kw", "connect_s"):
        if key in table.columns:
            with table.trying(key):
                given[key] = (Table.numbers if key == "charger_kw" else notations.durations)(
                    table, key
                )
    calls = {row: _CALLS.get(name.casefold()) for row, name in enumerate(names) if name}
    if None in calls.values():  # among names, "N" and "1" are names too
        calls = {row: call if len(names[row]) > 1 else None for row, call in calls.items()}
    names = ["" if calls.get(row) is not None else _name(name) for row, name in enumerate(names)]
    marked = {row: call is not False for row, call in calls.items()} | _halts(table, names)
    for key, values in given.items():
        for row in np.flatnonzero(values > 0).tolist():
            if marked.get(row) is False:
                table.caution(key, row, "is given where the train does not stop; it stops there")
            marked[row] = True
    stops = {
        row: {"name": names[row]}
        | {key: float(values[row]) for key, values in given.items() if not np.isnan(values[row])}
        for row in sorted(marked)
        if marked[row]
    }
    ends = table.texts("to_stop") if "to_stop" in table.columns else []
    return stops, {row: {"name": name} for row, name in enumerate(ends) if name}


def stop_cell(name: str) -> str:
    """A stop's name as a cell that reads back as that name, also through a spreadsheet."""
    return f"'{name}" if name.casefold() in _CALLS else guarded(name) or "yes"


def _name(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and cell[1:].casefold() in _CALLS else unguarded(cell)


def _halts(table: Table, names: list[str]) -> dict[int, bool]:
    """A column of yes and no beside the names."""
    if "halts" not in table.columns:
        return {}
    words = {row: text.casefold() for row, text in enumerate(table.texts("halts")) if text}
    if not _CALLS.keys() >= set(words.values()):
        table.leave("halts")
        return {}
    calls = {row: _CALLS[word] for row, word in words.items()}
    if calls and all(calls.values()):  # only the stops are ticked
        return {row: False for row, name in enumerate(names) if name} | calls
    return calls


def read_wires(table: Table, title: str) -> tuple[list[Fields], Array | None]:
    """The kinds of wire, and each row's number among them: from 1, with 0 for none."""
    powers = [key for key in _POWERS if key in table.columns]
    names = [""] * len(table.rows)
    wired: list[bool | None]
    if lists_wires(set(table.columns), title):
        names, wired = table.texts("name"), [True] * len(table.rows)
    elif "electrified" in table.columns:
        words = [text.casefold() for text in table.texts("electrified")]
        if any(word not in _UNWIRED and not _SYSTEM.search(word) for word in set(words)):
            table.leave("electrified")
            return [], None
        wired = [_UNWIRED.get(word, True) if word else None for word in words]
    elif powers and _is_wire_power(table, powers[0]):
        wired = [
            cell not in ("0", 0) if cell != "" else None for cell in table.take(powers[0]).cells
        ]
    else:
        return [], None
    values = {key: table.numbers(key).tolist() for key in powers}
    kinds: dict[tuple[tuple[str, Any], ...], int] = {}
    numbers = np.array([np.nan if is_wired is None else 0.0 for is_wired in wired])
    for row in (row for row, is_wired in enumerate(wired) if is_wired):
        given = [(key, column[row]) for key, column in values.items() if column[row] >= 0]
        numbers[row] = kinds.setdefault((("name", names[row]), *given), len(kinds) + 1)
    return [dict(kind) for kind in kinds], numbers


def _is_wire_power(table: Table, key: str) -> bool:
    """A bare "Power" may be anything, such as a train's."""
    column = table.columns[key]
    return column.index in table.header.given or "wire" in compact(column.header)
