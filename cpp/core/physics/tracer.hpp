// The trace of a single run, which is the first lane's.
#pragma once

#include "physics/clock.hpp"
#include "physics/power_flow.hpp"
#include "physics/recording.hpp"

namespace battrain {

// Between two rows of a standing train's trace, the charge leaves a straight line by about this.
inline constexpr double kStraightWithinSoc = 1e-4;
inline constexpr int kSpanHalvings = 20;

template <class L>
class Tracer {
 public:
  using Flow = typename PowerFlow<L>::Flow;
  struct Span {
    Flow flow;
    double time;
  };

  Tracer(std::vector<TracePoint>* trace, const Vehicle<L>& train, const PowerFlow<L>& flow,
         const Thermal<L>& thermal, const Clock<L>& clock)
      : trace_(trace), train_(train), flow_(flow), thermal_(thermal), clock_(clock) {}

  BATTRAIN_INLINE bool is_on() const { return trace_; }

  BATTRAIN_COLD void moved(double step_end_m, double limit, Piece<L> piece, Flow flow) const {
    const double time = piece.time[0], force = piece.force[0], mean = piece.mean_speed[0];
    if (time <= 0) return;
    const double available = train_.traction(piece.mean_speed, piece.power)[0];
    const double acceleration = (piece.end_speed[0] - piece.start_speed[0]) / time;
    const double slight = 1e-3;  // m/s²
    const bool steady = acceleration < 10 * slight && acceleration > -10 * slight;
    const bool idle = abs(piece.force * train_.inverse_inertia)[0] < slight;
    TracePoint row = point(step_end_m - piece.left[0], limit, {flow, time});
    row.speed_kmh = piece.end_speed[0] * kKmhPerMps;
    row.wheel_force_kn = force / kKilo;
    row.wheel_power_kw = force * mean / kKilo;
    row.phase = force > 0 ? Phase::traction : Phase::braking;
    if (piece.at_ceiling[0] > 0) {
      row.phase = acceleration < 0 ? Phase::braking : Phase::holding;
    } else if (force < 0.99 * available && (idle || steady || (force > 0 && acceleration < 0))) {
      row.phase = steady && !idle ? Phase::holding : Phase::coasting;
    }
    record(*trace_, row);
  }

  BATTRAIN_COLD void stood(double position_m, double limit, const Span& span) const {
    record(*trace_, point(position_m, limit, span));
  }

  // The charge bends where the battery fills or tapers. So a copy of it goes through the stand in
  // spans that are straight, and all but the last, which this returns, get a row.
  BATTRAIN_COLD Span will_stand(double position_m, double limit, const Standing<L>& standing,
                                double time) const {
    PowerFlow<L> copy = flow_;
    const auto soc_after = [&](double span) {
      PowerFlow<L> trial = copy;
      trial.stand(standing, span);
      return trial.battery.soc(0);
    };
    const auto straight = [&](double span) {
      const double bend = soc_after(span / 2) - (copy.battery.soc(0) + soc_after(span)) / 2;
      return !(bend > kStraightWithinSoc || bend < -kStraightWithinSoc);
    };
    for (double left = time;;) {
      if (straight(left)) return {copy.stand(standing, left), left};
      double low = 0, high = left;
      for (int i = 0; i < kSpanHalvings; ++i) {
        const double middle = (low + high) / 2;
        (straight(middle) ? low : high) = middle;
      }
      const Span span{copy.stand(standing, high), high};
      if ((left -= high) <= 0) return span;
      TracePoint row = point(position_m, limit, span);
      row.time_s += time - left;
      row.soc = copy.battery.soc(0);
      record(*trace_, row);
    }
  }

 private:
  // Of a standing train.
  TracePoint point(double position_m, double limit, const Span& span) const {
    return {clock_.departure[0] + clock_.since[0],
            position_m,
            0,
            limit / kLimitMpsPerKmh,
            train_.has_battery ? flow_.battery.soc(0) : kUnset,
            0,
            0,
            span.flow.battery[0] / span.time / kKilo,
            span.flow.supplied[0] / span.time / kKilo,
            Phase::standing,
            thermal_.is_on ? thermal_.pack_c[0] : kUnset};
  }

  std::vector<TracePoint>* trace_;
  const Vehicle<L>& train_;
  const PowerFlow<L>& flow_;
  const Thermal<L>& thermal_;
  const Clock<L>& clock_;
};

}  // namespace battrain
