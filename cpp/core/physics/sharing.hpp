// What the kernels may ask of the shared sites. Each call is for all lanes of a pack.
#pragma once

#include "physics/sample_view.hpp"

namespace battrain {

// A train that gets this share of what it could take is not cut back.
inline constexpr double kEnoughShare = 1 - 1e-4;

struct Sharing;

struct SharedSites {
  Sharing* sharing = nullptr;
  const unsigned char* is_shared = nullptr;  // by site; null: none is
};

// One claim on a site for each lane, from `at_s` for `time`. A lane with no time has none.
struct ClaimView {
  int site;
  Pack pack;
  const double* at_s;
  float *time, *power, *detail;
};

// Lowers each power to what is left, and each time to how long that holds. `detail` is the power
// that the train wants. Sets `is_up` and `has_plug` to 1 or 0.
void ask(Sharing& sharing, const ClaimView& claims, bool needs_plug, float* is_up, float* has_plug);

// Lowers each power to the least that is left in its time.
void ask_least(Sharing& sharing, const ClaimView& claims);

// `detail` is 1 where the train holds a plug.
void book(Sharing& sharing, const ClaimView& claims);

// `detail` is 1 where the train waited, and 0 where it was cut back.
void count_short(Sharing& sharing, const ClaimView& claims);

}  // namespace battrain
