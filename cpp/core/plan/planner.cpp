#include "plan/planner.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "physics/battery.hpp"
#include "physics/motion.hpp"
#include "plan/mesh.hpp"
#include "plan/optimiser.hpp"
#include "plan/thinning.hpp"

namespace battrain {
namespace {

// The last rung aims this far above the fastest run's v², so that it never holds a train back.
constexpr double kFlatOut = 2;
constexpr double kNearlyAtLimit = 0.999;
constexpr double kLeastSlackS = 0.02;
// With less than this share of slack, the small error of a thinned mesh could make a train late.
constexpr double kLeastThinnedSlack = 0.01;
// A plan arrives this early, so that rounding does not make it late.
constexpr double kMarginS = 0.005, kMarginShare = 3e-6;
// Braking that a train may add to the plan's, so that rounding cannot leave it ahead for good.
constexpr double kSpareBrakingMps2 = 1e-5;
constexpr double kOnTimeS = 1e-4;
constexpr int kMostTrims = 40;
// The slacks at which shorter runs are planned for comparison: from the first, by this factor.
constexpr double kFirstComparedSlack = 0.1, kLastComparedSlack = 10;
constexpr double kComparedSlackFactor = 1.3;
constexpr int kCreditHalvings = 7;

// A Sink for Motion that keeps the time, and v² at the nodes.
struct Stopwatch {
  void move(std::size_t, const Piece<Single>& piece) {
    time += piece.time[0];
    speed = piece.end_speed[0];
  }
  void hold(std::size_t step, const Piece<Single>& piece) { move(step, piece); }
  void finish(std::size_t) { w.push_back(speed * speed); }
  void settle() {}
  bool throttles(std::size_t) const { return false; }
  Single least_supply(std::size_t, Single) const { return 0; }
  void fail(Single::Mask, Status, std::size_t, Single) { time = kInfinity; }

  double time = 0, speed = 0;
  std::vector<double> w{0};
};

// A profile over the legs from `first` to `end`, as the kernel drives it.
struct Drive {
  std::vector<double> w, leg_s;
  double time() const { return std::accumulate(leg_s.begin(), leg_s.end(), 0.0); }
};

// With much time, the least net energy can lie in regenerating on a descent and pulling again after
// it, so that more time would cost more traction. This plans for no more traction than any shorter
// run takes, by valuing regeneration less.
Profile thrifty(const Passage& passage, double stretch, Watch& watch) {
  Profile best = least_energy(passage, stretch, 1, watch);
  double most = kInfinity;
  for (double slack = kFirstComparedSlack; slack < std::min(stretch - 1, kLastComparedSlack);
       slack *= kComparedSlackFactor) {
    most = std::min(most, least_energy(passage, 1 + slack, 1, watch).traction);
  }
  most += 1e-4 * *std::max_element(passage.fastest.begin(), passage.fastest.end());  // rounding
  if (best.traction <= most) return best;
  double low = 0, high = 1;
  for (int i = 0; i < kCreditHalvings; ++i) {
    const double credit = (low + high) / 2;
    Profile profile = least_energy(passage, stretch, credit, watch);
    const bool within = profile.traction <= most;
    if (within || low <= 0) best = std::move(profile);
    (within ? low : high) = credit;
  }
  return best;
}

// By node; a train that starts from a stop is not on it.
std::vector<double> braking_curve(const Passage& passage) {
  std::vector<double> w(passage.ceiling.size(), kInfinity);
  double ahead = 0;
  for (std::size_t i = w.size() - 1; i-- > 0;) {
    ahead =
        passage.ceiling[i] > 0 ? ahead + 2 * passage.deceleration[i] * passage.steps[i].length : 0;
    if (ahead > 0) w[i] = ahead;
  }
  return w;
}

class Planner {
 public:
  Planner(const Course& course, const Inputs<Single>& in, bool point_mass, Watch& watch)
      : course_(course),
        train_(in),
        watch_(watch),
        extra_dwell_(in.at(field::extra_dwell_s, 0)),
        max_charge_w_(Battery<Single>(in).max_charge[0]),
        fine_(build_mesh<double>(course, in.at(field::length_m, 0), point_mass, true)),
        mesh_(fine_),
        line_(mesh_.line(course)),
        scratch_(2 * mesh_.steps.size()) {}

  Plan plan(double allowance_percent) {
    const std::vector<Ladder> ladders = optimise(allowance_percent);
    thin(ladders);
    for (const Ladder& ladder : ladders) add_rungs(ladder);
    return plan_;
  }

 private:
  struct Ladder {
    std::size_t first, end;  // legs
    double fastest_s, slack_s, due_s;
    Profiles profiles;
  };

  // v² at the start of each step of a passage, and what is aimed at for its end.
  using Chords = std::vector<std::array<double, 2>>;

  std::vector<Ladder> optimise(double allowance_percent) {
    std::vector<Ladder> ladders;
    double start_s = 0;
    for (std::size_t first = 0, end = 1; end <= mesh_.legs.size(); ++end) {
      const Stop& stop = course_.stops[end];
      if (std::isnan(stop.arrive_s) && end < mesh_.legs.size()) continue;
      double dwell_s = 0;
      for (std::size_t i = first + 1; i < end; ++i) dwell_s += dwell(i);
      const Drive fastest = drive(first, end, false);
      if (!std::isfinite(fastest.time())) break;  // the train fails here, whatever the plan
      double due_s = stop.arrive_s;
      if (std::isnan(due_s))
        due_s = start_s + dwell_s + fastest.time() * (1 + allowance_percent / 100);
      if (end == mesh_.legs.size()) plan_.arrive_s = due_s;
      const double margin_s = kMarginS + kMarginShare * due_s;
      const double slack_s = due_s - margin_s - start_s - dwell_s - fastest.time();
      if (slack_s > kLeastSlackS) {
        const Passage problem = passage(first, end, fastest);
        Profiles profiles{fine_, fine_.legs[first].first, braking_curve(problem), {}};
        for (std::size_t rung = 0; rung + 1 < kRungs; ++rung) {
          const double stretch = (fastest.time() + kSlackShares[rung] * slack_s) / fastest.time();
          profiles.by_rung.push_back(
              (rung ? least_energy(problem, stretch, 1, watch_) : thrifty(problem, stretch, watch_))
                  .w);
        }
        ladders.push_back({first, end, fastest.time(), slack_s, due_s, std::move(profiles)});
      }
      start_s = std::fmax(due_s + dwell(end), stop.depart_s);
      first = end;
    }
    return ladders;
  }

  // Goes over to the mesh that the trains drive on.
  void thin(const std::vector<Ladder>& ladders) {
    std::vector<bool> keep(mesh_.steps.size(), true);
    for (const Ladder& ladder : ladders) {
      if (ladder.slack_s < kLeastThinnedSlack * ladder.fastest_s) continue;
      for (std::size_t i = ladder.first; i < ladder.end; ++i) {
        ladder.profiles.mark_needless(fine_.legs[i], std::min(line_.fineness, 1.0), keep);
      }
    }
    mesh_ = thinned(mesh_, keep);
    mesh_.aims.resize(mesh_.steps.size());
    line_ = mesh_.line(course_);
    plan_.position_m = mesh_.end_m;
    plan_.position_m.insert(plan_.position_m.begin(), course_.stops[0].position_m);
    plan_.squared_speed.resize(plan_.position_m.size());
    plan_.braking.resize(plan_.position_m.size());
    Plan::Rungs flat_out;
    flat_out.fill(kUnset);
    plan_.latest_s.assign(mesh_.legs.size(), flat_out);
  }

  double dwell(std::size_t stop) const { return course_.stops[stop].dwell_s + extra_dwell_; }

  Motion<Single> motion() { return {line_, train_, Single(0) <= 0, scratch_.data()}; }

  Drive drive(std::size_t first, std::size_t end, bool planned) {
    Motion<Single> train = motion();
    Stopwatch watch;
    Drive result;
    for (std::size_t i = first; i < end; ++i) {
      Leg leg = mesh_.legs[i];
      leg.planned = planned;
      watch.time = 0;
      train.drive(leg, -1, watch, watch_);
      result.leg_s.push_back(watch.time);
    }
    result.w = std::move(watch.w);
    return result;
  }

  Passage passage(std::size_t first, std::size_t end, const Drive& fastest) {
    Passage found{
        train_,       &mesh_.steps[mesh_.legs[first].first], {}, {0}, fastest.w, fastest.time(),
        max_charge_w_};
    for (std::size_t i = first; i < end; ++i) {
      const std::size_t count = mesh_.legs[i].end - mesh_.legs[i].first;
      motion().brake_backwards(mesh_.legs[i]);
      for (std::size_t k = 0; k < count; ++k) {
        found.ceiling.push_back(scratch_[k][0]);
        found.deceleration.push_back(
            abs(train_.has_adhesion ? scratch_[count + k] : train_.deceleration)[0]);
      }
    }
    return found;
  }

  // Makes the chords, scaled, the aim of the legs from `first` on, with the braking that this takes
  // where the train is slowest, and so has the least drag.
  void aim_at(std::size_t first, const Chords& chords, double scale) {
    const std::size_t offset = mesh_.legs[first].first;
    for (std::size_t i = 0; i < chords.size(); ++i) {
      const double w0 = scale * chords[i][0], w1 = scale * chords[i][1];
      const double u = effort(train_, mesh_.steps[offset + i], w0, w1, std::sqrt(std::min(w0, w1)));
      // A scale over 1 aims past the stop, so that the train pulls until it has to brake.
      mesh_.aims[offset + i].squared_speed[0] = w1 > 0 ? w1 : std::max(0.0, scale - 1) * w0;
      mesh_.aims[offset + i].braking[0] = std::max(0.0, kSpareBrakingMps2 - u);
    }
  }

  // Aims so far above the fastest run that no train is held back.
  void aim_flat_out(std::size_t first, const std::vector<double>& w) {
    for (std::size_t i = 0; i + 1 < w.size(); ++i) {
      const std::size_t index = mesh_.legs[first].first + i;
      const Step<double>& step = mesh_.steps[index];
      const Single speed = std::sqrt(w[i]),
                   pull = train_.traction(speed, train_.wheel_power(step.supply));
      const double most = (pull * train_.inverse_inertia)[0] - effort(train_, step, 0, 0, speed[0]);
      const bool may_gain = speed[0] < kNearlyAtLimit * min(step.limit, train_.max_speed)[0];
      const double reached =
          w[i] + (may_gain && w[i] > 0 ? 2 * step.length * std::max(most, 0.0) : 0);
      mesh_.aims[index].squared_speed[0] = std::max(kFlatOut * w[i + 1], reached);
      mesh_.aims[index].braking[0] = 0;
    }
  }

  // A profile of the fine mesh on the thinned one.
  Chords chords(const Ladder& ladder, const std::vector<double>& w) const {
    Chords found;
    std::size_t node = ladder.profiles.offset;
    for (std::size_t leg = ladder.first; leg < ladder.end; ++leg) {
      for (std::size_t i = mesh_.legs[leg].first; i < mesh_.legs[leg].end; ++i) {
        const std::size_t start = node;
        while (fine_.end_m[node++] < mesh_.end_m[i]) {
        }
        found.push_back({w[start - ladder.profiles.offset],
                         ladder.profiles.aim(fine_.legs[leg], start, node, w)});
      }
    }
    return found;
  }

  // The optimiser's time is close to the kernel's, but not equal. This stretches the profile's
  // pace, by secant steps within a bracket, until the kernel itself takes `time_s`.
  Drive trim(std::size_t first, std::size_t end, const Chords& profile, double time_s) {
    double low = 0.25, high = kInfinity, pace = 1, before = 0, late_before = -time_s;
    Drive run;
    for (int trims = 0; trims <= kMostTrims; ++trims) {
      aim_at(first, profile, 1 / (pace * pace));
      run = drive(first, end, true);
      const double late = run.time() - time_s;
      if (std::fabs(late) <= kOnTimeS) break;
      (late > 0 ? high : low) = pace;
      double next = pace - late * (pace - before) / (late - late_before);
      if (!(next > low && next < high)) next = std::min(2 * low, (low + high) / 2);
      before = pace;
      late_before = late;
      pace = trims + 1 < kMostTrims ? next : low;  // if none is on time, then early
    }
    return run;
  }

  void add_rungs(const Ladder& ladder) {
    const std::size_t first = ladder.first, end = ladder.end;
    const Drive fastest = drive(first, end, false);
    if (!std::isfinite(fastest.time())) return;
    for (std::size_t rung = 0; rung < kRungs; ++rung) {
      Drive run = fastest;
      if (rung + 1 < kRungs) {
        const double time_s = ladder.fastest_s + kSlackShares[rung] * ladder.slack_s;
        run = trim(first, end, chords(ladder, ladder.profiles.by_rung[rung]), time_s);
      }
      if (rung + 1 == kRungs || !std::isfinite(run.time())) {
        run = fastest;
        aim_flat_out(first, fastest.w);
      }
      keep(first, end, rung, run, ladder.due_s);
    }
  }

  void keep(std::size_t first, std::size_t end, std::size_t rung, const Drive& run, double due_s) {
    for (std::size_t i = mesh_.legs[first].first; i < mesh_.legs[end - 1].end; ++i) {
      plan_.squared_speed[i + 1][rung] = mesh_.aims[i].squared_speed[0];
      plan_.braking[i + 1][rung] = mesh_.aims[i].braking[0];
    }
    for (std::size_t i = end; i-- > first;) {
      due_s -= run.leg_s[i - first];
      plan_.latest_s[i][rung] = rung ? std::max(due_s, plan_.latest_s[i][rung - 1]) : due_s;
      due_s -= dwell(i);
    }
  }

  const Course& course_;
  const Vehicle<Single> train_;
  Watch& watch_;
  double extra_dwell_, max_charge_w_;
  const Mesh<double> fine_;
  Mesh<double> mesh_;
  Line<double> line_;
  std::vector<Single> scratch_;
  Plan plan_;
};

}  // namespace

Plan make_plan(const Course& course, const SampleView& train, bool point_mass,
               double allowance_percent, Watch& watch) {
  const std::size_t sample = 0;
  const Inputs<Single> in{train, {&sample, 1}};
  return Planner(course, in, point_mass, watch).plan(allowance_percent);
}

}  // namespace battrain
