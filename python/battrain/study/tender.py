"""The figures that tenders ask for, from the timetable and two days of it."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from battrain.engine.backend import Backend
from battrain.engine.day import Drawn, Draws, last_day
from battrain.engine.discharge import discharge
from battrain.engine.operation import Operation
from battrain.engine.results import Columns, Day, Result, VehicleDay
from battrain.model import Battery, Conditions, Duty, Route, Scenario, Train
from battrain.model.fields import RANGES
from battrain.model.track import Stretch, across, joined, outside, shared_hops
from battrain.study.distributions import law
from battrain.study.sampling import settings_for

HARD_SHARE = 0.01  # of days are colder than the hard day, or else hotter
_TEMPERATURE, _HEALTH = "conditions.temperature_c", "battery.state_of_health"


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Endurance(Result):
    """A train type on one day. What needs running off the wire is NaN without any."""

    temperature_c: float
    state_of_health: float
    usable_kwh: float
    net_kwh_per_km: float  # from wires and chargers too, over the whole day
    battery_kwh_per_km: float  # off the wire, with the stops on the way but no layovers
    range_km: float
    auxiliary_kw: float
    stranded_h: float  # from the day's lowest charge to the floor
    reserve_h: float  # from the floor to empty


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class TrainFigures(Result):
    vehicles: int
    capacity_kwh: float
    daily_km: float  # of all its vehicles, as is off_wire_km
    off_wire_km: float
    longest_gap_km: float  # that a vehicle runs without a wire
    longest_unsupplied_km: float  # without a wire or a halt at a charger
    stated_day: Endurance
    hard_day: Endurance  # with the most aged battery, in the worse of cold and heat


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Tender(Result):
    line_km: float  # with track that routes share counted once
    off_wire_km: float
    trains: dict[str, TrainFigures]  # the types that have a battery


class _Case(NamedTuple):
    day: Day
    temperature_c: dict[str, float]  # by train type, as is the health
    health: dict[str, float]


def tender_figures(operation: Operation) -> Tender:
    scenario = operation.scenario
    used = {duty.train: scenario.trains[duty.train].battery for duty in scenario.duties}
    batteries = {name: battery for name, battery in used.items() if battery}
    stated, *hard = _cases(operation, batteries)
    trains = {}
    for name, battery in batteries.items():
        own = [index for index, duty in enumerate(scenario.duties) if duty.train == name]
        runs = np.array([_distances_km(operation, index) for index in own])
        worn = [_endurance(case, name) for case in hard]
        trains[name] = TrainFigures(
            vehicles=len(own),
            capacity_kwh=battery.capacity_kwh,
            daily_km=float(runs[:, 0].sum()),
            off_wire_km=float(runs[:, 1].sum()),
            longest_gap_km=float(runs[:, 2].max()),
            longest_unsupplied_km=float(runs[:, 3].max()),
            stated_day=_endurance(stated, name),
            hard_day=min(worn, key=lambda each: (np.nan_to_num(each.range_km), each.reserve_h)),
        )
    line_km, off_wire_km = _line_km(scenario)
    return Tender(line_km=line_km, off_wire_km=off_wire_km, trains=trains)


def _live(route: Route) -> list[Stretch]:
    return joined((w.from_m, w.to_m) for w in route.electrified if w.max_power_kw != 0)


def under_wire(scenario: Scenario, duty: Duty, trace: Columns) -> NDArray[np.bool_]:
    """For the way to each row of a duty's trace, after the first."""
    trips, middle_m = trace["trip"][1:], (trace["position_m"][1:] + trace["position_m"][:-1]) / 2
    found = np.zeros(len(trips), bool)
    for index, trip in enumerate(duty.trips):
        for from_m, to_m in _live(scenario.routes[trip.route]):
            found |= (trips == index) & (from_m <= middle_m) & (middle_m <= to_m)
    return found


def _line_km(scenario: Scenario) -> tuple[float, float]:
    """In all, and off the wire. Shared track counts on the first route that has it."""
    names = dict.fromkeys(trip.route for duty in scenario.duties for trip in duty.trips)
    routes, whole_m, unwired_m = [scenario.routes[name] for name in names], 0.0, 0.0
    for index, route in enumerate(routes):
        hops = (hop for earlier in routes[:index] for hop in shared_hops(earlier, route))
        counted = [part for own, other in hops for part in across([(own, other)], own)]
        ends = route.stops[0].position_m, route.stops[-1].position_m
        whole_m += sum(b - a for a, b in outside(ends, counted))
        unwired_m += sum(b - a for a, b in outside(ends, counted + _live(route)))
    return whole_m / 1000, unwired_m / 1000


def _distances_km(operation: Operation, duty: int) -> tuple[float, ...]:
    """In all, off the wire, the longest without a wire, and the longest without any supply."""
    run_m, wires, chargers = 0.0, [], []
    for course in map(operation.course, operation.trips_of[duty]):
        start_m, end_m = course.stops[0].position_m, course.stops[-1].position_m
        shift_m = run_m - start_m
        wires += [
            (max(wire.from_m, start_m) + shift_m, min(wire.to_m, end_m) + shift_m)
            for wire in course.wires
            if wire.power_kw != 0 and wire.from_m <= end_m and wire.to_m >= start_m
        ]
        chargers += [(s.position_m + shift_m,) * 2 for s in course.stops if s.charger_kw]
        run_m += end_m - start_m
    gaps, unsupplied = (
        [b - a for a, b in outside((0, run_m), supplies)] for supplies in (wires, wires + chargers)
    )
    return tuple(m / 1000 for m in (run_m, sum(gaps), max([0, *gaps]), max([0, *unsupplied])))


def _cases(operation: Operation, batteries: dict[str, Battery]) -> Iterator[_Case]:
    """The stated day, and then a cold and a hot one with worn batteries."""
    scenario, weather = operation.scenario, operation.scenario.weather
    stated_c, dates = scenario.conditions.temperature_c, None
    extremes_c = {name: _extremes(scenario, name, _TEMPERATURE, stated_c) for name in batteries}
    if weather and "temperature" in weather.gives:
        mean_c = weather.record.mean_c
        rank = int(HARD_SHARE * len(mean_c))
        dates = mean_c.argsort(kind="stable")[[rank, -1 - rank]]
        stated_c = mean_c[weather.record.median_day]
        extremes_c = dict.fromkeys(batteries, mean_c[dates].tolist())
    health = {name: battery.state_of_health for name, battery in batteries.items()}
    day = last_day(operation, Draws(), Backend(), ())
    yield _Case(day, dict.fromkeys(batteries, stated_c), health)
    worn = {
        name: min(health[name], battery.end_of_life, _extremes(scenario, name, _HEALTH, 1)[0])
        for name, battery in batteries.items()
    }
    for side in range(1 + any(cold != hot for cold, hot in extremes_c.values())):
        air_c = {name: both[side] for name, both in extremes_c.items()}
        drawn = {
            n: {_TEMPERATURE: np.array([air_c[n]]), _HEALTH: np.array([worn[n]])} for n in worn
        }
        trips = [[Drawn(drawn.get(d.train, {}), {})] * len(d.trips) for d in scenario.duties]
        draws = Draws(1, trips, dates=None if dates is None else dates[[side]])
        yield _Case(last_day(operation, draws, Backend(), ()), air_c, worn)


def _extremes(scenario: Scenario, train: str, key: str, stated: float) -> Sequence[float]:
    """The low and the high draw of 1 day in 100."""
    valid = RANGES[key]
    for field, drawn in settings_for(scenario, train):
        if field == key:
            low = valid.low if drawn.low is None else max(drawn.low, valid.low)
            high = valid.high if drawn.high is None else min(drawn.high, valid.high)
            return list(law(drawn).truncated(low, high)(np.array([HARD_SHARE, 1 - HARD_SHARE])))
    return [stated] * 2


def _endurance(case: _Case, name: str) -> Endurance:
    scenario = case.day.scenario
    train, health = scenario.trains[name], float(case.health[name])
    air_c = float(case.temperature_c[name])
    battery: Any = train.battery
    duties = [duty for duty in scenario.duties if duty.train == name]
    runs = [case.day.duties[duty.name] for duty in duties]
    pack_c = float(np.mean([run.mean_pack_c for run in runs])) if battery.thermal else air_c
    table = battery.temperature_table
    full_kwh = battery.capacity_kwh * health
    full_kwh *= float(np.interp(pack_c, *np.transpose(table))) if table else 1
    usable_kwh = (battery.max_soc - battery.min_soc) * full_kwh
    off_wire = [_off_wire(scenario, duty, run) for duty, run in zip(duties, runs, strict=True)]
    spent, off_km = np.sum(off_wire, axis=0).tolist()
    per_km = _ratio(spent * full_kwh, off_km, math.nan)
    load_kw = _standing_kw(train, air_c, runs)
    drain_kw = load_kw * _rate_factor(battery, load_kw)
    spare = max(min(run.lowest_soc for run in runs) - battery.min_soc, 0)
    return Endurance(
        temperature_c=air_c,
        state_of_health=health,
        usable_kwh=usable_kwh,
        net_kwh_per_km=_ratio(
            sum(run.net_kwh for run in runs), sum(run.distance_km for run in runs), math.nan
        ),
        battery_kwh_per_km=per_km,
        range_km=_ratio(usable_kwh, per_km, math.nan),
        auxiliary_kw=load_kw,
        stranded_h=_ratio(spare * full_kwh, drain_kw, math.inf),
        reserve_h=_ratio(battery.min_soc * full_kwh, drain_kw, math.inf),
    )


def _ratio(top: float, bottom: float, otherwise: float) -> float:
    return top / bottom if bottom > 0 else otherwise


def _off_wire(scenario: Scenario, duty: Duty, run: VehicleDay) -> tuple[float, float]:
    """The share of the charge that goes on the way without any supply, and that way's length."""
    trace = run.trace
    km, trips = trace["distance_km"], trace["trip"]
    has_left = km > km[trips.searchsorted(trips)]
    counted = (has_left & (trace["supply_power_kw"] == 0))[1:] & ~under_wire(scenario, duty, trace)
    return -np.diff(trace["soc"])[counted].sum(), np.diff(km)[counted].sum()


def _standing_kw(train: Train, air_c: float, runs: list[VehicleDay]) -> float:
    """The auxiliaries, heating and cooling, and the mean of the pack's own heater and cooler."""
    heating = train.heating_kw_per_k * max(train.comfort_low_c - air_c, 0)
    cooling = train.cooling_kw_per_k * max(air_c - train.comfort_high_c, 0)
    hours = sum(float(np.ptp(run.trace["time_s"])) for run in runs) / 3600
    return (
        train.auxiliary_kw + heating + cooling + _ratio(sum(r.thermal_kwh for r in runs), hours, 0)
    )


def _rate_factor(battery: Battery, load_kw: float) -> float:
    """The charge that a steady load takes for each kWh that it gets."""
    plain = battery.model_copy(update={"thermal": None})
    found = discharge(plain, time_s=[0, 1], power_kw=[load_kw], conditions=Conditions())
    return 1 + _ratio(found.rate_loss_kwh, found.battery_out_kwh, 0)
