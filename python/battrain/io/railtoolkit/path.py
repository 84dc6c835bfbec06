"""railtoolkit running paths: rows as lists in 2022.05, and as tables in 2024.07."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from battrain.arrays import Array
from battrain.errors import caution, listed, quote, warn
from battrain.files import PathLike
from battrain.io.overrides import Fields, Problems, under
from battrain.io.railtoolkit import schema
from battrain.io.railtoolkit.schema import Bounded, Entry, Identified, Positive
from battrain.model.base import Text, refuse
from battrain.model.chaining import unique_name
from battrain.model.route import MOST_SECTIONS

_SECTIONS = "characteristic_sections"
Measure = Literal["front", "middle", "rear"]
SectionRow = tuple[Bounded, Positive, Bounded]
PointRow = tuple[Bounded, Text, Measure]


class Section(Entry):
    position: Bounded
    speed: Positive | None = None
    resistance: Bounded | None = None


class PointOfInterest(Entry):
    position: Bounded
    label: Text
    measure: Measure


class Path2022(Identified):
    name: Text
    characteristic_sections: tuple[SectionRow, ...]
    points_of_interest: tuple[PointRow, ...] = ()


class Path2024(Identified):
    name: Text | None = None
    characteristic_sections: tuple[Section, ...]
    points_of_interest: tuple[PointOfInterest, ...] = ()


class Header(Entry):
    address: Literal["https://railtoolkit.org/schema/running-path.json"] = Field(alias="schema")
    schema_version: Text


class File2022(Header):
    paths: tuple[Path2022, ...]


class File2024(Header):
    paths: tuple[Path2024, ...]


def path_fields(document: Fields, path: PathLike, id: str | None) -> Fields:
    """The fields of Route for one of the file's paths."""
    file = _valid_file(document)
    index = schema.choose(file.paths, id, "paths", path)
    chosen = file.paths[index]
    rows = (*chosen.characteristic_sections, *chosen.points_of_interest)
    schema.warn_of_unused([file, chosen, *(r for r in rows if isinstance(r, Entry))], path)
    key = f"paths[{index}].{_SECTIONS}"
    table = np.array([_cells(row) for row in chosen.characteristic_sections], dtype=np.float64)
    mileage, speed, resistance = table.T
    _check_order(key, mileage)
    # A row's values hold until the next row's position; two rows may share a position.
    starts = np.flatnonzero(np.diff(mileage))
    _name_spot_limits(f"{path}: {key}", mileage, _carried(speed), starts)
    speed, resistance = _carried(speed)[starts], _carried(resistance)[starts]
    if np.isnan(speed[0]):
        refuse([(f"{key}[0]", "is valid, but a run needs a speed from the start; add one")])
    if np.isnan(resistance[0]):
        assumed = "it is level up to the first that it gives"
        caution(f"{path}: {key} starts with no resistance; {assumed}")
    first, last = float(mileage[0]), float(mileage[-1])
    if first > last:
        caution(
            f"{path}: the mileage descends, so the run is from {first:g} to {last:g} m in the "
            f"file's order, and the route's position_m is {first + last:g} less the mileage"
        )
    return {
        "name": chosen.name or chosen.description or chosen.id,
        "position_m": _ascending(np.append(mileage[starts], last), first, last),
        "speed_limit_kmh": speed,
        "gradient_permille": np.nan_to_num(resistance),
        "points": _points([_cells(row) for row in chosen.points_of_interest], first, last, path),
    }


def _valid_file(document: Fields) -> File2022 | File2024:
    version = schema.validated(Header, document).schema_version
    if version not in schema.VERSIONS:
        known = " or ".join(map(repr, schema.VERSIONS))
        refuse([("schema_version", f"must be {known}, not {quote(version)}")])
    _check_size(document.get("paths"))
    model: type[File2022 | File2024] = File2022 if version == "2022.05" else File2024
    file: File2022 | File2024 = schema.validated(model, document)
    problems = schema.too_few("paths", file.paths) + schema.repeats("paths", file.paths)
    for index in range(len(file.paths)):
        problems += under(f"paths[{index}]", _path_problems(file.paths[index]))
    refuse(problems)
    return file


def _check_size(paths: Any) -> None:
    for index, entry in enumerate(paths if isinstance(paths, list) else ()):
        rows = entry.get(_SECTIONS) if isinstance(entry, dict) else None
        if isinstance(rows, list) and len(rows) > MOST_SECTIONS + 1:
            fault = f"has {len(rows):,} rows, and a route at most {MOST_SECTIONS:,} sections"
            raise listed([(f"paths[{index}].{_SECTIONS}", fault)])


def _path_problems(path: Path2022 | Path2024) -> Problems:
    rows = path.characteristic_sections
    return [
        *schema.too_few(_SECTIONS, rows, 2),
        *schema.repeats(_SECTIONS, rows),
        *schema.repeats("points_of_interest", path.points_of_interest),
        *(
            (f"{_SECTIONS}[{index}]", "needs a speed, a resistance or both")
            for index, row in enumerate(rows)
            if _cells(row)[1:] == (None, None)
        ),
    ]


def _cells(row: Any) -> tuple[Any, ...]:
    """A row of either version, as 2022.05 writes it."""
    return row if isinstance(row, tuple) else tuple(vars(row).values())


def _check_order(key: str, mileage: Array) -> None:
    steps = np.sign(np.diff(mileage))
    if not steps.any():
        refuse([(key, f"has no length: every position is {mileage[0]:g}")])
    for index in np.flatnonzero(steps == -steps[np.flatnonzero(steps)[0]])[:1] + 1:
        fault = f"{mileage[index]:g} follows {mileage[index - 1]:g}"
        refuse([(f"{key}[{index}]", f"positions must all ascend or all descend, but {fault}")])


def _name_spot_limits(place: str, mileage: Array, speed: Array, starts: Any) -> None:
    """A row with no length is lost, which matters where it is slower than both its neighbours."""
    spots = np.flatnonzero(np.diff(mileage) == 0)
    after = np.searchsorted(starts, spots)
    sides = [speed[starts[np.clip(side, 0, len(starts) - 1)]] for side in (after - 1, after)]
    if (slower := spots[speed[spots] < np.minimum(*sides)]).size:
        where = quote(mileage[slower].tolist())
        caution(f"{place}: not used: the lower speeds at {where} m, whose rows have no length")


def _carried(values: Array) -> Array:
    """Each gap filled with the value before it."""
    latest = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))
    return values.take(latest)


def _ascending(mileage: Any, first: float, last: float) -> Any:
    """Mileage as position. A descending one is mirrored in its range, as by Route.reversed."""
    return mileage if first < last else np.where(mileage == last, first, last + (first - mileage))


def _points(rows: list[tuple[Any, ...]], first: float, last: float, path: PathLike) -> list[Fields]:
    points, outside = [], []
    seen: dict[str, int] = {}
    for mileage, label, measure in sorted(rows, key=lambda row: abs(row[0] - first)):
        if not min(first, last) <= mileage <= max(first, last):
            outside.append(label)
            continue
        name = unique_name(label, seen)  # passing times are reported by name
        position = float(_ascending(mileage, first, last))
        points.append({"name": name, "position_m": position, "measure": measure})
    if outside:
        warn(f"{path}: the points of interest {quote(outside)} lie off the path and are left out")
    return points
