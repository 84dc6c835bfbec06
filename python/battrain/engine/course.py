"""Turns a route and a trip's times into a course."""

import bisect
import math
from collections.abc import Callable

import numpy as np

from battrain.arrays import Range, number
from battrain.errors import InputError
from battrain.job.course import DEFAULT_STEP_M, Course, Halt, Wire
from battrain.job.samples import Table
from battrain.model import Electrified, Route, Stop
from battrain.model.duty import Schedule
from battrain.model.route import line_resistance_permille

_STEPS = Range(0.1, 2 * DEFAULT_STEP_M)
_MOST_STEPS = 2_000_000

SiteOf = Callable[[Stop | Electrified], int]


def whole_route(route: Route, running_time_s: float | None = None) -> Schedule:
    last = len(route.stops) - 1
    return Schedule(0, last, 0, () if running_time_s is None else ((last, running_time_s),), ())


def build_course(
    route: Route, schedule: Schedule, step_m: float, site_of: SiteOf = lambda _: -1
) -> Course:
    """The course for `route`, which is already in the direction of travel."""
    step_m = number("step_m", step_m, _STEPS)
    if route.length_m / step_m > _MOST_STEPS:
        raise InputError(
            f"step_m: {step_m:g} makes over {_MOST_STEPS:,} steps of this route; "
            f"use at least {math.ceil(route.length_m / _MOST_STEPS)}"
        )
    wires = tuple(_wire(wire, site_of(wire)) for wire in route.electrified)
    arrivals, departures = dict(schedule.arrivals_s), dict(schedule.departures_s)
    stops = []
    for index in schedule.halts:
        stop = route.stops[index]
        wire_kw, wire_site = _standstill_supply(wires, stop.position_m)
        stops.append(
            Halt(
                position_m=stop.position_m,
                dwell_s=stop.dwell_s,
                charger_kw=stop.charger_kw,
                connect_s=stop.connect_s,
                charger_site=site_of(stop) if stop.charger_kw else -1,
                wire_kw=wire_kw,
                wire_site=wire_site,
                arrive_s=arrivals.get(index, math.nan),
                depart_s=departures.get(index, math.nan),
            )
        )
    resistance = line_resistance_permille(route)
    return Course(route.position_m, resistance, route.speed_limit_kmh, wires, tuple(stops), step_m)


def approach(came_by: Route, end: int, route: Route, start: int, reach_m: float) -> Table:
    """Course.approach, for a train of up to `reach_m` that arrived at stop `end` of `came_by`, and
    leaves from stop `start` of `route`."""
    places = (came_by, came_by.stops[end].position_m), (route, route.stops[start].position_m)
    edges = np.concatenate([[0.0, reach_m], *(at - line.position_m for line, at in places)])
    edges = np.unique(edges.clip(0, reach_m))
    middles = (edges[1:] + edges[:-1]) / 2
    actual, assumed = (
        line.gradient_permille[(line.position_m.searchsorted(at - middles) - 1).clip(0)]
        for line, at in places
    )
    steeper = actual - assumed
    return tuple(zip(edges[1:].tolist(), steeper.tolist(), strict=True)) if steeper.any() else ()


def strength(power_kw: float) -> float:
    """A wire's power for comparison: one without a limit is the strongest."""
    return math.inf if math.isnan(power_kw) else power_kw


def _wire(wire: Electrified, site: int) -> Wire:
    moving = math.nan if wire.max_power_kw is None else wire.max_power_kw
    standing = moving if wire.standstill_power_kw is None else wire.standstill_power_kw
    return Wire(wire.from_m, wire.to_m, moving, standing, wire.accepts_regen, site)


def _standstill_supply(wires: tuple[Wire, ...], position_m: float) -> tuple[float, int]:
    """Power and site of the wire at a stop, ends included; the stronger where two meet."""
    slack = 1e-3  # for positions that were mirrored or converted
    after = bisect.bisect_right(wires, position_m + slack, key=lambda wire: wire.from_m)
    here = [w for w in wires[max(after - 2, 0) : after] if w.to_m >= position_m - slack]
    best = max(here, key=lambda wire: strength(wire.standstill_kw), default=None)
    return (0.0, -1) if best is None else (best.standstill_kw, best.site)
