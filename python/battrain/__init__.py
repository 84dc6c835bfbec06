"""Will these battery trains get through their day, how often not, and on how large a battery?"""

import importlib
from typing import TYPE_CHECKING

from battrain import formulas
from battrain.engine.day import simulate_day
from battrain.engine.discharge import discharge
from battrain.engine.results import Batch, Day, Discharge, Run, VehicleDay
from battrain.engine.run import replay, simulate, simulate_batch
from battrain.errors import InputError, InputWarning
from battrain.examples import example
from battrain.io.gtfs import read_gtfs
from battrain.io.readers import read_route, read_train
from battrain.io.scenario import read_scenario
from battrain.io.speed_log import read_speed_log
from battrain.model import (
    Battery,
    Call,
    Conditions,
    Duty,
    Electrified,
    Point,
    Route,
    Scenario,
    Stop,
    Train,
    Trip,
    Uncertain,
)
from battrain.report.export import write_table
from battrain.report.write import write_report
from battrain.study.results import Sensitivity, Sizing, Study
from battrain.study.run import read_study, run_study
from battrain.study.sensitivity import sensitivity
from battrain.study.sizing import size_battery
from battrain.version import VERSION

__version__ = VERSION

__all__ = [
    "Batch",
    "Battery",
    "Call",
    "Conditions",
    "Day",
    "Discharge",
    "Duty",
    "Electrified",
    "InputError",
    "InputWarning",
    "Point",
    "Route",
    "Run",
    "Scenario",
    "Sensitivity",
    "Sizing",
    "Stop",
    "Study",
    "Train",
    "Trip",
    "Uncertain",
    "VehicleDay",
    "discharge",
    "example",
    "formulas",
    "read_gtfs",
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
    "write_table",
]

if TYPE_CHECKING:
    from battrain import plot as plot
else:

    def __getattr__(name):
        if name == "plot":  # on first use, as it loads Matplotlib
            return importlib.import_module("battrain.plot")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
