"""Will these battery trains get through their day, how often not, and on how large a battery?"""

from battrain.errors import InputError, InputWarning
from battrain.io.readers import read_route, read_train
from battrain.io.scenario import read_scenario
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

__version__ = "1.0.0"

__all__ = [
    "Battery",
    "Call",
    "Conditions",
    "Duty",
    "Electrified",
    "InputError",
    "InputWarning",
    "Point",
    "Route",
    "Scenario",
    "Stop",
    "Train",
    "Trip",
    "Uncertain",
    "read_route",
    "read_scenario",
    "read_train",
]
