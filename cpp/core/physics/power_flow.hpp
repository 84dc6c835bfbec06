// Where the energy comes from and where it goes, and the peak powers.
#pragma once

#include "physics/battery.hpp"
#include "physics/motion.hpp"

namespace battrain {

// What a standing train needs and is offered, in W.
template <class L>
struct Standing {
  L load, supply;
  typename L::Mask by_charger;  // and not by the wire
};

template <class L>
class PowerFlow {
 public:
  // What one span of time did, in J.
  struct Flow {
    L drawn;     // from the battery's charge
    L battery;   // out of its terminals, less what went in
    L supplied;  // by wire or charger, less what went back
  };

  // At the DC link, in W.
  struct Demand {
    L mean, peak;
  };

  PowerFlow(const Inputs<L>& in, const Vehicle<L>& train)
      : battery(in), auxiliary(train.auxiliary), train_(train) {}

  // `steady` says that the speed is constant, which saves work and changes no bit.
  template <bool steady>
  BATTRAIN_INLINE Flow move(const Step<typename L::Real>& step, const Piece<L>& piece) {
    const Demand demand = drive<steady>(step, piece);
    if (train_.has_battery && !(step.supply > 0))
      return from_battery<steady>(demand.mean, demand.peak, piece.time);
    return meet(demand, piece.time, step.supply, step.receipt);
  }

  // Books what happens at the wheel, and says what that asks of the DC link.
  template <bool steady>
  BATTRAIN_INLINE Demand drive(const Step<typename L::Real>& step, const Piece<L>& piece) {
    // A force that follows the gradient ranges over ± mass · spread within the step. Where that
    // range takes in zero, the train both pulls and brakes by more than the mean force shows.
    L pull = max(piece.force, 0);
    if (step.spread > 0 && (steady || any(piece.at_ceiling > 0))) {
      const L overlap = max(train_.mass * step.spread - abs(piece.force), 0);
      const L both = overlap * step.inverse_spread * (overlap * train_.inverse_mass);
      pull = pull + (steady ? both : both * piece.at_ceiling);
    }
    const L brake = pull - piece.force;

    const L fastest = steady ? piece.mean_speed : max(piece.start_speed, piece.end_speed);
    const L wheel = pull * piece.mean_speed, peak_wheel = min(pull * fastest, piece.power);
    wheel_traction.add(wheel, piece.time);
    peak_traction = select(piece.time > 0, max(peak_traction, peak_wheel), peak_traction);

    L regenerated = 0, peak_regenerated = 0;
    if (any(brake > 0)) {
      const L electric = min(brake, train_.regen_force);
      const L slowest = steady ? fastest : min(piece.start_speed, piece.end_speed);
      L yield = train_.regen_yield, mean = piece.mean_speed, range = fastest - slowest;
      peak_regenerated = min(electric * fastest, train_.regen_power) * yield;
      if (const auto under = slowest < train_.cut_out; train_.has_cut_out && any(under)) {
        const L over = select(under, max(fastest - train_.cut_out, 0), range);
        yield = select(under, yield * (over / max(range, kTiny)), yield);
        peak_regenerated = select(fastest < train_.cut_out, 0, peak_regenerated);
        mean = fma(range - over, 0.5, mean);
        range = over;
      }
      regenerated =
          capped<steady>(electric * mean, electric * range * 0.5, train_.regen_power) * yield;
      wheel_braking.add(brake * piece.mean_speed, piece.time);
      regeneration.add(regenerated, piece.time);
    }
    return {fma(wheel, train_.inverse_efficiency, auxiliary - regenerated),
            fma(peak_wheel, train_.inverse_efficiency, auxiliary - peak_regenerated)};
  }

  // Under a wire that gives `supply_w` and takes `receipt_w`.
  BATTRAIN_INLINE Flow meet(const Demand& demand, const L& time, const L& supply_w,
                            const L& receipt_w) {
    const bool own = train_.has_battery;
    return supply(demand.mean, demand.peak, time, own ? supply_w : L(kUnlimited),
                  own ? receipt_w : L(kUnlimited), line_in);
  }

  Flow stand(const Standing<L>& standing, const L& time) {
    Sum<L> taken;
    const L limit = train_.has_battery ? standing.supply : L(kUnlimited);
    const Flow flow = supply(standing.load, standing.load, time, limit, 0, taken);
    charger.add(select(standing.by_charger, taken.small, 0));
    line_in.add(select(standing.by_charger, 0, taken.small));
    return flow;
  }

  BATTRAIN_INLINE void settle() {
    battery.settle();
    wheel_traction.settle();
    wheel_braking.settle();
    regeneration.settle();
    line_in.settle();
    line_out.settle();
    charger.settle();
    dumped.settle();
  }

  Battery<L> battery;
  L auxiliary;  // of a moving train, with the pack's heater and cooler
  Sum<L> wheel_traction, wheel_braking, regeneration, line_in, line_out, charger, dumped;
  L peak_traction = 0, peak_battery_out = 0, peak_battery_in = 0, peak_supply = 0;

 private:
  // A power ranges evenly over `mean` ± `half` in a piece. The mean of what lies over `mark` is
  // greater by this than the mean's own excess, and so is the mean of what lies under it.
  template <bool steady>
  static BATTRAIN_INLINE L straddle(const L& mean, const L& half, const L& mark) {
    if constexpr (steady) return 0;
    const L overlap = max(half - abs(mean - mark), 0);
    return any(overlap > 0) ? overlap * overlap / max(4 * half, kTiny) : L(0);
  }

  template <bool steady>
  static BATTRAIN_INLINE L capped(const L& mean, const L& half, const L& cap) {
    return steady ? min(mean, cap) : min(mean, cap) - straddle<steady>(mean, min(half, mean), cap);
  }

  // supply() for no supply. In both, a piece that charges and discharges does so in that order.
  template <bool steady>
  BATTRAIN_INLINE Flow from_battery(const L& demand, const L& peak, const L& time) {
    const L half = abs(peak - demand), need = max(demand, 0) + straddle<steady>(demand, half, 0);
    const L surplus = need - demand;
    Flow flow{0, need * time, 0};
    peak_battery_out = select(time > 0, max(peak_battery_out, peak), peak_battery_out);
    if (any(surplus > 0)) {
      const auto taken = battery.charge(capped<steady>(surplus, half, battery.max_charge), time);
      dumped.add(surplus * time - taken.energy);
      note_charge(taken, -peak);
      flow.battery = flow.battery - taken.energy;
    }
    if (any(need > 0))
      flow.drawn = steady ? battery.discharge(need, time) : battery.discharge(need, half, time);
    return flow;
  }

  // Demand is met by the supply, then the battery. Surplus goes to the battery, then back to the
  // supply, then to the resistor. What is left of the supply charges the battery.
  BATTRAIN_INLINE Flow supply(const L& demand, const L& peak, const L& time, const L& limit,
                              const L& receipt, Sum<L>& source) {
    const L need = max(demand, 0), surplus = need - demand, half = abs(peak - demand);
    const L direct = capped<false>(need, half, limit), short_by = need - direct;
    const auto taken = battery.charge(surplus + (limit - direct), time);
    const L drawn = any(short_by > 0) ? battery.discharge(short_by, half, time) : L(0);
    const L recovered = min(surplus * taken.time, taken.energy);
    const L supplied = fma(direct, time, taken.energy - recovered);
    const L rest = surplus * time - recovered, returned = min(rest, receipt * time);
    source.add(supplied);
    line_out.add(returned);
    dumped.add(rest - returned);

    const L wanted = peak + select(taken.energy > 0, taken.limit, 0);
    peak_supply = select(time > 0, max(peak_supply, min(wanted, limit)), peak_supply);
    peak_battery_out = select(time > 0, max(peak_battery_out, peak - limit), peak_battery_out);
    note_charge(taken, limit - peak);
    return {drawn, short_by * time - taken.energy, supplied - returned};
  }

  BATTRAIN_INLINE void note_charge(const typename Battery<L>::Charge& taken, const L& offer) {
    const L higher = max(peak_battery_in, min(offer, taken.limit));
    peak_battery_in = select(taken.energy > 0, higher, peak_battery_in);
  }

  const Vehicle<L>& train_;
};

}  // namespace battrain
