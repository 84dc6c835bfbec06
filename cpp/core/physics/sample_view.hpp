// The samples in the plain form that the kernels read.
#pragma once

#include <cstddef>

#include "battrain.hpp"

namespace battrain {

// A table that is linear from each knot to the next. The first knot lies far to the left.
struct Knot {
  double x, y, slope;
};
struct Curve {
  const Knot* knots;
  std::size_t count;
};

struct SampleView {
  const double* value;
  const double* const* column;
  const double* const* charger_availability;  // by stop
  Curve tractive_effort, temperature;
  Curve peukert;  // x: log2 of the multiple of the rated power; y: the exponent from there on
  std::size_t count;
  Weather weather = {};       // with a midnight for each sample
  const Way* ways = nullptr;  // by leg
};

inline constexpr std::size_t kMostLanes = 64;

// The samples in the lanes. Lanes from `used` on repeat the last one and are not stored.
struct Pack {
  const std::size_t* sample;
  std::size_t used;
};

}  // namespace battrain
