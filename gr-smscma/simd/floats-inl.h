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
  Vec<float> probe = Zero(d);  // x − x is +0 for finite x, and NaN otherwise
  size_t i = 0;
  HWY_UNROLL(4)
  for (; i + kLanes<float> <= 2 * size; i += kLanes<float>) {
    const Vec<float> part = LoadU(d, parts + i);
    probe = Or(probe, part - part);
  }
  for (; i < 2 * size; ++i) probe = Or(probe, splat(parts[i] - parts[i]));
  return AllTrue(d, probe == Zero(d));
}

template <class T>
HWY_INLINE T sum_of_squares(const Complex* numbers, int count) {
  const float* values = reinterpret_cast<const float*>(numbers);
  const int size = 2 * count;
  T sum = 0;
  int i = 0;
  if constexpr (std::is_same_v<T, float>) {
    const Tag<T> d;
    Vec<T> sums = Zero(d);
    HWY_UNROLL(4)
    for (; i + kLanes<T> <= size; i += kLanes<T>) {
      const Vec<T> part = LoadU(d, values + i);
      sums = MulAdd(part, part, sums);
    }
    sum = GetLane(SumOfLanes(d, sums));
  }
  for (; i < size; ++i) sum += T{values[i]} * T{values[i]};
  return sum;
}

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
