#include "ageing.hpp"

#include <pybind11/stl.h>

#include <optional>

#include "battrain_ageing.hpp"
#include "convert.hpp"
#include "released.hpp"

namespace battrain::bindings {
namespace {

AgeingLaw to_law(py::handle law) {
  const auto name = law.attr("cell").cast<std::string>();
  const Cell cell = name == "lfp"   ? Cell::lfp
                    : name == "nmc" ? Cell::nmc
                    : name == "lto" ? Cell::lto
                                    : Cell::other;
  return {cell, law.attr("scale").cast<Terms>()};
}

// Traces, and the arrays that they point into.
struct HeldTraces {
  explicit HeldTraces(py::handle given)
      : time_s(given.attr("time_s").cast<Array>()),
        soc(given.attr("soc").cast<Array>()),
        temperature_c(given.attr("temperature_c").cast<Array>()) {
    traces.count = static_cast<std::size_t>(soc.shape(0));
    traces.points = static_cast<std::size_t>(soc.shape(1));
    traces.time_s = strided(time_s);
    traces.soc = strided(soc);
    traces.temperature_c = strided(temperature_c);
  }

  Strided strided(const Array& array) const {
    const auto fits = [&](int axis) {
      return array.shape(axis) == 1 || array.shape(axis) == soc.shape(axis);
    };
    if (array.ndim() != 2 || !fits(0) || !fits(1))
      throw py::value_error("times and temperatures must broadcast to the charges' shape");
    const auto points = static_cast<std::size_t>(array.shape(1));
    return {array.data(), array.shape(0) == 1 ? 0 : points, points == 1 ? 0u : 1u};
  }

  Array time_s, soc, temperature_c;
  ChargeTraces traces;
};

Array wear(py::handle law, py::handle traces, const Array& state_of_health,
           const std::optional<Array>& cycles, unsigned threads) {
  const AgeingLaw scaled = to_law(law);
  const HeldTraces held(traces);
  const py::ssize_t count = held.soc.shape(0);
  if (state_of_health.size() != count || (cycles && cycles->size() != count))
    throw py::value_error("each trace needs one state of health and one number of cycles");
  Array figures({std::size_t{wear_figure::count}, held.traces.count});
  double* const figures_data = figures.mutable_data();
  released(threads, "", [&](const Options& options) {
    battrain::wear(scaled, held.traces, state_of_health.data(), cycles ? cycles->data() : nullptr,
                   figures_data, options);
  });
  return figures;
}

py::tuple age(py::handle law, py::handle traces, std::size_t years, double end_of_life,
              unsigned threads) {
  const AgeingLaw scaled = to_law(law);
  const HeldTraces held(traces);
  Array terms({held.traces.count, years + 1, std::size_t{term::count}}), life(held.soc.shape(0));
  double *const terms_data = terms.mutable_data(), *const life_data = life.mutable_data();
  released(threads, "", [&](const Options& options) {
    battrain::age(scaled, held.traces, years, end_of_life, terms_data, life_data, options);
  });
  return py::make_tuple(terms, life);
}

}  // namespace

void bind_ageing(py::module_& module) {
  module.def("wear", &wear, py::arg("law"), py::arg("traces"), py::arg("state_of_health"),
             py::arg("cycles"), py::arg("threads"));
  module.def("age", &age, py::arg("law"), py::arg("traces"), py::arg("years"),
             py::arg("end_of_life"), py::arg("threads"));
}

}  // namespace battrain::bindings
