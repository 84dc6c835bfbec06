"""TTOBench tracks and trains (Kouzoupis, Pendharkar and Corman 2023), in their declared units."""

import difflib
import math
from collections.abc import Collection
from typing import Any

import numpy as np

from battrain.arrays import LARGEST, Array, Range, check_increasing, check_range, number
from battrain.errors import caution, listed, quote, suggest, warn
from battrain.files import PathLike
from battrain.io.documents.unused import name_unused
from battrain.io.overrides import Fields
from battrain.model.base import refuse
from battrain.model.route import MOST_SECTIONS

# Each unit's factor to the model's unit.
Units = dict[str, float]
_METRES: Units = {"m": 1, "km": 1000}
_KMH: Units = {"km/h": 1, "m/s": 3.6, "mph": 1.609344}
_PERMILLE: Units = {"permil": 1, "permille": 1, "‰": 1, "%": 10}
_SHARE: Units = {"-": 1, "%": 0.01}
_KN: Units = {"kN": 1, "N": 1e-3}
_KW: Units = {"kW": 1, "W": 1e-3, "MW": 1000}
_MPS2: Units = {"m/s^2": 1}
_NEWTONS: Units = {"N": 1, "kN": 1000}
_ANY = Range(-1e3 * LARGEST, 1e3 * LARGEST)

_PROFILES = {
    "speed limits": {"position": _METRES, "velocity": _KMH},
    "gradients": {"position": _METRES, "slope": _PERMILLE},
    "curvatures": {"position": _METRES, "radius at start": _METRES, "radius at end": _METRES},
}


def _per_speed(power: str, exponent: int) -> Units:
    return {
        f"{force}/({speed}){power}": newtons * factor**exponent
        for force, newtons in _NEWTONS.items()
        for speed, factor in (("m/s", 1), ("km/h", 3.6))
    }


_TRAIN: dict[str, tuple[str, Units]] = {
    "mass": ("mass_t", {"t": 1, "kg": 1e-3}),
    "rho": ("rotating_mass_factor", _SHARE),
    "length": ("length_m", _METRES),
    "max speed": ("max_speed_kmh", _KMH),
    "max traction force": ("max_force_kn", _KN),
    "max traction power": ("max_power_kw", _KW),
    "max reg braking force": ("max_regen_force_kn", _KN),
    "max reg braking power": ("max_regen_power_kw", _KW),
    "max deceleration": ("braking_mps2", _MPS2),
    "rolling resistance r0": ("davis_a_n", _NEWTONS),
    "rolling resistance r1": ("davis_b_n_per_mps", _per_speed("", 1)),
    "rolling resistance r2": ("davis_c_n_per_mps2", _per_speed("^2", 2)),
    "efficiency traction": ("traction_efficiency", _SHARE),
    "efficiency reg brake": ("regen_efficiency", _SHARE),
}
_FRICTION = "max pn braking force"
_DESCRIPTIVE = ("metadata", "num seats", "num coaches")


def track_fields(track: Fields, path: PathLike) -> Fields:
    """The fields of Route, with a section wherever the limit, gradient or curve changes."""
    _check_keys(track, path, ("metadata", "altitude", "stops", *_PROFILES))
    stops = _stops(track)
    profiles = {
        name: _profile(track, name, stops[0], stops[-1])
        for name in _PROFILES
        if name in track or name == "speed limits"
    }
    for name, rows in profiles.items():
        if idle := np.count_nonzero(rows[1:, 0] <= stops[0]) + int(rows[-1, 0] == stops[-1]):
            warn(f"{path}: not used: {idle} of the {name}, which hold only beyond the end stops")
    nodes = np.unique(np.concatenate([stops[[0, -1]], *(rows[:, 0] for rows in profiles.values())]))
    nodes = nodes[nodes >= stops[0]]
    level = np.array([[stops[0], 0.0]])
    metadata = track.get("metadata")
    fields = {
        "name": str(metadata.get("id", "")) if isinstance(metadata, dict) else "",
        "position_m": nodes,
        "speed_limit_kmh": _at(profiles["speed limits"], nodes)[:, 1],
        "gradient_permille": _at(profiles.get("gradients", level), nodes)[:, 1],
        "stops": [{"position_m": position} for position in stops.tolist()],
    }
    if "curvatures" in profiles:
        fields["curve_radius_m"] = _mean_radii(profiles["curvatures"], nodes)
    if "altitude" in track:
        fields["start_elevation_m"] = _quantity(track, "altitude", _METRES)
    return fields


def train_fields(train: Fields, path: PathLike, given: Collection[str]) -> Fields:
    """The fields of Train. Those `given` by the user need not follow from the file."""
    _check_keys(train, path, (*_TRAIN, _FRICTION, *_DESCRIPTIVE))
    fields = {
        field: _quantity(train, key, units)
        for key, (field, units) in _TRAIN.items()
        if key in train
    }
    if 0 <= fields.get("rotating_mass_factor", 1) < 1:  # an allowance, not yet a factor
        fields["rotating_mass_factor"] = _rounded(1 + fields["rotating_mass_factor"])
    refuse(
        (key, f"is required; add it, or give {_TRAIN[key][0]} beside the file")
        for key in ("mass", "rho", "max deceleration")
        if key not in train and _TRAIN[key][0] not in given
    )
    if _FRICTION in train and "braking_mps2" not in given:
        _check_brakes(fields, _quantity(train, _FRICTION, _KN), path)
    return fields


def _check_brakes(fields: Fields, friction_kn: float, path: PathLike) -> None:
    """The model's friction brake has no limit, which matters only if the file's would bind."""
    needed_kn = math.prod(
        fields.get(name, 0) for name in ("mass_t", "rotating_mass_factor", "braking_mps2")
    )
    available_kn = friction_kn + fields.get("max_regen_force_kn", 0)
    if available_kn < 0.99 * needed_kn:
        caution(
            f"{path}: 'max deceleration' needs {needed_kn:.4g} kN and the brakes have "
            f"{available_kn:.4g} kN, but {_FRICTION!r} is not modelled; give a lower braking_mps2"
        )


def _check_keys(document: Fields, path: PathLike, known: Collection[str]) -> None:
    """Refuse a misspelt key, and say that any other is not used."""
    others = [key for key in document if key not in known]
    refuse(
        (key, f"unknown field; did you mean {near[0]!r}?")
        for key in others
        if (near := difflib.get_close_matches(key[:200].lower(), known, 1, cutoff=0.9))
    )
    for key, table in document.items():
        if key in known and key not in _DESCRIPTIVE and isinstance(table, dict):
            parts = ("units", "values") if key in _PROFILES else ("unit", "value")
            others += _beyond(table, key, ("unit", "values") if key == "stops" else parts)
            if key in _PROFILES and isinstance(table.get("units"), dict):
                others += _beyond(table["units"], f"{key}.units", _PROFILES[key])
    name_unused(others, f"{path}: the model has no use for", "the results leave that out")


def _beyond(table: Fields, key: str, known: Collection[str]) -> list[str]:
    return [f"{key}.{name}" for name in table if name not in known]


def _entry(table: Any, key: str, name: str) -> Any:
    """The required `name` in the table at `key`."""
    if not isinstance(table, dict):
        raise listed([(key, f"must be a table with {name!r}, not {quote(table)}")])
    if name not in table:
        raise listed([(f"{key}.{name}".lstrip("."), "is required")])
    return table[name]


def _factor(table: Any, key: str, name: str, units: Units) -> float:
    unit = _entry(table, key, name)
    if not isinstance(unit, str) or unit not in units:
        remedy = suggest("", units)
        raise listed([(f"{key}.{name}", f"unknown unit {quote(unit)}; {remedy}")])
    return units[unit]


def _rounded(value: float) -> float:
    """Without the last bits of a unit conversion: 0.0206 kN/(km/h) is 74.16 N/(m/s)."""
    return float(f"{value:.14g}")


def _quantity(document: Fields, key: str, units: Units) -> float:
    factor = _factor(document[key], key, "unit", units)
    return _rounded(factor * number(f"{key}.value", _entry(document[key], key, "value"), _ANY))


def _values(track: Fields, key: str, least: int) -> list[Any]:
    values = _entry(_entry(track, "", key), key, "values")
    if not isinstance(values, list) or not least <= len(values) <= MOST_SECTIONS:
        allowed = f"a list of {least} to {MOST_SECTIONS:,} entries"
        raise listed([(f"{key}.values", f"must be {allowed}, not {quote(values)}")])
    return values


def _column(key: str, values: list[Any], factor: float, may_be_infinite: bool = False) -> Array:
    """Numbers in the model's unit, to the micrometre so that equal places stay equal."""
    for index, value in enumerate(values):
        if may_be_infinite and str(value).lower().lstrip("+-") in ("inf", "infinity"):
            continue
        if type(value) not in (int, float) or not _ANY.low <= value <= _ANY.high:
            raise listed([(f"{key}[{index}]", f"must be a finite number, not {quote(value)}")])
    array = np.array([float(value) for value in values])
    return array if factor == 1 else np.round(array * factor, 6)


def _stops(track: Fields) -> Array:
    values = _values(track, "stops", 2)
    stops = _column("stops.values", values, _factor(track["stops"], "stops", "unit", _METRES))
    check_increasing("stops.values", stops)
    return stops


def _profile(track: Fields, name: str, start: float, end: float) -> Array:
    """Rows of a position and the values that hold from there on."""
    key, columns = f"{name}.values", _PROFILES[name]
    rows = _values(track, name, 1)
    for index, row in enumerate(rows):
        if not isinstance(row, list) or len(row) != len(columns):
            raise listed([(f"{key}[{index}]", f"must be [{', '.join(columns)}], not {quote(row)}")])
    declared = _entry(track[name], name, "units")
    table = np.empty((len(rows), len(columns)))
    for index, (column, units) in enumerate(columns.items()):
        factor = _factor(declared, f"{name}.units", column, units)
        values = [row[index] for row in rows]
        table[:, index] = _column(key, values, factor, may_be_infinite=column.startswith("radius"))
    check_increasing(key, table[:, 0])
    if table[0, 0] > start:
        refuse([(f"{key}[0]", f"must start at the first stop, {start:g} m, not {table[0, 0]:g}")])
    if table[-1, 0] > end:
        fault = f"{table[-1, 0]:g} m is beyond the last stop, which ends the track at {end:g} m"
        refuse([(f"{key}[{len(table) - 1}]", fault)])
    if name == "speed limits":
        check_range(key, table[:, 1], Range(0, closed=False))
    if name == "curvatures":
        for index in np.flatnonzero(np.abs(table[:, 1:]).min(axis=1) < 1)[:1]:
            fault = f'a radius is at least 1 m, or "infinity" if straight, not {rows[index][1:]}'
            refuse([(f"{key}[{index}]", fault)])
    return table


def _at(rows: Array, nodes: Array) -> Array:
    """The row that holds in each section."""
    return rows.take(np.searchsorted(rows[:, 0], nodes[:-1], side="right") - 1, axis=0)


def _mean_radii(curves: Array, nodes: Array) -> Array:
    """The radius of each section's mean absolute curvature, which sets the curve resistance."""
    ends = np.append(curves[1:, 0], nodes[-1])
    start, first, last, end = _at(np.column_stack([curves, ends]), nodes).T
    # Along a clothoid the curvature is linear in distance: a at a section's start, b at its end.
    a, b = (
        1 / first + (1 / last - 1 / first) * (x - start) / (end - start)
        for x in (nodes[:-1], nodes[1:])
    )
    mean = (np.abs(a) + np.abs(b)) / 2
    flips = a * b < 0  # two triangles, one on each side of the straight point
    mean[flips] = (a**2 + b**2)[flips] / (4 * mean[flips])
    radius: Array = np.divide(1, mean, out=np.zeros_like(mean), where=mean > 0)
    return np.where((first == last) & (mean > 0), np.abs(first), radius)
