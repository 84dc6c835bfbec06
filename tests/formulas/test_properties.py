"""The solved and optimised formulas against a search that knows nothing of how they work."""

import itertools

import numpy as np
import pytest

import battrain as bt
from battrain import formulas as f


def test_optimal_speed_solves_equation_12_over_many_magnitudes():
    random = np.random.default_rng(1)
    p, spacing, alpha = (10 ** random.uniform(*span, 5000) for span in ((-2, 2), (0, 6), (-4, 0)))
    alpha[:100] = 0
    eta = random.uniform(0.3, 1, 5000)
    v = f.optimal_speed_mps(
        specific_power_w_per_kg=p, stop_spacing_m=spacing, efficiency=eta, resistance_n_per_kg=alpha
    )
    assert (alpha * v < 1.5 * eta * p).all()
    found = (2.58 * eta * p * v**3 - 0.86 * alpha * v**4) / (1.5 * eta * p - alpha * v) ** 2
    np.testing.assert_allclose(found, spacing, rtol=1e-9)


def test_optimal_speed_has_the_shortest_running_time():
    run = {"specific_power_w_per_kg": 1.5, "stop_spacing_m": 800}
    speeds = f.optimal_speed_mps(**run) * np.array([0.99, 1, 1.01])
    assert f.running_time_s(**run, speed_mps=speeds).argmin() == 1


@pytest.mark.parametrize("spacing", [50, 300, 5000])
@pytest.mark.parametrize("exponent", [0.3, 1, 4])
@pytest.mark.parametrize("costs", [{}, {"fixed_cost": 4e5, "cost_per_kw": 2000}])
def test_best_power_is_the_best_of_a_grid(spacing, exponent, costs):
    train = {"base_mass_t": 20, "power_limit_w_per_kg": 2.9}
    grid = np.linspace(0.001, 2.899, 2899)
    run = {"specific_power_w_per_kg": grid, "stop_spacing_m": spacing}
    time = f.running_time_s(**run, speed_mps=f.optimal_speed_mps(**run))
    power = f.nominal_power_kw(specific_power_w_per_kg=grid, **train)
    cost = 4e5 + 2000 * power if costs else f.train_mass_t(power_kw=power, **train)
    best = f.best_specific_power_w_per_kg(
        stop_spacing_m=spacing, time_value_exponent=exponent, **train, **costs
    )
    assert best == pytest.approx(grid[np.argmax(time**-exponent / cost)], abs=0.001)


def test_the_battery_found_gives_just_the_power_needed():
    case = {"train_mass_t": 80, "resistance_permille": 4, "gradient_permille": 18}
    case |= {"efficiency": 0.8, "speed_mps": np.linspace(0, 40, 50)}
    mass = f.battery_mass_t(**case, specific_power_w_per_kg=11)
    np.testing.assert_allclose(f.battery_power_kw(**case, battery_mass_t=mass), 11 * mass)


def test_a_descent_needs_no_battery_and_has_no_limiting_speed():
    line = {"resistance_permille": 5, "gradient_permille": [-5, -20]}
    line |= {"specific_power_w_per_kg": 11, "efficiency": 0.85}
    assert f.battery_mass_t(**line, train_mass_t=100, speed_mps=30).tolist() == [0, 0]
    assert f.limiting_speed_mps(**line).tolist() == [np.inf, np.inf]


def test_nothing_is_saved_where_nothing_is_spent():
    for saving in (f.regeneration_saving, f.regeneration_saving_by_balance):
        assert saving(gradient_permille=0, resistance_permille=0) == 0


@pytest.mark.parametrize("hours", [3, 13, 100])
def test_christen_and_peukert_agree_from_any_slower_rating(hours):
    law = {"rate_exponent": 0.25, "rate_constant": 31}
    battery = f.peukert_from_christen(battery_mass_t=7, rated_hours=hours, **law)
    assert f.christen_from_peukert(battery_mass_t=7, **battery) == pytest.approx(law)
    assert f.capacity_at_power_kwh(**battery, power_kw=140) == pytest.approx(
        7 * f.specific_energy_at_rate_wh_per_kg(specific_power_w_per_kg=20, **law)
    )


def test_the_fitted_exponent_is_least_squares_and_matches_the_battery_on_two_ratings():
    hours, charge = np.array([5, 10, 20, 100]), np.array([[185, 207, 225, 250], [9, 9, 9, 9]])
    slope = np.polyfit(np.log(charge[0] / hours), np.log(hours), 1)[0]
    assert f.fit_peukert_exponent(hours=hours, capacity_kwh=charge) == pytest.approx([-slope, 1])
    pair = {"hours": [5, 20], "capacity_kwh": [185, 225]}
    expected = bt.Battery.from_ratings(**pair).peukert_exponent
    assert f.fit_peukert_exponent(**pair) == pytest.approx(expected)


def test_fewest_vehicles_is_the_smallest_of_all_subsets():
    masses = np.random.default_rng(2).uniform(5, 80, 7)
    gradients = np.linspace(0, 150, 61)
    expected = [
        min(
            count
            for count in range(8)
            for subset in itertools.combinations(masses, count)
            if sum(subset) * 150 >= gradient * sum(masses)
        )
        for gradient in gradients
    ]
    found = f.fewest_braked_vehicles(
        vehicle_masses_t=masses, gradient_permille=-gradients, adhesion=0.15
    )
    assert found.tolist() == expected
