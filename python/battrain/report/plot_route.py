"""The plot of the charge along the line."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from battrain.engine.results import Day
from battrain.report import axes
from battrain.report.axes import BLUE, PINK, RED, SKY
from battrain.report.hard_days import closeup
from battrain.report.plot_line import along_route
from battrain.report.traces import Way, battery_routes, charged_day, usual_day, ways_of
from battrain.report.units import shown
from battrain.study.results import Study

_Entries = list[tuple[Artist, str]]
_MOST_TRIPS, _MOST_FAILURES = 6, 12  # in each direction; of all days
_HEADROOM = 1.1  # for the wires and chargers


def route_charge(result: Day | Study, ax: Axes | None = None, *, route: str | None = None) -> Axes:
    """The charge along `route`, by default the weakest, with its wires, chargers and failures.

    A study shows trips of the day at the stated values, and of some days that fail; or if none
    fails there, of the hardest days.
    """
    axes.check_kind(result, Day, Study)
    name = axes.chosen("route", route, battery_routes(result), "no train has a battery")
    ax, scenario = axes.prepared(ax), result.scenario
    ways = [way for way in ways_of(usual_day(result)) if way.route == name]
    text = "Stated day" if isinstance(result, Study) else "Trips"
    if scenario.nights and not any(np.ptp(way.position_m) for way in ways):  # flat by the morning
        ways = [way for way in ways_of(charged_day(result)) if way.route == name]
        text = "If charged by night"
    entries = _usual(ax, ways, text)
    if isinstance(result, Study):
        entries += _hard(ax, result, name)
    else:
        entries += _failing(ax, [result], name, "Failing trips")
    duties = (d for d in scenario.duties if any(trip.route == name for trip in d.trips))
    entries += axes.floors(ax, [scenario.trains[duty.train] for duty in duties])
    entries += along_route(ax, scenario, name)
    axes.charge_axis(ax, 0)
    ax.set(ylim=(0, _HEADROOM), yticks=np.linspace(0, 1, 6))
    axes.legend(ax, entries)
    return ax


def _draw(ax: Axes, ways: Sequence[Way], text: str, **style: Any) -> _Entries:
    if not ways:
        return []
    parts = [axes.thinned(way.position_m, way.soc) for way in ways]
    position_m, soc = (np.concatenate([np.append(p[i], np.nan) for p in parts]) for i in (0, 1))
    return [(ax.plot(shown().of_m(position_m), soc, **style)[0], text)]


def _usual(ax: Axes, ways: list[Way], text: str) -> _Entries:
    """A few trips each way, from the lowest to the highest."""
    entries: _Entries = []
    for reverse, colour, arrow in (False, BLUE, "→"), (True, SKY, "←"):
        own = [way for way in ways if way.duty.trips[way.trip].reverse == reverse]
        own.sort(key=lambda way: way.spare)
        spread = np.unique(np.linspace(0, len(own) - 1, min(len(own), _MOST_TRIPS)).round())
        entries += _draw(ax, [own[int(i)] for i in spread], f"{text} {arrow}", color=colour, lw=1)
    return entries


def _failing(ax: Axes, days: list[Day], route: str, text: str) -> _Entries:
    """Each trip that fails on the route, with the trip before it."""
    ends, before = list[Way](), list[Way]()
    for day in days:
        ways = {(way.duty.name, way.trip): way for way in ways_of(day) if way.route == route}
        failed = [key for key, way in ways.items() if way.fails]
        for duty, trip in failed[: math.ceil(_MOST_FAILURES / len(days))]:
            ends.append(ways[duty, trip])
            before += filter(None, [ways.get((duty, trip - 1))])
    entries = _draw(ax, ends, text, color=RED, lw=1, zorder=2.2)
    entries += _draw(ax, before, "The trip before", color="#efbf99", lw=0.7, zorder=1.8)
    axes.failures(ax, [shown().of_m(w.position_m[-1]) for w in ends], [w.soc[-1] for w in ends])
    return entries


def _hard(ax: Axes, study: Study, route: str) -> _Entries:
    found, duties = closeup(study), study.scenario.duties
    hard = found.hard
    pairs = zip(hard.duty, hard.trip, strict=True)
    here = np.array([duties[duty].trips[trip].route == route for duty, trip in pairs], bool)
    here &= study.failures > 0
    days = found.few(here if here.any() else np.ones(len(here), bool))
    entries = _failing(ax, days, route, "Failing days")
    if not entries:
        on_route = ([way for way in ways_of(day) if way.route == route] for day in days)
        lowest = [min(ways, key=lambda way: way.spare) for ways in on_route if ways]
        entries = _draw(ax, lowest, "Hardest days", color=PINK, lw=0.8)
    if here.any():
        at = shown().of_m(hard.position_m[here])
        [rug] = ax.plot(at, np.full(len(at), 0.025), "|", color=RED, alpha=0.5, markersize=7)
        entries.append((rug, "All failures"))
    return entries
