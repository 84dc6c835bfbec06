"""The plot of a fleet's life."""

import itertools

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from battrain.decide.results import Life
from battrain.report import axes
from battrain.report.axes import GREY, RED, SERIES


def life(result: Life, ax: Axes | None = None) -> Axes:
    """Each train type's state of health through the years, with the range of its vehicles; and on
    a second scale the days that fail, with their 95% interval and the target."""
    axes.check_kind(result, Life)
    ax, by_year = axes.prepared(ax), result.by_year
    year, entries = by_year["year"], list[tuple[Artist, str]]()
    for name, colour in zip(result.years, itertools.cycle(SERIES)):
        own = [duty.name for duty in result.scenario.duties if duty.train == name]
        health = np.array([by_year[f"duty.{duty}.state_of_health"] for duty in own])
        ax.fill_between(year, health.min(axis=0), health.max(axis=0), color=colour, alpha=0.2, lw=0)
        [line] = ax.plot(year, health.mean(axis=0), color=colour)
        entries.append((line, f"Health of {axes.label(name, 24)}"))
        battery = result.scenario.trains[name].battery
        assert battery is not None
        end = ax.axhline(battery.end_of_life, color=GREY, ls="--", lw=1)
    entries.append((end, "End of life"))

    twin = ax.twinx()
    twin.spines[["top", "left"]].set_visible(False)
    twin.vlines(year, by_year["failure_low"], by_year["failure_high"], color=RED, alpha=0.35)
    [marks] = twin.plot(year, by_year["failure_probability"], "o", color=RED, ms=3, clip_on=False)
    target = twin.axhline(1 - result.reliability, color=RED, ls=":", lw=1.2)
    entries += [(marks, "Days that fail"), (target, "Allowed")]
    twin.set_ylim(0, min(1.1 * max(by_year["failure_high"].max(), 2 - 2 * result.reliability), 1))
    twin.set_ylabel("Days that fail")
    for each in (ax, twin):
        each.yaxis.set_major_formatter(PercentFormatter(1))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    ax.set(xlabel="Years from new", ylabel="State of health")
    axes.legend(ax, entries)
    return ax
