"""`battrain estimate`, as a user calls it."""

import json
import shlex

import pytest

from battrain.cli import main

SPYRI = "spyri --train-mass-t 100 --gradient-permille 30"
ASLAKSEN = "aslaksen --stop-spacing-m 300"
CHRISTEN = "christen --train-mass-t 100 --battery-mass-t 25"
EXAMPLES = {
    "spyri": {
        "battery_mass_t": 21.4,
        "wheel_power_ps": 273.3,
        "battery_power_kw": 236.5,
        "axle_count": 4,
        "outward_kwh": 192.2,
        "return_kwh": 75.2,
        "round_trip_kwh": 267.4,
        "capacity_kwh": 356.5,
    },
    "aslaksen": {
        "power_limit_w_per_kg": 2.9,
        "optimal_speed_mps": 5.241,
        "running_time_s": 81.83,
        "start_time_s": 28.6,
        "load_factor": 0.605 / 2,
    },
    "christen": {"range_km": 137.6, "range_at_speed_km": 121.8, "capacity_kwh": 325},
    "kummer": {
        "wheel_saving": 0.714,
        "regeneration_saving": 0.4286,
        "wheel_saving_by_balance": 0.667,
        "regeneration_saving_by_balance": 0.4,
    },
    "uetliberg": {
        "braked_mass_share": 0.42,
        "fewest_braked_vehicles": 2,
        "adhesion_needed": 0.1431,
    },
}


@pytest.fixture
def estimate(capsys):
    def run(line, status=0):
        with pytest.raises(SystemExit) as ended:
            main(["estimate", *shlex.split(line)])
        printed = capsys.readouterr()
        assert ended.value.code == status, printed.err
        return printed

    return run


@pytest.mark.parametrize("paper", EXAMPLES)
def test_the_example_in_the_help_gives_the_papers_figures(estimate, paper):
    example = estimate(f"{paper} --help").out.rpartition("battrain estimate ")[2]
    example = example.replace("\\\n", " ")
    printed = estimate(example + " --json")
    assert printed.err == ""
    sheet = json.loads(printed.out)
    assert {key: sheet[key] for key in EXAMPLES[paper]} == pytest.approx(EXAMPLES[paper], rel=1e-3)
    table = estimate(example).out
    assert all(f" {sheet[key]:.4g}" in table for key in EXAMPLES[paper])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{SPYRI} --speed-mps 27.3", "limiting speed of 27.24 m/s"),
        (f"{SPYRI} --speed-mps nan", "speed_mps: must be a finite number"),
        (f"{SPYRI} --speed-mps 5 --battery-mass-t -1", "battery_mass_t: must be greater than 0"),
        (f"{SPYRI} --speed-mps 5 --voltage-v 600", "--voltage-v: has no effect without"),
        (f"{SPYRI} --speed-mps 5 --section 100:5", "LENGTH_M:PERMILLE:MPS"),
        (f"{SPYRI} --speed-mps 5 --section 100:5:5:0.8:1", "LENGTH_M:PERMILLE:MPS"),
        (f"{SPYRI} --speed-mps 5 --section -100:5:5", "--section -100:5:5: distance_m"),
        (f"{SPYRI} --speed-mps 5 --section 100:5:0", "speed_mps: must be greater than 0"),
        (f"{SPYRI} --speed-mps 5 --curve-radius-m 99 --resistance-permille -1", "at least 0"),
        ("spyri --train-mass-t 9 --gradient-permille -20 --speed-mps 5", "steepest climb"),
        (f"{ASLAKSEN} --specific-power-w-per-kg 3", "p* = 2.899 W/kg"),
        (f"{ASLAKSEN} --specific-power-w-per-kg 1 --speed-mps 9", "needed to reach 9 m/s"),
        (f"{ASLAKSEN} --fixed-cost 100", "give both"),
        (CHRISTEN, "--specific-energy-wh-per-kg, --speed-mps or both"),
        (f"{CHRISTEN} --specific-energy-wh-per-kg 9 --rate-exponent 0.1", "without --speed-mps"),
        ("kummer --gradient-permille 9 --round-trip-efficiency 60", "at most 1"),
        ("uetliberg --gradient-permille 70 --adhesion 0.05", "limit of 50 ‰"),
    ],
)
def test_an_impossible_design_exits_with_a_message(estimate, line, message):
    printed = estimate(line, status=2)
    assert message in printed.err
    assert printed.out == ""


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{SPYRI} --speed-mps 5 --battery-mass-t 10", "cannot give the power"),
        (f"{SPYRI} --speed-mps 25", "leaves nothing to haul"),
        (f"{ASLAKSEN} --specific-power-w-per-kg 2", "p*/2 = 1.449"),
        (f"{CHRISTEN} --speed-mps 1", "rate law"),
        ("uetliberg --gradient-permille 70 --braked-mass-share 0.3", "runs away"),
    ],
)
def test_a_poor_design_is_warned_of(estimate, line, message):
    printed = estimate(line + " --json")
    assert message in printed.err
    assert "inputs" in json.loads(printed.out)


def test_a_curve_adds_to_the_resistance(estimate):
    curved, straight = (
        json.loads(estimate(f"{SPYRI} --speed-mps 5 --json {options}").out)
        for options in ("--curve-radius-m 200 --gauge-m 1", "--resistance-permille 7")
    )
    assert curved["battery_mass_t"] == pytest.approx(straight["battery_mass_t"])


def test_without_a_power_the_design_is_the_best_for_its_cost(estimate):
    sheet = json.loads(estimate(f"{ASLAKSEN} --json").out)
    assert sheet["specific_power_w_per_kg"] == sheet["best_specific_power_w_per_kg"]
