#include "convert.hpp"

#include <pybind11/stl.h>

#include <algorithm>
#include <string_view>

namespace battrain::bindings {
namespace {

#define BATTRAIN_DOTTED(owner, name) #owner "." #name,
#define BATTRAIN_PLAIN(name) #name,
constexpr std::string_view kFields[] = {BATTRAIN_FIELDS(BATTRAIN_DOTTED)};
constexpr std::string_view kFigures[] = {BATTRAIN_FIGURES(BATTRAIN_PLAIN)};
constexpr std::string_view kDayFigures[] = {BATTRAIN_DAY_FIGURES(BATTRAIN_PLAIN)};
constexpr std::string_view kSiteFigures[] = {BATTRAIN_SITE_FIGURES(BATTRAIN_PLAIN)};
constexpr std::string_view kDischargeFigures[] = {BATTRAIN_DISCHARGE_FIGURES(BATTRAIN_PLAIN)};

template <std::size_t count>
py::tuple to_tuple(const std::string_view (&names)[count]) {
  return py::tuple(py::cast(std::vector<std::string_view>(names, names + count)));
}

std::size_t field_index(py::handle key) {
  const auto name = key.cast<std::string_view>();
  const auto found = std::find(std::begin(kFields), std::end(kFields), name);
  if (found == std::end(kFields)) throw py::key_error(std::string(name));
  return static_cast<std::size_t>(found - kFields);
}

template <class T>
T item(const py::tuple& row, std::size_t index) {
  return row[index].cast<T>();
}

std::vector<Plan::Rungs> to_rungs(py::handle values) {
  const std::vector<double> flat = to_vector(values);
  std::vector<Plan::Rungs> rows(flat.size() / kRungs);
  for (std::size_t i = 0; i < rows.size(); ++i)
    std::copy_n(&flat[i * kRungs], kRungs, rows[i].begin());
  return rows;
}

Array from_rungs(const std::vector<Plan::Rungs>& rows) {
  Array array({rows.size(), kRungs});
  double* next = array.mutable_data();
  for (const Plan::Rungs& row : rows) next = std::copy(row.begin(), row.end(), next);
  return array;
}

}  // namespace

std::vector<double> to_vector(py::handle values) {
  const auto array = values.cast<Array>();
  return {array.data(), array.data() + array.size()};
}

Course to_course(py::handle course) {
  Course found;
  found.position_m = to_vector(course.attr("position_m"));
  found.resistance_permille = to_vector(course.attr("resistance_permille"));
  found.speed_limit_kmh = to_vector(course.attr("speed_limit_kmh"));
  found.step_m = course.attr("step_m").cast<double>();
  found.approach = course.attr("approach").cast<Table>();
  for (py::handle wire : course.attr("wires")) {
    const auto row = wire.cast<py::tuple>();
    found.wires.push_back({item<double>(row, 0), item<double>(row, 1), item<double>(row, 2),
                           item<double>(row, 3), item<bool>(row, 4), item<int>(row, 5)});
  }
  for (py::handle stop : course.attr("stops")) {
    const auto row = stop.cast<py::tuple>();
    found.stops.push_back({item<double>(row, 0), item<double>(row, 1), item<double>(row, 2),
                           item<double>(row, 3), item<int>(row, 4), item<double>(row, 5),
                           item<int>(row, 6), item<double>(row, 7), item<double>(row, 8)});
  }
  if (const py::object plan = course.attr("plan"); !plan.is_none()) {
    found.plan = {to_vector(plan.attr("position_m")), to_rungs(plan.attr("squared_speed")),
                  to_rungs(plan.attr("braking")), to_rungs(plan.attr("latest_s")),
                  plan.attr("arrive_s").cast<double>()};
  }
  return found;
}

HeldSamples to_samples(py::handle source) {
  HeldSamples held;
  Samples& samples = held.samples;
  samples.count = source.attr("count").cast<std::size_t>();
  const auto column = [&](py::handle values) {
    const Array& array = held.arrays.emplace_back(values.cast<Array>());
    if (static_cast<std::size_t>(array.size()) != samples.count) {
      throw py::value_error("a column needs one value for each sample");
    }
    return array.data();
  };
  for (const auto& [key, value] : source.attr("values").cast<py::dict>()) {
    if (py::isinstance<py::array>(value)) {
      samples.column[field_index(key)] = column(value);
    } else {
      samples.value[field_index(key)] = value.cast<double>();
    }
  }
  for (const auto& [key, value] : source.attr("charger_availability").cast<py::dict>()) {
    const auto stop = key.cast<std::size_t>();
    samples.charger_availability.resize(std::max(samples.charger_availability.size(), stop + 1));
    samples.charger_availability[stop] = column(value);
  }
  samples.tractive_effort = source.attr("tractive_effort").cast<Table>();
  samples.peukert_table = source.attr("peukert_table").cast<Table>();
  samples.temperature_table = source.attr("temperature_table").cast<Table>();
  samples.point_mass = source.attr("point_mass").cast<bool>();
  return held;
}

py::tuple from_plan(const Plan& plan) {
  const Array position(static_cast<py::ssize_t>(plan.position_m.size()), plan.position_m.data());
  return py::make_tuple(position, from_rungs(plan.squared_speed), from_rungs(plan.braking),
                        from_rungs(plan.latest_s), plan.arrive_s);
}

Array from_trace(const std::vector<TracePoint>& trace) {
  constexpr std::size_t kColumns = 11;
  Array array({trace.size(), kColumns});
  double* next = array.mutable_data();
  for (const TracePoint& p : trace) {
    const double row[kColumns] = {p.time_s,
                                  p.position_m,
                                  p.speed_kmh,
                                  p.speed_limit_kmh,
                                  p.soc,
                                  p.wheel_force_kn,
                                  p.wheel_power_kw,
                                  p.battery_power_kw,
                                  p.supply_power_kw,
                                  static_cast<double>(p.phase),
                                  p.pack_c};
    next = std::copy_n(row, kColumns, next);
  }
  return array;
}

py::tuple field_names() { return to_tuple(kFields); }
py::tuple figure_names() { return to_tuple(kFigures); }
py::tuple day_figure_names() { return to_tuple(kDayFigures); }
py::tuple site_figure_names() { return to_tuple(kSiteFigures); }
py::tuple discharge_figure_names() { return to_tuple(kDischargeFigures); }

}  // namespace battrain::bindings
