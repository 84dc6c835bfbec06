"""One duty's day: its trips' figures added up, and what each leaves to the next."""

import dataclasses
import math

from battrain.job.figures import ENDS_THE_DAY, LEDGER, PEAKS

_SUMMED = (
    *LEDGER,
    "running_time_s",
    "distance_km",
    "net_kwh",
    "equivalent_full_cycles",
    "thermal_kwh",
)
_GREATEST = (*PEAKS, "shortfall_kwh", "lateness_s", "highest_pack_c")
_FAILURE = ("status", "failure_trip", "failure_position_m", "failure_time_s")


@dataclasses.dataclass
class DutyDay:
    soc: float = math.nan
    arrived_s: float = math.nan  # NaN: the vehicle has not been out yet
    pack_c: float = math.nan
    time_s: float = 0.0
    trips: int = 0
    total: dict[str, float] = dataclasses.field(default_factory=dict)

    def has_ended(self) -> bool:
        return self.trips > 0 and self.total["status"] >= ENDS_THE_DAY

    def add(self, trip: dict[str, float], clock_s: float) -> None:
        """The day keeps its first failure, unless a later one ends it."""
        before_s = clock_s if math.isnan(self.arrived_s) else self.arrived_s
        self.arrived_s = clock_s + trip["departure_s"] + trip["running_time_s"]
        self.time_s, self.pack_c = self.time_s + self.arrived_s - before_s, trip["final_pack_c"]
        self.soc, total, fails = trip["final_soc"], self.total, trip["status"] > 0
        trip["failure_time_s"] += clock_s
        trip["failure_trip"] = self.trips if fails else math.nan
        if not self.trips:
            total |= trip
        elif not self.has_ended():
            total |= {n: total[n] + trip[n] for n in (*_SUMMED, "waited_s", "cut_back_s")}
            total |= {name: max(total[name], trip[name]) for name in _GREATEST}
            total["lowest_soc"] = min(total["lowest_soc"], trip["lowest_soc"])
            total["final_soc"], total["final_pack_c"] = self.soc, self.pack_c
            share = (self.arrived_s - before_s) / max(self.time_s, 1e-9)
            total["mean_pack_c"] += (trip["mean_pack_c"] - total["mean_pack_c"]) * share
            if fails and (not total["status"] or trip["status"] >= ENDS_THE_DAY):
                total |= {name: trip[name] for name in _FAILURE}
        self.trips += 1
