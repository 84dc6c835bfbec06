// How a train moves from one stop to the next.
//
// The state is the squared speed, w, which is linear in distance under a constant force. The
// ceiling on w is the lower of the limit and the braking curve. Each step of the mesh is driven in
// pieces of constant acceleration; a piece ends with the step, where the train meets the ceiling
// or begins to brake, or when the speed has changed by a set share. Every lane cuts its own.
#pragma once

#include "physics/line.hpp"
#include "physics/vehicle.hpp"
#include "physics/watch.hpp"

namespace battrain {

// The most that the speed changes in one piece, at the default step. Under a power limit it is a
// share of the speed, since the force goes with 1/v; under a force limit, of the speed that the leg
// allows; and in braking or coasting, of the leg's top speed so far.
inline constexpr double kPowerChange = 0.25;
inline constexpr double kForceChange = 0.25;
inline constexpr double kBrakingChange = 0.25;
// On a plan, whose own error is the larger, the last two may be so many times that.
inline constexpr double kPlannedChange = 1.7;
// A table of tractive effort may bend anywhere, a train that labours may be about to stall, and air
// resistance of this share of the force bends a start.
inline constexpr double kCarefulChange = 0.08;
inline constexpr double kMuchDragShare = 0.25;
// A step on which the speed changes by less than this share of kCarefulChange is never cut.
inline constexpr double kSlightShare = 0.9;
// A step is cut only where it would pass such a bound by this factor, which spares slivers.
inline constexpr double kWorthCutting = 1.15;
// A plan often meets the ceiling just before a step ends. Past this share it does so at the end,
// unless it is about to stop.
inline constexpr double kNearlyAll = 0.97;
// This close to the speed from which the power limits the force, the train counts as past it.
inline constexpr double kNearlyBase = 0.97;
// The mean speed is corrected to no less than this share, as a train may have next to no power.
inline constexpr double kLeastCorrected = 0.97;
inline constexpr double kLeastFineness = 0.05;
// On a table, a start is counted as having this share of the speed that the leg allows.
inline constexpr double kStartingShare = 0.4;
// After so many pieces a step is finished without that bound, so that no input can make it loop.
inline constexpr int kMostPieces = 4096;
// A train counts on the least that a shared wire leaves for so many times the rest of its step.
inline constexpr double kLookAhead = 1.25;
// Sums are settled, and the watch is checked, after so many steps.
inline constexpr std::size_t kSettleEvery = 16;

template <class L>
struct Piece {
  L time;
  L start_speed, mean_speed, end_speed;
  L force;       // at the wheel
  L at_ceiling;  // 1 where the force gives way to the gradient, 0 where the speed does
  L power;       // the most at the wheel
  L left;        // of the step, after the piece
};

// A Sink has move(step, piece), hold(step, piece), finish(step), settle() and
// fail(lanes, status, step, left). Where its throttles(step) says that other trains may take the
// wire's power, its least_supply(step, time) says what they leave.
template <class L>
class Motion {
 public:
  using Real = typename L::Real;
  using Mask = typename L::Mask;

  Motion(const Line<Real>& line, const Vehicle<L>& train, Mask starting, L* scratch)
      : running(starting), line_(line), train_(train), scratch_(scratch) {}

  // `departure` counts from the trip's scheduled one, and says how hard a plan is driven.
  template <class Sink>
  void drive(const Leg& leg, const L& departure, Sink& sink, Watch& watch) {
    const double fineness = line_.fineness > kLeastFineness ? line_.fineness : kLeastFineness;
    const L allowed = min(brake_backwards(leg), sqrt(train_.deceleration * leg.length));
    const double wider = leg.planned ? kPlannedChange : 1;
    const bool tabled = train_.effort.count > 0;
    starting_speed_ = kStartingShare * allowed;
    least_speed_ = tabled ? starting_speed_ : L(kCrawlMps);
    power_change_ = (tabled ? kCarefulChange : kPowerChange) * fineness;
    const Mask draggy = train_.davis_c * allowed * allowed > kMuchDragShare * train_.max_force;
    force_change_ =
        tabled ? L(0)
               : allowed * fineness * select(draggy, L(kCarefulChange), kForceChange * wider);
    careful_change_ = kCarefulChange * fineness;
    braking_change_ = kBrakingChange * fineness * wider;
    w_ = speed_ = top_speed_ = 0;
    if (leg.planned) choose_rungs(leg, departure);
    for (std::size_t i = leg.first; i < leg.end; ++i) {
      const std::size_t k = i - leg.first;
      if (line_.steps[i].new_zone) enter_zone(line_.steps[i]);
      const L& exit = scratch_[k];
      const L& braking =
          train_.has_adhesion ? scratch_[leg.end - leg.first + k] : train_.deceleration;
      throttled_ = sink.throttles(i);
      if (leg.planned) {
        drive_step<true>(i, exit, braking, sink);
      } else if (throttled_ || !hold_step(i, exit, braking, sink)) {
        drive_step<false>(i, exit, braking, sink);
      }
      if (throttled_) enter_zone(line_.steps[i]);
      sink.finish(i);
      if (k % kSettleEvery == kSettleEvery - 1 || i + 1 == leg.end) {
        sink.settle();
        check(watch);
        if (!any(running)) return;
      }
    }
  }

  // Fills the scratch with the ceiling at each step's end, then with each step's deceleration.
  // Where adhesion cannot give the service rate the train brakes earlier. Where it cannot slow the
  // train at all, the deceleration is stored as negative: needing the brakes there is a runaway.
  L brake_backwards(const Leg& leg) {
    const std::size_t count = leg.end - leg.first;
    L entry = 0, highest_limit = 0;
    for (std::size_t k = count; k-- > 0;) {
      const Step<Real>& step = line_.steps[leg.first + k];
      const L limit = min(step.limit, train_.max_speed), cap = limit * limit;
      const L exit = min(entry, cap);
      L braking = train_.deceleration;
      if (train_.has_adhesion) {
        const L grip = fma(train_.mass, step.pull, train_.max_brake);
        const auto possible = [&](const L& w) {
          return min(braking, (grip + train_.resistance(sqrt(w))) * train_.inverse_inertia);
        };
        const L at_exit = possible(exit);
        if (any(at_exit < braking)) {
          const L midway = possible(min(cap, fma(max(at_exit, 0), step.length, exit)));
          braking = select(at_exit > 0, midway, -braking);
        }
        scratch_[count + k] = braking;
      }
      scratch_[k] = exit;
      entry = min(cap, fma(abs(braking), 2 * step.length, exit));
      highest_limit = max(highest_limit, limit);
    }
    return highest_limit;
  }

  Mask running;

 private:
  // What stays the same while the limit and the wire do.
  struct Zone {
    L limit, cap, pace, power, resistance, traction;
    L base;  // the speed from which the power limits the force
  };

  // The bounds on the acceleration at one speed.
  struct Choice {
    L full, taken;
  };

  void enter_zone(const Step<Real>& step) {
    zone_.limit = min(step.limit, train_.max_speed);
    zone_.cap = zone_.limit * zone_.limit;
    zone_.pace = 1 / zone_.limit;
    set_power(step.supply);
    zone_.resistance = train_.resistance(zone_.limit);
    zone_.traction = train_.traction(zone_.limit, zone_.power);
  }

  BATTRAIN_INLINE void set_power(const L& supply) {
    zone_.power = train_.wheel_power(supply);
    zone_.base = zone_.power * train_.inverse_max_force;
  }

  // Each rung is blended in as the departure slips past the last one that the rung before allows,
  // or as haste gives up the slack that lies between the two.
  void choose_rungs(const Leg& leg, const L& departure) {
    rungs_ = 1;
    for (std::size_t rung = 1; rung < kRungs; ++rung) {
      const double before = leg.latest_s[rung - 1], gap = leg.latest_s[rung] - before;
      weight_[rung] = clamp((departure - before) * (gap > 1e-3 ? 1 / gap : 1e3), 0, 1);
      const double spent = 1 - kSlackShares[rung - 1],
                   more = kSlackShares[rung - 1] - kSlackShares[rung];
      weight_[rung] = max(weight_[rung], min((train_.haste - spent) / more, 1));
      if (any(weight_[rung] > 0)) rungs_ = rung + 1;
    }
  }

  BATTRAIN_INLINE L blend(const Real (&increments)[kRungs]) const {
    L value = increments[0];
    for (std::size_t rung = 1; rung < rungs_; ++rung) {
      value = fma(weight_[rung], increments[rung], value);
    }
    return value;
  }

  // The cheap path, for a step on which every lane holds its limit. It has no division or square
  // root, and gives the same bits as drive_step.
  template <class Sink>
  BATTRAIN_INLINE bool hold_step(std::size_t i, const L& exit, const L& braking, Sink& sink) {
    const Step<Real>& step = line_.steps[i];
    const L force = fma(train_.mass, step.pull, zone_.resistance);
    Mask holds = (min(w_, exit) >= zone_.cap) & (force <= zone_.traction);
    if (train_.has_adhesion) holds = holds & (braking > 0);
    if (any(unless(running, holds))) return false;
    const L time = select(running, step.length * zone_.pace, 0);
    sink.hold(i, Piece<L>{time, zone_.limit, zone_.limit, zone_.limit, force, 1, zone_.power, 0});
    return true;
  }

  // Flat out, the train takes all that it has. On a plan it takes what reaches the planned speed,
  // but brakes no harder than the plan does: a train that is ahead coasts.
  template <bool planned>
  BATTRAIN_INLINE Choice accelerate(const L& speed, const L& load, const L& wanted,
                                    const L& planned_brake) const {
    const L drag = load + train_.resistance(speed);
    const L full = (train_.traction(speed, zone_.power) - drag) * train_.inverse_inertia;
    if constexpr (!planned) return {full, full};
    return {full, min(full, max(wanted, -fma(drag, train_.inverse_inertia, planned_brake)))};
  }

  // How much of `left` the train may go at `acceleration` before its speed has changed by the set
  // share.
  BATTRAIN_INLINE L reach(const L& acceleration, const Mask& labouring, const L& left) const {
    const Mask by_force = (speed_ < kNearlyBase * zone_.base) & (force_change_ > 0);
    const L up = select(by_force, min(force_change_, zone_.base - speed_),
                        power_change_ * max(speed_, least_speed_));
    const L down =
        select(labouring, careful_change_ * max(speed_, 1), braking_change_ * top_speed_);
    const Mask gaining = acceleration > 0;
    const L end = select(gaining, speed_ + up, max(speed_ - down, 0));
    const L change = abs(end - speed_) * (end + speed_), rate = 2 * abs(acceleration);
    // The last of a stop is one piece, so that no sliver is left to be covered at no speed.
    const Mask cut =
        (rate * left > kWorthCutting * change) & (gaining | labouring | (speed_ > 1.5 * down));
    return any(cut) ? select(cut, min(left, change / max(rate, kTiny)), left) : left;
  }

  template <bool planned, class Sink>
  void drive_step(std::size_t i, const L& exit, const L& signed_braking, Sink& sink) {
    const Step<Real>& step = line_.steps[i];
    const L weight = train_.mass * step.pull, braking = abs(signed_braking), slope = 2 * braking;
    const Mask must_brake = exit < zone_.cap;
    L brake_at = 0;  // before the step's end
    if (any(must_brake)) brake_at = (zone_.cap - exit) / slope;
    L aim = 0, planned_brake = 0;
    if constexpr (planned) {
      aim = blend(line_.aims[i].squared_speed);
      planned_brake = min(blend(line_.aims[i].braking), train_.max_brake * train_.inverse_inertia);
    }

    L left = select(running, L(step.length), 0);
    Mask active = left > 0;
    for (int pieces = 0; any(active); ++pieces, active = left > 0) {
      if (throttled_) {
        const L ahead_s = kLookAhead * left / max(speed_, starting_speed_);
        set_power(sink.least_supply(i, ahead_s));
      }
      const L curve = fma(slope, left, exit);
      const Mask at_limit = w_ >= zone_.cap;
      const Mask on_curve = must_brake & ((w_ >= curve) | (at_limit & (left <= brake_at)));
      const L along_ceiling = select(on_curve, -braking, 0);
      L wanted = 0;
      if constexpr (planned) {
        const L rise = aim - w_;
        wanted =
            max(pieces ? rise / max(2 * left, kTiny) : rise * (Real{0.5} / step.length), -braking);
      }
      const Choice start = accelerate<planned>(speed_, weight, wanted, planned_brake);
      const Mask follows = (at_limit | on_curve) & (start.taken >= along_ceiling);
      const auto labouring = [&] {
        return unless((start.full <= start.taken) & (start.full <= 0), follows);
      };

      if (train_.has_adhesion || any(speed_ <= kStallMps)) {
        const Mask stalls = active & labouring() & (speed_ <= kStallMps);
        const Mask runs_away = active & follows & (signed_braking < 0);
        if (any(stalls | runs_away)) {
          sink.fail(stalls, Status::stalled, i, left);
          sink.fail(runs_away, Status::runaway, i, left);
          running = unless(running, stalls | runs_away);
          active = active & running;
          left = select(running, left, 0);
        }
      }

      const Mask holds = unless(follows, on_curve), free = unless(active, follows);
      L acceleration = select(free, start.taken, along_ceiling);
      L length = left;
      if (const Mask swift = abs(acceleration) * left > careful_change_ * kSlightShare * w_;
          any(swift) && pieces < kMostPieces) {
        length = select(swift, reach(acceleration, labouring(), left), left);
      }
      length = select(holds & active, left - brake_at, length);
      L mean_share = 0.5;
      Mask meets = follows;
      if (any(free)) {
        const L predicted = sqrt(max(fma(2 * acceleration, length, w_), 0));
        const L middle = 0.5 * (speed_ + predicted), change = predicted - speed_;
        const L load = fma(train_.davis_c * 0.125, change * change, weight);  // drag is convex
        const L midway = accelerate<planned>(middle, load, wanted, planned_brake).taken;
        const L gain = damping(acceleration, midway, middle, change);
        const L corrected = acceleration * gain;
        acceleration =
            select(free, select(on_curve, min(corrected, -braking), corrected), acceleration);
        mean_share = select(free, max(1 - gain, fma(1 - gain, 1 / 6.0, 0.5)), 0.5);

        const L reached = fma(2 * acceleration, length, w_);
        const Mask meets_limit = unless(free & (reached > zone_.cap), at_limit);
        const Mask meets_curve =
            unless(free & must_brake & (reached > fma(slope, left - length, exit)), on_curve);
        if (any(meets_limit | meets_curve)) {
          const auto meeting = [&](const L& a) {
            return min(select(meets_limit, (zone_.cap - w_) / max(2 * a, kTiny), kUnlimited),
                       select(meets_curve, (curve - w_) / max(2 * a + slope, kTiny), kUnlimited));
          };
          // The shorter piece's acceleration lies nearer to that at its start.
          const L first = min(length, meeting(acceleration));
          const L share = first / max(length, kTiny);
          const L part = min(share * fma(2 - 2 * min(gain, 1), 1 - share, 1), 1);
          const L nearer = fma(acceleration - start.taken, part, start.taken);
          mean_share =
              select(meets_limit | meets_curve, fma(mean_share - 0.5, part, 0.5), mean_share);
          const L second = meeting(nearer);
          acceleration = select(second < length, nearer, acceleration);
          length = select(second < length, second, first);
          meets = meets | meets_limit | meets_curve;
          if constexpr (planned) {
            const Mask sliver =
                (meets_limit | meets_curve) & (length > kNearlyAll * left) & (exit > 0.5 * w_);
            acceleration = select(sliver, (exit - w_) / max(2 * left, kTiny), acceleration);
            length = select(sliver, left, length);
          }
        }
      }

      left = select(holds & active, brake_at, left - length);
      const L ceiling = select(holds, zone_.cap, min(zone_.cap, fma(slope, left, exit)));
      const L under = clamp(fma(2 * acceleration, length, w_), 0, ceiling);
      w_ = select(active, select(meets, ceiling, under), w_);
      const L before = speed_;
      speed_ = sqrt(w_);
      top_speed_ = max(top_speed_, speed_);
      L mean = fma(speed_ - before, mean_share, before), pace = 1 / max(mean, 1e-9);
      const L resistance = train_.mean_resistance(mean, pace, speed_ - before);
      const L force = fma(train_.inertia, acceleration, fma(train_.mass, step.pull, resistance));
      // The work at full power takes the time that it does, which corrects the mean speed.
      if (const Mask over = free & (force * mean > zone_.power); any(over)) {
        mean = select(over, max(zone_.power / max(force, kTiny), kLeastCorrected * mean), mean);
        pace = select(over, 1 / max(mean, 1e-9), pace);
      }
      sink.move(i, Piece<L>{length * pace, before, mean, speed_, force, select(follows, L(1), 0),
                            zone_.power, left});
    }
  }

  // The share of the acceleration at the start that holds over the piece, given the one `midway`
  // through the `change` in speed that is predicted from it. It takes 1/a as linear in the speed,
  // as it is under a power limit. Where the train would settle within the piece (a crawl at
  // balancing speed), the share ends it at that speed, and the mean speed lies nearer to the end.
  static BATTRAIN_INLINE L damping(const L& start, const L& midway, const L& middle,
                                   const L& change) {
    const L size = abs(start) * middle, drop = select(start < 0, midway - start, start - midway);
    const L slowed = fma(drop, fma(change, 1 / 6.0, middle), size);
    return size / max(max(slowed, 2 * drop * middle), max(0.5 * size, kTiny));
  }

  const Line<Real>& line_;
  const Vehicle<L>& train_;
  L* scratch_;
  Zone zone_;
  L power_change_, force_change_, careful_change_, braking_change_, starting_speed_, least_speed_;
  L w_, speed_, top_speed_;
  L weight_[kRungs];
  std::size_t rungs_ = 1;
  bool throttled_ = false;
};

}  // namespace battrain
