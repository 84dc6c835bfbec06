"""Scenario.changed, and the options that a scenario holds."""

import json
import pickle
import re

import numpy as np
import pytest
import scipy.stats

import battrain as bt
import studies
import support
from battrain.examples import example_text
from battrain.io.scenario.data import scenario_to_dict
from battrain.io.scenario.reader import scenario_from_dict
from battrain.io.scenario.toml import scenario_text

TEXT = re.sub(r"\[options.*?\n\n", "", example_text(), flags=re.S)
BATTERY = "trains.railcar.battery"
HIGHWATER = '{ name = "Highwater", position_m = 52400, charger_kw = 800'
COLD = '"conditions.temperature_c" = { distribution = "normal", mean = 9, sd = 8 }'


@pytest.fixture(scope="module")
def base():
    return bt.example().replace(options={})


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "s.toml").write_text(text, encoding="utf-8")
        return bt.read_scenario(tmp_path / "s.toml")

    return read


@pytest.mark.parametrize(
    ("changes", "old", "new"),
    [
        ({f"{BATTERY}.capacity_kwh": 700}, "capacity_kwh = 528", "capacity_kwh = 700"),
        ({"trains": {"railcar": {"battery.capacity_kwh": 700}}}, "= 528", "= 700"),
        ({'trains."railcar".battery.chemistry': "nmc"}, '"lto"', '"nmc"'),
        (
            {f"{BATTERY}.max_discharge_c": None},
            "max_charge_c",
            'max_discharge_c="none"\nmax_charge_c',
        ),
        ({f"{BATTERY}.thermal": {}}, "max_charge_c", "thermal = {}\nmax_charge_c"),
        (
            {f"{BATTERY}.thermal.heat_under_c": 5},
            "max_charge_c",
            "thermal.heat_under_c = 5\nmax_charge_c",
        ),
        (
            {f"{BATTERY}.ratings": {"hours": [5, 1], "capacity_kwh": [600, 550]}},
            "capacity_kwh = 528",
            "ratings = { hours = [5, 1], capacity_kwh = [600, 550] }",
        ),
        ({"trains.railcar.auxiliary_kw": "none"}, "auxiliary_kw = 25", ""),
        ({"duties.A.trips[0].depart": "05:00"}, '"05:05"', '"05:00"'),
        ({"duties[-1].trips[-1].arrive": "24:50"}, '"24:47"', '"24:50"'),
        ({"routes.valley.stops.Highwater.charger_kw": 9}, HIGHWATER, HIGHWATER[:-3] + "9"),
        ({"routes.valley.stops.Market Lenning.dwell_s": 9}, "dwell_s = 60", "dwell_s = 9"),
        ({"routes.valley.stops['Market Lenning'].dwell_s": 9}, "dwell_s = 60", "dwell_s = 9"),
        (
            {"routes.valley.stops.St. Bee": {"position_m": 50000, "dwell_s": 20}},
            HIGHWATER,
            '{ name = "St. Bee", position_m = 50000, dwell_s = 20 },\n' + HIGHWATER,
        ),
        ({"routes.valley.electrified.Main line.to": "Scarrow"}, "to_m = 7300", 'to = "Scarrow"'),
        (
            {"routes.valley.electrified[1]": {"from_m": 9000, "to_m": 9900}},
            "power_kw = 300 },",
            "power_kw = 300 }, { from_m = 9000, to_m = 9900 }",
        ),
        ({"routes.valley.speed_limit_kmh[0]": 50}, " 60,   120", " 50,   120"),
        ({"sites.Highwater.outages.per_year": 2}, "per_year = 12", "per_year = 2"),
        (
            {"sites.Main line.outages.per_year": 2, 'sites."Main line".outages.mean_hours': 3},
            "power_kw = 1600",
            "power_kw = 1600\noutages = { per_year = 2, mean_hours = 3 }",
        ),
        ({"sites.Main line": None}, '[sites."Main line"]\npower_kw = 1600', ""),
        ({"nights": False}, "nights = true", ""),
        ({"uncertainty.conditions.temperature_c.mean": 0}, "mean = 9", "mean = 0"),
        ({'uncertainty."conditions.temperature_c"': None}, COLD, ""),
        (
            {"uncertainty.conditions.temperature_c": studies.uniform(0, 5)},
            '"normal", mean = 9, sd = 8',
            '"uniform", low = 0, high = 5',
        ),
    ],
)
def test_a_change_is_the_same_as_editing_the_file(base, read, changes, old, new):
    assert old in TEXT
    changed = base.changed(changes)
    assert changed != base
    assert changed == read(TEXT.replace(old, new, 1))


def test_indices_count_before_any_removal(base):
    changed = base.changed({"duties[0]": None, "duties[1].name": "Z", "duties.F": None})
    assert [duty.name for duty in changed.duties] == ["Z", "C", "D", "E"]


def test_a_name_with_dots_needs_no_quotes():
    fleet = studies.fleet(names=("A", "A.1", "C"), site="St. Top")
    changed = fleet.changed(
        {"duties.A.1.min_turnaround_s": 9, "sites.St. Top.plugs": 1, "sites": {"Wire.power_kw": 5}}
    )
    assert [duty.min_turnaround_s for duty in changed.duties] == [0, 9, 0]
    assert changed.sites == {"St. Top": bt.Site(plugs=1), "Wire": bt.Site(power_kw=5)}
    assert fleet.changed({"sites": {"St. Top": {"plugs": 1}}}).sites["St. Top"].plugs == 1


def test_one_number_is_the_limit_of_every_section(base):
    route = base.changed({"routes.valley.speed_limit_kmh": 70}).routes["valley"]
    assert route.speed_limit_kmh.tolist() == [70] * 37


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("conditions.temprature_c", 1, "did you mean 'temperature_c'"),
        ("temperature_c", 1, "did you mean 'conditions.temperature_c'"),
        ("battery.capacity_kwh", 1, f"did you mean '{BATTERY}.capacity_kwh'"),
        ("train.payload_t", 1, "did you mean 'trains.railcar.payload_t'"),
        ("trains.railcr.battery.capacity_kwh", 1, "trains has no 'railcr'; did you mean 'railcar'"),
        ("trains.railcr", None, "did you mean 'railcar'"),
        ("routes.valey.stops.Highwater.charger_kw", 1, "did you mean 'valley'"),
        ("routes.valey.stops[0].charger_kw", 1, "did you mean 'valley'"),
        ("routes.valley.stops.Highwatr.charger_kw", 1, "did you mean 'Highwater'"),
        ("routes.valley.stops.Fenick.position_m", 39000, "did you mean 'Fennick'"),
        ("sites.Highwatr.plugs", 1, "did you mean 'Highwater'"),
        ("sites.Main line.outages.per_year", 1, "outages.mean_hours: is required"),
        ("duties.a.name", "Z", "did you mean 'A'"),
        ("duties.a.train", "railcar", "did you mean 'A'"),
        ("duties.a.trips[0].depart", "05:00", "did you mean 'A'"),
        ("duties.A.trips[9].depart", "05:00", r"from \[0\] to \[7\]"),
        ("duties.A.trips[8].depart", "15:00", "route: is required"),
        ("duties.A.trips.depart", "05:00", r"from \[0\] to \[7\]"),
        ("uncertainty.conditions.adhesion.mean", 1, "uncertainty has no 'conditions.adhesion'"),
        ("nights.on", True, "nights is a single value"),
        ("conditions..haste", 1, "is no key"),
        ("duties", {"": 1}, "is no key"),
        ("conditions", 5, "conditions: must be"),
        ("routes", None, "routes: is required"),
        ("routes.valley.file", "other.csv", "a file is read with the scenario"),
        ("services[0].every_min", 15, "became duties"),
        (f"{BATTERY}.capacity_kwh", -1, f"^{BATTERY}.capacity_kwh: must be"),
        (f"{BATTERY}.capacity_kwh", None, "is required"),
    ],
)
def test_a_faulty_change_is_named_with_its_remedy(base, key, value, message):
    with pytest.raises(bt.InputError, match=message):
        base.changed({key: value})


def test_a_value_cannot_be_set_twice(base):
    with pytest.raises(bt.InputError, match="sets the same as"):
        base.changed({"duties.A.next": "A", "duties[0].next": "B"})


def test_a_set_value_is_no_longer_drawn_for_its_train_alone():
    trains = {"unit": studies.ideal_train(), "other": studies.ideal_train()}
    drawn = {
        "train.auxiliary_kw": studies.uniform(0, 50, per="vehicle"),
        "battery.state_of_health": studies.uniform(0.8, 1),
    }
    duties = [studies.duty("A"), studies.duty("B", "other")]
    scenario = studies.hour(drawn, trains=trains, duties=duties)
    changed = scenario.changed({"trains.unit.auxiliary_kw": 7})
    before, after = (bt.run_study(s, samples=20).columns for s in (scenario, changed))
    np.testing.assert_allclose(after["duty.A.net_kwh"], studies.STARTS_KWH + 7, rtol=1e-3)
    assert set(before) - set(after) == {"duty.A.train.auxiliary_kw"}
    for name in ("duty.B.train.auxiliary_kw", "duty.B.lowest_soc", "battery.state_of_health"):
        assert after[name].tolist() == before[name].tolist()
    assert scenario_from_dict(scenario_to_dict(changed)) == changed
    both = changed.changed({"trains.other.auxiliary_kw": 0})
    assert list(both.uncertainty) == ["battery.state_of_health"]


def test_the_stated_value_too_is_no_longer_drawn_once_it_is_set(base):
    gone = (
        base.uncertainty.keys() - base.changed({"conditions.temperature_c": 9}).uncertainty.keys()
    )
    assert gone == {"conditions.temperature_c"}


def test_a_whole_model_sets_only_what_it_changes(base):
    train = base.trains["railcar"].replace(payload_t=10)
    assert base.changed({"trains.railcar": train}) == base.changed({"trains.railcar.payload_t": 10})


def test_what_is_said_of_a_part_goes_with_the_part():
    fleet = studies.fleet().changed(
        {
            "sites.Top.plugs": 1,
            "uncertainty.conditions.charger_availability.charger": "Top",
        }
    )
    changes = {"routes.line.stops.Top.charger_kw": 0, "trains.unit.battery": None}
    changed = fleet.changed(changes | {"sites.Wire.power_kw": 500})
    assert list(changed.sites) == ["Wire"]
    gone = fleet.uncertainty.keys() - changed.uncertainty.keys()
    assert gone == {"conditions.charger_availability", "battery.state_of_health"}


@pytest.mark.parametrize(
    "change", [{"stops.Top.name": "Summit"}, {"stops": []}, {"electrified": []}]
)
def test_a_site_that_goes_unasked_is_warned_of(change):
    fleet = studies.fleet().changed({"sites.Top.plugs": 1, "sites.Wire.power_kw": 500})
    assert list(fleet.changed({"routes.line.electrified.Wire": None}).sites) == ["Top"]
    with pytest.warns(bt.InputWarning, match="sites.(Top|Wire): is left out"):
        fleet.changed({"routes.line": change})


def test_a_stored_battery_follows_its_new_chemistry_too(base):
    stored, changes = scenario_from_dict(scenario_to_dict(base)), {f"{BATTERY}.chemistry": "lfp"}
    battery = stored.changed(changes).trains["railcar"].battery
    assert battery == base.changed(changes).trains["railcar"].battery
    assert (battery.peukert_exponent, battery.max_charge_c) == (1.05, 3)


def test_a_route_from_a_file_is_changed_like_any_other(read, tmp_path):
    rows = "position (m),gradient (‰),speed limit (km/h),stop\n0,0,80,Foot\n900,,,Top\n"
    (tmp_path / "line.csv").write_text(rows, encoding="utf-8")
    text = scenario_text(studies.scenario(support.line()))
    start, end = text.index("[routes.line]"), text.index("[trains")
    option = "[options.a.routes.line.stops.Top]\ncharger_kw = 50\n"
    scenario = read(f'{text[:start]}[routes.line]\nfile = "line.csv"\n{text[end:]}{option}')
    assert scenario.changed(scenario.options["a"]).routes["line"].stops[-1].charger_kw == 50


def test_options_survive_every_way_of_keeping_a_scenario(read):
    options = {
        "a b.c": {"trains.unit.max_force_kn": np.float64(90), "trains.unit.stabled_kw": None},
        "nested": {"routes": {"line.electrified": [bt.Electrified(from_m=0, to_m=500)]}},
    }
    scenario = studies.coin().replace(options=options)
    assert read(scenario_text(scenario)) == scenario
    assert scenario_from_dict(json.loads(json.dumps(scenario_to_dict(scenario)))) == scenario
    assert hash(pickle.loads(pickle.dumps(scenario))) == hash(scenario)
    assert scenario.replace(name="x").options == scenario.options
    assert "options" not in scenario_to_dict(studies.coin())


def test_an_option_may_hold_a_scipy_distribution(read):
    option = {"uncertainty.train.auxiliary_kw": {"distribution": scipy.stats.gamma(2)}}
    again = read(scenario_text(studies.coin().replace(options={"a": option})))
    [setting] = again.changed(again.options["a"]).uncertainty["train.auxiliary_kw"]
    assert setting.distribution.mean() == 2


def test_an_option_that_no_longer_fits_does_not_stop_other_work():
    scenario = studies.coin().replace(options={"a": {"trains.unit.mass_t": 90}})
    renamed = scenario.replace(
        trains={"new": studies.ideal_train()}, duties=[studies.duty(train="new")]
    )
    assert scenario_from_dict(scenario_to_dict(renamed)) == renamed
    with pytest.warns(bt.InputWarning, match="options.a: is left out"):
        assert "options" not in scenario_text(renamed)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            '[options.cold]\n"conditions.temp" = 1',
            "options.cold: conditions.temp: .*'temperature_c'",
        ),
        ('[options.late]\n"duties.A.trips[0].depart" = "06:00"', "options.late: duties.*before"),
        ("[options.base]\nnights = false", "options.base: is the name of the scenario without"),
        ("[options]\nnights = false", "options.nights: must be a table of changes"),
        ("[options.a]\noptions.b.nights = false", "options.a: an option cannot change the options"),
    ],
)
def test_a_faulty_option_is_named_when_the_file_is_read(read, text, message):
    with pytest.raises(bt.InputError, match=f"s.toml: {message}"):
        read(f"{TEXT}\n{text}")
