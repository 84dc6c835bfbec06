// A moving train's draw on a shared wire.
//
// Asking and booking go lane by lane, so they are done seldom: an offer is kept for as long as it
// holds, and pieces are booked together while their powers are alike. Other trains get what the
// highest of those leaves, so the site's limit holds at every moment.
#pragma once

#include "physics/line.hpp"
#include "physics/tap.hpp"

namespace battrain {

// One booking closes to others at most so many seconds of a train's power more than it takes. That
// power is its limit on the wire, or a typical train's.
inline constexpr double kMostSpareS = 0.1;
inline constexpr double kTypicalWPerKg = 10;
inline constexpr double kLongestOfferS = 300;

template <class L>
class Pantograph {
 public:
  using Mask = typename L::Mask;

  Pantograph(const Tap<L>& tap, const L& mass) : tap_(tap), typical_(mass * kTypicalWPerKg) {}

  // How much of `left` may pass at `supply` and `receipt`, which this brings up to date.
  BATTRAIN_INLINE L span(const Step<typename L::Real>& step, const L& left) {
    site_ = step.site;
    if (const Mask due = (lasts_ <= 0) & (left > 0); any(due)) renew(step, due);
    return min(left, lasts_);
  }

  // Before the `time` passes.
  BATTRAIN_INLINE void draw(const L& energy, const L& time, const L& wanted) {
    const L power = clamp(energy / max(time, kTiny), -receipt, supply);
    const L drawing = select(time > 0, max(power, 0), 0), drawn = drawing * time;
    const Mask differs =
        (time > 0) & (max(high_, drawing) * (time_ + time) - (drawn_ + drawn) > most_spare_);
    if (any(differs)) flush(differs);
    high_ = max(high_, drawing);
    drawn_ = drawn_ + drawn;
    energy_ = fma(power, time, energy_);
    time_ = time_ + time;
    lasts_ = lasts_ - time;
    cut_back_ = cut_back_ + select(supply < wanted * kEnoughShare, time, 0);
  }

  // At a stop, or where the wire ends or changes.
  void lower() {
    if (site_ < 0) return;
    flush(time_ > 0);
    tap_.fell_short(site_, cut_back_, 0);
    lasts_ = cut_back_ = 0;
    site_ = -1;
  }

  L supply = 0, receipt = 0;

 private:
  BATTRAIN_APART void renew(const Step<typename L::Real>& step, Mask lanes) {
    flush(lanes);
    const auto offer =
        tap_.offer(site_, step.supply, step.supply, select(lanes, L(kLongestOfferS), 0), false);
    supply = select(lanes, offer.power, supply);
    receipt = select(lanes, select(offer.is_up, L(step.receipt), 0), receipt);
    lasts_ = select(lanes, offer.time, lasts_);
    most_spare_ = kMostSpareS * min(step.supply, typical_);
  }

  BATTRAIN_APART void flush(Mask lanes) {
    tap_.took(site_, select(lanes, time_, 0), high_, min(energy_ / max(time_, kTiny), high_), 0);
    energy_ = select(lanes, 0, energy_);
    time_ = select(lanes, 0, time_);
    high_ = select(lanes, 0, high_);
    drawn_ = select(lanes, 0, drawn_);
  }

  const Tap<L>& tap_;
  L typical_, most_spare_ = 0, lasts_ = 0, cut_back_ = 0;
  L energy_ = 0, time_ = 0, drawn_ = 0, high_ = 0;  // since the last booking
  int site_ = -1;
};

}  // namespace battrain
