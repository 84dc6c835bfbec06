"""Draws the uncertain values of a range of days.

Each value comes from a counter-based generator, keyed by the seed, the setting, the duty and the
trip, and counted by the day. So a day's draws depend on nothing else: not on the chunk, the number
of days, the other settings or the other duties.
"""

import hashlib
import json
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from battrain.engine.day import Drawn
from battrain.errors import listed
from battrain.model import Scenario, Uncertain
from battrain.model.arrays import Array
from battrain.model.base import join_key
from battrain.model.fields import ORDERED, RANGES, stated_value
from battrain.model.scenario import CHARGER_KEY
from battrain.study.distributions import law

# A field that bounds another is drawn before it.
_FIRST = ("battery.max_soc", "battery.min_soc", "train.comfort_high_c")
_STRICTLY = 1e-9


class Setting(NamedTuple):
    """One uncertain input."""

    field: str
    uncertain: Uncertain

    @property
    def name(self) -> str:
        scope = ", ".join(filter(None, (self.uncertain.train, self.uncertain.charger)))
        return f"{self.field} ({scope})" if scope else self.field


def settings_for(scenario: Scenario, train: str) -> list[Setting]:
    """The settings that apply to a train type, in the order of drawing. One that is limited to
    the type takes the place of one that is not."""
    chosen: dict[tuple[str, str | None], Setting] = {}
    for field, settings in scenario.uncertainty.items():
        if field.startswith("battery.") and scenario.trains[train].battery is None:
            continue
        for scope in (None, train):
            chosen |= {(field, s.charger): Setting(field, s) for s in settings if s.train == scope}
    order = [*_FIRST, *RANGES]
    return sorted(chosen.values(), key=lambda s: (order.index(s.field), s.name))


def uniforms(key: list[Any], first: int, count: int) -> Array:
    """Numbers strictly between 0 and 1, for days `first` to `first + count - 1`."""
    digest = hashlib.blake2b(json.dumps(key).encode(), digest_size=16).digest()
    block, skip = divmod(first, 4)  # Philox makes four numbers from each count
    generator = np.random.Philox(key=int.from_bytes(digest, "little"), counter=block)
    bits = generator.random_raw(skip + count)[skip:] >> np.uint64(12)
    return (bits.view(np.int64) + 0.5) * 2.0**-52


def check_draws(scenario: Scenario) -> None:
    """Refuse the settings that cannot be drawn as they are meant."""
    problems = {
        (join_key("uncertainty", setting.field), problem): None
        for train in dict.fromkeys(duty.train for duty in scenario.duties)
        for setting in settings_for(scenario, train)
        for problem in _problems(scenario, train, setting)
    }
    if problems:
        raise listed(problems, "Scenario")


def _problems(scenario: Scenario, train: str, setting: Setting) -> Iterator[str]:
    field, uncertain = setting
    drawn = {s.field for s in settings_for(scenario, train)}
    if field == "battery.initial_soc" and uncertain.per == "trip":
        yield 'a trip starts with the charge that the last one left; use per = "vehicle" or "day"'
    rate = "battery.max_charge_c"
    has_rate = rate in drawn or stated_value(rate, scenario.trains[train], scenario.conditions)
    if field == "battery.taper_soc" and not has_rate:
        yield f"needs {rate}, the rate that tapers"
    own_low, own_high = _own_bounds(uncertain)
    low, high = _valid_bounds(scenario, train, field, dict.fromkeys(drawn))
    chances = law(uncertain).chances
    own = chances(own_low, own_high)[1]
    if np.ndim(own) or not own > 1e-12:
        yield "must be one distribution, with valid parameters and some values from low to high"
    elif (inside := chances(max(low, own_low), min(high, own_high))[1] / own) < 0.5 - 1e-6:
        yield (
            f"{1 - inside:.0%} of the distribution lies outside the valid range, "
            f"{low:.6g} to {high:.6g}; check its parameters and their unit"
        )


def _own_bounds(uncertain: Uncertain) -> tuple[float, float]:
    low, high = uncertain.low, uncertain.high
    return -math.inf if low is None else low, math.inf if high is None else high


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
    """The draws for `count` days from `first` on. The settings named in `redrawn` take a second,
    independent set of numbers."""

    def __init__(
        self,
        scenario: Scenario,
        seed: int,
        first: int,
        count: int,
        redrawn: frozenset[str] = frozenset(),
    ) -> None:
        self._scenario, self._seed, self._redrawn = scenario, seed, redrawn
        self._days = first, count
        self._settings = {name: settings_for(scenario, name) for name in scenario.trains}
        self._kept: dict[tuple[Any, ...], Array] = {}
        self.columns: dict[str, Array] = {}  # what was drawn by day or by vehicle

    def __call__(self, duty_index: int, trip: int) -> Drawn:
        duty = self._scenario.duties[duty_index]
        settings = self._settings[duty.train]
        fields: dict[str, Any] = {s.field: None for s in settings if s.uncertain.charger is None}
        chargers = {}
        for setting in settings:
            per = setting.uncertain.per
            owner = {"day": (), "vehicle": (duty.name,), "trip": (duty.name, trip)}[per]
            values = self._draw(setting, duty.train, owner, fields)
            if setting.field == CHARGER_KEY and setting.uncertain.charger is not None:
                chargers[setting.uncertain.charger] = values
            else:
                fields[setting.field] = values
            if per != "trip":
                prefix = f"duty.{duty.name}." if owner else ""
                self.columns.setdefault(prefix + setting.name, values)
        return Drawn(fields, chargers)

    def _draw(
        self, setting: Setting, train: str, owner: tuple[Any, ...], fields: dict[str, Any]
    ) -> Array:
        field, uncertain = setting
        low, high = _valid_bounds(self._scenario, train, field, fields)
        lasts = uncertain.per != "trip" and not np.ndim(low) and not np.ndim(high)
        if lasts and (kept := self._kept.get((setting.name, owner, low, high))) is not None:
            return kept
        scope = [uncertain.train, uncertain.charger, *owner]
        uniform = uniforms([self._seed, setting.name in self._redrawn, field, *scope], *self._days)
        own_low, own_high = (np.clip(bound, low, high) for bound in _own_bounds(uncertain))
        values = law(uncertain).truncated(uniform, own_low, own_high)
        if lasts:
            self._kept[setting.name, owner, low, high] = values
        return values
