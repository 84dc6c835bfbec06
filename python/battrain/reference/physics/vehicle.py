"""A train in its conditions, in SI units, and the forces on it."""

from battrain.reference.physics import thermal
from battrain.reference.physics.constants import (
    CRAWL_MPS,
    GRAVITY,
    KILO,
    KMH_PER_MPS,
    LIMIT_MPS_PER_KMH,
)
from battrain.reference.physics.inputs import Inputs, look_up


class Vehicle:
    def __init__(self, given: Inputs) -> None:
        self.has_battery = given.has("capacity_kwh")
        self.effort = tuple((v / KMH_PER_MPS, f * KILO) for v, f in given.samples.tractive_effort)

        capacity_w = given("capacity_kwh") * KILO
        self.mass = (given("mass_t") + given("payload_t")) * KILO
        if given.has("specific_energy_wh_per_kg"):
            self.mass += capacity_w / given("specific_energy_wh_per_kg")
        self.inertia = self.mass * given("rotating_mass_factor")
        weight = self.mass * GRAVITY
        self.davis_a = weight / KILO * given("rolling_resistance_permille") + given("davis_a_n")
        self.davis_b = given("davis_b_n_per_mps")
        self.davis_c = given("davis_c_n_per_mps2")
        self.headwind = given("headwind_kmh") / KMH_PER_MPS

        grip = given.limit("adhesion", weight * given("driven_mass_share"))
        self.max_force = min(given.limit("max_force_kn", KILO), grip)
        self.max_brake = given.limit("adhesion", weight * given("braked_mass_share"))
        self.max_power = given.limit("max_power_kw", KILO)
        self.max_speed = given.limit("max_speed_kmh", LIMIT_MPS_PER_KMH)
        self.deceleration = given("braking_mps2")

        regenerates = given.has("max_regen_force_kn") or given.has("max_regen_power_kw")
        self.regen_force = given.limit("max_regen_force_kn", KILO) if regenerates else 0.0
        self.regen_power = given.limit("max_regen_power_kw", KILO)
        self.cut_out = given("min_regen_speed_kmh") * LIMIT_MPS_PER_KMH
        self.efficiency = given("traction_efficiency")
        self.regen_yield = given("regen_efficiency")

        self._given, self._rolling = given, self.davis_a
        self.set_temperature(given("temperature_c"))
        self.haste = given("haste")
        self.max_discharge = given.limit("max_discharge_c", capacity_w)
        if thermal.is_in(given):
            self.max_discharge -= thermal.most_w(given)

    def set_temperature(self, air_c: float) -> None:
        given = self._given
        heating = given("heating_kw_per_k") * max(given("comfort_low_c") - air_c, 0)
        cooling = given("cooling_kw_per_k") * max(air_c - given("comfort_high_c"), 0)
        self.auxiliary = (given("auxiliary_kw") + heating + cooling) * KILO

    def set_wind(self, mean: float, variance: float) -> None:
        """The mean of (speed + wind)² is (speed + mean)² + variance."""
        self.headwind, self.davis_a = mean, self._rolling + self.davis_c * variance

    def resistance(self, speed: float) -> float:
        air = speed + self.headwind
        return self.davis_a + self.davis_b * speed + self.davis_c * air * abs(air)

    def mean_resistance(self, mean: float, change: float) -> float:
        """Over the length of a piece whose speed moves evenly by `change` about its `mean`."""
        slope = self.davis_b + 2 * self.davis_c * abs(mean + self.headwind)
        return self.resistance(mean) + change**2 / 12 * (slope / max(mean, 1e-9) + self.davis_c)

    def wheel_power(self, supply: float) -> float:
        """The power at the wheel that is left when the auxiliaries are served."""
        left = max(self.max_discharge + supply - self.auxiliary, 0)
        return min(self.max_power, left * self.efficiency)

    def traction(self, speed: float, power: float) -> float:
        force = min(self.max_force, power / max(speed, CRAWL_MPS))
        return min(force, look_up(self.effort, speed)[0]) if self.effort else force
