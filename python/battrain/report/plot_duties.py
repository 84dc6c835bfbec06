"""The diagram of the duties."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from battrain.engine.results import Day
from battrain.model import Duty
from battrain.report import axes, words
from battrain.report.axes import AS_TEXT, BLUE, GREEN, ORANGE
from battrain.report.hard_days import closeup
from battrain.report.ranking import weakest_first
from battrain.report.traces import usual_day
from battrain.study.results import Study
from battrain.study.tender import under_wire

MOST_DUTIES = 30
_MOMENT_H = 0.05 / 3600
# Each with its colour and the height of its bar.
_STATES = {
    "On the battery": (BLUE, 0.5),
    "Under the wire": (ORANGE, 0.5),
    "Standing, with supply": (GREEN, 0.24),
    "Standing, without": ("#b8bec7", 0.24),
}


def duties(result: Day | Study, ax: Axes | None = None) -> Axes:
    """What each duty does through the day, and when it fails; of many, the weakest 30.

    A study shows the day at the stated values, with the failures of its sampled days.
    """
    axes.check_kind(result, Day, Study)
    day, weakest = usual_day(result), set(weakest_first(result)[:MOST_DUTIES])
    spells = {d.name: _spells(day, d) for d in day.scenario.duties if d.name in weakest}
    names = sorted(spells, key=lambda name: spells[name][0][0])
    ax, entries = axes.prepared(ax, grid="x"), list[tuple[Artist, str]]()
    for state, (text, (colour, height)) in enumerate(_STATES.items()):
        bars = [[(a, b - a) for a, b, kind in spells[name] if kind == state] for name in names]
        for row, own in enumerate(bars):
            if own:
                ax.broken_barh(own, (row - height / 2, height), color=colour, linewidth=0)
        entries += [(Patch(color=colour), text)] * any(bars)
    rows = {name: row for row, name in enumerate(names)}
    # A failure in the night stands at the duty's start.
    failed = [(max(h, spells[n][0][0]), rows[n] - 0.42) for n, h in _failures(result) if n in rows]
    entries += axes.failures(ax, [hour for hour, _ in failed], [row for _, row in failed])
    ax.set_yticks(range(len(names)), [axes.label(name, 22) for name in names], **AS_TEXT)
    ax.set_ylim(len(names) - 0.4, -0.75)
    ax.tick_params(axis="y", length=0)
    ax.margins(x=0.01)
    title, figures = _figures(result, names)
    beside = ax.get_yaxis_transform()
    for row, text in enumerate([title, *figures], -1):
        ax.text(1.01, row, text, transform=beside, va="center", fontsize="small")
    axes.time_of_day(ax)
    axes.legend(ax, entries)
    return ax


def _spells(day: Day, duty: Duty) -> list[tuple[float, float, int]]:
    """From the first departure on: from and to which hour it is in which of the states."""
    trace = day.duties[duty.name].trace
    km, trips, hours = trace["distance_km"], trace["trip"], trace["time_s"] / 3600
    has_left = (km > km[trips.searchsorted(trips)])[1:]
    is_wired, is_fed = under_wire(day.scenario, duty, trace), trace["supply_power_kw"][1:] > 0
    charges = is_fed & ~is_wired & (trace["phase"][1:] == "standing")
    state = np.where(has_left & ~charges, is_wired, np.where(is_fed | is_wired, 2, 3))
    lasts = (np.diff(hours) > _MOMENT_H) & np.maximum.accumulate(has_left)
    if not lasts.any():
        return [(hours[-1], hours[-1], 3)]
    state, hours = state[lasts], np.append(hours[:-1][lasts], hours[-1])
    starts = np.flatnonzero(np.diff(state, prepend=-1))
    return list(zip(hours[starts], hours[[*starts[1:], -1]], state[starts], strict=True))


def _failures(result: Day | Study) -> list[tuple[str, float]]:
    if isinstance(result, Day):
        times_s = [(name, run.failure_time_s) for name, run in result.duties.items()]
    else:
        hard, names = closeup(result).hard, [duty.name for duty in result.scenario.duties]
        times_s = [(names[duty], s) for duty, s in zip(hard.duty, hard.time_s, strict=True)]
    return [(name, time_s / 3600) for name, time_s in times_s if np.isfinite(time_s)]


def _figures(result: Day | Study, names: list[str]) -> tuple[str, list[str]]:
    if isinstance(result, Day):
        runs = (result.duties[name] for name in names)
        return "Lowest", [words.lowest_charge(run.lowest_soc, run.shortfall_kwh) for run in runs]
    own = [result.duties[name] for name in names]
    if result.failures:
        return "Fails", [words.chance(duty.failure_probability) for duty in own]
    return "Lowest", [words.charge(duty.percentiles["lowest_soc"]["min"]) for duty in own]
