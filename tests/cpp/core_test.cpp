// The core without Python: it takes every path, on every instruction set, for the sanitizers.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <numeric>
#include <random>
#include <stdexcept>
#include <vector>

#include "battrain.hpp"
#include "expect.hpp"
#include "simd/lane_math.hpp"

namespace {

using namespace battrain;

Course level_line(double length_m) {
  return {{0, length_m}, {0}, {72}, {}, {{0}, {length_m}}, {}, kDefaultStepM};
}

Samples ideal_train() {
  Samples train;
  train.value[field::mass_t] = 100;
  train.value[field::max_force_kn] = 50;
  train.value[field::braking_mps2] = 0.5;
  return train;
}

std::vector<double> run(const Course& course, const Samples& samples, const Options& options,
                        Outputs outputs = {}) {
  std::vector<double> figures(figure::count * samples.count);
  outputs.figures = figures.data();
  simulate(course, samples, outputs, options);
  return figures;
}

void test_polynomials() {
  using One = Lanes<Scalar<float>, 1>;
  double worst_log = 0, worst_exp = 0;
  for (float x = 1.0001f; x < 1e12f; x *= 1.0007f) {
    worst_log = std::fmax(worst_log, std::fabs(log2(One(x))[0] / std::log2(double{x}) - 1));
  }
  for (float size = 1e-6f; size < 100; size *= 1.0007f) {
    for (const float y : {size, -size}) {
      const double exact = std::expm1(double{y} * std::log(2.0));
      worst_exp = std::fmax(worst_exp, std::fabs(exp2m1(One(y))[0] / exact - 1));
    }
  }
  expect(worst_log < 2e-6, "log2 is within its bound");
  expect(worst_exp < 1e-6, "exp2m1 is within its bound");
}

void test_a_trapezium(const Options& options) {
  std::vector<TracePoint> trace;
  const auto figures = run(level_line(3000), ideal_train(), options, {nullptr, nullptr, 0, &trace});
  expect(near(figures[figure::running_time_s], 190, 1e-5), "a trapezium's time");
  expect(near(figures[figure::wheel_traction_kwh], 2e7 / 3.6e6, 1e-5), "a trapezium's energy");
  expect(trace.back().position_m == 3000 && trace.back().speed_kmh == 0,
         "a trace ends at the stop");
}

// Wires, chargers, tables, plans, failures, mixed lengths and a last pack that is not full.
void test_a_busy_fleet(Options options, unsigned seed) {
  std::mt19937 random(seed);
  const auto draw = [&](double low, double high, std::size_t count) {
    std::vector<double> values(count);
    for (double& value : values) value = std::uniform_real_distribution<>(low, high)(random);
    return values;
  };
  Course course{draw(5, 600, 41), draw(-30, 30, 40), draw(30, 140, 40), {}, {}, {}, kDefaultStepM};
  std::partial_sum(course.position_m.begin(), course.position_m.end(), course.position_m.begin());
  const auto& at = course.position_m;
  course.wires = {{at[3], at[12] + 1, 900, 200, true, 0}};
  course.stops = {{at[0], 0, 500, 30, 1}, {at[9], 60, 0, 0, -1, 200, 0}, {at[9] + 3}, {at[40]}};

  Samples samples = ideal_train();
  samples.count = 147;
  samples.tractive_effort = {{0, 120}, {40, 100}, {140, 20}};
  samples.peukert_table = {{3, 1.2}};
  samples.temperature_table = {{-20, 0.5}, {25, 1}};
  for (const auto& [name, value] : {std::pair{field::capacity_kwh, 60.0},
                                    {field::peukert_exponent, 1.1},
                                    {field::auxiliary_kw, 30},
                                    {field::max_charge_c, 5},
                                    {field::taper_soc, 0.7},
                                    {field::max_regen_power_kw, 800},
                                    {field::min_regen_speed_kmh, 8},
                                    {field::clock_s, 86000},
                                    {field::arrived_s, -2000}}) {
    samples.value[name] = value;
  }
  if (seed % 2) course.plan = plan(course, samples, 40);
  auto payload = draw(0, 150, samples.count), adhesion = draw(0.02, 0.3, samples.count);
  auto late = draw(0, 400, samples.count), length = draw(0, 1.3, samples.count);
  for (double& metres : length) metres = 150 * std::floor(metres);
  samples.column[field::payload_t] = payload.data();
  samples.column[field::adhesion] = adhesion.data();
  samples.column[field::late_departure_s] = late.data();
  samples.column[field::length_m] = length.data();

  std::vector<float> loads(samples.count * 2 * kQuarterHours);
  std::vector<double> at_stops(samples.count * course.stops.size() * 2);
  const auto alone =
      run(course, samples, options, {nullptr, loads.data(), 2, nullptr, at_stops.data()});
  options.threads = 3;
  const auto shared = run(course, samples, options);
  expect(std::memcmp(alone.data(), shared.data(), alone.size() * sizeof(double)) == 0,
         "threads and outputs change no bit");
  const auto total = [&](figure::Figure name) {
    return std::accumulate(&alone[name * samples.count],
                           &alone[name * samples.count] + samples.count, 0.0);
  };
  const double supplied =
      total(figure::line_in_kwh) - total(figure::line_out_kwh) + total(figure::charger_kwh);
  expect(near(std::accumulate(loads.begin(), loads.end(), 0.0) / 4, supplied, 1e-4),
         "the sites' loads add up to the ledger");
}

// Three duties that shuttle under a wire and between two chargers, the last one past midnight.
struct Shuttles {
  static constexpr std::size_t kDuties = 3, kSites = 3, kOutages = 2;

  Shuttles(std::size_t day_count, bool nights, unsigned seed) : days(day_count), random(seed) {
    for (const int site : {0, 1}) {
      Course course = level_line(4000);
      course.resistance_permille = {site ? -8.0 : 8.0};
      course.wires = {{0, 2500, 500, 40, true, 2}};
      course.stops = {{0, 0, 150, 45, site, 40, 2}, {3000, 60, 300, 10, 1 - site}, {4000}};
      if (site) course.plan = plan(course, ideal_train(), 30);
      fleet.courses.push_back(course);
    }
    Samples train = ideal_train();
    train.count = days;
    for (const auto& [name, value] : {std::pair{field::capacity_kwh, 60.0},
                                      {field::min_soc, nights ? 0.3 : 0.9},
                                      {field::max_charge_c, 3},
                                      {field::taper_soc, 0.7},
                                      {field::max_regen_power_kw, 800},
                                      {field::auxiliary_kw, 20},
                                      {field::stabled_kw, 4},
                                      {field::stabled_after_s, 600},
                                      {field::ready_before_s, 600}}) {
      train.value[name] = value;
    }
    for (std::size_t i = 0; i < 2 * kDuties; ++i) {
      train.column[field::adhesion] = draw(0.005, 0.2, days);
      train.column[field::late_departure_s] = draw(0, 300, days);
      train.column[field::haste] = draw(0, 1, days);
      train.charger_availability = {draw(0, 1, days)};
      double* const length_m = draw(0, 1.3, days);
      std::for_each(length_m, length_m + days, [](double& m) { m = 150 * std::floor(m); });
      train.column[field::length_m] = length_m;
      const double depart_s[] = {21600, 21630, 21700, kUnset, 24000, 86300};
      fleet.trips.push_back({i % kDuties, i / kDuties, train, depart_s[i], 120});
    }
    if (nights) fleet.next = {1, 0, 2};
    fleet.days_per_run = nights ? 3 : 1;
    double* const outages_s = draw(100, 45000, 2 * kOutages * days);
    for (double* run = outages_s; run < outages_s + 2 * kOutages * days; run += 2 * kOutages)
      std::partial_sum(run, run + 2 * kOutages, run);
    fleet.sites = {{true, 70, 2, 30, kOutages, outages_s},
                   {seed % 2 == 0, kUnset, 1},
                   {true, 600, kUnset, kUnset, kOutages, outages_s}};
  }

  double* draw(double low, double high, std::size_t count) {
    for (double& value : drawn.emplace_back(count))
      value = std::uniform_real_distribution<>(low, high)(random);
    return drawn.back().data();
  }

  std::vector<double> run(const Options& options, DayOutputs outputs = {}) const {
    std::vector<double> figures(kDuties * day_figure::count * days);
    outputs.figures = figures.data();
    simulate_days(fleet, days, outputs, options);
    return figures;
  }

  std::vector<double> all(const std::vector<double>& figures, std::size_t name) const {
    std::vector<double> found;
    for (std::size_t duty = 0; duty < kDuties; ++duty) {
      const double* first = &figures[(duty * day_figure::count + name) * days];
      found.insert(found.end(), first, first + days);
    }
    return found;
  }

  std::size_t days;
  std::mt19937 random;
  std::vector<std::vector<double>> drawn;
  Fleet fleet;
};

// The last run is short, and the last pack not full.
void test_days(Options options, bool nights, unsigned seed) {
  const Shuttles shuttles(nights ? 160 : 55, nights, seed);
  const std::size_t days = shuttles.days;
  std::vector<double> sites(Shuttles::kSites * site_figure::count * days), at_stops(days * 3 * 3);
  std::vector<float> loads(days * Shuttles::kSites * kQuarterHours);
  const auto alone =
      shuttles.run(options, {nullptr, sites.data(), loads.data(), {nullptr, at_stops.data()}});
  options.threads = 3;
  const auto shared = shuttles.run(options);
  expect(std::memcmp(alone.data(), shared.data(), alone.size() * sizeof(double)) == 0,
         "threads and outputs change no bit of a day");
  const auto status = shuttles.all(alone, day_figure::status);
  for (const Status each : {Status::completed, Status::depleted, Status::stalled}) {
    expect(std::count(status.begin(), status.end(), static_cast<int>(each)) > 0,
           "days end in every way");
  }
  for (const std::size_t site : {0u, 2u}) {
    const double* highest_kw = &sites[(site * site_figure::count + site_figure::highest_kw) * days];
    const double most_kw = *std::max_element(highest_kw, highest_kw + days);
    const double limit_kw = shuttles.fleet.sites[site].power_kw;
    expect(most_kw <= limit_kw && near(most_kw, limit_kw, 1e-3), "a site gives its power, no more");
  }
  const auto total = [&](std::size_t name) {
    const auto values = shuttles.all(alone, name);
    return std::accumulate(values.begin(), values.end(), 0.0);
  };
  expect(total(day_figure::waited_s) > 0 && total(day_figure::cut_back_s) > 0, "trains meet");
  const double supplied = total(day_figure::line_in_kwh) - total(day_figure::line_out_kwh) +
                          total(day_figure::charger_kwh);
  expect(nights || near(std::accumulate(loads.begin(), loads.end(), 0.0) / 4, supplied, 1e-4),
         "the shared sites' loads add up to the ledger");
}

void test_an_evening_carries_a_run_on(const Options& options) {
  const auto stated = [](std::size_t days) {
    Shuttles shuttles(days, true, 0);
    for (Trip& trip : shuttles.fleet.trips) {
      trip.train.column = {};
      trip.train.charger_availability = {};
    }
    for (Site& site : shuttles.fleet.sites) site.outages = 0;
    return shuttles;
  };
  Shuttles one = stated(1), two = stated(2);
  Evening evening;
  std::vector<std::vector<TracePoint>> traces;
  one.run(options, {nullptr, nullptr, nullptr, {}, nullptr, &evening});
  one.fleet.start = evening;
  const auto second = one.all(one.run(options), day_figure::charger_kwh);
  const auto both = two.run(options, {nullptr, nullptr, nullptr, {}, &traces});
  for (std::size_t duty = 0; duty < Shuttles::kDuties; ++duty) {
    expect(second[duty] > 0 && second[duty] == two.all(both, day_figure::charger_kwh)[2 * duty + 1],
           "a day after an evening is the next of the run");
    expect(traces[duty].front().time_s < 21600 && traces[duty].back().position_m == 4000,
           "a day's trace begins with the night");
  }
}

void test_refusals_of_days() {
  const auto refuses = [](const char* what, auto spoil) {
    Shuttles shuttles(4, true, 0);
    spoil(shuttles.fleet);
    expect(throws<std::invalid_argument>([&] { shuttles.run({}); }), what);
  };
  refuses("runs without nights", [](Fleet& fleet) { fleet.next = {}; });
  refuses("runs of no days", [](Fleet& fleet) { fleet.days_per_run = 0; });
  refuses("two vehicles for a duty", [](Fleet& fleet) { fleet.next = {0, 0, 2}; });
  refuses("no trips", [](Fleet& fleet) { fleet.trips = {}; });
  refuses("a duty with no trip", [](Fleet& fleet) { fleet.trips[0].duty = 4; });
  refuses("a missing course", [](Fleet& fleet) { fleet.trips[0].course = 2; });
  refuses("a missing site", [](Fleet& fleet) { fleet.sites.pop_back(); });
  refuses("too few samples", [](Fleet& fleet) { fleet.trips[1].train.count = 3; });
  refuses("another fleet's evening", [](Fleet& fleet) { fleet.start.soc = {1}; });
  refuses("bookings out of order", [](Fleet& fleet) {
    fleet.start = {{1, 1, 1}, {0, 0, 0}, {{{5, 0, 0, 0, false}}, {}, {}}, {0, 0, 0}};
  });
  const Shuttles many(9000, true, 0);
  Evening evening;
  const DayOutputs of_one_run{nullptr, nullptr, nullptr, {}, nullptr, &evening};
  expect(throws<std::invalid_argument>([&] { many.run({}, of_one_run); }), "many runs' evening");
  expect(throws<Interrupted>([&] { many.run({2, "", [] { return true; }}); }),
         "an interruption of days");
}

void test_discharge(const Options& options) {
  constexpr std::size_t kTraces = 75, kSteps = 53;
  Samples batteries;
  batteries.count = kTraces;
  batteries.value[field::capacity_kwh] = 100;
  batteries.value[field::peukert_exponent] = 1.5;
  std::vector<double> time_s(kSteps + 1), power_kw(kTraces * kSteps, 80);
  std::iota(time_s.begin(), time_s.end(), 0);
  std::vector<double> figures(discharge_figure::count * kTraces), soc(kTraces * (kSteps + 1));
  discharge(batteries, {time_s.data(), power_kw.data(), kSteps}, figures.data(), soc.data(),
            options);
  expect(near(1 - soc.back(), 2 * 0.8 * kSteps / 3600, 1e-5), "Peukert's law");
}

void test_replay() {
  std::vector<double> figures(figure::count);
  replay(level_line(900), ideal_train(), {0, 40, 80, 99}, {0, 72, 0, 0}, {figures.data()});
  expect(near(figures[figure::wheel_braking_kwh], 2e7 / 3.6e6, 1e-9), "a replay's energy");
}

void test_refusals() {
  Course unsorted = level_line(-5), endless = level_line(1e6);
  expect(throws<std::invalid_argument>([&] { run(unsorted, ideal_train(), {}); }), "a bad course");
  expect(throws<std::invalid_argument>([&] { run(endless, ideal_train(), {1, "none", {}}); }),
         "an unknown instruction set");
  endless.step_m = 20;
  Samples many = ideal_train();
  many.count = 100000;
  expect(throws<Interrupted>([&] { run(endless, many, {2, "", [] { return true; }}); }),
         "an interruption");
}

}  // namespace

int main() {
  test_polynomials();
  test_replay();
  test_ageing();
  test_refusals();
  test_refusals_of_days();
  for (const std::string& name : instruction_sets()) {
    const Options options{1, name, {}};
    test_a_trapezium(options);
    test_discharge(options);
    for (unsigned seed = 0; seed < 6; ++seed) test_a_busy_fleet(options, seed);
    for (unsigned seed = 0; seed < 4; ++seed) test_days(options, seed >= 2, seed);
    test_an_evening_carries_a_run_on(options);
  }
  std::printf("%d passed, %d failed\n", passed, failed);
  return failed != 0;
}
