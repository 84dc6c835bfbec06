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

  PowerFlow(const Inputs<L>& in, const Vehicle<L>& train) : battery(in), train_(train) {}

  // `steady` says that the speed is constant, which saves work and changes no bit.
  template <bool steady>
  BATTRAIN_INLINE Flow move(const Step<typename L::Real>& step, const Piece<L>& piece) {
    const Demand demand = drive<steady>(step, piece);
    if (train_.has_battery && !(step.supply > 0))
      return from_battery(demand.mean, demand.peak, piece.time);
    return meet(demand, piece.time, step.supply, step.receipt);
  }

  // Books what happens at the wheel, and says what that asks of the DC link.
  template <bool steady>
  BATTRAIN_INLINE Demand drive(const Step<typename L::Real>& step, const Piece<L>& piece) {
    // A force that follows the gradient ranges over ± mass · spread within the step. Where that
    // range takes in zero, the train both pulls and brakes by more than the mean force shows.
    L pull = max(piece.force, 0);
    if (steady || step.spread > 0) {
      const L overlap = max(train_.mass * step.spread - abs(piece.force), 0);
      const L both = overlap * step.inverse_spread * (overlap * train_.inverse_mass);
      pull = pull + (steady ? both : both * piece.at_ceiling);
    }
    const L brake = pull - piece.force;

    L yield = train_.regen_yield;
    if (train_.has_cut_out && any(min(piece.start_speed, piece.end_speed) < train_.cut_out)) {
      yield = yield * share_over_cut_out(piece);
    }
    const L electric = min(brake, train_.regen_force);
    const auto regenerating = [&](const L& v) {
      return min(electric * v, train_.regen_power) * yield;
    };
    const auto demanding = [&](const L& wheel, const L& regenerated) {
      return fma(wheel, train_.inverse_efficiency, train_.auxiliary - regenerated);
    };

    const L wheel = pull * piece.mean_speed, regenerated = regenerating(piece.mean_speed);
    wheel_traction.add(wheel, piece.time);
    wheel_braking.add(brake * piece.mean_speed, piece.time);
    regeneration.add(regenerated, piece.time);

    const L fastest = steady ? piece.mean_speed : max(piece.start_speed, piece.end_speed);
    const L peak_wheel = min(pull * fastest, piece.power);
    peak_traction = select(piece.time > 0, max(peak_traction, peak_wheel), peak_traction);
    return {demanding(wheel, regenerated), demanding(peak_wheel, regenerating(fastest))};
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
  Sum<L> wheel_traction, wheel_braking, regeneration, line_in, line_out, charger, dumped;
  L peak_traction = 0, peak_battery_out = 0, peak_battery_in = 0, peak_supply = 0;

 private:
  // The share of the piece's length on which the electric brake works.
  L share_over_cut_out(const Piece<L>& piece) const {
    const L a = piece.start_speed * piece.start_speed, b = piece.end_speed * piece.end_speed;
    const L over = max(a, b) - train_.cut_out * train_.cut_out;
    return select(min(piece.start_speed, piece.end_speed) >= train_.cut_out, 1,
                  max(over, 0) / max(abs(a - b), kTiny));
  }

  // supply() for no supply.
  BATTRAIN_INLINE Flow from_battery(const L& demand, const L& peak, const L& time) {
    const L need = max(demand, 0), surplus = need - demand;
    Flow flow{battery.discharge(need, time), need * time, 0};
    peak_battery_out = select(time > 0, max(peak_battery_out, peak), peak_battery_out);
    if (any(surplus > 0)) {
      const auto taken = battery.charge(surplus, time);
      dumped.add(surplus * time - taken.energy);
      note_charge(taken, -peak);
      flow.battery = flow.battery - taken.energy;
    }
    return flow;
  }

  // Demand is met by the supply, then the battery. Surplus goes to the battery, then back to the
  // supply, then to the resistor. What is left of the supply charges the battery.
  BATTRAIN_INLINE Flow supply(const L& demand, const L& peak, const L& time, const L& limit,
                              const L& receipt, Sum<L>& source) {
    const L need = max(demand, 0), surplus = need - demand;
    const L direct = min(need, limit), short_by = need - direct;
    const L drawn = battery.discharge(short_by, time);
    const auto taken = battery.charge(surplus + (limit - direct), time);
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
