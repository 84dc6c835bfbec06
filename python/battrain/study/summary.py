"""Sums up chunks of days as they come, in memory that does not grow with their number."""

import math
from collections import Counter
from typing import Any

import numpy as np

from battrain.arrays import Array
from battrain.engine.caveats import weak_grids
from battrain.engine.nights import DAYS_PER_RUN
from battrain.engine.results import Columns
from battrain.job.figures import LEDGER, QUARTER_HOURS, STATUSES
from battrain.model import Duty, Route, Scenario, Site
from battrain.model.roster import MOVE_NOTE, Night, nights_before
from battrain.study.days import LOAD_UNITS_PER_KW, Chunk, measures, site_measures
from battrain.study.drift import drift_warnings, late_fall
from battrain.study.results import Place, Reliability, SiteLoad
from battrain.study.runs import RunTally, design_effect, longest_spell
from battrain.study.tally import Tally, exact_mean, exact_sums, failure_bounds

AT_STOP_M = 0.01
_FALL = 0  # beside the duties' names
_PLAIN = ("duties", "sites", "measures", "tallied", "ledger", "worst")
_COUNTERS = ("failures", "positions", "down_days", "down_s", "dates", "failed_dates")

# (duty, or None for the fleet; cause; route; the stop before; the stop after)
_Where = tuple[str | None, str, str, str, str]


class Summary:
    def __init__(self, scenario: Scenario, chunk: Chunk) -> None:
        rows = chunk.rows
        self.days = len(rows["day"])
        self._duties = [duty.name for duty in scenario.duties]
        self._sites = [n[5:-8] for n in rows if n.startswith("site.") and n.endswith(".peak_kw")]
        self._measures = list(measures(scenario))
        tallied = [
            _prefix(duty) + name for duty in (None, *self._duties) for name in self._measures
        ]
        tallied += [f"site.{site}.peak_kw" for site in self._sites]
        shared = {name: scenario.sites[name] for name in self._sites if name in scenario.sites}
        tallied += [
            f"site.{name}.{n}" for name, site in shared.items() for n in site_measures(site)
        ]
        self._runs: RunTally | None = None
        if scenario.nights:
            counted: dict[Any, Any] = {
                d: rows[_prefix(d) + "status"] != "completed" for d in (None, *self._duties)
            }
            counted[_FALL] = late_fall(scenario, rows, DAYS_PER_RUN)
            self._runs = RunTally(DAYS_PER_RUN, rows["day"], counted)
        self._tallied = {name: row for row, name in enumerate(tallied)}
        self._tally = Tally(np.stack([rows[name] for name in tallied]))
        self._ledger = chunk.totals.ledger
        self._load_sum = np.array(chunk.totals.load_sum, dtype=object)
        self._load_max = np.array(chunk.totals.load_max, dtype=np.int64)
        self._failures: Counter[_Where] = Counter()
        self._positions: Counter[_Where] = Counter()
        failed = np.flatnonzero(rows["status"] != "completed")
        # The rows place a night at the first stop, which is its bed unless the vehicle is moved.
        is_moved = len(failed) and any(note.startswith(MOVE_NOTE) for note in scenario.notes)
        nights = nights_before(scenario.duties, scenario.routes) if is_moved else {}
        for duty in scenario.duties if len(failed) else ():
            days = failed
            if duty.name in nights:
                days = self._count_night(duty.name, nights[duty.name], rows, failed)
            self._count_failures(scenario, duty, rows, days)
        self._worst = _worst(rows, failed)
        dates = rows.get("date", np.array([]))
        self._dates = Counter(dates.tolist())
        self._failed_dates = Counter(dates[failed].tolist() if len(dates) else ())
        self._down_days: Counter[str] = Counter()
        self._down_s: Counter[str] = Counter()
        for name in shared:
            if (down_s := rows.get(f"site.{name}.outage_s")) is not None:
                self._down_days[name] = int((down_s > 0).sum())
                self._down_s[name] = int(down_s.round().sum())

    @property
    def failures(self) -> int:
        return sum(days for where, days in self._failures.items() if where[0] is None)

    def merge(self, *others: "Summary") -> None:
        self._tally.merge(*(other._tally for other in others))
        for other in others:
            self.days += other.days
            self._ledger = [a + b for a, b in zip(self._ledger, other._ledger, strict=True)]
            self._load_sum = self._load_sum + other._load_sum
            self._load_max = np.maximum(self._load_max, other._load_max)
            self._worst = min(self._worst, other._worst)
            if self._runs and other._runs:
                self._runs.merge(other._runs)
            for name in _COUNTERS:
                getattr(self, f"_{name}").update(getattr(other, f"_{name}"))

    def state(self) -> tuple[Columns, dict[str, Any]]:
        """The tally as a table, and the rest ready for JSON. This is a part of format 2."""
        state = {name: getattr(self, f"_{name}") for name in _PLAIN}
        state |= {name: list(getattr(self, f"_{name}").items()) for name in _COUNTERS}
        state |= {
            "days": self.days,
            "load_sum": self._load_sum.tolist(),
            "load_max": self._load_max.tolist(),
            "tally": self._tally.state(),
            "runs": self._runs and self._runs.state(),
        }
        return dict(zip(("key", "days"), self._tally.counted(), strict=True)), state

    @classmethod
    def restored(cls, counted: Columns, state: dict[str, Any]) -> "Summary":
        summary = cls.__new__(cls)
        for name in _PLAIN:
            setattr(summary, f"_{name}", state[name])
        for name in _COUNTERS:
            pairs = state.get(name, ()) if name.endswith("dates") else state[name]
            counts = {key if isinstance(key, str) else tuple(key): n for key, n in pairs}
            setattr(summary, f"_{name}", Counter(counts))
        summary.days = state["days"]
        summary._load_sum = np.array(state["load_sum"], dtype=object)
        summary._load_max = np.array(state["load_max"], dtype=np.int64)
        summary._tally = Tally.restored((counted["key"], counted["days"]), state["tally"])
        summary._runs = state["runs"] and RunTally.restored(state["runs"])
        return summary

    def findings(self, scenario: Scenario) -> dict[str, Any]:
        """The fields of a Study that come from its days."""
        ledger = [exact_mean(total, self.days) for total in self._ledger]
        sites = {
            name: self._site(i, name, scenario.sites.get(name))
            for i, name in enumerate(self._sites)
        }
        warnings = list(
            weak_grids(scenario, {name: site.mean_kw for name, site in sites.items()}).values()
        )
        if self._runs:
            net_kwh = self._describe("net_kwh")["mean"]
            warnings += drift_warnings(self._runs.runs(_FALL), DAYS_PER_RUN, net_kwh)
        if scenario.weather and (unmet := len(set(scenario.weather.record.dates) - {*self._dates})):
            warnings.append(
                f"The sampled days miss {unmet:,} of the weather file's "
                f"{len(scenario.weather.record.rows):,} days; more samples would meet them all."
            )
        spell = longest_spell(scenario)
        return self._reliability(None, spell) | {
            "warnings": warnings,
            "duties": {
                name: Reliability(**self._reliability(name, spell)) for name in self._duties
            },
            "sites": sites,
            "mean_ledger": dict(zip(LEDGER, ledger, strict=True)),
            "_dates": self._ranked_dates(scenario),
            "_worst_day": self._worst[-1],
            "_outages": {
                name: (days, self._down_s[name]) for name, days in self._down_days.items()
            },
        }

    def _describe(self, column: str) -> dict[str, float]:
        return self._tally.describe(self._tallied[column])

    def _count_night(self, duty: str, night: Night, rows: Columns, days: Any) -> Any:
        """Count those of the `days` on which `duty` runs flat in its night, and return the rest."""
        status, trip, time_s = (
            rows[_prefix(duty) + name][days]
            for name in ("status", "failure_trip", "failure_time_s")
        )
        in_bed = (status == "depleted") & (trip == 0) & (time_s <= night.until_s)
        place = ("depleted", night.bed.route, night.bed.label, night.bed.label)
        [position] = exact_sums(np.array([[night.bed.position_m]]))
        for owner, counted in (duty, in_bed), (None, in_bed & (rows["failure_duty"][days] == duty)):
            if count := int(counted.sum()):
                self._failures[owner, *place] += count
                self._positions[owner, *place] += count * position
        return days[~in_bed]

    def _count_failures(self, scenario: Scenario, duty: Duty, rows: Columns, days: Any) -> None:
        """Count those of the `days` on which `duty` fails; for the fleet, if it is the first."""
        days = days[~np.isnan(rows[_prefix(duty.name) + "failure_trip"][days])]
        trips, position_m, statuses = (
            rows[_prefix(duty.name) + name][days]
            for name in ("failure_trip", "failure_position_m", "status")
        )
        causes = (statuses[:, None] == np.array(STATUSES)).argmax(axis=1)
        is_first = rows["failure_duty"][days] == duty.name
        trips = trips.astype(np.intp)
        reverse = np.array([trip.reverse for trip in duty.trips])[trips]
        for name in {duty.trips[trip].route for trip in set(trips.tolist())}:
            route = scenario.routes[name]
            here = np.array([trip.route == name for trip in duty.trips])[trips]
            ends = np.array(_between(route, position_m[here]))
            shape = (len(STATUSES), 2, len(route.stops), len(route.stops))
            parts = (causes[here], is_first[here], *np.where(reverse[here], ends[::-1], ends))
            keys = np.ravel_multi_index(parts, shape)
            order = keys.argsort()
            keys, starts, counts = np.unique(keys[order], return_index=True, return_counts=True)
            kinds = np.transpose(np.unravel_index(keys, shape)).tolist()
            sums = exact_sums(position_m[here][order], starts)
            for (cause, first, a, b), count, total in zip(
                kinds, counts.tolist(), sums, strict=True
            ):
                place = (STATUSES[cause], name, route.stops[a].label, route.stops[b].label)
                for owner in (duty.name, None)[: 1 + first]:
                    self._failures[owner, *place] += count
                    self._positions[owner, *place] += total

    def _ranked_dates(self, scenario: Scenario) -> tuple[tuple[str, int, int], ...]:
        """With their failed and sampled days: the likeliest to fail first, then the coldest."""
        if scenario.weather is None:
            return ()
        record = scenario.weather.record
        coldest = dict.fromkeys(record.dates[record.mean_c.argsort(kind="stable")].tolist())
        dates = [(d, n, self._dates[d]) for d in coldest if (n := self._failed_dates[d])]
        return tuple(sorted(dates, key=lambda each: -each[1] / each[2]))

    def _reliability(self, duty: str | None, spell: float) -> dict[str, Any]:
        places = [
            Place(
                cause=where[1],
                route=where[2],
                from_stop=where[3],
                to_stop=where[4],
                position_m=exact_mean(self._positions[where], days),
                days=days,
            )
            for where, days in self._failures.items()
            if where[0] == duty and days
        ]
        places.sort(key=lambda p: (-p.days, p.route, p.position_m, p.from_stop, p.to_stop, p.cause))
        failures = sum(place.days for place in places)
        effect = design_effect(self._runs.runs(duty), spell=spell) if self._runs else 1
        return {
            "samples": self.days,
            "failures": failures,
            "failure_probability": failures / self.days,
            "failure_interval": failure_bounds(failures, self.days, effect),
            "causes": {c: sum(p.days for p in places if p.cause == c) for c in STATUSES[1:]},
            "places": tuple(places),
            "percentiles": {n: self._describe(_prefix(duty) + n) for n in self._measures},
        }

    def _site(self, index: int, name: str, site: Site | None) -> SiteLoad:
        units = LOAD_UNITS_PER_KW * self.days
        highest = self._load_max[index] / LOAD_UNITS_PER_KW
        peak, mean = float(highest.max()), sum(self._load_sum[index]) / (units * QUARTER_HOURS)
        found = {
            n: self._describe(f"site.{name}.{n}") for n in (site_measures(site) if site else ())
        }
        shared = {n: found[n]["mean"] for n in ("waited_s", "cut_back_s") if site}
        if site and site.grid_kw is not None:
            shared["store_kwh"] = math.inf if mean > site.grid_kw else found["store_kwh"]["max"]
            shared["store_kw"] = max(found["highest_kw"]["max"] - site.grid_kw, 0)
        return SiteLoad(
            **shared,
            load_kw=(self._load_sum[index] / units).astype(np.float64),
            highest_load_kw=highest,
            mean_kw=mean,
            peak_kw=peak,
            peak_to_mean=peak / mean if mean > 0 else math.nan,
            daily_peak_kw=self._describe(f"site.{name}.peak_kw"),
        )


def merged(summary: Summary | None, part: Summary) -> Summary:
    if summary is None:
        return part
    summary.merge(part)
    return summary


def _worst(rows: Columns, failed: Any) -> list[Any]:
    """Of the days with the gravest status, the one with the lowest charge; without a battery, the
    one with the most energy. As a key that is less for a worse day, and ends with its number."""
    ended = failed[rows["status"][failed] != "depleted"]
    kinds = (ended, failed, np.arange(len(rows["day"])))
    rank, days = next((rank, days) for rank, days in enumerate(kinds) if len(days))
    lowest = rows["lowest_soc"][days]
    badness = np.where(np.isnan(lowest), -rows["net_kwh"][days], lowest)
    return [rank, float(badness.min()), int(rows["day"][days[badness.argmin()]])]


def _prefix(duty: str | None) -> str:
    return "" if duty is None else f"duty.{duty}."


def _between(route: Route, position_m: Array) -> tuple[Any, Any]:
    """The indices of the stops on either side of each position; at a stop, both are that one."""
    stops = np.array([stop.position_m for stop in route.stops])
    before = np.searchsorted(stops, position_m + AT_STOP_M, side="right") - 1
    after = np.searchsorted(stops, position_m - AT_STOP_M)
    return before.clip(0, len(stops) - 1), after.clip(0, len(stops) - 1)
