"""What the days of a fleet do to its batteries, at one state of health."""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from battrain.arrays import Array
from battrain.engine.ageing import law_of, wear_of_days
from battrain.engine.backend import Backend, DaysOutput, named_trace
from battrain.engine.day import Draws, run_days
from battrain.engine.nights import settled
from battrain.engine.operation import Operation
from battrain.job.ageing import COLD_C, Law, Wear
from battrain.job.fleet import Evening, Wanted
from battrain.model.clock import DAY_S
from battrain.model.fields import RANGES
from battrain.study.days import Days
from battrain.study.sampling import Sampler, uncertain_inputs

HEALTH = "battery.state_of_health"
_MOST_DAYS, _FEWEST_DAYS = 1536, 256
_MOST_VISITS = 4_000_000  # of a stop on a day, that are held at once
_CHARGING_S = 3600  # a longer wait is taken to have its charge by then
_MOST_CORRECTION = 4  # beyond this factor, the stated day is too unlike the drawn ones


class DutyWear(NamedTuple):
    increments: Array  # of each term of the law, on the mean day
    period_s: float  # of that day; those of a roster's duties differ
    days: Wear  # with the true peaks


def at_health(operation: Operation, health: Sequence[float], backend: Backend) -> Operation:
    """With each duty's battery at its own state of health. The plans do not depend on it."""
    valid, fleet, trips = RANGES[HEALTH], operation.fleet, []
    for trip in fleet.trips:
        own = {HEALTH: float(np.clip(health[trip.duty], valid.low, valid.high))}
        values = trip.train.values | own if HEALTH in trip.train.values else trip.train.values
        trips.append(trip._replace(train=trip.train._replace(values=values)))
    fleet = fleet._replace(trips=trips, start=Evening())
    return dataclasses.replace(operation, fleet=settled(fleet, backend) if fleet.next else fleet)


def wear(days: Days, health: float, is_rough: bool = False) -> dict[int, DutyWear]:
    """For each duty with a battery.

    The drawn days give the charge at the stops alone. So their mean is corrected by what the stops
    miss of the stated day, whose whole trace is known.
    """
    scenario = days.operation.scenario
    operation = at_health(days.operation, [health] * len(scenario.duties), days.backend)
    batteries = {i: scenario.trains[duty.train].battery for i, duty in enumerate(scenario.duties)}
    laws = {duty: law_of(battery) for duty, battery in batteries.items() if battery}
    wanted = Wanted(stops_of=[trip for duty in laws for trip in operation.trips_of[duty]])
    stated = _Sample.of(operation, Draws(), days.backend, wanted._replace(traces=True))
    whole = {duty: stated.wear(duty, law, *stated.trace(duty)) for duty, law in laws.items()}
    if not uncertain_inputs(scenario):
        return whole
    visits = sum(len(operation.course(trip).stops) for trip in wanted.stops_of)
    count = min(max(_MOST_VISITS // visits // _FEWEST_DAYS, 1) * _FEWEST_DAYS, _MOST_DAYS)
    count = _FEWEST_DAYS if is_rough else count
    draws = Sampler(operation, days.seed, 0, count, even=True).draws()
    drawn, found = _Sample.of(operation, draws, days.backend, wanted), {}
    for duty, law in laws.items():
        mean, seen = (each.wear(duty, law, *each.stops(duty)) for each in (drawn, stated))
        factor = np.ones_like(seen.increments)
        np.divide(whole[duty].increments, seen.increments, out=factor, where=seen.increments > 0)
        factor = factor.clip(1 / _MOST_CORRECTION, _MOST_CORRECTION)
        found[duty] = mean._replace(increments=mean.increments * factor)
    return found


@dataclasses.dataclass(frozen=True)
class _Sample:
    operation: Operation
    draws: Draws
    backend: Backend
    output: DaysOutput

    @classmethod
    def of(cls, operation: Operation, draws: Draws, backend: Backend, wanted: Wanted) -> "_Sample":
        return cls(operation, draws, backend, run_days(operation, draws, backend, wanted))

    def trace(self, duty: int) -> tuple[Array, Array]:
        """The times and charges of the one day, as [day, point]."""
        rows = np.vstack([self.output.traces[trip] for trip in self.operation.trips_of[duty]])
        trace = named_trace(rows)
        return trace["time_s"][np.newaxis], trace["soc"][np.newaxis]

    def stops(self, duty: int) -> tuple[Array, Array]:
        """As `trace`, from the stops of each day. The lowest is taken down to the day's lowest."""
        parts = [self.output.at_stops[trip][:, :, :2] for trip in self.operation.trips_of[duty]]
        if self.operation.scenario.nights:
            eve_s = self._nightfall_s(duty)
            parts.insert(0, np.column_stack([eve_s, self._figure(duty, "first_soc")])[:, None])
        points = parts[:1]
        for part in parts[1:]:
            points += [_charged(points[-1][:, -1], part[:, 0]), part]
        time_s, soc = np.concatenate(points, axis=1).transpose(2, 0, 1)
        soc[np.arange(len(soc)), soc.argmin(axis=1)] = self._figure(duty, "lowest_soc")
        return np.maximum.accumulate(time_s, axis=1), soc

    def wear(self, duty: int, law: Law, time_s: Array, soc: Array) -> DutyWear:
        capacity_kwh = self._value(duty, "battery.capacity_kwh")
        moved_kwh = self._figure(duty, "battery_out_kwh") + self._figure(duty, "rate_loss_kwh")
        time_s, soc = time_s - time_s[:, :1], soc.clip(0, 1)
        if not self.operation.scenario.nights:
            efficiency = self._value(duty, "battery.charge_efficiency")
            moved_kwh = np.maximum(moved_kwh, efficiency * self._figure(duty, "battery_in_kwh"))
            time_s, soc = _closed(time_s, soc)
        packs_c = self._figure(duty, "mean_pack_c"), self._figure(duty, "highest_pack_c")
        cells_c, hottest_c = (
            np.where(np.isnan(pack_c), air_c, pack_c)
            for pack_c, air_c in zip(packs_c, self._air_c(duty), strict=True)
        )
        health, cycles = self._value(duty, HEALTH), moved_kwh / capacity_kwh
        found = wear_of_days(
            law, time_s, soc, cells_c, state_of_health=health, cycles=cycles, backend=self.backend
        )
        charge_c = self._figure(duty, "peak_battery_in_kw") / capacity_kwh
        found = found._replace(
            charge_c=charge_c,
            cold_charge_c=charge_c * (cells_c < COLD_C),
            discharge_c=self._figure(duty, "peak_battery_out_kw") / capacity_kwh,
            hottest_c=hottest_c,
        )
        return DutyWear(found.increments.mean(axis=1), float(time_s[:, -1].mean()), found)

    def _air_c(self, duty: int) -> tuple[Any, Any]:
        """Each day's mean, and its highest."""
        weather = self.operation.scenario.weather
        if not (weather and "temperature" in weather.gives):
            return (self._value(duty, "conditions.temperature_c"),) * 2
        record = weather.record
        dates = record.median_day if self.draws.dates is None else self.draws.dates
        return record.mean_c[dates], record.temperature_c[record.rows[dates]].max(axis=-1)

    def _nightfall_s(self, duty: int) -> Array:
        """When the vehicle arrived from its duty of the day before."""
        fleet = self.operation.fleet
        last = self.operation.trips_of[list(fleet.next).index(duty)][-1]
        eve_s: Array = np.roll(self.output.at_stops[last][:, -1, 0], 1) - DAY_S
        eve_s[:: fleet.days_per_run] = fleet.start.arrived_s[duty]
        return eve_s

    def _figure(self, duty: int, name: str) -> Array:
        return self.output.duties[name][duty]  # type: ignore[no-any-return]

    def _value(self, duty: int, key: str) -> Any:
        """For each day if it is drawn, as the mean of the trips."""
        if self.draws.trips and key in self.draws.trips[duty][0].fields:
            return np.mean([trip.fields[key] for trip in self.draws.trips[duty]], axis=0)
        return self.operation.fleet.trips[self.operation.trips_of[duty][0]].train.values[key]


def _charged(arrival: Array, departure: Array) -> Array:
    """The point between the two, each [day, (time, charge)], at which charging is over."""
    early_s = np.minimum(arrival[:, 0] + _CHARGING_S, departure[:, 0])
    time_s = np.where(departure[:, 1] > arrival[:, 1], early_s, departure[:, 0])
    return np.column_stack([time_s, departure[:, 1]])[:, np.newaxis]


def _closed(time_s: Array, soc: Array) -> tuple[Array, Array]:
    """A day without a night goes back to its first charge, and rests there for the 24 hours."""
    end_s = np.full((len(soc), 1), float(DAY_S))
    time_s = time_s * (DAY_S / np.maximum(time_s[:, -1:], DAY_S))
    back_s = np.minimum(time_s[:, -1:] + _CHARGING_S, end_s)
    return np.hstack([np.minimum(time_s, end_s), back_s, end_s]), np.hstack([soc, soc[:, [0, 0]]])
