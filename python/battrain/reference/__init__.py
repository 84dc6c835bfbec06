"""The core's algorithm in plain Python: one sample at a time, in double precision.

Each module is the twin of the file at the same place in cpp/core, function by function. Where the
core selects by lane, this branches; and it has none of the core's shortcuts.
"""

from battrain.reference.plan.planner import plan
from battrain.reference.run.ageing import age, wear
from battrain.reference.run.day import simulate_days
from battrain.reference.run.discharge import discharge
from battrain.reference.run.replay import replay
from battrain.reference.run.trip import simulate

__all__ = ["age", "discharge", "plan", "replay", "simulate", "simulate_days", "wear"]
