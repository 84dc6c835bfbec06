// Holds the samples in the plain form that the kernels read.
#pragma once

#include <vector>

#include "job.hpp"

namespace battrain {

class FleetData {
 public:
  FleetData(const Samples& samples, std::size_t stops);
  FleetData(const FleetData&) = delete;
  FleetData& operator=(const FleetData&) = delete;

  const Fleet& fleet() const { return fleet_; }

 private:
  std::vector<Knot> tractive_effort_, temperature_, peukert_;
  std::vector<const double*> charger_availability_;
  Fleet fleet_;
};

}  // namespace battrain
