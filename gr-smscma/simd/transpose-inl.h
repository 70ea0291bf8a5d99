// Moves data between a row for each symbol and vectors with a symbol in each lane.
#if defined(SMSCMA_SIMD_TRANSPOSE_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SMSCMA_SIMD_TRANSPOSE_INL_H_
#undef SMSCMA_SIMD_TRANSPOSE_INL_H_
#else
#define SMSCMA_SIMD_TRANSPOSE_INL_H_
#endif

#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

namespace transpose {

// Eight vectors of eight lanes. Only the last step crosses their halves, which is slow with AVX2.
template <class D, class V>
HWY_INLINE void transpose_square(D d, V (&vectors)[8]) {
  V next[8];
  HWY_UNROLL(2)
  for (int half = 0; half < 8; half += 4) {
    const V* rows = vectors + half;
    const V low02 = InterleaveLower(d, rows[0], rows[2]),
            high02 = InterleaveUpper(d, rows[0], rows[2]);
    const V low13 = InterleaveLower(d, rows[1], rows[3]),
            high13 = InterleaveUpper(d, rows[1], rows[3]);
    next[half] = InterleaveLower(d, low02, low13);
    next[half + 1] = InterleaveUpper(d, low02, low13);
    next[half + 2] = InterleaveLower(d, high02, high13);
    next[half + 3] = InterleaveUpper(d, high02, high13);
  }
  HWY_UNROLL(4)
  for (int i = 0; i < 4; ++i) {
    vectors[i] = ConcatLowerLower(d, next[i + 4], next[i]);
    vectors[i + 4] = ConcatUpperUpper(d, next[i + 4], next[i]);
  }
}

// Reads the vectors as one array, and moves its even elements to the front, kRounds times.
// Each round rotates the bits of an element's index by one.
template <int kRounds, int kCount, class T>
HWY_INLINE void unshuffle(Vec<T> (&vectors)[kCount]) {
  if constexpr (HWY_TARGET == HWY_AVX2 && kRounds == 3 && kCount == 8 && sizeof(T) == 4) {
    transpose_square(Tag<T>(), vectors);
  } else if constexpr (kRounds > 0) {
    Vec<T> next[kCount];
    HWY_UNROLL(8)
    for (int i = 0; i < kCount / 2; ++i) {
      next[i] = ConcatEven(Tag<T>(), vectors[2 * i + 1], vectors[2 * i]);
      next[i + kCount / 2] = ConcatOdd(Tag<T>(), vectors[2 * i + 1], vectors[2 * i]);
    }
    HWY_UNROLL(16)
    for (int i = 0; i < kCount; ++i) vectors[i] = next[i];
    unshuffle<kRounds - 1, kCount, T>(vectors);
  }
}

// kWidth floats from each of as many rows as fill a vector.
template <int kWidth, class D>
HWY_INLINE hn::Vec<D> load_pieces(D d, const Complex* const* rows, int at) {
  constexpr int kSize = static_cast<int>(hn::MaxLanes(D()));
  if constexpr (kSize == kWidth) {
    return LoadU(d, reinterpret_cast<const float*>(*rows) + at);
  } else {
    const hn::Half<D> half;
    return Combine(d, load_pieces<kWidth>(half, rows + kSize / 2 / kWidth, at),
                   load_pieces<kWidth>(half, rows, at));
  }
}

template <int kWidth, class D, class V>
HWY_INLINE void store_pieces(D d, V pieces, hn::TFromD<D>* const* rows, size_t at) {
  constexpr int kSize = static_cast<int>(hn::MaxLanes(D()));
  if constexpr (kSize == kWidth) {
    StoreU(pieces, d, *rows + at);
  } else {
    const hn::Half<D> half;
    store_pieces<kWidth>(half, LowerHalf(half, pieces), rows, at);
    store_pieces<kWidth>(half, UpperHalf(half, pieces), rows + kSize / 2 / kWidth, at);
  }
}

// Columns `at`…`end` of the rows, kWidth at a time and then in narrower strips.
template <int kWidth, class T>
HWY_INLINE void load_columns(const Complex* const* rows, int at, int end, Vec<T>* out) {
  constexpr int kRowsPerVector = kLanes<T> / kWidth;
  const hn::Rebind<float, Tag<T>> singles;
  for (; at + kWidth <= end; at += kWidth, out += kWidth) {
    Vec<T> strip[kWidth];
    HWY_UNROLL(16)
    for (int i = 0; i < kWidth; ++i) {
      const auto pieces = load_pieces<kWidth>(singles, rows + i * kRowsPerVector, at);
      if constexpr (std::is_same_v<T, float>) {
        strip[i] = pieces;
      } else {
        strip[i] = PromoteTo(Tag<T>(), pieces);
      }
    }
    unshuffle<hwy::FloorLog2(kWidth), kWidth, T>(strip);
    HWY_UNROLL(16)
    for (int i = 0; i < kWidth; ++i) out[i] = strip[i];
  }
  if constexpr (kWidth > 2) load_columns<kWidth / 2, T>(rows, at, end, out);
}

}  // namespace transpose

// out[i] takes rows[lane][at + i] in each lane.
template <class T>
HWY_NOINLINE void rows_to_lanes(const Complex* const* rows, int at, int size, ComplexVec<T>* out) {
  transpose::load_columns<kLanes<T>, T>(rows, 2 * at, 2 * (at + size),
                                        reinterpret_cast<Vec<T>*>(out));
}

// rows[lane][at + i] takes that lane of in[i]. `size` is a multiple of kStep.
template <int kStep, class T>
HWY_NOINLINE void lanes_to_rows(const Vec<T>* in, size_t size, T* const* rows, size_t at) {
  constexpr int kWidth = std::min(kStep, kLanes<T>);
  for (size_t first = 0; first < size; first += kWidth) {
    Vec<T> strip[kWidth];
    HWY_UNROLL(16)
    for (int i = 0; i < kWidth; ++i) strip[i] = in[first + i];
    transpose::unshuffle<hwy::FloorLog2(kLanes<T>), kWidth, T>(strip);
    HWY_UNROLL(16)
    for (int i = 0; i < kWidth; ++i) {
      transpose::store_pieces<kWidth>(Tag<T>(), strip[i], rows + i * (kLanes<T> / kWidth),
                                      at + first);
    }
  }
}

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
