import math

import pytest

import battrain as bt
from battrain.decide.prices import Prices


def prices(**figures):
    return Prices(bt.Costs(**{"years": 30, "discount_rate": 0.04, "battery_per_kwh": 1} | figures))


@pytest.mark.parametrize(
    ("life", "bought_at", "left"),
    [
        (12, [0, 12, 24], 0.5),
        (10, [0, 10, 20], 0),
        (12.5, [0, 12, 25], 0.6),
        (29.5, [0, 29], 29 / 29.5),
        (10 / 3, [0, 3, 6, 10, 13, 16, 20, 23, 26], 0),
        (0.5, sorted([*range(30)] * 2), 0),
        (300, [0], 0.9),
        (math.inf, [0], 1),
    ],
)
def test_a_battery_is_bought_at_the_start_of_the_year_in_which_the_last_wears_out(
    life, bought_at, left
):
    by_hand = sum(1.04**-year for year in bought_at) - left * 1.04**-30
    assert prices().battery_kwh(life) == pytest.approx(by_hand, rel=1e-12)
    assert prices().purchases(life).times == len(bought_at)


@pytest.mark.parametrize("life", [0.3, 1, 7.7, 30, 400])
def test_without_discounting_one_pays_for_the_life_that_is_used(life):
    assert prices(discount_rate=0).battery_kwh(life) == pytest.approx(30 / life)


def test_what_is_built_has_upkeep_and_what_runs_is_paid_at_the_end_of_each_year():
    unit = prices(
        wire_per_km=2,
        feed_each=3,
        charger_each=5,
        charger_per_kw=7,
        upkeep_share=0.015,
        infrastructure_years=20,
        energy_per_kwh=0.15,
        peak_per_kw_year=100,
    )
    annuity = (1 - 1.04**-30) / 0.04
    built = 1 + 1.04**-20 - 0.5 * 1.04**-30 + 0.015 * annuity
    assert (unit.wire_km, unit.feed, unit.charger, unit.charger_kw) == pytest.approx(
        (2 * built, 3 * built, 5 * built, 7 * built)
    )
    assert (unit.daily_kwh, unit.peak_kw) == pytest.approx((0.15 * 365 * annuity, 100 * annuity))
