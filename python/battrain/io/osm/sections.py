"""The sections and wires of a path, and notes on all that the map leaves to be assumed."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from battrain.io.geo.profile import Profile, heights_along
from battrain.io.geo.sections import Run, course_fields, level_note, over
from battrain.io.geo.terrain import Terrain
from battrain.io.osm.curves import curves
from battrain.io.osm.path import Path
from battrain.io.osm.tags import IN_USE, UNKNOWN_SUPPLY, Track

CREDIT = (
    "Map data © OpenStreetMap contributors, under the Open Database License "
    "(openstreetmap.org/copyright)."
)
# As much again as the air's drag on a railcar of 100 t and 4 N/(m/s)² at 80 km/h.
TUNNEL_PERMILLE = 2.0
_SHORT_GAP_S = 60
_USUAL_KMH = {"narrow_gauge": 60, "light_rail": 70, "tram": 50, "preserved": 40}
_USUAL_KMH |= {"funicular": 20, "miniature": 10}
_OTHER_KMH, _SERVICE_KMH, _FASTEST_ASSUMED_KMH = 80, 40, 120
_STANDARD_GAUGE_MM = 1435
_MOST_NAMED = 6


def track_profile(
    path: Path, terrain: Terrain, stations_m: dict[str, float], ruling_permille: float | None
) -> Profile:
    return heights_along(
        path.lon,
        path.lat,
        path.position_m,
        terrain,
        tunnels=path.where(lambda track: track.is_tunnel),
        bridges=path.where(lambda track: track.is_bridge),
        stations_m=stations_m,
        ruling_permille=ruling_permille,
    )


def track_fields(
    path: Path, profile: Profile | None, limit_kmh: float | None, cuts_m: Iterable[float] = ()
) -> dict[str, Any]:
    """Route's fields but for the name and the stops, with positions in whole metres.

    `limit_kmh` holds where the map has no limit. A section also begins at each of `cuts_m`.
    """
    forward, guessed = _limits(path, "forward_kmh", limit_kmh)
    backward, guessed_back = _limits(path, "backward_kmh", limit_kmh)
    tunnels = [(a, b, TUNNEL_PERMILLE) for a, b in path.where(lambda track: track.is_tunnel)]
    wired = path.where(lambda track: track.supply)
    wires = _joined((round(a), round(b)) for a, b in wired if round(a) < round(b))
    bends = list(_curves(path))
    ends = (
        at for run in itertools.chain(forward, backward, tunnels, wires, bends) for at in run[:2]
    )
    cuts_m = [*ends, *cuts_m, *path.reversals_m]
    course = course_fields(path.lon, path.lat, path.position_m, profile, cuts_m)
    edges = course["position_m"]
    limits, back = over(edges, forward), over(edges, backward)
    optional = {
        "reverse_speed_limit_kmh": np.where(back == limits, 0, back),
        "curve_radius_m": np.round(over(edges, bends)),
        "extra_resistance_permille": over(edges, tunnels),
    }
    gauge_mm, gauge_notes = _gauge(path)
    notes = [CREDIT, *(profile.notes if profile else [level_note(path.length_m)])]
    notes += _limit_notes(guessed, guessed_back, limit_kmh)
    notes += [*_wire_notes(path), *_track_notes(path), *gauge_notes]
    return {
        **course,
        "speed_limit_kmh": limits,
        **{name: values for name, values in optional.items() if values.any()},
        "electrified": [{"from_m": float(a), "to_m": float(b)} for a, b in wires],
        "gauge_m": gauge_mm / 1000,
        "notes": notes,
    }


def _joined(stretches: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    found: list[tuple[float, float]] = []
    for start, end in stretches:
        found.append((found.pop()[0] if found and found[-1][1] >= start else start, end))
    return found


def _curves(path: Path) -> Iterator[Run]:
    ends = np.searchsorted(path.position_m, [0, *path.reversals_m, path.length_m]).tolist()
    for part in (slice(first, last + 1) for first, last in itertools.pairwise(ends)):
        yield from curves(path.lon[part], path.lat[part], path.position_m[part])


def _limits(path: Path, field: str, given_kmh: float | None) -> tuple[list[Run], list[Run]]:
    """All the limits of one direction, and those among them that are assumed."""
    mapped = path.runs(lambda track: float(getattr(track, field)))
    sorts = path.runs(_sort)
    usual = {sort: _usual_kmh(path, field, sort) for sort in {run[2] for run in sorts}}
    guessed: list[Run] = []
    for index, (start, end, limit) in enumerate(mapped):
        beside = [run[2] for run in mapped[max(index - 1, 0) : index + 2] if run[2]]
        if not limit and (
            given_kmh or 3.6 * (end - start) <= _SHORT_GAP_S * min(beside, default=0)
        ):
            guessed.append((start, end, given_kmh or min(beside)))
        elif not limit:
            guessed += [
                (max(a, start), min(b, end), usual[sort])
                for a, b, sort in sorts
                if a < end and b > start
            ]
    return [run for run in mapped if run[2]] + guessed, guessed


def _sort(track: Track) -> tuple[str, str, bool]:
    return track.kind, track.usage, track.is_service


def _usual_kmh(path: Path, field: str, sort: tuple[str, str, bool]) -> float:
    """The median on the path's tracks of this sort, if enough of them have a limit."""
    runs = path.runs(lambda track: getattr(track, field) if _sort(track) == sort else 0)
    known = sorted((limit, end - start) for start, end, limit in runs if limit)
    lengths_m = np.cumsum([length_m for _, length_m in known])
    whole_m = _length_m(path.where(lambda track: _sort(track) == sort))
    if known and lengths_m[-1] >= whole_m / 4:
        median = known[np.searchsorted(lengths_m, lengths_m[-1] / 2)][0]
        return float(min(median, _FASTEST_ASSUMED_KMH))
    usual = _USUAL_KMH.get(sort[0], _OTHER_KMH)
    return min(usual, _SERVICE_KMH) if sort[2] else usual


def _length_m(stretches: Iterable[Sequence[Any]]) -> float:
    return math.fsum(stretch[1] - stretch[0] for stretch in stretches)


def extent(stretches: Sequence[Sequence[Any]]) -> str:
    """Such as "1.3 km (km 0.0–0.9, 5.9–6.3)"."""
    joined, length_m = _joined((s[0], s[1]) for s in stretches), _length_m(stretches)
    spans = ["–".join(dict.fromkeys(f"{at / 1000:.1f}" for at in span)) for span in joined]
    length = f"{length_m / 1000:.1f} km" if length_m >= 100 else f"{math.ceil(length_m)} m"
    return f"{length} (km {some(spans)})"


def some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def _limit_notes(forward: list[Run], backward: list[Run], given_kmh: float | None) -> Iterator[str]:
    is_same = [run[:2] for run in forward] == [run[:2] for run in backward]
    ways = [("", forward + backward, forward)]
    if not is_same:
        ways = [(" outward", forward, forward), (" for the way back", backward, backward)]
    for way, guesses, runs in ways:
        if runs:
            limits = sorted({run[2] for run in guesses})
            values = " to ".join(dict.fromkeys(f"{kmh:g}" for kmh in (limits[0], limits[-1])))
            remedy = "" if given_kmh else "; speed_limit_kmh sets another"
            yield (
                f"The map has no speed limit{way} for {extent(runs)}. "
                f"{values} km/h is assumed there{remedy}."
            )


def _wire_notes(path: Path) -> Iterator[str]:
    if unknown := path.where(lambda track: track.supply is None):
        yield f"The map does not say whether {extent(unknown)} is electrified; no wire is assumed."
    runs = [run for run in path.runs(lambda track: track.supply) if run[2]]
    systems = {name: [run for run in runs if run[2] == name] for _, _, name in runs}
    if systems:
        parts = [f"{name} for {extent(found)}" for name, found in systems.items()]
        several = len(systems.keys() - {UNKNOWN_SUPPLY}) > 1
        yield (
            f"The line is electrified with {some(parts)}. The train is assumed to draw any power "
            + (
                "from each of these systems; take out those that it cannot use."
                if several
                else "there."
            )
        )


def _track_notes(path: Path) -> Iterator[str]:
    if tunnels := path.where(lambda track: track.is_tunnel):
        yield (
            f"An extra resistance of {TUNNEL_PERMILLE:g} ‰ is assumed in tunnels, for "
            f"{extent(tunnels)}. A narrow tunnel at speed has more."
        )
    for kind in sorted({track.kind for track in path.tracks} - set(IN_USE)):
        stretches = [run for run in path.runs(lambda track: track.kind) if run[2] == kind]
        yield f"The map has {extent(stretches)} as railway={kind}, which is not in use."
    service = path.where(lambda track: track.is_service)
    if _length_m(service) > max(2000, path.length_m / 5):
        yield f"The path takes sidings, yards or spurs for {extent(service)}."
    runs = path.runs(lambda track: track.unused)
    tags = dict.fromkeys(tag for _, _, unused in runs for tag in unused)
    if named := [f"{tag} on {extent([run for run in runs if tag in run[2]])}" for tag in tags]:
        yield f"Tags of the map that may change the result, but are not used: {some(named)}."


def _gauge(path: Path) -> tuple[int, list[str]]:
    """That of most of the path, with any doubt."""
    runs = path.runs(lambda track: track.gauges_mm)
    every = sorted({mm for _, _, gauges in runs for mm in gauges})
    if not every:
        is_narrow = any(track.kind == "narrow_gauge" for track in path.tracks)
        gauge_mm = 1000 if is_narrow else _STANDARD_GAUGE_MM
        return gauge_mm, [f"The map gives no gauge; {gauge_mm} mm is assumed for the curves."]
    gauge_mm = max(every[::-1], key=lambda mm: _length_m(run for run in runs if mm in run[2]))
    others = [r for r in runs if r[2] and all(abs(mm - gauge_mm) > gauge_mm / 100 for mm in r[2])]
    if not others:
        return gauge_mm, []
    return gauge_mm, [
        f"The gauge is {gauge_mm} mm, but another for {extent(others)}, so one train may not be "
        "able to run the whole line."
    ]
