#include "physics/timeline.hpp"

#include <algorithm>
#include <cmath>

#include "physics/constants.hpp"
#include "physics/recording.hpp"

namespace battrain {
namespace {

// Times this close are one. A night's length is rounded by a few milliseconds in single precision.
constexpr double kSameTimeS = 0.02;
// A site's power is shaved by a few roundings, so that none exceeds it; and a sliver is nothing.
constexpr double kShaved = 1 - 4e-6, kSliver = 1e-5;
constexpr int kNearby = 32;

double or_unlimited(double limit) { return std::isnan(limit) ? kInfinity : limit; }

template <class Function>
void each(Sharing& sharing, const ClaimView& claims, Function function) {
  std::size_t lanes[kMostLanes],
      count = 0;  // gathered first, as a branch on each is hard to foresee
  for (std::size_t lane = 0; lane < claims.pack.used; ++lane) {
    lanes[count] = lane;
    count += claims.time[lane] > 0;
  }
  for (std::size_t i = 0; i < count; ++i)
    function(lanes[i], sharing.at(claims.pack.sample[lanes[i]], claims.site));
}

// The lanes that are not used repeat the last one, here as everywhere.
void repeat_last(const ClaimView& claims) {
  for (float* values : {claims.time, claims.power, claims.second, claims.plug}) {
    std::fill(values + claims.pack.used, values + claims.lanes, values[claims.pack.used - 1]);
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

double Timeline::left_w(const Booking& booking) const {
  const double left = power_w_ - static_cast<double>(booking.drawn_w);
  return booking.down || left < kSliver * power_w_ ? 0 : left;
}

Timeline::Offer Timeline::offer(double at_s, double most_s, double own_w, double wanted_w,
                                bool needs_plug) {
  const auto has_plug = [&](const Booking& booking) {
    return !needs_plug || booking.plugs < plugs_;
  };
  const Booking* next = &bookings_[find(at_s)];
  const Booking *const end = bookings_.data() + bookings_.size(), now = *next;
  const bool plugged = has_plug(now);
  const double first_w = plugged ? std::min(own_w, left_w(now)) : 0;
  const double enough_w = std::min(own_w, wanted_w) * kEnoughShare,
               until_s = at_s + most_s - kSameTimeS;
  Offer found{first_w, most_s, !now.down, plugged};
  for (++next; next < end && next->from_s < until_s; ++next) {
    const double next_w = plugged ? std::min(own_w, left_w(*next)) : 0;
    const bool is_alike = first_w < enough_w ? next_w == first_w : next_w >= enough_w;
    if (!is_alike || next->down != now.down || has_plug(*next) != plugged) {
      found.time_s = next->from_s - at_s;
      break;
    }
    found.power_w = std::min(found.power_w, next_w);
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
bool Timeline::book(double from_s, double to_s, float peak_w, float net_w, bool plug) {
  if (peak_w == 0 && net_w == 0 && !plug) return false;
  const bool is_first = pending_.empty();
  if (!is_first && from_s < pending_.back().to_s - kSameTimeS) commit();  // a plug and the wire
  pending_.push_back({from_s, to_s, peak_w, net_w, plug});
  return is_first;
}

// As a split at both ends of each claim would, but in one pass.
void Timeline::commit() {
  thread_local std::vector<Booking> kept;
  std::vector<Booking>& merged = kept;
  merged.clear();
  const std::size_t first = find(pending_.front().from_s);
  const Booking *next = bookings_.data() + first + 1, *const end =
                                                          bookings_.data() + bookings_.size();
  Booking open = bookings_[first];
  const auto pass_until = [&](double until_s, const Claim& claim) {
    const auto close = [&] {
      merged.push_back({open.from_s, open.drawn_w + claim.peak_w, open.net_w + claim.net_w,
                        open.plugs + claim.plugs, open.down});
    };
    for (; next < end && next->from_s <= until_s + kSameTimeS; open = *next++) close();
    if (open.from_s >= until_s - kSameTimeS) return;
    close();
    open.from_s = until_s;
  };
  for (const Claim& claim : pending_) {
    pass_until(claim.from_s, {});
    pass_until(claim.to_s, claim);
  }
  merged.push_back(open);
  pending_.clear();

  const auto replaced = next - bookings_.data() - static_cast<std::ptrdiff_t>(first);
  const auto place = bookings_.begin() + static_cast<std::ptrdiff_t>(first);
  std::copy_n(merged.begin(), replaced, place);
  bookings_.insert(place + replaced, merged.begin() + replaced, merged.end());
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
  for (std::size_t i = 1; i < end;) {  // the bookings within one quarter-hour go in together
    const double start_s = bookings_[i].from_s,
                 quarter_s = start_s + until_next_quarter_hour(start_s);
    double energy = 0;
    do {
      const auto net_w = static_cast<double>(bookings_[i].net_w);
      highest_w = std::max(highest_w, static_cast<double>(bookings_[i].drawn_w));
      energy += net_w * (bookings_[i + 1].from_s - bookings_[i].from_s);
    } while (++i < end && bookings_[i + 1].from_s <= quarter_s);
    if (load_kw && energy != 0) deposit(loads, start_s, bookings_[i].from_s, energy);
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

void ask(Sharing& sharing, const ClaimView& claims) {
  each(sharing, claims, [&](std::size_t lane, Timeline& timeline) {
    const Timeline::Offer offer =
        timeline.offer(claims.now_s[lane], claims.time[lane], claims.power[lane],
                       claims.second[lane], claims.plug[lane] > 0);
    claims.power[lane] = static_cast<float>(offer.power_w);
    claims.time[lane] = static_cast<float>(offer.time_s);
    claims.second[lane] = offer.is_up;
    claims.plug[lane] = offer.has_plug;
  });
  repeat_last(claims);
}

void ask_least(Sharing& sharing, const ClaimView& claims) {
  each(sharing, claims, [&](std::size_t lane, Timeline& timeline) {
    const double least_w = timeline.least(claims.now_s[lane], claims.time[lane]);
    claims.power[lane] = static_cast<float>(std::min<double>(claims.power[lane], least_w));
  });
  repeat_last(claims);
}

void book(Sharing& sharing, const ClaimView& claims) {
  each(sharing, claims, [&](std::size_t lane, Timeline& timeline) {
    const double from_s = claims.now_s[lane] - static_cast<double>(claims.time[lane]);
    if (timeline.book(from_s, claims.now_s[lane], claims.power[lane], claims.second[lane],
                      claims.plug[lane] > 0)) {
      sharing.booked.push_back(&timeline);
    }
  });
}

void count_short(Sharing& sharing, const ClaimView& claims) {
  each(sharing, claims, [&](std::size_t lane, Timeline& timeline) {
    for (auto* total : {&timeline.shortfall, &sharing.of_trip[claims.pack.sample[lane]]}) {
      (claims.second[lane] > 0 ? total->waited_s : total->cut_back_s) +=
          static_cast<double>(claims.time[lane]);
    }
  });
}

}  // namespace battrain
