"""A fleet of shuttles as an event simulation, which shares no code with either engine.

The engines take one trip after another. Here all vehicles live in one time, and at every moment
each site is dealt out afresh. A trip is the closed form of `shuttles`: it pulls for 40 s only.
"""

import collections
import dataclasses
import math

import simpy

from engine.shuttles import TRIP_S

DAY_S = 86400
PULL_S, PULL_KW_PER_S = 40, 25


@dataclasses.dataclass
class Vehicle:
    train: object
    soc: float
    turn: tuple = ()  # (day, timetabled departure, duty): the least has first call
    book: dict = None
    stop: object = None
    stabled: bool = False
    recovering: bool = False  # in the night after a failure, which is judged when it ends
    left_s: float = 0.0
    wire: object = None
    plugged_s: float | None = None

    def load_kw(self, time_s):
        if self.stabled:
            return self.train.stabled_kw
        pulling = self.stop is None and time_s - self.left_s < PULL_S
        return self.train.auxiliary_kw + pulling * PULL_KW_PER_S * (time_s - self.left_s)

    def room_kw(self):
        battery = self.train.battery
        if self.soc >= battery.max_soc - 1e-9:
            return 0
        if battery.max_charge_c is None:
            return math.inf
        taper = 1 if battery.taper_soc is None else (1 - self.soc) / (1 - battery.taper_soc)
        return battery.max_charge_c * battery.capacity_kwh * min(1, taper)


class Railway:
    """`books[day, duty]` holds each day's figures. `outages` are (begin, end) by site, and spare
    the days before 0, in which the fleet settles. Wires cover the line, and feed only in motion."""

    def __init__(self, scenario, days, outages=None):
        self.scenario, self.days, self.outages = scenario, days, outages or {}
        self.env = simpy.Environment(initial_time=(days[0] - 1) * DAY_S)
        self.books = collections.defaultdict(collections.Counter)
        self.present = []
        lives = [self.env.process(self.work(duty)) for duty in scenario.duties]
        for spans in self.outages.values():
            self.env.process(self.announce(spans))
        self.env.process(self.feed())
        self.env.run(self.env.all_of(lives))

    def until(self, time_s):
        return self.env.timeout(max(0, time_s - self.env.now))

    def announce(self, spans):
        for time_s in sorted(time_s for span in spans for time_s in span):
            yield self.until(time_s)

    def work(self, duty):
        duties = {each.name: each for each in self.scenario.duties}
        train = self.scenario.trains[duty.train]
        vehicle = Vehicle(train, train.battery.initial_soc)
        for day in self.days:
            for trip in duty.trips:
                route = self.scenario.routes[trip.route]
                due_s = day * DAY_S + seconds(trip.depart)
                turn = (day, due_s, list(duties).index(duty.name))
                if vehicle.book is None:
                    yield self.until(due_s)
                    self.present.append(vehicle)
                vehicle.turn, vehicle.book = turn, self.books[day, duty.name]
                yield from self.stand(vehicle, route.stops[-trip.reverse], due_s)
                vehicle.stop, vehicle.left_s, vehicle.recovering = None, self.env.now, False
                vehicle.book["failed"] |= vehicle.soc < train.battery.min_soc - 1e-9
                vehicle.wire = route.electrified[0] if route.electrified else None
                yield self.until(vehicle.left_s + PULL_S)
                yield self.until(vehicle.left_s + TRIP_S)
            if vehicle.book["failed"]:
                vehicle.soc, vehicle.recovering = train.battery.min_soc, True
            duty = duties[duty.next or duty.name]
        self.present.remove(vehicle)

    def stand(self, vehicle, stop, due_s):
        train = vehicle.train
        vehicle.stop, vehicle.wire, vehicle.plugged_s = stop, None, None
        begin_s, end_s = self.env.now + train.stabled_after_s, due_s - train.ready_before_s
        if train.stabled_kw is not None and begin_s < end_s:
            yield self.until(begin_s)
            vehicle.stabled = True
            yield self.until(end_s)
            vehicle.stabled = False
        yield self.until(due_s)

    def feed(self):
        """By the midpoint rule, from each event to the next."""
        while True:
            now_s, step_s = self.env.now, self.env.peek() - self.env.now
            if step_s > 1e-8:
                steady_s, flows = self.deal(now_s, 0)
                step_s = min(step_s, steady_s)
                socs = [vehicle.soc for vehicle in self.present]
                self.flow(flows, step_s / 2, booked=False)
                if step_s > 0.1:  # a battery that is all but full must get there
                    flows = self.deal(now_s, step_s / 2)[1]
                for vehicle, soc in zip(self.present, socs, strict=True):
                    vehicle.soc = soc
                self.flow(flows, step_s, booked=True)
            yield self.env.timeout(step_s)

    def deal(self, now_s, ahead_s):
        """How long this deal holds, and each vehicle's (vehicle, book, source, supply, load)."""
        sites = self.scenario.sites
        power = {name: _or_endless(site.power_kw) for name, site in sites.items()}
        plugs = {name: _or_endless(site.plugs) for name, site in sites.items()}
        step_s, flows = math.inf, []
        for vehicle in sorted(self.present, key=lambda vehicle: vehicle.turn):
            load_kw, room_kw = vehicle.load_kw(now_s + 1e-7 + ahead_s), vehicle.room_kw()
            source, most_kw = vehicle.stop or vehicle.wire, 0
            name = source and source.name
            spans = self.outages.get(name, ()) if vehicle.turn[0] >= 0 else ()
            is_up = not any(begin <= now_s + 1e-7 < end for begin, end in spans)
            if vehicle.wire:
                most_kw = source.max_power_kw * is_up
            elif vehicle.stop and source.charger_kw:
                if load_kw + room_kw > 0 and plugs.get(name, 1) >= 1:
                    plugs[name] = plugs.get(name, math.inf) - 1
                    if vehicle.plugged_s is None:
                        vehicle.plugged_s = now_s + source.connect_s
                    if now_s >= vehicle.plugged_s - 1e-7:
                        most_kw = source.charger_kw * is_up
                    else:
                        step_s = min(step_s, vehicle.plugged_s - now_s)
                else:
                    vehicle.plugged_s = None
            supply_kw = min(most_kw, power.get(name, math.inf), load_kw + room_kw)
            power[name] = power.get(name, math.inf) - supply_kw
            step_s = min(step_s, self.steady_s(vehicle, now_s, supply_kw - load_kw, room_kw))
            kind = "line_in_kwh" if vehicle.wire else "charger_kwh"
            flows.append((vehicle, vehicle.book, kind, supply_kw, load_kw))
        return step_s, flows

    def steady_s(self, vehicle, now_s, gain_kw, room_kw):
        battery, steps = vehicle.train.battery, [math.inf]
        if vehicle.stop is None and now_s + 1e-7 < vehicle.left_s + PULL_S:
            steps.append(0.5 if vehicle.wire else vehicle.left_s + PULL_S - now_s)
        if gain_kw > 1e-9:
            whole_s = 3600 * battery.capacity_kwh / (gain_kw * battery.charge_efficiency)
            steps.append((battery.max_soc - vehicle.soc) * whole_s)
            if battery.taper_soc is not None:
                flat = battery.taper_soc - vehicle.soc
                steps.append(max(flat, 0.03 * (1 - vehicle.soc)) * whole_s)
        if gain_kw < -1e-9 and room_kw == 0:
            steps.append(0.01)
        return min(steps)

    def flow(self, flows, span_s, booked):
        for vehicle, book, kind, supply_kw, load_kw in flows:
            battery = vehicle.train.battery
            gain_kwh = (supply_kw - load_kw) * span_s / 3600
            gain_kwh *= battery.charge_efficiency if gain_kwh > 0 else 1
            vehicle.soc += gain_kwh / battery.capacity_kwh
            if booked:
                book[kind] += supply_kw * span_s / 3600
                book["failed"] |= vehicle.soc < battery.min_soc - 1e-9 and not vehicle.recovering


def seconds(clock):
    return sum(
        int(part) * unit for part, unit in zip(clock.split(":"), (3600, 60, 1), strict=False)
    )


def _or_endless(limit):
    return math.inf if limit is None else limit
