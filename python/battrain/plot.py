"""Plots of results. Each takes a result and optionally Matplotlib axes, and returns the axes."""

from battrain.report.plot_answers import ledger, reliability, sensitivity
from battrain.report.plot_compare import comparison
from battrain.report.plot_day import charge, site_load
from battrain.report.plot_design import design
from battrain.report.plot_duties import duties
from battrain.report.plot_life import life
from battrain.report.plot_line import profile
from battrain.report.plot_route import route_charge

__all__ = [
    "charge",
    "comparison",
    "design",
    "duties",
    "ledger",
    "life",
    "profile",
    "reliability",
    "route_charge",
    "sensitivity",
    "site_load",
]
