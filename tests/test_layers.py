"""The core's layers, and what ties it to Python. import-linter checks the package's own layers."""

import re
import subprocess
import sys

import pytest

from battrain import _core
from battrain.job import figures
from support import ROOT

CORE = ROOT / "cpp" / "core"
LAYERS = ["include", "simd", "physics", "plan", "run"]


@pytest.mark.parametrize("layer", LAYERS)
def test_an_include_never_points_back(layer):
    sources = [path.read_text(encoding="utf-8") for path in (CORE / layer).iterdir()]
    used = {name for source in sources for name in re.findall(r'#include "([\w.]+)/', source)}
    assert sources
    assert used <= set(LAYERS[: LAYERS.index(layer) + 1])


def test_the_core_has_no_other_folder():
    assert {path.name for path in CORE.iterdir()} == set(LAYERS)


def test_each_module_of_the_reference_has_its_twin():
    modules = list((ROOT / "python" / "battrain" / "reference").glob("*/[!_]*.py"))
    assert modules
    assert [m for m in modules if not any((CORE / m.parent.name).glob(f"{m.stem}.?pp"))] == []


def test_both_engines_return_the_same_figures_in_the_same_order():
    for name in ("FIGURES", "DAY_FIGURES", "SITE_FIGURES", "DISCHARGE_FIGURES"):
        assert getattr(_core, name) == getattr(figures, name)


@pytest.mark.parametrize(
    ("code", "unused"),
    [
        ("repr(bt.simulate_day(bt.example('park-railway')))", "battrain.report"),
        ("bt.formulas.optimal_speed_mps(specific_power_w_per_kg=1, stop_spacing_m=9)", "pydantic"),
        ("import battrain.reference", "battrain._core"),
    ],
)
def test_a_layer_loads_only_what_it_needs(code, unused):
    script = f"import sys, battrain as bt; {code}; assert {unused!r} not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True)
