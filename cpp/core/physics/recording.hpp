// What the kernels write besides their figures: the trace and the sites' loads.
#pragma once

#include <vector>

#include "battrain.hpp"

namespace battrain {

void record(std::vector<TracePoint>& trace, const TracePoint& point);

// Spreads `energy` evenly over the time from `start_s` to `end_s`, in a site's quarter-hours.
template <class Real>
void deposit(Real* load_kw, double start_s, double end_s, double energy);
double until_next_quarter_hour(double clock_s);

}  // namespace battrain
