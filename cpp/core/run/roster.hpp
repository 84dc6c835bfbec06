// A fleet that has been checked, with what all threads need to know of it.
#pragma once

#include <deque>
#include <vector>

#include "physics/sample_tables.hpp"

namespace battrain {

struct Roster {
  // Throws std::invalid_argument unless the fleet's sizes, indices and order are right.
  Roster(const Fleet& fleet, std::size_t days, const DayOutputs& outputs);

  const Fleet& fleet;
  std::size_t days, runs, duties = 0;
  bool nights, shares = false;
  std::deque<SampleTables> tables;       // by trip
  std::vector<std::size_t> last_trip;    // by duty
  std::vector<unsigned char> is_shared;  // by site
  // By site: the time until which a day leaves its bookings complete. Tomorrow's begin no earlier.
  std::vector<double> complete_s;
};

}  // namespace battrain
