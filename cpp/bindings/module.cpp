// battrain._core: arrays in, arrays out. python/battrain/_core.pyi describes each function.
#include <pybind11/stl.h>

#include <optional>

#include "convert.hpp"

namespace battrain::bindings {
namespace {

using Loads = py::array_t<float, py::array::c_style>;

// Runs `work` without the interpreter lock, and lets Ctrl-C end it.
template <class Work>
void released(unsigned threads, const std::string& instruction_set, Work work) {
  const Options options{threads, instruction_set, [] {
                          const py::gil_scoped_acquire lock;
                          return PyErr_CheckSignals() != 0;
                        }};
  try {
    const py::gil_scoped_release unlock;
    work(options);
  } catch (const Interrupted&) {
    throw py::error_already_set();
  }
}

py::tuple simulate(py::handle course, py::handle samples, std::optional<Loads> loads, bool traced,
                   bool by_stop, unsigned threads, const std::string& instruction_set) {
  const Course line = to_course(course);
  const HeldSamples held = to_samples(samples);
  Array figures({std::size_t{figure::count}, held.samples.count});
  std::vector<TracePoint> trace;
  Array at_stops({by_stop ? held.samples.count : 0, line.stops.size(), std::size_t{2}});
  Outputs outputs{figures.mutable_data(), nullptr, 0, traced ? &trace : nullptr,
                  by_stop ? at_stops.mutable_data() : nullptr};
  if (loads) {
    outputs.site_load_kw = loads->mutable_data();
    outputs.sites = static_cast<std::size_t>(loads->shape(1));
    if (static_cast<std::size_t>(loads->size()) !=
        held.samples.count * outputs.sites * kQuarterHours) {
      throw py::value_error("site loads are samples by sites by quarter-hours");
    }
  }
  released(threads, instruction_set, [&](const Options& options) {
    battrain::simulate(line, held.samples, outputs, options);
  });
  return py::make_tuple(figures, from_trace(trace), at_stops);
}

py::tuple plan(py::handle course, py::handle samples, double allowance_percent) {
  const Course line = to_course(course);
  const HeldSamples held = to_samples(samples);
  Plan found;
  released(1, "", [&](const Options& options) {
    found = battrain::plan(line, held.samples, allowance_percent, options);
  });
  return from_plan(found);
}

py::tuple replay(py::handle course, py::handle samples, py::handle time_s, py::handle speed_kmh,
                 bool traced) {
  const Course line = to_course(course);
  const HeldSamples held = to_samples(samples);
  const std::vector<double> times = to_vector(time_s), speeds = to_vector(speed_kmh);
  Array figures({std::size_t{figure::count}, std::size_t{1}});
  std::vector<TracePoint> trace;
  const Outputs outputs{figures.mutable_data(), nullptr, 0, traced ? &trace : nullptr};
  released(1, "", [&](const Options& options) {
    battrain::replay(line, held.samples, times, speeds, outputs, options);
  });
  return py::make_tuple(figures, from_trace(trace));
}

py::tuple discharge(py::handle samples, const Array& time_s, const Array& power_kw, bool traced,
                    unsigned threads, const std::string& instruction_set) {
  const HeldSamples held = to_samples(samples);
  const std::size_t count = held.samples.count, times = static_cast<std::size_t>(time_s.size());
  if (times < 2 || static_cast<std::size_t>(power_kw.size()) != count * (times - 1)) {
    throw py::value_error("each sample needs one power between each two times");
  }
  Array figures({std::size_t{discharge_figure::count}, count}), soc({traced ? count : 0, times});
  const PowerTraces traces{time_s.data(), power_kw.data(), times - 1};
  double* const figures_data = figures.mutable_data();
  double* const soc_data = traced ? soc.mutable_data() : nullptr;
  released(threads, instruction_set, [&](const Options& options) {
    battrain::discharge(held.samples, traces, figures_data, soc_data, options);
  });
  return py::make_tuple(figures, soc);
}

}  // namespace
}  // namespace battrain::bindings

PYBIND11_MODULE(_core, module) {
  namespace py = pybind11;
  namespace bound = battrain::bindings;
  module.attr("FIELDS") = bound::field_names();
  module.attr("FIGURES") = bound::figure_names();
  module.attr("DISCHARGE_FIGURES") = bound::discharge_figure_names();
  module.attr("INSTRUCTION_SETS") = py::tuple(py::cast(battrain::instruction_sets()));
  module.def("simulate", &bound::simulate, py::arg("course"), py::arg("samples"),
             py::arg("loads").noconvert(), py::arg("traced"), py::arg("by_stop"),
             py::arg("threads"), py::arg("instruction_set"));
  module.def("plan", &bound::plan, py::arg("course"), py::arg("samples"),
             py::arg("allowance_percent"));
  module.def("replay", &bound::replay, py::arg("course"), py::arg("samples"), py::arg("time_s"),
             py::arg("speed_kmh"), py::arg("traced"));
  module.def("discharge", &bound::discharge, py::arg("samples"), py::arg("time_s"),
             py::arg("power_kw"), py::arg("traced"), py::arg("threads"),
             py::arg("instruction_set"));
}
