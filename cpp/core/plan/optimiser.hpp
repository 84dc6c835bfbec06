// The least-energy speed profile for a given time in motion.
#pragma once

#include <vector>

#include "physics/line.hpp"
#include "physics/vehicle.hpp"
#include "physics/watch.hpp"

namespace battrain {

// Consecutive legs that share one time. Node 0 is the start, and step i ends at node i + 1.
struct Passage {
  const Vehicle<Single>& train;
  const Step<double>* steps;
  std::vector<double> deceleration;  // by step
  std::vector<double> ceiling;       // on v², by node; 0 at the stops
  std::vector<double> fastest;       // v², by node
  double fastest_s;
  double max_charge_w;
};

struct Profile {
  std::vector<double> w;  // v² at each node
  bool early;             // whether it leaves time unused
  double traction;        // the work at the wheel, over the inertia
};

// The force at the wheel over the inertia, at `speed` on a step from v² = w0 to w1.
double effort(const Vehicle<Single>& train, const Step<double>& step, double w0, double w1,
              double speed);

// The profile that takes `stretch` times as long as the fastest. Regeneration is valued at `credit`
// times what it yields, so less than 1 gives less traction for more net energy.
Profile least_energy(const Passage& passage, double stretch, double credit, Watch& watch);

}  // namespace battrain
