"""Units, and the few numbers that the method rests on."""

GRAVITY = 9.80665
KILO = 1000.0
HOUR_S = 3600.0
SAME_PLACE_M = 1e-4
DAY_S = 86_400.0
QUARTER_HOUR_S = 900.0
JOULES_PER_KWH = KILO * HOUR_S
KMH_PER_MPS = 3.6

# Stands for a limit that is not set.
UNLIMITED = 1e18
TINY = 1e-18

# Speed limits are shaved by a few of the core's roundings, so that no rounding exceeds one.
LIMIT_MPS_PER_KMH = (1 - 3e-7) / KMH_PER_MPS

# Under this speed a power limit gives no more force, which keeps the force at rest finite.
CRAWL_MPS = 0.25

# A train that is this slow and cannot accelerate has stalled.
STALL_MPS = 0.01

RUNGS = 5


def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
