// Keeps the cheapest of the candidates offered, by finding a threshold and not by sorting.
// They stay in the order offered, and a tie goes to the earlier one.
#if defined(SMSCMA_SIMD_SHORTLIST_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SMSCMA_SIMD_SHORTLIST_INL_H_
#undef SMSCMA_SIMD_SHORTLIST_INL_H_
#else
#define SMSCMA_SIMD_SHORTLIST_INL_H_
#endif

#include <vector>

#include "simd/compress-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

template <class T>
class Shortlist {
 public:
  using Label = hwy::MakeUnsigned<T>;

  // Starts a list of at most `keep` candidates, none dearer than `limit`.
  HWY_INLINE void start(size_t keep, T limit) {
    keep_ = keep, limit_ = limit, size_ = 0, overflowed_ = false;
  }

  // Takes candidates. As a local value, it lets the compiler keep the list's end in a register.
  struct Intake {
    // Offers a vector of costs, labelled from `first_label` up.
    template <class D>
    HWY_INLINE void offer(D d, hn::Vec<D> offered, Label first_label) {
      const hn::RebindToUnsigned<D> words;
      size += compress(d, offered <= Set(d, limit), offered,
                       Iota(words, 0) + Set(words, first_label), costs + size, labels + size);
    }
    HWY_INLINE void offer(T cost, Label label) {
      costs[size] = cost, labels[size] = label;
      size += cost <= limit;
    }

    T* costs;
    Label* labels;
    size_t size;
    T limit;
  };

  // Makes room for up to `count` candidates. Hand the intake back to close().
  HWY_INLINE Intake open(size_t count) {
    if (size_ > 2 * keep_ + kBacklog) select();
    if (HWY_UNLIKELY(costs_.size() < size_ + count + kSpare)) {
      costs_.resize(std::min(2 * size_, 2 * keep_ + kBacklog) + count + kSpare);
      labels_.resize(costs_.size());
    }
    return {costs_.data(), labels_.data(), size_, limit_};
  }
  HWY_INLINE void close(const Intake& intake) { size_ = intake.size; }

  HWY_INLINE void finish() {
    if (size_ > keep_) select();
  }

  size_t size() const { return size_; }
  const T* costs() const { return costs_.data(); }
  const Label* labels() const { return labels_.data(); }
  T limit() const { return limit_; }
  bool overflowed() const { return overflowed_; }  // whether `keep` has turned any away

 private:
  static constexpr size_t kSpare = 2 * kLanes<T>;  // whole vectors are read and written
  static constexpr size_t kBacklog = 256;          // spares a short list frequent selections
  static constexpr int kMostGuesses = 24;

  HWY_NOINLINE void select() {
    overflowed_ = true;
    pad();
    const auto [least, most] = range();
    // Fewer than `keep` cost at most `low`, and more than `keep` cost at most `high`.
    T low = least, high = most, threshold = least;
    size_t below = 0, above = size_;
    for (int guess = 0; guess < kMostGuesses; ++guess) {
      if (keep_ > 1) {
        const T share = static_cast<T>(keep_ - below) / static_cast<T>(above - below);
        threshold = low + (high - low) * (guess % 3 == 2 ? T{0.5} : std::clamp<T>(share, 0.2, 0.8));
      }
      const size_t count = count_up_to(threshold);
      if (count == keep_) return drop_above(threshold);
      if (keep_ == 1) break;
      if (count < keep_) {
        low = threshold, below = count;
      } else {
        high = threshold, above = count;
      }
    }
    select_among_ties();
  }

  void select_among_ties() {
    std::vector<T> sorted(costs_.begin(), costs_.begin() + size_);
    std::nth_element(sorted.begin(), sorted.begin() + keep_ - 1, sorted.end());
    limit_ = sorted[keep_ - 1];
    size_t ties = std::count(sorted.begin(), sorted.begin() + keep_, limit_), kept = 0;
    for (size_t i = 0; i < size_; ++i) {
      if (costs_[i] > limit_ || (costs_[i] == limit_ && ties == 0)) continue;
      ties -= costs_[i] == limit_;
      costs_[kept] = costs_[i], labels_[kept++] = labels_[i];
    }
    size_ = kept;
  }

  HWY_INLINE void pad() { StoreU(splat(kInfinity<T>), Tag<T>(), costs_.data() + size_); }

  HWY_INLINE std::pair<T, T> range() const {
    const Tag<T> d;
    Vec<T> least = splat(kInfinity<T>), most = splat(-kInfinity<T>);
    for (size_t i = 0; i < size_; i += kLanes<T>) {
      const Vec<T> costs = LoadU(d, costs_.data() + i);
      least = Min(least, costs);
      most = Max(most, IfThenElse(costs < splat(kInfinity<T>), costs, splat(-kInfinity<T>)));
    }
    return {GetLane(MinOfLanes(d, least)), GetLane(MaxOfLanes(d, most))};
  }

  HWY_INLINE size_t count_up_to(T threshold) const {
    const Tag<T> d;
    size_t count = 0;
    for (size_t i = 0; i < size_; i += kLanes<T>) {
      count += CountTrue(d, LoadU(d, costs_.data() + i) <= splat(threshold));
    }
    return count;
  }

  HWY_INLINE void drop_above(T threshold) {
    const Tag<T> d;
    const hn::RebindToUnsigned<Tag<T>> labels;
    T* const all_costs = costs_.data();
    Label* const all_labels = labels_.data();
    size_t kept = 0;
    for (size_t i = 0, size = size_; i < size; i += kLanes<T>) {
      const Vec<T> costs = LoadU(d, all_costs + i);
      kept += compress(d, costs <= splat(threshold), costs, LoadU(labels, all_labels + i),
                       all_costs + kept, all_labels + kept);
    }
    size_ = kept, limit_ = threshold;
  }

  std::vector<T> costs_;
  std::vector<Label> labels_;
  size_t size_ = 0, keep_ = 0;
  T limit_ = 0;
  bool overflowed_ = false;
};

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
