"""How far along its trip each stop lies. GTFS leaves the unit of shape_dist_traveled open."""

import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from battrain.arrays import Array
from battrain.io.gtfs.places import Shape, steps_m
from battrain.io.gtfs.shapes import along_shape
from battrain.io.tables.units import LENGTH
from battrain.model.track import SAME_PLACE_M

UNITS_M = {unit: LENGTH.factors[unit] for unit in ("ft", "m", "km", "mi")}
BY_SHAPE, BY_LINE = "shape", "line"
# What a measurement may doubt. Each is followed by the stop that it concerns.
MISPLACED = "The coordinates of a stop contradict shape_dist_traveled or the shape, which were kept"
REPLACED = "shape_dist_traveled is missing or does not rise at a stop, so its neighbours placed it"
UNUSED = (
    "shape_dist_traveled fits the coordinates in no unit, and was not used on the trip to a stop"
)
AT_ODDS = (
    "shape_dist_traveled was used, but the shape or the coordinates make the trip to a stop much "
    "longer or shorter; check the distance unit"
)
MAYBE_METRES = (
    "shape_dist_traveled was read in feet, but may be the metres of a winding track; give the "
    "distance unit (distance_unit=, or --distance-unit) for the trip to a stop"
)
_USUAL_DETOUR, _MOST_DETOUR = 3, 10  # of the track, over straight lines between its stops
_AGREEMENT = 0.15
_ENOUGH_LEGS = 3  # to show a unit: so many seldom all wind alike
# Misfits are logarithms of a detour: a misplaced stop is as unlikely as a track half as long again.
_MISPLACED_MISFIT = 0.4


class Measure(NamedTuple):
    position_m: Array
    source: str  # a unit, BY_SHAPE or BY_LINE
    doubts: list[tuple[str, int]]  # each with a stop's index


class _Fit(NamedTuple):
    misfit: float
    detour: float
    misplaced: list[int]


@dataclasses.dataclass
class Course:
    """What a feed says of a trip's way. NaN stands for what it leaves out."""

    names: list[str]
    points: Array
    declared: Array
    shape: Shape | None

    @functools.cached_property
    def straight_m(self) -> Array:
        return np.concatenate([[0], np.cumsum(steps_m(self.points))])

    @functools.cached_property
    def on_shape(self) -> tuple[Array, list[int]] | None:
        return along_shape(self.points, self.shape.points) if self.shape else None

    @functools.cached_property
    def rising(self) -> Array:
        """The declared distances without those that are out of order; none if most are."""
        values = self.declared.copy()
        known = np.flatnonzero(~np.isnan(values)).tolist()
        if (np.diff(values[known]) <= 0).all():  # along a shape that is drawn backwards
            values = -values
        least = max(2, len(known) / 2)
        while len(known) >= least and (level := self._not_rising(values, known)):
            options = [known[:at] + known[at + 1 :] for at in (level[0] + 1, level[0])]
            known = min(options, key=lambda kept: self._disorder(values, kept))
        usable = len(known) >= least and values[known[-1]] > values[known[0]]
        return np.where(np.isin(np.arange(len(values)), known) & usable, values, np.nan)

    def _not_rising(self, values: Array, known: list[int]) -> list[int]:
        """A stop may be listed twice at one distance."""
        rise = np.diff(values[known])
        return [
            at
            for at in np.flatnonzero(rise <= 0).tolist()
            if rise[at] < 0 or not self._one_place(known[at], known[at + 1])
        ]

    def _one_place(self, a: int, b: int) -> bool:
        apart_m = math.dist(self.points[a], self.points[b])
        same = self.names[a] == self.names[b]
        return b == a + 1 and (apart_m < 1 or (same and not apart_m > SAME_PLACE_M))

    def _disorder(self, values: Array, known: list[int]) -> tuple[int, float]:
        rise, straight = np.diff(values[known]), np.diff(self.straight_m[known])
        usable = (rise > 0) & (straight > 0)
        spread = np.ptp(np.log(rise[usable]) - np.log(straight[usable])) if usable.any() else 0
        return len(self._not_rising(values, known)), round(float(spread), 2)

    @functools.cached_property
    def fits(self) -> dict[str, _Fit]:
        """The units in which the track is neither shorter than the straight line nor absurd."""
        known = np.flatnonzero(~np.isnan(self.rising + self.points.sum(axis=1))).tolist()
        found = {unit: self._fit(known, metres) for unit, metres in UNITS_M.items()}
        return {unit: fit for unit, fit in found.items() if fit}

    def _fit(self, known: list[int], metres: float) -> _Fit | None:
        def excess_m(kept: list[int]) -> Array:  # the margins are for stops beside the track
            room_m = (1 + _AGREEMENT) * metres * np.diff(self.rising[kept]) + SAME_PLACE_M
            return np.asarray(np.maximum(steps_m(self.points[kept]) - room_m, 0))

        kept = known
        while (excess := excess_m(kept)).any():
            if len(known) - len(kept) >= max(1, len(known) // 4):
                return None
            worst = int(np.argmax(excess))
            options = [kept[:at] + kept[at + 1 :] for at in (worst, worst + 1)]
            kept = min(options, key=lambda option: excess_m(option).sum())
        straight_m = float(steps_m(self.points[kept]).sum())
        detour = metres * float(np.ptp(self.rising[kept])) / straight_m if straight_m else 0
        if not 0.8 <= detour <= _MOST_DETOUR:
            return None
        misplaced = sorted({*known} - {*kept})
        misfit = max(math.log(detour), -4 * math.log(detour)) + _MISPLACED_MISFIT * len(misplaced)
        return _Fit(misfit, detour, misplaced)

    @functools.cached_property
    def shape_unit(self) -> str | None:
        """The unit in which the declared distances are those along the shape."""
        known = np.flatnonzero(~np.isnan(self.rising))
        if self.shape is None or not known.size:
            return None
        span, whole_m = np.ptp(self.rising[known]), steps_m(self.shape.points).sum()
        whole = _unit_of(span, whole_m)
        if whole and whole == min(self.fits, key=self.fits.__getitem__, default=None):
            return whole  # most trips run over all of their shape, and need no projection
        if self.on_shape:
            return _unit_of(span, np.ptp(self.on_shape[0][known]))
        own = abs(self.shape.distance[-1] - self.shape.distance[0])
        unit = _unit_of(own, whole_m) if span <= 1.01 * own else None
        return unit if unit in self.fits or not self.fits else None


def _unit_of(declared: float, length_m: float) -> str | None:
    near = (u for u, m in UNITS_M.items() if abs(declared * m - length_m) < _AGREEMENT * length_m)
    return next(near, None)


def measure(courses: Sequence[Course], given: str | None) -> list[Measure | None]:
    """Each course's positions from its first stop; None where nothing gives them."""
    if given:
        return [_measured(course, given) for course in courses]
    usual = _usual_unit(courses)
    units = [course.shape_unit or _likely_unit(course, usual) for course in courses]
    found = [_measured(course, unit) for course, unit in zip(courses, units, strict=True)]
    in_feet = [at for at, one in enumerate(found) if one and one.source == "ft"]
    if not any(courses[at].shape_unit or _legs(courses[at]) >= _ENOUGH_LEGS for at in in_feet):
        for at in in_feet:
            if one := found[at]:
                one.doubts.append((MAYBE_METRES, -1))
    return found


def _legs(course: Course) -> int:
    return int(np.isfinite(course.rising + course.points.sum(axis=1)).sum()) - 1


def _usual_unit(courses: Sequence[Course]) -> str | None:
    if shown := [course.shape_unit for course in courses if course.shape_unit]:
        return max(UNITS_M, key=shown.count)
    fits = [course.fits for course in courses if course.fits]
    misfits = {u: sum(fit[u].misfit if u in fit else 3 for fit in fits) for u in UNITS_M}
    return min(misfits, key=misfits.__getitem__) if fits else None


def _likely_unit(course: Course, usual: str | None) -> str | None:
    """Merged feeds mix units, but one winding leg is no sign of that."""
    if _legs(course) < 1 or not course.straight_m[-1]:
        return usual
    change = 0.6 if _legs(course) >= _ENOUGH_LEGS else 1.5
    misfits = {unit: fit.misfit + change * (unit != usual) for unit, fit in course.fits.items()}
    return min(misfits, key=misfits.__getitem__, default=None)


def _measured(course: Course, unit: str | None) -> Measure | None:
    if unit and not np.isnan(course.rising).all():
        return _declared(course, unit)
    if np.isnan(course.straight_m[-1]):
        return None
    doubts = [(UNUSED, -1)] if np.nan_to_num(course.declared).any() else []
    if course.on_shape:
        along, far = course.on_shape
        return Measure(along, BY_SHAPE, doubts + [(MISPLACED, at) for at in far])
    return Measure(course.straight_m, BY_LINE, doubts)


def _declared(course: Course, unit: str) -> Measure:
    """Gaps are filled in the proportions of the shape, or else of the straight lines."""
    position = course.rising * UNITS_M[unit]
    known = ~np.isnan(position)
    if not known.all():
        scale = course.on_shape[0] if course.on_shape else course.straight_m
        if np.isnan(scale[-1]):
            scale = np.arange(len(known)) * np.ptp(position[known]) / np.ptp(np.flatnonzero(known))
        beyond = scale - scale.clip(*scale[known][[0, -1]])
        filled = np.interp(scale, scale[known], position[known]) + beyond
        position = np.maximum.accumulate(np.where(known, position, filled))
    doubts = [
        (REPLACED, at)
        for at in np.flatnonzero(~known).tolist()
        if at in (0, len(known) - 1) or not np.isnan(course.declared[at])
    ]
    fit = course.fits.get(unit)
    doubts += [(MISPLACED, at) for at in (fit.misplaced if fit else ())]
    if course.shape_unit != unit and _legs(course) > 0:
        plausible = fit and fit.detour <= _USUAL_DETOUR and not course.on_shape
        doubts += [] if plausible else [(AT_ODDS, -1)]
    return Measure(position - position[0], unit, doubts)
