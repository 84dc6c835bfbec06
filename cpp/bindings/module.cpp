// battrain._core: arrays in, arrays out. python/battrain/_core.pyi describes each function.
#include <pybind11/stl.h>

#include "ageing.hpp"
#include "convert.hpp"
#include "days.hpp"
#include "released.hpp"

namespace battrain::bindings {
namespace {

py::tuple simulate(py::handle course, py::handle samples, bool traced, unsigned threads,
                   const std::string& instruction_set) {
  const Course line = to_course(course);
  const HeldSamples held = to_samples(samples);
  Array figures({std::size_t{figure::count}, held.samples.count});
  std::vector<TracePoint> trace;
  const Outputs outputs{figures.mutable_data(), nullptr, 0, traced ? &trace : nullptr};
  released(threads, instruction_set, [&](const Options& options) {
    battrain::simulate(line, held.samples, outputs, options);
  });
  return py::make_tuple(figures, from_trace(trace));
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
  module.attr("DAY_FIGURES") = bound::day_figure_names();
  module.attr("SITE_FIGURES") = bound::site_figure_names();
  module.attr("DISCHARGE_FIGURES") = bound::discharge_figure_names();
  module.attr("INSTRUCTION_SETS") = py::tuple(py::cast(battrain::instruction_sets()));
  module.def("pack_lanes", &battrain::pack_lanes, py::arg("instruction_set"));
  bound::bind_ageing(module);
  module.def("simulate", &bound::simulate, py::arg("course"), py::arg("samples"), py::arg("traced"),
             py::arg("threads"), py::arg("instruction_set"));
  module.def("simulate_days", &bound::simulate_days, py::arg("fleet"), py::arg("days"),
             py::arg("wanted"), py::arg("threads"), py::arg("instruction_set"));
  module.def("plan", &bound::plan, py::arg("course"), py::arg("samples"),
             py::arg("allowance_percent"));
  module.def("replay", &bound::replay, py::arg("course"), py::arg("samples"), py::arg("time_s"),
             py::arg("speed_kmh"), py::arg("traced"));
  module.def("discharge", &bound::discharge, py::arg("samples"), py::arg("time_s"),
             py::arg("power_kw"), py::arg("traced"), py::arg("threads"),
             py::arg("instruction_set"));
}
