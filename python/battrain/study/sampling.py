"""Draws the uncertain values of a range of days.

Each setting, duty and trip has its own stream of random numbers, keyed by them and the seed, and
day n takes the stream's nth number. So a day's draws depend on nothing else: not on the chunk, the
number of days, the other settings or the other duties. With nights, what is drawn for a vehicle or
as a site's outages or the weather's first date takes its stream's nth number in run n.
"""

import functools
import hashlib
import json
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from battrain.arrays import Array
from battrain.engine.day import Drawn, Draws
from battrain.engine.operation import Operation
from battrain.errors import listed, warn
from battrain.model import Scenario, Uncertain
from battrain.model.base import join_key
from battrain.model.clock import DAY_S
from battrain.model.fields import ORDERED, RANGES, stated_value
from battrain.model.weather import KEYS
from battrain.study.chosen import Jumps
from battrain.study.distributions import law
from battrain.study.outages import draw_outages

# A field that bounds another is drawn before it.
_FIRST = ("battery.max_soc", "battery.min_soc", "train.comfort_high_c")
WEATHER = "weather"  # as an input
_STRICTLY = 1e-9
_TRIAL_DAYS = 4096


class Setting(NamedTuple):
    """One uncertain input."""

    field: str
    uncertain: Uncertain

    @property
    def name(self) -> str:
        limits = {"train": self.uncertain.train, "charger": self.uncertain.charger}
        scope = ", ".join(f"{kind} {name}" for kind, name in limits.items() if name is not None)
        return f"{self.field} ({scope})" if scope else self.field


def settings_for(scenario: Scenario, train: str) -> list[Setting]:
    """The settings that apply to a train type, in the order of drawing. One that is limited to
    the type takes the place of one that is not."""
    chosen: dict[tuple[str, str | None], Setting] = {}
    for field, settings in scenario.uncertainty.items():
        if field.startswith("battery.") and scenario.trains[train].battery is None:
            continue
        settings = tuple(s for s in settings if train not in s.except_trains)
        for scope in (None, train):
            chosen |= {(field, s.charger): Setting(field, s) for s in settings if s.train == scope}
    order = [*_FIRST, *RANGES]
    return sorted(chosen.values(), key=lambda s: (order.index(s.field), s.name))


def settings_in_use(scenario: Scenario) -> dict[str, Setting]:
    """The settings that apply to any duty, by name."""
    trains = dict.fromkeys(duty.train for duty in scenario.duties)
    return {s.name: s for train in trains for s in settings_for(scenario, train)}


def outages_in_use(scenario: Scenario) -> dict[str, str]:
    """The sites that have outages, each with the name that these have as an input."""
    sites = scenario.sites.items()
    return {
        name: f"outages (site {name})"
        for name, site in sites
        if site.outages and site.outages.per_year
    }


def uncertain_inputs(scenario: Scenario) -> list[str]:
    """The names of all that a study draws."""
    weather = [WEATHER] if scenario.weather else []
    return [*settings_in_use(scenario), *outages_in_use(scenario).values(), *weather]


def warn_of_idle_settings(scenario: Scenario) -> None:
    used = settings_in_use(scenario)
    for field, settings in scenario.uncertainty.items():
        for name in (Setting(field, uncertain).name for uncertain in settings):
            if name not in used:
                warn(f"uncertainty: {name} applies to the train of no duty, so it is not drawn")


class Streams:
    """Numbers strictly between 0 and 1, for days `first` to `first + count - 1`; or, with
    `chosen`, for the days at those places in that list."""

    def __init__(self, first: int, count: int, chosen: NDArray[Any] | None = None) -> None:
        self._first, self._count = first, count
        self._jumps = None if chosen is None else Jumps(chosen[first : first + count])
        self._generator = np.random.PCG64DXSM(0)

    def uniforms(self, key: list[Any]) -> Array:
        return self.table([key])[0]  # type: ignore[no-any-return]

    def table(self, keys: Sequence[list[Any]]) -> Array:
        """[key, day]"""
        raw = self._jumps.raw if self._jumps else self._raw
        bits = np.stack([raw(*_start(*key)) for key in keys])
        bits >>= np.uint64(12)
        uniforms: Array = np.add(bits.view(np.int64), 0.5, dtype=np.float64)
        uniforms *= 2.0**-52
        return uniforms

    def _raw(self, state: int, increment: int) -> NDArray[np.uint64]:
        self._generator.state = {
            "bit_generator": "PCG64DXSM",
            "state": {"state": state, "inc": increment},
            "has_uint32": 0,
            "uinteger": 0,
        }
        return np.asarray(self._generator.advance(self._first).random_raw(self._count))


class _EvenStreams(Streams):
    """The same order of days, with the numbers spaced evenly: a Latin hypercube."""

    def table(self, keys: Sequence[list[Any]]) -> Array:
        ranks = super().table(keys).argsort(kind="stable").argsort(kind="stable")
        return (ranks + 0.5) / self._count


@functools.lru_cache(maxsize=2**14, typed=True)
def _start(*key: Any) -> tuple[int, int]:
    """A stream's first state, and its increment."""
    digest = hashlib.blake2b(json.dumps(key).encode(), digest_size=32).digest()
    state, increment = divmod(int.from_bytes(digest, "little"), 2**128)
    return state, increment | 1


def days_of(runs: NDArray[Any], days_per_run: int) -> NDArray[Any]:
    return np.ravel(runs[:, np.newaxis] * days_per_run + np.arange(days_per_run))


def check_draws(scenario: Scenario) -> None:
    """Refuse the settings that cannot be drawn as they are meant."""
    problems = {
        (join_key("uncertainty", field), problem): None
        for train in dict.fromkeys(duty.train for duty in scenario.duties)
        for field, problem in _problems(scenario, train)
    }
    if problems:
        raise listed(problems, "Scenario")


def _problems(scenario: Scenario, train: str) -> Iterator[tuple[str, str]]:
    settings, streams = settings_for(scenario, train), Streams(0, _TRIAL_DAYS)
    drawn: dict[str, Any] = {s.field: None for s in settings}
    rate = "battery.max_charge_c"
    has_rate = stated_value(rate, scenario.trains[train], scenario.conditions) is not None
    for field, uncertain in settings:
        if field == "battery.initial_soc" and scenario.nights:
            yield (
                field,
                "with nights, a day starts with what its night left; leave it out, or set "
                "nights = false",
            )
        elif field == "battery.initial_soc" and uncertain.per == "trip":
            yield field, 'a trip starts with what the last one left; use per = "vehicle" or "day"'
        if field == "battery.taper_soc" and not has_rate and rate not in drawn:
            yield field, f"needs {rate}, the rate that tapers"
        low, high = _valid_bounds(scenario, train, field, drawn)
        if problem := _range_problem(uncertain, low, high):
            yield field, problem
        elif field in _FIRST:  # trial draws, as bounds on the fields that follow
            drawn[field] = _quantiles(uncertain, low, high)(streams.uniforms([field]))


def _range_problem(uncertain: Uncertain, low: Any, high: Any) -> str:
    own_low, own_high = _own_bounds(uncertain)
    chances = law(uncertain).chances
    own = chances(own_low, own_high)[1]
    if np.ndim(own) or not own > 1e-12:
        return "must be one distribution, with valid parameters and some values from low to high"
    inside = np.mean(chances(np.maximum(low, own_low), np.minimum(high, own_high))[1]) / own
    if inside >= 0.5 - 1e-6:
        return ""
    return (
        f"{1 - inside:.0%} of the distribution lies outside the valid range, "
        f"{round(np.mean(low), 6):g} to {round(np.mean(high), 6):g}; "
        "check its parameters and their unit"
    )


def _own_bounds(uncertain: Uncertain) -> tuple[float, float]:
    low, high = uncertain.low, uncertain.high
    return -math.inf if low is None else low, math.inf if high is None else high


def _quantiles(uncertain: Uncertain, low: Any, high: Any) -> Callable[[Array], Array]:
    """The quantile function within both the setting's own bounds and the valid ones."""
    return law(uncertain).truncated(*(np.clip(own, low, high) for own in _own_bounds(uncertain)))


def _valid_bounds(
    scenario: Scenario, train: str, field: str, drawn: dict[str, Array | None]
) -> tuple[Any, Any]:
    """The field's range, narrowed by the fields that it must stay under or over. `drawn` holds
    the uncertain ones, as None until they are drawn."""

    def partner(key: str) -> Any:
        stated = stated_value(key, scenario.trains[train], scenario.conditions)
        return drawn.get(key, stated)

    valid = RANGES[field]
    low: Any = valid.low if valid.closed else valid.low + _STRICTLY
    high: Any = valid.high
    for lower, upper, may_equal in ORDERED:
        gap = 0 if may_equal else _STRICTLY
        if field == lower and partner(upper) is not None:
            high = np.minimum(high, partner(upper) - gap)
        if field == upper and partner(lower) is not None:
            low = np.maximum(low, partner(lower) + gap)
    return low, high


class Sampler:
    """The draws for `count` days from `first` on, which begins a run. The inputs named in
    `redrawn` take a second, independent set of numbers. With `runs`, the days are counted
    through those runs alone. `even` days give a closer mean, but depend on `count`."""

    def __init__(
        self,
        operation: Operation,
        seed: int,
        first: int,
        count: int,
        redrawn: frozenset[str] = frozenset(),
        runs: NDArray[Any] | None = None,
        even: bool = False,
    ) -> None:
        self._scenario = scenario = operation.scenario
        self._seed, self._redrawn, self._count, self._fleet = seed, redrawn, count, operation.fleet
        days_per_run = operation.fleet.days_per_run
        streams = _EvenStreams if even else Streams
        self._streams = streams(first, count, None if runs is None else days_of(runs, days_per_run))
        self._run_streams = streams(first // days_per_run, -(-count // days_per_run), runs)
        self._settings = {
            train: {setting.name: setting for setting in settings_for(scenario, train)}
            for train in scenario.trains
        }
        self._yesterday = {tomorrow: duty for duty, tomorrow in enumerate(operation.fleet.next)}
        self._of_vehicles: dict[tuple[str, int], Array] = {}
        self._functions: dict[tuple[Any, ...], Callable[[Array], Array]] = {}
        self._kept: dict[tuple[Any, ...], Array] = {}
        self.columns: dict[str, Array] = {}  # what was drawn by day or by vehicle

    def draws(self) -> Draws:
        trips = [self._duty(index) for index in range(len(self._scenario.duties))]
        sites = outages_in_use(self._scenario).items()
        outages_s = {site: self._outages(site, name) for site, name in sites}
        return Draws(self._count, trips, outages_s, self._dates())

    def _dates(self) -> NDArray[Any] | None:
        """A run begins on any of the file's days, and goes on from its last to its first. So every
        day is as likely as any other."""
        if (weather := self._scenario.weather) is None:
            return None
        count = len(weather.record.rows)
        firsts = (self._run_streams.uniforms(self._stream(WEATHER)) * count).astype(np.intp)
        onward = firsts[:, np.newaxis] + np.arange(self._fleet.days_per_run)
        dates: NDArray[Any] = onward.ravel()[: self._count] % count
        if "temperature" in weather.gives:
            self.columns[KEYS["temperature"]] = weather.record.mean_c[dates]
        return dates

    def _outages(self, site: str, name: str) -> Array:
        outages = self._scenario.sites[site].outages
        assert outages is not None
        latest_s = np.nan_to_num([trip.depart_s for trip in self._fleet.trips]).max()
        until_s = (self._fleet.days_per_run + 1) * DAY_S + latest_s
        stream = self._stream(name)
        return draw_outages(
            outages, until_s, lambda *key: self._run_streams.uniforms([*stream, *key])
        )

    def _stream(self, name: str) -> list[Any]:
        return [self._seed, name in self._redrawn, name]

    def _uniforms(self, name: str, per: str, duty: int) -> Array:
        """[day], or [trip, day] for what is drawn by trip."""
        stream, own = self._stream(name), self._scenario.duties[duty]
        if per == "trip":
            return self._streams.table([[*stream, own.name, i] for i in range(len(own.trips))])
        if per == "day" or not self._yesterday:
            return self._streams.uniforms(stream if per == "day" else [*stream, own.name])
        # A vehicle keeps its number through a run, and is known by the duty that it begins with.
        by_day = []
        for _ in range(self._fleet.days_per_run):
            if (name, duty) not in self._of_vehicles:
                key = [*stream, self._scenario.duties[duty].name]
                self._of_vehicles[name, duty] = self._run_streams.uniforms(key)
            by_day.append(self._of_vehicles[name, duty])
            duty = self._yesterday[duty]
        return np.transpose(by_day).ravel()[: self._count]

    def _duty(self, index: int) -> list[Drawn]:
        """All its trips at once: few and large array operations leave the interpreter lock free."""
        duty = self._scenario.duties[index]
        settings = self._settings[duty.train]
        fields: dict[str, Any] = {f: None for f, u in settings.values() if u.charger is None}
        trips = [Drawn({}, {}) for _ in duty.trips]
        for name, (field, uncertain) in settings.items():
            bounds = _valid_bounds(self._scenario, duty.train, field, fields)
            values = self._draw(name, uncertain, bounds, index)
            by_trip = list(values) if values.ndim > 1 else [values] * len(trips)
            if uncertain.charger is None:
                fields[field] = values
            for trip, own in zip(trips, by_trip, strict=True):
                if uncertain.charger is None:
                    trip.fields[field] = own
                else:
                    trip.chargers[uncertain.charger] = own
            if uncertain.per != "trip":
                column = name if uncertain.per == "day" else f"duty.{duty.name}.{name}"
                self.columns.setdefault(column, by_trip[0])
        return trips

    def _draw(self, name: str, uncertain: Uncertain, bounds: tuple[Any, Any], duty: int) -> Array:
        if any(isinstance(bound, np.ndarray) for bound in bounds):
            return _quantiles(uncertain, *bounds)(self._uniforms(name, uncertain.per, duty))
        if (values := self._kept.get((name, bounds))) is None:
            if (name, bounds) not in self._functions:
                self._functions[name, bounds] = _quantiles(uncertain, *bounds)
            values = self._functions[name, bounds](self._uniforms(name, uncertain.per, duty))
            if uncertain.per == "day":
                self._kept[name, bounds] = values
        return values
