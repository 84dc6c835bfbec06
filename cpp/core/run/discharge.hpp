// The Peukert integrator on given power traces, one trace to a lane.
#pragma once

#include "physics/battery.hpp"
#include "run/job.hpp"

namespace battrain {

// Reads the powers of `count` steps from `first` on, in kW. The traces lie in rows, so whole tiles
// are transposed in registers.
template <class L>
BATTRAIN_INLINE void read_powers(const double* const* rows, std::size_t first, std::size_t count,
                                 L* powers) {
  constexpr std::size_t width = L::Isa::width;
  std::size_t k = 0;
  for (; k + width <= count; k += width) {
    for (std::size_t i = 0; i < L::parts; ++i) {
      L::Isa::transpose(rows + i * width, first + k, &powers[k].part[i], L::parts);
    }
  }
  for (; k < count; ++k)
    powers[k] = L::gather([&](std::size_t lane) { return rows[lane][first + k]; });
}

template <class L>
void run_discharge(const DischargeJob& job, Pack pack, Watch& watch) {
  constexpr std::size_t kBlock = 32;
  const Inputs<L> in{job.samples, pack};
  const std::size_t steps = job.traces.steps;
  const double* const time_s = job.traces.time_s;
  const L max_discharge = in.limit(field::max_discharge_c, in(field::capacity_kwh) * kKilo);
  Battery<L> battery(in);
  Sum<L> unserved, dumped;
  L poison = 0;  // NaN once a power was not finite
  const double* rows[L::size];
  double failure_s[L::size];
  for (std::size_t lane = 0; lane < L::size; ++lane) {
    rows[lane] = job.traces.power_kw + pack.sample[lane] * steps;
    failure_s[lane] = kUnset;
  }
  const auto note_soc = [&](std::size_t point) {
    for (std::size_t lane = 0; lane < pack.used; ++lane) {
      job.soc[pack.sample[lane] * (steps + 1) + point] = battery.soc(lane);
    }
  };

  if (job.soc) note_soc(0);
  for (std::size_t first = 0; first < steps; first += kBlock) {
    const std::size_t count = steps - first < kBlock ? steps - first : kBlock;
    L powers[kBlock];
    read_powers(rows, first, count, powers);
    for (std::size_t k = 0; k < count; ++k) {
      // There are more rows than the CPU's prefetcher follows, so the next block is asked for here.
      for (std::size_t lane = k; lane < L::size && first + 2 * kBlock <= steps; lane += kBlock) {
        for (std::size_t i = 0; i < kBlock; i += 8)
          BATTRAIN_PREFETCH(rows[lane] + first + kBlock + i);
      }
      const double end_s = time_s[first + k + 1];
      const L time = end_s - time_s[first + k], demand = powers[k] * kKilo;
      const L need = max(demand, 0), surplus = need - demand, served = min(need, max_discharge);
      poison = fma(demand, 0, poison);
      unserved.add(need - served, time);
      const L drawn = battery.discharge(served, time);
      if (any(surplus > 0)) dumped.add(surplus * time - battery.charge(surplus, time).energy);
      if (const auto lanes = battery.depleted(); any(lanes)) {
        const L before_end = (1 - battery.acknowledge(drawn)) * time;
        for (std::size_t lane = 0; lane < L::size; ++lane) {
          if (lanes[lane]) failure_s[lane] = end_s - before_end[lane];
        }
      }
      if (job.soc) note_soc(first + k + 1);
    }
    battery.settle();
    unserved.settle();
    dumped.settle();
    check(watch);
  }

  for (std::size_t lane = 0; lane < pack.used; ++lane) {
    using namespace discharge_figure;
    const auto put = [&](Figure name, double value) {
      job.figures[name * job.samples.count + pack.sample[lane]] = value;
    };
    const bool depleted = failure_s[lane] == failure_s[lane];
    put(status, static_cast<int>(depleted ? Status::depleted : Status::completed));
    put(lowest_soc, battery.lowest_soc(lane));
    put(final_soc, battery.soc(lane) + poison[lane]);
    put(shortfall_kwh, battery.shortfall(lane) / kJoulesPerKwh);
    put(failure_time_s, failure_s[lane]);
    put(battery_out_kwh, battery.out[lane] / kJoulesPerKwh);
    put(battery_in_kwh, battery.accepted[lane] / kJoulesPerKwh);
    put(rate_loss_kwh, battery.rate_loss[lane] / kJoulesPerKwh);
    put(unserved_kwh, unserved[lane] / kJoulesPerKwh);
    put(dumped_kwh, dumped[lane] / kJoulesPerKwh);
  }
}

}  // namespace battrain
