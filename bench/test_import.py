"""What importing battrain adds to importing NumPy."""

import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("statement", "most"), [("import battrain", 0.25), ("from battrain import simulate", None)]
)
def test_import(benchmark, row, statement, most):
    code = (
        f"import numpy, time; t = time.perf_counter(); {statement}; print(time.perf_counter() - t)"
    )

    def seconds():
        return min(float(subprocess.check_output([sys.executable, "-c", code])) for _ in range(7))

    row(f"{statement}, after NumPy", benchmark.pedantic(seconds), "s", most=most)
