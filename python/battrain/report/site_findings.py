"""What is said about chargers and wires: their loads, their sharing, and stationary batteries."""

import dataclasses
import math
from collections.abc import Mapping

from battrain.engine.results import Day, SiteDay
from battrain.model import Site
from battrain.model.clock import DAY_S
from battrain.report import words
from battrain.report.blocks import Table, present
from battrain.report.ranking import busiest_sites
from battrain.report.units import with_miles
from battrain.report.words import MISSING, count, exact, figure
from battrain.study.results import SiteLoad, Study, outages

LOADS, SHARED, HELD_UP, STORES = (
    "Site loads by quarter-hour",
    "Shared sites",
    "Duties that shared sites hold up",
    "Stationary batteries",
)
_MOST_ROWS = 8
_LOST = ("Waited,\nmin", "Cut back,\nmin")
_Shared = Mapping[str, SiteDay | SiteLoad]


def site_tables(result: Day | Study) -> list[Table]:
    described = result.scenario.sites
    shared = {name: result.sites[name] for name in busiest_sites(result) if name in described}
    loads = _loads_of_day(result) if isinstance(result, Day) else _loads_of_study(result)
    tables = present(loads, _shared(result, shared), _held_up(result), _stores(result, shared))
    return [
        dataclasses.replace(each, rows=[(with_miles(name), *rest) for name, *rest in each.rows])
        for each in tables
    ]


def _mean_and_peak_kw(result: Day | Study, name: str) -> tuple[float, float]:
    if isinstance(result, Study):
        return result.sites[name].mean_kw, result.sites[name].peak_kw
    return float(result.site_load_kw[name].mean()), float(result.site_load_kw[name].max())


def _ratio(mean: float, peak: float) -> str:
    return figure(peak / mean if mean > 0 else math.nan, 2)


def _loads_of_day(day: Day) -> Table:
    rows = []
    for name in busiest_sites(day):
        mean, peak = _mean_and_peak_kw(day, name)
        start = words.clock(900 * int(day.site_load_kw[name].argmax()))
        rows.append((name, figure(mean), figure(peak), start, _ratio(mean, peak)))
    head = ("Site", "Mean, kW", "Peak, kW", "From", "Peak to mean")
    return Table(LOADS, head, "lrrrr", rows, "", _MOST_ROWS)


def _loads_of_study(study: Study) -> Table:
    rows = [
        (
            name,
            figure(site.mean_kw),
            figure(site.daily_peak_kw["p50"]),
            figure(site.peak_kw),
            figure(site.peak_to_mean, 2),
        )
        for name, site in ((name, study.sites[name]) for name in busiest_sites(study))
    ]
    head = ("Site", "Mean, kW", "Median day's\npeak, kW", "Peak of all\ndays, kW", "Peak to\nmean")
    return Table(LOADS, head, "lrrrr", rows, "", _MOST_ROWS)


def _limit(site: Site) -> str:
    power = "" if site.power_kw is None else f"{site.power_kw:,.10g} kW"
    plugs = "" if site.plugs is None else count(site.plugs, "plug")
    return ", ".join(present(power, plugs)) or "none"


def _shared(result: Day | Study, shared: _Shared) -> Table:
    sites = result.scenario.sites
    head = ["Site", "Limit", *_LOST]
    rows = [
        [name, _limit(sites[name]), figure(found.waited_s / 60), figure(found.cut_back_s / 60)]
        for name, found in shared.items()
    ]
    note = (
        f"Summed over the trains{', on the mean day' * isinstance(result, Study)}. A train waits "
        "while it gets no plug or no power, and is cut back while it gets less than it could take."
    )
    if isinstance(result, Day):
        head.append("Highest at any\nmoment, kW")
        for row in rows:
            row.append(figure(result.sites[row[0]].highest_kw))
    elif down := _outages(result, [name for name in shared if sites[name].outages]):
        head += ["Days with\nan outage", "Down, h\na year"]
        for row in rows:
            row += down.get(row[0], (MISSING, MISSING))
    return Table(SHARED, head, "ll" + "r" * (len(head) - 2), rows, note, _MOST_ROWS)


def _outages(study: Study, names: list[str]) -> dict[str, tuple[str, str]]:
    """The share of days with an outage, and the hours of a year that outages take."""
    down = {name: outages(study, name) for name in names}
    hours_a_year = 365 * 24 / (DAY_S * study.samples)
    return {
        name: (words.chance(days / study.samples), figure(seconds * hours_a_year))
        for name, (days, seconds) in down.items()
    }


def _held_up(result: Day | Study) -> Table | None:
    if not result.scenario.sites:
        return None
    if isinstance(result, Day):
        lost = {name: (run.waited_s, run.cut_back_s) for name, run in result.duties.items()}
    else:
        lost = {
            name: (duty.percentiles["waited_s"]["mean"], duty.percentiles["cut_back_s"]["mean"])
            for name, duty in result.duties.items()
        }
    rows = [
        (name, *(figure(time_s / 60) for time_s in lost[name]))
        for name in sorted(lost, key=lambda name: -sum(lost[name]))
        if sum(lost[name]) >= 0.5
    ]
    note = "On the mean day." * isinstance(result, Study)
    return Table(HELD_UP, ("Duty", *_LOST), "lrr", rows, note, _MOST_ROWS)


def _stores(result: Day | Study, shared: _Shared) -> Table:
    rows = []
    for name, found in shared.items():
        grid_kw = result.scenario.sites[name].grid_kw
        if grid_kw is None or found.store_kwh is None or found.store_kw is None:
            continue
        mean, peak = _mean_and_peak_kw(result, name)
        store = "none will do" if math.isinf(found.store_kwh) else figure(found.store_kwh)
        power = figure(found.store_kw)
        rows.append((name, exact(grid_kw), figure(mean), _ratio(mean, peak), store, power))
    head = ("Site", "Grid, kW", "Mean, kW", "Peak to\nmean", "Battery,\nkWh", "Battery,\nkW")
    note = (
        f"What the {'worst ' * isinstance(result, Study)}day needs beyond the grid, with no losses "
        "and no reserve. Without a battery the supply must be built for the peak; with one, for "
        "little more than the mean (Kummer)."
    )
    return Table(STORES, head, "lrrrrr", rows, note, _MOST_ROWS)
