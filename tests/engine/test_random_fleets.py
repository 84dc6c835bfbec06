"""What holds for any fleet, with nights, shared sites and outages."""

import functools

import numpy as np
import pytest

import battrain as bt
from battrain.engine.backend import Backend
from battrain.engine.day import run_days
from battrain.job.figures import LEDGER
from battrain.job.fleet import Wanted
from battrain.reference.physics.battery import TAPER_CHANGE
from battrain.study.workers import make_days
from engine.random_fleets import rough_fleet

pytestmark = pytest.mark.filterwarnings("ignore::battrain.InputWarning")
SEEDS = range(8)
RUN = 32


@functools.cache
def drawn(seed):
    """Two runs of days."""
    days = make_days(rough_fleet(seed), seed, Backend(), 500)
    draws = days.sampler(0, 2 * RUN)[0].draws()
    return days, draws, run_days(days.operation, draws, days.backend, Wanted(sites=True))


def test_the_fleets_fail_in_every_way_and_wait():
    statuses = {status for seed in SEEDS for status in drawn(seed)[2].duties["status"].ravel()}
    assert statuses >= {0, 1, 2}
    assert sum(drawn(seed)[2].duties["waited_s"].any() for seed in SEEDS) > len(SEEDS) / 2


@pytest.mark.parametrize("seed", range(4))
def test_the_core_and_the_reference_agree(seed):
    days = drawn(seed)[0]
    draws = days.sampler(0, 2)[0].draws()
    native, reference = (
        run_days(days.operation, draws, Backend(engine), Wanted(sites=True))
        for engine in ("native", "reference")
    )
    turnover_kwh = sum(reference.duties[name] for name in LEDGER).max()
    assert (native.duties["status"] == reference.duties["status"]).all()
    for name in LEDGER:
        assert abs(native.duties[name] - reference.duties[name]).max() <= 1e-4 * turnover_kwh, name
    for name, within in {"lowest_soc": 1e-3, "final_soc": 1e-3, "lateness_s": 0.5}.items():
        assert native.duties[name] == pytest.approx(reference.duties[name], abs=within), name
    assert abs(native.load_kw - reference.load_kw).max() / 4 <= 1e-4 * turnover_kwh


@pytest.mark.parametrize("seed", SEEDS)
def test_the_ledger_balances_each_day(seed):
    days, _, output = drawn(seed)
    kwh, train = output.duties, days.operation.scenario.trains["unit"]
    came = sum(kwh[f"{name}_kwh"] for name in ("battery_out", "line_in", "charger", "regenerated"))
    went = sum(kwh[f"{name}_kwh"] for name in ("auxiliary", "battery_in", "line_out", "dumped"))
    went += kwh["wheel_traction_kwh"] / train.traction_efficiency
    assert came == pytest.approx(went, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("seed", SEEDS)
def test_stored_energy_follows_the_ledger_and_the_roster(seed):
    days, draws, output = drawn(seed)
    scenario, kwh = days.operation.scenario, output.duties
    battery = scenario.trains["unit"].battery
    health = [
        trips[0].fields.get("battery.state_of_health", [battery.state_of_health])
        for trips in draws.trips
    ]
    table = np.transpose(battery.temperature_table or [(0, 1)])
    full_kwh = battery.capacity_kwh * np.interp(scenario.conditions.temperature_c, *table)
    stored = kwh["battery_in_kwh"] * battery.charge_efficiency
    given = kwh["battery_out_kwh"] + kwh["rate_loss_kwh"]
    held = (kwh["final_soc"] - kwh["first_soc"]) * full_kwh * np.array(health)
    assert (abs(held - stored + given) <= 1e-5 * (stored + given + full_kwh)).all()
    left = np.where(kwh["status"] > 0, battery.min_soc, kwh["final_soc"]).reshape(-1, 2, RUN)
    for today, tomorrow in enumerate(days.operation.fleet.next):
        assert scenario.duties[today].next in (None, scenario.duties[tomorrow].name)
        found = kwh["first_soc"][tomorrow].reshape(2, RUN)
        assert found[:, 1:] == pytest.approx(left[today, :, :-1], abs=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_loads_add_up_to_the_ledger(seed):
    """With nights a site's 24 hours are not its trains', so a run's ends may differ by a day."""
    days, _, output = drawn(seed)
    kwh = output.duties
    taken = (kwh["line_in_kwh"] + kwh["charger_kwh"] - kwh["line_out_kwh"]).sum(axis=0)
    given = output.load_kw.sum(axis=(1, 2), dtype=float) / 4
    most = (kwh["line_in_kwh"] + kwh["charger_kwh"] + kwh["line_out_kwh"]).sum(axis=0).max()
    if days.operation.scenario.nights:
        assert abs((given - taken).reshape(2, RUN).cumsum(axis=1)).max() <= most
    else:
        assert given == pytest.approx(taken, abs=1e-4 * most)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_site_reports_more_than_its_power(seed):
    scenario = drawn(seed)[0].operation.scenario
    study = bt.run_study(scenario, samples=2 * RUN, seed=seed, threads=1)
    for name, site in scenario.sites.items():
        if site.power_kw is not None:
            assert study.columns[f"site.{name}.highest_kw"].max() <= site.power_kw
            assert study.columns[f"site.{name}.peak_kw"].max() <= site.power_kw
            assert study.sites[name].highest_load_kw.max() <= site.power_kw


def supplies(day, tomorrow):
    """By site: (from, to, kW) for each step of the duties' traces that draws on it. A step at a
    stop with both a charger and a wire is left out, as the trace does not say which it used. So is
    a night before a move, which the trace shows where the move ends."""
    scenario, found = day.scenario, {}
    route = scenario.routes["line"]
    moved = {
        scenario.duties[b].name for a, b in enumerate(tomorrow) if len(scenario.duties[a].trips) % 2
    }
    for name, duty in day.duties.items():
        time_s, at_m, kw = (duty.trace[n] for n in ("time_s", "position_m", "supply_power_kw"))
        steps, stands = np.transpose([time_s[:-1], time_s[1:], kw[1:]]), abs(np.diff(at_m)) < 1e-6
        free = (kw[1:] > 0.01) & (np.diff(time_s) > 0)
        if name in moved:
            free &= np.logical_or.accumulate(~stands)
        for stop in (stop for stop in route.stops if stop.charger_kw):
            here = stands & (abs(at_m[1:] - stop.position_m) < 0.01)
            if not any(w.from_m <= stop.position_m <= w.to_m for w in route.electrified):
                found.setdefault(stop.name, []).extend(steps[free & here])
            free &= ~here
        found.setdefault("Wire", []).extend(steps[free])
    return {name: np.array(steps) for name, steps in found.items() if steps}


@pytest.mark.parametrize("seed", SEEDS)
def test_the_traces_keep_to_each_site_s_power_plugs_and_outages(seed):
    """The engines take times within 0.02 s as the same, so this looks at steps over 0.1 s. A
    tapering train books its mean power over a short span, around which its trace falls."""
    days, draws, _ = drawn(seed)
    scenario = days.operation.scenario
    for number in (0, 1, 5):
        run, today = divmod(number, days.days_per_run)
        for name, steps in supplies(days.day(number, ())[0], days.operation.fleet.next).items():
            site = scenario.sites.get(name, bt.Site())
            down_s = (
                draws.outages_s[name][run] - 86400 * today if site.outages else np.zeros((0, 2))
            )
            edges = np.unique([*steps[:, :2].ravel(), *down_s.ravel()])
            at_s = (edges[:-1] + np.diff(edges) / 2)[np.diff(edges) > 0.1, np.newaxis]
            draws_now = (steps[:, 0] < at_s) & (at_s < steps[:, 1])
            is_down = ((down_s[:, 0] < at_s) & (at_s < down_s[:, 1])).any(axis=1)
            assert not draws_now[is_down].any(), (name, number)
            assert (
                draws_now @ steps[:, 2] <= (1 + TAPER_CHANGE / 2) * (site.power_kw or np.inf)
            ).all(), (name, number)
            assert (draws_now.sum(axis=1) <= (site.plugs or np.inf)).all(), (name, number)
