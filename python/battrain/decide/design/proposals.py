"""The candidates of a scenario that states none."""

import math
from collections.abc import Iterator

from battrain.decide.fade import batteries_of
from battrain.model import Candidate, Electrified, Scenario
from battrain.model.duty import schedules
from battrain.model.site import Outages, site_names
from battrain.model.track import outside, wired

LONG_STOP_S = 120
_CHARGER_C = 1.5  # of the largest battery, where there is no charger to go by
_CHARGER_SHARES = (0.25, 2)  # of the strongest train's draw, as the stated battery may be far off
_POWERS = (0.5, 1, 2)
_CONNECT_S = 60
_WIRE_SHARE = 1.25  # of the strongest train's draw, where there is no wire to go by
_CELLS = 60
_GRIDS_M = [step * 10**power for power in range(1, 8) for step in (1, 2, 5)]


def proposed(scenario: Scenario) -> tuple[list[Candidate], str]:
    """Chargers at the termini and the long stops, and wire wherever there is none, both like those
    that the scenario has. With them comes a note of what they assume."""
    routes = {
        trip.route: scenario.routes[trip.route]
        for duty in scenario.duties
        if scenario.trains[duty.train].battery
        for trip in duty.trips
    }
    stops = [stop for route in routes.values() for stop in route.stops]
    model = max(stops, key=lambda stop: stop.charger_kw)
    usual_kw = model.charger_kw or _charger_kw(scenario)
    powers = tuple(share * usual_kw for share in _POWERS)
    connect_s = model.connect_s if model.charger_kw else _CONNECT_S
    outages = _worst_outages(scenario)
    places = dict(_stands(scenario))
    found = [
        Candidate(route=name, stop=stop, charger_kw=powers, connect_s=connect_s, outages=outages[0])
        for name, stop in places.values()
    ]

    gaps_m = [
        end - start
        for route in routes.values()
        for start, end in outside((route.position_m[0], route.position_m[-1]), wired(route))
    ]
    grid_m = next(step for step in _GRIDS_M if step * _CELLS >= sum(gaps_m))
    wires = [wire for route in routes.values() for wire in route.electrified]
    wire = max(wires, key=lambda w: w.to_m - w.from_m) if wires else _wire(scenario, usual_kw)
    found += [
        Candidate(
            route=name,
            grid_m=max(grid_m, math.ceil(route.length_m / _CELLS / 10)),
            max_power_kw=wire.max_power_kw or None,
            standstill_power_kw=wire.standstill_power_kw,
            outages=outages[1],
        )
        for name, route in routes.items()
    ]
    moving, standing = (
        "any power" if kw is None else f"{kw:,g} kW"
        for kw in (wire.max_power_kw or None, wire.standstill_power_kw)
    )
    return found, (
        f"The scenario has no candidates, so these were tried: chargers of "
        f"{', '.join(f'{kw:,g}' for kw in powers[:-1])} or {powers[-1]:,g} kW that connect in "
        f"{connect_s:g} s, at every terminus and stop of {LONG_STOP_S} s or more; and wire "
        f"anywhere on a grid of {grid_m:,} m, which gives a train {moving}"
        + f", or {standing} when it stands" * (wire.standstill_power_kw is not None)
        + ". Check that these can be built."
    )


def _stands(scenario: Scenario) -> Iterator[tuple[str, tuple[str, str]]]:
    """Where battery trains stand for long: each site, with a route and its stop there."""
    for duty in scenario.duties:
        if scenario.trains[duty.train].battery is None:
            continue
        for trip, times in zip(duty.trips, schedules(duty, scenario.routes), strict=True):
            route, way = scenario.routes[trip.route], -1 if trip.reverse else 1
            stops, sites = route.stops[::way], site_names(trip.route, route)[0][::way]
            arrivals, departures = dict(times.arrivals_s), dict(times.departures_s)
            for i in times.halts:
                timed_s = departures[i] - arrivals[i] if i in departures else 0
                is_end = i in (times.first_stop, times.last_stop)
                if is_end or max(stops[i].dwell_s, timed_s) >= LONG_STOP_S:
                    yield sites[i], (trip.route, stops[i].label)


def _worst_outages(scenario: Scenario) -> list[Outages | None]:
    """Of the chargers, and of the wires."""
    names = [site_names(name, route) for name, route in scenario.routes.items()]
    return [
        max(
            filter(None, (site.outages for name, site in scenario.sites.items() if name in own)),
            key=lambda outages: outages.per_year * outages.mean_hours,
            default=None,
        )
        for own in ({name for each in names for name in each[kind]} for kind in (0, 1))
    ]


def _draw_kw(scenario: Scenario) -> float:
    """Of the strongest battery train; 0 where none states its power."""
    trains = (scenario.trains[name] for name in batteries_of(scenario))
    return max(
        (t.max_power_kw / t.traction_efficiency + t.auxiliary_kw if t.max_power_kw else 0)
        for t in trains
    )


def _charger_kw(scenario: Scenario) -> float:
    kw = _CHARGER_C * max(battery.capacity_kwh for battery in batteries_of(scenario).values())
    least_kw, most_kw = (share * (_draw_kw(scenario) or kw) for share in _CHARGER_SHARES)
    return _round(min(max(kw, least_kw), most_kw))


def _wire(scenario: Scenario, standing_kw: float) -> Electrified:
    moving_kw = max(_round(_WIRE_SHARE * _draw_kw(scenario)), standing_kw)
    return Electrified(from_m=0, to_m=1, max_power_kw=moving_kw, standstill_power_kw=standing_kw)


def _round(value: float) -> float:
    return float(f"{value:.2g}")
