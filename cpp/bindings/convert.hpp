// Reads the core's inputs from the plain objects of battrain.job.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <vector>

#include "battrain.hpp"

namespace battrain::bindings {

namespace py = pybind11;
using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;

// Samples, and the arrays that they point into.
struct HeldSamples {
  Samples samples;
  std::vector<Array> arrays;
};

std::vector<double> to_vector(py::handle values);
Course to_course(py::handle course);
HeldSamples to_samples(py::handle samples);
py::tuple from_plan(const Plan& plan);
Array from_trace(const std::vector<TracePoint>& trace);

py::tuple field_names();
py::tuple figure_names();
py::tuple day_figure_names();
py::tuple site_figure_names();
py::tuple discharge_figure_names();

}  // namespace battrain::bindings
