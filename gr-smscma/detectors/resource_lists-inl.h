// MPA's resource update at high SNR, over a list of the table's likely entries.
//
// Few entries of a table lie within some σ² of its best one, and the bounds of the tree searches
// find them. What the other entries could add to a sum goes into the messages' doubt, as underflow
// does. The sums take one entry at a time, and work on its symbol's lane of the messages.
#if defined(SMSCMA_DETECTORS_RESOURCE_LISTS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SMSCMA_DETECTORS_RESOURCE_LISTS_INL_H_
#undef SMSCMA_DETECTORS_RESOURCE_LISTS_INL_H_
#else
#define SMSCMA_DETECTORS_RESOURCE_LISTS_INL_H_
#endif

#include <cmath>

#include "detectors/bounds-inl.h"
#include "detectors/exact_costs.h"
#include "detectors/messages-inl.h"
#include "simd/compress-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

// How far from the best entry a list reaches, in units of σ². By trial, the doubt then lets
// nineteen symbols in twenty pass.
inline float list_radius(const Job& job, bool max_log) { return max_log ? 12 : job.llrs ? 40 : 17; }

// A symbol with a longer list than this is left to the tables.
inline size_t longest_list(const System& system) {
  return std::min(size_t{1} << (system.bits * system.max_degree - 3), size_t{1} << 14);
}

// The least received energy on a resource, over σ², at which lists are worth trying; or infinity.
//
// Two entries' signals differ by about twice that energy E, in Nr complex dimensions. So a share
// of about x^Nr / Nr! of the table is on the list, where x = Nr·(radius + Nr) / 2E.
inline double lists_reach(const Job& job, bool max_log) {
  const System& system = job.system;
  const bool idle = std::count(system.users_at.begin(), system.users_at.end(), 0) > 0;
  const bool suits = !idle && system.messages >= 8 && system.max_degree >= 3 &&
                     TreeBounds<Shape<float, 0, 2>>::lanes_that_fit(system) == kLanes<float>;
  // Max-log's LLRs are exact at any size, which takes every entry.
  if (!suits || (max_log && job.llrs)) return kInfinity<double>;
  // The length at which a list is as slow as its table, by trial. Three slots have a quicker loop.
  const double break_even = longest_list(system) / (system.max_degree == 3 ? 4 : 8) - 11;
  double log_power = std::log(std::ldexp(break_even, -system.bits * system.max_degree));  // of x
  const int antennas = system.rx_antennas;
  for (int n = 2; n <= antennas; ++n) log_power += std::log(n);
  return antennas * (list_radius(job, max_log) + antennas) / (2 * std::exp(log_power / antennas));
}

// Finds the entries of a batch's tables that lie within a radius of the best.
template <class S>
class LikelyEntries {
 public:
  using V = Vec<float>;

  // One resource's entries, lane after lane.
  struct List {
    float* costs;  // an entry's metric, less the least of its lane
    // By slot, `stride()` apart: where the entry's message lies among the floats of
    // [slot][Q][lane].
    uint32_t* places;
    size_t starts[kLanes<float> + 1];
  };

  HWY_NOINLINE LikelyEntries(const Job& job, bool max_log)
      : job_(job),
        system_(job.system),
        max_log_(max_log),
        wanted_radius_(list_radius(job, max_log)),
        least_snr_(lists_reach(job, max_log)),
        bounds_(job),
        longest_(longest_list(system_)),
        room_(longest_ + Q() + 4 * kLanes<float>),
        stride_(kLanes<float> *
                (room_ + 3)),  // no power of two, which would crowd the cache's sets
        indices_(2 * room_),
        costs_(system_.resources * stride_),
        places_(system_.edges.size() * stride_),
        lists_(system_.resources) {
    for (int r = 0; r < system_.resources; ++r) {
      slots_.emplace_back(r, system_.edges_at[r]);
      lists_[r] = {costs_ + r * stride_, places_ + system_.edges_at[r].front() * stride_, {}};
    }
  }

  HWY_INLINE const List& operator[](int resource) const { return lists_[resource]; }
  HWY_INLINE size_t stride() const { return stride_; }
  HWY_INLINE V radius() const { return radius_; }  // as a cost

  // About the size of the largest terms in a resource's costs. It is infinite without a list.
  HWY_INLINE V scale() const { return scale_.vector(); }

  // The least metrics show the noise where σ² is too small, or is not given, as max-log allows.
  HWY_NOINLINE void find(const Batch<float>& batch) {
    for (int r = 0; r < system_.resources; ++r) bounds_.compute(batch, r, slots_[r]);
    const V share = splat(1.f / system_.resources), error = rounding<float>(bounds_.scale());
    const V shown = (bounds_.floor() + error) * share / splat<float>(system_.rx_antennas);
    const V variance = batch.variances(job_), noise = Max(variance, shown);
    radius_ = noise * splat(wanted_radius_);
    const PerLane<float> reach(radius_ + error + error);
    const LaneSet blurred = lanes_unless<float>(error < (max_log_ ? noise : variance) *
                                                            splat(tolerated_rounding(job_)));
    // The scale counts a resource's energy about twice: as received, and user by user.
    const LaneSet noisy =
        lanes_unless<float>(bounds_.scale() * share > noise * splat(1.5f * least_snr_));
    const LaneSet wanted = batch.all() & ~noisy & ~out_of_range<float>(bounds_.scale());

    scale_ = PerLane<float>(bounds_.scale() * share);
    for (int lane = 0; lane < kLanes<float>; ++lane) {
      const bool rescore = blurred >> lane & 1;
      bool listed = wanted >> lane & 1;
      for (int r = 0; r < system_.resources; ++r) {
        const size_t count = listed ? list(lane, r, reach[lane]) : 0;
        size_t* const start = lists_[r].starts + lane;
        // Where the bounds' rounding would matter, the list still holds the right entries.
        if (rescore) {
          exact_costs(job_, batch.symbol[lane], r, indices_.data(), count,
                      lists_[r].costs + *start);
        }
        start[1] = *start + count;
        listed = count > 0;
      }
      if (rescore) scale_[lane] = reach[lane];
      if (!listed) scale_[lane] = kInfinity<float>;
    }
  }

 private:
  using RowTag = typename Bounds<S>::RowTag;
  static constexpr int kRowLanes = Bounds<S>::kRowLanes;

  HWY_INLINE int Q() const { return S::messages(system_); }

  // Extends the likely choices by one slot at a time, and leaves their indices in `indices_`.
  // Returns how many entries there are, or 0 if they are too many.
  HWY_NOINLINE size_t list(int lane, int resource, float reach) {
    const Bounds<S> bounds = bounds_.of(lane, resource);
    const int slots = slots_[resource].count;
    const size_t start = lists_[resource].starts[lane];
    float* const costs = lists_[resource].costs + start;
    uint32_t *prefixes = indices_ + slots % 2 * room_, *longer = indices_ + (1 - slots % 2) * room_;
    size_t count = 1;
    prefixes[0] = 0;
    for (int slot = 0; slot < slots; ++slot, std::swap(prefixes, longer)) {
      count = slot == 2 && slots == 3
                  ? extend<2>(bounds, 2, reach, prefixes, count, longer, costs)
                  : extend<0>(bounds, slot, reach, prefixes, count, longer, costs);
    }
    write_places(lane, slots, count, lists_[resource].places + start);
    return count;
  }

  // Follows each prefix with the messages in `slot` that leave it within reach of the best entry.
  // kLast is that slot where it is known to be the last, and else 0.
  template <int kLast>
  HWY_NOINLINE size_t extend(const Bounds<S> bounds, int slot, float reach,
                             const uint32_t* prefixes, size_t count, uint32_t* longer,
                             float* costs) const {
    constexpr int kRows = S::kStep / kRowLanes;  // that share their addresses
    const RowTag d;
    const hn::RebindToUnsigned<RowTag> words;
    const int messages = Q(), bits = S::bits(system_);
    const size_t longest = longest_;
    const auto least = Set(d, bounds.least()), limit = least + Set(d, reach);
    if (kLast && bounds.slots() != kLast + 1) __builtin_unreachable();
    size_t found = 0;
    for (const uint32_t* prefix = prefixes; prefix < prefixes + count; ++prefix) {
      auto labels = Iota(words, 0) + ShiftLeftSame(Set(words, *prefix), bits);
      for (int first = 0; first < messages; first += S::kStep) {
        typename Bounds<S>::Row rows[kRows];
        for (int i = 0; i < kRows; ++i) {
          rows[i] = bounds.extend(kLast ? kLast : slot, *prefix, first + i * kRowLanes);
        }
        for (const auto row : rows) {
          found += compress(d, row <= limit, row - least, labels, costs + found, longer + found);
          labels += Set(words, kRowLanes);
        }
      }
      if (found > longest) return 0;
    }
    return found;
  }

  HWY_INLINE void write_places(int lane, int slots, size_t count, uint32_t* places) const {
    constexpr int kLaneBits = hwy::FloorLog2(kLanes<float>);
    const Tag<uint32_t> words;
    for (int slot = 0; slot < slots; ++slot, places += stride_) {
      const int later_bits = S::bits(system_) * (slots - 1 - slot);
      const auto origin = splat<uint32_t>(slot * Q() * kLanes<float> + lane);
      for (size_t i = 0; i < count; i += kLanes<float>) {
        const auto message =
            ShiftRightSame(LoadU(words, indices_ + i), later_bits) & splat<uint32_t>(Q() - 1);
        StoreU(hn::ShiftLeft<kLaneBits>(message) + origin, words, places + i);
      }
    }
  }

  V radius_;
  PerLane<float> scale_;
  const Job& job_;
  const System& system_;
  const bool max_log_;
  const float wanted_radius_, least_snr_;
  TreeBounds<S> bounds_;
  const size_t longest_, room_, stride_;
  Buffer<uint32_t> indices_;  // of a table's entries or prefixes, for two slots
  Buffer<float> costs_;
  Buffer<uint32_t> places_;
  Buffer<List> lists_;
  std::vector<Slots<float>> slots_;
};

template <class S, class Beliefs>
class ResourceLists {
 public:
  using V = Vec<float>;
  using Arithmetic = Beliefs;

  // Every resource has a user.
  explicit ResourceLists(const Job& job) : system_(job.system), lists_(job, !kSums) {}

  // Starts a batch on a resource. Returns about the size of the largest terms in its metrics.
  HWY_NOINLINE V set_up(const Batch<float>& batch, int resource, const Arithmetic& arithmetic) {
    if (resource == 0) {
      lists_.find(batch);
      at_radius_ = lists_.radius();
      arithmetic.template from_costs<1>(splat(0.f), &at_radius_);
    }
    if constexpr (kSums) to_likelihoods(lists_[resource], PerLane<float>(arithmetic.per_cost));
    return lists_.scale();
  }

  // What the entries off the list may add to one of a resource's sums. Likelihoods fall so fast
  // that only those just past the radius count, and one term in Q is a generous share for them.
  HWY_INLINE V neglected(int resource) const {
    if (!kSums) return at_radius_;
    const int terms = 1 << S::bits(system_) * std::max(system_.degree(resource) - 2, 1);
    return Max(at_radius_, splat(kUnderflow<float>)) * splat<float>(terms);
  }

  // `from_users` and `to_users` are [slot][Q].
  HWY_NOINLINE void update(const Batch<float>&, int resource, const Arithmetic&,
                           const V* from_users, V* to_users) const {
    const int slots = system_.degree(resource);
    // A message that is on no entry is no likelier than the radius allows.
    std::fill_n(to_users, slots * S::messages(system_), at_radius_);
    const float* from = reinterpret_cast<const float*>(from_users);
    float* to = reinterpret_cast<float*>(to_users);
    const float* likelihoods = lists_[resource].costs;
    const uint32_t* places = lists_[resource].places;
    const size_t count = lists_[resource].starts[kLanes<float>], stride = lists_.stride();
    if (slots == 3) {  // the usual degree, unrolled
      const auto add = [&](size_t i) HWY_ATTR {
        const uint32_t a = places[i], b = places[stride + i], c = places[2 * stride + i];
        const float from_b = from[b], from_c = from[c], with_a = times(likelihoods[i], from[a]);
        to[a] = plus(to[a], times(times(likelihoods[i], from_b), from_c));
        to[b] = plus(to[b], times(with_a, from_c));
        to[c] = plus(to[c], times(with_a, from_b));
      };
      // Neighbours often add to the same sum, and must then wait. So two runs of lanes take turns.
      const size_t* const starts = lists_[resource].starts;
      const size_t middle = *std::lower_bound(starts, starts + kLanes<float>, count * 7 / 16);
      size_t low = 0, high = middle;
      while (low < middle && high < count) add(low++), add(high++);
      while (low < middle) add(low++);
      while (high < count) add(high++);
      return;
    }
    for (size_t i = 0; i < count; ++i) {
      float with_earlier[kMostDegree], product = likelihoods[i];
      for (int slot = 0; slot < slots; ++slot) {
        with_earlier[slot] = product;
        product = times(product, from[places[slot * stride + i]]);
      }
      float later = kSums ? 1 : 0;
      for (int slot = slots - 1; slot >= 0; --slot) {
        const uint32_t place = places[slot * stride + i];
        to[place] = plus(to[place], times(with_earlier[slot], later));
        later = times(later, from[place]);
      }
    }
  }

 private:
  static constexpr bool kSums = Arithmetic::kUnderflows;  // else it is max-log

  static HWY_INLINE float times(float a, float b) { return kSums ? a * b : a + b; }
  static HWY_INLINE float plus(float a, float b) { return kSums ? a + b : std::min(a, b); }

  // In place. A lane's last vector must leave the next lane's costs as they are.
  static HWY_NOINLINE void to_likelihoods(const typename LikelyEntries<S>::List& list,
                                          const PerLane<float>& per_cost) {
    const Tag<float> d;
    float* const costs = list.costs;
    for (int lane = 0; lane < kLanes<float>; ++lane) {
      for (size_t i = list.starts[lane], end = list.starts[lane + 1]; i < end; i += kLanes<float>) {
        const V part = LoadU(d, costs + i);
        StoreU(IfThenElse(FirstN(d, end - i), exp2<float>(part * splat(per_cost[lane])), part), d,
               costs + i);
      }
    }
  }

  V at_radius_;  // the likelihood of an entry there
  const System& system_;
  LikelyEntries<S> lists_;
};

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
