// The pack's temperature: one thermal mass, with a heater and a cooler under a thermostat.
//
//   m·c·dT/dt = losses + heating − cooling − G·(T − T_air)
//
// Heating and cooling are constant over each span of time. They are chosen before it, to bring the
// pack within its set points by the span's end if the losses go on as they have.
#pragma once

#include "physics/inputs.hpp"

namespace battrain {

// The thermostat looks at least so far ahead, and remembers the losses for about as long.
inline constexpr double kThermostatS = 60;
// A stand is cut into spans of at most this.
inline constexpr double kLongestThermalS = 300;

template <class L>
class Thermal {
 public:
  static bool is_in(const Inputs<L>& in) {
    return in.has(field::heat_under_c) && in.has(field::capacity_kwh);
  }

  // Unless it is given, what the thermostat holds in a train at rest. Without one, the air's.
  static L initial_c(const Inputs<L>& in) {
    using namespace field;
    const L air = in(temperature_c, 20);
    if (!is_in(in)) return air;
    if (in.has(field::initial_c)) return in(field::initial_c);
    const L per_w = 1 / max(in(conductance_w_per_k_per_kwh), kTiny);
    const L held = clamp(air, in(heat_under_c), in(cool_over_c));
    return clamp(held, air - in(cooler_w_per_kwh) * per_w, air + in(heater_w_per_kwh) * per_w);
  }

  // The most that it adds to the auxiliaries.
  static L most_w(const Inputs<L>& in) {
    using namespace field;
    return in(capacity_kwh) * max(in(heater_w_per_kwh), in(cooler_w_per_kwh) / in(cooler_cop));
  }

  explicit Thermal(const Inputs<L>& in) : is_on(is_in(in)) {
    using namespace field;
    if (!is_on) return;
    const L size = in(capacity_kwh);
    pack_c.large = highest_c = initial_c(in);
    air_ = in(temperature_c, 20);
    low_ = in(heat_under_c);
    high_ = in(cool_over_c);
    heater_ = size * in(heater_w_per_kwh);
    cooler_ = size * in(cooler_w_per_kwh);
    inverse_cop_ = 1 / in(cooler_cop);
    conductance_ = size * in(conductance_w_per_k_per_kwh);
    inverse_mass_ = 1 / (size * in(mass_kg_per_kwh) * in(specific_heat_j_per_kg_k));
  }

  void set_air(const L& air_c) { air_ = air_c; }

  // Sets the heater and the cooler for up to `time`, and returns the power that they take.
  L control(const L& time) {
    const L per_w = response(max(time, kThermostatS));
    const L left_alone = fma(losses_w_ - escaping(), per_w, pack_c.value());
    const L heating = clamp((low_ - left_alone) / per_w, 0, heater_);
    const L cooling = clamp((left_alone - high_) / per_w, 0, cooler_);
    heat_w_ = heating - cooling;
    return load_w_ = fma(cooling, inverse_cop_, heating);
  }

  // `lost` is all the heat that the battery has made so far.
  void elapse(const L& time, const L& lost) {
    const auto passes = time > 0;
    const L losses_w = (lost - lost_) / max(time, kTiny), before = pack_c.value();
    pack_c.add(select(passes, (losses_w + heat_w_ - escaping()) * response(time), 0));
    losses_w_ = select(
        passes, fma(losses_w - losses_w_, min(time * (1 / kThermostatS), 1), losses_w_), losses_w_);
    lost_ = select(passes, lost, lost_);
    highest_c = max(highest_c, pack_c.value());
    energy.add(load_w_, time);
    degree_seconds.add(0.5 * (before + pack_c.value()), time);
  }

  const bool is_on;
  Sum<L> pack_c, energy, degree_seconds;
  L highest_c = 0;

 private:
  L escaping() const { return conductance_ * (pack_c.value() - air_); }

  // The rise in `time` for each watt of heat: (1 − e^−x) / G, with x = G · time / (m·c).
  L response(const L& time) const {
    const L rise = time * inverse_mass_, x = conductance_ * rise;
    return rise / max(fma(fma(min(x, 3), 1 / 12.0, 0.5), x, 1), x);
  }

  L air_ = 0, low_ = 0, high_ = 0, heater_ = 0, cooler_ = 0, inverse_cop_ = 0, conductance_ = 0,
    inverse_mass_ = 0;
  L heat_w_ = 0, load_w_ = 0, losses_w_ = 0, lost_ = 0;
};

}  // namespace battrain
