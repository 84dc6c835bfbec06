"""The chaining that the tables of trips use."""

from battrain.model.chaining import (
    MOST_TRIPS,
    Working,
    as_duty,
    chain,
    chained_duties,
    check_turnaround,
)

__all__ = ["MOST_TRIPS", "Working", "as_duty", "chain", "chained_duties", "check_turnaround"]
