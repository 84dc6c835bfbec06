"""Batteries, chargers and wires that are to be built, in plain words."""

from battrain.decide.assets import assets
from battrain.decide.design.result import Design, Layout
from battrain.decide.layout import NewCharger, NewWire
from battrain.model import Scenario
from battrain.report import words
from battrain.report.words import clipped, count, joined
from battrain.study.summary import AT_STOP_M

_MOST_NAMED = 3  # chargers and wires in one sentence


def battery(scenario: Scenario, train: str, kwh: float, against_stated: bool = False) -> str:
    stated = scenario.trains[train].battery
    whose = f" on {clipped(train)}" * (len(scenario.trains) > 1)
    differs = against_stated and stated is not None and stated.capacity_kwh != kwh
    instead = f" in place of {stated.capacity_kwh:,.6g}" if stated and differs else ""
    return f"a battery of {kwh:,.6g} kWh{instead}{whose}"


def charger(new: NewCharger) -> str:
    return f"a charger of {new.power_kw:,.6g} kW at {clipped(new.stop)}"


def wire(scenario: Scenario, new: NewWire, in_full: bool = False) -> str:
    length = words.distance((new.to_m - new.from_m) / 1000, 2)
    ends = " to ".join(_end(scenario, new.route, at, in_full) for at in (new.from_m, new.to_m))
    route = f" on {clipped(new.route)}" * (len(scenario.routes) > 1)
    power = f", {new.max_power_kw:,.6g} kW" if new.max_power_kw and in_full else ""
    return f"{length} of wire from {ends}{route}{power}"


def _end(scenario: Scenario, route: str, position_m: float, in_full: bool) -> str:
    stops = (s for s in scenario.routes[route].stops if abs(s.position_m - position_m) <= AT_STOP_M)
    name, at = (
        clipped(next((stop.name for stop in stops if stop.name), "")),
        words.position(position_m),
    )
    return f"{name} ({at})" if name and in_full else name or at


def layout(of: Design | Layout, stated: Scenario, against_stated: bool = False) -> str:
    """Such as "a battery of 600 kWh and a charger of 400 kW at Quay"."""
    parts = [battery(stated, *each, against_stated) for each in of.capacity_kwh.items()]
    built = [*map(charger, of.chargers), *(wire(stated, each) for each in of.wires)]
    if not built:
        return f"{joined(parts)}, and no new charger or wire"
    if len(built) > _MOST_NAMED:
        built = [count(len(of.chargers), "charger")] * bool(of.chargers)
        laid_km = assets(of.scenario).wire_km
        length = words.distance(sum(laid_km.get(each.site, 0) for each in of.wires), 2)
        stretches = f" in {len(of.wires)} stretches" * (len(of.wires) > 1)
        built += [f"{length} of wire{stretches}"] * bool(of.wires)
    return joined([*parts, *built])
