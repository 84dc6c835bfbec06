import json
import math

import numpy as np
import pytest

import battrain as bt
from battrain.engine.ageing import fade_of, law_of, wear_of_days
from battrain.engine.backend import Backend
from support import data, line, railcar

DAY = {"time_s": [0, 21600, 43200, 86400], "soc": [0.9, 0.3, 0.9, 0.9]}
CYCLES = {"cycles": 3000, "depth": 0.7, "cycle_temperature_c": 30}
CALENDAR = {"calendar_years": 14, "calendar_temperature_c": 28, "calendar_soc": 0.6}
LAWS = ["lfp", "nmc", "lto"]


def battery(chemistry="lfp", **fields):
    return bt.Battery(capacity_kwh=400, chemistry=chemistry, **fields)


def aged(cells=None, **changes):
    return bt.age_battery(cells or battery(), **(DAY | changes))


def said(cells=None, **changes):
    return " ".join(aged(cells, **changes).warnings)


def random_days(count, points=9):
    rng = np.random.default_rng(5)
    soc, celsius = rng.uniform(0, 1, (count, points)), rng.uniform(5, 35, (count, points))
    soc[:, -1] = soc[:, 0]
    times = np.r_[0, np.sort(rng.uniform(0, 86400, points - 2)), 86400]
    return {"time_s": times, "soc": soc, "temperature_c": celsius}


@pytest.mark.parametrize("index", range(6))
def test_it_matches_blast_lite(index):
    expected = json.loads(data("expected/ageing.json").read_text())
    case = expected["cases"][index]
    time_s, soc = np.transpose(case["trace"])
    found = aged(
        battery(case["chemistry"]), time_s=time_s, soc=soc, temperature_c=case["cell_temperature_c"]
    )
    wanted = case.get("capacity_positive_exponent", case["capacity"])
    assert found.state_of_health[expected["years"]] == pytest.approx(wanted, abs=2e-4)


def test_storage_follows_the_closed_form():
    found = aged(battery("lto"), soc=[0.9] * 4, temperature_c=45, years=6)
    days = 365 * np.arange(7)
    loss = 7.86e10 * math.exp(3.94 * 0.9 - 35.8) * days**0.553
    gain = 3.11e11 * math.exp(1.07 * 0.9 - 34.8) * days**0.473
    assert found.calendar_loss == pytest.approx(loss - gain, rel=1e-4)
    assert not found.cycle_loss.any()


def test_the_result_adds_up_and_does_not_depend_on_the_years_listed():
    short, long = aged(years=2), aged(years=60)
    assert short.state_of_health.tolist() == long.state_of_health[:3].tolist()
    assert short.state_of_health[0] == 1
    assert long.state_of_health + long.calendar_loss + long.cycle_loss == pytest.approx(1)
    life = long.years_to_end_of_life
    assert short.years_to_end_of_life == life
    assert np.interp(life, range(61), long.state_of_health) == pytest.approx(0.8, abs=1e-4)
    assert aged(battery(end_of_life=0.7)).years_to_end_of_life > 1.5 * life


def test_a_life_can_be_endless_and_a_battery_loses_no_more_than_all():
    kept = aged(battery("lto"), soc=[0.2] * 4, temperature_c=0)
    assert kept.years_to_end_of_life == math.inf
    assert kept.to_dict()["years_to_end_of_life"] is None
    cooked = aged(battery("nmc"), temperature_c=100, years=200)
    assert cooked.state_of_health[-1] == 0
    assert cooked.calendar_loss[-1] + cooked.cycle_loss[-1] == pytest.approx(1)


@pytest.mark.parametrize("chemistry", [*LAWS, None])
def test_the_engines_agree(chemistry):
    cells = battery(chemistry, rated_life=None if chemistry else CYCLES | CALENDAR, end_of_life=0.9)
    days = random_days(1, 6)
    native, reference = (aged(cells, **days, years=3, engine=e) for e in ("native", "reference"))
    assert native.state_of_health == pytest.approx(reference.state_of_health, abs=2e-5)
    assert native.years_to_end_of_life == pytest.approx(reference.years_to_end_of_life, rel=1e-3)
    assert native.warnings == reference.warnings

    given = {"state_of_health": [0.9, 0.8, 1], "cycles": [5, 4, 6]}
    core, twin = (
        wear_of_days(law_of(cells), **random_days(3), **given, backend=Backend(engine))
        for engine in ("native", "reference")
    )
    assert np.vstack(core) == pytest.approx(np.vstack(twin), rel=2e-3, abs=0)


def test_a_trace_has_the_same_bits_in_any_batch_and_on_any_threads():
    days = random_days(40)
    one, many = (aged(**days, threads=threads) for threads in (1, 3))
    assert np.array_equal(one.state_of_health, many.state_of_health)
    alone = aged(**days | {name: days[name][17] for name in ("soc", "temperature_c")})
    assert np.array_equal(alone.state_of_health, many.state_of_health[17])
    assert alone.years_to_end_of_life == many.years_to_end_of_life[17]


def test_a_temperature_may_be_given_by_time_or_by_trace():
    cool, warm = (aged(temperature_c=celsius).calendar_loss for celsius in (15, 35))
    assert aged(temperature_c=[35] * 4).calendar_loss == pytest.approx(warm)
    both = aged(soc=[DAY["soc"]] * 2, temperature_c=[[15], [35]])
    assert np.array_equal(both.calendar_loss, [cool, warm])
    varying = aged(temperature_c=[15, 35, 35, 15]).calendar_loss
    assert cool[5] < varying[5] < warm[5]


def test_corners_give_what_a_fine_trace_gives_and_two_days_what_one_does():
    times = np.arange(0, 2 * 86400 + 1, 60)
    soc = np.interp(times % 86400, DAY["time_s"], DAY["soc"])
    fine = aged(time_s=times, soc=soc)
    assert fine.state_of_health == pytest.approx(aged().state_of_health, abs=1e-9)
    assert "spans 48 h" in fine.warnings[-1]


@pytest.mark.parametrize("chemistry", [*LAWS, "lead-acid", None])
@pytest.mark.parametrize("figures", [CYCLES, CALENDAR, CYCLES | CALENDAR])
def test_the_law_passes_through_a_suppliers_figures(chemistry, figures):
    cells = battery(chemistry, rated_life=figures, end_of_life=0.75)
    if "calendar_years" in figures:
        stored = aged(cells, soc=[0.6] * 4, temperature_c=28)
        assert stored.years_to_end_of_life == pytest.approx(14)
    if "cycles" in figures:
        hours = 0.7 / (0.2 if chemistry == "lead-acid" else 1)
        cycled = aged(
            cells, time_s=np.arange(5) * hours * 3600, soc=[1, 0.3, 1, 0.3, 1], temperature_c=30
        )
        assert cycled.years_to_end_of_life * 8760 / (2 * hours) == pytest.approx(3000)
    assert ("has no c" in said(cells)) == (len(figures) == 3)


def test_a_suppliers_end_of_life_may_differ_from_the_operators():
    cells = battery(None, rated_life=CALENDAR | {"state_of_health": 0.8}, end_of_life=0.7)
    assert aged(cells, temperature_c=28).years_to_end_of_life == pytest.approx(21)
    assert aged(cells, temperature_c=38).years_to_end_of_life == pytest.approx(10.5)
    assert "No cycle ageing is counted" in said(cells)


def test_days_add_up_to_the_life_of_their_trace():
    law, sums = law_of(battery("nmc")), np.zeros(3)
    for _ in range(73):
        health = fade_of(law, sums).state_of_health
        soc = 0.9 + (np.array([DAY["soc"]]) - 0.9) / health
        day = wear_of_days(law, DAY["time_s"], soc, 25, state_of_health=health)
        sums += 5 * day.increments[:, 0]
    wanted = aged(battery("nmc")).state_of_health[1]
    assert fade_of(law, sums).state_of_health == pytest.approx(wanted, abs=2e-5)


def test_known_cycles_stand_in_for_swings_that_the_points_miss():
    law, times = law_of(battery()), [0, 3600, 7200, 10800, 14400, 86400]
    full = wear_of_days(law, times, [[0.9, 0.5, 0.9, 0.5, 0.9, 0.9]], 25)
    thinned = wear_of_days(law, times, [[0.9, 0.5, 0.5, 0.5, 0.9, 0.9]], 25, cycles=[0.8])
    assert thinned.increments[2] == pytest.approx(full.increments[2], rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, "indicative only"),
        ({}, "depth of discharge is as little as 0.6, under the 0.8"),
        ({"temperature_c": 4}, "falls to 4 °C"),
        ({"temperature_c": [25, 50, 25, 25]}, "rises to 50 °C"),
        ({"time_s": [0, 21600, 22680, 86400]}, "peak charging rate is 2C, over the 0.65C"),
        ({"time_s": [0, 720, 43200, 86400]}, "peak discharging rate is 3C, over the 1C"),
        ({"time_s": [0, 21600, 28800, 86400], "temperature_c": 12}, "under 15 °C is 0.3C"),
        ({"cells": battery(state_of_health=0.9)}, "state_of_health of 0.9 is not used"),
        ({"cells": battery("lto")}, "error of sign"),
        ({"cells": battery(min_soc=0.4)}, "even on the new battery"),
        ({"cells": battery(None, rated_life=CYCLES | {"depth": 0.5})}, "is 0.6, over the 0.5"),
    ],
)
def test_warnings(changes, words):
    assert words in said(**changes)


def test_a_rated_battery_within_its_tests_has_no_warning():
    cells = battery(rated_life=CYCLES | CALENDAR, min_soc=0, max_soc=1, end_of_life=0.85)
    assert aged(cells, soc=[1, 0.2, 1, 1], years=1).warnings == ()


def test_it_says_when_the_widened_trace_no_longer_fits():
    cells, soc = battery("nmc", min_soc=0.1, max_soc=1), [[1, 0.9, 1, 1], [1, 0.19, 1, 1]]
    found = aged(cells, soc=soc)
    for warning, health in zip(found.warnings[-2:], (0.9, 0.81), strict=True):
        year = np.argmax(found.state_of_health[1] < health)
        assert warning.startswith("Trace 1 ")
        assert f"of {health}, which it reaches in year {year}." in warning
    assert "before the end of life" in said(cells, soc=soc[1], years=1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"soc": [0.9, 0.3, 0.8, 0.8]}, "soc: the trace does not close.*give the whole day"),
        ({"soc": [DAY["soc"], [0.9, 0.3, 0.8, 0.8]]}, r"soc\[1\]: the trace does not close"),
        ({"soc": [90, 30, 90, 90]}, r"soc\[0\]: must be at most 1.*as a share"),
        ({"soc": [0.9, math.nan, 0.9, 0.9]}, r"soc\[1\]: must be a finite"),
        ({"soc": [0.9, 0.9]}, "time_s has 4 values"),
        ({"time_s": [0, 5, 5, 9]}, "must increase"),
        ({"time_s": [0, 0.1, 0.2, 0.3]}, "in seconds"),
        ({"temperature_c": 298.15}, "temperature_c: must be at most 100"),
        ({"temperature_c": [20, 25]}, "one for each time"),
        ({"years": 2.5}, "years: must be a whole number"),
        ({"cells": battery("lead-acid")}, "lead-acid has no ageing law; give the supplier's"),
        ({"cells": battery(None)}, "or set chemistry"),
        (
            {"cells": battery(rated_life=CYCLES | CALENDAR | {"cycles": 1e6})},
            "rated_life.cycles: these cycles take 160 years",
        ),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(bt.InputError, match=message):
        aged(**changes)


@pytest.mark.parametrize(
    ("figures", "message"),
    [
        ({}, "rated_life: needs cycles, calendar_years or both"),
        ({"cycles": 3000, "depth": 0.8}, "cycle_temperature_c: is required with cycles"),
        (CYCLES | {"calendar_soc": 0.5}, "calendar_soc: needs calendar_years"),
        (CALENDAR | {"cycle_rate_c": 1}, "cycle_rate_c: needs cycles"),
        (CYCLES | {"depth": 80}, "rated_life.depth"),
    ],
)
def test_a_figure_needs_its_conditions(figures, message):
    with pytest.raises(bt.InputError, match=message):
        battery(rated_life=figures)


def test_the_end_of_life_cannot_vary():
    with pytest.raises(bt.InputError, match="set it on the battery"):
        bt.simulate_batch(railcar(), line(), {"battery.end_of_life": [0.7, 0.8]})
