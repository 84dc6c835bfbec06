"""Sizing and sensitivity with nights and shared sites, and the warnings that every result has."""

import warnings

import pytest

import battrain as bt
from engine.shuttles import TRIP_KWH, duty, fleet, route
from studies import setting, uniform

pytestmark = pytest.mark.filterwarnings("ignore::battrain.InputWarning")
A, B = duty("A", "06:00", "07:56"), duty("B", "06:00", "07:56")  # with nights of 22 hours at Town
CHARGED = route(town={"charger_kw": 100})


def with_another_type(scenario):
    """It works the first duty."""
    other = scenario.trains["unit"].replace(battery={"capacity_kwh": 1000, "initial_soc": 0.5})
    first, *rest = scenario.duties
    return scenario.replace(
        trains=scenario.trains | {"other": other}, duties=[first.replace(train="other"), *rest]
    )


def test_the_battery_must_last_through_a_night_without_a_charger():
    """Port's charger fills it, and then come a trip, the night and another trip."""
    scenario = fleet(route(port={"charger_kw": 500}), A, train={"auxiliary_kw": 10}, nights=True)
    needed_kwh = 2 * TRIP_KWH + 10 * (22 + 8 / 60)
    assert needed_kwh <= bt.size_battery(scenario).capacity_kwh <= 1.011 * needed_kwh


def test_the_battery_bridges_as_many_nights_as_the_target_asks():
    """A battery for n days fails on 0.2ⁿ of them."""
    drawn = {"conditions.charger_availability": setting("bernoulli", p=0.8)}
    scenario = fleet(CHARGED, A, nights=True, uncertainty=drawn)
    found = bt.size_battery(scenario, reliability=0.98, samples=4096)
    assert 6 * TRIP_KWH <= found.capacity_kwh <= 1.011 * 6 * TRIP_KWH


@pytest.mark.parametrize("battery", [{}, {"capacity_kwh": 100, "specific_energy_wh_per_kg": 1e5}])
def test_a_fleet_that_loses_charge_is_told_what_it_lacks(battery):
    found = bt.size_battery(fleet(route(town={"charger_kw": 0.3}), A, battery=battery, nights=True))
    assert found.capacity_kwh is None
    assert "duty 'A' lacks 4.5 kWh a day" in found.reason


def test_a_fleet_that_loses_charge_with_a_weightless_battery_takes_few_candidates():
    battery = {"capacity_kwh": 100, "specific_energy_wh_per_kg": 100}
    found = bt.size_battery(fleet(route(town={"charger_kw": 0.3}), A, battery=battery, nights=True))
    assert "loses charge" in found.reason
    assert list(found.curve["capacity_kwh"]) == [100]


def test_a_sizing_warns_of_a_weak_grid():
    def warnings_with(grid_kw):
        sites = {"Town": {"grid_kw": grid_kw}}
        return bt.size_battery(fleet(CHARGED, A, nights=True, sites=sites)).warnings

    assert "No stationary battery will do at Town" in warnings_with(0.1)[0]
    assert warnings_with(10) == ()


def test_a_bad_vehicle_that_no_run_shows_is_allowed_for():
    """One run in 250 has such a vehicle, so 32 runs mostly show none."""
    drawn = {"train.auxiliary_kw": setting("bernoulli", p=0.004, high=1, per="vehicle")}
    scenario = fleet(CHARGED, A, nights=True, uncertainty=drawn)
    (warning,) = bt.size_battery(scenario, reliability=0.99, samples=1024).warnings
    assert "use at least 11,776 samples" in warning


def test_a_roster_that_loses_charge_names_its_worst_duty():
    long = duty("long", "06:00", "06:30", "07:00", "07:56", next="A")
    duties = A | {"next": "long"}, long
    found = bt.size_battery(fleet(route(town={"charger_kw": 0.6}), *duties, nights=True))
    assert found.capacity_kwh is None
    assert "'long' lacks 8.8 kWh a day (6.7 kWh over its roster of 'A', 'long')" in found.reason


def test_a_battery_whose_mass_makes_the_fleet_lose_charge_is_not_blamed_on_the_charger():
    """The stated 100 t of battery double a trip's energy, but a small one does on this charger."""
    battery = {"capacity_kwh": 10_000, "specific_energy_wh_per_kg": 100}
    scenario = fleet(route(town={"charger_kw": 0.6}), A, battery=battery, nights=True)
    found = bt.size_battery(scenario)
    assert found.capacity_kwh == pytest.approx(2 * TRIP_KWH, rel=0.015)
    assert found.warnings == ()


def test_another_type_s_share_of_a_site_counts():
    alone = fleet(route(port={"charger_kw": 100}), A, B, battery={"initial_soc": 1})
    alone = with_another_type(alone)
    shared = alone.replace(sites={"Port": {"power_kw": 100}})
    found = [bt.size_battery(each, train="unit").capacity_kwh for each in (alone, shared)]
    assert found == pytest.approx([TRIP_KWH, 2 * TRIP_KWH], rel=0.011)


def test_a_loss_that_only_the_drawn_days_show_is_warned_of():
    def drifting(high_kw):
        drawn = {"train.auxiliary_kw": uniform(0, high_kw)}
        return fleet(route(town={"charger_kw": 1}), A, nights=True, uncertainty=drawn)

    study = bt.run_study(drifting(2), samples=1024)
    (warning,) = study.warnings
    lost_kwh = float(warning.split("still loses ")[1].split()[0])
    assert (study.failures, lost_kwh) == (0, pytest.approx(24 + 2 * TRIP_KWH - 22, rel=0.1))
    assert "still loses" in bt.size_battery(drifting(2), reliability=0.9, samples=1024).warnings[0]
    assert bt.run_study(drifting(0.5), samples=1024).warnings == ()


def test_outages_are_an_input_of_the_sensitivity():
    scenario = fleet(
        CHARGED,
        A,
        nights=True,
        sites={"Town": {"outages": {"per_year": 50, "mean_hours": 48}}},
        uncertainty={"conditions.temperature_c": uniform(0, 20)},
    )
    found = bt.sensitivity(scenario, samples=8192)
    assert list(found.total) == ["outages (site Town)", "conditions.temperature_c"]
    assert found.total["conditions.temperature_c"] == 0
    assert (
        abs(found.total["outages (site Town)"] - 1) < 2 * found.total_error["outages (site Town)"]
    )
    with pytest.raises(bt.InputError, match=r"samples: with nights.* at least 64"):
        bt.sensitivity(scenario, samples=32)


def stored(scenario, folder):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        bt.run_study(scenario, samples=4, out=folder)
    return bt.read_study(folder)


@pytest.mark.parametrize(
    "answer",
    [
        lambda scenario, _: bt.simulate_day(scenario),
        lambda scenario, _: bt.run_study(scenario, samples=4),
        lambda scenario, _: bt.run_study(scenario, samples=4).day(3),
        stored,
        lambda scenario, _: bt.size_battery(scenario, train="unit", reliability=0.9, samples=64),
        lambda scenario, _: bt.sensitivity(scenario, samples=8),
    ],
)
def test_every_result_warns_of_a_free_night_and_a_crowded_charger(answer, tmp_path):
    drawn = {"conditions.temperature_c": uniform(0, 20)}
    scenario = with_another_type(fleet(route(port={"charger_kw": 1}), A, B, uncertainty=drawn))
    free, crowded = answer(scenario, tmp_path).to_dict()["warnings"]
    assert "duty 'B' gets 9.2 kWh at Town" in free
    assert "at Port at once" in crowded
    assert "2 kW of its 1 kW" in crowded


def test_trains_a_day_apart_share_a_site_only_with_nights():
    duties = duty("A", "00:10", "00:50"), duty("B", "24:10", "24:50")
    line = route(town={"charger_kw": 100}, port={"charger_kw": 10})
    scenario = fleet(line, *duties, sites={"Port": {"power_kw": 10}})
    (warning,) = bt.simulate_day(scenario).warnings
    assert "over 24 hours long at Port" in warning
    assert "20 kW of its 10 kW" in warning
    assert bt.simulate_day(scenario.replace(nights=True)).site_load_kw["Port"].max() <= 10
