// Ageing, from the plain objects of battrain.job.ageing.
#pragma once

#include <pybind11/pybind11.h>

namespace battrain::bindings {

void bind_ageing(pybind11::module_& module);

}  // namespace battrain::bindings
