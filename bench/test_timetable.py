"""Planning a run, and studies to a timetable against the same flat out."""

import pytest

import battrain as bt
from support import ROOT, data, published_train
from timing import best, best_in_turn

DAYS = 10_000


@pytest.mark.parametrize("allowance_percent", [7, 50])
def test_a_plan_of_50_km(benchmark, row, allowance_percent):
    scenario = bt.read_scenario(ROOT / "tests/fixtures/regional-1.0.toml")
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
    timed = bt.read_scenario(ROOT / "tests/fixtures/regional-1.0.toml")
    flat_out = timed.replace(
        duties=[d.replace(trips=[t.replace(arrive=None) for t in d.trips]) for d in timed.duties]
    )
    km = DAYS * sum(duty.distance_km for duty in bt.simulate_day(timed).duties.values())
    works = [lambda s=s: bt.run_study(s, samples=DAYS, threads=1) for s in (timed, flat_out)]
    timed_s, flat_out_s = benchmark.pedantic(best_in_turn, [works, 6])
    row("Regional fleet, flat out, one core", km / flat_out_s, "km/s")
    row("Regional fleet, to its timetable", km / timed_s, "km/s")
    row("  against flat out", flat_out_s / timed_s, "×", least=0.7)


@pytest.mark.parametrize(
    "track", ["CN_Songjiazhuang_Yizhuang", "CH_Fribourg_Bern", "00_var_speed_limit_100"]
)
def test_a_shuttle_to_its_timetable(benchmark, row, track):
    """The fleet's railcar and draws on other lines, since the ratio depends on the legs' length."""
    regional = bt.read_scenario(ROOT / "tests/fixtures/regional-1.0.toml")
    route = bt.read_route(data(f"ttobench/{track}.json"), dwell_s=30)

    def study(allowance_percent):
        trips = [
            bt.Trip(route=track, reverse=reverse, allowance_percent=allowance_percent)
            for reverse in (False, True) * 5
        ]
        scenario = regional.replace(
            routes={track: route},
            duties=[bt.Duty(name="A", train="railcar", trips=trips)],
            uncertainty={k: v for k, v in regional.uncertainty.items() if "charger" not in k},
        )
        return lambda: bt.run_study(scenario, samples=2 * DAYS, threads=1)

    timed_s, flat_out_s = benchmark.pedantic(best_in_turn, [[study(7), study(None)], 8])
    leg_km = route.length_m / 1000 / (len(route.stops) - 1)
    row(f"Shuttle, legs of {leg_km:.2g} km: 7% slack against flat out", flat_out_s / timed_s, "×")
