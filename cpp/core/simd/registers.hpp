// One machine register of samples, for each instruction set. These are the only intrinsics in the
// core. Each set has a type of its own, so the linker cannot mix up code compiled for two of them.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>

#if defined(__GNUC__)
#define BATTRAIN_INLINE inline __attribute__((always_inline))
#define BATTRAIN_APART __attribute__((noinline))
#define BATTRAIN_COLD __attribute__((noinline, cold))
#define BATTRAIN_PREFETCH(address) __builtin_prefetch(address)
#if defined(__SSE2__)
#include <immintrin.h>
#endif
#else
#define BATTRAIN_INLINE inline
#define BATTRAIN_APART
#define BATTRAIN_COLD
#define BATTRAIN_PREFETCH(address) static_cast<void>(address)
#endif

namespace battrain {

template <class T>
struct Scalar {
  using Real = T;
  using Register = T;
  using Flags = bool;
  static constexpr int width = 1;

  static T splat(T x) { return x; }
  // A product of floats is exact as a double, so this rounds as a fused multiply-add does, in all
  // but one case in a billion. That keeps ill-conditioned runs alike on every instruction set.
  static T fma(T a, T b, T c) {
    return static_cast<T>(static_cast<double>(a) * static_cast<double>(b) + static_cast<double>(c));
  }
  static T sqrt(T a) { return std::sqrt(a); }
  static T min(T a, T b) { return a < b ? a : b; }
  static T max(T a, T b) { return a > b ? a : b; }
  static T abs(T a) { return std::fabs(a); }
  static bool less(T a, T b) { return a < b; }
  static bool at_most(T a, T b) { return a <= b; }
  static bool both(bool a, bool b) { return a && b; }
  static bool either(bool a, bool b) { return a || b; }
  static bool unless(bool a, bool b) { return a && !b; }
  static T select(bool flag, T a, T b) { return flag ? a : b; }
  static unsigned bits(bool flag) { return flag; }

  // Only for floats: see lane_math.hpp.
  using Integers = std::int32_t;
  static Integers integers(T a) {
    Integers bits;
    std::memcpy(&bits, &a, sizeof bits);
    return bits;
  }
  static T reals(Integers bits) {
    T a;
    std::memcpy(&a, &bits, sizeof bits);
    return a;
  }
  static T convert(Integers n) { return static_cast<T>(n); }
  static void transpose(const double* const* rows, std::size_t first, T* columns, std::size_t) {
    columns[0] = static_cast<T>(rows[0][first]);
  }
};

#if defined(__GNUC__)

#if defined(__AVX512F__) && defined(BATTRAIN_AVX512)
#define BATTRAIN_VECTOR Avx512
#define BATTRAIN_WIDTH 16
#define BATTRAIN_X86(name) _mm512_##name##_ps
#elif defined(__AVX2__) && defined(BATTRAIN_AVX2)
#define BATTRAIN_VECTOR Avx2
#define BATTRAIN_WIDTH 8
#define BATTRAIN_X86(name) _mm256_##name##_ps
#else
#define BATTRAIN_VECTOR Baseline
#define BATTRAIN_WIDTH 4
#if defined(__SSE2__) && !defined(BATTRAIN_PORTABLE)
#define BATTRAIN_X86(name) _mm_##name##_ps
#endif
#endif

struct BATTRAIN_VECTOR {
  using Real = float;
  static constexpr int width = BATTRAIN_WIDTH;
  typedef float Register __attribute__((vector_size(4 * BATTRAIN_WIDTH)));
  typedef std::int32_t Integers __attribute__((vector_size(4 * BATTRAIN_WIDTH)));
  typedef double Doubles __attribute__((vector_size(8 * BATTRAIN_WIDTH), aligned(8), may_alias));
  using R = Register;

  static BATTRAIN_INLINE R splat(float x) { return x - R{}; }
  static BATTRAIN_INLINE Integers integers(R a) { return reinterpret_cast<Integers>(a); }
  static BATTRAIN_INLINE R reals(Integers bits) { return reinterpret_cast<R>(bits); }
  static BATTRAIN_INLINE R convert(Integers n) { return __builtin_convertvector(n, R); }
  static BATTRAIN_INLINE R abs(R a) { return reals(integers(a) & 0x7fffffff); }

#if BATTRAIN_WIDTH == 4 && defined(__FP_FAST_FMAF)
  static BATTRAIN_INLINE R fma(R a, R b, R c) {
    for (int i = 0; i < width; ++i) c[i] = __builtin_fmaf(a[i], b[i], c[i]);
    return c;
  }
#elif BATTRAIN_WIDTH == 4
  static BATTRAIN_INLINE R fma(R a, R b, R c) {  // as Scalar's
    const Doubles sum = __builtin_convertvector(a, Doubles) * __builtin_convertvector(b, Doubles) +
                        __builtin_convertvector(c, Doubles);
    return __builtin_convertvector(sum, R);
  }
#else
  static BATTRAIN_INLINE R fma(R a, R b, R c) { return BATTRAIN_X86(fmadd)(a, b, c); }
#endif

#if BATTRAIN_WIDTH == 16
  using Flags = __mmask16;
  // The unmasked forms of these three make GCC 12 warn of its own headers.
  static BATTRAIN_INLINE R sqrt(R a) { return _mm512_maskz_sqrt_ps(0xffff, a); }
  static BATTRAIN_INLINE R min(R a, R b) { return _mm512_maskz_min_ps(0xffff, a, b); }
  static BATTRAIN_INLINE R max(R a, R b) { return _mm512_maskz_max_ps(0xffff, a, b); }
  static BATTRAIN_INLINE Flags less(R a, R b) { return _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ); }
  static BATTRAIN_INLINE Flags at_most(R a, R b) { return _mm512_cmp_ps_mask(a, b, _CMP_LE_OQ); }
  static BATTRAIN_INLINE Flags both(Flags a, Flags b) { return _kand_mask16(a, b); }
  static BATTRAIN_INLINE Flags either(Flags a, Flags b) { return _kor_mask16(a, b); }
  static BATTRAIN_INLINE Flags unless(Flags a, Flags b) { return _kandn_mask16(b, a); }
  static BATTRAIN_INLINE R select(Flags f, R a, R b) { return _mm512_mask_blend_ps(f, b, a); }
  static BATTRAIN_INLINE unsigned bits(Flags f) { return f; }
#else
  using Flags = Integers;
  static BATTRAIN_INLINE Flags less(R a, R b) { return a < b; }
  static BATTRAIN_INLINE Flags at_most(R a, R b) { return a <= b; }
  static BATTRAIN_INLINE Flags both(Flags a, Flags b) { return a & b; }
  static BATTRAIN_INLINE Flags either(Flags a, Flags b) { return a | b; }
  static BATTRAIN_INLINE Flags unless(Flags a, Flags b) { return a & ~b; }
  static BATTRAIN_INLINE R select(Flags f, R a, R b) {
#if BATTRAIN_WIDTH == 8
    return _mm256_blendv_ps(b, a, reals(f));
#else
    return reals((f & integers(a)) | (~f & integers(b)));
#endif
  }
#if defined(BATTRAIN_X86)
  static BATTRAIN_INLINE R sqrt(R a) { return BATTRAIN_X86(sqrt)(a); }
  static BATTRAIN_INLINE R min(R a, R b) { return BATTRAIN_X86(min)(a, b); }
  static BATTRAIN_INLINE R max(R a, R b) { return BATTRAIN_X86(max)(a, b); }
  static BATTRAIN_INLINE unsigned bits(Flags f) {
    return static_cast<unsigned>(BATTRAIN_X86(movemask)(reals(f)));
  }
#else
  static BATTRAIN_INLINE R sqrt(R a) {
    return R{std::sqrt(a[0]), std::sqrt(a[1]), std::sqrt(a[2]), std::sqrt(a[3])};
  }
  static BATTRAIN_INLINE R min(R a, R b) { return select(a < b, a, b); }
  static BATTRAIN_INLINE R max(R a, R b) { return select(a > b, a, b); }
  static BATTRAIN_INLINE unsigned bits(Flags f) {
    const Flags set = f & Flags{1, 2, 4, 8};
    return static_cast<unsigned>(set[0] | set[1] | set[2] | set[3]);
  }
#endif
#endif

  // Reads `width` values from each of `width` rows, and writes one register for each column.
  // Interleaving the two halves of the rows log2(width) times transposes them.
  static BATTRAIN_INLINE void transpose(const double* const* rows, std::size_t first, R* columns,
                                        std::size_t stride) {
    R tile[width], next[width];
    for (int i = 0; i < width; ++i) {
      tile[i] = __builtin_convertvector(*reinterpret_cast<const Doubles*>(rows[i] + first), R);
    }
#pragma GCC unroll 4
    for (int round = 1; round < width; round *= 2) {
      for (int i = 0; i < width / 2; ++i) {
        next[2 * i] = interleave<0>(tile[i], tile[i + width / 2]);
        next[2 * i + 1] = interleave<width / 2>(tile[i], tile[i + width / 2]);
      }
      for (int i = 0; i < width; ++i) tile[i] = next[i];
    }
    for (std::size_t i = 0; i < width; ++i) columns[i * stride] = tile[i];
  }

  template <int from>
  static BATTRAIN_INLINE R interleave(R a, R b) {
#define BATTRAIN_PAIRS(i) from + i, from + i + width, from + i + 1, from + i + 1 + width
#if BATTRAIN_WIDTH == 4
#define BATTRAIN_ORDER BATTRAIN_PAIRS(0)
#elif BATTRAIN_WIDTH == 8
#define BATTRAIN_ORDER BATTRAIN_PAIRS(0), BATTRAIN_PAIRS(2)
#else
#define BATTRAIN_ORDER BATTRAIN_PAIRS(0), BATTRAIN_PAIRS(2), BATTRAIN_PAIRS(4), BATTRAIN_PAIRS(6)
#endif
#if defined(__clang__)
    return __builtin_shufflevector(a, b, BATTRAIN_ORDER);
#else
    return __builtin_shuffle(a, b, Integers{BATTRAIN_ORDER});
#endif
  }
};

#endif

}  // namespace battrain
