"""The gradients and the height of the start, from gradients, heights or both."""

import numpy as np

from battrain.arrays import Array
from battrain.errors import InputError
from battrain.io.overrides import Fields
from battrain.io.tables.route.part import Part


def profile(parts: list[Part], edges: Array, gradient: Array | None) -> Fields:
    surveys = [part for part in parts if "elevation_m" in part.table.columns]
    if gradient is None:
        return _from_heights(surveys, edges)
    rise = np.append(0, np.cumsum(gradient * np.diff(edges) / 1000))
    starts = [start for part in surveys for start in _start_height(part, edges, rise)]
    return {"start_elevation_m": starts[0]} if starts else {}


def _start_height(part: Part, edges: Array, rise: Array) -> list[float]:
    """Both describe one profile, so a mismatch shows a wrong unit or sign."""
    rows, at, heights = part.survey()
    is_known = ~np.isnan(heights) & (edges[0] <= at) & (at <= edges[-1])
    rows, at, heights = rows[is_known], at[is_known], heights[is_known]
    if not rows.size:
        part.table.leave("elevation_m")
        return []
    offset = heights - np.interp(at, edges, rise)
    error = np.abs(offset - offset[0])
    worst = int(np.argmax(error))
    if error[worst] > 2 + 0.1 * np.ptp(heights):
        fault = f"is {error[worst]:.0f} m from where the gradients lead; the gradients are used"
        part.table.caution("elevation_m", rows[worst], f"{fault}, so check their unit and sign")
    return [float(offset[0])]


def _from_heights(surveys: list[Part], edges: Array) -> Fields:
    found = [part.survey() for part in surveys]
    rows, places, heights = map(np.concatenate, zip(*found, strict=True))
    known = np.flatnonzero(~np.isnan(heights))
    known = known[np.argsort(places[known], kind="stable")]

    def fault(index: int, message: str) -> InputError:
        row = rows[index]
        for part, (own, _, _) in zip(surveys, found, strict=True):  # noqa: B007
            if index < len(own):
                break
            index -= len(own)
        key = "elevation_m" if index < len(part.at) else "end_elevation_m"
        return part.table.fault(key, row, message)

    for edge in edges[[0, -1]]:
        if edge not in places:
            remedy = "add a last row that starts at the end, with its elevation"
            raise InputError(f"{surveys[0].table.place}: the end has no elevation; {remedy}")
        if edge not in places[known]:
            raise fault(int(np.argmax(places == edge)), "is empty; both ends need their elevation")
    is_twice = (np.diff(places[known]) == 0) & (np.diff(heights[known]) != 0)
    for index in known[1:][is_twice][:1].tolist():
        raise fault(index, "is a second elevation for its place; keep one")
    with np.errstate(over="ignore"):
        rise = np.diff(np.interp(edges, places[known], heights[known]))
        gradient = np.round(1000 * rise / np.diff(edges), 9)
    for section in np.flatnonzero(~(np.abs(gradient) <= 1000))[:1].tolist():
        index = known[np.searchsorted(places[known], edges[section + 1])]
        steep = f"makes a gradient of {gradient[section]:.0f} ‰"
        raise fault(index, f"{steep}; check the value and both units")
    return {"gradient_permille": gradient, "start_elevation_m": float(heights[known[0]])}
