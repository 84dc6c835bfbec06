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
    Claims claims = claim(site, time, own, wanted);
    float up[L::size] = {}, plug[L::size] = {};
    ask(*sites_.sharing, claims.view(*this), needs_plug, up, plug);
    return {read(claims.power), read(claims.time), read(up) > 0, read(plug) > 0};
  }

  L least(int site, const L& own, const L& time) const {
    Claims claims = claim(site, time, own, 0);
    ask_least(*sites_.sharing, claims.view(*this));
    return read(claims.power);
  }

  // Books an even `power` from now on, and a plug where `plug` is 1.
  void take(int site, const L& power, const L& time, const L& plug) const {
    if (!shares(site) || !any(time > 0)) return;
    book(*sites_.sharing, claim(site, time, power, plug).view(*this));
  }

  // Counts `time` as waited where `nothing` is 1, and else as cut back.
  void fall_short(int site, const L& time, const L& nothing) const {
    if (!shares(site) || !any(time > 0)) return;
    count_short(*sites_.sharing, claim(site, time, 0, nothing).view(*this));
  }

 private:
  struct Claims {
    ClaimView view(const Tap& tap) { return {site, tap.pack_, at_s, time, power, detail}; }

    int site;
    double at_s[L::size];
    float time[L::size], power[L::size], detail[L::size];
  };

  Claims claim(int site, const L& time, const L& power, const L& detail) const {
    Claims claims;
    claims.site = site;
    for (std::size_t lane = 0; lane < L::size; ++lane) {
      claims.at_s[lane] = clock_.time_of_day(lane);
      claims.time[lane] = static_cast<float>(time[lane]);
      claims.power[lane] = static_cast<float>(power[lane]);
      claims.detail[lane] = static_cast<float>(detail[lane]);
    }
    return claims;
  }

  // The lanes that are not used repeat the last one, here as everywhere.
  L read(const float* values) const {
    return L::gather(
        [&](std::size_t lane) { return values[lane < pack_.used ? lane : pack_.used - 1]; });
  }

  SharedSites sites_;
  Pack pack_;
  const Clock<L>& clock_;
};

}  // namespace battrain
