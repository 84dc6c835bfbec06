"""A first scenario from a feed and the command's flags, with nights, sites and uncertainty."""

from pathlib import Path
from typing import Any

from battrain.arrays import LARGEST
from battrain.errors import InputError, caution, quote
from battrain.examples import example
from battrain.io.gtfs import read_gtfs
from battrain.io.readers import read_route, read_train
from battrain.io.tables.columns import as_flags, spelt
from battrain.model import Scenario, Site, Train
from battrain.model.base import with_notes

_WEATHER = ("conditions.temperature_c", "conditions.headwind_kmh")
_BORROWED = (
    "The train and the distributions are those of the built-in regional example, "
    "not of this operator."
)
_ASSUMED = (
    "The distributions are assumptions, not this operator's: the built-in regional example's for "
    "any weather that is drawn, and a spread around the train's own payload and state of health, "
    "where it has them."
)


def draft(
    feed: Path,
    *,
    route: list[str] | None,
    train: Path | None,
    profile: list[Path] | None,
    column: list[str] | None,
    charger: list[str] | None,
    wire: list[str] | None,
    **options: Any,
) -> Scenario:
    if column and not profile:
        raise InputError("--column: applies only to a profile; add --profile FILE")
    columns = dict(map(_column, column)) if column else None
    with spelt(as_flags("--column")):
        profiles = [read_route(path, columns=columns) for path in profile or ()]
    regional = example()
    chosen = read_train(train) if train else next(iter(regional.trains.values()))
    wires = list(map(_wire, wire or ()))
    scenario = read_gtfs(
        feed,
        train=chosen,
        routes=route,
        profile=profiles,
        charger_kw=dict(map(_charger, charger or ())),
        wires=wires,
        **options,
    )
    notes = [*scenario.notes, *_supply_notes(scenario, wires), _ASSUMED if train else _BORROWED]
    uncertainty = {key: regional.uncertainty[key] for key in _WEATHER} | _spread(chosen)
    fields = {"notes": notes, "uncertainty": uncertainty, "sites": _sites(scenario, wires)}
    try:
        return scenario.replace(**fields, nights=True)
    except InputError as error:
        note = (
            "The nights are not simulated, as the feed's duties cannot be worked day after day: "
            f"{error.problems[0][1]}. Then set nights = true."
        )
    caution(note)
    return with_notes(scenario.replace(**fields), [note])


def _spread(train: Train) -> dict[str, Any]:
    """Around the train's own values. The payload's mean is the train's."""
    found: dict[str, Any] = {}
    if train.battery:
        health = train.battery.state_of_health
        low, high = min(max(health - 0.1, health / 2), 0.8), min(health + 0.1, 1)
        span = {"low": round(low, 6), "high": round(high, 6)}
        found["battery.state_of_health"] = {"distribution": "uniform", **span, "per": "vehicle"}
    if train.payload_t:
        span = {"low": 0, "mode": train.payload_t / 2, "high": round(2.5 * train.payload_t, 6)}
        found["train.payload_t"] = {"distribution": "triangular", **span, "per": "trip"}
    return found


def _sites(scenario: Scenario, wires: list[dict[str, Any]]) -> dict[str, Site]:
    """All trains share a charger's power, and that of --wire. A profile gives only one train's."""
    routes = scenario.routes.values()
    power_kw: dict[str, float | None] = {w.name: None for r in routes for w in r.electrified}
    power_kw |= {wire["name"]: wire.get("max_power_kw") for wire in wires}
    for stop in (stop for route in routes for stop in route.stops if stop.charger_kw):
        power_kw[stop.name] = max(stop.charger_kw, power_kw.get(stop.name) or 0)
    return {name: Site(power_kw=power) for name, power in power_kw.items() if name}


def _supply_notes(scenario: Scenario, wires: list[dict[str, Any]]) -> list[str]:
    routes = scenario.routes.values()
    if not any(r.electrified or any(stop.charger_kw for stop in r.stops) for r in routes):
        return ["No wire or charger was given, so nothing recharges a battery until you add one."]
    return [
        f"No power was given for the wire {quote(wire['name'])}, so it gives all that the trains "
        "can take until you set its max_power_kw and its site's power_kw."
        for wire in wires
        if "max_power_kw" not in wire
    ]


def _column(text: str) -> tuple[str, str]:
    header, equals, meaning = map(str.strip, text.rpartition("="))
    if not equals:
        raise InputError(f"--column: must be such as 'Chainage=position (km)', not {quote(text)}")
    return header, meaning


def _charger(text: str) -> tuple[str, float]:
    stop, _, power = text.rpartition("=")
    try:
        return stop.strip(), float(power if stop else "")
    except ValueError:
        fault = f'must be a stop and its kW, such as "Central=600", not {quote(text)}'
        raise InputError(f"--charger: {fault}") from None


def _wire(text: str) -> dict[str, Any]:
    stretch, equals, power = text.rpartition("=")
    start, _, end = map(str.strip, (stretch if equals else text).rpartition(".."))
    wire: dict[str, Any] = {"name": f"{start} to {end}", "from_stop": start, "to_stop": end}
    try:
        if start and end and (not equals or 0 < float(power) <= LARGEST):
            return wire | ({"max_power_kw": float(power)} if equals else {})
    except ValueError:
        pass
    fault = 'must be two stops and perhaps its kW, such as "Central..Quay=2000"'
    raise InputError(f"--wire: {fault}, not {quote(text)}")
