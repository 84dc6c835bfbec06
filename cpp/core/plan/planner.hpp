// Plans a trip: cuts it at the timed stops, and builds the ladder of profiles for each passage.
#pragma once

#include "physics/sample_view.hpp"
#include "physics/watch.hpp"

namespace battrain {

Plan make_plan(const Course& course, const SampleView& train, bool point_mass,
               double allowance_percent, Watch& watch);

}  // namespace battrain
