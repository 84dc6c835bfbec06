"""A day of a GTFS feed as a scenario."""

from battrain.io.gtfs.reader import read_gtfs

__all__ = ["read_gtfs"]
