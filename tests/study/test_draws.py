"""What is drawn: each distribution against SciPy, truncation, and who shares a draw."""

import numpy as np
import pytest
from scipy import stats

import battrain as bt
import support
from battrain.model.fields import RANGES, stated_value
from studies import STARTS_KWH, duty, fleet, hour, ideal_train, scenario, setting, uniform

DAYS = 4000
AUX = "train.auxiliary_kw"
WIND = "conditions.headwind_kmh"
AVAILABILITY = "conditions.charger_availability"


def draws(field, given, days=DAYS, train=None):
    return bt.run_study(hour({field: given}, train), samples=days).columns[field]


def quantiles(field):
    """The uniform numbers behind a field's draws, whatever its distribution."""
    return draws(field, uniform(0, 1))


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (setting("normal", mean=3, sd=8), stats.norm(3, 8)),
        (setting("normal", mean=0, sd=2, low=-1, high=5), stats.truncnorm(-0.5, 2.5, scale=2)),
        (setting("normal", mean=0, sd=1, low=4), stats.truncnorm(4, np.inf)),
        (
            setting("lognormal", mean=4, sd=3),
            stats.lognorm(np.sqrt(np.log(1 + 9 / 16)), scale=16 / 5),
        ),
        (uniform(-5, 20), stats.uniform(-5, 25)),
        (setting("triangular", low=-2, mode=1, high=10), stats.triang(0.25, -2, 12)),
        (setting("triangular", low=0, mode=0, high=10), stats.triang(0, 0, 10)),
        (setting("triangular", low=0, mode=10, high=10), stats.triang(1, 0, 10)),
        (setting("beta", alpha=2, beta=5), stats.beta(2, 5)),
        (setting("beta", alpha=0.5, beta=0.7, low=-3, high=9), stats.beta(0.5, 0.7, -3, 12)),
        (setting("bernoulli", p=0.3), stats.bernoulli(0.3)),
        (setting("bernoulli", p=0.3, low=4, high=5), stats.bernoulli(0.3, loc=4)),
        (setting("bernoulli", p=0), stats.bernoulli(0)),
        (setting("bernoulli", p=1), stats.bernoulli(1)),
        (setting("observed", values=[1, 2, 0, 1]), stats.binom(2, 0.5)),
        (stats.gamma(2, scale=3), stats.gamma(2, scale=3)),
        (stats.gumbel_l(), stats.gumbel_l()),
        (stats.poisson(4), stats.poisson(4)),
        (stats.hypergeom(30, 12, 6), stats.hypergeom(30, 12, 6)),
        (setting(stats.norm(), low=-1, high=2), stats.truncnorm(-1, 2)),
        (setting(stats.randint(0, 9), low=1.5, high=4.5), stats.randint(2, 5)),
    ],
)
def test_each_distribution_has_the_quantiles_of_scipy(given, expected):
    np.testing.assert_allclose(draws(WIND, given), expected.ppf(quantiles(WIND)), atol=1e-6)


def test_a_lognormal_has_the_mean_and_sd_that_are_given():
    values = draws(AUX, setting("lognormal", mean=30, sd=10), 50_000)
    assert values.mean() == pytest.approx(30, abs=4 * 10 / 50_000**0.5)
    assert values.std() == pytest.approx(10, rel=0.02)


@pytest.mark.parametrize(
    "given",
    [
        uniform(7, 7),
        setting("normal", mean=7, sd=0),
        setting("lognormal", mean=7, sd=0),
        setting("triangular", low=7, mode=7, high=7),
        setting("observed", values=[7]),
    ],
)
def test_a_distribution_without_spread_is_a_constant(given):
    assert set(draws(AUX, given, 50)) == {7}


def test_the_numbers_are_uniform_and_independent():
    both = hour({AUX: uniform(0, 1), WIND: uniform(0, 1)})
    first, second = (bt.run_study(both, samples=20_000, seed=seed).columns for seed in (0, 1))
    streams = [first[AUX], first[WIND], second[AUX], np.roll(first[AUX], 1)]
    assert all(stats.kstest(stream, "uniform").pvalue > 0.001 for stream in streams)
    assert np.abs(np.corrcoef(streams) - np.eye(4)).max() < 4 / 20_000**0.5


@pytest.mark.parametrize(
    ("field", "given", "expected"),
    [
        (AUX, setting("normal", mean=5, sd=10), stats.truncnorm(-0.5, np.inf, 5, 10)),
        (AUX, setting("normal", mean=0, sd=10), stats.halfnorm(scale=10)),
        (AUX, stats.norm(5, 10), stats.truncnorm(-0.5, np.inf, 5, 10)),
        (AUX, uniform(-10, 30), stats.uniform(0, 30)),
        (AUX, setting("observed", values=[-1, 0, 1]), stats.randint(0, 2)),
        (AUX, stats.randint(0, 9, loc=-3), stats.randint(0, 6)),
        (AUX, stats.zipf(4), stats.zipf(4)),
        (AUX, stats.rv_discrete(values=([-1.5, 0, 1], [0.2, 0.4, 0.4]))(), stats.randint(0, 2)),
        (AVAILABILITY, setting("normal", mean=0.9, sd=0.2), stats.truncnorm(-4.5, 0.5, 0.9, 0.2)),
    ],
)
def test_draws_are_truncated_to_the_valid_range_not_clipped(field, given, expected):
    found, behind = draws(field, given, 500), quantiles(field)[:500]
    np.testing.assert_allclose(found, expected.ppf(behind), atol=1e-6)


def test_draws_keep_the_order_of_the_fields_that_bound_them():
    names = ("battery.min_soc", "battery.initial_soc", "battery.max_soc")
    spread = dict(zip(names, [uniform(0, 0.6), uniform(0.3, 1), uniform(0.5, 1)], strict=True))
    columns = bt.run_study(hour(spread), samples=DAYS).columns
    least, initial, most = (columns[name] for name in names)
    assert (least < initial).all()
    assert (initial < most).all()
    capped = ideal_train(battery={"max_soc": 0.9})
    assert draws(names[1], uniform(0.6, 1), train=capped).max() < 0.9


@pytest.mark.parametrize(
    ("uncertainty", "message"),
    [
        ({"battery.state_of_health": uniform(80, 100)}, "100% .* 0.01 to 1; .*unit"),
        ({AUX: setting("normal", mean=-5, sd=5)}, 'auxiliary_kw": 84% '),
        ({AUX: stats.norm(-5, 5)}, "84% of the distribution lies outside"),
        ({AUX: setting("observed", values=[-2, -1, 5])}, "67% "),
        ({"conditions.adhesion": setting("bernoulli", p=0.2)}, "80% "),
        (
            {"battery.max_soc": uniform(0.5, 0.6), "battery.initial_soc": uniform(0.9, 1)},
            'initial_soc": 100% ',
        ),
        ({AUX: stats.norm(5, -1)}, "valid parameters"),
        ({AUX: stats.norm([5, 6], 1)}, "must be one distribution"),
        ({AUX: setting("normal", mean=0, sd=1, low=50)}, "some values from low to high"),
        ({"battery.initial_soc": uniform(0.5, 1, per="trip")}, 'per = "vehicle"'),
        ({"battery.taper_soc": uniform(0.5, 1)}, "needs battery.max_charge_c"),
    ],
)
def test_a_setting_that_cannot_be_drawn_as_meant_is_refused(uncertainty, message):
    with pytest.raises(bt.InputError, match=message):
        bt.run_study(hour(uncertainty), samples=1)


@pytest.mark.parametrize(
    ("per", "correlation", "variance"), [("day", 1, 4), ("vehicle", 0, 4), ("trip", 0, 2)]
)
def test_a_draw_lasts_a_day_a_vehicle_or_a_trip(per, correlation, variance):
    """Two trips of an hour take twice one draw, or the sum of two."""
    duties = [duty(name, trips=2) for name in "AB"]
    given = {AUX: setting("normal", mean=20, sd=1, per=per)}
    columns = bt.run_study(hour(given, duties=duties), samples=DAYS).columns
    one, other = columns["duty.A.net_kwh"], columns["duty.B.net_kwh"]
    assert np.corrcoef(one, other)[0, 1] == pytest.approx(correlation, abs=4 / DAYS**0.5)
    assert one.var() == pytest.approx(variance, rel=4 * (2 / DAYS) ** 0.5)
    recorded = {"day": [AUX], "vehicle": [f"duty.A.{AUX}", f"duty.B.{AUX}"], "trip": []}[per]
    assert [name for name in columns if AUX in name] == recorded
    for name in recorded[:1]:
        np.testing.assert_allclose(one, 2 * (STARTS_KWH + columns[name]), rtol=1e-4)


@pytest.mark.parametrize(("others", "others_kw"), [([], 3), ([uniform(20, 20)], 20)])
def test_a_setting_can_be_limited_to_a_train_type(others, others_kw):
    case = hour(
        {AUX: [uniform(40, 50, train="old"), *others]},
        trains={"old": ideal_train(), "new": ideal_train(auxiliary_kw=3)},
        duties=[duty("A", "old"), duty("B", "new")],
    )
    columns = bt.run_study(case, samples=100).columns
    drawn = columns[f"{AUX} (train old)"]
    np.testing.assert_allclose(columns["duty.A.net_kwh"], STARTS_KWH + drawn, rtol=1e-4)
    np.testing.assert_allclose(columns["duty.B.net_kwh"], STARTS_KWH + others_kw, rtol=1e-4)


@pytest.mark.parametrize("reverse", [False, True])
def test_a_setting_can_be_limited_to_a_charger(reverse):
    """One charger has the name of the train type, which must not mix their draws."""
    stops = [
        {"name": name, "position_m": position_m, "dwell_s": 360, "charger_kw": 10}
        for name, position_m in (("unit", 1000), ("Mill", 2000))
    ]
    given = [setting("bernoulli", p=0.7, charger="unit"), uniform(0.5, 1, train="unit")]
    route = support.line(3000, 0, 72, stops=stops)
    case = scenario(route, {AVAILABILITY: given}, duties=[duty(reverse=reverse)])
    columns = bt.run_study(case, samples=200).columns
    assert set(columns[f"{AVAILABILITY} (charger unit)"]) == {0, 1}
    for site, scope in (("unit", "charger"), ("Mill", "train")):
        kwh = 24 * columns[f"site.{site}.mean_kw"]
        np.testing.assert_allclose(kwh, columns[f"{AVAILABILITY} ({scope} unit)"], atol=1e-3)


def test_a_setting_that_applies_to_no_duty_is_pointed_out():
    trains = {"unit": ideal_train(), "spare": ideal_train()}
    with pytest.warns(bt.InputWarning, match=r"auxiliary_kw \(train spare\) applies to .* no duty"):
        bt.run_study(hour({AUX: uniform(0, 1, train="spare")}, trains=trains), samples=1)


def with_value(case, field, value):
    owner, name = field.split(".")
    train = case.trains["unit"]
    if owner == "conditions":
        return case.replace(conditions=case.conditions.replace(**{name: value}))
    change = {name: value} if owner == "train" else {owner: train.battery.replace(**{name: value})}
    return case.replace(trains={"unit": train.replace(**change)})


@pytest.fixture(scope="module")
def every_field_set():
    battery = {
        "capacity_kwh": 200,
        "chemistry": "lto",
        "state_of_health": 0.9,
        "min_soc": 0.1,
        "initial_soc": 0.6,
        "max_soc": 0.9,
        "peukert_exponent": 1.2,
        "specific_energy_wh_per_kg": 80,
    }
    train = support.railcar(
        battery=battery,
        rotating_mass_factor=1.2,
        length_m=200,
        max_regen_force_kn=60,
        heating_kw_per_k=2,
    )
    trips = [{"route": "line"}, {"route": "line", "reverse": True}]
    return fleet().replace(
        trains={"unit": train},
        duties=[{"name": "A", "train": "unit", "trips": trips, "min_turnaround_s": 300}],
        conditions={"adhesion": 0.12, "temperature_c": 5, "haste": 0.5},
        uncertainty={},
    )


@pytest.mark.parametrize("field", RANGES)
def test_any_numeric_field_can_be_drawn_and_acts_as_if_stated(every_field_set, field):
    case = every_field_set
    stated = stated_value(field, case.trains["unit"], case.conditions) or 5
    study = bt.run_study(
        case.replace(uncertainty={field: uniform(0.9 * stated, stated)}), samples=5
    )
    assert len(set(study.columns[field])) == 5
    day = bt.simulate_day(with_value(case, field, study.columns[field][3])).duties["A"]
    for name in ("net_kwh", "lowest_soc", "lateness_s", "equivalent_full_cycles"):
        assert study.columns[name][3] == pytest.approx(getattr(day, name), rel=1e-6)


def test_a_longer_study_starts_with_the_same_days():
    short, long = (bt.run_study(fleet(), samples=days, seed=3).columns for days in (37, 300))
    for name, values in short.items():
        np.testing.assert_array_equal(values, long[name][:37])


def test_draws_do_not_depend_on_other_settings_or_duties():
    whole = fleet()
    kept = {field: whole.uncertainty[field] for field in ["conditions.adhesion"]}
    part = whole.replace(duties=whole.duties[1:2], uncertainty=kept)
    one, other = (bt.run_study(case, samples=20).columns for case in (whole, part))
    name = "duty.B.conditions.adhesion"
    np.testing.assert_array_equal(one[name], other[name])
