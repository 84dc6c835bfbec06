import csv
import functools
import json
import pickle
import re
from concurrent.futures import ThreadPoolExecutor

import pytest

import battrain as bt
from battrain.decide.cost import priced
from battrain.decide.lives import predicted_lives
from battrain.decide.prices import Prices
from battrain.report.cost_findings import credible_value
from fleets import ODD_NAMES, Page
from support import ideal_train, line, railcar

pytestmark = pytest.mark.filterwarnings("ignore::battrain.InputWarning")

COSTS = {
    "years": 30,
    "discount_rate": 0.04,
    "battery_per_kwh": 900,
    "battery_years": 12,
    "wire_per_km": 1_000_000,
    "feed_each": 2_000_000,
    "charger_each": 500_000,
    "charger_per_kw": 400,
    "upkeep_share": 0.015,
    "infrastructure_years": 40,
    "energy_per_kwh": 0.15,
    "peak_per_kw_year": 100,
}
ANNUITY = sum(1.04**-year for year in range(1, 31))
BUILT = 1 - 0.25 * 1.04**-30 + 0.015 * ANNUITY
# The ideal train's 100 t at 20 m/s, which it brakes away at each end.
START_KWH = 100_000 * 20**2 / 2 / 3.6e6
TRIPS = [{"route": "r", "depart": "06:00"}, {"route": "r", "depart": "07:00", "reverse": True}]


def shuttle(train=None, route=None, costs=COSTS, **fields):
    battery = {"capacity_kwh": 100, "charge_efficiency": 0.8}
    return bt.Scenario(
        routes={"r": route or line(5000, speed_limit_kmh=72)},
        trains={"unit": train or ideal_train(max_regen_power_kw=0, battery=battery)},
        duties=[{"name": "A", "train": "unit", "trips": TRIPS}],
        costs=costs,
        **fields,
    )


def equipped(name="Quay", **site):
    stops = [{"name": name, "position_m": 5000, "charger_kw": 200}]
    wires = [{"name": "Island", "from_m": 4000, "to_m": 4900, "max_power_kw": 500}]
    sites = {name: {"new": True, **site}, "Island": {"new": True}}
    return shuttle(railcar(), line(5000, 10, stops=stops, electrified=wires), sites=sites)


def cost_of(scenario):
    return bt.life_cycle_cost(scenario, samples=4)


def quantities(bill):
    return {item.name: item.quantity for item in bill.items}


def warns(cost, words):
    return any(words in warning for warning in cost.warnings)


@functools.cache
def plain():
    return cost_of(shuttle())


def test_a_battery_that_no_one_recharges_is_priced_as_by_hand():
    cost, yearly_kwh = plain(), 365 * 2 * START_KWH / 0.8
    batteries = 100 * 900 * (1 + 1.04**-12 + 1.04**-24 - 0.5 * 1.04**-30)
    assert cost.present_value == pytest.approx(batteries + yearly_kwh * 0.15 * ANNUITY, rel=1e-5)
    assert cost.per_km == pytest.approx(cost.present_value / (3650 * ANNUITY))
    assert cost.co2_t == pytest.approx((3 * 100 * 120 + 30 * yearly_kwh * 0.363) / 1000, rel=1e-4)
    assert cost.present_value == pytest.approx(sum(item.present_value for item in cost.items))


def test_diesel_and_full_wire_stand_beside_it():
    diesel, wire = plain().diesel, plain().full_wire
    assert diesel.present_value == pytest.approx(3650 * 0.96 * 0.75 * ANNUITY)
    assert (diesel.per_km, diesel.co2_t) == pytest.approx((0.72, 3650 * 0.96 * 2.7 * 30 / 1000))
    running = (365 * 2 * START_KWH * 0.15 + 4 * START_KWH * 100) * ANNUITY
    assert wire.present_value - 7e6 * BUILT == pytest.approx(running, rel=1e-3)
    assert wire.co2_t == pytest.approx(365 * 2 * START_KWH * 30 * 0.363 / 1000, rel=1e-4)


def test_new_sites_add_up_to_the_prices_of_their_units():
    cost = cost_of(equipped())
    unit, ledger, sites = Prices(cost.scenario.costs), cost.study.mean_ledger, cost.study.sites
    day = bt.simulate_day(cost.scenario).duties["A"]
    bought = ledger["line_in_kwh"] - ledger["line_out_kwh"] + ledger["charger_kwh"]
    bought += (1 - day.final_soc) * 500 / 0.96
    assert cost.present_value == pytest.approx(
        500 * unit.battery_kwh(12)
        + (0.9e6 + 2e6 + 500_000 + 200 * 400) * BUILT
        + bought * unit.daily_kwh
        + (sites["Quay"].peak_kw + sites["Island"].peak_kw) * unit.peak_kw
    )
    old = cost_of(equipped().replace(sites={}))
    assert cost.present_value - old.present_value == pytest.approx(3_480_000 * BUILT, rel=1e-4)
    assert cost.full_wire.present_value > old.full_wire.present_value


def test_with_nights_the_stabling_is_bought_once():
    stops = [{"name": "Depot", "position_m": 0, "charger_kw": 50}]
    train = ideal_train(
        max_regen_power_kw=0, auxiliary_kw=2, battery={"capacity_kwh": 100, "max_soc": 0.9}
    )
    cost = cost_of(shuttle(train, line(5000, speed_limit_kmh=72, stops=stops), nights=True))
    energy = [item.quantity for item in cost.items if item.group == "energy"]
    assert energy == [pytest.approx(365 * (2 * START_KWH + 24 * 2), rel=1e-4)]


def test_a_peak_is_paid_up_to_grid_kw_if_a_store_can_do_the_rest():
    cost = cost_of(equipped(grid_kw=20))
    assert quantities(cost)["Peak: Quay"] == 20
    assert warns(cost, "stationary battery")
    cost = cost_of(equipped(grid_kw=0.1))
    assert quantities(cost)["Peak: Quay"] == cost.study.sites["Quay"].peak_kw > 20


def test_the_peak_is_a_year_s_and_not_the_highest_of_all_days():
    drawn = {"train.auxiliary_kw": {"distribution": "lognormal", "mean": 20, "sd": 20}}
    wires = [{"name": "Wire", "from_m": 0, "to_m": 5000}]
    scenario = shuttle(ideal_train(), line(5000, electrified=wires), uncertainty=drawn)
    cost = bt.life_cycle_cost(scenario, samples=365 * 100)
    by_year = cost.study.columns["site.Wire.peak_kw"].reshape(-1, 365).max(axis=1)
    assert quantities(cost)["Peak: Wire"] == pytest.approx(by_year.mean(), rel=0.1)
    assert by_year.max() > 1.5 * by_year.mean()


def test_a_fleet_that_fails_is_not_cheap_in_silence():
    with pytest.warns(bt.InputWarning, match="fails on most days"):
        flat = cost_of(shuttle(ideal_train(max_regen_power_kw=0, battery={"capacity_kwh": 6})))
    assert sum(item.quantity for item in flat.items if item.group == "energy") == pytest.approx(
        365 * 2 * START_KWH, rel=1e-4
    )
    assert warns(cost_of(shuttle(route=line(5000, 100))), "stalls or runs away")
    assert not warns(plain(), "fails")


def test_a_train_without_a_battery_buys_none_and_is_warned_of_off_the_wire():
    cost = cost_of(shuttle(ideal_train(max_regen_power_kw=0), costs={}))
    assert quantities(cost) == {"Energy from wires": pytest.approx(730 * START_KWH, rel=1e-4)}
    assert warns(cost, "leaves the wire")
    assert not [key for key in cost.defaults if key.startswith("battery")]


def test_the_defaults_that_were_used_are_named_and_not_mixed_with_another_currency():
    assert set(plain().defaults) == {
        *("diesel_l_per_km", "diesel_per_l", "diesel_co2_kg_per_l"),
        *("grid_co2_kg_per_kwh", "battery_co2_kg_per_kwh"),
    }
    francs = COSTS | {"currency": "CHF"}
    assert warns(
        cost_of(shuttle(costs=francs)), "euros of 2016 (under [costs], state diesel_per_l)"
    )
    assert not warns(cost_of(shuttle(costs=francs | {"diesel_per_l": 0.75})), "euros")


def test_the_life_is_that_of_battery_life_or_else_an_assumption_that_is_named():
    rated = {"cycles": 300, "depth": 0.1, "cycle_temperature_c": 25}
    aged = shuttle(railcar(battery={"capacity_kwh": 90, "rated_life": rated}), costs={})
    years = bt.battery_life(aged, samples=1).years["unit"]
    assert predicted_lives(aged) == {"unit": years}
    other = {"name": "B", "train": "other", "trips": TRIPS}
    cost = cost_of(
        aged.replace(trains={**aged.trains, "other": railcar()}, duties=[*aged.duties, other])
    )
    assert cost.battery_years == {"unit": pytest.approx(years), "other": 12}
    assert warns(cost, "other has no ageing law")
    assert "battery_years" in cost.defaults


def test_a_suppliers_life_that_cannot_be_used_is_not_called_missing():
    rated = {"cycles": 1e7, "depth": 1, "cycle_temperature_c": 25}
    cost = cost_of(shuttle(railcar(battery={"capacity_kwh": 90, "rated_life": rated}), costs={}))
    assert warns(cost, "assumed to last 12 years (battery.rated_life.cycles: these cycles take")


def test_a_life_of_centuries_has_the_cost_at_a_credible_one_beside_it(tmp_path):
    study = bt.run_study(shuttle(costs=COSTS | {"battery_years": None}), samples=4)
    cost, credible = priced(study, {"unit": 300}), priced(study, {"unit": 12})
    replaced = 90_000 * (1.04**-12 + 1.04**-24 + (0.9 - 0.5) * 1.04**-30)
    assert credible.present_value - cost.present_value == pytest.approx(replaced)
    assert credible_value(cost) == pytest.approx(credible.present_value)
    assert "life of 300 years for unit" in cost.warnings[0]
    assert f"12 years it is {round(credible.present_value, -3):,.0f} EUR" in cost.warnings[0]
    bt.write_report(cost, tmp_path / "r.html")
    page = Page((tmp_path / "r.html").read_text(encoding="utf-8")).text
    assert f"with 12-year batteries it is {round(credible.present_value, -3):,.0f} EUR" in page
    stated = cost_of(shuttle(costs=COSTS | {"battery_years": 300}))
    assert credible_value(stated) == stated.present_value


def test_warnings_and_notes_name_keys_only_in_brackets():
    drawn = {"battery.capacity_kwh": {"distribution": "uniform", "low": 1, "high": 600}}
    odd = equipped(grid_kw=20).replace(costs={"currency": "CHF"}, uncertainty=drawn)
    costs = cost_of(odd.changed({"trains.unit.mass_t": 30})), plain()
    said = [s for c in costs for s in (*c.warnings, *c.notes) if s not in c.study.warnings]
    assert len(said) > 10
    assert not [each for each in said if re.search(r"[_=\[]", re.sub(r"\(.*?\)", "", each))]


def test_the_cost_does_not_depend_on_the_workers():
    drawn = {"train.payload_t": {"distribution": "uniform", "low": 0, "high": 9}}
    scenario = equipped().replace(uncertainty=drawn)
    with ThreadPoolExecutor(2) as pool:
        shared = bt.life_cycle_cost(scenario, samples=50, executor=pool)
    assert shared.to_dict() == bt.life_cycle_cost(scenario, samples=50, threads=1).to_dict()


def test_a_price_tag_does_not_hide_a_crowded_charger():
    one = equipped()
    two = one.replace(duties=[*one.duties, one.duties[0].replace(name="B")])
    assert warns(cost_of(two), "Several trains use the charger at Quay")


def test_a_cost_is_shown_and_written_with_names_as_text(tmp_path):
    cost = cost_of(equipped(ODD_NAMES[0]))
    assert json.loads(json.dumps(cost.to_dict(), allow_nan=False))["diesel"]["per_km"] > 0
    assert repr(pickle.loads(pickle.dumps(cost))) == repr(cost)
    bt.write_report(cost, tmp_path / "cost.html")
    for page in map(Page, (cost._repr_html_(), (tmp_path / "cost.html").read_text("utf-8"))):
        assert "script" not in page.tags
        for words in (f"Charger: {ODD_NAMES[0]}", f"{cost.present_value:,.0f}", "NAH.SH"):
            assert words in page.text
    bt.write_table(cost, tmp_path / "cost.csv")
    with (tmp_path / "cost.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    for case, bill in ("As planned", cost), ("Diesel", cost.diesel), ("Full wire", cost.full_wire):
        written = sum(float(row["present_value"]) for row in rows if row["case"] == case)
        assert written == pytest.approx(bill.present_value)
