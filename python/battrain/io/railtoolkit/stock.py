"""railtoolkit rolling stock: a formation of vehicles as one Train."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Collection
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from battrain.arrays import LARGEST, Array
from battrain.errors import InputError, caution, listed, quote, suggest, warn
from battrain.files import PathLike
from battrain.io.overrides import Fields, Problems
from battrain.io.railtoolkit import schema
from battrain.io.railtoolkit.schema import Bounded, Entry, Identified, Positive
from battrain.model.base import Number, Text, refuse

_GRAVITY_MPS2 = 9.80665
_REFERENCE_MPS = 100 / 3.6  # v0 of the resistance formulas
_HEADWIND_MPS = 15 / 3.6  # u = v + this
_STEP_KMH = 0.01  # the width given to a vertical step in a tractive-effort table
# What TrainRuns.jl takes where a file is silent.
_BRAKING_MPS2 = {"freight": 0.225, "passenger": 0.375}
_ROTATION_MASS = {"powered": 1.09, "wagon": 1.06}
_MOST_EFFORT_VALUES = 10_000_000
_PASSENGER_TYPES = ("passenger", "multiple unit")
_TRACTION_FIELDS = ("tractive_effort", "max_force_kn", "max_power_kw")

NotNegative = Annotated[Number, Field(ge=0, le=LARGEST)]


class Vehicle(Identified):
    name: Text
    vehicle_type: Literal["traction unit", "freight", "passenger", "multiple unit"]
    length: Positive
    mass: Positive
    picture: Text | None = None
    power_type: Literal["diesel", "electric", "steam"] | None = None
    load_limit: Positive | None = None
    mass_traction: Positive | None = None
    speed_limit: Positive | None = None
    a_braking: Bounded | None = None
    rotation_mass: Annotated[Number, Field(ge=1, le=LARGEST)] | None = None
    base_resistance: Positive | None = None
    rolling_resistance: Positive | None = None
    air_resistance: Positive | None = None
    tractive_effort: tuple[tuple[NotNegative, NotNegative], ...] | None = None

    @property
    def powered(self) -> bool:
        return self.vehicle_type in ("traction unit", "multiple unit")

    @property
    def driven_t(self) -> float:
        return (self.mass_traction or self.mass) if self.powered else 0.0


class Formation(Identified):
    name: Text
    formation: tuple[Text, ...]


class File(Entry):
    address: Literal["https://railtoolkit.org/schema/rolling-stock.json"] = Field(alias="schema")
    schema_version: Text
    trains: tuple[Formation, ...] | None = None
    vehicles: tuple[Vehicle, ...] | None = None


# Each kind of vehicle in a train, and how many there are of it.
Consist = list[tuple[Vehicle, int]]


def train_fields(
    document: Fields, path: PathLike, id: str | None, given: Collection[str]
) -> Fields:
    """The fields of Train for one of the file's trains; those `given` need not be in the file."""
    file = schema.validated(File, document)
    refuse(_schema_problems(file))
    if file.schema_version not in schema.VERSIONS:
        warn(f"{path}: schema_version {quote(file.schema_version)} is read as 2024.07")
    train, consist = _consist(file, id, path)
    vehicles = [vehicle for vehicle, _ in consist]
    if not any(name in given for name in _TRACTION_FIELDS):
        _check_traction(vehicles)
    schema.warn_of_unused([file, train, *vehicles], path)
    kind = "passenger" if any(v.vehicle_type in _PASSENGER_TYPES for v in vehicles) else "freight"
    _warn_of_gaps(vehicles, kind, path, given)
    mass_t = sum(n * v.mass for v, n in consist)
    payload_t = sum(n * (v.load_limit or 0.0) for v, n in consist)
    loaded_t = mass_t + payload_t
    rolling, davis_a, davis_b, davis_c = np.sum([n * _resistance(v, kind) for v, n in consist], 0)
    stated_braking = [abs(v.a_braking) for v in vehicles if v.a_braking is not None]
    return {
        "name": train.name,
        "mass_t": mass_t,
        "payload_t": payload_t,
        "rotating_mass_factor": sum(n * v.mass * _rotation(v) for v, n in consist) / mass_t,
        "length_m": sum(n * v.length for v, n in consist),
        "mass_model": "point",
        # As a share of the weight, so that it follows another payload or a battery's mass.
        "rolling_resistance_permille": float(rolling) / (loaded_t * _GRAVITY_MPS2),
        "davis_a_n": float(davis_a),
        "davis_b_n_per_mps": float(davis_b),
        "davis_c_n_per_mps2": float(davis_c),
        "tractive_effort": _tractive_effort(consist),
        "max_speed_kmh": min((v.speed_limit for v in vehicles if v.speed_limit), default=None),
        "braking_mps2": min(stated_braking, default=_BRAKING_MPS2[kind]),
        "driven_mass_share": min(1.0, sum(n * v.driven_t for v, n in consist) / loaded_t) or 1.0,
    }


def _schema_problems(file: File) -> Problems:
    problems = schema.too_few("trains", file.trains) + schema.too_few("vehicles", file.vehicles)
    if not re.search("[2-9][0-9]{3}.[01][0-9]", file.schema_version):
        fault = f'must be a version such as "2022.05", not {quote(file.schema_version)}'
        problems.append(("schema_version", fault))
    if file.trains is None and file.vehicles is None:
        problems.append(("", "needs trains, vehicles or both"))
    for index, train in enumerate(file.trains or ()):
        problems += schema.too_few(f"trains[{index}].formation", train.formation)
    for index, vehicle in enumerate(file.vehicles or ()):
        key, table = f"vehicles[{index}].tractive_effort", vehicle.tractive_effort
        problems += schema.too_few(key, table, 3) + schema.repeats(key, table or ())
        for row, pair in enumerate(table or ()):
            problems += schema.repeats(f"{key}[{row}]", pair)
    return problems


def _consist(file: File, id: str | None, path: PathLike) -> tuple[Formation | Vehicle, Consist]:
    """The chosen train and its vehicles. In a file without trains, a vehicle runs alone."""
    vehicles = file.vehicles or ()
    if file.trains is None:
        candidates = sorted(vehicles, key=lambda vehicle: not vehicle.powered)
        alone = candidates[schema.choose(candidates, id, "vehicles", path)]
        return alone, [(alone, 1)]
    index = schema.choose(file.trains, id, "trains", path)
    counts = Counter(file.trains[index].formation)
    known = {vehicle.id: vehicle for vehicle in vehicles}
    if missing := [name for name in counts if name not in known]:
        remedy = suggest(missing[0], known) if known else "add them under vehicles"
        fault = f"the file is valid, but lacks the vehicles {quote(missing)}; {remedy}"
        raise listed([(f"trains[{index}].formation", fault)])
    refuse(
        (f"vehicles[{at}].id", f"{quote(vehicle.id)} names two vehicles; give each its own")
        for at, vehicle in enumerate(vehicles)
        if vehicle.id in counts and vehicle != known[vehicle.id]
    )
    formed = {name for train in file.trains for name in train.formation}
    if idle := [name for name in known if name not in formed]:
        warn(f"{path}: not used: the vehicles {quote(idle)}, which are in no formation")
    return file.trains[index], [(known[name], count) for name, count in counts.items()]


def _check_traction(vehicles: list[Vehicle]) -> None:
    instead = "give tractive_effort, max_force_kn or max_power_kw beside the file"
    if not any(vehicle.powered for vehicle in vehicles):
        raise InputError(
            "the file is valid, but a train needs a traction unit or a multiple unit, and "
            f"{quote([vehicle.id for vehicle in vehicles])} has none; add one, or {instead}"
        )
    if lacking := [v.id for v in vehicles if v.powered and not v.tractive_effort]:
        raise InputError(
            f"the file is valid, but a run needs the tractive_effort of {quote(lacking)}; "
            f"add it, or {instead}"
        )


def _warn_of_gaps(
    vehicles: list[Vehicle], kind: str, path: PathLike, given: Collection[str]
) -> None:
    """State what was assumed for the vehicles, and which of their values has no effect."""
    resistance_given = any(name.startswith(("davis_", "rolling_")) for name in given)
    is_partial = "tractive_effort" not in given and any(
        v.powered and not v.tractive_effort for v in vehicles
    )
    gaps: dict[str, Callable[[Vehicle], object]] = {
        "has no rotation_mass, so 1.09 is taken if it is powered and 1.06 if not": (
            lambda v: v.rotation_mass is None and "rotating_mass_factor" not in given
        ),
        "has no resistance coefficients, so it runs without resistance": lambda v: (
            not (v.base_resistance or v.rolling_resistance or v.air_resistance or resistance_given)
        ),
        "is not a traction unit or a multiple unit, so its tractive_effort is not used": (
            lambda v: v.tractive_effort and not v.powered
        ),
        "is not a traction unit or a multiple unit, so its mass_traction is not used": (
            lambda v: v.mass_traction and not v.powered
        ),
        "runs with a powered vehicle that has no tractive_effort, so its own is not used": (
            lambda v: v.tractive_effort and v.powered and is_partial
        ),
        "is a wagon of a freight train, whose formula does not use its rolling_resistance": (
            lambda v: v.rolling_resistance and not v.powered and kind == "freight"
        ),
        "has more mass_traction than mass and load_limit together": (
            lambda v: v.driven_t > v.mass + (v.load_limit or 0)
        ),
    }
    for gap, applies in gaps.items():
        if ids := [vehicle.id for vehicle in vehicles if applies(vehicle)]:
            caution(f"{path}: each vehicle of {quote(ids)} {gap}")


def _rotation(vehicle: Vehicle) -> float:
    return vehicle.rotation_mass or _ROTATION_MASS["powered" if vehicle.powered else "wagon"]


def _resistance(vehicle: Vehicle, kind: str) -> Array:
    """The rolling force and A, B and C of A + B v + C v², in N and m/s."""
    base = vehicle.base_resistance or 0.0
    rolling = vehicle.rolling_resistance or 0.0
    linear, wind = 0.0, _HEADWIND_MPS
    if vehicle.powered:
        mass_t = vehicle.mass
        constant = base * vehicle.driven_t + rolling * max(0.0, mass_t - vehicle.driven_t)
    else:
        mass_t = vehicle.mass + (vehicle.load_limit or 0.0)
        constant = base * mass_t
        if kind == "passenger":
            linear = rolling * mass_t / _REFERENCE_MPS
        else:
            wind = 0.0
    # air ((v + wind) / v0)², expanded; ‰ times tonnes times g is newtons.
    air = (vehicle.air_resistance or 0.0) * mass_t / _REFERENCE_MPS**2
    terms = (constant, air * wind**2, linear + 2 * air * wind, air)
    return np.array([_GRAVITY_MPS2 * term for term in terms])


def _tractive_effort(consist: Consist) -> Array | None:
    """The sum of the powered vehicles' tables in (km/h, kN); None unless each has one."""
    powered = [(v.tractive_effort or (), n) for v, n in consist if v.powered]
    if not powered or not all(table for table, _ in powered):
        return None
    tables = [(_increasing(table), n) for table, n in powered]
    speeds = np.unique(np.concatenate([table[:, 0] for table, _ in tables]))
    if len(speeds) * len(tables) > _MOST_EFFORT_VALUES:
        raise InputError(
            f"{len(tables):,} tractive_effort tables at {len(speeds):,} different speeds are more "
            f"than the limit of {_MOST_EFFORT_VALUES:,} values; thin them out"
        )
    force_n = sum(n * np.interp(speeds, table[:, 0], table[:, 1]) for table, n in tables)
    return np.column_stack([speeds, force_n / 1000])


def _increasing(table: tuple[tuple[float, float], ...]) -> Array:
    rows = [list(row) for row in sorted(table, key=lambda row: row[0])]
    for before, row in itertools.pairwise(rows):
        if row[0] <= before[0]:
            row[0] = before[0] + _STEP_KMH
    return np.array(rows)
