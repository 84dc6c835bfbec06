"""The simulation loop, against ALTRIOS and the reference."""

import functools
import inspect

import numpy as np
import pytest

import battrain as bt
from battrain import _core
from battrain.engine.backend import available_cores
from support import data, fastest_runs, published_train
from timing import best, best_in_turn

SAMPLES = 20_000
TIMES_ALTRIOS = {"avx512": 10_000, "avx2": 5000}
CASES = {
    "Taconite": ("freight", "altrios/taconite.csv", None),
    "Metro": ("railcar", "ttobench/CN_Songjiazhuang_Yizhuang.json", 30),
}


@functools.cache
def case(name):
    train, route, dwell_s = CASES[name]
    return published_train(train), bt.read_route(data(route), dwell_s=dwell_s)


def batch(train, route, count, threads=1, **options):
    """The whole call. Payload, exponent, air resistance and auxiliaries differ by sample."""
    rng = np.random.default_rng(1)
    columns = {
        "train.payload_t": train.payload_t * rng.uniform(0.5, 1.5, count),
        "battery.peukert_exponent": rng.uniform(1.02, 1.1, count),
        "train.davis_c_n_per_mps2": train.davis_c_n_per_mps2 * rng.uniform(0.8, 1.2, count),
        "train.auxiliary_kw": train.auxiliary_kw * rng.uniform(0.5, 2, count),
    }
    return lambda: bt.simulate_batch(train, route, columns, threads=threads, **options)


@functools.cache
def reference_km_per_s(name):
    train, route = case(name)
    (seconds,) = best_in_turn([batch(train, route, 20, engine="reference")], 25)
    return 20 * route.length_m / 1000 / seconds


def test_altrios(benchmark, row, altrios):
    km, seconds = benchmark.pedantic(lambda: altrios)
    row("ALTRIOS 1.1.0, Taconite", km / seconds, "km/s")


@pytest.mark.parametrize("name", CASES)
def test_reference(benchmark, row, name):
    row(f"{name}, reference", benchmark.pedantic(reference_km_per_s, [name]), "km/s")


@pytest.mark.parametrize("isa", _core.INSTRUCTION_SETS)
@pytest.mark.parametrize("name", CASES)
def test_one_core(benchmark, row, request, monkeypatch, name, isa):
    monkeypatch.setenv("BATTRAIN_ISA", isa)
    train, route = case(name)
    seconds = best(benchmark, batch(train, route, SAMPLES), 40 if isa in TIMES_ALTRIOS else 5)
    speed = SAMPLES * route.length_m / 1000 / seconds
    row(f"{name}, {isa}", speed, "km/s")
    least = 500 if isa in TIMES_ALTRIOS else None
    row("  against the reference", speed / reference_km_per_s(name), "×", least=least)
    if name == "Taconite":
        km, altrios_s = request.getfixturevalue("altrios")
        row("  against ALTRIOS", speed / (km / altrios_s), "×", least=TIMES_ALTRIOS.get(isa))


def test_the_metro_against_the_baseline(benchmark, row, baseline):
    train, route, dwell_s = CASES["Metro"]
    setup = f"""{inspect.getsource(batch)}
train = bt.Train(**{fastest_runs()["trains"][train]!r})
work = batch(train, bt.read_route({str(data(route))!r}, dwell_s={dwell_s}), {SAMPLES})
"""
    old_s, new_s = benchmark.pedantic(best_in_turn, [baseline.both("work()", setup), 20])
    row("Metro, against 1.0.0", old_s / new_s, "×", least=2)


@pytest.mark.skipif(available_cores() < 2, reason="needs two cores")
def test_two_threads(benchmark, row):
    train, route = case("Taconite")
    works = [batch(train, route, 2 * SAMPLES, threads) for threads in (1, 2)]
    one_s, two_s = benchmark.pedantic(best_in_turn, [works, 120])
    row("Taconite, two threads", 2 * SAMPLES * route.length_m / 1000 / two_s, "km/s")
    row("  against one", one_s / two_s, "×", least=1.8)


@pytest.mark.parametrize("field", ["payload_t", "length_m"])
def test_one_call(benchmark, row, altrios, field):
    """With a train that the last call did not have, as in an optimiser. A new length needs a new
    mesh; otherwise the last call's is kept."""
    train, route = case("Taconite")
    trains = iter([train.replace(**{field: getattr(train, field) + i / 100}) for i in range(2001)])
    seconds = best(benchmark, lambda: bt.simulate(next(trains), route), 2000)
    row(f"Taconite, one call with a new {field}", seconds * 1e6, "µs")
    row(
        "  against ALTRIOS",
        route.length_m / 1000 / seconds / (altrios[0] / altrios[1]),
        "×",
        least=50,
    )


def test_ten_times_the_work(benchmark, row):
    train, route = case("Taconite")
    names = ("gradient_permille", "speed_limit_kmh", "extra_resistance_permille")
    longer = bt.Route(
        position_m=np.cumsum([0, *np.tile(np.diff(route.position_m), 10)]),
        **{name: np.tile(getattr(route, name), 10) for name in names},
    )
    small = batch(train, route, 5000)
    # The small job runs ten times over, so that all three are timed over spells of one length.
    works = [
        lambda: [small() for _ in range(10)],
        batch(train, route, 50_000),
        batch(train, longer, 5000),
    ]
    ten_small_s, samples_s, route_s = benchmark.pedantic(best_in_turn, [works, 15])
    row("Time for ten times the samples", 10 * samples_s / ten_small_s, "×", most=11)
    row("Time for ten times the route", 10 * route_s / ten_small_s, "×", most=11)
