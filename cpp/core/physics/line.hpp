// The line as a train drives it: legs of steps.
#pragma once

#include <cstddef>

#include "battrain.hpp"

namespace battrain {

// One step of the mesh, in SI units.
template <class Real>
struct Step {
  Real length;
  Real pull;             // of gradient and line resistance, in N/kg, averaged over the step
  Real spread;           // half the range of a linear ramp with the same variance as the pull
  Real inverse_spread;   // 1 / (4 spread)
  Real limit;            // m/s
  Real supply, receipt;  // W that the wire gives and takes
  int site;
  bool new_zone;  // whether limit or wire differ from the step before
};

// The share of a passage's slack that each rung uses.
inline constexpr double kSlackShares[kRungs] = {1, 0.6, 0.3, 0.1, 0};

// The plan over one step: the first rung's values, then what each further rung adds.
template <class Real>
struct Aim {
  Real squared_speed[kRungs], braking[kRungs];
};

struct Leg {
  std::size_t first, end;  // steps
  double length;
  bool planned;
  double latest_s[kRungs];
};

template <class Real>
struct Line {
  const Step<Real>* steps;
  const Aim<Real>* aims;
  const double* end_m;  // of each step
  const Leg* legs;
  const Stop* stops;  // one more than legs
  std::size_t leg_count;
  double fineness;  // step_m over its default
};

}  // namespace battrain
