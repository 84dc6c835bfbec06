// The ledger of a run: it follows the train through pieces and stops, keeps the clock, the energy
// and the failures, and writes the figures.
#pragma once

#include "physics/power_flow.hpp"
#include "physics/recording.hpp"

namespace battrain {

// What a moving train draws from a wire is booked as an even load over about this distance.
inline constexpr double kDepositEveryM = 450.5;
// Between two rows of a standing train's trace, the charge leaves a straight line by about this.
inline constexpr double kStraightWithinSoc = 1e-4;
inline constexpr int kSpanHalvings = 20;

template <class L>
class Ledger {
 public:
  using Real = typename L::Real;
  using Mask = typename L::Mask;
  using Flow = typename PowerFlow<L>::Flow;

  // The train leaves `departure` after its scheduled time, having waited for `layover`.
  Ledger(const Line<Real>& line, const Inputs<L>& in, const Vehicle<L>& train,
         const Outputs& outputs, const L& departure, const L& layover)
      : line_(line),
        in_(in),
        train_(train),
        outputs_(outputs),
        flow_(in, train),
        departure_(departure),
        layover_(layover) {
    for (std::size_t lane = 0; lane < L::size; ++lane) {
      failures_[lane] = {Status::completed, kUnset, kUnset};
      origin_s_[lane] = in.at(field::clock_s, lane) + departure[lane];
    }
    clock_.large = -layover;
    if (outputs.trace) {
      record(*outputs_.trace, point(Phase::standing, line.stops[0].position_m, 0,
                                    line.steps[0].limit, 0, 0, {{0, 0, 0}, 1}));
    }
  }

  // Since the scheduled departure.
  L now() const { return departure_ + clock_.value(); }

  BATTRAIN_INLINE void move(std::size_t step, const Piece<L>& piece) { pass<false>(step, piece); }
  BATTRAIN_INLINE void hold(std::size_t step, const Piece<L>& piece) { pass<true>(step, piece); }

  BATTRAIN_INLINE void finish(std::size_t step) {
    if (!outputs_.site_load_kw || line_.steps[step].site < 0) return;
    pending_site_ = line_.steps[step].site;
    pending_m_ += static_cast<double>(line_.steps[step].length);
    const bool last = step + 1 == line_.legs[line_.leg_count - 1].end;
    if (last || line_.steps[step + 1].site != pending_site_ || pending_m_ >= kDepositEveryM)
      deposit_pending();
  }

  BATTRAIN_INLINE void settle() {
    clock_.settle();
    flow_.settle();
  }

  // A failure that ends the run takes the place of an earlier depletion.
  BATTRAIN_COLD void fail(const Mask& lanes, Status status, std::size_t step, const L& left) {
    for (std::size_t lane = 0; lane < L::size; ++lane) {
      if (!lanes[lane]) continue;
      const bool at_start = left[lane] >= static_cast<double>(line_.steps[step].length);
      const double start = step ? line_.end_m[step - 1] : line_.stops[0].position_m;
      failures_[lane] = {status, at_start ? start : line_.end_m[step] - left[lane], clock_[lane]};
    }
  }

  // Stands at `stop`, on the wire until the charger is connected, then on the stronger of the two.
  void stand(const Stop& stop, const L& availability, const L& time, Real limit) {
    if (!any(time > 0)) return;
    const bool unlimited = !train_.has_battery || stop.wire_kw != stop.wire_kw;
    const L wire = unlimited ? kUnlimited : stop.wire_kw * kKilo;
    const L charger = availability * (stop.charger_kw * kKilo);
    const Mask by_charger = charger > wire;
    const L connecting = select(by_charger, min(time, stop.connect_s), time);
    stand_on(stop, connecting, wire, wire < 0, limit);
    stand_on(stop, time - connecting, max(wire, charger), by_charger, limit);
    settle();
  }

  // Times count from here.
  void depart() { clock_ = Sum<L>(); }

  void reach(std::size_t stop) {
    if (pending_m_ > 0) deposit_pending();
    for (std::size_t lane = 0; outputs_.at_stops && lane < in_.pack.used; ++lane) {
      double* at = outputs_.at_stops + 2 * (in_.pack.sample[lane] * (line_.leg_count + 1) + stop);
      at[0] = origin_s_[lane] + clock_[lane];
      at[1] = train_.has_battery ? flow_.battery.soc(lane) : kUnset;
    }
  }

  void store(const L& lateness, double end_m) const {
    for (std::size_t lane = 0; lane < in_.pack.used; ++lane) store(lane, lateness[lane], end_m);
  }

 private:
  struct Failure {
    Status status;
    double position_m, time_s;
  };

  struct Span {
    Flow flow;
    double time;
  };

  template <bool steady>
  BATTRAIN_INLINE void pass(std::size_t step, const Piece<L>& piece) {
    const Flow flow = flow_.template move<steady>(line_.steps[step], piece);
    clock_.add(piece.time);
    if (outputs_.site_load_kw && line_.steps[step].site >= 0) {
      pending_energy_ = pending_energy_ + flow.supplied;
      pending_time_ = pending_time_ + piece.time;
    }
    if (any(flow_.battery.depleted())) deplete(line_.end_m[step], piece, flow.drawn);
    if (outputs_.trace) trace(step, piece, flow);
  }

  void stand_on(const Stop& stop, const L& time, const L& supply, const Mask& by_charger,
                Real limit) {
    if (!any(time > 0)) return;
    if (outputs_.site_load_kw && (stop.wire_site >= 0 || any(by_charger))) {
      deposit_stand(stop, time, supply, by_charger);
    }
    Span last{};
    if (outputs_.trace) last = trace_stand(stop.position_m, time[0], supply, by_charger, limit);
    const Flow flow = flow_.stand(time, supply, by_charger);
    clock_.add(time);
    if (any(flow_.battery.depleted()))
      deplete(stop.position_m, {time, 0, 0, 0, 0, 0, 0, 0}, flow.drawn);
    if (outputs_.trace)
      record(*outputs_.trace, point(Phase::standing, stop.position_m, 0, limit, 0, 0, last));
  }

  // The charge bends where the battery fills or tapers. So a copy of it goes through the stand in
  // spans that are straight, and all but the last, which this returns, get a row.
  BATTRAIN_COLD Span trace_stand(double position_m, double time, const L& supply,
                                 const Mask& by_charger, Real limit) const {
    PowerFlow<L> copy = flow_;
    const auto soc_after = [&](double span) {
      PowerFlow<L> trial = copy;
      trial.stand(span, supply, by_charger);
      return trial.battery.soc(0);
    };
    const auto straight = [&](double span) {
      const double bend = soc_after(span / 2) - (copy.battery.soc(0) + soc_after(span)) / 2;
      return !(bend > kStraightWithinSoc || bend < -kStraightWithinSoc);
    };
    for (double left = time;;) {
      if (straight(left)) return {copy.stand(left, supply, by_charger), left};
      double low = 0, high = left;
      for (int i = 0; i < kSpanHalvings; ++i) {
        const double middle = (low + high) / 2;
        (straight(middle) ? low : high) = middle;
      }
      const Span span{copy.stand(high, supply, by_charger), high};
      if ((left -= high) <= 0) return span;
      TracePoint row = point(Phase::standing, position_m, 0, limit, 0, 0, span);
      row.time_s += time - left;
      row.soc = copy.battery.soc(0);
      record(*outputs_.trace, row);
    }
  }

  BATTRAIN_COLD void deplete(double step_end_m, Piece<L> piece, L drawn) {
    const Mask lanes = flow_.battery.depleted();
    const L share_left = 1 - flow_.battery.acknowledge(drawn), time_left = share_left * piece.time;
    const L speed = fma(0.5 * share_left, piece.start_speed - piece.end_speed, piece.end_speed);
    const L back = fma(speed, time_left, piece.left);
    for (std::size_t lane = 0; lane < L::size; ++lane) {
      if (!lanes[lane] || failures_[lane].status != Status::completed) continue;
      const double position = step_end_m - back[lane], start = line_.stops[0].position_m;
      failures_[lane] = {Status::depleted, position > start + kSamePlaceM ? position : start,
                         clock_[lane] - time_left[lane]};
    }
  }

  float* site_load(std::size_t lane, int site) const {
    const std::size_t row = in_.pack.sample[lane] * outputs_.sites + static_cast<std::size_t>(site);
    return outputs_.site_load_kw + row * kQuarterHours;
  }

  void deposit_pending() {
    for (std::size_t lane = 0; lane < in_.pack.used; ++lane) {
      const double end = origin_s_[lane] + clock_[lane];
      if (pending_time_[lane] <= 0) continue;
      deposit(site_load(lane, pending_site_), end - pending_time_[lane], end,
              pending_energy_[lane]);
    }
    pending_energy_ = pending_time_ = 0;
    pending_m_ = 0;
  }

  // Charging is not even in time, so a copy of the battery goes through it by quarter-hours.
  void deposit_stand(const Stop& stop, L left, const L& supply, const Mask& by_charger) const {
    PowerFlow<L> copy = flow_;
    double clock[L::size];
    for (std::size_t lane = 0; lane < L::size; ++lane) clock[lane] = origin_s_[lane] + clock_[lane];
    L span = L::gather([&](std::size_t lane) { return until_next_quarter_hour(clock[lane]); });
    for (int quarters = 0; any(left > 0); ++quarters, span = kQuarterHourS) {
      const L time = quarters < 2 * static_cast<int>(kQuarterHours) ? min(left, span) : left;
      const L energy = copy.stand(time, supply, by_charger).supplied;
      for (std::size_t lane = 0; lane < in_.pack.used; ++lane) {
        const int site = by_charger[lane] ? stop.charger_site : stop.wire_site;
        if (site < 0 || time[lane] <= 0) continue;
        deposit(site_load(lane, site), clock[lane], clock[lane] + time[lane], energy[lane]);
        clock[lane] += time[lane];
      }
      left = left - time;
    }
  }

  BATTRAIN_COLD void trace(std::size_t step, Piece<L> piece, Flow flow) {
    const double time = piece.time[0], force = piece.force[0], mean = piece.mean_speed[0];
    if (time <= 0) return;
    const double available = train_.traction(piece.mean_speed, piece.power)[0];
    const double acceleration = (piece.end_speed[0] - piece.start_speed[0]) / time;
    const double slight = 1e-3;  // m/s²
    const bool steady = acceleration < 10 * slight && acceleration > -10 * slight;
    const bool idle = abs(piece.force * train_.inverse_inertia)[0] < slight;
    Phase phase = force > 0 ? Phase::traction : Phase::braking;
    if (piece.at_ceiling[0] > 0) {
      phase = acceleration < 0 ? Phase::braking : Phase::holding;
    } else if (force < 0.99 * available && (idle || steady || (force > 0 && acceleration < 0))) {
      phase = steady && !idle ? Phase::holding : Phase::coasting;
    }
    record(*outputs_.trace, point(phase, line_.end_m[step] - piece.left[0], piece.end_speed[0],
                                  line_.steps[step].limit, force, mean, {flow, time}));
  }

  TracePoint point(Phase phase, double position_m, double speed, Real limit, double force,
                   double mean_speed, const Span& span) const {
    return {departure_[0] + clock_[0],
            position_m,
            speed * kKmhPerMps,
            static_cast<double>(limit) / kLimitMpsPerKmh,
            train_.has_battery ? flow_.battery.soc(0) : kUnset,
            force / kKilo,
            force * mean_speed / kKilo,
            span.flow.battery[0] / span.time / kKilo,
            span.flow.supplied[0] / span.time / kKilo,
            phase};
  }

  void store(std::size_t lane, double lateness, double end_m) const {
    const auto put = [&](figure::Figure name, double value) {
      outputs_.figures[name * in_.samples.count + in_.pack.sample[lane]] = value;
    };
    const auto kwh = [&](const Sum<L>& energy) { return energy[lane] * (1 / kJoulesPerKwh); };
    const auto kw = [&](const L& power) {
      return power[lane] < kUnlimited / 2 ? power[lane] * (1 / kKilo) : kInfinity;
    };
    const Failure& failure = failures_[lane];
    const Battery<L>& battery = flow_.battery;
    const bool ended = failure.status == Status::stalled || failure.status == Status::runaway;
    const bool cancelled = in_.at(field::cancelled, lane) > 0;
    const double distance = (ended ? failure.position_m : end_m) - line_.stops[0].position_m;
    const double rated_kwh = in_.at(field::capacity_kwh, lane, 1);

    put(figure::status, static_cast<int>(failure.status));
    put(figure::failure_position_m, failure.position_m);
    put(figure::failure_time_s, departure_[lane] + failure.time_s);
    put(figure::departure_s, departure_[lane]);
    put(figure::running_time_s, clock_[lane]);
    put(figure::lateness_s, lateness);
    put(figure::distance_km, cancelled ? 0 : distance / kKilo);
    put(figure::lowest_soc, train_.has_battery ? battery.lowest_soc(lane) : kUnset);
    put(figure::final_soc, train_.has_battery ? battery.soc(lane) : kUnset);
    put(figure::shortfall_kwh, battery.shortfall(lane) * (1 / kJoulesPerKwh));
    put(figure::equivalent_full_cycles, kwh(battery.out) / rated_kwh);
    put(figure::wheel_traction_kwh, kwh(flow_.wheel_traction));
    put(figure::wheel_braking_kwh, kwh(flow_.wheel_braking));
    put(figure::regenerated_kwh, kwh(flow_.regeneration));
    put(figure::auxiliary_kwh,
        train_.auxiliary[lane] * (layover_[lane] + clock_[lane]) * (1 / kJoulesPerKwh));
    put(figure::battery_out_kwh, kwh(battery.out));
    put(figure::battery_in_kwh, kwh(battery.accepted));
    put(figure::rate_loss_kwh, kwh(battery.rate_loss));
    put(figure::line_in_kwh, kwh(flow_.line_in));
    put(figure::line_out_kwh, kwh(flow_.line_out));
    put(figure::charger_kwh, kwh(flow_.charger));
    put(figure::dumped_kwh, kwh(flow_.dumped));
    put(figure::net_kwh, kwh(battery.out) - kwh(battery.accepted) + kwh(flow_.line_in) -
                             kwh(flow_.line_out) + kwh(flow_.charger));
    put(figure::peak_traction_kw, kw(flow_.peak_traction));
    put(figure::peak_battery_out_kw, kw(flow_.peak_battery_out));
    put(figure::peak_battery_in_kw, kw(flow_.peak_battery_in));
    put(figure::peak_supply_kw, kw(flow_.peak_supply));
  }

  const Line<Real>& line_;
  const Inputs<L>& in_;
  const Vehicle<L>& train_;
  const Outputs outputs_;
  PowerFlow<L> flow_;
  L departure_, layover_;
  Sum<L> clock_;
  L pending_energy_ = 0, pending_time_ = 0;  // under the wire, since the last deposit
  double pending_m_ = 0;
  int pending_site_ = -1;
  double origin_s_[L::size];  // the departure, after midnight
  Failure failures_[L::size];
};

}  // namespace battrain
