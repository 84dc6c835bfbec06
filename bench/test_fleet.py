"""The regional fleet's study: against 1.0.0, with nights and sites, larger, and on more threads."""

import functools
import subprocess
import sys
import time

import pytest

import battrain as bt
from battrain.engine.backend import Backend, available_cores
from battrain.job.course import DEFAULT_STEP_M
from battrain.study import division
from battrain.study.share import Task
from battrain.study.workers import make_days
from support import ROOT
from timing import best_in_turn

pytestmark = pytest.mark.filterwarnings("ignore::battrain.InputWarning")

FILE = ROOT / "tests/fixtures/regional-1.0.toml"
DAYS = 10_000
PACK_DAYS = 48 * 32  # with nights, these fill the widest pack
CHARGER = {"Highwater": {"power_kw": 800, "plugs": 1}}
WIRE = {"Main line": {"power_kw": 1600}}
needs_two_cores = pytest.mark.skipif(available_cores() < 2, reason="needs two cores")


@functools.cache
def regional():
    scenario = bt.read_scenario(FILE)
    bt.run_study(scenario, samples=1)  # imports SciPy
    return scenario


def with_nights(sites):
    return regional().replace(nights=True, sites=sites)


def study(scenario, days=DAYS, threads=1):
    return lambda: bt.run_study(scenario, samples=days, threads=threads)


def test_against_the_baseline(benchmark, row, baseline):
    setup = f"scenario = bt.read_scenario({str(FILE)!r}); bt.run_study(scenario, samples=1)"
    old = baseline.work(f"bt.run_study(scenario, samples={DAYS}, threads=1)", setup)
    shared = {"a shared charger": CHARGER, "the wire shared too": CHARGER | WIRE}
    works = [old, study(regional()), *(study(with_nights(sites)) for sites in shared.values())]
    old_s, new_s, *shared_s = benchmark.pedantic(best_in_turn, [works, 3])
    km = sum(duty.distance_km for duty in bt.simulate_day(regional()).duties.values())
    row("Regional fleet, one core", DAYS * km / new_s, "km/s")
    row("  a day", 1e6 * new_s / DAYS, "µs")
    row("  against 1.0.0", old_s / new_s, "×", least=2)
    for name, seconds in zip(shared, shared_s, strict=True):
        row(f"Time with nights and {name}, against 1.0.0 without", seconds / old_s, "×", most=1.25)
        row("  against this version without", seconds / new_s, "×")


def tenfold(scenario, own_lines):
    """Each duty ten times: on ten lines with their own sites, or all on the one."""
    names = [f" {n}" if own_lines else "" for n in range(10)]
    line = scenario.routes["valley"]
    routes = {
        f"valley{name}": line.replace(
            stops=[stop.replace(name=stop.name + name) for stop in line.stops],
            electrified=[wire.replace(name=wire.name + name) for wire in line.electrified],
        )
        for name in names
    }
    duties = [
        duty.replace(
            name=f"{duty.name}{n}", trips=[t.replace(route=f"valley{name}") for t in duty.trips]
        )
        for n, name in enumerate(names)
        for duty in scenario.duties
    ]
    sites = {key + name: site for name in names for key, site in scenario.sites.items()}
    return scenario.replace(routes=routes, duties=duties, sites=sites)


@pytest.mark.parametrize(
    ("name", "sites", "own_lines", "most"),
    [
        ("without nights", None, False, 12),
        ("with nights, on ten lines with their own sites", CHARGER | WIRE, True, 12),
        ("with nights, all at the same sites", CHARGER | WIRE, False, None),
    ],
)
def test_ten_times_the_duties(benchmark, row, name, sites, own_lines, most):
    one = with_nights(sites) if sites else regional()
    works = [study(each, PACK_DAYS) for each in (one, tenfold(one, own_lines))]
    one_s, ten_s = benchmark.pedantic(best_in_turn, [works, 2 if most else 1])
    row(f"Time for ten times the duties, {name}", ten_s / one_s, "×", most=most)


def peak_mb(days, folder):
    code = f"""
import re, warnings, battrain as bt
warnings.simplefilter("ignore")
whole = bt.read_scenario({str(FILE)!r})
duties = [duty.replace(trips=duty.trips[:2]) for duty in whole.duties[:2]]
scenario = whole.replace(duties=duties, nights=True, sites={CHARGER!r})
bt.run_study(scenario, samples={days}, threads=2, out={str(folder)!r})
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""
    return int(subprocess.check_output([sys.executable, "-c", code])) * 1024 / 1e6


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
def test_memory_with_nights(benchmark, row, tmp_path):
    """On the first two trips of two duties, which lets many days pass."""
    pytest.importorskip("pyarrow")
    few = peak_mb(60_000, tmp_path / "few")
    many = benchmark.pedantic(peak_mb, [600_000, tmp_path / "many"])
    row("Stored study with nights, peak memory for ten times the days", many / few, "×", most=1.2)


@needs_two_cores
def test_two_threads(benchmark, row):
    works = [study(regional(), threads=threads) for threads in (1, 2)]
    one_s, two_s = benchmark.pedantic(best_in_turn, [works, 5])
    row("Regional fleet, two threads against one", one_s / two_s, "×", least=1.9)


def interpreter_s(days, monkeypatch):
    """How long a chunk holds the interpreter lock. NumPy lets go of it for large arrays, so this
    is the time of a chunk of few days, outside the core."""
    task, simulate = Task("all", 48, None), Backend.simulate_days
    outputs = []

    def first_output_again(*arguments):
        outputs.extend([] if outputs else [simulate(*arguments)])
        return outputs[0]._replace(load_kw=outputs[0].load_kw.copy())

    with monkeypatch.context() as patch:
        patch.setattr(Backend, "simulate_days", first_output_again)
        return best_in_turn([lambda: task(days, 0, 48)], 30)[0]


@needs_two_cores
@pytest.mark.parametrize("count", [DAYS, 10 * DAYS])
def test_the_serial_share(benchmark, row, monkeypatch, count):
    """All that the calling thread does, one plan, and what the chunks do with the lock held."""
    days, planned, plans_s = (
        make_days(regional(), 1, Backend(), DEFAULT_STEP_M),
        Backend.planned,
        [],
    )
    chunks_s = interpreter_s(days, monkeypatch) * len(
        list(division.shares(days, [(0, count)], 2, None))
    )

    def timed(*arguments):
        start = time.thread_time()
        course = planned(*arguments)
        plans_s.append(time.thread_time() - start)
        return course

    monkeypatch.setattr(Backend, "planned", timed)
    own_s, all_s = time.thread_time(), time.process_time()
    benchmark.pedantic(study(regional(), count, threads=2))
    own_s, all_s = time.thread_time() - own_s, time.process_time() - all_s
    share = (own_s + max(plans_s) + chunks_s) / all_s
    row(f"Regional fleet, serial share of {count:,} days", 100 * share, "%", most=2)
