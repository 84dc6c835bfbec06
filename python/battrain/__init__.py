"""Will these battery trains get through their day, how often not, and what is cheapest?"""

import importlib
from typing import TYPE_CHECKING

from battrain import hooks as _hooks
from battrain import version as _version

__version__ = _version.VERSION

__all__ = [
    "Ageing",
    "Batch",
    "Battery",
    "Call",
    "Candidate",
    "Comparison",
    "Conditions",
    "Cost",
    "Costs",
    "Day",
    "Design",
    "Discharge",
    "Duty",
    "Electrified",
    "InputError",
    "InputWarning",
    "Life",
    "Point",
    "Route",
    "Run",
    "Scenario",
    "Sensitivity",
    "Site",
    "Sizing",
    "Stop",
    "Study",
    "Train",
    "Trip",
    "Uncertain",
    "VehicleDay",
    "age_battery",
    "battery_life",
    "compare",
    "design",
    "discharge",
    "example",
    "formulas",
    "life_cycle_cost",
    "read_gtfs",
    "read_osm",
    "read_route",
    "read_scenario",
    "read_speed_log",
    "read_study",
    "read_train",
    "replay",
    "run_study",
    "sensitivity",
    "simulate",
    "simulate_batch",
    "simulate_day",
    "size_battery",
    "write_report",
    "write_scenario",
    "write_table",
]

if TYPE_CHECKING:
    from battrain import formulas
    from battrain import plot as plot
    from battrain.decide.compare import Comparison, compare
    from battrain.decide.cost import Cost, life_cycle_cost
    from battrain.decide.design.result import Design
    from battrain.decide.design.run import design
    from battrain.decide.life import battery_life
    from battrain.decide.results import Life, Sensitivity, Sizing
    from battrain.decide.sensitivity import sensitivity
    from battrain.decide.sizing import size_battery
    from battrain.engine.age_battery import Ageing, age_battery
    from battrain.engine.day import simulate_day
    from battrain.engine.discharge import discharge
    from battrain.engine.results import Batch, Day, Discharge, Run, VehicleDay
    from battrain.engine.run import replay, simulate, simulate_batch
    from battrain.errors import InputError, InputWarning
    from battrain.examples import example
    from battrain.io.gtfs import read_gtfs
    from battrain.io.osm.route import read_osm
    from battrain.io.readers import read_route, read_train
    from battrain.io.scenario.reader import read_scenario
    from battrain.io.scenario.writer import write_scenario
    from battrain.io.tables.speed_log import read_speed_log
    from battrain.model import (
        Battery,
        Call,
        Candidate,
        Conditions,
        Costs,
        Duty,
        Electrified,
        Point,
        Route,
        Scenario,
        Site,
        Stop,
        Train,
        Trip,
        Uncertain,
    )
    from battrain.report.export import write_table
    from battrain.report.write import write_report
    from battrain.study.results import Study
    from battrain.study.run import read_study, run_study
else:
    # A module is loaded when one of its names is first used, so a program pays for what it calls.
    _HOMES = {
        "decide.compare": "Comparison compare",
        "decide.cost": "Cost life_cycle_cost",
        "decide.design.result": "Design",
        "decide.design.run": "design",
        "decide.life": "battery_life",
        "decide.results": "Life Sensitivity Sizing",
        "decide.sensitivity": "sensitivity",
        "decide.sizing": "size_battery",
        "engine.age_battery": "Ageing age_battery",
        "engine.day": "simulate_day",
        "engine.discharge": "discharge",
        "engine.results": "Batch Day Discharge Run VehicleDay",
        "engine.run": "replay simulate simulate_batch",
        "errors": "InputError InputWarning",
        "examples": "example",
        "io.gtfs": "read_gtfs",
        "io.osm.route": "read_osm",
        "io.readers": "read_route read_train",
        "io.scenario.reader": "read_scenario",
        "io.scenario.writer": "write_scenario",
        "io.tables.speed_log": "read_speed_log",
        "report.export": "write_table",
        "report.write": "write_report",
        "study.results": "Study",
        "study.run": "read_study run_study",
    }
    _HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}

    def __getattr__(name):
        if name in ("formulas", "plot"):
            return importlib.import_module(f"battrain.{name}")
        if name not in __all__:
            raise AttributeError(f"module 'battrain' has no attribute {name!r}")
        home = importlib.import_module(f"battrain.{_HOME_OF.get(name, 'model')}")
        globals()[name] = getattr(home, name)
        return globals()[name]

    def _as_html(result):
        from battrain.report.content import as_html

        return as_html(result)

    def _as_text(result):
        from battrain.report.content import as_plain_text

        return as_plain_text(result)

    def _read_weather(table):
        from battrain.io.weather import weather_fields

        return weather_fields(table)

    _hooks.render, _hooks.describe, _hooks.read_weather = _as_html, _as_text, _read_weather

    def __dir__():
        return [*__all__, "__version__", "plot"]
