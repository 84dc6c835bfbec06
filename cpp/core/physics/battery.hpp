// The Peukert integrator: the charge in a battery, as power leaves and enters its terminals.
#pragma once

#include "physics/thermal.hpp"
#include "simd/lane_math.hpp"

namespace battrain {

// A battery this close to full, which is rounding, is not counted as taking any power.
inline constexpr double kFullWithin = 1e-6;
// Charging counts as even while it falls by this share of the offer, and for at least so long.
inline constexpr double kTaperChange = 0.0625;
inline constexpr double kLeastEvenS = 1;
// The capacity is worked out anew when the pack's temperature has moved by this.
inline constexpr double kNotableK = 0.02;

template <class L>
class Battery {
 public:
  struct Charge {
    L energy;  // accepted
    L limit;   // the most power that the battery took, or would have, at the start
    L time;    // until it was full, or all of it
  };

  // Without a battery this is one that is always full.
  explicit Battery(const Inputs<L>& in) : in_(in), rates_(in.samples.peukert) {
    using namespace field;
    const L rated_w = in(capacity_kwh, 1) * kKilo;
    capacity_ = rated_w * kHourS * in(state_of_health, 1);
    temperature_c_ = Thermal<L>::initial_c(in);
    if (in.samples.temperature.count) capacity_ = capacity_ * factor(temperature_c_);
    inverse_rated_power_ = in(rated_hours, 5) / rated_w;
    // Subtracted before it is rounded, as it may be close to 1.
    excess_exponent_ =
        L::gather([&](std::size_t lane) { return in.at(peukert_exponent, lane, 1) - 1; });
    ramp_weight_ = (excess_exponent_ + 1) * (1 / 6.0);
    has_rate_loss_ = rates_.count || any(excess_exponent_ > 0);
    efficiency_ = in(charge_efficiency, 1);
    inverse_efficiency_ = 1 / efficiency_;
    max_charge = in.limit(max_charge_c, rated_w);

    const L highest = in(max_soc, 1), start = in.has(initial_soc) ? in(initial_soc) : highest;
    top_ = in.has(capacity_kwh) ? (highest - start) * capacity_ : L(0);
    full_ = (1 - start) * capacity_;
    alarm_ = floor_ = (in(min_soc) - start) * capacity_;
    tapers_ = in.has(taper_soc);
    taper_time_ = (1 - in(taper_soc)) * capacity_ * inverse_efficiency_ / max(max_charge, 1e-6);
    taper_rate_ = 1 / max(taper_time_, 1e-6);
  }

  // d(soc)/dt = −P · max(1, P / rated)^(k − 1) / capacity. Returns the charge that it cost.
  BATTRAIN_INLINE L discharge(const L& power, const L& time) { return draw(power, power, time); }

  // For a power that ranges evenly over ± `half`, which costs as a steady one a little higher.
  BATTRAIN_INLINE L discharge(const L& power, const L& half, const L& time) {
    const L range = min(half, power);
    return draw(power, fma(range * range, ramp_weight_ / max(power, kTiny), power), time);
  }

  // Takes what it can of a constant `offer`. Exact for any time, taper included.
  BATTRAIN_INLINE Charge charge(const L& offer, const L& time) {
    const L power = min(offer, max_charge);
    Charge taken{power * time, max_charge, time};
    if (tapers_) taper(taken, power, time);
    const L room = below(top_);
    const auto fills = taken.energy > room;
    if (any(fills)) {
      const L until_full = min(time, room / max(min(power, taken.limit), kTiny));
      taken.time = select(fills, until_full, time);
      taken.limit = select(fills & (room < capacity_ * kFullWithin), 0, taken.limit);
      taken.energy = min(taken.energy, room);
    }
    accepted.add(taken.energy);
    level_.add(taken.energy, efficiency_);
    return taken;
  }

  // The heat that it has made: its losses in charging, and those of Peukert's law.
  L heat() const { return fma(accepted.value(), 1 - efficiency_, rate_loss.value()); }

  // The capacity follows the pack's temperature, and the state of charge stays.
  void warm_to(const L& temperature_c, const typename L::Mask& lanes) {
    const auto moved = lanes & (abs(temperature_c - temperature_c_) > kNotableK);
    if (!in_.samples.temperature.count || !any(moved)) return;
    const L ratio = select(moved, factor(temperature_c) / factor(temperature_c_), 1);
    temperature_c_ = select(moved, temperature_c, temperature_c_);
    L* const scaled[] = {&capacity_, &level_.large, &level_.small, &lowest_,    &top_,
                         &full_,     &floor_,       &alarm_,       &taper_time_};
    for (L* each : scaled) *each = *each * ratio;
    taper_rate_ = 1 / max(taper_time_, 1e-6);
  }

  // The most power that it would take now.
  L acceptance() const {
    const L limit = tapers_ ? min(max_charge, below(full_) * taper_rate_) : max_charge;
    return select(is_full(), 0, limit);
  }

  // For how long it takes a constant `offer` evenly, or in the taper nearly so.
  L even_time(const L& offer) const {
    const L power = max(min(offer, max_charge), kTiny), room = below(top_);
    L time = room / power;
    if (tapers_) {
      const L limit = max(below(full_) * taper_rate_, kTiny);
      const L to_knee = (limit - power) * taper_time_ / power;
      const L in_taper = taper_time_ * min(kTaperChange * power / limit, 1);
      time = select(to_knee > kLeastEvenS, min(time, to_knee),
                    min(room / min(power, limit), in_taper));
    }
    return select(is_full() | (power <= kTiny), kUnlimited, max(time, kLeastEvenS));
  }

  // The lanes that have fallen under min_soc, and have not been acknowledged.
  BATTRAIN_INLINE typename L::Mask depleted() const { return lowest_ < alarm_; }

  // The share of the last discharge, which cost `drawn`, that had passed by then.
  L acknowledge(const L& drawn) {
    const L share = clamp(1 - (alarm_ - lowest_) / max(drawn, kTiny), 0, 1);
    alarm_ = select(depleted(), -kInfinity, alarm_);
    return share;
  }

  // Forgets that `lanes` were under min_soc, where they no longer are, and returns those.
  typename L::Mask recover(const typename L::Mask& lanes) {
    const auto recovered = lanes & (level_.value() >= floor_);
    lowest_ = select(recovered, max(lowest_, floor_), lowest_);
    alarm_ = select(recovered, floor_, alarm_);
    return recovered;
  }

  BATTRAIN_INLINE void settle() {
    level_.settle();
    out.settle();
    accepted.settle();
    rate_loss.settle();
  }

  double capacity(std::size_t lane) const { return capacity_[lane]; }
  double lowest_soc(std::size_t lane) const { return start(lane) + lowest_[lane] / capacity(lane); }
  double soc(std::size_t lane) const {
    if (level_[lane] >= top_[lane] && top_[lane] >= 0) return in_.at(field::max_soc, lane, 1);
    const double now = start(lane) + level_[lane] / capacity(lane);
    return now > lowest_soc(lane) ? now : lowest_soc(lane);
  }
  double shortfall(std::size_t lane) const {
    if (alarm_[lane] > -kInfinity) return 0;
    const double missing = (in_.at(field::min_soc, lane) - lowest_soc(lane)) * capacity(lane);
    return missing > 0 ? missing : 0;
  }

  Sum<L> out, accepted, rate_loss;
  L max_charge;

 private:
  double start(std::size_t lane) const {
    return in_.at(field::initial_soc, lane, in_.at(field::max_soc, lane, 1));
  }

  BATTRAIN_INLINE L draw(const L& power, const L& as_if, const L& time) {
    L drawn = power * time;
    out.add(drawn);
    const L rate = as_if * inverse_rated_power_;
    if (has_rate_loss_ && any(rate > 1)) {
      const L loss = drawn * excess(log2(max(rate, 1)));
      rate_loss.add(loss);
      drawn = drawn + loss;
    }
    level_.small = level_.small - drawn;
    lowest_ = select(drawn > 0, min(lowest_, level_.value()), lowest_);
    return drawn;
  }

  L factor(const L& temperature_c) const {
    std::size_t hint = 0;
    return look_up(in_.samples.temperature, temperature_c, hint);
  }

  // The energy at the terminals that would raise the level to `mark`.
  BATTRAIN_INLINE L below(const L& mark) const {
    return max((mark - level_.large) - level_.small, 0) * inverse_efficiency_;
  }

  typename L::Mask is_full() const { return below(top_) < capacity_ * kFullWithin; }

  // Peukert's factor less one, with the exponent changing at each of the table's rates.
  BATTRAIN_INLINE L excess(const L& log_rate) const {
    L log_factor = excess_exponent_ * log_rate, before = excess_exponent_;
    for (std::size_t i = 0; i < rates_.count; ++i) {
      const L exponent = rates_.knots[i].y - 1;
      log_factor = fma(exponent - before, max(log_rate - rates_.knots[i].x, 0), log_factor);
      before = exponent;
    }
    return exp2m1(min(log_factor, 40));
  }

  // The limit is proportional to the gap to full. The power is constant until the limit has come
  // down to it, at the knee, and from there the gap closes exponentially.
  BATTRAIN_INLINE void taper(Charge& taken, const L& power, const L& time) const {
    const L gap = below(full_), knee = min(gap, power * taper_time_);
    taken.limit = min(taken.limit, gap * taper_rate_);
    const auto tapering = taken.energy > gap - knee;
    if (!any(tapering)) return;
    const L after_knee = max(time - (gap - knee) / max(power, kTiny), 0);
    const L closed = -exp2m1(max(after_knee * taper_rate_ * -1.4426950408889634, -100));
    taken.energy = select(tapering, min(taken.energy, fma(knee, closed, gap - knee)), taken.energy);
  }

  const Inputs<L>& in_;
  Curve rates_;
  bool has_rate_loss_, tapers_;
  L capacity_, inverse_rated_power_, excess_exponent_, ramp_weight_, efficiency_,
      inverse_efficiency_;
  L taper_time_, taper_rate_, temperature_c_;
  Sum<L> level_;  // in J, from the level at the start, as are those below
  L lowest_ = 0, top_, full_, floor_, alarm_;
};

}  // namespace battrain
