#include "burst/vectors.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "burst/vectors.cc"
#include <hwy/foreach_target.h>

#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

void multiply_samples(const Complex* a, const Complex* b, size_t count, bool add, Complex* out) {
  size_t i = 0;
#if HWY_TARGET != HWY_SCALAR
  const Tag<float> d;
  const auto j = OddEven(Set(d, 1.f), Set(d, -1.f));  // with the swap, a product by j
  for (; i + kLanes<float> / 2 <= count; i += kLanes<float> / 2) {
    float* const sums = reinterpret_cast<float*>(out + i);
    const auto x = LoadU(d, reinterpret_cast<const float*>(a + i));
    const auto y = LoadU(d, reinterpret_cast<const float*>(b + i));
    const auto product = MulAdd(DupOdd(x) * j, Reverse2(d, y), DupEven(x) * y);
    StoreU(add ? LoadU(d, sums) + product : product, d, sums);
  }
#endif
  for (; i < count; ++i) out[i] = (add ? out[i] : Complex()) + burst::times(a[i], b[i]);
}

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace smscma {

HWY_EXPORT(multiply_samples);
void burst::multiply(const Sample* a, const Sample* b, size_t count, bool add, Sample* out) {
  HWY_DYNAMIC_DISPATCH(multiply_samples)(a, b, count, add, out);
}

}  // namespace smscma
#endif
