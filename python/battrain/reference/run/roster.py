"""What the days need to know of a fleet as a whole."""

import numpy as np

from battrain.job.fleet import Fleet
from battrain.reference.physics.constants import DAY_S


class Roster:
    def __init__(self, fleet: Fleet) -> None:
        first = {trip.duty: trip for trip in reversed(fleet.trips)}
        self.last_trip = {trip.duty: trip for trip in fleet.trips}
        self.duties = len(first)
        latest_s = [0.0] * self.duties  # of each duty's departures
        for trip in fleet.trips:
            latest_s[trip.duty] = np.fmax(latest_s[trip.duty], trip.depart_s)
        earliest_s = min(float(np.nan_to_num(trip.depart_s)) for trip in first.values())

        # The time until which a day leaves a site's bookings complete. Tomorrow's begin no earlier.
        self.complete_s = [earliest_s + DAY_S] * len(fleet.sites)
        for duty, tomorrow in enumerate(fleet.next):
            bed = fleet.courses[first[tomorrow].course].stops[0]
            for site in {bed.wire_site, bed.charger_site} - {-1}:
                self.complete_s[site] = min(self.complete_s[site], float(latest_s[duty]))
