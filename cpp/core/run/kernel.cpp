// The kernel for one instruction set. CMake compiles this file once for each.
#include "run/discharge.hpp"
#include "run/trip.hpp"

#define BATTRAIN_PASTE(a, b) a##b
#define BATTRAIN_SYMBOL(name) BATTRAIN_PASTE(kernel_, name)
#define BATTRAIN_QUOTE(name) #name
#define BATTRAIN_TEXT(name) BATTRAIN_QUOTE(name)

namespace battrain {

#if defined(BATTRAIN_SCALAR) || !defined(BATTRAIN_VECTOR)
using Wide = Lanes<Scalar<float>, 1>;
using Narrow = Wide;
#else
using Wide = Lanes<BATTRAIN_VECTOR, BATTRAIN_REGISTERS>;
using Narrow = Lanes<BATTRAIN_VECTOR, 1>;
#endif

// A pack that fits one register, such as a single run, is spared the others.
extern const Kernel BATTRAIN_SYMBOL(BATTRAIN_NAME){
    BATTRAIN_TEXT(BATTRAIN_NAME), Wide::size,
    [](const TripJob& job, Pack pack, void* scratch, Watch& watch) {
      (pack.used <= Narrow::size ? run_trip<Narrow> : run_trip<Wide>)(job, pack, scratch, watch);
    },
    [](const DischargeJob& job, Pack pack, Watch& watch) {
      (pack.used <= Narrow::size ? run_discharge<Narrow> : run_discharge<Wide>)(job, pack, watch);
    }};

}  // namespace battrain
