// Packs the chosen lanes of a vector of costs, and their labels, to the front.
#if defined(SMSCMA_SIMD_COMPRESS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SMSCMA_SIMD_COMPRESS_INL_H_
#undef SMSCMA_SIMD_COMPRESS_INL_H_
#else
#define SMSCMA_SIMD_COMPRESS_INL_H_
#endif

#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

// For each set of up to eight lanes, their indices in order.
struct LaneLists {
  constexpr LaneLists() : lists() {
    for (int set = 0; set < 256; ++set) {
      for (int lane = 0, size = 0; lane < 8; ++lane) {
        if (set >> lane & 1) lists[set][size++] = static_cast<uint8_t>(lane);
      }
    }
  }
  uint8_t lists[256][8];
};
inline constexpr LaneLists kLaneLists;

// Writes whole vectors, and returns how many lanes were wanted.
template <class D, class T = hn::TFromD<D>, class Label = hwy::MakeUnsigned<T>>
HWY_INLINE size_t compress(D d, hn::Mask<D> wanted, hn::Vec<D> costs,
                           hn::Vec<hn::RebindToUnsigned<D>> labels, T* costs_out,
                           Label* labels_out) {
  const hn::RebindToUnsigned<D> words;
  if constexpr (HWY_TARGET == HWY_AVX2 && hn::MaxLanes(D()) == 8) {
    // With Highway 1.0 and GCC, Compress copies a 1 kB table to the stack on every call here.
    const LaneSet set = lanes_where(d, wanted);
    const auto order = PromoteTo(words, LoadU(hn::Rebind<uint8_t, D>(), kLaneLists.lists[set]));
    StoreU(TableLookupLanes(costs, IndicesFromVec(d, order)), d, costs_out);
    StoreU(TableLookupLanes(labels, IndicesFromVec(words, order)), words, labels_out);
    return hwy::PopCount(set);
  } else {
    StoreU(Compress(costs, wanted), d, costs_out);
    StoreU(Compress(labels, RebindMask(words, wanted)), words, labels_out);
    return CountTrue(d, wanted);
  }
}

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
