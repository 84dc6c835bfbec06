// How a pack of trains draws on the sites that they share with other trains.
#pragma once

#include "physics/clock.hpp"
#include "physics/constants.hpp"
#include "physics/sample_view.hpp"
#include "physics/sharing.hpp"

namespace battrain {

template <class L>
class Tap {
 public:
  // What other trains leave of a train's own limit, and for how long that holds.
  struct Offer {
    L power, time;
    typename L::Mask is_up, has_plug;
  };

  Tap(const SharedSites& sites, Pack pack, const Clock<L>& clock)
      : sites_(sites), pack_(pack), clock_(clock) {}

  BATTRAIN_INLINE bool shares(int site) const {
    return sites_.is_shared && site >= 0 && sites_.is_shared[site];
  }

  // For at most `time` from now. Changes that leave the train what it has `wanted` are passed over.
  Offer offer(int site, const L& own, const L& wanted, const L& time, bool needs_plug) const {
    const auto all = L(0) <= 0;
    if (!shares(site)) return {own, time, all, all};
    Claims claims(*this, site, time, own, wanted, needs_plug);
    ask(*sites_.sharing, claims.view);
    return {read(claims.power), read(claims.time), read(claims.second) > 0, read(claims.plug) > 0};
  }

  L least(int site, const L& own, const L& time) const {
    Claims claims(*this, site, time, own, 0, 0);
    ask_least(*sites_.sharing, claims.view);
    return read(claims.power);
  }

  // Books the `time` that has just passed: `peak` is closed to others, and `mean` is the load.
  void took(int site, const L& time, const L& peak, const L& mean, const L& plug) const {
    if (!shares(site) || !any(time > 0)) return;
    book(*sites_.sharing, Claims(*this, site, time, peak, mean, plug).view);
  }

  // Counts `time` as waited where `nothing` is 1, and else as cut back.
  void fell_short(int site, const L& time, const L& nothing) const {
    if (!shares(site) || !any(time > 0)) return;
    count_short(*sites_.sharing, Claims(*this, site, time, 0, nothing, 0).view);
  }

 private:
  struct Claims {
    BATTRAIN_INLINE Claims(const Tap& tap, int site, const L& a, const L& b, const L& c, const L& d)
        : view{site, tap.pack_, L::size, now_s, time, power, second, plug} {
      for (std::size_t lane = 0; lane < L::size; ++lane) {
        now_s[lane] = tap.clock_.time_of_day(lane);
        time[lane] = static_cast<float>(a[lane]);
        power[lane] = static_cast<float>(b[lane]);
        second[lane] = static_cast<float>(c[lane]);
        plug[lane] = static_cast<float>(d[lane]);
      }
    }
    Claims(const Claims&) = delete;

    double now_s[L::size];
    float time[L::size], power[L::size], second[L::size], plug[L::size];
    ClaimView view;
  };

  static L read(const float* values) {
    return L::gather([&](std::size_t lane) { return values[lane]; });
  }

  SharedSites sites_;
  Pack pack_;
  const Clock<L>& clock_;
};

}  // namespace battrain
