#include "days.hpp"

#include <pybind11/stl.h>

#include <tuple>

#include "released.hpp"

namespace battrain::bindings {
namespace {

using BookingRow = std::tuple<double, float, float, int, bool>;

// A fleet, and the arrays that it points into.
struct HeldFleet {
  Fleet fleet;
  std::vector<Array> arrays;
};

Evening to_evening(py::handle source) {
  Evening evening{to_vector(source.attr("soc")),
                  to_vector(source.attr("arrived_s")),
                  {},
                  to_vector(source.attr("store_kwh")),
                  to_vector(source.attr("pack_c"))};
  for (py::handle rows : source.attr("bookings")) {
    auto& bookings = evening.bookings.emplace_back();
    for (const auto& [from_s, drawn_w, net_w, plugs, down] : rows.cast<std::vector<BookingRow>>()) {
      bookings.push_back({from_s, drawn_w, net_w, plugs, down});
    }
  }
  return evening;
}

py::tuple from_evening(const Evening& evening) {
  std::vector<std::vector<BookingRow>> bookings;
  for (const auto& of_site : evening.bookings) {
    auto& rows = bookings.emplace_back();
    for (const Booking& b : of_site)
      rows.emplace_back(b.from_s, b.drawn_w, b.net_w, b.plugs, b.down);
  }
  return py::make_tuple(evening.soc, evening.arrived_s, bookings, evening.store_kwh,
                        evening.pack_c);
}

Weather to_weather(py::handle source, std::size_t days, std::vector<Array>& held) {
  Weather weather;
  const auto rows = [&](const char* name, std::size_t width, std::size_t& count) -> const double* {
    if (source.attr(name).is_none()) return nullptr;
    const Array& array = held.emplace_back(source.attr(name).cast<Array>());
    const auto size = static_cast<std::size_t>(array.size());
    if (!count) count = size / width;
    if (!size || size != count * width) throw py::value_error("the weather's arrays do not match");
    return array.data();
  };
  weather.temperature_c = rows("temperature_c", 1, weather.hours);
  weather.wind_mps = rows("wind_mps", 3, weather.hours);
  weather.midnight_s = rows("midnight_s", 1, days);
  return weather;
}

std::vector<Way> to_ways(py::handle rows) {
  std::vector<Way> ways;
  for (const auto& w : rows.cast<std::vector<std::array<double, 5>>>())
    ways.push_back({w[0], w[1], w[2], w[3], w[4]});
  return ways;
}

HeldFleet to_fleet(py::handle source, std::size_t days) {
  HeldFleet held;
  Fleet& fleet = held.fleet;
  fleet.next = source.attr("next").cast<std::vector<std::size_t>>();
  fleet.days_per_run = source.attr("days_per_run").cast<std::size_t>();
  fleet.start = to_evening(source.attr("start"));
  fleet.weather = to_weather(source.attr("weather"), days, held.arrays);
  for (py::handle course : source.attr("courses")) fleet.courses.push_back(to_course(course));
  for (py::handle trip : source.attr("trips")) {
    HeldSamples train = to_samples(trip.attr("train"));
    held.arrays.insert(held.arrays.end(), train.arrays.begin(), train.arrays.end());
    fleet.trips.push_back({trip.attr("duty").cast<std::size_t>(),
                           trip.attr("course").cast<std::size_t>(), std::move(train.samples),
                           trip.attr("depart_s").cast<double>(),
                           trip.attr("turnaround_s").cast<double>(), to_ways(trip.attr("ways"))});
  }
  for (py::handle given : source.attr("sites")) {
    Site& site = fleet.sites.emplace_back();
    site = {given.attr("shared").cast<bool>(), given.attr("power_kw").cast<double>(),
            given.attr("plugs").cast<double>(), given.attr("grid_kw").cast<double>()};
    if (given.attr("outages_s").is_none()) continue;
    const Array& outages = held.arrays.emplace_back(given.attr("outages_s").cast<Array>());
    if (outages.ndim() != 3 || outages.shape(2) != 2 ||
        static_cast<std::size_t>(outages.shape(0)) * fleet.days_per_run < days) {
      throw py::value_error("outages are runs by outages by their begin and end");
    }
    site.outages = static_cast<std::size_t>(outages.shape(1));
    site.outages_s = outages.data();
  }
  return held;
}

}  // namespace

py::tuple simulate_days(py::handle source, std::size_t days, py::handle wanted, unsigned threads,
                        const std::string& instruction_set) {
  const HeldFleet held = to_fleet(source, days);
  const Fleet& fleet = held.fleet;
  const auto wants = [&](const char* name) { return wanted.attr(name).cast<bool>(); };
  std::size_t duties = 0;
  for (const Trip& trip : fleet.trips) duties = std::max(duties, trip.duty + 1);

  Array figures({duties, std::size_t{day_figure::count}, days});
  const std::size_t site_days = wants("sites") ? days : 0;
  Array site_figures({fleet.sites.size(), std::size_t{site_figure::count}, site_days});
  py::array_t<float> loads({site_days, fleet.sites.size(), kQuarterHours});
  std::vector<std::vector<TracePoint>> traces;
  Evening evening;
  DayOutputs outputs{figures.mutable_data(),
                     site_days ? site_figures.mutable_data() : nullptr,
                     site_days ? loads.mutable_data() : nullptr,
                     std::vector<double*>(fleet.trips.size()),
                     wants("traces") ? &traces : nullptr,
                     wants("evening") ? &evening : nullptr};
  py::dict at_stops;
  for (const auto trip : wanted.attr("stops_of").cast<std::vector<std::size_t>>()) {
    Array rows({days, fleet.courses.at(fleet.trips.at(trip).course).stops.size(), std::size_t{3}});
    outputs.at_stops[trip] = rows.mutable_data();
    at_stops[py::int_(trip)] = rows;
  }
  released(threads, instruction_set,
           [&](const Options& options) { battrain::simulate_days(fleet, days, outputs, options); });
  py::list trace_rows;
  for (const auto& trace : traces) trace_rows.append(from_trace(trace));
  return py::make_tuple(figures, site_figures, loads, at_stops, trace_rows, from_evening(evening));
}

}  // namespace battrain::bindings
