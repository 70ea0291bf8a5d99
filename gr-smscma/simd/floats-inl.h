// Floating-point chores outside the lanes' scheme: denormal numbers, and passes over plain arrays.
#if defined(SMSCMA_SIMD_FLOATS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SMSCMA_SIMD_FLOATS_INL_H_
#undef SMSCMA_SIMD_FLOATS_INL_H_
#else
#define SMSCMA_SIMD_FLOATS_INL_H_
#endif

#include "simd/lanes-inl.h"

#if HWY_ARCH_X86
#include <xmmintrin.h>
#endif

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

// Denormal numbers are slow on x86, and nothing here needs them.
class FlushDenormals {
#if HWY_ARCH_X86
 public:
  FlushDenormals() { _mm_setcsr(saved_ | _MM_FLUSH_ZERO_ON); }
  ~FlushDenormals() { _mm_setcsr(saved_); }

 private:
  const unsigned saved_ = _mm_getcsr();
#endif
};

inline bool all_finite(const Complex* values, size_t size) {
  const Tag<float> d;
  const float* parts = reinterpret_cast<const float*>(values);
  const Vec<float> zero = Zero(d);  // x·0 is 0 for finite x, and NaN otherwise
  Vec<float> probes[4] = {zero, zero, zero, zero};
  size_t i = 0;
  for (; i + 4 * kLanes<float> <= 2 * size; i += 4 * kLanes<float>) {
    for (int k = 0; k < 4; ++k) {
      probes[k] = MulAdd(LoadU(d, parts + i + k * kLanes<float>), zero, probes[k]);
    }
  }
  Vec<float> probe = (probes[0] + probes[1]) + (probes[2] + probes[3]);
  for (; i + kLanes<float> <= 2 * size; i += kLanes<float>) probe += LoadU(d, parts + i) * zero;
  for (; i < 2 * size; ++i) probe += splat(parts[i]) * zero;
  return AllTrue(d, probe == zero);
}

// out[row] = Σ |rows[row][at + i]|² over `count` values. The rows take turns, so none has to wait.
template <int kRows, class T>
HWY_INLINE void sum_squares(const Complex* const* rows, int at, int count, T* out) {
  const auto values = [&](int row) { return reinterpret_cast<const float*>(rows[row] + at); };
  int done = 0;
  if constexpr (std::is_same_v<T, float>) {
    const Tag<T> d;
    Vec<T> sums[kRows];
    for (Vec<T>& sum : sums) sum = Zero(d);
    for (; done + kLanes<T> <= 2 * count; done += kLanes<T>) {
      for (int row = 0; row < kRows; ++row) {
        const Vec<T> part = LoadU(d, values(row) + done);
        sums[row] = MulAdd(part, part, sums[row]);
      }
    }
    for (int row = 0; row < kRows; ++row) out[row] = GetLane(SumOfLanes(d, sums[row]));
  } else {
    std::fill_n(out, kRows, 0);
  }
  for (; done < 2 * count; ++done) {
    for (int row = 0; row < kRows; ++row) out[row] += T{values(row)[done]} * T{values(row)[done]};
  }
}

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
