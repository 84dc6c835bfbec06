// The ledger of a run: it follows the train through pieces and stops, keeps the clock, the energy
// and the failures, and writes the figures.
#pragma once

#include "physics/air.hpp"
#include "physics/meter.hpp"
#include "physics/pantograph.hpp"
#include "physics/tracer.hpp"

namespace battrain {

template <class L>
class Ledger {
 public:
  using Real = typename L::Real;
  using Mask = typename L::Mask;
  using Flow = typename PowerFlow<L>::Flow;

  // The train leaves `departure` after its scheduled time, having waited for `layover`.
  Ledger(const Line<Real>& line, const Inputs<L>& in, Vehicle<L>& train, const Outputs& outputs,
         const SharedSites& sites, const L& departure, const L& layover)
      : line_(line),
        in_(in),
        train_(train),
        outputs_(outputs),
        flow_(in, train),
        thermal_(in),
        air_(in, clock_),
        meter_(outputs, in.pack, clock_),
        tap_(sites, in.pack, clock_),
        pantograph_(tap_, train.mass),
        tracer_(outputs.trace, train, flow_, thermal_, clock_),
        layover_(layover),
        needs_wire_(sites.is_shared && train.has_battery && in.has(field::max_discharge_c) &&
                    (air_.has_temperature || any(train.wheel_power(0) < train.max_power))) {
    clock_.departure = departure;
    clock_.since.large = -layover;
    for (std::size_t lane = 0; lane < L::size; ++lane) {
      failures_[lane] = {Status::completed, kUnset, kUnset};
      clock_.origin_s[lane] = in.at(field::clock_s, lane) + departure[lane];
    }
    if (tracer_.is_on())
      tracer_.stood(line.stops[0].position_m, line.steps[0].limit, {{0, 0, 0}, 1});
  }
  Ledger(const Ledger&) = delete;

  // Since the scheduled departure.
  L now() const { return clock_.departure + clock_.since.value(); }

  // The `lanes` meet the weather of the leg that they are about to run.
  BATTRAIN_APART void set_out(std::size_t leg, const Mask& lanes) {
    if (!air_.has_temperature && !air_.has_wind) return;
    const auto passage = air_.over_leg(leg);
    if (air_.has_wind) train_.set_wind(passage.headwind, passage.wind_variance);
    if (air_.has_temperature) expose(lanes, passage.temperature_c, false);
  }

  BATTRAIN_INLINE void move(std::size_t step, const Piece<L>& piece) { pass<false>(step, piece); }
  BATTRAIN_INLINE void hold(std::size_t step, const Piece<L>& piece) { pass<true>(step, piece); }

  BATTRAIN_INLINE bool throttles(std::size_t step) const {
    return needs_wire_ && tap_.shares(line_.steps[step].site);
  }
  BATTRAIN_COLD L least_supply(std::size_t step, L time) const {
    return tap_.least(line_.steps[step].site, line_.steps[step].supply, time);
  }

  BATTRAIN_INLINE void finish(std::size_t step) {
    const int site = line_.steps[step].site;
    if (site < 0) return;
    const bool last = step + 1 == line_.legs[line_.leg_count - 1].end;
    const bool ends = last || line_.steps[step + 1].site != site;
    if (tap_.shares(site)) {
      if (ends || line_.steps[step + 1].supply != line_.steps[step].supply ||
          line_.steps[step + 1].receipt != line_.steps[step].receipt)
        pantograph_.lower();
    } else if (meter_.reads(site)) {
      meter_.finish(site, line_.steps[step].length, ends);
    }
  }

  BATTRAIN_INLINE void settle() {
    clock_.since.settle();
    flow_.settle();
  }

  // A failure that ends the run takes the place of an earlier depletion.
  BATTRAIN_COLD void fail(const Mask& lanes, Status status, std::size_t step, const L& left) {
    for (std::size_t lane = 0; lane < L::size; ++lane) {
      if (!lanes[lane]) continue;
      const bool at_start = left[lane] >= static_cast<double>(line_.steps[step].length);
      const double start = step ? line_.end_m[step - 1] : line_.stops[0].position_m;
      failures_[lane] = {status, at_start ? start : line_.end_m[step] - left[lane],
                         clock_.since[lane]};
    }
  }

  void stand(const Stop& stop, const L& availability, const L& time, Real limit) {
    Berth berth = berth_at(stop, availability, limit);
    wait(berth, time, false);
  }

  // The layover, in the middle of which a train may be stabled. Times then count from its end.
  void lay_over(const L& availability) {
    Berth berth = berth_at(line_.stops[0], availability, line_.steps[0].limit);
    L left = layover_;
    if (in_.has(field::stabled_kw)) {
      const L awake = min(left, in_(field::stabled_after_s));
      stabled_load_ = in_(field::stabled_kw) * kKilo;
      wait(berth, awake, false);
      stabled_s_ = max(left - awake - (clock_.departure + in_(field::ready_before_s)), 0);
      wait(berth, stabled_s_, true);
      left = max(left - awake - stabled_s_, 0);
    }
    wait(berth, left, false);
    clock_.since = Sum<L>();
    const Mask recovered = flow_.battery.recover(in_(field::recovering) > 0);
    for (std::size_t lane = 0; any(recovered) && lane < L::size; ++lane) {
      if (recovered[lane]) failures_[lane] = {Status::completed, kUnset, kUnset};
    }
  }

  void reach(std::size_t stop) {
    meter_.deposit_pending();
    pantograph_.lower();
    for (std::size_t lane = 0; outputs_.at_stops && lane < in_.pack.used; ++lane) {
      double* at = outputs_.at_stops + 2 * (in_.pack.sample[lane] * (line_.leg_count + 1) + stop);
      at[0] = clock_.time_of_day(lane);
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

  // Where a train stands, with its own limits on the wire and the charger.
  struct Berth {
    const Stop& stop;
    double limit;
    L wire, charger;
    L connect_s;  // that are left
  };

  template <bool steady>
  BATTRAIN_INLINE void pass(std::size_t step, const Piece<L>& piece) {
    const int site = line_.steps[step].site;
    if (thermal_.is_on) set_thermostat(piece.time);
    if (tap_.shares(site)) return pass_shared(step, piece);
    const Flow flow = flow_.template move<steady>(line_.steps[step], piece);
    if (meter_.reads(site)) meter_.move(flow.supplied, piece.time);
    elapse(step, piece, flow);
  }

  BATTRAIN_INLINE void elapse(std::size_t step, const Piece<L>& piece, const Flow& flow) {
    clock_.since.add(piece.time);
    if (any(flow_.battery.depleted())) deplete(line_.end_m[step], piece, flow.drawn);
    if (thermal_.is_on) warm(piece.time);
    if (tracer_.is_on()) tracer_.moved(line_.end_m[step], line_.steps[step].limit, piece, flow);
  }

  BATTRAIN_APART void set_thermostat(L time) {
    flow_.auxiliary = train_.auxiliary + thermal_.control(time);
  }

  BATTRAIN_APART void warm(L time) {
    thermal_.elapse(time, flow_.battery.heat());
    flow_.battery.warm_to(thermal_.pack_c.value(), time >= 0);
  }

  // Cuts the piece wherever the other trains change what is left of the wire.
  BATTRAIN_APART void pass_shared(std::size_t index, Piece<L> piece) {
    const Step<Real>& step = line_.steps[index];
    const auto demand = flow_.template drive<false>(step, piece);
    const L gain = (piece.end_speed - piece.start_speed) / max(piece.time, kTiny);
    const L bulge = piece.mean_speed / max(0.5 * (piece.start_speed + piece.end_speed), kTiny);
    Piece<L> part = piece;
    for (L left = piece.time; any(left > 0); part.start_speed = part.end_speed) {
      part.time = pantograph_.span(step, left);
      const L wanted = min(demand.mean + flow_.battery.acceptance(), step.supply);
      const Flow flow = flow_.meet(demand, part.time, pantograph_.supply, pantograph_.receipt);
      pantograph_.draw(flow.supplied, part.time, wanted);
      left = left - part.time;
      part.end_speed = piece.end_speed - gain * left;
      part.mean_speed = 0.5 * (part.start_speed + part.end_speed) * bulge;
      part.left = fma(0.5 * (part.end_speed + piece.end_speed), left, piece.left);
      elapse(index, part, flow);
    }
  }

  Berth berth_at(const Stop& stop, const L& availability, Real limit) const {
    if (!train_.has_battery) return {stop, limit, kUnlimited, 0, 0};
    const double wire = stop.wire_kw == stop.wire_kw ? stop.wire_kw * kKilo : kUnlimited;
    return {stop, limit, wire, availability * (stop.charger_kw * kKilo), stop.connect_s};
  }

  // A stand, hour by hour if the temperature is recorded.
  void wait(Berth& berth, L left, bool stabled) {
    while (any(left > 0)) {
      L span = left;
      if (air_.has_temperature) {
        const auto hour = air_.this_hour();
        expose(left > 0, hour.temperature_c, stabled);
        span = min(left, hour.left_s);
      }
      stand_at(berth, stabled ? stabled_load_ : train_.auxiliary, span);
      left = left - span;
    }
  }

  void expose(const Mask& lanes, const L& air_c, bool stabled) {
    if (thermal_.is_on) {
      thermal_.set_air(air_c);
    } else {
      flow_.battery.warm_to(air_c, lanes);
    }
    if (stabled) return;
    const L before = train_.auxiliary;
    train_.set_temperature(air_c);
    flow_.auxiliary = train_.auxiliary = select(lanes, train_.auxiliary, before);
    const L awake_s = (layover_ + clock_.since.large) + clock_.since.small - stabled_s_;
    auxiliary_excess_.add(before - train_.auxiliary, awake_s);
  }

  // On the wire until the charger is connected, then on the one that gives more. A train holds a
  // plug while it connects or wants power, and connects anew after it has lost or left it.
  void stand_at(Berth& berth, const L& own_load, const L& time) {
    if (!any(time > 0)) return;
    const Stop& stop = berth.stop;
    const bool shared = tap_.shares(stop.wire_site) || tap_.shares(stop.charger_site);
    const Mask stronger = berth.charger > berth.wire;
    Sum<L> done;
    for (L left = time; any(left > 0);) {
      const L most = thermal_.is_on ? min(left, kLongestThermalS) : left;
      const L load = thermal_.is_on ? own_load + thermal_.control(most) : own_load;
      const L wanted = shared ? load + flow_.battery.acceptance() : L(kUnlimited);
      const auto wire = tap_.offer(stop.wire_site, berth.wire, wanted, most, false);
      const auto charger = tap_.offer(stop.charger_site, berth.charger, wanted, wire.time, true);
      const L by_wire = min(wire.power, wanted), by_plug = min(charger.power, wanted);
      const Mask may_plug = charger.has_plug & (wanted > 0);
      const Mask plugged = may_plug & ((by_plug > by_wire) | ((by_plug >= by_wire) & stronger));
      const Mask connecting = plugged & (berth.connect_s > 0),
                 on_charger = unless(plugged, connecting);
      const Standing<L> standing{load, select(on_charger, charger.power, wire.power), on_charger};
      L span = select(connecting, min(charger.time, berth.connect_s), charger.time);
      if (shared) span = min(span, flow_.battery.even_time(standing.supply - load));

      typename Tracer<L>::Span traced{};
      if (tracer_.is_on())
        traced = tracer_.will_stand(stop.position_m, berth.limit, standing, span[0]);
      meter_.stand(flow_, standing, span, unshared(stop.wire_site), unshared(stop.charger_site));
      const Flow flow = flow_.stand(standing, span);
      clock_.since.add(span);
      if (shared) {
        const L power = min(flow.supplied / max(span, kTiny), standing.supply);
        const L charging = select(on_charger, power, 0);
        tap_.took(stop.wire_site, select(on_charger, 0, span), power, power, 0);
        tap_.took(stop.charger_site, select(plugged, span, 0), charging, charging, 1);
        const Mask of_charger = unless(stronger, connecting);
        const L could = min(select(of_charger, berth.charger, berth.wire), wanted);
        const L short_s = select(standing.supply < could * kEnoughShare, span, 0);
        const L waits =
            select((standing.supply <= 0) | unless(of_charger, charger.has_plug), L(1), 0);
        tap_.fell_short(stop.charger_site, select(of_charger, short_s, 0), waits);
        tap_.fell_short(stop.wire_site, select(of_charger, 0, short_s), waits);
      }
      if (any(flow_.battery.depleted()))
        deplete(stop.position_m, {span, 0, 0, 0, 0, 0, 0, 0}, flow.drawn);
      if (thermal_.is_on) warm(span);
      if (tracer_.is_on()) tracer_.stood(stop.position_m, berth.limit, traced);

      berth.connect_s = select(connecting, berth.connect_s - span, berth.connect_s);
      berth.connect_s = select(unless(span > 0, may_plug), stop.connect_s, berth.connect_s);
      done.add(span);
      if (shared || thermal_.is_on) {
        done.settle();
        settle();
      }
      left = select(span < left, max((time - done.large) - done.small, 0), 0);
    }
    settle();
  }

  int unshared(int site) const { return tap_.shares(site) ? -1 : site; }

  BATTRAIN_COLD void deplete(double step_end_m, Piece<L> piece, L drawn) {
    const Mask lanes = flow_.battery.depleted();
    // Under the power limit the demand rises with the speed, so more than its share comes late.
    const L wheel = max(piece.force, 0) * piece.mean_speed;
    const L gain = min(max(piece.force, 0) * piece.end_speed, piece.power) - wheel;
    const L rise = clamp(gain / max(fma(train_.auxiliary, train_.efficiency, wheel), kTiny), 0, 1);
    const L spent = flow_.battery.acknowledge(drawn), rest = 1 - rise;
    const L share_left = 1 - 2 * spent / max(rest + sqrt(fma(4 * rise, spent, rest * rest)), kTiny);
    const L time_left = share_left * piece.time;
    const L speed = fma(0.5 * share_left, piece.start_speed - piece.end_speed, piece.end_speed);
    const L even = max(0.5 * (piece.start_speed + piece.end_speed), kTiny);
    const L back = fma(speed * piece.mean_speed / even, time_left, piece.left);
    for (std::size_t lane = 0; lane < L::size; ++lane) {
      if (!lanes[lane] || failures_[lane].status != Status::completed) continue;
      const double position = step_end_m - back[lane], start = line_.stops[0].position_m;
      failures_[lane] = {Status::depleted, position > start + kSamePlaceM ? position : start,
                         clock_.since[lane] - time_left[lane]};
    }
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
    put(figure::failure_time_s, clock_.departure[lane] + failure.time_s);
    put(figure::departure_s, clock_.departure[lane]);
    put(figure::running_time_s, clock_.since[lane]);
    put(figure::lateness_s, lateness);
    put(figure::distance_km, cancelled ? 0 : distance / kKilo);
    put(figure::lowest_soc, train_.has_battery ? battery.lowest_soc(lane) : kUnset);
    put(figure::final_soc, train_.has_battery ? battery.soc(lane) : kUnset);
    put(figure::shortfall_kwh, battery.shortfall(lane) * (1 / kJoulesPerKwh));
    put(figure::equivalent_full_cycles, kwh(battery.out) / rated_kwh);
    put(figure::wheel_traction_kwh, kwh(flow_.wheel_traction));
    put(figure::wheel_braking_kwh, kwh(flow_.wheel_braking));
    put(figure::regenerated_kwh, kwh(flow_.regeneration));
    const double awake_s = layover_[lane] - stabled_s_[lane] + clock_.since[lane];
    const double stabled = stabled_load_[lane] * stabled_s_[lane];
    const double auxiliary = train_.auxiliary[lane] * awake_s + stabled + thermal_.energy[lane] +
                             auxiliary_excess_[lane];
    const double time = layover_[lane] + clock_.since[lane], pack_c = thermal_.pack_c[lane];
    put(figure::auxiliary_kwh, auxiliary * (1 / kJoulesPerKwh));
    put(figure::thermal_kwh, kwh(thermal_.energy));
    put(figure::final_pack_c, thermal_.is_on ? pack_c : kUnset);
    put(figure::mean_pack_c, !thermal_.is_on ? kUnset
                             : time > 0      ? thermal_.degree_seconds[lane] / time
                                             : pack_c);
    put(figure::highest_pack_c, thermal_.is_on ? thermal_.highest_c[lane] : kUnset);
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
  Vehicle<L>& train_;
  const Outputs outputs_;
  PowerFlow<L> flow_;
  Thermal<L> thermal_;
  Clock<L> clock_;
  const Air<L> air_;
  Meter<L> meter_;
  const Tap<L> tap_;
  Pantograph<L> pantograph_;
  const Tracer<L> tracer_;
  L layover_, stabled_s_ = 0, stabled_load_ = 0;
  Sum<L> auxiliary_excess_;  // what earlier temperatures took beyond the present one's power
  bool needs_wire_;          // for its full power, which the battery alone does not give
  Failure failures_[L::size];
};

}  // namespace battrain
