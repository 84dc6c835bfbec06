#include "run/roster.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "physics/constants.hpp"
#include "plan/mesh.hpp"

namespace battrain {
namespace {

void check_nights(const Fleet& fleet, std::size_t duties) {
  std::vector<std::size_t> each(fleet.next.empty() ? 0 : duties);
  std::iota(each.begin(), each.end(), 0);
  require(std::is_permutation(each.begin(), each.end(), fleet.next.begin(), fleet.next.end()),
          "each duty must be the next of one duty");
  const Evening& start = fleet.start;
  require(start.soc.empty() ||
              (start.soc.size() == each.size() && start.arrived_s.size() == each.size() &&
               start.bookings.size() == fleet.sites.size() &&
               start.store_kwh.size() == fleet.sites.size()),
          "the evening was made for another fleet");
  for (const auto& bookings : start.bookings) {
    const auto disorder = [](const Booking& a, const Booking& b) { return !(a.from_s < b.from_s); };
    require(bookings.empty() ||
                (bookings[0].from_s == -kInfinity &&
                 std::adjacent_find(bookings.begin(), bookings.end(), disorder) == bookings.end()),
            "a site's bookings must be in order, from the beginning of time");
  }
}

void check_weather(const Fleet& fleet) {
  const Weather& weather = fleet.weather;
  if (!weather.temperature_c && !weather.wind_mps) return;
  require(weather.hours > 0 && weather.midnight_s, "the weather needs hours, and each day's place");
  for (const Trip& trip : fleet.trips) {
    const auto is_sound = [](const Way& way) { return way.time_s >= 0 && way.time_s < 1e10; };
    require(trip.ways.size() + 1 == fleet.courses[trip.course].stops.size() &&
                std::all_of(trip.ways.begin(), trip.ways.end(), is_sound),
            "with weather, each leg of a trip needs a way with its time");
  }
}

}  // namespace

Roster::Roster(const Fleet& given, std::size_t day_count, const DayOutputs& outputs)
    : fleet(given), days(day_count), nights(!given.next.empty()) {
  require(fleet.days_per_run == 1 || (nights && fleet.days_per_run > 1),
          "only nights join days into runs");
  runs = (days + fleet.days_per_run - 1) / fleet.days_per_run;
  require(runs == 1 || !(outputs.traces || outputs.evening), "a trace or an evening is of one run");
  float any_load = 0;
  for (const Course& course : fleet.courses)
    validate(course, {nullptr, &any_load, fleet.sites.size()});

  const std::size_t none = fleet.trips.size();
  std::vector<std::size_t> first_trip(none, none);
  std::vector<double> latest_s(none, 0);  // of each duty's departures
  double earliest_s = kInfinity;
  last_trip.resize(none);
  for (std::size_t i = 0; i < fleet.trips.size(); ++i) {
    const Trip& trip = fleet.trips[i];
    require(trip.course < fleet.courses.size() && trip.duty < none,
            "a trip's course or duty is missing");
    require(trip.train.count == days, "a trip needs one sample for each day");
    tables.emplace_back(trip.train, fleet.courses[trip.course].stops.size());
    duties = std::max(duties, trip.duty + 1);
    if (first_trip[trip.duty] == none) {
      first_trip[trip.duty] = i;
      earliest_s = std::min(earliest_s, std::isnan(trip.depart_s) ? 0 : trip.depart_s);
    }
    last_trip[trip.duty] = i;
    latest_s[trip.duty] = std::fmax(latest_s[trip.duty], trip.depart_s);
  }
  first_trip.resize(duties);
  require(duties > 0 && std::count(first_trip.begin(), first_trip.end(), none) == 0,
          "each duty needs a trip");
  check_nights(fleet, duties);
  check_weather(fleet);

  for (const Site& site : fleet.sites) {
    is_shared.push_back(site.shared);
    shares = shares || site.shared;
  }
  complete_s.assign(fleet.sites.size(), earliest_s + kDayS);
  for (std::size_t duty = 0; duty < fleet.next.size(); ++duty) {
    const Stop& bed = fleet.courses[fleet.trips[first_trip[fleet.next[duty]]].course].stops[0];
    for (const int site : {bed.wire_site, bed.charger_site}) {
      if (site < 0) continue;
      double& until_s = complete_s[static_cast<std::size_t>(site)];
      until_s = std::min(until_s, latest_s[duty]);
    }
  }
}

}  // namespace battrain
