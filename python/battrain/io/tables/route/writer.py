"""A route as a table that a user can correct in a spreadsheet."""

import csv
import io

import numpy as np

from battrain.io.tables.route.equipment import stop_cell
from battrain.io.tables.route.statements import statements
from battrain.model.route import OPTIONAL_SECTION_FIELDS, Route

ENCODING = "utf-8-sig"  # Excel needs the mark to see UTF-8


def route_csv(route: Route) -> str:
    """For a route from a map: its stops and wires lie on the sections' ends, and it has no
    chargers, powers or points. The header comes first and the notes last, as tools expect."""
    edges = route.position_m
    stop_at = {stop.position_m: stop for stop in route.stops}
    stops = [stop_at.get(at) for at in edges]
    is_wired = np.zeros(len(edges) - 1, dtype=bool)
    for wire in route.electrified:
        is_wired |= (wire.from_m <= edges[:-1]) & (edges[1:] <= wire.to_m)
    columns = {
        "position_m": [_cell(at) for at in edges],
        "stop": [stop_cell(stop.name) if stop else "" for stop in stops],
        "dwell_s": [_cell(stop.dwell_s) if stop else "" for stop in stops],
        "electrified": ["yes" if wired else "no" for wired in is_wired],
        "gradient_permille": [_cell(value) for value in route.gradient_permille],
        "speed_limit_kmh": [_cell(value) for value in route.speed_limit_kmh],
    }
    for name in OPTIONAL_SECTION_FIELDS:
        if (values := getattr(route, name)) is not None:
            columns[name] = [_cell(x) if x or name == "bearing_deg" else "" for x in values]
    # One height only: more would contradict a gradient that is corrected.
    columns["elevation_m"] = [_cell(route.start_elevation_m)]
    writer = csv.writer(text := io.StringIO())
    writer.writerow(columns)
    for row in range(len(edges)):
        writer.writerow(cells[row] if row < len(cells) else "" for cells in columns.values())
    writer.writerows([row] + [""] * (len(columns) - 1) for row in statements(route))
    return text.getvalue()


def _cell(value: float) -> str:
    return np.format_float_positional(value, trim="-")
