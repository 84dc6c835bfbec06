// What a kernel is handed: plain data. The kernels are compiled with wider instruction sets than
// the rest, so they must share no inline function with it, and use no standard container.
#pragma once

#include <cstddef>

#include "battrain.hpp"
#include "physics/line.hpp"
#include "physics/sample_view.hpp"
#include "physics/sharing.hpp"
#include "physics/watch.hpp"

namespace battrain {

struct TripJob {
  Line<float> line;
  SampleView samples;
  Outputs outputs;
  SharedSites sites;
};

struct DischargeJob {
  SampleView samples;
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

}  // namespace battrain
