// What the core's tests share.
#pragma once

#include <cmath>
#include <cstdio>

inline int passed = 0, failed = 0;

inline void expect(bool holds, const char* what) {
  ++(holds ? passed : failed);
  if (!holds) std::printf("FAILED: %s\n", what);
}

inline bool near(double a, double b, double share) {
  return std::fabs(a - b) <= share * std::fabs(b);
}

template <class Error, class Work>
bool throws(Work work) {
  try {
    work();
  } catch (const Error&) {
    return true;
  }
  return false;
}

void test_ageing();
