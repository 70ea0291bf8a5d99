// What the tree searches know of a resource: for the messages in its first slots, the least metric
// that any messages in the other slots give. With all slots chosen, that is the metric itself.
//
// The bounds are computed with a symbol in each lane. A search follows one symbol, so they are then
// transposed, and the search puts a slot's messages in the lanes.
#if defined(SMSCMA_DETECTORS_BOUNDS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SMSCMA_DETECTORS_BOUNDS_INL_H_
#undef SMSCMA_DETECTORS_BOUNDS_INL_H_
#else
#define SMSCMA_DETECTORS_BOUNDS_INL_H_
#endif

#include "detectors/metrics-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

// One symbol's bounds on one resource.
template <class S>
class Bounds {
 public:
  using T = typename S::T;
  using RowTag = hn::CappedTag<T, S::kStep>;
  using Row = hn::Vec<RowTag>;
  static constexpr int kRowLanes = static_cast<int>(hn::MaxLanes(RowTag()));

  // Where each part lies within a symbol's memory.
  struct Layout {
    Layout(int slot_count, int message_bits, size_t start) : slots(slot_count) {
      const size_t messages = size_t{1} << message_bits;
      size_t prefixes = 1;
      for (int chosen = 1; chosen < slots; ++chosen) {
        least[chosen] = start;
        start += prefixes *= messages;
      }
      single = start;
      pairs = single + messages;
      base = pairs + (slots - 1) * messages * messages;
      least[0] = base + prefixes;
      end = hwy::RoundUpTo(least[0] + 1, kLanes<T>);
    }

    int slots;
    size_t least[kMostDegree];  // [slots chosen][their messages]
    size_t base;                // [messages of all slots but the last]: the terms among those
    size_t single, pairs;       // the terms that involve the last slot; `pairs` follows `single`
    size_t end;
  };

  HWY_INLINE Bounds(const System& system, const Layout& layout, const T* memory)
      : system_(system),
        layout_(layout),
        memory_(memory),
        base_(memory + layout.base),
        single_(memory + layout.single),
        last_(layout.slots - 1) {}

  HWY_INLINE int slots() const { return last_ + 1; }

  // The digits of `prefix` are the messages in the first `chosen` slots, short of all.
  HWY_INLINE T least(int chosen = 0, size_t prefix = 0) const {
    return memory_[layout_.least[chosen] + prefix];
  }

  // The bounds for `prefix` followed by each message from `first` on in `slot`.
  HWY_INLINE Row extend(int slot, size_t prefix, int first) const {
    if (slot < last_) {
      const size_t row = prefix * S::messages(system_);
      return LoadU(RowTag(), memory_ + layout_.least[slot + 1] + row + first);
    }
    return last_slot(RowTag(), prefix, first);
  }

  HWY_INLINE T metric(size_t messages) const {
    const int last = messages & (S::messages(system_) - 1);
    return GetLane(last_slot(hn::CappedTag<T, 1>(), messages >> S::bits(system_), last));
  }

 private:
  // This adds in the order that Metrics does, so a row's least entry equals its bound exactly.
  template <class D>
  HWY_INLINE hn::Vec<D> last_slot(D d, size_t prefix, int first) const {
    const int Q = S::messages(system_), bits = S::bits(system_);
    const auto terms = [&](int slot) HWY_ATTR {
      const size_t message = (prefix >> (bits * (last_ - 1 - slot))) & (Q - 1);
      return LoadU(d, single_ + Q + (slot * Q + message) * Q + first);
    };
    auto sum = LoadU(d, single_ + first);
    if (last_ == 2) {  // the usual degree, unrolled
      sum = sum + terms(0) + terms(1);
    } else {
      for (int slot = 0; slot < last_; ++slot) sum += terms(slot);
    }
    return Set(d, base_[prefix]) + sum;
  }

  const System& system_;
  const Layout& layout_;
  const T *memory_, *base_, *single_;
  int last_;
};

// The bounds of every level of the tree, for a batch.
template <class S>
class TreeBounds {
 public:
  using T = typename S::T;
  using V = Vec<T>;
  using Layout = typename Bounds<S>::Layout;

  explicit TreeBounds(const Job& job)
      : job_(job),
        system_(job.system),
        metrics_(job),
        stride_(items(system_)),
        capacity_(lanes_that_fit(system_)),
        memory_(capacity_ * stride_),
        minima_(system_.max_degree * system_.messages) {
    for (int lane = 0; lane < kLanes<T>; ++lane) {
      rows_[lane] = memory_ + std::min(lane, capacity_ - 1) * stride_;
    }
  }

  static int lanes_that_fit(const System& system) {
    return static_cast<int>(std::clamp<size_t>(kBatchItems / items(system), 1, kLanes<T>));
  }

  int capacity() const { return capacity_; }
  V scale() const { return scale_; }  // summed over the levels
  V weakest() const { return weakest_; }
  V floor() const { return floor_; }  // the sum of the levels' least metrics

  HWY_INLINE Bounds<S> of(int lane, int level) const {
    return {system_, layouts_[level], rows_[lane]};
  }

  // Takes the levels in order, from 0.
  void compute(const Batch<T>& batch, int level, const Slots<T>& slots) {
    if (level == 0) layouts_.clear(), scale_ = floor_ = splat<T>(0), weakest_ = splat(kInfinity<T>);
    layouts_.emplace_back(slots.count, system_.bits, level ? layouts_.back().end : 0);
    const Layout& layout = layouts_.back();
    const int last = slots.count - 1;
    metrics_.load(batch, slots);
    store(metrics_.single(last), Q(), layout.single);
    for (int slot = 0; slot < last; ++slot) {
      store(metrics_.pair(slot, last), Q() * Q(), layout.pairs + slot * Q() * Q());
    }
    if (last == 0) {
      const Block<T> block = metrics_.block(0);
      metrics_.row_minima(block, minima_.data());
      store_one(*block.row, layout.base);
    }
    const V least = last ? descend(layout, 0, 0) : minima_[0];
    store_one(least, layout.least[0]);
    floor_ += least;
    scale_ += metrics_.scale();
    weakest_ = Min(weakest_, metrics_.weakest());
    if (metrics_.blocks() > 64) job_.poll();
  }

 private:
  static constexpr size_t kBatchItems = size_t{1} << 24;  // large tables leave lanes idle

  static size_t items(const System& system) {  // of one symbol
    return system.resources * Layout(system.max_degree, system.bits, 0).end;
  }

  HWY_INLINE int Q() const { return S::messages(system_); }

  // Stores the bounds below `prefix`, and returns the least of them.
  V descend(const Layout& layout, int slot, size_t prefix) {
    V* minima = minima_ + slot * Q();
    if (slot == layout.slots - 2) {
      const Block<T> block = metrics_.block(prefix);
      metrics_.row_minima(block, minima);
      store(block.row, Q(), layout.base + prefix * Q());
    } else {
      for (int q = 0; q < Q(); ++q) minima[q] = descend(layout, slot + 1, prefix * Q() + q);
    }
    store(minima, Q(), layout.least[slot + 1] + prefix * Q());
    V least = minima[0];
    for (int q = 1; q < Q(); ++q) least = Min(least, minima[q]);
    return least;
  }

  void store(const V* values, size_t size, size_t at) {
    lanes_to_rows<S::kStep>(values, size, rows_, at);
  }
  void store_one(V value, size_t at) {
    for (int lane = 0; lane < capacity_; ++lane) rows_[lane][at] = lane_of<T>(value, lane);
  }

  V scale_, floor_, weakest_;
  const Job& job_;
  const System& system_;
  Metrics<S> metrics_;
  const size_t stride_;
  const int capacity_;
  Buffer<T> memory_;
  Buffer<V> minima_;
  T* rows_[kLanes<T>];
  std::vector<Layout> layouts_;
};

// A guess at σ², to start a search's radius from: the least metrics are mostly noise.
template <class T>
T noise_guess(const System& system, T floor, T scale) {
  const T guess = std::max(floor, scale * T{0x1p-12}) / (system.resources * system.rx_antennas);
  return std::max(guess, std::numeric_limits<T>::min());
}

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
