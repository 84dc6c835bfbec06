"""What a user describes: routes, trains, batteries, conditions and scenarios."""

from battrain.model.battery import Battery
from battrain.model.candidate import Candidate
from battrain.model.costs import Costs
from battrain.model.duty import Call, Duty, Trip
from battrain.model.route import Point, Route, Stop
from battrain.model.scenario import Scenario
from battrain.model.site import Site
from battrain.model.train import Conditions, Train
from battrain.model.uncertainty import Uncertain
from battrain.model.wire import Electrified

__all__ = [
    "Battery",
    "Call",
    "Candidate",
    "Conditions",
    "Costs",
    "Duty",
    "Electrified",
    "Point",
    "Route",
    "Scenario",
    "Site",
    "Stop",
    "Train",
    "Trip",
    "Uncertain",
]
