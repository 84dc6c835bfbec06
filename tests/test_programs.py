"""The programs in examples/."""

import os
import re
import runpy
import subprocess

import pytest

import battrain as bt
from support import ROOT


def test_the_optimiser_ends_on_both_its_bounds(capsys):
    found = runpy.run_path(str(ROOT / "examples" / "optimise.py"))
    assert found["result"].running_time_s[0] == pytest.approx(found["LONGEST_S"], rel=0.01)
    assert found["result"].lowest_soc[0] == pytest.approx(found["RESERVE_SOC"], abs=0.01)
    assert "kWh" in capsys.readouterr().out


def test_the_pandas_workflow(capsys):
    found = runpy.run_path(str(ROOT / "examples" / "data_frames.py"))
    assert (
        found["runs"].groupby("conditions.temperature_c")["net_kwh"].is_monotonic_increasing.all()
    )
    failing = dict(re.findall(r"(frost|mild) +([\d.]+)", capsys.readouterr().out))
    assert float(failing["frost"]) > float(failing["mild"])


def test_the_cpp_program_agrees_with_python():
    program = os.environ.get("BATTRAIN_CPP_EXAMPLE")
    if not program:
        pytest.skip("set BATTRAIN_CPP_EXAMPLE to the program built from examples/cpp")
    route = bt.Route(
        position_m=[0, 4000, 9000],
        gradient_permille=[12, -4],
        speed_limit_kmh=[80, 100],
        stops=[bt.Stop(position_m=4000, dwell_s=40)],
    )
    train = bt.Train(
        mass_t=88,
        rotating_mass_factor=1.08,
        max_force_kn=130,
        max_power_kw=1200,
        rolling_resistance_permille=1.5,
        braking_mps2=0.7,
        battery={"capacity_kwh": 600},
    )
    runs = {t: bt.simulate(train.replace(payload_t=t), route) for t in (0, 10, 20)}
    expected = [f"{t:2} t: {r.running_time_s:.1f} s, {r.net_kwh:.2f} kWh" for t, r in runs.items()]
    assert subprocess.check_output([program], text=True).splitlines() == expected
