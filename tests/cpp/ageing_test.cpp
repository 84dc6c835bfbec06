#include <stdexcept>
#include <vector>

#include "battrain_ageing.hpp"
#include "expect.hpp"

using namespace battrain;

namespace {

constexpr double kTimeS[] = {0, 21600, 43200, 86400};

// At 25 °C, the law without a chemistry loses 1e-4 a day and 1e-4 a cycle.
void test_a_linear_law() {
  const double soc[] = {1, 0.5, 1, 1}, celsius = 25, health = 0.9, cycles = 3;
  const ChargeTraces day{1, 4, {kTimeS, 0, 1}, {soc, 4, 1}, {&celsius, 0, 0}};
  double terms[3 * term::count], life, figures[wear_figure::count];
  age({}, day, 2, 0.8, terms, &life);
  expect(near(life, 0.2 / 1.5e-4 / 365, 1e-4), "the life on a linear law");
  expect(near(terms[2 * term::count + term::calendar], 0.073, 1e-9), "two years' calendar loss");
  wear({}, day, &health, nullptr, figures);
  expect(near(figures[wear_figure::cycles], 0.45, 1e-12), "a faded battery's cycles");
  wear({}, day, &health, &cycles, figures);
  expect(near(figures[wear_figure::cycle], 3e-4, 1e-9), "cycles that the points miss");
  expect(throws<std::invalid_argument>([&] { age({}, {1, 1, {}, {}, {}}, 2, 0.8, terms, &life); }),
         "a trace of one point");
}

void test_the_ends_of_the_tables(Cell cell) {
  constexpr std::size_t kYears = 30;
  const double soc[] = {0.5, 0, 1, 0.5, 1, 0, 1, 1, 0, 0, 0, 0};
  const double celsius[] = {-100, -100, -100, -100, 100, 100, 100, 100, 20, 40, 30, 20};
  const ChargeTraces days{3, 4, {kTimeS, 0, 1}, {soc, 4, 1}, {celsius, 4, 1}};
  std::vector<double> shared(3 * (kYears + 1) * term::count), alone = shared, life(3);
  age({cell}, days, kYears, 0.8, shared.data(), life.data(), {3, "", {}});
  age({cell}, days, kYears, 0.8, alone.data(), life.data());
  expect(shared == alone, "ageing on any threads");
  for (const double years : life) expect(years > 0, "a life at the ends of the ranges");
}

}  // namespace

void test_ageing() {
  test_a_linear_law();
  for (const Cell cell : {Cell::lfp, Cell::nmc, Cell::lto, Cell::other})
    test_the_ends_of_the_tables(cell);
}
