"""Small fleets for the tests of reports and commands, and a way to call the command."""

import functools
import tomllib
import warnings
from html.parser import HTMLParser

import pytest

import battrain as bt
import support
from battrain.cli import main

# Each means something to a browser, Matplotlib, a spreadsheet, Rich or a terminal.
ODD_NAMES = ("<script>x()</script>", r"$\frac{$ & $", "=1+1", "_[/bold]", "東京\x1b[2J")

SCENARIO = """\
format = 1
name = "Small fleet"
notes = ["All of it is made up."]

[routes.branch]
position_m = [0, 3000, 6000]
gradient_permille = [10, -4]
speed_limit_kmh = [80, 60]
stops = [
  { name = "Town", position_m = 0 },
  { name = "Mill", position_m = 3000, dwell_s = 30 },
  { name = "Quay", position_m = 6000, charger_kw = 30 },
]
electrified = [{ name = "Feeder", from_m = 0, to_m = 200, max_power_kw = 300 }]

[trains.railcar]
mass_t = 90
rotating_mass_factor = 1.08
max_force_kn = 120
max_power_kw = 1100
rolling_resistance_permille = 1.6
braking_mps2 = 0.7
auxiliary_kw = 10
battery = { capacity_kwh = 84, min_soc = 0.1, specific_energy_wh_per_kg = 60 }

[[duties]]
name = "Early"
train = "railcar"
trips = [
  { route = "branch", depart = "06:00" },
  { route = "branch", reverse = true, depart = "06:20" },
]

[[duties]]
name = "Late"
train = "railcar"
trips = [{ route = "branch", depart = "23:58" }]

[uncertainty]
"train.payload_t" = { distribution = "uniform", low = 0, high = 20, per = "vehicle" }
"battery.state_of_health" = { distribution = "uniform", low = 0.5, high = 1 }
"""


CANDIDATES = """
[costs]
charger_each = 5000
charger_per_kw = 20
wire_per_km = 8000
feed_each = 1000
battery_years = 10

[[candidates]]
route = "branch"
stop = "Quay"
charger_kw = [100]

[[candidates]]
route = "branch"
from_m = 200
to_m = 1200
"""


@functools.cache
def small():
    return bt.Scenario(**tomllib.loads(SCENARIO))


@functools.cache
def study():
    return bt.run_study(small(), samples=400, seed=7)


@functools.cache
def sizing():
    return bt.size_battery(small(), reliability=0.95, samples=400, seed=7)


@functools.cache
def design():
    scenario = bt.Scenario(**tomllib.loads(SCENARIO + CANDIDATES))
    with warnings.catch_warnings(action="ignore", category=bt.InputWarning):
        return bt.design(scenario, reliability=0.9, samples=200, threads=1)


@functools.cache
def odd_study():
    stops = [
        bt.Stop(name=name, position_m=1000 * index, charger_kw=50 * (index == 1))
        for index, name in enumerate(ODD_NAMES)
    ]
    route, train = ODD_NAMES[:2]
    scenario = bt.Scenario(
        name=ODD_NAMES[0],
        notes=ODD_NAMES,
        routes={route: support.line(4000, stops=stops)},
        trains={train: support.railcar(battery={"capacity_kwh": 15})},
        duties=[bt.Duty(name=name, train=train, trips=[{"route": route}]) for name in ODD_NAMES],
        uncertainty={
            "train.payload_t": {"distribution": "uniform", "low": 0, "high": 9, "train": train}
        },
    )
    return bt.run_study(scenario, samples=20)


def command(capsys, *arguments):
    """The exit status, standard output and standard error."""
    with pytest.raises(SystemExit) as end:
        main([str(argument) for argument in arguments])
    return end.value.code or 0, *capsys.readouterr()


def flowing(text):
    """Text as one line, wherever it was wrapped."""
    return " ".join(text.split())


class Page(HTMLParser):
    """A page's tags, attributes and visible text."""

    def __init__(self, source):
        super().__init__()
        self.tags, self.attributes, self.text, self.drawn = [], [], "", []
        self.feed(source)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.attributes += attrs
        self.text += " " * (tag != "span")

    def handle_data(self, data):
        if self.tags[-1:] == ["text"]:
            self.drawn.append(data)
        if self.tags[-1:] != ["style"]:
            self.text += data
