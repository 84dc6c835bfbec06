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

// One claim on a site for each lane. A lane with no time has none.
struct ClaimView {
  int site;
  Pack pack;
  std::size_t lanes;
  const double* now_s;
  float *time, *power, *second, *plug;
};

// From now on, lowers each power to what is left, and each time to how long that holds. `second` is
// the power that the train wants, and becomes 1 if the site is up. `plug` is 1 if it needs a plug,
// and becomes 0 if there is none for it, and else 1.
void ask(Sharing& sharing, const ClaimView& claims);

// From now on, lowers each power to the least that is left in its time.
void ask_least(Sharing& sharing, const ClaimView& claims);

// Until now, the train took at most `power`, and `second` on average. `plug` is 1 if it held one.
void book(Sharing& sharing, const ClaimView& claims);

// `second` is 1 where the train waited, and 0 where it was cut back.
void count_short(Sharing& sharing, const ClaimView& claims);

}  // namespace battrain
