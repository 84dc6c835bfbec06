// The energy of a logged run: the log gives the motion, and the power flow does the rest.
#include <algorithm>
#include <stdexcept>

#include "physics/sample_tables.hpp"
#include "plan/mesh.hpp"
#include "run/threads.hpp"
#include "run/trip.hpp"

namespace battrain {
namespace {

// A train that stands this close to a stop has the stop's charger and wire.
constexpr double kAtStopM = 50;
constexpr double kSpeedChangeMps = 0.5;

class Replay {
 public:
  Replay(const Course& course, const Line<double>& line, const Inputs<Single>& in,
         const Outputs& outputs)
      : course_(course),
        line_(line),
        in_(in),
        train_(in),
        ledger_(line, in, train_, outputs, {}, 0, 0),
        last_step_(line.legs[line.leg_count - 1].end - 1),
        position_(line.stops[0].position_m) {}

  // Cuts the interval at the mesh's nodes, and where the speed has changed by kSpeedChangeMps.
  void move(double speed, double end_speed, double time) {
    const double acceleration = (end_speed - speed) / time;
    const double longest =
        kSpeedChangeMps * line_.fineness / std::max(std::fabs(acceleration), kTiny);
    while (time > 0) {
      while (step_ < last_step_ && position_ >= line_.end_m[step_]) ++step_;
      double span = time < 1.5 * longest ? time : longest;
      double next = position_ + span * (speed + acceleration * span / 2);
      if (step_ < last_step_ && next > line_.end_m[step_]) {
        next = line_.end_m[step_];
        const double way = next - position_;
        const double there = std::sqrt(std::max(0.0, speed * speed + 2 * acceleration * way));
        span = std::min(span, 2 * way / (speed + there));
      }
      const double after = span < time ? std::max(0.0, speed + acceleration * span) : end_speed;
      const Single mean = (speed + after) / 2;
      const Single force = train_.inertia * acceleration + train_.mass * line_.steps[step_].pull +
                           train_.resistance(mean);
      ledger_.move(step_,
                   {span, speed, mean, after, force, 1, kUnlimited, line_.end_m[step_] - next});
      position_ = next;
      speed = after;
      time -= span;
    }
  }

  void stand(double time) {
    const auto& stops = course_.stops;
    while (stop_ + 1 < stops.size() &&
           stops[stop_ + 1].position_m - position_ < position_ - stops[stop_].position_m) {
      ++stop_;
    }
    const double on_line = std::min(position_, stops.back().position_m);
    Stop here = stops[stop_];
    if (std::fabs(here.position_m - on_line) > kAtStopM) {
      here = Stop{};
      for (const Wire& wire : course_.wires) {
        if (wire.from_m <= on_line && on_line <= wire.to_m) here.wire_kw = wire.standstill_kw;
      }
    }
    here.position_m = position_;
    ledger_.stand(here, charger_availability(in_, stop_), time, line_.steps[step_].limit);
  }

  void store() const { ledger_.store(0, position_); }

 private:
  const Course& course_;
  const Line<double>& line_;
  const Inputs<Single>& in_;
  Vehicle<Single> train_;
  Ledger<Single> ledger_;
  std::size_t last_step_, step_ = 0, stop_ = 0;
  double position_;
};

}  // namespace

void replay(const Course& course, const Samples& train, const std::vector<double>& time_s,
            const std::vector<double>& speed_kmh, const Outputs& outputs, const Options& options) {
  validate(course, outputs);
  if (time_s.size() != speed_kmh.size() || train.count != 1) {
    throw std::invalid_argument("a replay is of one train, with one speed for each time");
  }
  const SampleTables data(train, course.stops.size());
  const std::size_t sample = 0;
  const Inputs<Single> in{data.view(), {&sample, 1}};
  const auto mesh = build_mesh<double>(course, in.at(field::length_m, 0), train.point_mass, false);
  const Line<double> line = mesh.line(course);
  Replay run(course, line, in, {outputs.figures, nullptr, 0, outputs.trace});
  std::atomic<bool> stop{false};
  Watch watch(stop, &options);

  const auto stands = [&](std::size_t i) { return speed_kmh[i - 1] <= 0 && speed_kmh[i] <= 0; };
  for (std::size_t i = 1; i < time_s.size(); ++i) {
    const double start = time_s[i - 1];
    if (stands(i)) {
      while (i + 1 < time_s.size() && stands(i + 1)) ++i;
      run.stand(time_s[i] - start);
    } else {
      run.move(speed_kmh[i - 1] / kKmhPerMps, speed_kmh[i] / kKmhPerMps, time_s[i] - start);
    }
    check(watch);
  }
  run.store();
}

}  // namespace battrain
