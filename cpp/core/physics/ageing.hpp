// The ageing laws, and what one day of a trace adds to their terms.
#pragma once

#include "battrain_ageing.hpp"

namespace battrain {

using Wear = std::array<double, wear_figure::count>;

// The p of each term, k·z^p.
const Terms& powers(Cell cell);

// One day of a trace, whose swings about its first charge are multiplied by `widening`. `cycles`
// takes the place of the trace's own, unless it is kUnset.
Wear wear_of_day(const AgeingLaw& law, const ChargeTraces& traces, std::size_t trace, double health,
                 double widening, double cycles);

}  // namespace battrain
