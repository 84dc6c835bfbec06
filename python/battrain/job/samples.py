"""Trains that differ in some numbers: the twin of Samples in battrain.hpp."""

from typing import NamedTuple

from battrain.arrays import Array

Table = tuple[tuple[float, float], ...]


class Samples(NamedTuple):
    count: int  # type: ignore[assignment]
    values: dict[str, float | Array]
    charger_availability: dict[int, Array]
    tractive_effort: Table
    peukert_table: Table
    temperature_table: Table
    point_mass: bool
