// Whole days of a fleet, from and to the plain objects of battrain.job.fleet.
#pragma once

#include "convert.hpp"

namespace battrain::bindings {

py::tuple simulate_days(py::handle fleet, std::size_t days, py::handle wanted, unsigned threads,
                        const std::string& instruction_set);

}  // namespace battrain::bindings
