// The core's interface. It checks sizes and order, and trusts the values to lie in the ranges that
// docs/reference/fields.md gives. Every function may be called from many threads at once.
#pragma once

#include <array>
#include <cstddef>
#include <exception>
#include <functional>
#include <limits>
#include <string>
#include <vector>

#include "fields.hpp"

namespace battrain {

inline constexpr double kUnset = std::numeric_limits<double>::quiet_NaN();
inline constexpr double kDefaultStepM = 500;
inline constexpr std::size_t kRungs = 5;
inline constexpr std::size_t kQuarterHours = 96;

using Table = std::vector<std::array<double, 2>>;

// Trains that differ in some numbers. A field that is kUnset takes its default, or does not bind.
struct Samples {
  Samples() { value.fill(kUnset); }

  std::size_t count = 1;
  std::array<double, field::count> value;
  std::array<const double*, field::count> column{};  // `count` values, in place of `value`
  Table tractive_effort, peukert_table, temperature_table;
  bool point_mass = false;
  std::vector<const double*> charger_availability;  // by stop; null or absent: the field's
};

// A site is an index into Outputs::site_load_kw, or -1 for none.
struct Wire {
  double from_m = 0, to_m = 0;
  double power_kw = kUnset, standstill_kw = kUnset;  // a stop has its own wire_kw
  bool accepts_regen = true;
  int site = -1;
};

struct Stop {
  double position_m = 0, dwell_s = 0;
  double charger_kw = 0, connect_s = 0;
  int charger_site = -1;
  double wire_kw = 0;  // at standstill; kUnset is unlimited
  int wire_site = -1;
  double arrive_s = kUnset, depart_s = kUnset;  // from the scheduled departure
};

// A ladder of speed profiles. The first rung keeps the timetable on the least energy, each next
// one is faster, and the last is flat out. A late train drives between two rungs.
struct Plan {
  using Rungs = std::array<double, kRungs>;
  std::vector<double> position_m;
  std::vector<Rungs> squared_speed;  // at each position
  std::vector<Rungs> braking;        // m/s² from the brakes, on the way to each position
  std::vector<Rungs> latest_s;       // by leg: the last departure that is on time; kUnset: flat out
  double arrive_s = kUnset;          // when the trip is due at its last stop
};

// One trip: the line in the direction of travel, from the first stop to the last.
struct Course {
  std::vector<double> position_m;           // n + 1
  std::vector<double> resistance_permille;  // n: gradient, curves and tunnels together
  std::vector<double> speed_limit_kmh;      // n
  std::vector<Wire> wires;                  // in order
  std::vector<Stop> stops;                  // in order, at least two
  Plan plan;                                // empty: flat out
  double step_m = kDefaultStepM;            // the longest step; every other bound scales with it
  // Where the train came in by another track than the one behind the first stop, as when it
  // reverses: how much steeper that one rose, as (up to so many metres back, ‰). Empty: the same.
  Table approach = {};
};

// The state at one point, with the phase and the mean powers on the way there.
struct TracePoint {
  double time_s, position_m, speed_kmh, speed_limit_kmh, soc;
  double wheel_force_kn, wheel_power_kw, battery_power_kw, supply_power_kw;
  Phase phase;
  double pack_c = kUnset;
};

struct Outputs {
  double* figures = nullptr;      // [figure][sample]
  float* site_load_kw = nullptr;  // optional, added to: [sample][site][quarter-hour of the day]
  std::size_t sites = 0;
  std::vector<TracePoint>* trace = nullptr;  // optional, for a single sample
  double* at_stops =
      nullptr;  // optional: [sample][stop][time_s, soc], on arrival or first departure
};

struct Interrupted : std::exception {
  const char* what() const noexcept override { return "interrupted"; }
};

struct Options {
  unsigned threads = 1;
  std::string instruction_set;        // empty: the fastest that the CPU has
  std::function<bool()> interrupted;  // polled on the calling thread; true throws Interrupted
};

// What this build can run on this CPU, narrowest first.
std::vector<std::string> instruction_sets();

// How many samples it runs side by side. A multiple of that wastes no work.
std::size_t pack_lanes(const std::string& instruction_set = {});

void simulate(const Course& course, const Samples& samples, const Outputs& outputs,
              const Options& options = {});

// The plan for the stated values of `train` that meets the stops' times. Where the last stop has
// no time, `allowance_percent` on the fastest time in motion sets it.
Plan plan(const Course& course, const Samples& train, double allowance_percent = kUnset,
          const Options& options = {});

// The energy for a logged run from the first stop, with the speed linear between its times.
void replay(const Course& course, const Samples& train, const std::vector<double>& time_s,
            const std::vector<double>& speed_kmh, const Outputs& outputs,
            const Options& options = {});

// All chargers and wires with one site index. A limit that is kUnset does not bind.
struct Site {
  bool shared = false;  // whether trains meet here; if not, the rest is not read
  double power_kw = kUnset, plugs = kUnset, grid_kw = kUnset;
  std::size_t outages = 0;            // in each run
  const double* outages_s = nullptr;  // [run][outage][begin, end], from the run's first midnight
};

// Recorded weather, hour after hour. What it has takes the place of the trips' own fields.
struct Weather {
  std::size_t hours = 0;
  const double* temperature_c = nullptr;  // optional: [hour]
  // Optional: [hour][from the east, from the north, of no known direction]
  const double* wind_mps = nullptr;
  const double* midnight_s = nullptr;  // [day]: where it begins, from the start of the first hour
};

// A leg as the weather meets it: its usual time, and the means of the unit vector along the track
// and of its products. The defaults are those of a leg that runs in all directions alike.
struct Way {
  double time_s = 0;
  double east = 0, north = 0, east_east = 0.5, east_north = 0;
};

// A trip of a duty, with the layover before it, which is spent at its course's first stop.
struct Trip {
  std::size_t duty = 0, course = 0;
  Samples train;               // a column has one value for each day
  double depart_s = kUnset;    // after midnight; kUnset: as soon as the train is ready
  double turnaround_s = 0;     // the shortest layover
  std::vector<Way> ways = {};  // by leg; needed only with weather
};

// What a shared site gives from one time until the next booking's.
struct Booking {
  double from_s;
  float drawn_w, net_w;  // without and with what trains feed back
  int plugs;
  bool down;
};

// The fleet after a day, before its night. Times count from the next day's midnight.
struct Evening {
  std::vector<double> soc, arrived_s;          // by tomorrow's duty
  std::vector<std::vector<Booking>> bookings;  // by site
  std::vector<double> store_kwh;               // by site: what its stationary battery lacks
  std::vector<double> pack_c = {};  // by tomorrow's duty; empty: as at the start of a day
};

// Duties are numbered from 0, and each has a trip.
struct Fleet {
  std::vector<Course> courses;
  std::vector<Trip> trips;  // in the order of their call on the sites, and each duty's in its own
  std::vector<Site> sites;
  std::vector<std::size_t> next;  // by duty, its vehicle's duty tomorrow; empty: no nights
  std::size_t days_per_run = 1;   // over 1 only with nights
  Evening start;                  // of each run; empty: its first day has no night before it
  Weather weather = {};
};

struct DayOutputs {
  double* figures = nullptr;           // [duty][day figure][day]
  double* site_figures = nullptr;      // optional: [site][site figure][day]; zeros unless shared
  float* site_load_kw = nullptr;       // optional: [day][site][quarter-hour of the day]
  std::vector<double*> at_stops = {};  // by trip, each optional: [day][stop][time_s, soc, reached]
  // Optional, for a single run: its last day's trace by trip, and the evening after that day.
  std::vector<std::vector<TracePoint>>* traces = nullptr;
  Evening* evening = nullptr;
};

// Whole days of a fleet. With nights, a day begins with the night before it.
void simulate_days(const Fleet& fleet, std::size_t days, const DayOutputs& outputs,
                   const Options& options = {});

struct PowerTraces {
  const double* time_s = nullptr;    // steps + 1
  const double* power_kw = nullptr;  // [sample][step], positive for discharge
  std::size_t steps = 0;
};

// `figures` is [discharge figure][sample], and the optional `soc` is [sample][steps + 1]. A sample
// with a power that is not finite has a `final_soc` of NaN.
void discharge(const Samples& batteries, const PowerTraces& traces, double* figures, double* soc,
               const Options& options = {});

}  // namespace battrain
