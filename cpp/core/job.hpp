// What a kernel is handed: plain data. The kernels are compiled with wider instruction sets than
// the rest, so they must share no inline function with it, and use no standard container.
#pragma once

#include <cstddef>

#include "battrain.hpp"
#include "watch.hpp"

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

// A table that is linear from each knot to the next. The first knot lies far to the left.
struct Knot {
  double x, y, slope;
};
struct Curve {
  const Knot* knots;
  std::size_t count;
};

struct Fleet {
  const double* value;
  const double* const* column;
  const double* const* charger_availability;  // by stop
  Curve tractive_effort, temperature;
  Curve peukert;  // x: log2 of the multiple of the rated power; y: the exponent from there on
  std::size_t count;
};

// The samples in the lanes. Lanes from `used` on repeat the last one and are not stored.
struct Pack {
  const std::size_t* sample;
  std::size_t used;
};

struct TripJob {
  Line<float> line;
  Fleet fleet;
  Outputs outputs;
};

struct DischargeJob {
  Fleet fleet;
  PowerTraces traces;
  double* figures;
  double* soc;
};

struct Kernel {
  const char* name;
  std::size_t lanes;
  // `scratch` is aligned to 64 bytes and has room for two numbers a lane for each step of a leg.
  void (*run_trip)(const TripJob&, Pack, void* scratch, Watch&);
  void (*discharge)(const DischargeJob&, Pack, Watch&);
};

void record(std::vector<TracePoint>& trace, const TracePoint& point);

// Spreads `energy` evenly over the time from `start_s` to `end_s`, in a site's quarter-hours.
void deposit(float* load_kw, double start_s, double end_s, double energy);
double until_next_quarter_hour(double clock_s);

}  // namespace battrain
