import pytest

import battrain as bt
from battrain.decide.layout import NewCharger, NewWire, built


def route(stops, **more):
    length_m = max(stops.values())
    return {
        "position_m": [0, length_m],
        "gradient_permille": [0],
        "speed_limit_kmh": [80],
        "stops": [{"name": name, "position_m": at} for name, at in stops.items()],
        **more,
    }


@pytest.fixture
def network():
    routes = {
        "main": route({"A": 0, "B": 4000, "C": 8000, "D": 12000}),
        "back": route({"E": 0, "C": 3000, "B": 7200}, electrified=[{"from_m": 0, "to_m": 3500}]),
        "express": route({"A": 0, "C": 8000}),
        "round": route({"A": 0, "F": 5000, "C": 8100}),
        "far": route({"B": 0, "C": 9000}),
    }
    duty = {"name": "1", "train": "railcar", "trips": [{"route": "main"}]}
    return bt.Scenario(routes=routes, trains=bt.example("regional").trains, duties=[duty])


def test_a_wire_is_laid_wherever_a_route_shares_its_track(network):
    wire = NewWire("main", 6000, 10000, max_power_kw=900)
    found = built(network, wires=[wire])
    laid = {
        name: [(w.from_m, w.to_m, w.max_power_kw) for w in each.electrified if w.name == wire.site]
        for name, each in found.routes.items()
    }
    assert laid == {
        "main": [(6000, 10000, 900)],
        "back": [(3500, 5100, 900)],
        "express": [(6000, 8000, 900)],
        "round": [],
        "far": [],
    }
    assert found.sites == {wire.site: bt.Site(new=True)}


def test_a_charger_stands_at_its_stop_on_every_route(network):
    found = built(network, chargers=[NewCharger("B", 600, 45)], capacity_kwh={"railcar": 321})
    chargers = {
        (name, stop.name, stop.charger_kw, stop.connect_s)
        for name, each in found.routes.items()
        for stop in each.stops
        if stop.charger_kw
    }
    assert chargers == {(name, "B", 600, 45) for name in ("main", "back", "far")}
    assert found.sites == {"B": bt.Site(new=True, power_kw=600)}
    assert found.trains["railcar"].battery.capacity_kwh == 321


def test_a_stronger_charger_keeps_the_plugs_and_outages_of_its_site():
    scenario = bt.example("regional")
    found = built(scenario, chargers=[NewCharger("Highwater", 1200)])
    assert found.sites["Highwater"] == scenario.sites["Highwater"].replace(power_kw=1200, new=True)
