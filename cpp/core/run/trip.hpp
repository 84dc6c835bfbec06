// One trip for one pack of samples: the layover, then leg and stop in turn.
#pragma once

#include "physics/ledger.hpp"
#include "run/job.hpp"

namespace battrain {

template <class L>
L charger_availability(const Inputs<L>& in, std::size_t stop) {
  const double* column = in.samples.charger_availability[stop];
  return column ? in.read(column) : in(field::charger_availability, 1);
}

template <class L>
void run_trip(const TripJob& job, Pack pack, void* scratch, Watch& watch) {
  const Line<float>& line = job.line;
  const Inputs<L> in{job.samples, pack};
  Vehicle<L> train(in);
  Motion<L> motion(line, train, in(field::cancelled) <= 0, static_cast<L*>(scratch));

  const L arrived = in(field::arrived_s), extra_dwell = in(field::extra_dwell_s);
  const L departure = max(arrived + in(field::turnaround_s), in(field::late_departure_s));
  const L layover = select(motion.running, departure - arrived, 0);
  Ledger<L> ledger(line, in, train, job.outputs, job.sites, departure, layover);
  ledger.lay_over(charger_availability(in, 0));
  ledger.reach(0);

  // Lateness is measured at arrivals, or at the departure of a trip that is due nowhere.
  L lateness = 0;
  bool timed = false;
  const L late_departure = select(motion.running, departure, 0);
  for (std::size_t i = 0; i < line.leg_count; ++i) {
    const Leg& leg = line.legs[i];
    const Stop& stop = line.stops[i + 1];
    ledger.set_out(i, motion.running);
    if (any(motion.running)) motion.drive(leg, ledger.now(), ledger, watch);
    ledger.reach(i + 1);
    if (stop.arrive_s == stop.arrive_s) {
      lateness = select(motion.running, max(lateness, ledger.now() - stop.arrive_s), lateness);
      timed = true;
    }
    if (i + 1 == line.leg_count) break;
    L dwell = extra_dwell + stop.dwell_s;
    if (stop.depart_s == stop.depart_s) dwell = max(dwell, stop.depart_s - ledger.now());
    ledger.stand(stop, charger_availability(in, i + 1), select(motion.running, dwell, 0),
                 line.steps[leg.end - 1].limit);
  }
  ledger.store(timed ? lateness : late_departure, line.stops[line.leg_count].position_m);
}

}  // namespace battrain
