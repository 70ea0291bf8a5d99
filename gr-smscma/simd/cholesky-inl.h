// Small Hermitian matrices, a different one in each lane, stored as the rows of the lower triangle.
//
// kSize is the matrix's size where that is known at compile time, and else 0.
#if defined(SMSCMA_SIMD_CHOLESKY_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SMSCMA_SIMD_CHOLESKY_INL_H_
#undef SMSCMA_SIMD_CHOLESKY_INL_H_
#else
#define SMSCMA_SIMD_CHOLESKY_INL_H_
#endif

#include <complex>

#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

inline constexpr int kLargestMatrix = 256;

// The entries in the first `rows` rows.
constexpr int triangle(int rows) { return rows * (rows + 1) / 2; }

template <class T>
HWY_INLINE ComplexVec<T> in_lanes(std::complex<T> shared) {
  return {splat(shared.real()), splat(shared.imag())};
}
template <class T>
HWY_INLINE ComplexVec<T> in_lanes(const ComplexVec<T>& own) {
  return own;
}

template <class T>
HWY_INLINE std::complex<T> from_lane(const ComplexVec<T>& stored, int lane) {
  const T* parts = reinterpret_cast<const T*>(&stored);
  return {parts[lane], parts[kLanes<T> + lane]};
}

template <class T>
HWY_INLINE ComplexVec<T> scaled(ComplexVec<T> a, Vec<T> factor) {
  return {a.re * factor, a.im * factor};
}

template <class T>
HWY_INLINE ComplexVec<T> minus(ComplexVec<T> a, ComplexVec<T> b) {
  return {a.re - b.re, a.im - b.im};
}

// from − a·b
template <class T>
HWY_INLINE ComplexVec<T> mul_sub(ComplexVec<T> a, ComplexVec<T> b, ComplexVec<T> from) {
  return {MulAdd(a.im, b.im, NegMulAdd(a.re, b.re, from.re)),
          NegMulAdd(a.im, b.re, NegMulAdd(a.re, b.im, from.im))};
}

// Calls step(0), step(1), … step(count − 1), unrolled where the matrix's size is known.
template <int kSize, class Step>
HWY_INLINE void repeat(int count, const Step& step) {
  if constexpr (kSize > 0) {
    HWY_UNROLL(8)
    for (int i = 0; i < count; ++i) step(i);
  } else {
    for (int i = 0; i < count; ++i) step(i);
  }
}
#define SMSCMA_STEP(index) [&](int index) __attribute__((always_inline)) HWY_ATTR

template <class T, int kSize>
class Hermitian {
 public:
  using V = Vec<T>;
  using C = ComplexVec<T>;
  static constexpr int kMost = kSize ? kSize : kLargestMatrix;

  explicit Hermitian(int size) : size_(size) {}

  HWY_INLINE int size() const { return kSize ? kSize : size_; }
  HWY_INLINE int entries() const { return triangle(size()); }
  HWY_INLINE bool is_large() const { return size() > 16; }  // a factorisation takes microseconds

  template <class Step>
  HWY_INLINE void for_each(const Step& step) const {
    repeat<kSize>(size(), step);
  }

  void set_diagonal(T value, C* matrix) const {
    std::fill_n(matrix, entries(), complex_zero<T>());
    for (int i = 0; i < size(); ++i) matrix[triangle(i) + i].re = splat(value);
  }

  // sum = matrix + Σ_c weights[c]·x_c·x_cᴴ, for `count` columns x_c that follow each other.
  HWY_INLINE void add_outer_products(const C* matrix, int count, const V* weights, const C* columns,
                                     C* sum) const {
    for_each(SMSCMA_STEP(i) {
      C row[kMost];
      repeat<kSize>(i, SMSCMA_STEP(j) { row[j] = matrix[triangle(i) + j]; });
      V diagonal = matrix[triangle(i) + i].re;
      const C* x = columns;
      for (int c = 0; c < count; ++c, x += size()) {
        const C weighted = scaled(x[i], weights[c]);
        repeat<kSize>(i, SMSCMA_STEP(j) { row[j] = conj_mul_add(x[j], weighted, row[j]); });
        diagonal += real_dot(x[i], weighted);
      }
      repeat<kSize>(i, SMSCMA_STEP(j) { sum[triangle(i) + j] = row[j]; });
      sum[triangle(i) + i] = {diagonal, splat<T>(0)};
    });
  }

  // Replaces I + (a covariance) by L, where L·Lᴴ is that matrix, with 1/L_ii on the diagonal.
  // No L_ii is under 1 but by rounding, so they are held to that.
  HWY_INLINE void factorise(C* matrix) const {
    for_each(SMSCMA_STEP(i) {
      C* row = matrix + triangle(i);
      C solved[kMost];  // the conjugate of the row solves L·x = its column
      V pivot = row[i].re;
      repeat<kSize>(
          i, SMSCMA_STEP(j) {
            solved[j] = substitute(matrix, j, {row[j].re, Neg(row[j].im)}, solved);
            row[j] = {solved[j].re, Neg(solved[j].im)};
            pivot -= real_dot(solved[j], solved[j]);
          });
      row[i].re = splat<T>(1) / Sqrt(Max(pivot, splat<T>(1)));
    });
  }

  // x becomes L⁻¹x. The factor's entries are vectors, or numbers that all lanes share.
  template <class Entry>
  HWY_INLINE void whiten(const Entry* factor, C* x) const {
    for_each(SMSCMA_STEP(i) { x[i] = substitute(factor, i, x[i], x); });
  }

  HWY_INLINE void copy(const C* from, C* to) const {
    for_each(SMSCMA_STEP(i) { to[i] = from[i]; });
  }

  // aᴴb
  HWY_INLINE C inner(const C* a, const C* b) const {
    V re_re = splat<T>(0), im_im = re_re, re_im = re_re, im_re = re_re;  // four short chains
    for_each(SMSCMA_STEP(i) {
      re_re = MulAdd(a[i].re, b[i].re, re_re), im_im = MulAdd(a[i].im, b[i].im, im_im);
      re_im = MulAdd(a[i].re, b[i].im, re_im), im_re = MulAdd(a[i].im, b[i].re, im_re);
    });
    return {re_re + im_im, re_im - im_re};
  }

  // ‖a‖²
  HWY_INLINE V norm(const C* a) const {
    V re = splat<T>(0), im = re;
    for_each(
        SMSCMA_STEP(i) { re = MulAdd(a[i].re, a[i].re, re), im = MulAdd(a[i].im, a[i].im, im); });
    return re + im;
  }

 private:
  // Entry i of the solution of L·x = b, from b_i and the entries before it.
  template <class Entry>
  HWY_INLINE C substitute(const Entry* factor, int i, C b, const C* x) const {
    const Entry* row = factor + triangle(i);
    repeat<kSize>(i, SMSCMA_STEP(j) { b = mul_sub(in_lanes<T>(row[j]), x[j], b); });
    return scaled(b, in_lanes<T>(row[i]).re);
  }

  int size_;
};

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
