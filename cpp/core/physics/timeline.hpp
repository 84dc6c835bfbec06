// One shared site in one sample: what the trains so far have taken of it, and when.
#pragma once

#include <vector>

#include "physics/sharing.hpp"

namespace battrain {

class Timeline {
 public:
  struct Offer {
    double power_w, time_s;
    bool is_up, has_plug;
  };
  struct Shortfall {
    double waited_s = 0, cut_back_s = 0;
  };

  // Begins a run, with what the evening before it left.
  void start(const Site& site, const std::vector<Booking>& bookings, double store_kwh);
  void shut(double from_s, double to_s);

  Offer offer(double at_s, double most_s, double own_w, double wanted_w, bool needs_plug);
  double least(double at_s, double time_s);
  // A train's bookings do not bear on its own later offers, so they are entered together, by
  // commit(). This says whether the booking is the first that waits for that.
  bool book(double from_s, double to_s, float peak_w, float net_w, bool plug);
  void commit();

  // Sums up the 24 hours until `until_s`, which no train can change any more, and moves the clock
  // on to the next day. Where `repeats`, the day stands alone, and the days around it are like it.
  void close(double until_s, bool repeats, float* load_kw, double* figures);

  const std::vector<Booking>& bookings() const { return bookings_; }
  double store_kwh() const { return store_kwh_; }

  Shortfall shortfall;

 private:
  struct Claim {
    double from_s, to_s;
    float peak_w, net_w;
    int plugs;
  };

  std::size_t find(double at_s);
  std::size_t split(double at_s);
  double left_w(const Booking& booking) const;
  double drain_store(std::size_t end, double from_s);

  std::vector<Booking> bookings_;  // the first is from the beginning of time
  std::vector<Claim> pending_;
  std::size_t hint_ = 0;
  double power_w_ = 0, plugs_ = 0, grid_w_ = 0, store_kwh_ = 0;
};

// The shared sites of some samples.
struct Sharing {
  Timeline& at(std::size_t sample, int site) {
    return timelines[sample * sites + static_cast<std::size_t>(site)];
  }

  // After each trip.
  void commit() {
    for (Timeline* timeline : booked) timeline->commit();
    booked.clear();
  }

  std::size_t sites;
  std::vector<Timeline> timelines;           // [sample][site]
  std::vector<Timeline::Shortfall> of_trip;  // by sample
  std::vector<Timeline*> booked = {};
};

}  // namespace battrain
