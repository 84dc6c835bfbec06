"""A route from tables: one, or several sheets or files that each give some of its quantities."""

from battrain.io.tables.route.sources import joined_fields, route_fields

__all__ = ["joined_fields", "route_fields"]
