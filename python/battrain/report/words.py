"""Figures as people read them."""

import math
from collections.abc import Sequence

from battrain.model import Route, Stop
from battrain.model.clock import DAY_S, format_clock
from battrain.report.units import shown
from battrain.study.summary import AT_STOP_M

_EVENING_S = 18 * 3600
_CLOCK_NOISE_S = 0.05  # of single precision, which would turn 08:00 into 07:59
MISSING = "-"
MEASURES = {
    "lowest_soc": "lowest charge",
    "net_kwh": "net energy",
    "lateness_s": "lateness",
    "equivalent_full_cycles": "full cycles",
    "shortfall_kwh": "shortfall",
    "first_soc": "charge at nightfall",
    "final_soc": "final charge",
    "waited_s": "time waited",
    "cut_back_s": "time cut back",
}


def figure(value: float, digits: int = 3) -> str:
    """At least `digits` significant digits, down to thousandths, and never an exponent."""
    if not math.isfinite(value):
        return MISSING
    if abs(value) < 5e-4:
        return "0"
    decimals = digits - 1 - math.floor(math.log10(abs(value)))
    return f"{value:,.{min(max(decimals, 0), max(digits, 3))}f}"


def whole(value: float) -> str:
    return f"{value:z,.0f}" if math.isfinite(value) else MISSING


def exact(value: float) -> str:
    """An input, as it was given."""
    return f"{value:z.10g}"


def charge(soc: float) -> str:
    if soc < 0:  # a train that has run flat goes on as if it had not
        return "flat"
    return f"{soc:z.1%}" if math.isfinite(soc) else MISSING


def short_by(shortfall_kwh: float) -> str:
    return f"short by {figure(shortfall_kwh, 2)} kWh"


def lowest_charge(soc: float, shortfall_kwh: float) -> str:
    return short_by(shortfall_kwh) if shortfall_kwh > 0 else charge(soc)


def distance(km: float, digits: int = 3) -> str:
    return f"{figure(shown().of_km(km), digits)} {shown().distances}"


def position(position_m: float, decimals: int = 1) -> str:
    return f"{shown().distance} {shown().of_m(position_m):z.{decimals}f}"


def stop(of: Stop) -> str:
    return of.name or position(of.position_m, 3)


def clipped(name: str, longest: int = 40) -> str:
    """With its end, which often is all that tells it from another."""
    tail = longest // 3
    return name if len(name) <= longest else f"{name[: longest - tail - 1]}…{name[-tail:]}"


def sentence(text: str) -> str:
    """With a capital, and the names in it as they are."""
    return text[:1].upper() + text[1:]


def chance(share: float) -> str:
    """A probability in percent. It reads 0% or 100% only if it is exactly that."""
    distance = min(share, 1 - share)
    if distance <= 0:
        return f"{share:z.0%}"
    decimals = max(1, -math.floor(math.log10(distance)))
    return f"{100 * share:.{decimals}f}".rstrip("0").rstrip(".") + "%"


def one_in(share: float) -> str:
    """Such as "1 day in 87", to two digits."""
    return f"1 day in {float(f'{1 / share:.2g}'):,.10g}"


def count(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def duration(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60:02} min {second:02} s"
    return f"{minutes} min {second:02} s" if minutes else f"{seconds:z.1f} s"


def clock(seconds: float) -> str:
    """A time of the duty's day, which with nights begins on the day before."""
    minute_s = (seconds + _CLOCK_NOISE_S) // 60 * 60
    if minute_s >= 0:
        return format_clock(minute_s)
    days, time_s = divmod(minute_s, DAY_S)
    if days < -1:
        return f"{format_clock(time_s)}, {-days:.0f} days before"
    return f"{format_clock(time_s)} the {'evening' if time_s >= _EVENING_S else 'day'} before"


def joined(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def stretch(from_stop: str, to_stop: str) -> str:
    return f"at {from_stop}" if from_stop == to_stop else f"between {from_stop} and {to_stop}"


def place(route: Route, position_m: float, reverse: bool = False) -> str:
    """Such as "at km 4.20, between Mill and Terminus", in the direction of travel."""
    stops = route.stops
    before = [stops[0], *(s for s in stops if s.position_m <= position_m + AT_STOP_M)][-1]
    after = next((s for s in stops if s.position_m >= position_m - AT_STOP_M), stops[-1])
    at = f"at {position(position_m, 2)}"
    if not before.name and not after.name:
        return at
    ends = [stop(before), stop(after)][:: -1 if reverse else 1]
    return f"{at}, {stretch(*ends)}"
