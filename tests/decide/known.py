"""Scenarios whose capacity for a risk is known, and that put the screen to different tests.

To see how often the interval covers it: python -m decide.known SEEDS CASE..., in tests/.
"""

import sys
import warnings
from unittest import mock

import numpy as np
from scipy import optimize, stats

import battrain as bt
from engine import shuttles
from studies import STARTS_KWH, duty, hour, ideal_train, setting, uniform

AUX = "train.auxiliary_kw"
NORMAL = setting("normal", mean=60, sd=10)


def smooth(risk):
    return hour({AUX: NORMAL}), STARTS_KWH + stats.norm.isf(risk, 60, 10)


def long_tailed(risk):
    """Here chance, and not the search's 1%, makes the interval."""
    case = hour({AUX: setting("lognormal", mean=60, sd=60)})
    return case, STARTS_KWH + stats.lognorm.isf(risk, np.log(2) ** 0.5, scale=60 / 2**0.5)


def by_trip(risk):
    """Two vehicles, of which each must last for two trips."""
    case = hour({AUX: NORMAL | {"per": "trip"}}, duties=[duty(name, trips=2) for name in "AB"])
    return case, 2 * STARTS_KWH + stats.norm.ppf((1 - risk) ** 0.5, 120, 200**0.5)


def stalling(risk):
    """Half of the risk is spent on stalls, which say nothing of the charge. No force is left on
    rails with no adhesion."""
    slippery = setting("bernoulli", p=1 - risk / 2, low=1e-4, high=0.3)
    case = hour({AUX: NORMAL, "conditions.adhesion": slippery})
    line = case.routes["line"].replace(gradient_permille=[2])
    case = case.replace(routes={"line": line})
    fixed_kwh = bt.simulate_day(case).duties["A"].net_kwh
    return case, fixed_kwh + stats.norm.isf(risk / 2 / (1 - risk / 2), 60, 10)


def rare(risk):
    """A weak battery that the days of the fit hardly show, and that decides the size."""
    weak = setting("bernoulli", p=1 - 1.5 * risk, low=0.5, high=1)
    case = hour({AUX: NORMAL, "battery.state_of_health": weak})

    def excess(kwh):
        over = stats.norm.sf(np.array([kwh / 2, kwh]) - STARTS_KWH, 60, 10)
        return over @ [1.5 * risk, 1 - 1.5 * risk] - risk

    return case, optimize.brentq(excess, 50, 500)


def vehicles(risk):
    """With nights, a vehicle's health spoils all the days of its run or none."""
    health = {"battery.state_of_health": uniform(0.5, 1, per="vehicle")}
    line, day = shuttles.route(town={"charger_kw": 100}), shuttles.duty("A", "06:00", "07:56")
    case = shuttles.fleet(line, day, nights=True, uncertainty=health)
    return case, 2 * shuttles.TRIP_KWH / (0.5 + risk / 2)


def heavy(risk):
    """Each kWh weighs 10 kg, which the two starts must move."""
    case = hour({AUX: NORMAL}, ideal_train(battery={"specific_energy_wh_per_kg": 100}))
    return case, smooth(risk)[1] / (1 - STARTS_KWH / 100 / 100)


def screened(case, risk, seed=1, **how):
    """As if the scenario were costly."""
    with mock.patch("battrain.decide.sizing._CANDIDATE_KM", 0), warnings.catch_warnings():
        warnings.simplefilter("ignore", bt.InputWarning)
        return bt.size_battery(case, reliability=1 - risk, seed=seed, **how)


if __name__ == "__main__":
    for make in [globals()[name] for name in sys.argv[2:]]:
        case, true_kwh = make(0.001)
        for samples in (None, 8000) if make is not vehicles else (None,):
            seeds = range(int(sys.argv[1]))
            found = [screened(case, 0.001, seed, samples=samples, threads=1) for seed in seeds]
            sized = [each for each in found if each.capacity_kwh]
            low, high = np.reshape([each.interval_kwh for each in sized], (-1, 2)).T
            print(
                f"{make.__name__}, samples={samples}: of {len(sized)} answers, "
                f"{(low > true_kwh).sum()} over and {(high < true_kwh).sum()} under; estimate "
                f"{np.mean([each.estimate_kwh for each in sized]) / true_kwh - 1:+.2%}, "
                f"{np.mean([each.simulated_days for each in found]):,.0f} days",
                flush=True,
            )
