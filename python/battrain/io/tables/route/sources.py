"""Picks the sheets and files that make up a route."""

import contextlib
import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from battrain.arrays import number
from battrain.errors import InputError, caution, listed, within
from battrain.files import PathLike
from battrain.io.overrides import Fields
from battrain.io.source import ZIP_MARK
from battrain.io.tables.advice import check_header, only_header
from battrain.io.tables.columns import Meanings
from battrain.io.tables.header import Header, best_of, find_headers
from battrain.io.tables.route.assemble import assemble
from battrain.io.tables.route.equipment import lists_wires, names_stops
from battrain.io.tables.route.layout import (
    LAYOUT,
    PROFILE_KEYS,
    QUANTITIES,
    SLOPE_KEYS,
    pair_columns,
)
from battrain.io.tables.route.part import Part
from battrain.io.tables.rows import readings
from battrain.io.tables.table import Table, report_sheets
from battrain.model.route import OPTIONAL_SECTION_FIELDS

_LIMIT = "speed_limit_kmh"
_GIVING = {*PROFILE_KEYS, _LIMIT, *OPTIONAL_SECTION_FIELDS, "stop", "dwell_s", "charger_kw"}
_GIVING.add("electrified")
_ANY_PART = dataclasses.replace(LAYOUT, required=LAYOUT.required[:1])


@dataclasses.dataclass
class _Sheet:
    header: Header
    path: PathLike
    is_chosen: bool  # by the user, so it may not go unread

    @property
    def title(self) -> str:
        return self.header.reading.sheet or Path(self.path).stem

    def gives_something(self) -> bool:
        keys = self.header.keys
        is_titled = names_stops(keys, self.title) or lists_wires(keys, self.title)
        return "position_m" in keys and (is_titled or not keys.isdisjoint(_GIVING))


def route_fields(raw: bytes, path: PathLike, **options: Any) -> Fields:
    """The keyword arguments of Route. A stop holds only the fields that the table gives."""
    return joined_fields([(raw, path)], **options)


def joined_fields(
    files: Sequence[tuple[bytes, PathLike]],
    *,
    sheet: Any = None,
    encoding: str | None = None,
    decimal: str | None = None,
    columns: Any = None,
    speed_limit_kmh: Any = None,
) -> Fields:
    """`route_fields` of several files. `speed_limit_kmh` is what the user gives beside them."""
    meanings, place = Meanings(columns), ", ".join(str(path) for _, path in files)
    is_mixed = len({raw.startswith(ZIP_MARK) for raw, _ in files}) > 1
    sheets: list[_Sheet] = []
    with contextlib.ExitStack() as opened:
        for raw, path in files:
            is_book = raw.startswith(ZIP_MARK)
            names = sheet if isinstance(sheet, list | tuple) and sheet else [sheet]
            names = [] if is_mixed and not is_book else names
            code = None if is_mixed and is_book else encoding
            ways = opened.enter_context(readings(raw, path, names, code, LAYOUT))
            is_named = is_book and sheet is not None
            for group in [[way] for way in ways] if is_named else [ways]:
                headers = find_headers(group, LAYOUT, meanings)
                sheets += [_Sheet(header, path, len(headers) == 1) for header in headers]
        meanings.check_met(place)
        parts, unread = _parts(sheets, decimal, has_limit=speed_limit_kmh is not None)
        fields = assemble(parts, _limit(speed_limit_kmh, place))
    for _, path in files:
        report_sheets(path, [s.header for s in unread if s.path is path], LAYOUT)
    return fields


def _limit(given: Any, place: str) -> float | None:
    if given is None:
        return None
    if hasattr(given, "__len__") and not isinstance(given, str):
        return 1.0  # Route checks a list, which replaces the table's limits
    with within(place):
        return number(_LIMIT, given, QUANTITIES[_LIMIT].valid)


def _parts(
    sheets: list[_Sheet], decimal: str | None, *, has_limit: bool
) -> tuple[list[Part], list[_Sheet]]:
    """The parts, of which the first has the profile, and the sheets that are none."""
    for sheet in sheets:
        pair_columns(sheet.header)
    used = [sheet for sheet in sheets if sheet.is_chosen or sheet.gives_something()]
    whole = _whole_route(used)
    if all(sheet.header.keys.isdisjoint(PROFILE_KEYS) for sheet in used):
        best = best_of([sheet.header for sheet in sheets], LAYOUT)
        used += [sheet for sheet in sheets if sheet.header is best and sheet not in used]
    _check_together(sheets, used, has_limit=has_limit)
    parts = []
    for sheet in used:
        is_aside = whole is not None and sheet is not whole and not sheet.is_chosen
        try:
            check_header(sheet.header, LAYOUT if sheet is whole else _ANY_PART)
            table = Table(sheet.header, LAYOUT, decimal)
            for key in (*SLOPE_KEYS, _LIMIT) if is_aside else ():
                if key in table.columns:  # the sheet with the whole route has its own
                    table.leave(key)
            parts.append(Part(table, sheet.title))
        except InputError as error:
            if not is_aside:
                raise
            sheet.header.reading.accounts.clear()
            caution(f"{error}; this sheet is not used")
    parts.sort(key=lambda part: ("gradient_permille" not in part.values, not part.has_profile))
    if not parts[0].has_profile:
        raise listed(
            [("", "has no gradients or elevations that can be read")], parts[0].table.place
        )
    return parts, [sheet for sheet in sheets if sheet not in used]


def _whole_route(used: list[_Sheet]) -> _Sheet | None:
    """The sheet that is a route on its own. Of two in a workbook, the user must choose."""
    whole = [s for s in used if not s.is_chosen and not s.header.missing(LAYOUT)]
    needed = {key for group in LAYOUT.required for key in group} - {"length_m"}
    sure = [
        s for s in whole if all(c.is_sure for c in s.header.columns if c.quantity.key in needed)
    ]
    if not whole:
        return None
    header = only_header([sheet.header for sheet in sure or whole], LAYOUT)
    return next(sheet for sheet in whole if sheet.header is header)


def _check_together(sheets: list[_Sheet], used: list[_Sheet], *, has_limit: bool) -> None:
    """Refuse what no table gives, at the header that most likely was meant to give it."""
    keys = {key for sheet in used for key in sheet.header.keys} | ({_LIMIT} if has_limit else set())
    lacking = [group for group in LAYOUT.required if keys.isdisjoint(group)]
    if not lacking:
        return

    def promise(sheet: _Sheet) -> tuple[bool, int, int]:
        header = sheet.header
        named = (LAYOUT.known.mentioned(text) for text in (sheet.title, *header.cells))
        is_named = any(quantity and quantity.key in lacking[0] for quantity in named)
        return is_named, any(header.unknown.values()), len(header.keys)

    required = list(dict.fromkeys([LAYOUT.required[0], *lacking]))
    try:
        check_header(
            max(sheets, key=promise).header, dataclasses.replace(LAYOUT, required=required)
        )
    except InputError as error:
        if (_LIMIT,) not in lacking:
            raise
        raise InputError(f"{error}; speed_limit_kmh sets one limit for the whole line") from None
    check_header(best_of([sheet.header for sheet in used], LAYOUT), LAYOUT)
