// A train in its conditions, in SI units, and the forces on it.
#pragma once

#include "physics/thermal.hpp"

namespace battrain {

template <class L>
struct Vehicle {
  explicit Vehicle(const Inputs<L>& in)
      : has_battery(in.has(field::capacity_kwh)),
        has_adhesion(in.has(field::adhesion)),
        effort(in.samples.tractive_effort) {
    using namespace field;
    const L capacity_w = in(capacity_kwh) * kKilo;
    mass = (in(mass_t) + in(payload_t)) * kKilo;
    if (in.has(specific_energy_wh_per_kg)) mass = mass + capacity_w / in(specific_energy_wh_per_kg);
    inertia = mass * in(rotating_mass_factor, 1);
    inverse_mass = 1 / mass;
    inverse_inertia = 1 / inertia;
    davis_a = rolling_ =
        fma(mass * (kGravity / kKilo), in(rolling_resistance_permille), in(davis_a_n));
    davis_b = in(davis_b_n_per_mps);
    davis_c = in(davis_c_n_per_mps2);
    headwind = in(headwind_kmh) * (1 / kKmhPerMps);

    const L grip = mass * kGravity;
    max_force =
        min(in.limit(max_force_kn, kKilo), in.limit(adhesion, grip * in(driven_mass_share, 1)));
    inverse_max_force = 1 / max(max_force, kTiny);
    max_brake = in.limit(adhesion, grip * in(braked_mass_share, 1));
    max_power = in.limit(max_power_kw, kKilo);
    max_speed = in.limit(max_speed_kmh, kLimitMpsPerKmh);
    deceleration = in(braking_mps2, 1);

    const bool regenerates = in.has(max_regen_force_kn) || in.has(max_regen_power_kw);
    regen_force = regenerates ? in.limit(max_regen_force_kn, kKilo) : L(0);
    regen_power = in.limit(max_regen_power_kw, kKilo);
    cut_out = in(min_regen_speed_kmh) * kLimitMpsPerKmh;
    has_cut_out = any(cut_out > 0);
    efficiency = in(traction_efficiency, 0.85);
    inverse_efficiency = 1 / efficiency;
    regen_yield = in(regen_efficiency, 0.85);

    comfort_ = {in(auxiliary_kw), in(heating_kw_per_k), in(cooling_kw_per_k), in(comfort_low_c, 16),
                in(comfort_high_c, 24)};
    set_temperature(in(temperature_c, 20));
    haste = in(field::haste);
    max_discharge = has_battery ? in.limit(max_discharge_c, capacity_w) : L(kUnlimited);
    if (Thermal<L>::is_in(in)) max_discharge = max_discharge - Thermal<L>::most_w(in);
  }

  void set_temperature(const L& air_c) {
    auxiliary = (comfort_.base_kw + comfort_.heating * max(comfort_.low_c - air_c, 0) +
                 comfort_.cooling * max(air_c - comfort_.high_c, 0)) *
                kKilo;
  }

  // The mean of (speed + wind)² is (speed + mean)² + variance.
  void set_wind(const L& mean, const L& variance) {
    headwind = mean;
    davis_a = fma(davis_c, variance, rolling_);
  }

  BATTRAIN_INLINE L resistance(const L& speed) const {
    const L air = speed + headwind;
    return fma(davis_c * air, abs(air), fma(davis_b, speed, davis_a));
  }

  // Over the length of a piece whose speed moves evenly by `change` about its `mean` in time.
  BATTRAIN_INLINE L mean_resistance(const L& mean, const L& pace, const L& change) const {
    const L slope = fma(davis_c + davis_c, abs(mean + headwind), davis_b);
    return fma(change * change * (1 / 12.0), fma(slope, pace, davis_c), resistance(mean));
  }

  // The power at the wheel that is left when the auxiliaries are served.
  L wheel_power(const L& supply) const {
    return min(max_power, max(max_discharge + supply - auxiliary, 0) * efficiency);
  }

  BATTRAIN_INLINE L traction(const L& speed, const L& power) const {
    const L force = min(max_force, power / max(speed, kCrawlMps));
    return effort.count ? min(force, look_up(effort, speed, effort_hint)) : force;
  }

  bool has_battery, has_adhesion, has_cut_out;
  Curve effort;
  mutable std::size_t effort_hint = 0;
  L mass, inertia, inverse_mass, inverse_inertia;
  L davis_a, davis_b, davis_c, headwind;
  L max_force, inverse_max_force, max_brake, max_power, max_speed, deceleration;
  L regen_force, regen_power, cut_out;
  L efficiency, inverse_efficiency, regen_yield;
  L auxiliary, max_discharge, haste;

 private:
  struct {
    L base_kw, heating, cooling, low_c, high_c;
  } comfort_;
  L rolling_;
};

}  // namespace battrain
