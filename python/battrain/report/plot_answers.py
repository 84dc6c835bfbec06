"""The plots of the ledger, of reliability against capacity, and of sensitivities."""

import functools
import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullLocator, StrMethodFormatter

from battrain.decide.results import Sensitivity, Sizing
from battrain.engine.results import Day, Run, VehicleDay
from battrain.report import axes, words
from battrain.report.axes import AS_TEXT, BLUE, GREEN, GREY, ORANGE, RED, SKY
from battrain.report.ledger import balance, ledger_of
from battrain.report.names import input_name
from battrain.report.sizing_findings import known_kwh
from battrain.study.results import Study

MOST_INPUTS = 15


def ledger(result: Run | VehicleDay | Day | Study, ax: Axes | None = None) -> Axes:
    """Where the energy comes from and where it goes; for a study, on the mean day."""
    axes.check_kind(result, Run, VehicleDay, Day, Study)
    sources, uses = balance(ledger_of(result))
    ax = axes.prepared(ax, grid="x")
    rows = [*range(len(sources)), *(len(sources) + 0.5 + np.arange(len(uses)))]
    kwh = [*sources.values(), *uses.values()]
    bars = ax.barh(rows, kwh, height=0.72, color=[BLUE] * len(sources) + [ORANGE] * len(uses))
    ax.bar_label(bars, [words.figure(each) for each in kwh], padding=3, fontsize="small")
    _name_rows(ax, rows, [*sources, *uses])
    ax.margins(x=0.1)
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:z,.8g}"))
    ax.set_xlabel("Energy, kWh" + " a day" * isinstance(result, Study))
    axes.legend(ax, [(Patch(color=BLUE), "In"), (Patch(color=ORANGE), "Out")])
    return ax


def _name_rows(ax: Axes, rows: Any, names: list[str]) -> None:
    ax.set_yticks(rows, [axes.label(name, 52) for name in names], **AS_TEXT)
    ax.tick_params(axis="y", length=0)
    ax.yaxis.set_inverted(True)


def sensitivity(result: Sensitivity, ax: Axes | None = None) -> Axes:
    """The first-order and total Sobol indices of the 15 strongest inputs, with 95% intervals."""
    axes.check_kind(result, Sensitivity)
    ax = axes.prepared(ax, grid="x")
    names = list(result.total)[:MOST_INPUTS]
    rows, entries = np.arange(len(names)), []
    for shift, colour, label, index, error in (
        (-0.19, BLUE, "Total, with interactions", result.total, result.total_error),
        (0.19, SKY, "First order, alone", result.first_order, result.first_order_error),
    ):
        shares, errors = ([values[name] for name in names] for values in (index, error))
        whiskers = {"ecolor": "#222222", "elinewidth": 0.7}
        ax.barh(rows + shift, shares, 0.36, xerr=errors, color=colour, error_kw=whiskers)
        entries.append((Patch(color=colour), label))
    _name_rows(ax, rows, [words.sentence(input_name(name)) for name in names])
    ax.set_xlim(left=0)
    ax.set_xlabel(f"Share of the variance of the {words.MEASURES[result.of]}")
    axes.legend(ax, entries)
    return ax


def reliability(result: Sizing, ax: Axes | None = None) -> Axes:
    """The reliability of each capacity tried, with its lower 95% bound and the target.

    The scale gives each further nine as much room as the last.
    """
    axes.check_kind(result, Sizing)
    ax = axes.prepared(ax)
    curve = result.curve
    kwh, share, meets = curve["capacity_kwh"], curve["reliability"], curve["meets_target"]
    ax.plot(kwh, share, color=GREY, linewidth=0.8)
    bounds = ax.vlines(kwh, curve["lower_bound"], share, color=SKY, linewidth=1.5)
    entries: list[tuple[Artist, str]] = []
    for chosen, style, colour, label in ((meets, "o", BLUE, "Meets"), (~meets, "X", RED, "Misses")):
        if chosen.any():
            [marks] = ax.plot(kwh[chosen], share[chosen], style, color=colour, markersize=5)
            entries.append((marks, f"{label} the target"))
    entries.append((bounds, "To the lower bound"))
    entries.append((ax.axhline(result.reliability, color=ORANGE, ls="--", lw=1.2), "Target"))
    if result.interval_kwh is not None:
        low_kwh, safe_kwh = result.interval_kwh
        found = ax.axvline(safe_kwh, color=GREEN, linewidth=1.2, zorder=1)
        band = ax.axvspan(max(low_kwh, kwh[0]), safe_kwh, color=GREEN, alpha=0.15, lw=0, zorder=0)
        entries += [(found, f"{known_kwh(result).safe:,.10g} kWh"), (band, "95% interval")]
    if kwh[-1] > 10 * kwh[0]:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(subs=(1,) if kwh[-1] > 1e3 * kwh[0] else (1, 2, 5)))
        ax.xaxis.set_minor_locator(NullLocator())
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    _nines_axis(ax, result.samples)
    ax.set(xlabel="Capacity, kWh", ylabel="Days without a failure")
    axes.legend(ax, entries)
    return ax


def _nines(top: float, share: Any) -> Any:
    return -np.log10(np.maximum(top - share, 1e-300))


def _share(top: float, nines: Any) -> Any:
    return top - 10.0 ** -np.maximum(nines, -300)


def _nines_axis(ax: Axes, samples: int) -> None:
    top = 1 + 0.5 / samples  # so that 100% has a place, half a failure beyond the last
    forward, inverse = functools.partial(_nines, top), functools.partial(_share, top)
    ax.set_yscale("function", functions=(forward, inverse))
    ax.set_ylim(inverse(-0.15), inverse(forward(1) + 0.2))
    ticks = [1 - 10.0**-n for n in range(math.floor(math.log10(samples / 1.5)) + 1)] + [1]
    ax.set_yticks(ticks, [f"{100 * tick:.12g}%" for tick in ticks])
