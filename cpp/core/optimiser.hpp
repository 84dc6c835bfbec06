// The least-energy speed profile for a given time in motion.
#pragma once

#include <vector>

#include "vehicle.hpp"

namespace battrain {

// Consecutive legs that share one time. Node 0 is the start, and step i ends at node i + 1.
struct Passage {
  const Vehicle<Single>& train;
  const Step<double>* steps;
  std::vector<double> deceleration;  // by step
  std::vector<double> ceiling;       // on v², by node; 0 at the stops
  double max_charge_w;
};

// The force at the wheel over the inertia, on a step from v² = w0 to w1.
double effort(const Vehicle<Single>& train, const Step<double>& step, double w0, double w1);

// v² at each node, starting from the guess `w`.
std::vector<double> least_energy(const Passage& passage, std::vector<double> w, double time_s,
                                 Watch& watch);

}  // namespace battrain
