"""The plot along the line."""

from collections.abc import Container
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from battrain.decide.results import Sizing
from battrain.engine.backend import Backend
from battrain.engine.day import Draws, last_day
from battrain.engine.operation import prepare
from battrain.engine.results import Columns, Day, Run
from battrain.errors import InputError
from battrain.job.course import DEFAULT_STEP_M
from battrain.model import Duty, Route, Scenario, Stop
from battrain.model.site import site_names
from battrain.report import axes
from battrain.report import units as report_units
from battrain.report.axes import AS_TEXT, BLUE, GREEN, GREY, ORANGE, PALE, RED
from battrain.report.night_findings import bed_of_failure
from battrain.report.traces import weakest_routes
from battrain.study.results import Study

_MOST_NAMES, _MOST_STOPS = 32, 200
_NEW = "#5b2a86"
_HEIGHT_SHARE = 0.45  # of the axes, so that the ground stays mostly under the speed


class _Shown(NamedTuple):
    route: Route
    trace: Columns
    label: str
    failure_m: float = np.nan
    reverse: bool = False


def profile(
    result: Run | Day | Study | Sizing, ax: Axes | None = None, *, route: str | None = None
) -> Axes:
    """Speed, limit and height along the line, with its wires, stops and chargers.

    Of a scenario it shows one trip on `route`, by default the weakest: for a day a trip of that
    day, and for a study or sizing a trip at the stated values. The height has axes of its own.
    """
    axes.check_kind(result, Run, Day, Study, Sizing)
    if not isinstance(result, Run):
        name = axes.chosen("route", route, weakest_routes(result), "it has no route")
        shown = _trip(result, name)
    elif route is None:
        shown = _Shown(result.route, result.trace, "Speed", result.failure_position_m)
    else:
        raise InputError("route: a run has only one; leave it out")
    ax, units = axes.prepared(ax, grid=None), report_units.shown()
    entries = _speeds(ax, shown) + _height(ax, shown.route)
    entries += (
        along(ax, shown.route)
        if isinstance(result, Run)
        else along_route(ax, result.scenario, name)
    )
    if np.isfinite(shown.failure_m):
        entries.append((ax.axvline(units.of_m(shown.failure_m), color="black", ls="--"), "Failure"))
    ax.set_ylabel(f"Speed, {units.speed}")
    axes.legend(ax, entries)
    return ax


def _trip(result: Day | Study | Sizing, route: str) -> _Shown:
    """A trip that failed, or else the first that runs the whole route, forwards if any does."""
    scenario = result.scenario
    runs = result.duties if isinstance(result, Day) else {}

    def rank(choice: tuple[Duty, int]) -> tuple[bool, ...]:
        duty, index = choice
        trip, failed = duty.trips[index], runs[duty.name].failure_trip if runs else None
        is_after_failure = failed is not None and index > failed
        is_partial = bool(trip.origin or trip.destination)
        return failed != index, is_after_failure, is_partial, trip.reverse

    trips = [(d, i) for d in scenario.duties for i, t in enumerate(d.trips) if t.route == route]
    duty, index = min(trips, key=rank)
    trip = duty.trips[index]
    if not runs:
        alone = scenario.replace(duties=[duty.replace(trips=[trip], next=None)], nights=False)
        operation = prepare(alone, Backend(), DEFAULT_STEP_M)
        runs, index = last_day(operation, Draws(), Backend(), ()).duties, 0
    run = runs[duty.name]
    trace = {name: values[run.trace["trip"] == index] for name, values in run.trace.items()}
    label = f"Speed of {axes.label(duty.name, 16)}" + f" at {trip.depart}" * bool(trip.depart)
    failure_m = run.failure_position_m if run.failure_trip == index else np.nan
    if isinstance(result, Day) and bed_of_failure(result, duty.name):
        failure_m = np.nan  # not on this trip, and after a move not even at its start
    label += ", leftwards" * trip.reverse
    return _Shown(scenario.routes[route], trace, label, failure_m, trip.reverse)


def _speeds(ax: Axes, shown: _Shown) -> list[tuple[Artist, str]]:
    route, units = shown.route, report_units.shown()
    limits = route.reversed().speed_limit_kmh[::-1] if shown.reverse else route.speed_limit_kmh
    limits, speeds = units.of_km(limits), units.of_km(shown.trace["speed_kmh"])
    steps = axes.thinned(np.repeat(units.of_m(route.position_m), 2)[1:-1], np.repeat(limits, 2))
    [limit] = ax.plot(*steps, color=RED, linewidth=1)
    width = min(max(40 / len(route.stops), 0.3), 1.3)
    [speed] = ax.plot(
        *axes.thinned(units.of_m(shown.trace["position_m"]), speeds), color=BLUE, linewidth=width
    )
    fastest = speeds.max(initial=0)
    ax.set_ylim(0, 1.14 * max(fastest, min(limits.max(), 3 * fastest or np.inf)))
    return [(speed, shown.label), (limit, "Limit")]


def _height(ax: Axes, route: Route) -> list[tuple[Artist, str]]:
    units = report_units.shown()
    at, height = axes.thinned(units.of_m(route.position_m), route.elevation_m / units.height_m)
    low, span = height.min(), max(float(np.ptp(height)), 10)
    bottom = low - 0.1 * span
    ground = ax.twinx()
    ground.fill_between(at, bottom, height, color=PALE, linewidth=0)
    ground.set_ylim(bottom, bottom + 1.1 * span / _HEIGHT_SHARE)
    ground.set_yticks(np.unique(np.round([low, low + span / 2, low + span])) + 0.0)
    ground.set_ylabel(f"Height, {units.height}", color=GREY, y=_HEIGHT_SHARE / 2)
    ground.tick_params(colors=GREY)
    ground.spines[:].set_visible(False)
    ax.set_zorder(ground.get_zorder() + 1)
    ax.patch.set_visible(False)
    return [(Patch(color=PALE), "Height")]


def along_route(ax: Axes, scenario: Scenario, name: str) -> list[tuple[Artist, str]]:
    new = {site for site, stated in scenario.sites.items() if stated.new}
    return along(ax, scenario.routes[name], new, name)


def along(
    ax: Axes, route: Route, new: Container[str] = (), name: str = ""
) -> list[tuple[Artist, str]]:
    """Makes the x-axis the route, with its stops, and its wires and chargers along the top.
    Those of the `new` sites are marked so; `name` is the route's in its scenario."""
    units, along_top = report_units.shown(), ax.get_xaxis_transform()
    entries: list[tuple[Artist, str]] = []
    stop_sites, wire_sites = site_names(name, route)
    for is_new, colour, text in (False, ORANGE, "Wire"), (True, _NEW, "New wire"):
        wires = zip(route.electrified, wire_sites, strict=True)
        ends = [(w.from_m, w.to_m - w.from_m) for w, site in wires if (site in new) == is_new]
        if ends:
            spans = units.of_m(np.array(ends)).tolist()
            ax.broken_barh(spans, (0.945, 0.03), transform=along_top, color=colour, linewidth=0)
            entries.append((Patch(color=colour), text))
    for is_new, marker, text in (False, "D", "Charger"), (True, "*", "New charger"):
        stops = zip(route.stops, stop_sites, strict=True)
        at = [
            units.of_m(s.position_m)
            for s, site in stops
            if s.charger_kw and (site in new) == is_new
        ]
        if at:
            style: dict[str, Any] = (
                {"color": _NEW, "ms": 12, "mec": "white", "mew": 0.5}
                if is_new
                else {"color": GREEN}
            )
            [marks] = ax.plot(
                at, [0.96] * len(at), marker, transform=along_top, clip_on=False, **style
            )
            entries.append((marks, text))
    at = [units.of_m(stop.position_m) for stop in spaced(route, list(route.stops), _MOST_STOPS)]
    ax.vlines(at, 0, 1, transform=along_top, color="#b8bec7", linewidth=0.5, zorder=1)
    for stop in spaced(route, [stop for stop in route.stops if stop.name], _MOST_NAMES):
        ax.text(
            units.of_m(stop.position_m),
            1.02,
            axes.label(stop.name, 22),
            transform=along_top,
            rotation=50,
            rotation_mode="anchor",
            fontsize="small",
            **AS_TEXT,
        )
    ends_m = route.position_m[[0, -1]] + 0.006 * route.length_m * np.array([-1, 1])
    ax.set(xlim=units.of_m(ends_m), xlabel=f"Position, {units.distances}")
    return entries


def spaced(route: Route, stops: list[Stop], most: int) -> list[Stop]:
    """The first and last of `stops`, and those between that there is room for."""
    gap_m, kept = route.length_m / most, stops[:1]
    for stop in stops[1:]:
        room_m = np.inf if stop is stops[-1] else stops[-1].position_m - stop.position_m
        if min(stop.position_m - kept[-1].position_m, room_m) >= gap_m:
            kept.append(stop)
    return kept
