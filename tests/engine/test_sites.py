"""Sites that trains share: cases worked by hand, on both engines."""

import functools

import numpy as np
import pytest

import battrain as bt
from engine.shuttles import TRIP_KWH, TRIP_S, duty, fleet, route

near = functools.partial(pytest.approx, rel=1e-4, abs=0.03)
# A stands at Port from 06:04 to 06:34, and B from 06:14 to 06:54.
A, B = duty("A", "06:00", "06:34"), duty("B", "06:10", "06:54")


@pytest.fixture(params=["native", "reference"])
def day(request):
    return lambda *parts, **more: bt.simulate_day(fleet(*parts, **more), engine=request.param)


def figures(result, name):
    return [getattr(each, name) for each in result.duties.values()]


def test_the_first_to_depart_has_first_call_and_the_other_gets_the_rest(day):
    result = day(route(port={"charger_kw": 120}), B, A, sites={"Port": {"power_kw": 150}})
    assert figures(result, "charger_kwh") == near([30 / 3 + 120 / 3, 60])
    assert figures(result, "cut_back_s") == near([1200, 0])
    port = result.sites["Port"]
    assert (port.waited_s, port.cut_back_s, port.highest_kw) == near((0, 1200, 150))
    assert 149.99 < result.site_load_kw["Port"].max() <= 150


def test_a_later_arrival_that_departs_first_takes_the_plug(day):
    """B connects anew when A has left: it charges from 06:05 to 06:14 and from 06:35 to 06:54."""
    line = route(port={"charger_kw": 120, "connect_s": 60})
    result = day(
        line, duty("A", "06:10", "06:34"), duty("B", "06:00", "06:54"), sites={"Port": {"plugs": 1}}
    )
    assert figures(result, "charger_kwh") == near([2 * 19, 2 * (9 + 19)])
    assert figures(result, "waited_s") == near([0, 1200])


def test_a_full_train_leaves_the_plug_unless_its_auxiliaries_need_it(day):
    """A is full 300 s after it has arrived, long before B comes."""
    battery = {"initial_soc": 0.5, "max_soc": 0.5}
    line, sites = route(port={"charger_kw": TRIP_KWH * 12}), {"Port": {"plugs": 1}}
    assert day(line, A, B, battery=battery, sites=sites).sites["Port"].waited_s == 0
    result = day(line, A, B, battery=battery, train={"auxiliary_kw": 1}, sites=sites)
    assert figures(result, "waited_s") == near([0, 1200])


def test_the_other_train_gets_what_a_taper_leaves(day):
    """A's power falls as exp(−t / 600 s) from the start, and B takes all the rest."""
    battery = {
        "capacity_kwh": 100,
        "initial_soc": 0.5 + TRIP_KWH / 100,
        "max_charge_c": 3,
        "taper_soc": 0.5,
    }
    scenario = fleet(
        route(port={"charger_kw": 300}), A, duty("B", "06:00", "06:35"), battery=battery
    )
    large = scenario.trains["unit"].replace(battery={"capacity_kwh": 1000, "initial_soc": 0.1})
    duties = [scenario.duties[0], scenario.duties[1].replace(train="large")]
    shared = scenario.replace(
        trains=scenario.trains | {"large": large}, duties=duties, sites={"Port": {"power_kw": 300}}
    )
    for engine in ("native", "reference"):
        first_kwh = 50 * (1 - np.exp(-3))
        assert figures(bt.simulate_day(shared, engine=engine), "charger_kwh") == near(
            [first_kwh, 155 - first_kwh]
        )


def test_a_wire_is_shared_by_moving_and_standing_trains(day):
    """A takes 400 kW until 06:04. B leaves at 06:01:40, and has 100 kW until then."""
    wire = {"name": "Wire", "from_m": 0, "to_m": 4000, "max_power_kw": 400}
    result = day(
        route(electrified=[wire]),
        duty("A", "06:00"),
        duty("B", "06:01:40"),
        sites={"Wire": {"power_kw": 500}},
    )
    assert figures(result, "line_in_kwh") == near(
        [400 * TRIP_S / 3600, (100 * 140 + 400 * 100) / 3600]
    )
    assert result.duties["B"].cut_back_s == near(140)
    trace = result.duties["B"].trace
    at = trace["time_s"].searchsorted(6 * 3600 + np.array([239, 241]))
    assert trace["supply_power_kw"][at] == near([100, 400])


def test_a_train_that_needs_the_wire_is_slowed_and_keeps_its_battery_limit(day):
    wire = {"name": "Wire", "from_m": 0, "to_m": 4000, "max_power_kw": 1000}
    line, battery = route(electrified=[wire]), {"max_discharge_c": 0.1, "initial_soc": 0.1}
    both = day(
        line,
        duty("A", "06:00"),
        duty("B", "06:00:01"),
        battery=battery,
        sites={"Wire": {"power_kw": 1100}},
    )
    assert both.duties["A"].running_time_s == near(TRIP_S)
    alone = bt.simulate(both.duties["B"].train, route(electrified=[wire | {"max_power_kw": 100}]))
    assert both.duties["B"].running_time_s == pytest.approx(alone.running_time_s, rel=1e-3)
    assert both.duties["B"].peak_battery_out_kw == near(100)


def test_a_train_waiting_for_a_plug_uses_the_wire(day):
    wire = {"from_m": 3999.99, "to_m": 4000, "max_power_kw": 0, "standstill_power_kw": 30}
    result = day(
        route(port={"charger_kw": 120}, electrified=[wire]), A, B, sites={"Port": {"plugs": 1}}
    )
    assert (result.duties["B"].line_in_kwh, result.duties["B"].charger_kwh) == near((10, 40))


def test_the_stationary_battery_covers_what_the_grid_does_not(day):
    """The load is 120, 240 and 120 kW, for 10, 20 and 20 minutes."""
    line = route(port={"charger_kw": 120})
    port = day(line, A, B, sites={"Port": {"grid_kw": 150}}).sites["Port"]
    assert (port.store_kwh, port.store_kw) == near((30, 90))
    with pytest.warns(bt.InputWarning, match="No stationary battery will do at Port.* 5.8 kW"):
        assert day(line, A, B, sites={"Port": {"grid_kw": 5}}).sites["Port"].store_kwh == np.inf


def test_a_charger_that_several_trains_use_in_full_is_warned_of(day):
    line = route(town={"charger_kw": 150}, port={"charger_kw": 120})
    with pytest.warns(bt.InputWarning, match="at Port at once.* 240 kW of its 120 kW") as caught:
        assert day(line, A, B).warnings == (str(caught[0].message),)
    assert day(line, A, duty("B", "07:10", "07:54")).warnings == ()
    assert day(line, A, B, sites={"Port": {}}).warnings == ()


def test_a_train_without_a_battery_takes_only_its_share_and_says_so():
    wire = {"name": "Wire", "from_m": 0, "to_m": 4000}
    scenario = fleet(route(electrified=[wire]), A, sites={"Wire": {"power_kw": 200}})
    scenario = scenario.replace(trains={"unit": scenario.trains["unit"].replace(battery=None)})
    with pytest.warns(bt.InputWarning, match="'unit' has no battery.* Wire"):
        assert bt.simulate_day(scenario).sites["Wire"].highest_kw == near(200)


@pytest.mark.parametrize(
    ("sites", "message"),
    [
        (
            {"Prot": {}},
            "sites.Prot: no charger's stop and no wire is named 'Prot'; did you mean 'Port'",
        ),
        ({"Town": {}}, "sites.Town: the stop 'Town' has no charger"),
        ({"Wire": {"plugs": 1}}, "sites.Wire.plugs: 'Wire' is a wire"),
        ({"Port": {"plugs": 1.5}}, "sites.Port.plugs: must be a valid integer"),
        ({"Port": {"outages": {"per_year": 4}}}, "sites.Port.outages.mean_hours: is required"),
    ],
)
def test_a_site_that_cannot_be(sites, message):
    line = route(port={"charger_kw": 120}, electrified=[{"name": "Wire", "from_m": 0, "to_m": 9}])
    with pytest.raises(bt.InputError, match=message):
        fleet(line, A, sites=sites)


def test_a_train_that_has_left_its_plug_connects_again(day):
    """Full and stabled at no load, A wants nothing until it wakes, 20 minutes before it leaves."""
    train = {"auxiliary_kw": 12, "stabled_kw": 0, "stabled_after_s": 0}
    line = route(port={"charger_kw": 600, "connect_s": 300})
    result = day(
        line,
        duty("A", "06:00", "09:00"),
        train=train,
        battery={"initial_soc": 1},
        sites={"Port": {"plugs": 1}},
    )
    trace = result.duties["A"].trace
    at = trace["time_s"].searchsorted(8 * 3600 + 60 * np.array([42, 50]))
    assert trace["supply_power_kw"][at] == near([0, 12])
