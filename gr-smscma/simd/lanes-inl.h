// The kernels put a different symbol in each lane of a vector, so that they read like scalar code
// and serve any graph and alphabet. This file holds the types for that.
#if defined(SMSCMA_SIMD_LANES_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SMSCMA_SIMD_LANES_INL_H_
#undef SMSCMA_SIMD_LANES_INL_H_
#else
#define SMSCMA_SIMD_LANES_INL_H_
#endif

#include <hwy/highway.h>

#include <algorithm>
#include <complex>
#include <cstring>
#include <limits>
#include <type_traits>
#include <vector>

#include "simd/aligned_bytes.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

template <class T>
using Tag = hn::ScalableTag<T>;
template <class T>
using Vec = hn::Vec<Tag<T>>;
template <class T>
inline constexpr int kLanes = static_cast<int>(hn::MaxLanes(Tag<T>()));
template <class T>
inline constexpr T kInfinity = std::numeric_limits<T>::infinity();

// Few machines run these targets, so they build each kernel for any size, and not also for the
// usual sizes.
inline constexpr bool kRareTarget = kLanes<float> == 1 || HWY_TARGET == HWY_SSE4;

using Complex = std::complex<float>;
using LaneSet = uint32_t;  // a bit for each lane

template <class T>
HWY_INLINE Vec<T> splat(T value) {
  return Set(Tag<T>(), value);
}

template <class D, class Mask>
HWY_INLINE LaneSet lanes_where(D d, Mask mask) {
  uint8_t bytes[8] = {};
  StoreMaskBits(d, mask, bytes);
  return hn::MaxLanes(D()) > 8 ? bytes[0] | bytes[1] << 8 : bytes[0];
}

// The lanes where `holds` is false, as any comparison with NaN is.
template <class T, class Mask>
HWY_INLINE LaneSet lanes_unless(Mask holds) {
  return lanes_where(Tag<T>(), Not(holds));
}

// A vector's lanes, one by one.
template <class T>
struct PerLane {
  HWY_INLINE PerLane() {}
  HWY_INLINE explicit PerLane(Vec<T> vector) { Store(vector, Tag<T>(), values); }
  HWY_INLINE Vec<T> vector() const { return Load(Tag<T>(), values); }
  HWY_INLINE T& operator[](int lane) { return values[lane]; }
  HWY_INLINE T operator[](int lane) const { return values[lane]; }

  HWY_ALIGN T values[kLanes<T>];
};

template <class T>
HWY_INLINE T& lane_of(Vec<T>& stored, int lane) {
  return reinterpret_cast<T*>(&stored)[lane];
}

// Aligned, uninitialised memory. Standard containers are compiled without the target's vectors.
template <class Item>
class Buffer {
 public:
  explicit Buffer(size_t size) : bytes_(size * sizeof(Item)) {}

  HWY_INLINE Item* data() const { return static_cast<Item*>(bytes_.data()); }
  HWY_INLINE Item& operator[](size_t i) const { return data()[i]; }
  HWY_INLINE Item* operator+(size_t i) const { return data() + i; }

 private:
  AlignedBytes bytes_;
};

// The least of the values offered, the first on a tie, and how close the next one came.
template <class T>
struct Winner {
  HWY_INLINE Winner() : least(splat(kInfinity<T>)), second(least), index(splat<T>(0)) {}
  HWY_INLINE void offer(Vec<T> value, Vec<T> label) {
    index = IfThenElse(value < least, label, index);
    second = Min(second, Max(least, value));
    least = Min(least, value);
  }
  HWY_INLINE Vec<T> lead() const { return second - least; }

  Vec<T> least, second, index;
};

// On Arm, an implicit constructor would lack the target's attribute, and could not build vectors.
// So each struct that holds vectors spells its constructors out.
template <class T>
struct ComplexVec {
  HWY_INLINE ComplexVec() {}
  HWY_INLINE ComplexVec(Vec<T> real, Vec<T> imaginary) : re(real), im(imaginary) {}

  Vec<T> re, im;
};

template <class T>
HWY_INLINE ComplexVec<T> complex_zero() {
  return {splat<T>(0), splat<T>(0)};
}

// sum + a·b
template <class T>
HWY_INLINE ComplexVec<T> mul_add(ComplexVec<T> a, ComplexVec<T> b, ComplexVec<T> sum) {
  return {NegMulAdd(a.im, b.im, MulAdd(a.re, b.re, sum.re)),
          MulAdd(a.im, b.re, MulAdd(a.re, b.im, sum.im))};
}

// sum + conj(a)·b
template <class T>
HWY_INLINE ComplexVec<T> conj_mul_add(ComplexVec<T> a, ComplexVec<T> b, ComplexVec<T> sum) {
  return {MulAdd(a.im, b.im, MulAdd(a.re, b.re, sum.re)),
          NegMulAdd(a.im, b.re, MulAdd(a.re, b.im, sum.im))};
}

// Re(conj(a)·b)
template <class T>
HWY_INLINE Vec<T> real_dot(ComplexVec<T> a, ComplexVec<T> b) {
  return MulAdd(a.im, b.im, a.re * b.re);
}

// aᴴb
template <class T>
HWY_INLINE ComplexVec<T> dot(const ComplexVec<T>* a, const ComplexVec<T>* b, int size) {
  ComplexVec<T> sum = complex_zero<T>();
  for (int i = 0; i < size; ++i) sum = conj_mul_add(a[i], b[i], sum);
  return sum;
}

// ‖a‖²
template <class T>
HWY_INLINE Vec<T> energy(const ComplexVec<T>* a, int size) {
  Vec<T> sum = splat<T>(0);
  for (int i = 0; i < size; ++i) sum += real_dot(a[i], a[i]);
  return sum;
}

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
