"""A scenario's duties as a CSV table of trips."""

import csv
import io
from collections.abc import Sequence

from battrain.io.spreadsheet import guarded
from battrain.model import Call, Duty, Trip


def trips_text(duties: Sequence[Duty]) -> str:
    """Without the train, which is given beside the file, and without columns that stay empty."""
    rows = [_row(duty, trip) for duty in duties for trip in duty.trips]
    columns = [key for key in rows[0] if any(row[key] for row in rows)]
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    # Without the byte-order mark, Excel takes the file for the system's code page.
    return "\ufeff" * (not text.getvalue().isascii()) + text.getvalue()


def _row(duty: Duty, trip: Trip) -> dict[str, str]:
    return {
        "duty": guarded(duty.name),
        "route": guarded(trip.route),
        "direction": "reverse" if trip.reverse else "forward",
        "origin": guarded(trip.origin or ""),
        "destination": guarded(trip.destination or ""),
        "depart": trip.depart or "",
        "arrive": trip.arrive or "",
        "allowance_percent": "" if trip.allowance_percent is None else f"{trip.allowance_percent}",
        "min_turnaround_s": f"{duty.min_turnaround_s or ''}".removesuffix(".0"),
        "next": guarded(duty.next or ""),
        "passes": guarded("; ".join(trip.passes)),
        "timings": guarded("; ".join(map(_timing, trip.calls))),
    }


def _timing(call: Call) -> str:
    arrive = f"{call.arrive}-" if call.arrive else ""
    return f"{call.stop} {arrive}{call.depart or ''}"
