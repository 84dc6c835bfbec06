// The load on the sites that trains do not share, by quarter-hour.
#pragma once

#include "physics/clock.hpp"
#include "physics/power_flow.hpp"
#include "physics/recording.hpp"

namespace battrain {

// What a moving train draws from a wire is booked as an even load over about this distance.
inline constexpr double kDepositEveryM = 450.5;

template <class L>
class Meter {
 public:
  Meter(const Outputs& outputs, Pack pack, const Clock<L>& clock)
      : load_kw_(outputs.site_load_kw), sites_(outputs.sites), pack_(pack), clock_(clock) {}

  BATTRAIN_INLINE bool reads(int site) const { return load_kw_ && site >= 0; }

  BATTRAIN_INLINE void move(const L& energy, const L& time) {
    pending_energy_ = pending_energy_ + energy;
    pending_time_ = pending_time_ + time;
  }

  // After a step under a wire, which `ends` there or goes on.
  BATTRAIN_INLINE void finish(int site, double length, bool ends) {
    pending_site_ = site;
    pending_m_ += length;
    if (ends || pending_m_ >= kDepositEveryM) deposit_pending();
  }

  void deposit_pending() {
    if (!(pending_m_ > 0)) return;
    for (std::size_t lane = 0; lane < pack_.used; ++lane) {
      const double end = clock_.time_of_day(lane);
      if (pending_time_[lane] <= 0) continue;
      deposit(site_load(lane, pending_site_), end - pending_time_[lane], end,
              pending_energy_[lane]);
    }
    pending_energy_ = pending_time_ = 0;
    pending_m_ = 0;
  }

  // Charging is not even in time, so a copy of the battery goes through it by quarter-hours.
  void stand(const PowerFlow<L>& flow, const Standing<L>& standing, L left, int wire_site,
             int charger_site) const {
    if (!reads(wire_site) && !(reads(charger_site) && any(standing.by_charger))) return;
    PowerFlow<L> copy = flow;
    double clock[L::size];
    for (std::size_t lane = 0; lane < L::size; ++lane) clock[lane] = clock_.time_of_day(lane);
    L span = L::gather([&](std::size_t lane) { return until_next_quarter_hour(clock[lane]); });
    for (int quarters = 0; any(left > 0); ++quarters, span = kQuarterHourS) {
      const L time = quarters < 2 * static_cast<int>(kQuarterHours) ? min(left, span) : left;
      const L energy = copy.stand(standing, time).supplied;
      for (std::size_t lane = 0; lane < pack_.used; ++lane) {
        const int site = standing.by_charger[lane] ? charger_site : wire_site;
        if (site < 0 || time[lane] <= 0) continue;
        deposit(site_load(lane, site), clock[lane], clock[lane] + time[lane], energy[lane]);
        clock[lane] += time[lane];
      }
      left = left - time;
    }
  }

 private:
  float* site_load(std::size_t lane, int site) const {
    return load_kw_ +
           (pack_.sample[lane] * sites_ + static_cast<std::size_t>(site)) * kQuarterHours;
  }

  float* load_kw_;
  std::size_t sites_;
  Pack pack_;
  const Clock<L>& clock_;
  L pending_energy_ = 0, pending_time_ = 0;  // under the wire, since the last deposit
  double pending_m_ = 0;
  int pending_site_ = -1;
};

}  // namespace battrain
