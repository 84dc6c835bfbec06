"""Changing one part of a scenario that has nights and sites."""

import pytest

import battrain as bt


@pytest.fixture(scope="module")
def regional():
    return bt.example("regional")


def test_a_site_goes_with_its_wire(regional):
    bare = regional.routes["valley"].replace(electrified=[])
    with pytest.warns(bt.InputWarning, match="sites.Main line: is left out"):
        changed = regional.replace(routes={"valley": bare})
    assert changed.sites == {"Highwater": regional.sites["Highwater"]}
    with pytest.raises(bt.InputError, match="no wire is named 'Main line'"):
        regional.replace(routes={"valley": bare}, sites=regional.sites)


def test_a_site_goes_with_its_charger(regional):
    valley = regional.routes["valley"]
    bare = valley.replace(stops=[stop.replace(charger_kw=0) for stop in valley.stops])
    with pytest.warns(bt.InputWarning, match="sites.Highwater: is left out"):
        assert list(regional.replace(routes={"valley": bare}).sites) == ["Main line"]


def test_a_new_initial_charge_is_not_lost_in_the_night_unsaid(regional):
    train = regional.trains["railcar"]
    low = train.replace(battery=train.battery.replace(initial_soc=0.3))
    with pytest.warns(bt.InputWarning, match="set nights = false to start each at 0.3"):
        regional.replace(trains={"railcar": low})


def test_nights_give_way_to_a_drawn_initial_charge(regional):
    drawn = {"battery.initial_soc": {"distribution": "uniform", "low": 0.2, "high": 0.9}}
    with pytest.warns(bt.InputWarning, match="nights: is set to false"):
        assert not regional.replace(uncertainty=drawn).nights
    with pytest.raises(bt.InputError, match="or set nights = false"):
        bt.run_study(regional.replace(uncertainty=drawn, nights=True), samples=1)
