"""Studies whose days come in runs: their rows, their draws and their intervals."""

import concurrent.futures

import numpy as np
import pytest
from scipy import stats

import battrain as bt
from battrain.study.runs import RunTally, design_effect
from battrain.study.tally import failure_bounds
from engine.random_fleets import rough_fleet
from engine.shuttles import TRIP_KWH, duty, fleet, route
from studies import setting, uniform

pytestmark = pytest.mark.filterwarnings("ignore::battrain.InputWarning")
RUN = 32
A, B, C = (duty(name, f"0{hour}:00", f"0{hour}:56") for hour, name in enumerate("ABC", 6))


def assert_same(study, other):
    assert study.to_dict() == other.to_dict()
    assert_begins_with(study, other)


def assert_begins_with(study, shorter):
    assert list(study.columns) == list(shorter.columns)
    for name, values in shorter.columns.items():
        np.testing.assert_array_equal(np.asarray(study.columns[name])[: len(values)], values, name)


@pytest.mark.parametrize("seed", [3, 4])
def test_a_row_depends_on_nothing_but_its_number(seed):
    scenario = rough_fleet(seed)
    whole = bt.run_study(scenario, samples=150, threads=1)
    assert_same(whole, bt.run_study(scenario, samples=150, threads=3, chunk_size=45))
    with concurrent.futures.ThreadPoolExecutor(2) as pool:
        assert_same(whole, bt.run_study(scenario, samples=150, executor=pool, chunk_size=64))
    assert_begins_with(whole, bt.run_study(scenario, samples=37, chunk_size=13))
    for row in (0, 31, 32, 149):
        day = whole.day(row)
        for name, values in whole.columns.items():
            kind, owner, figure = [*name.split(".", 2), "", ""][:3]
            found = {"duty": day.duties, "site": day.sites}.get(kind, {}).get(owner)
            if getattr(found, figure, None) is not None:
                np.testing.assert_equal(getattr(found, figure), values[row], f"{name}[{row}]")


def test_stored_resumed_and_extended_studies_agree(tmp_path):
    def stop(done, total):
        if done >= 40:
            raise KeyboardInterrupt

    scenario = rough_fleet(2)
    with pytest.raises(KeyboardInterrupt):
        bt.run_study(scenario, samples=70, out=tmp_path, chunk_size=20, progress=stop)
    assert bt.read_study(tmp_path).missing_samples == 30
    bt.run_study(scenario, samples=70, out=tmp_path)
    whole = bt.run_study(scenario, samples=130)
    assert_same(whole, bt.run_study(scenario, samples=130, out=tmp_path, chunk_size=50))
    assert_same(whole, bt.read_study(tmp_path))


def test_a_draw_by_vehicle_follows_the_vehicle():
    scenario = fleet(
        route(town={"charger_kw": 100}),
        *(A | {"next": "C"}, B | {"next": "A"}, C | {"next": "B"}),
        nights=True,
        uncertainty={"battery.state_of_health": uniform(0.5, 1, per="vehicle")},
    )
    rows = bt.run_study(scenario, samples=2 * RUN).columns
    health = {n: rows[f"duty.{n}.battery.state_of_health"].reshape(2, RUN) for n in "ABC"}
    for today, tomorrow in ("AC", "CB", "BA"):
        assert (health[today][:, :-1] == health[tomorrow][:, 1:]).all()
        used = (1 - rows[f"duty.{today}.lowest_soc"]) * 1000 * health[today].ravel()
        assert used == pytest.approx(2 * TRIP_KWH, rel=1e-3)
    assert len(np.unique(list(health.values()))) == 6


@pytest.mark.parametrize("nights", [True, False])
@pytest.mark.parametrize(("per_year", "mean_hours"), [(100, 6), (3, 1000)])
def test_outages_have_their_rate_and_share_from_a_run_s_start(nights, per_year, mean_hours):
    """They overlap, so a site is up for exp(−rate × duration) of the time."""
    sites = {"Town": {"outages": {"per_year": per_year, "mean_hours": mean_hours}}}
    scenario = fleet(route(town={"charger_kw": 100}), A, nights=nights, sites=sites)
    runs, length = 1000, RUN if nights else 1
    rows = bt.run_study(scenario, samples=runs * length).columns
    down = rows["site.Town.outage_s"].reshape(runs, length) / 86400
    up = np.exp(-per_year / 8760 * mean_hours)
    for found, expected in ((1 - down, up), (down == 0, up * np.exp(-per_year / 365))):
        for by_run in (found[:, 0], found[:, -1], found.mean(axis=1)):
            assert abs(by_run.mean() - expected) < 4 * by_run.std() / runs**0.5


# Each gives which days of so many runs fail, with the probability p.
def independent(rng, runs, p):
    return rng.random((runs, RUN)) < p


def by_vehicle(rng, runs, p):
    return np.repeat(rng.random((runs, 1)) < p, RUN, axis=1)


def weak_vehicle(rng, runs, p):
    return by_vehicle(rng, runs, 2 * p) & independent(rng, runs, 0.5)


def bridged(rng, runs, p):
    """On the third day without a charger."""
    out = rng.random((runs, RUN + 2)) < p ** (1 / 3)
    return out[:, 2:] & out[:, 1:-1] & out[:, :-2]


def lasting(rng, runs, p):
    """In outages of five days on average."""
    out = [rng.random(runs) < p]
    for chance in rng.random((RUN - 1, runs)):
        out.append(chance < np.where(out[-1], 0.8, 0.2 * p / (1 - p)))
    return np.transpose(out)


def mixed(rng, runs, p):
    """Half of the failures come singly, and half as whole runs."""
    half = 1 - (1 - p) ** 0.5
    return independent(rng, runs, half) | by_vehicle(rng, runs, half)


def intervals(process, runs, p, studies):
    found, spell = [], {independent: 1, bridged: 1, lasting: 16}.get(process, RUN)
    for failed in process(np.random.default_rng(1), studies * runs, p).reshape(studies, -1):
        tally = RunTally(RUN, np.arange(len(failed)), {None: failed})
        effect = design_effect(tally.runs(None), spell=spell)
        found.append(failure_bounds(failed.sum(), len(failed), effect))
    return np.transpose(found)


def coverage(process, runs, p, studies):
    low, high = intervals(process, runs, p, studies)
    return np.mean((low <= p) & (p <= high))


@pytest.mark.parametrize("process", [by_vehicle, weak_vehicle, bridged, lasting, mixed])
@pytest.mark.parametrize(("runs", "p"), [(4, 0.3), (30, 0.05), (300, 0.004)])
def test_the_interval_covers_the_truth(process, runs, p):
    """At 95%, fewer of these studies would cover it once in a hundred times."""
    assert 200 * coverage(process, runs, p, 200) >= stats.binom.ppf(0.01, 200, 0.95)


def test_the_interval_is_hardly_wider_where_days_are_independent():
    low, high = intervals(independent, 300, 0.02, 50)
    assert np.mean(high - low) < 1.15 * np.ptp(failure_bounds(192, 9600))


def bridging(chance_out):
    """The battery lasts for two days, and a charger that works fills it."""
    availability = setting("bernoulli", p=1 - chance_out)
    return fleet(
        route(town={"charger_kw": 100}),
        A,
        battery={"capacity_kwh": 5 * TRIP_KWH},
        nights=True,
        uncertainty={"conditions.charger_availability": availability},
    )


def test_a_battery_bridges_one_night_without_a_charger():
    study = bt.run_study(bridging(0.3), samples=400 * RUN)
    out = study.columns["conditions.charger_availability"].reshape(-1, RUN) == 0
    failed = study.columns["status"].reshape(-1, RUN) != "completed"
    assert (failed[:, 1:] == out[:, 1:] & out[:, :-1]).all()
    assert study.failure_interval[0] < 0.3**2 < study.failure_interval[1]


def test_scattered_failures_do_not_hide_a_rare_bad_vehicle():
    """One vehicle in 40 fails every day, and any other on one day in 40."""
    drawn = {
        "battery.state_of_health": setting("bernoulli", p=0.975, low=0.3, per="vehicle"),
        "train.payload_t": setting("bernoulli", p=0.025, high=100),
    }
    battery = {"capacity_kwh": 3 * TRIP_KWH}
    scenario = fleet(route(town={"charger_kw": 100}), A, battery=battery, nights=True)
    for seed in range(10):
        study = bt.run_study(scenario.replace(uncertainty=drawn), samples=30 * RUN, seed=seed)
        assert study.failure_interval[0] < 1 - 0.975**2 < study.failure_interval[1]
