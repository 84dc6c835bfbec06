"""battrain compare."""

import json
from pathlib import Path

import pytest

import battrain as bt
import studies
from battrain.cli.options import load_scenario
from battrain.io.scenario.toml import scenario_text

CAPACITY = "trains.unit.battery.capacity_kwh"


def with_variations(scenario, variations):
    Path("a.toml").write_text(scenario_text(scenario))
    return load_scenario("a.toml", None, variations)


def test_compare_runs_the_files_options_on_the_scenario_as_set(battrain):
    scenario = studies.coin().replace(options={"large": {CAPACITY: 200}})
    Path("a.toml").write_text(scenario_text(scenario))
    command = "compare", "a.toml", "--samples=50", "--seed=2", f"--set={CAPACITY}=50"
    expected = bt.compare(scenario.changed({CAPACITY: 50}), samples=50, seed=2)
    assert json.loads(battrain(*command, "--json")[1]) == expected.to_dict()
    status, out, _ = battrain(*command, "--table", "t.csv")
    assert (status, "and on 0% with 'large'" in " ".join(out.split())) == (0, True)
    assert len(Path("t.csv").read_text().splitlines()) == 3


def test_vary_makes_every_combination_in_place_of_the_files_options(battrain):
    scenario = studies.coin().replace(options={"old": {}})
    passes = 'duties.A.trips[0].passes=[], ["Middle", "Middle"]'
    options = with_variations(scenario, [f"{CAPACITY}=80,1e2", passes]).options
    assert list(options)[::3] == [
        "capacity_kwh = 80, passes = []",
        'capacity_kwh = 1e2, passes = ["Middle", "Middle"]',
    ]
    assert [tuple(changes.values()) for changes in options.values()] == [
        (kwh, names) for kwh in (80, 100) for names in ((), ("Middle", "Middle"))
    ]


def test_like_keys_get_names_that_tell_them_apart(battrain):
    varied = [f"routes.line.stops.{name}.charger_kw=5" for name in ("West", "East")]
    assert list(with_variations(studies.coin(), varied).options) == [
        "West.charger_kw = 5, East.charger_kw = 5"
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "has none to compare"),
        (["--vary", "conditions.haste=0,2"], "--vary: conditions.haste: must be less"),
        (["--vary", "conditions.hast=0,1"], "did you mean 'haste'?"),
        (["--vary", "costs.wire_per_km=900,000"], "write thousands as"),
        (["--vary", "conditions.haste=0,,1"], "needs different values"),
        (["--vary", "conditions.temperature_c=" + ",".join(map(str, range(201)))], "201 options"),
    ],
)
def test_nothing_or_nonsense_to_compare_is_refused(battrain, arguments, message):
    status, _, err = battrain("compare", "fleet.toml", *arguments)
    assert (status, message in err) == (2, True), err
