#include "physics/timeline.hpp"

#include <algorithm>
#include <cmath>

#include "physics/constants.hpp"
#include "physics/recording.hpp"

namespace battrain {
namespace {

// Times this close are one. A night's length is rounded by a few milliseconds in single precision.
constexpr double kSameTimeS = 0.02;
constexpr float kSamePower = 1e-6f;
// A site's power is shaved by a few roundings, so that none exceeds it; and a sliver is nothing.
constexpr double kShaved = 1 - 4e-6, kSliver = 1e-5;
constexpr int kNearby = 4;

double or_unlimited(double limit) { return std::isnan(limit) ? kInfinity : limit; }

bool same(float a, float b) { return std::fabs(a - b) <= kSamePower * std::fabs(a); }

template <class Function>
void each(Sharing& sharing, const ClaimView& claims, Function function) {
  for (std::size_t lane = 0; lane < claims.pack.used; ++lane) {
    if (claims.time[lane] > 0) function(lane, sharing.at(claims.pack.sample[lane], claims.site));
  }
}

}  // namespace

void Timeline::start(const Site& site, const std::vector<Booking>& bookings, double store_kwh) {
  bookings_ = bookings;
  if (bookings_.empty()) bookings_.push_back({-kInfinity, 0, 0, 0, false});
  hint_ = 0;
  power_w_ = or_unlimited(site.power_kw) * kKilo * kShaved;
  plugs_ = or_unlimited(site.plugs);
  grid_w_ = or_unlimited(site.grid_kw) * kKilo;
  store_kwh_ = store_kwh;
}

void Timeline::shut(double from_s, double to_s) {
  if (!(to_s > from_s)) return;
  const std::size_t first = split(from_s), end = split(to_s);
  for (std::size_t i = first; i < end; ++i) bookings_[i] = {bookings_[i].from_s, 0, 0, 0, true};
}

// A train mostly asks near where it asked last.
std::size_t Timeline::find(double at_s) {
  at_s += kSameTimeS;
  if (hint_ < bookings_.size() && bookings_[hint_].from_s <= at_s) {
    for (int tries = 0; tries < kNearby; ++tries, ++hint_) {
      if (hint_ + 1 == bookings_.size() || bookings_[hint_ + 1].from_s > at_s) return hint_;
    }
  }
  const auto after = std::partition_point(bookings_.begin() + 1, bookings_.end(),
                                          [&](const Booking& b) { return b.from_s <= at_s; });
  return hint_ = static_cast<std::size_t>(after - bookings_.begin()) - 1;
}

// The booking that begins at `at_s`, which is made if there is none.
std::size_t Timeline::split(double at_s) {
  const std::size_t index = find(at_s);
  if (bookings_[index].from_s >= at_s - kSameTimeS) return index;
  Booking rest = bookings_[index];
  rest.from_s = at_s;
  bookings_.insert(bookings_.begin() + static_cast<std::ptrdiff_t>(index + 1), rest);
  return hint_ = index + 1;
}

// With the booking before it, if they are alike.
void Timeline::join(std::size_t index) {
  const Booking &a = bookings_[index - 1], &b = bookings_[index];
  if (same(a.drawn_w, b.drawn_w) && same(a.net_w, b.net_w) && a.plugs == b.plugs &&
      a.down == b.down) {
    bookings_.erase(bookings_.begin() + static_cast<std::ptrdiff_t>(index));
    --hint_;
  }
}

double Timeline::left_w(const Booking& booking) const {
  const double left = power_w_ - static_cast<double>(booking.drawn_w);
  return booking.down || left < kSliver * power_w_ ? 0 : left;
}

Timeline::Offer Timeline::offer(double at_s, double most_s, double own_w, double wanted_w,
                                bool needs_plug) {
  const auto offered = [&](const Booking& booking) -> Offer {
    const bool has_plug = !needs_plug || booking.plugs < plugs_;
    return {has_plug ? std::min(own_w, left_w(booking)) : 0, most_s, !booking.down, has_plug};
  };
  const double enough_w = std::min(own_w, wanted_w) * kEnoughShare;
  std::size_t index = find(at_s);
  Offer found = offered(bookings_[index]);
  while (++index < bookings_.size() && bookings_[index].from_s < at_s + most_s - kSameTimeS) {
    const Offer next = offered(bookings_[index]);
    const double least_w = std::min(found.power_w, next.power_w);
    if (next.is_up != found.is_up || next.has_plug != found.has_plug ||
        (next.power_w != found.power_w && least_w < enough_w)) {
      found.time_s = bookings_[index].from_s - at_s;
      break;
    }
    found.power_w = least_w;
  }
  return found;
}

double Timeline::least(double at_s, double time_s) {
  std::size_t index = find(at_s);
  double found = left_w(bookings_[index]);
  while (++index < bookings_.size() && bookings_[index].from_s < at_s + time_s) {
    found = std::min(found, left_w(bookings_[index]));
  }
  return found;
}

// What a train feeds back is not offered to others, which errs on the safe side.
void Timeline::book(double from_s, double to_s, float net_w, bool plug) {
  if (net_w == 0 && !plug) return;
  const std::size_t first = split(from_s), end = split(to_s);
  for (std::size_t i = first; i < end; ++i) {
    bookings_[i].drawn_w += std::max(net_w, 0.0f);
    bookings_[i].net_w += net_w;
    bookings_[i].plugs += plug;
  }
  if (first < end) join(first);
}

// A stationary battery gives what the grid does not, and takes what the grid has to spare. This
// returns the most that it lacks, over the first `end` bookings.
double Timeline::drain_store(std::size_t end, double from_s) {
  double most = store_kwh_;
  for (std::size_t i = 0; i < end; ++i) {
    const double to_s = bookings_[i + 1].from_s;
    const double time = std::max(to_s - std::max(bookings_[i].from_s, from_s), 0.0);
    const double beyond_w = static_cast<double>(bookings_[i].net_w) - grid_w_;
    store_kwh_ = std::max(store_kwh_ + beyond_w * time / kJoulesPerKwh, 0.0);
    most = std::max(most, store_kwh_);
  }
  return most;
}

void Timeline::close(double until_s, bool repeats, float* load_kw, double* figures) {
  const double from_s = until_s - kDayS;
  if (repeats) until_s = std::max(until_s, bookings_.back().from_s);
  const std::size_t end = split(until_s);
  double loads[kQuarterHours] = {}, highest_w = 0;
  for (std::size_t i = 1; i < end; ++i) {
    const auto net_w = static_cast<double>(bookings_[i].net_w);
    const double start_s = bookings_[i].from_s, end_s = bookings_[i + 1].from_s;
    highest_w = std::max(highest_w, net_w);
    if (load_kw && net_w != 0) deposit(loads, start_s, end_s, net_w * (end_s - start_s));
  }
  for (std::size_t i = 0; load_kw && i < kQuarterHours; ++i)
    load_kw[i] = static_cast<float>(loads[i]);

  figures[site_figure::waited_s] = shortfall.waited_s;
  figures[site_figure::cut_back_s] = shortfall.cut_back_s;
  figures[site_figure::highest_kw] = highest_w / kKilo;
  figures[site_figure::store_kwh] = 0;
  for (int pass = 0; std::isfinite(grid_w_) && pass < 1 + repeats; ++pass) {
    figures[site_figure::store_kwh] = drain_store(end, from_s);
  }

  shortfall = {};
  bookings_.erase(bookings_.begin() + 1, bookings_.begin() + static_cast<std::ptrdiff_t>(end));
  for (Booking& booking : bookings_) booking.from_s -= kDayS;
}

void ask(Sharing& sharing, const ClaimView& claims, bool needs_plug, float* is_up,
         float* has_plug) {
  each(sharing, claims, [&](std::size_t lane, Timeline& timeline) {
    const Timeline::Offer offer = timeline.offer(
        claims.at_s[lane], claims.time[lane], claims.power[lane], claims.detail[lane], needs_plug);
    claims.power[lane] = static_cast<float>(offer.power_w);
    claims.time[lane] = static_cast<float>(offer.time_s);
    is_up[lane] = offer.is_up;
    has_plug[lane] = offer.has_plug;
  });
}

void ask_least(Sharing& sharing, const ClaimView& claims) {
  each(sharing, claims, [&](std::size_t lane, Timeline& timeline) {
    const double least_w = timeline.least(claims.at_s[lane], claims.time[lane]);
    claims.power[lane] = static_cast<float>(std::min<double>(claims.power[lane], least_w));
  });
}

void book(Sharing& sharing, const ClaimView& claims) {
  each(sharing, claims, [&](std::size_t lane, Timeline& timeline) {
    const double at_s = claims.at_s[lane];
    timeline.book(at_s, at_s + static_cast<double>(claims.time[lane]), claims.power[lane],
                  claims.detail[lane] > 0);
  });
}

void count_short(Sharing& sharing, const ClaimView& claims) {
  each(sharing, claims, [&](std::size_t lane, Timeline& timeline) {
    for (auto* total : {&timeline.shortfall, &sharing.of_trip[claims.pack.sample[lane]]}) {
      (claims.detail[lane] > 0 ? total->waited_s : total->cut_back_s) +=
          static_cast<double>(claims.time[lane]);
    }
  });
}

}  // namespace battrain
