"""A simulated duty as a balance of charge that is linear in what is built.

Its trace gives the demand at each moment. A part that could supply the train then spares the
battery some kWh, and the capacity needed is the deepest fall of the running sum. It only guides
the search.
"""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from battrain.arrays import Array
from battrain.decide.design.places import ANY_KW, AT_STOP_M, Offer, Places, Stand, wire_kw
from battrain.engine.day import Drawn
from battrain.engine.results import Columns
from battrain.model import Battery, Duty, Route, Scenario, Train

_MASS_SHARE = 0.7  # of a moving train's demand, which grows with its mass


class Flows(NamedTuple):
    """In kWh of the rated capacity."""

    drain: Array  # by row, with nothing built
    row: NDArray[Any]
    variable: NDArray[Any]
    spared: Array

    def whole(self, values: Array) -> tuple[float, slice]:
        """What is lost from first to last, and those rows."""
        return float(self.drain.sum() - self.spared @ values[self.variable]), slice(
            0, len(self.drain)
        )

    def deepest(self, values: Array) -> tuple[float, slice]:
        """The deepest fall, and its rows."""
        spared = np.bincount(self.row, self.spared * values[self.variable], len(self.drain))
        depth = np.append(0, np.cumsum(self.drain - spared))
        fall = depth - np.minimum.accumulate(depth)
        end = int(fall.argmax())
        return float(fall[end]), slice(end - int(depth[end::-1].argmin()), end)

    def line(self, rows: slice, count: int) -> Array:
        """Over these rows, what each variable spares, and last the drain."""
        inside = (self.row >= rows.start) & (self.row < rows.stop)
        spared = np.bincount(self.variable[inside], self.spared[inside], count)
        return np.append(spared, self.drain[rows].sum())


@dataclasses.dataclass(frozen=True)
class Balance:
    train: Train  # as it was simulated
    window: float  # from min_soc to max_soc
    unfilled: float  # of the charge at the start, under max_soc
    depth: float  # of the lowest charge, likewise
    kwh_per_kw: Array  # [(out, in), row]
    demand_kw: Array
    is_moving: NDArray[np.bool_]
    supply_kw: Array  # with nothing built
    offers: Array  # [(row, variable, kW, share of the row's time), offer]

    @property
    def battery(self) -> Battery:
        assert self.train.battery is not None
        return self.train.battery

    def flows(self, kwh: float) -> Flows:
        """With this capacity."""
        train, battery = self.train, self.battery
        t_per_kwh = 1 / (battery.specific_energy_wh_per_kg or math.inf)
        mass_t = train.mass_t + train.payload_t + battery.capacity_kwh * t_per_kwh
        heavier = _MASS_SHARE * (kwh - battery.capacity_kwh) * t_per_kwh / mass_t
        demand_kw = self.demand_kw * (1 + heavier * self.is_moving)
        most_kw = ANY_KW if battery.max_charge_c is None else battery.max_charge_c * kwh
        # A train that gets too little power takes longer. Leaving that out can only flatter it.
        most_out_kw = np.where(self.is_moving, (battery.max_discharge_c or ANY_KW) * kwh, np.inf)
        row, variable = self.offers[:2].astype(np.intp)

        def drained(rows: Any, supply_kw: Array) -> Array:
            kw = np.clip(demand_kw[rows] - supply_kw, -most_kw, most_out_kw[rows])
            return np.asarray(np.where(kw > 0, *self.kwh_per_kw[:, rows]) * kw)

        drain = drained(slice(None), self.supply_kw)
        spared = np.maximum(drain[row] - drained(row, self.offers[2]), 0) * self.offers[3]
        drain[:1] += self.unfilled * kwh  # a train that stalls at once has no rows
        return Flows(drain, row, variable, spared)

    def after(self, before: "Balance") -> "Balance":
        """With the day before it."""
        offers = self.offers + np.array([[len(before.demand_kw)], [0], [0], [0]])
        names = ("kwh_per_kw", "demand_kw", "is_moving", "supply_kw")
        rows: Any = {n: np.hstack([getattr(before, n), getattr(self, n)]) for n in names}
        return dataclasses.replace(self, offers=np.hstack([before.offers, offers]), **rows)


def balance(
    places: Places, built: Scenario, duty: Duty, trace: Columns, drawn: Sequence[Drawn]
) -> Balance:
    """Of the last of the `drawn` days, or with none, of the stated day."""
    train = built.trains[duty.train]
    battery: Any = train.battery
    own = [{key: values[-1] for key, values in each.fields.items()} for each in drawn]
    floor, top = (
        (own or [{}])[0].get(f"battery.{key}", getattr(battery, key))
        for key in ("min_soc", "max_soc")
    )
    parts, offers, rows = [], [], 0
    for index in np.unique(trace["trip"]).tolist():
        name, mine = duty.trips[index].route, trace["trip"] == index
        edges_m = [edge for start, end, _ in places.cells[name] for edge in (start, end)]
        part = _cut({key: values[mine] for key, values in trace.items()}, edges_m)
        layover = places.layovers[duty.name][index]
        there, here = (_supplies(s, name, layover, part) for s in (places.parts.scenario, built))
        got = _share_got(part, battery, top, here.max(axis=0))
        works = (own[index] if own else {}).get(
            "conditions.charger_availability", built.conditions.charger_availability
        )
        for row, offer, share in _offers(places, name, layover, part):
            # What is there tells of outages and other trains; of the rest only the draws are known.
            if offer.connect_s is None:
                kw = offer.kw * np.where(here[0, row] > 0, got[row], 1)
            else:
                kw = offer.kw * np.where(here[1, row] > 0, got[row], works)
            offers.append(np.broadcast_arrays(row + rows, offer.variable, kw, share))
        parts.append(part | {"supply_kw": there.max(axis=0) * got})
        rows += len(got)
    joined = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    return Balance(
        train,
        top - floor,
        0 if built.nights else max(top - trace["soc"][0], 0),
        top - trace["soc"].min(),
        np.outer(_charge_per_kwh(trace, battery), joined["span_s"] / 3600),
        joined["battery_power_kw"] + joined["supply_power_kw"],
        joined["is_moving"],
        joined["supply_kw"],
        np.hstack([np.zeros((4, 0)), *offers]),
    )


def _cut(trip: Columns, edges_m: list[float]) -> Columns:
    """A trip's spans of time, with those that pass an edge cut there."""
    position_m, count = trip["position_m"], len(trip["position_m"])
    way = 1 if position_m[-1] >= position_m[0] else -1
    along_m, edges = np.maximum.accumulate(way * position_m), way * np.array(edges_m)
    edges = edges[(edges > along_m[0]) & (edges < along_m[-1])]
    after = along_m.searchsorted(edges)
    passed = after - (along_m[after] - edges) / (along_m[after] - along_m[after - 1])
    marks = np.union1d(np.arange(count), passed)
    time_s, at_m = (np.interp(marks, np.arange(count), x) for x in (trip["time_s"], position_m))
    rows = np.ceil(marks[1:]).astype(np.intp)
    is_moving = np.diff(position_m)[rows - 1] != 0
    stood_s = np.maximum.accumulate(np.where(is_moving, time_s[1:], time_s[0]))
    return {key: trip[key][rows] for key in ("soc", "battery_power_kw", "supply_power_kw")} | {
        "span_s": np.diff(time_s),
        "position_m": (at_m[1:] + at_m[:-1]) / 2,
        "is_moving": is_moving,
        "is_layover": np.logical_and.accumulate(~is_moving),
        "stood_s": time_s[1:] - stood_s,
    }


def _supplies(scenario: Scenario, name: str, layover: Stand, part: Columns) -> Array:
    """The rated power of the wire, and of the charger, in each row."""
    found = _along(scenario.routes[name], part["position_m"], part["is_moving"])
    stops = [(scenario.routes[own], scenario.routes[own].stops[index]) for own, index in layover]
    standing = [_along(r, np.array([stop.position_m]), np.array([False])) for r, stop in stops]
    found[:, part["is_layover"]] = np.max(standing, axis=0)
    return found


def _along(route: Route, at_m: Array, is_moving: NDArray[np.bool_]) -> Array:
    found = np.zeros((2, len(at_m)))
    for wire in route.electrified:
        under = (at_m >= wire.from_m - AT_STOP_M) & (at_m <= wire.to_m + AT_STOP_M)
        kw = np.where(is_moving, wire_kw(wire, False), wire_kw(wire, True))
        found[0] = np.maximum(found[0], kw * under)
    for stop in route.stops:
        if stop.charger_kw:
            found[1, ~is_moving & (abs(at_m - stop.position_m) <= AT_STOP_M)] = stop.charger_kw
    return found


def _share_got(part: Columns, battery: Battery, top: float, rated_kw: Array) -> Array:
    """Of the rated power. It is whole where the battery could take no more."""
    most_kw: Any = ANY_KW if battery.max_charge_c is None else battery.max_charge_c
    most_kw *= battery.capacity_kwh
    if battery.taper_soc is not None and battery.taper_soc < 1:
        most_kw *= np.minimum((1 - part["soc"]) / (1 - battery.taper_soc), 1)
    is_hungry = (part["battery_power_kw"] > -0.95 * most_kw) & (part["soc"] < top - 2e-3)
    got = np.divide(
        part["supply_power_kw"], rated_kw, out=np.ones(len(rated_kw)), where=rated_kw > 0
    )
    return np.where(is_hungry & (rated_kw < ANY_KW), got.clip(0, 1), 1)


def _offers(
    places: Places, route: str, layover: Stand, part: Columns
) -> Iterator[tuple[NDArray[Any], Offer, Any]]:
    at_m, dwells = part["position_m"], ~part["is_moving"] & ~part["is_layover"]
    for start, end, offer in places.cells[route]:
        yield np.flatnonzero(part["is_moving"] & (at_m > start) & (at_m < end)), offer, 1
    stands = [(layover, part["is_layover"])] + [
        (((route, index),), dwells & (abs(at_m - stop.position_m) <= AT_STOP_M))
        for index, stop in enumerate(places.parts.scenario.routes[route].stops)
    ]
    for stand, is_there in stands:
        rows = np.flatnonzero(is_there)
        for offer in places.stands[stand]:
            connected_s = part["stood_s"][rows] - (offer.connect_s or 0)
            yield rows, offer, (connected_s / np.maximum(part["span_s"][rows], 1e-9)).clip(0, 1)


def _charge_per_kwh(trace: Columns, battery: Battery) -> list[float]:
    """The rated kWh that a kWh at the terminals is worth, going out and coming in."""
    kwh = trace["battery_power_kw"][1:] * np.diff(trace["time_s"]) / 3600
    rated_kwh = -np.diff(trace["soc"]) * battery.capacity_kwh
    return [
        float(rated_kwh[way].sum() / kwh[way].sum()) if way.any() else 1 / battery.state_of_health
        for way in (kwh > 1e-9, kwh < -1e-9)
    ]
