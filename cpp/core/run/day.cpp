// Whole days of a fleet. A thread takes a few packs of runs through their days, trip by trip, with
// one run to a lane, and keeps each run's vehicles and sites beside it.
#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>

#include "physics/constants.hpp"
#include "physics/timeline.hpp"
#include "run/dealer.hpp"
#include "run/duty_day.hpp"
#include "run/roster.hpp"
#include "run/threads.hpp"
#include "run/workspace.hpp"

namespace battrain {
namespace {

// A task holds about so many packs of duties, which keeps them in the cache.
constexpr std::size_t kDutyPacksPerTask = 60;
constexpr double kNearly = 1 - 1e-6;  // distances come in single precision

class Runs {
 public:
  Runs(const Roster& roster, const DayOutputs& outputs, const Kernel& kernel, std::size_t size)
      : roster_(roster),
        fleet_(roster.fleet),
        outputs_(outputs),
        size_(size),
        sites_(fleet_.sites.size()),
        slots_(size),
        duties_(roster.duties * size),
        columns_(field::count * size),
        figures_(figure::count * size),
        midnights_s_(size),
        loads_(outputs.site_load_kw ? size * sites_ * kQuarterHours : 0),
        sharing_{sites_, std::vector<Timeline>(roster.shares ? size * sites_ : 0),
                 std::vector<Timeline::Shortfall>(size)} {
    std::iota(slots_.begin(), slots_.end(), 0);
    spaces_.reserve(fleet_.courses.size());
    for (const Course& course : fleet_.courses) spaces_.emplace_back(course, kernel);
  }

  void run(std::size_t first_run, Watch& watch) {
    first_run_ = first_run;
    used_ = std::min(size_, roster_.runs - first_run);
    for (std::size_t slot = 0; slot < used_; ++slot) start(slot);
    for (today_ = 0; today_ < fleet_.days_per_run; ++today_) {
      if (day(used_ - 1) >= roster_.days && --used_ == 0) break;  // the last run may be short
      std::fill(loads_.begin(), loads_.end(), 0.0f);
      for (std::size_t trip = 0; trip < fleet_.trips.size(); ++trip) run_trip(trip, watch);
      store_duties();
      for (std::size_t slot = 0; slot < used_; ++slot) store_sites(slot);
      if (roster_.nights) hand_over();
    }
    if (outputs_.evening) *outputs_.evening = evening();
  }

 private:
  std::size_t day(std::size_t slot) const {
    return (first_run_ + slot) * fleet_.days_per_run + today_;
  }
  DutyDay& duty(std::size_t index, std::size_t slot) { return duties_[index * size_ + slot]; }
  double* column(std::size_t name) { return &columns_[name * size_]; }

  void start(std::size_t slot) {
    const Evening& given = fleet_.start;
    const bool is_given = !given.soc.empty();
    for (std::size_t i = 0; i < roster_.duties; ++i) {
      duty(i, slot) = is_given ? DutyDay{given.soc[i], given.arrived_s[i],
                                         i < given.pack_c.size() ? given.pack_c[i] : kUnset}
                               : DutyDay{};
    }
    for (std::size_t i = 0; i < sites_; ++i) {
      const Site& site = fleet_.sites[i];
      if (!site.shared) continue;
      Timeline& timeline = sharing_.timelines[slot * sites_ + i];
      timeline.start(site, is_given ? given.bookings[i] : std::vector<Booking>(),
                     is_given ? given.store_kwh[i] : 0);
      for (std::size_t k = 0; k < site.outages; ++k) {
        const double* outage = site.outages_s + 2 * ((first_run_ + slot) * site.outages + k);
        timeline.shut(outage[0], outage[1]);
      }
    }
  }

  // The trip's samples for today, one to a slot.
  SampleView todays(std::size_t index) {
    SampleView view = roster_.tables[index].view();
    const auto gather = [&](const double* by_day, double* by_slot) {
      for (std::size_t slot = 0; by_day && slot < used_; ++slot) by_slot[slot] = by_day[day(slot)];
      return by_day ? by_slot : nullptr;
    };
    for (std::size_t name = 0; name < field::count; ++name)
      in_use_[name] = gather(view.column[name], column(name));
    const std::size_t stops = fleet_.courses[fleet_.trips[index].course].stops.size();
    chargers_.resize(std::max(chargers_.size(), stops * size_));
    chargers_in_use_.resize(stops);
    for (std::size_t i = 0; i < stops; ++i)
      chargers_in_use_[i] = gather(view.charger_availability[i], &chargers_[i * size_]);
    view.column = in_use_.data();
    view.charger_availability = chargers_in_use_.data();
    view.count = size_;
    view.weather = fleet_.weather;
    view.weather.midnight_s = gather(fleet_.weather.midnight_s, midnights_s_.data());
    view.ways = fleet_.trips[index].ways.data();
    return view;
  }

  // Places the trip in its vehicle's day: when it may leave, with what charge, and in what air.
  void place(const Trip& trip, const SampleView& view) {
    using namespace field;
    const auto has = [&](Field name) { return view.column[name] || !std::isnan(view.value[name]); };
    for (std::size_t slot = 0; slot < used_; ++slot) {
      DutyDay& so_far = duty(trip.duty, slot);
      const bool is_first = so_far.trips == 0, is_fresh = std::isnan(so_far.arrived_s);
      const double turnaround = is_fresh ? 0 : trip.turnaround_s;
      const double ready = is_first ? 0 : so_far.arrived_s + turnaround;
      const double clock = std::isnan(trip.depart_s) ? ready : trip.depart_s;
      const bool was_flat = so_far.soc <= 0;
      if (is_first) {
        const double top = has(max_soc) ? value_of(view, max_soc, slot) : 1;
        const double fresh = has(initial_soc) ? value_of(view, initial_soc, slot) : top;
        so_far.soc =
            is_fresh ? fresh : std::min(std::max(value_of(view, min_soc, slot), so_far.soc), top);
        so_far.total[day_figure::first_soc] = has(capacity_kwh) ? so_far.soc : kUnset;
      }
      column(clock_s)[slot] = clock;
      column(arrived_s)[slot] = is_fresh ? 0 : so_far.arrived_s - clock;
      column(turnaround_s)[slot] = turnaround;
      column(cancelled)[slot] = so_far.has_ended();
      column(recovering)[slot] = is_first && was_flat;
      column(initial_soc)[slot] = so_far.soc;
      column(initial_c)[slot] = so_far.pack_c;
      if (const Weather& weather = view.weather; weather.temperature_c) {
        const double time_s = weather.midnight_s[slot] + (is_fresh ? clock : so_far.arrived_s);
        const auto hour =
            static_cast<std::size_t>(std::fmin(std::fmax(time_s, 0), kUnlimited) / kHourS);
        column(temperature_c)[slot] = weather.temperature_c[hour % weather.hours];
      }
    }
    if (view.weather.temperature_c) in_use_[temperature_c] = column(temperature_c);
    for (const Field name : {clock_s, arrived_s, turnaround_s, cancelled, recovering})
      in_use_[name] = column(name);
    if (!std::isnan(duty(trip.duty, 0).pack_c)) in_use_[initial_c] = column(initial_c);
    if (has(capacity_kwh)) in_use_[initial_soc] = column(initial_soc);
  }

  void run_trip(std::size_t index, Watch& watch) {
    const Trip& trip = fleet_.trips[index];
    const Course& course = fleet_.courses[trip.course];
    TripJob job{
        {}, todays(index), {figures_.data(), loads_.empty() ? nullptr : loads_.data(), sites_}, {}};
    place(trip, job.samples);
    if (roster_.shares) job.sites = {&sharing_, roster_.is_shared.data()};
    if (outputs_.traces && day(0) + 1 == roster_.days && !duty(trip.duty, 0).has_ended()) {
      job.outputs.trace = &(*outputs_.traces)[index];
    }
    double* const at_stops = index < outputs_.at_stops.size() ? outputs_.at_stops[index] : nullptr;
    if (at_stops) {
      at_stops_.resize(2 * size_ * course.stops.size());
      job.outputs.at_stops = at_stops_.data();
    }
    spaces_[trip.course].run(job, trip.train.point_mass, {slots_.data(), used_}, watch);
    sharing_.commit();

    if (job.outputs.trace) {
      for (TracePoint& point : *job.outputs.trace) point.time_s += column(field::clock_s)[0];
    }
    for (std::size_t slot = 0; slot < used_; ++slot) {
      TripFigures figures;
      for (std::size_t name = 0; name < figure::count; ++name)
        figures[name] = figures_[name * size_ + slot];
      DutyDay& so_far = duty(trip.duty, slot);
      if (at_stops) store_stops(course, slot, figures, so_far.has_ended(), at_stops);
      so_far.add(figures, column(field::clock_s)[slot]);
      so_far.total[day_figure::waited_s] += sharing_.of_trip[slot].waited_s;
      so_far.total[day_figure::cut_back_s] += sharing_.of_trip[slot].cut_back_s;
      sharing_.of_trip[slot] = {};
    }
  }

  void store_stops(const Course& course, std::size_t slot, const TripFigures& figures,
                   bool cancelled, double* at_stops) const {
    const std::size_t stops = course.stops.size();
    for (std::size_t i = 0; i < stops; ++i) {
      const double way_m = course.stops[i].position_m - course.stops[0].position_m;
      const bool gets_there = !ends_the_day(figures[figure::status]) ||
                              kKilo * figures[figure::distance_km] >= kNearly * way_m;
      double* row = at_stops + 3 * (day(slot) * stops + i);
      *std::copy_n(&at_stops_[2 * (slot * stops + i)], 2, row) = gets_there && !cancelled;
    }
  }

  void store_duties() {
    for (std::size_t i = 0; i < roster_.duties; ++i) {
      for (std::size_t name = 0; name < day_figure::count; ++name) {
        double* by_day = outputs_.figures + (i * day_figure::count + name) * roster_.days;
        for (std::size_t slot = 0; slot < used_; ++slot)
          by_day[day(slot)] = duty(i, slot).total[name];
      }
    }
  }

  void store_sites(std::size_t slot) {
    for (std::size_t i = 0; i < sites_; ++i) {
      float* const load_kw =
          loads_.empty() ? nullptr : &loads_[(slot * sites_ + i) * kQuarterHours];
      double figures[site_figure::count] = {};
      if (fleet_.sites[i].shared) {
        sharing_.timelines[slot * sites_ + i].close(roster_.complete_s[i], !roster_.nights, load_kw,
                                                    figures);
      }
      for (std::size_t name = 0; outputs_.site_figures && name < site_figure::count; ++name) {
        outputs_.site_figures[(i * site_figure::count + name) * roster_.days + day(slot)] =
            figures[name];
      }
      if (load_kw)
        std::copy_n(load_kw, kQuarterHours,
                    outputs_.site_load_kw + (day(slot) * sites_ + i) * kQuarterHours);
    }
  }

  // Each vehicle goes to its next duty. After a failure it has no charge to spare, and a train that
  // was stranded is back when it was due.
  void hand_over() {
    tomorrow_.resize(duties_.size());
    for (std::size_t i = 0; i < roster_.duties; ++i) {
      const Trip& last = fleet_.trips[roster_.last_trip[i]];
      const Course& course = fleet_.courses[last.course];
      const double due_s =
          last.depart_s + std::fmax(course.stops.back().arrive_s, course.plan.arrive_s);
      for (std::size_t slot = 0; slot < used_; ++slot) {
        const DutyDay& today = duty(i, slot);
        const double arrived_s =
            today.has_ended() ? std::fmax(today.arrived_s, due_s) : today.arrived_s;
        tomorrow_[fleet_.next[i] * size_ + slot] = {today.total[figure::status] > 0 ? 0 : today.soc,
                                                    arrived_s - kDayS, today.pack_c};
      }
    }
    duties_.swap(tomorrow_);
  }

  Evening evening() {
    Evening found;
    for (std::size_t i = 0; roster_.nights && i < roster_.duties; ++i) {
      found.soc.push_back(duty(i, 0).soc);
      found.pack_c.push_back(duty(i, 0).pack_c);
      found.arrived_s.push_back(duty(i, 0).arrived_s);
    }
    for (std::size_t i = 0; roster_.nights && i < sites_; ++i) {
      const bool shared = fleet_.sites[i].shared;
      found.bookings.push_back(shared ? sharing_.timelines[i].bookings() : std::vector<Booking>());
      found.store_kwh.push_back(shared ? sharing_.timelines[i].store_kwh() : 0);
    }
    return found;
  }

  const Roster& roster_;
  const Fleet& fleet_;
  const DayOutputs& outputs_;
  const std::size_t size_, sites_;
  std::size_t first_run_ = 0, used_ = 0, today_ = 0;
  std::vector<std::size_t> slots_;
  std::vector<DutyDay> duties_, tomorrow_;  // [duty][slot]
  std::vector<double> columns_, chargers_, figures_, midnights_s_, at_stops_;
  std::array<const double*, field::count> in_use_{};
  std::vector<const double*> chargers_in_use_;
  std::vector<float> loads_;
  Sharing sharing_;
  std::vector<Workspace> spaces_;  // by course
};

}  // namespace

void simulate_days(const Fleet& fleet, std::size_t days, const DayOutputs& outputs,
                   const Options& options) {
  const Roster roster(fleet, days, outputs);
  const Kernel& kernel = choose(options.instruction_set, roster.runs);
  const std::size_t most_packs =
      std::clamp<std::size_t>(kDutyPacksPerTask / roster.duties, 1, kMostPacksPerTask);
  const std::size_t size = task_size(roster.runs, kernel.lanes, options.threads, most_packs);
  if (outputs.traces) outputs.traces->assign(fleet.trips.size(), {});
  run_tasks((roster.runs + size - 1) / size, options, [&]() -> Worker {
    return [size, runs = std::make_shared<Runs>(roster, outputs, kernel, size)](
               std::size_t task, Watch& watch) { runs->run(task * size, watch); };
  });
}

}  // namespace battrain
