"""Puts the times of agencies in several time zones on one clock."""

import datetime
import zoneinfo
from collections.abc import Collection

from battrain.errors import InputError, quote
from battrain.io.gtfs.feed import Feed


def clock_shifts_s(feed: Feed, date: datetime.date, agencies: Collection[str]) -> dict[str, int]:
    """What to add to each agency's times. A stop's own zone never applies to stop_times.txt."""
    if len(agencies) < 2:
        return {}
    rows = feed.rows_if_any("agency.txt", ("agency_id", "agency_timezone"))
    zones = {agency: zone for _, (agency, zone) in rows if zone and agency in agencies}
    if len(set(zones.values())) < 2:
        return {}
    try:
        offsets = {agency: _offset_s(zone, date) for agency, zone in zones.items()}
    except InputError as error:
        feed.caution(f"agency.txt has several time zones, but {error}. No time was converted.")
        return {}
    ahead = max(offsets, key=offsets.__getitem__)  # so that no time falls before 00:00
    shifts = {agency: offsets[ahead] - offset for agency, offset in offsets.items()}
    if any(shifts.values()):
        feed.caution(
            f"agency.txt has the time zones {quote(sorted(set(zones.values())))}, where GTFS "
            f"allows one. All times were converted to {zones[ahead]}."
        )
    return shifts


def _offset_s(zone: str, date: datetime.date) -> int:
    """At noon, from which GTFS counts a day's times."""
    try:
        noon = datetime.datetime.combine(date, datetime.time(12), zoneinfo.ZoneInfo(zone))
    except (KeyError, ValueError, OSError):
        raise InputError(f"{quote(zone)} is unknown") from None
    return int((noon.utcoffset() or datetime.timedelta()).total_seconds())
