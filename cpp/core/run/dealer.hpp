// Chooses a kernel, and deals samples into tasks and packs.
#pragma once

#include <string>
#include <vector>

#include "run/job.hpp"

namespace battrain {

inline constexpr std::size_t kMostPacksPerTask = 10;

const Kernel& choose(const std::string& name, std::size_t samples);

// How many of `count` samples a thread takes at a time.
std::size_t task_size(std::size_t count, std::size_t lanes, unsigned threads,
                      std::size_t most_packs);

// The pack of `used` samples from `first` on.
Pack fill(const std::size_t* first, std::size_t used, std::size_t (&lanes)[kMostLanes]);

// 0 where it is not set.
double value_of(const SampleView& samples, field::Field name, std::size_t sample);

// All samples, with trains of one length together.
std::vector<std::size_t> by_length(const SampleView& samples);

// A mesh belongs to one train length, so a pack has only one. A pack is also the faster the more
// alike its lanes drive, so this then sorts by what sets them apart most: their mass, or on a plan,
// how late they leave.
void sort_alike(const SampleView& samples, bool planned, std::vector<std::size_t>& chosen);

}  // namespace battrain
