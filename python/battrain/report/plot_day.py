"""The plots through the day: charge, and the load on a site."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.ticker import StrMethodFormatter

from battrain.engine.results import Day, Run, VehicleDay
from battrain.errors import InputError
from battrain.report import axes
from battrain.report.axes import BLUE, GREEN, ORANGE, PALE, RED, SERIES
from battrain.report.hard_days import closeup
from battrain.report.ranking import busiest_sites, weakest_first
from battrain.report.traces import until_failure
from battrain.study.results import Study

_Entries = list[tuple[Artist, str]]
_BANDS = ((1, 99, 0.16), (5, 95, 0.32), (25, 75, 0.55))  # percentiles, and how dark
_MOST_LINES, _MOST_FAILING = 40, 3


def charge(
    result: Run | VehicleDay | Day | Study, ax: Axes | None = None, *, duty: str | None = None
) -> Axes:
    """The state of charge over time, with the floor under which a train has run flat.

    A study shows the percentile fan of `duty`, by default the weakest, and days on which it
    fails. A day shows `duty`, or by default its weakest 40, of which six are named.
    """
    axes.check_kind(result, Run, VehicleDay, Day, Study)
    if isinstance(result, Day | Study):
        names = battery_duties(result)
        name = axes.chosen("duty", duty, names, "no train has a battery")
        shown = names[:_MOST_LINES] if duty is None and isinstance(result, Day) else [name]
        scenario = result.scenario
        trains = [scenario.trains[each.train] for each in scenario.duties if each.name in shown]
        ax = axes.prepared(ax)
        entries = _fan(ax, result, name) if isinstance(result, Study) else _lines(ax, result, shown)
    elif duty is not None:
        raise InputError("duty: applies only to a day or a study; leave it out")
    elif result.train.battery is None:
        raise InputError("result: the train has no battery, so there is nothing to draw")
    else:
        ax, trains = axes.prepared(ax), [result.train]
        time = result.trace["time_s"] / (60 if isinstance(result, Run) else 3600)
        entries = [(ax.plot(*axes.thinned(time, result.trace["soc"]), color=BLUE)[0], "Charge")]
    ax.margins(x=0.005)
    axes.charge_axis(ax, ax.dataLim.y0)
    if isinstance(result, Run):
        ax.set_xlabel("Time, min")
    else:
        axes.time_of_day(ax)
    axes.legend(ax, entries + axes.floors(ax, trains))
    return ax


def battery_duties(result: Day | Study) -> list[str]:
    """The duties that have a battery, the weakest first."""
    scenario = result.scenario
    have = {duty.name for duty in scenario.duties if scenario.trains[duty.train].battery}
    return [name for name in weakest_first(result) if name in have]


def _fan(ax: Axes, study: Study, duty: str) -> _Entries:
    fan = study.charge_fan[duty]
    hours = fan["time_s"] / 3600
    entries: _Entries = []
    for low, high, depth in _BANDS:
        tint = tuple(1 - depth * (1 - np.array(to_rgb(BLUE))))
        band = ax.fill_between(hours, fan[f"p{low}"], fan[f"p{high}"], color=tint, linewidth=0)
        entries.insert(0, (band, f"{low}–{high}%"))
    [median] = ax.plot(hours, fan["p50"], color="#00395a", linewidth=1.1)
    return [
        (median, f"Median of duty {axes.label(duty, 24)}"),
        *entries,
        *_failing(ax, study, duty),
    ]


def _failing(ax: Axes, study: Study, duty: str) -> _Entries:
    """They are too rare to show in a percentile."""
    found = closeup(study)
    own = found.hard.duty == [each.name for each in study.scenario.duties].index(duty)
    if not study.failures or not own.any():
        return []
    from_h, lines = study.charge_fan[duty]["time_s"][0] / 3600, []
    for day in found.few(own)[:_MOST_FAILING]:
        time_s, soc = until_failure(day.duties[duty], "time_s", "soc")
        first = min(int(time_s.searchsorted(3600 * from_h)), len(soc) - 1)
        lines.append(np.column_stack(axes.thinned(time_s[first:] / 3600, soc[first:])))
    drawn = ax.add_collection(LineCollection(lines, color=RED, linewidth=0.6))
    axes.failures(ax, [line[-1, 0] for line in lines], [line[-1, 1] for line in lines])
    return [(drawn, "Failing days")]


def _lines(ax: Axes, day: Day, names: list[str]) -> _Entries:
    entries: _Entries = []
    for index, name in enumerate(names):
        trace, is_named = day.duties[name].trace, index < len(SERIES)
        [line] = ax.plot(
            *axes.thinned(trace["time_s"] / 3600, trace["soc"]),
            color=SERIES[index] if is_named else PALE,
            linewidth=1.0 if index else 1.8,
            zorder=3 - index / len(names),
        )
        if index <= len(SERIES):
            entries.append((line, axes.label(name, 24) if is_named else "Other duties"))
    return entries


def site_load(result: Day | Study, ax: Axes | None = None, *, site: str | None = None) -> Axes:
    """The load on a charger or wire by quarter-hour; by default on the one with the highest peak.

    A study shows the mean of all days and the highest on any day. A shared site has its limit.
    """
    axes.check_kind(result, Day, Study)
    site = axes.chosen("site", site, busiest_sites(result), "it has no charger or wire")
    ax = axes.prepared(ax)
    load = result.site_load_kw[site] if isinstance(result, Day) else result.sites[site].load_kw
    hours = np.linspace(0, 24, len(load) + 1)
    name = axes.label(site) + ", mean of all days" * isinstance(result, Study)
    entries: _Entries = [(ax.stairs(load, hours, fill=True, color=BLUE, zorder=1.2), name)]
    if isinstance(result, Study):
        highest = ax.stairs(result.sites[site].highest_load_kw, hours, fill=True, color="#b5d6ea")
        entries.append((highest, "Highest on any day"))
    entries.append((ax.axhline(load.mean(), color=ORANGE, ls="--", lw=1.2), "Mean over 24 hours"))
    if shared := result.scenario.sites.get(site):
        for kw, colour, text in ((shared.power_kw, RED, "Limit"), (shared.grid_kw, GREEN, "Grid")):
            if kw is not None:
                entries.append((ax.axhline(kw, color=colour, lw=1.2), text))
                ax.set_ylim(top=max(ax.get_ylim()[1], 1.05 * kw))
    ax.set(xlim=(0, 24), ylabel="Load, kW")
    ax.yaxis.set_major_formatter(StrMethodFormatter("{x:z,.8g}"))
    axes.time_of_day(ax)
    axes.legend(ax, entries)
    return ax
