// Chooses the cheapest of K-best's children.
#if defined(SMSCMA_DETECTORS_KBEST_SELECTION_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SMSCMA_DETECTORS_KBEST_SELECTION_INL_H_
#undef SMSCMA_DETECTORS_KBEST_SELECTION_INL_H_
#else
#define SMSCMA_DETECTORS_KBEST_SELECTION_INL_H_
#endif

#include "detectors/beliefs-inl.h"
#include "simd/shortlist-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

template <class T>
class Selection {
 public:
  using V = Vec<T>;

  // From an even number of vectors, which hold `count` costs and else infinity. A label is an
  // index into their lanes.
  HWY_NOINLINE const Shortlist<T>& choose(const V* costs, size_t vectors, size_t count,
                                          size_t keep) {
    costs_ = costs, vectors_ = vectors, count_ = count;
    shortlist_.start(keep, count > 2 * keep ? limit_for(keep) : kNoLimit);
    for (size_t first = 0; first < vectors; first += kVectorsPerOffer) {
      const size_t end = std::min(first + kVectorsPerOffer, vectors);
      auto intake = shortlist_.open((end - first) * kLanes<T>);
      for (size_t i = first; i < end; ++i) intake.offer(Tag<T>(), costs[i], i * kLanes<T>);
      shortlist_.close(intake);
    }
    shortlist_.finish();
    return shortlist_;
  }

  // The share of Σ exp(−cost) that the last choice left out.
  HWY_NOINLINE T dropped_share() const {
    if (shortlist_.size() == count_) return 0;
    const Tag<T> d;
    const V cheapest = splat(least()), limit = splat(shortlist_.limit());
    V all = Zero(d), dropped = all;
    for (const V *cost = costs_, *end = cost + vectors_; cost < end; cost += 2) {
      V exponents[2], weights[2];
      for (int i : {0, 1}) exponents[i] = (cheapest - cost[i]) * splat(kLog2e<T>);
      exp2_each<T>(exponents, weights);
      all += weights[0] + weights[1];
      dropped +=
          IfThenElseZero(cost[0] > limit, weights[0]) + IfThenElseZero(cost[1] > limit, weights[1]);
    }
    return GetLane(SumOfLanes(d, dropped)) / GetLane(SumOfLanes(d, all));
  }

 private:
  static constexpr T kNoLimit = std::numeric_limits<T>::max();
  static constexpr size_t kVectorsPerOffer = 256;
  static constexpr int kMostGuesses = 4;

  // A limit that `keep` costs are within, and with luck few more. It only saves the shortlist work.
  // The logarithm of their number grows about in step with the reach above the cheapest.
  HWY_INLINE T limit_for(size_t keep) {
    const T cheapest = least();
    if (keep == 1) return cheapest;
    T limit = kNoLimit;
    for (int guess = 0; guess < kMostGuesses; ++guess) {
      const T tried = cheapest + reach_;
      const size_t count = count_up_to(tried);
      reach_ = std::clamp<T>(reach_ * std::log(1.25f * keep) / std::log(count + 0.5f), 1e-6, 1e15);
      if (count >= keep) limit = std::min(limit, tried);
      if (count >= keep && count <= 2 * keep) break;
    }
    return limit;
  }

  HWY_INLINE T least() const {
    V even = costs_[0], odd = costs_[1];
    for (size_t i = 2; i < vectors_; i += 2)
      even = Min(even, costs_[i]), odd = Min(odd, costs_[i + 1]);
    return GetLane(MinOfLanes(Tag<T>(), Min(even, odd)));
  }

  HWY_INLINE size_t count_up_to(T limit) const {
    const Tag<T> d;
    const hn::RebindToSigned<Tag<T>> counters;
    auto negated = Zero(counters);  // a true mask is −1
    for (size_t i = 0; i < vectors_; i += 2) {
      negated += BitCast(counters, VecFromMask(d, costs_[i] <= splat(limit))) +
                 BitCast(counters, VecFromMask(d, costs_[i + 1] <= splat(limit)));
    }
    return -GetLane(SumOfLanes(counters, negated));
  }

  Shortlist<T> shortlist_;
  const V* costs_ = nullptr;
  size_t vectors_ = 0, count_ = 0;
  T reach_ = 8;
};

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
