"""What the tests and benchmarks share: the validation data and a few plain trains and lines."""

import json
import os
from pathlib import Path

import pytest

import battrain as bt

ROOT = Path(__file__).resolve().parent.parent


def data(name=""):
    """The path of a validation file. Skips without the data, or fails under CI=true."""
    folder = Path(os.environ.get("BATTRAIN_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        reason = f"no data at {folder}; set BATTRAIN_DATA (see docs/method/validation.md)"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    return folder / name


def fastest_runs():
    return json.loads(data("expected/fastest-runs.json").read_text())


def published_train(name):
    return bt.Train(**fastest_runs()["trains"][name])


def railcar(**changes):
    fields = {
        "mass_t": 90,
        "rotating_mass_factor": 1.08,
        "max_speed_kmh": 140,
        "max_force_kn": 120,
        "max_power_kw": 1100,
        "rolling_resistance_permille": 1.6,
        "davis_c_n_per_mps2": 4.0,
        "braking_mps2": 0.7,
        "max_regen_power_kw": 1100,
        "auxiliary_kw": 40,
        "battery": {"capacity_kwh": 500, "peukert_exponent": 1.05, "charge_efficiency": 0.96},
    }
    return bt.Train(**(fields | changes))


def line(length_m=5000, gradient_permille=0, speed_limit_kmh=80, **fields):
    """A route of one section."""
    return bt.Route(
        position_m=[0, length_m],
        gradient_permille=[gradient_permille],
        speed_limit_kmh=[speed_limit_kmh],
        **fields,
    )


def ideal_train(**changes):
    """100 t with no resistance and no losses, for which runs have closed forms."""
    fields = {
        "mass_t": 100,
        "rotating_mass_factor": 1,
        "max_force_kn": 50,
        "braking_mps2": 0.5,
        "traction_efficiency": 1,
        "regen_efficiency": 1,
    }
    return bt.Train(**(fields | changes))
