"""Will these battery trains get through their day, how often not, and on how large a battery?"""

from battrain.errors import InputError, InputWarning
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
]
