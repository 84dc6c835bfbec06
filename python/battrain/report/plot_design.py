"""The plot of a design's cost against the battery's size."""

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import StrMethodFormatter

from battrain.decide.design.result import Design
from battrain.errors import InputError
from battrain.report import axes
from battrain.report.axes import AS_TEXT, BLUE, GREEN, GREY, ORANGE, PINK
from battrain.report.words import count

# By whether a layout has new chargers, and new wire.
_KINDS = {
    (False, False): (BLUE, "o", "Battery alone"),
    (True, False): (GREEN, "D", "With chargers"),
    (False, True): (ORANGE, "s", "With wire"),
    (True, True): (PINK, "^", "With chargers and wire"),
}


def design(result: Design, ax: Axes | None = None) -> Axes:
    """The life-cycle cost of the cheapest layout found for each size of battery."""
    axes.check_kind(result, Design)
    if (cost := result.cost) is None:
        raise InputError("result: no design meets the target, so there is nothing to draw")
    ax, curve = axes.prepared(ax), result.by_capacity
    scale, prefix = (1e6, "million ") if curve["present_value"].max() >= 1e6 else (1, "")
    kwh, value = curve["capacity_kwh"], curve["present_value"] / scale
    ax.plot(kwh, value, color=GREY, linewidth=0.8)
    entries: list[tuple[Artist, str]] = []
    for (has_chargers, has_wire), (colour, marker, text) in _KINDS.items():
        own = ((curve["chargers"] > 0) == has_chargers) & ((curve["wire_km"] > 0) == has_wire)
        if own.any():
            entries.append((ax.plot(kwh[own], value[own], marker, color=colour, ms=5)[0], text))
    best = value.argmin()
    [ring] = ax.plot(kwh[best], value[best], "o", ms=12, mfc="none", mec="#1f2933")
    entries.append((ring, "The design"))
    ax.margins(y=0.12)
    for axis in ax.xaxis, ax.yaxis:
        axis.set_major_formatter(StrMethodFormatter("{x:z,.10g}"))
    ax.set_xlabel("Battery, kWh" + ", the mean of the vehicles'" * (len(result.capacity_kwh) > 1))
    unit = prefix + axes.label(cost.currency, 16)
    ax.set_ylabel(f"Over {count(cost.years, 'year')}, {unit}", **AS_TEXT)
    axes.legend(ax, entries)
    return ax
