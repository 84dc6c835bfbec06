"""Planning a run, and the built-in fleet to its timetable and flat out."""

import pytest

import battrain as bt
from support import data, published_train
from timing import best, best_in_turn

DAYS = 10_000


@pytest.mark.parametrize("allowance_percent", [7, 50])
def test_a_plan_of_50_km(benchmark, row, allowance_percent):
    scenario = bt.example("regional")
    train, route = scenario.trains["railcar"], scenario.routes["valley"]
    assert route.length_m >= 50_000
    seconds = best(
        benchmark, lambda: bt.simulate(train, route, allowance_percent=allowance_percent), 10
    )
    row(f"Plan, 52 km with 13 stops, {allowance_percent}% slack", seconds, "s", most=0.1)


def test_a_plan_on_a_published_track(benchmark, row):
    train, route = (
        published_train("virm"),
        bt.read_route(data("ttobench/00_var_speed_limit_100.json")),
    )
    seconds = best(benchmark, lambda: bt.simulate(train, route, running_time_s=1683), 10)
    row(f"Plan, {route.length_m / 1000:.0f} km without a stop, 15% slack", seconds, "s", most=0.1)


def test_the_fleet_to_its_timetable(benchmark, row):
    timed = bt.example("regional")
    flat_out = timed.replace(
        duties=[d.replace(trips=[t.replace(arrive=None) for t in d.trips]) for d in timed.duties]
    )
    km = DAYS * sum(duty.distance_km for duty in bt.simulate_day(timed).duties.values())
    works = [lambda s=s: bt.run_study(s, samples=DAYS, threads=1) for s in (timed, flat_out)]
    timed_s, flat_out_s = benchmark.pedantic(best_in_turn, [works, 4])
    row("Regional fleet, flat out, one core", km / flat_out_s, "km/s")
    row("Regional fleet, to its timetable", km / timed_s, "km/s")
    row("  against flat out", flat_out_s / timed_s, "×", least=0.7)
