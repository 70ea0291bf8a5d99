// Hermitian matrices of any size, a different one in each lane, built from products of rows.
//
// Rows are worked on in groups, which share their loads. A group may reach past the last row and
// above the diagonal. A matrix has room for that, and nothing reads what is written there.
#if defined(SMSCMA_DETECTORS_MMSE_ROWS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SMSCMA_DETECTORS_MMSE_ROWS_INL_H_
#undef SMSCMA_DETECTORS_MMSE_ROWS_INL_H_
#else
#define SMSCMA_DETECTORS_MMSE_ROWS_INL_H_
#endif

#include "simd/cholesky-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

template <class T>
HWY_INLINE ComplexVec<T> conjugate(ComplexVec<T> a) {
  return {a.re, Neg(a.im)};
}

template <class T, class Mask>
HWY_INLINE ComplexVec<T> either(Mask first, ComplexVec<T> a, ComplexVec<T> b) {
  return {IfThenElse(first, a.re, b.re), IfThenElse(first, a.im, b.im)};
}

template <class T, class Mask>
HWY_INLINE void swap_where(Mask lanes, ComplexVec<T>& a, ComplexVec<T>& b) {
  const ComplexVec<T> old = a;
  a = either(lanes, b, a), b = either(lanes, old, b);
}

// kLength is a row's length where that is known at compile time, and else 0.
template <class T, int kLength = 0>
class Rows {
 public:
  using V = Vec<T>;
  using C = ComplexVec<T>;
  static constexpr int kGroup = 4;

  Rows(int count, int length) : length_(length), entries_(size_t{1} * (count + kGroup) * length) {
    clear(count + kGroup);
  }

  HWY_INLINE int length() const { return kLength ? kLength : length_; }
  HWY_INLINE C* operator[](int row) const { return entries_ + size_t{1} * row * length(); }
  void clear(int count) { std::fill((*this)[0], (*this)[count], complex_zero<T>()); }

  // An entry of a Hermitian matrix, of which the rows hold the lower triangle.
  HWY_INLINE C mirrored(int row, int column) const {
    return row >= column ? (*this)[row][column] : conjugate((*this)[column][row]);
  }

  // Exchanges two rows, a < b, and the same two columns, of such a matrix of `size` rows.
  template <class Mask>
  HWY_INLINE void swap_mirrored(Mask lanes, int a, int b, int size) {
    C *const upper = (*this)[a], *const lower = (*this)[b];
    for (int i = 0; i < a; ++i) swap_where(lanes, upper[i], lower[i]);
    for (int i = a + 1; i < b; ++i) {
      const C old = (*this)[i][a];
      (*this)[i][a] = either(lanes, conjugate(lower[i]), old);
      lower[i] = either(lanes, conjugate(old), lower[i]);
    }
    for (int i = b + 1; i < size; ++i) swap_where(lanes, (*this)[i][a], (*this)[i][b]);
    swap_where(lanes, upper[a], lower[b]);
    lower[a] = either(lanes, conjugate(lower[a]), lower[a]);
  }

  // The first length() rows hold the lower triangle of A = L·Lᴴ, and become L. Each further row x
  // becomes x·L⁻ᴴ. This does the group of rows from `first` on, after all earlier groups.
  // `inverses` gets each 1/L_ii, where L_ii² is held to at least `least`.
  HWY_INLINE void eliminate(int first, T least, V* inverses) {
    for (int j = 0, end = std::min(length(), first + kGroup); j < end; ++j) {
      C sums[kGroup];
      group_times_row(first, j, j, sums);
      repeat<kGroup>(
          kGroup,
          SMSCMA_STEP(i) { (*this)[first + i][j] = minus((*this)[first + i][j], sums[i]); });
      if (j >= first) inverses[j] = splat<T>(1) / Sqrt(Max((*this)[j][j].re, splat(least)));
      const V inverse = inverses[j];
      repeat<kGroup>(
          kGroup,
          SMSCMA_STEP(i) { (*this)[first + i][j] = scaled((*this)[first + i][j], inverse); });
    }
  }

  // With X the rows from `origin` on, adds a group of the rows of X·Xᴴ to `sum`, from `first` on.
  // Without kAdd it replaces them. `sum` is a Hermitian matrix of `size` rows.
  template <bool kAdd>
  HWY_INLINE void multiply(int origin, int first, int size, Rows<T>& sum) const {
    for (int j = 0, end = std::min(size, first + kGroup); j < end; ++j) {
      C sums[kGroup];
      group_times_row(origin + first, origin + j, length(), sums);
      repeat<kGroup>(
          kGroup, SMSCMA_STEP(i) {
            C& entry = sum[first + i][j];
            entry = kAdd ? C{entry.re + sums[i].re, entry.im + sums[i].im} : sums[i];
          });
    }
  }

 private:
  // For each row x of the group: Σ x[i]·conj(row[i]), over i < count.
  HWY_INLINE void group_times_row(int first, int row, int count, C* sums) const {
    const C *const group = (*this)[first], *const other = (*this)[row];
    repeat<kGroup>(kGroup, SMSCMA_STEP(g) { sums[g] = complex_zero<T>(); });
    for (int i = 0; i < count; ++i) {
      const C factor = other[i];
      repeat<kGroup>(
          kGroup,
          SMSCMA_STEP(g) { sums[g] = conj_mul_add(factor, group[g * length() + i], sums[g]); });
    }
  }

  int length_;
  Buffer<C> entries_;
};

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
