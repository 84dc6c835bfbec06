// A trip's time in each lane.
#pragma once

#include "simd/lanes.hpp"

namespace battrain {

template <class L>
struct Clock {
  double time_of_day(std::size_t lane) const { return origin_s[lane] + since[lane]; }

  L departure;               // since the scheduled one
  Sum<L> since;              // the departure
  double origin_s[L::size];  // the departure, after midnight
};

}  // namespace battrain
