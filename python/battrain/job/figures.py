"""The names and the order of what an engine returns: the twin of fields.hpp."""

STATUSES = ("completed", "depleted", "stalled", "runaway")
ENDS_THE_DAY = STATUSES.index("stalled")  # as does every status after it
PHASES = ("standing", "traction", "holding", "coasting", "braking")
LEDGER = (
    "wheel_traction_kwh",
    "wheel_braking_kwh",
    "regenerated_kwh",
    "auxiliary_kwh",
    "battery_out_kwh",
    "battery_in_kwh",
    "rate_loss_kwh",
    "line_in_kwh",
    "line_out_kwh",
    "charger_kwh",
    "dumped_kwh",
)
PEAKS = ("peak_traction_kw", "peak_battery_out_kw", "peak_battery_in_kw", "peak_supply_kw")
FIGURES = (
    "status",
    "running_time_s",
    "distance_km",
    "net_kwh",
    "lowest_soc",
    "final_soc",
    "shortfall_kwh",
    "equivalent_full_cycles",
    "lateness_s",
    "failure_position_m",
    "failure_time_s",
    *LEDGER,
    *PEAKS,
    "departure_s",
    "thermal_kwh",
    "final_pack_c",
    "mean_pack_c",
    "highest_pack_c",
)
DAY_FIGURES = (*FIGURES, "failure_trip", "first_soc", "waited_s", "cut_back_s")
SITE_FIGURES = ("waited_s", "cut_back_s", "highest_kw", "store_kwh")
DISCHARGE_FIGURES = (
    "status",
    "lowest_soc",
    "final_soc",
    "shortfall_kwh",
    "failure_time_s",
    "battery_out_kwh",
    "battery_in_kwh",
    "rate_loss_kwh",
    "unserved_kwh",
    "dumped_kwh",
)
QUARTER_HOURS = 96
TRACE_COLUMNS = (
    "time_s",
    "position_m",
    "speed_kmh",
    "speed_limit_kmh",
    "soc",
    "wheel_force_kn",
    "wheel_power_kw",
    "battery_power_kw",
    "supply_power_kw",
    "phase",
    "pack_c",
)
