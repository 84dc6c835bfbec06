"""The inputs that a study can draw, by the names that a client knows them by."""

import re

from battrain.report import units, words

# Each with its unit. A share is shown in percent.
_FIELDS = {
    "train.mass_t": ("empty mass", "t"),
    "train.payload_t": ("load", "t"),
    "train.rotating_mass_factor": ("rotating mass factor", ""),
    "train.length_m": ("train length", "m"),
    "train.rolling_resistance_permille": ("rolling resistance", "‰"),
    "train.davis_a_n": ("constant resistance", "N"),
    "train.davis_b_n_per_mps": ("resistance with speed", "N s/m"),
    "train.davis_c_n_per_mps2": ("air resistance", "N s²/m²"),
    "train.max_force_kn": ("tractive effort", "kN"),
    "train.max_power_kw": ("traction power", "kW"),
    "train.max_speed_kmh": ("top speed", "km/h"),
    "train.braking_mps2": ("braking rate", "m/s²"),
    "train.driven_mass_share": ("mass on driven axles", "%"),
    "train.braked_mass_share": ("mass on braked axles", "%"),
    "train.max_regen_force_kn": ("electric brake's force", "kN"),
    "train.max_regen_power_kw": ("electric brake's power", "kW"),
    "train.min_regen_speed_kmh": ("electric brake's lowest speed", "km/h"),
    "train.traction_efficiency": ("traction efficiency", "%"),
    "train.regen_efficiency": ("regeneration efficiency", "%"),
    "train.auxiliary_kw": ("auxiliary load", "kW"),
    "train.heating_kw_per_k": ("heating load", "kW/K"),
    "train.cooling_kw_per_k": ("cooling load", "kW/K"),
    "train.comfort_low_c": ("temperature at which heating starts", "°C"),
    "train.comfort_high_c": ("temperature at which cooling starts", "°C"),
    "train.stabled_kw": ("stabled load", "kW"),
    "train.stabled_after_s": ("time until stabled", "s"),
    "train.ready_before_s": ("time to get ready", "s"),
    "battery.capacity_kwh": ("battery capacity", "kWh"),
    "battery.rated_hours": ("battery's rated time", "h"),
    "battery.peukert_exponent": ("Peukert exponent", ""),
    "battery.charge_efficiency": ("charging efficiency", "%"),
    "battery.state_of_health": ("battery health", "%"),
    "battery.min_soc": ("floor of the charge", "%"),
    "battery.max_soc": ("ceiling of the charge", "%"),
    "battery.initial_soc": ("morning charge", "%"),
    "battery.max_discharge_c": ("discharge limit", "C"),
    "battery.max_charge_c": ("charging limit", "C"),
    "battery.taper_soc": ("charge at which charging slows", "%"),
    "battery.specific_energy_wh_per_kg": ("battery's specific energy", "Wh/kg"),
    "conditions.temperature_c": ("air temperature", "°C"),
    "conditions.headwind_kmh": ("wind", "km/h"),
    "conditions.adhesion": ("adhesion", ""),
    "conditions.extra_dwell_s": ("extra time at stops", "s"),
    "conditions.late_departure_s": ("departure delay", "s"),
    "conditions.charger_availability": ("charger availability", "%"),
    "conditions.haste": ("driver's haste", "%"),
}
_FIELD = "|".join(map(re.escape, _FIELDS))
_INPUT = re.compile(rf"(?:duty\.(?P<duty>.*?)\.)??(?P<field>{_FIELD})(?P<scope> \(.*\))?", re.S)
_OUTAGES = re.compile(r"outages \(site (.*)\)", re.S)


def input_name(key: str) -> str:
    """Of a field, an uncertain input or a column of draws."""
    if found := _OUTAGES.fullmatch(key):
        return f"outages at {found[1]}"
    if not (found := _INPUT.fullmatch(key)):
        return key
    duty = f", duty {found['duty']}" if found["duty"] else ""
    return _FIELDS[found["field"]][0] + (found["scope"] or "") + duty


def in_words(text: str) -> str:
    """With each input that it names by its key called by its name."""
    return re.sub(rf"(?<= )(?:{_FIELD})(?=[,.]( |$))", lambda key: _FIELDS[key[0]][0], text)


def input_value(key: str, value: float) -> str:
    found = _INPUT.fullmatch(key)
    unit = _FIELDS[found["field"]][1] if found else ""
    if unit == "%":
        return f"{value:z.1%}"
    if unit == "km/h":
        value, unit = units.shown().of_km(value), units.shown().speed
    number = f"{value:z.1f}" if unit in ("°C", units.shown().speed) else words.figure(value)
    return f"{number} {unit}".strip()
