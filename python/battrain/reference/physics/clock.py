"""A trip's time."""

import dataclasses


@dataclasses.dataclass
class Clock:
    departure: float  # since the scheduled one
    since: float  # the departure
    origin_s: float  # the departure, after midnight

    def now(self) -> float:
        """Since the scheduled departure."""
        return self.departure + self.since

    def time_of_day(self) -> float:
        return self.origin_s + self.since
