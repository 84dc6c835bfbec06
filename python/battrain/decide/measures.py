"""Single measures that may mend failed days, proposed from where and by how much these fail."""

import dataclasses
import math
import warnings
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from battrain.arrays import Array
from battrain.decide.layout import NewCharger, NewWire, barred_by, built, rounded_up
from battrain.engine.backend import Backend
from battrain.engine.day import Draws, last_day
from battrain.engine.operation import Operation
from battrain.engine.results import Columns, Day
from battrain.errors import InputWarning
from battrain.model import Battery, Scenario, Stop
from battrain.model.scenario import CHARGER_KEY
from battrain.model.site import site_names
from battrain.model.track import outside, wired
from battrain.study.sampling import outages_in_use, settings_for

_MOST_STOPS = _MOST_SITES = 2
_TRIPS_BEFORE, _USEFUL_S = 2, 3600  # a charge helps on so many trips, and with so much of a stand
_MOST_DAYS = 0.75  # the share that the smaller battery, and a wire, are meant to mend
_MARGIN, _LARGEST = 1.05, 4.0  # for its own weight; as a multiple of the stated battery
_AGAINST_STALLS = 1.5
# Where the scenario has none to go by.
_CHARGE_C, _MOST_CHARGER_KW, _WIRE_KW = 2.0, 1200.0, 2000.0


class Larger(NamedTuple):
    train: str
    capacity_kwh: float


class Doubled(NamedTuple):
    """A new charger in place of one that is there, with twice its power and plugs."""

    charger: NewCharger


class NoOutages(NamedTuple):
    site: str


class NoMissedCharges(NamedTuple):
    pass


@dataclasses.dataclass(frozen=True)
class Measure:
    what: Larger | NewCharger | Doubled | NewWire | NoOutages | NoMissedCharges

    @property
    def has_price(self) -> bool:
        return not isinstance(self.what, NoOutages | NoMissedCharges)

    def applied(self, scenario: Scenario) -> Scenario:
        with warnings.catch_warnings():  # the scenario has given its own already
            warnings.simplefilter("ignore", InputWarning)
            match self.what:
                case Larger(train, capacity_kwh):
                    return built(scenario, capacity_kwh={train: capacity_kwh})
                case NewCharger():
                    return built(scenario, chargers=[self.what])
                case NewWire():
                    return built(scenario, wires=[self.what])
                case Doubled(charger):
                    site = scenario.sites.get(charger.stop)
                    limits = {key: getattr(site, key, None) for key in ("power_kw", "plugs")}
                    twice = {key: limit and 2 * limit for key, limit in limits.items()}
                    return _with_site(built(scenario, chargers=[charger]), charger.stop, **twice)
                case NoOutages(name):
                    return _with_site(scenario, name, outages=None)
            drawn = {key: each for key, each in scenario.uncertainty.items() if key != CHARGER_KEY}
            conditions = scenario.conditions.replace(charger_availability=1)
            return scenario.replace(uncertainty=drawn, conditions=conditions)


def _with_site(scenario: Scenario, name: str, **fields: Any) -> Scenario:
    return scenario.replace(sites={**scenario.sites, name: scenario.sites[name].replace(**fields)})


def proposals(operation: Operation, failed: Columns) -> list[list[Measure]]:
    """In groups, of which only the best is worth showing. `failed` has the failed days' rows."""
    scenario = operation.scenario
    duties = {duty.name: duty for duty in scenario.duties}
    types = Counter(duties[name].train for name in failed["failure_duty"].tolist())
    train = next((name for name, _ in types.most_common() if scenario.trains[name].battery), None)
    if train is None:
        return []
    proposer = _Proposer(scenario, last_day(operation, Draws(), Backend(), ()), failed, train)
    groups: list[list[Any]] = [[larger] for larger in proposer.batteries()]
    groups += [[*proposer.chargers(False)], [*proposer.chargers(True)], [*proposer.wires()]]
    groups += [[NoOutages(site)] for site in proposer.outages()]
    groups += [[NoMissedCharges()]] * (CHARGER_KEY in scenario.uncertainty and proposer.charges)
    return [list(map(Measure, group)) for group in groups if group]


class _Proposer:
    """For the train type that fails most."""

    def __init__(self, scenario: Scenario, stated: Day, failed: Columns, train: str) -> None:
        self.scenario, self.stated, self.failed, self.train = scenario, stated, failed, train
        battery = scenario.trains[train].battery
        assert battery is not None
        self.battery: Battery = battery
        self.duties = {duty.name: duty for duty in scenario.duties if duty.train == train}
        columns = (failed[f"failure_{name}"].tolist() for name in ("duty", "trip", "position_m"))
        self.failures = [
            (self.duties[duty], int(trip), position_m)
            for duty, trip, position_m in zip(*columns, strict=True)
            if duty in self.duties
        ]
        self.ratings_kw = [s.charger_kw for r in scenario.routes.values() for s in r.stops]
        self.charges = any(self.ratings_kw)
        self.taken_kw = battery.capacity_kwh * (battery.max_charge_c or _CHARGE_C)
        self.barred_m, self.barred_sites = barred_by(scenario, scenario.candidates)

    def _of_duties(self, figure: str) -> Array:
        return np.array([self.failed[f"duty.{name}.{figure}"] for name in self.duties])

    def batteries(self) -> Iterator[Larger]:
        """For most of the shortfalls, and for all."""
        battery, drawn = self.battery, settings_for(self.scenario, self.train)
        if any(setting.field == "battery.capacity_kwh" for setting in drawn):
            return
        lowest = self._of_duties("lowest_soc").min(axis=0)
        needed = (battery.max_soc - lowest) / (battery.max_soc - battery.min_soc)
        needed = needed[self._of_duties("shortfall_kwh").any(axis=0)].clip(1)
        factors = _MARGIN * np.quantile(needed, [_MOST_DAYS, 1]) if len(needed) else []
        if not len(needed) and battery.max_discharge_c:  # its power grows with it
            factors = [_AGAINST_STALLS]
        sizes = {rounded_up(battery.capacity_kwh * min(each, _LARGEST), 2) for each in factors}
        yield from (Larger(self.train, kwh) for kwh in sorted(sizes))

    def chargers(self, existing: bool) -> Iterator[NewCharger | Doubled]:
        """Where the failing trains have stood longest on the trips before."""
        stood: Counter[tuple[str, int]] = Counter()
        for (name, trip), days in Counter((d.name, t) for d, t, _ in self.failures).items():
            for place, seconds in self._stands(name, trip).items():
                stood[place] += days * min(seconds, _USEFUL_S)
        routes, by_site, stops = self.scenario.routes, Counter[str](), dict[str, Stop]()
        for (route, index), seconds in stood.items():
            site, stop = site_names(route, routes[route])[0][index], routes[route].stops[index]
            is_wired = any(a <= stop.position_m <= b for a, b in wired(routes[route]))
            if stop.charger_kw or not is_wired:
                by_site[site] += seconds
                stops[site] = max(stops.get(site, stop), stop, key=lambda each: each.charger_kw)
        ranked = [site for site, _ in by_site.most_common() if site not in self.barred_sites]
        ranked = [site for site in ranked if bool(stops[site].charger_kw) == existing]
        new_kw = max(self.ratings_kw) or min(rounded_up(self.taken_kw, 2), _MOST_CHARGER_KW)
        for site in ranked[: 1 if existing else _MOST_STOPS]:
            charger = NewCharger(site, 2 * stops[site].charger_kw or new_kw, stops[site].connect_s)
            yield Doubled(charger) if existing else charger

    def _stands(self, name: str, failed_trip: int) -> Counter[tuple[str, int]]:
        """The seconds at each stop of a route, on the stated day."""
        trace, found = self.stated.duties[name].trace, Counter[tuple[str, int]]()
        seconds = np.diff(trace["time_s"], prepend=trace["time_s"][0])
        for trip in range(max(failed_trip - _TRIPS_BEFORE, 0), failed_trip + 1):
            route = self.duties[name].trips[trip].route
            stops_m = [stop.position_m for stop in self.scenario.routes[route].stops]
            rows = (trace["trip"] == trip) & (trace["phase"] == "standing")
            at = np.interp(trace["position_m"][rows], stops_m, range(len(stops_m))).round()
            for index, total in enumerate(np.bincount(at.astype(int), seconds[rows]).tolist()):
                found[route, index] += total
        return +found

    def wires(self) -> Iterator[NewWire]:
        """At each end of the gap in which most days fail, long enough for most shortfalls."""
        short_kwh = self._of_duties("shortfall_kwh").max(axis=0)
        places = [(duty.trips[trip].route, at_m) for duty, trip, at_m in self.failures]
        name = Counter(route for route, _ in places).most_common(1)[0][0]
        route = self.scenario.routes[name]
        whole = route.stops[0].position_m, route.stops[-1].position_m
        if not short_kwh.any() or not (gaps := outside(whole, wired(route) + self.barred_m[name])):
            return
        at_m = np.array([at_m for own, at_m in places if own == name])
        start, end = max(gaps, key=lambda g: (((g[0] <= at_m) & (at_m <= g[1])).sum(), g[1] - g[0]))
        runs = [self.stated.duties[duty] for duty in self.duties]
        speed_kmh = 3600 * sum(r.distance_km for r in runs) / sum(r.running_time_s for r in runs)
        for edge_m, side in (start, 1), (end, -1):
            beside = next((w for w in route.electrified if edge_m in (w.from_m, w.to_m)), None)
            kw = beside.max_power_kw if beside else _WIRE_KW
            gain_kwh_per_m = min(kw or math.inf, self.taken_kw) / max(speed_kmh, 1) / 1000
            needed_m = np.quantile(short_kwh[short_kwh > 0], _MOST_DAYS) / gain_kwh_per_m
            length_m = rounded_up(max(needed_m, (end - start) / 20), 2)
            from_m, to_m = sorted((edge_m, min(max(edge_m + side * length_m, start), end)))
            yield NewWire(name, from_m, to_m, kw, beside.standstill_power_kw if beside else None)

    def outages(self) -> list[str]:
        """The sites that are down longest, by the energy that they give on the stated day."""

        def lost(name: str) -> float:
            outages: Any = self.scenario.sites[name].outages
            load_kw = self.stated.site_load_kw.get(name, np.zeros(1))
            return float(outages.per_year * outages.mean_hours * load_kw.mean())

        return sorted(outages_in_use(self.scenario), key=lost, reverse=True)[:_MOST_SITES]
