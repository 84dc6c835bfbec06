"""Typical values by cell chemistry. docs/reference/fields.md gives the source of each.

None sets a specific energy, which would add mass that the user did not ask for, or a window of
charge, which is the operator's choice.
"""

from typing import Any

TYPICAL: dict[str, dict[str, Any]] = {
    "lead-acid": {
        "peukert_exponent": 1.24,
        "rated_hours": 20.0,
        "charge_efficiency": 0.85,
        "max_discharge_c": 2.0,
        "max_charge_c": 0.3,
        "taper_soc": 0.7,
        "temperature_table": ((-20.0, 0.5), (0.0, 0.75), (20.0, 1.0)),
    },
    "lfp": {
        "peukert_exponent": 1.05,
        "rated_hours": 20.0,
        "charge_efficiency": 0.96,
        "max_discharge_c": 3.0,
        "max_charge_c": 1.5,
        "taper_soc": 0.85,
        "temperature_table": ((-20.0, 0.6), (0.0, 0.85), (20.0, 1.0)),
    },
    "nmc": {
        "peukert_exponent": 1.02,
        "rated_hours": 20.0,
        "charge_efficiency": 0.97,
        "max_discharge_c": 3.0,
        "max_charge_c": 2.0,
        "taper_soc": 0.8,
        "temperature_table": ((-20.0, 0.7), (0.0, 0.9), (20.0, 1.0)),
    },
    "lto": {
        "peukert_exponent": 1.02,
        "rated_hours": 5.0,
        "charge_efficiency": 0.96,
        "max_discharge_c": 6.0,
        "max_charge_c": 5.0,
        "taper_soc": 0.9,
        "temperature_table": ((-20.0, 0.8), (0.0, 0.93), (20.0, 1.0)),
    },
}
