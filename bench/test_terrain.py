"""The profile that is fitted to terrain: its error on surveyed lines, and its time."""

import numpy as np

import battrain as bt
from battrain.io.geo.profile import fitted
from landscapes import SURVEYED, energy_errors, landscape
from support import data, line, published_train, railcar

SEEDS = range(100, 120)  # the filter's constants were chosen on others


def errors_percent():
    """By line, whether tunnels are known, and case."""
    routes = [bt.read_route(data(f"ttobench/{name}.json")) for name in SURVEYED]
    trains = published_train("virm"), railcar()
    found = [
        [
            [energy_errors(t, route, SEEDS, mapped=mapped) for t in trains]
            for mapped in (True, False)
        ]
        for route in routes
    ]
    return 100 * np.reshape(found, (len(routes), 2, -1))


def test_the_error_of_fitted_gradients(benchmark, row):
    errors = benchmark.pedantic(errors_percent)
    for name, of_line in zip(SURVEYED, np.abs(errors), strict=True):
        for works, values in zip(("known", "unknown"), of_line, strict=True):
            row(f"Fitted {name}, tunnels {works}: mean error", values.mean(), "%", most=5)
            row(f"Fitted {name}, tunnels {works}: worst", values.max(), "%")
    row("Fitted lines within 5% of net energy", 100 * (abs(errors) < 5).mean(), "%", least=90)
    row("Fitted lines' bias in net energy", errors.mean(), "%")


def test_fitting_500_km(benchmark, row):
    benchmark.pedantic(fitted, (landscape(line(500_000, 2), 0), ""), rounds=3)
    row("Fitting a profile to 500 km", benchmark.stats["min"], "s", most=2)
