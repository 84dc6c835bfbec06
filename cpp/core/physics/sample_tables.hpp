// Owns the tables that a SampleView points to.
#pragma once

#include <vector>

#include "physics/sample_view.hpp"

namespace battrain {

class SampleTables {
 public:
  SampleTables(const Samples& samples, std::size_t stops);
  SampleTables(const SampleTables&) = delete;
  SampleTables& operator=(const SampleTables&) = delete;

  const SampleView& view() const { return view_; }

 private:
  std::vector<Knot> tractive_effort_, temperature_, peukert_;
  std::vector<const double*> charger_availability_;
  SampleView view_;
};

}  // namespace battrain
