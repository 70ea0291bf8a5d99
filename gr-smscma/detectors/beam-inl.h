// FCSD's pass through one symbol's tree: at each level, extend every node by every choice of
// messages for the fresh users, and keep the cheapest.
//
// A level's fresh users are added one at a time. A half-extended node costs what its best full
// extension does, so only the ρ cheapest of them can lead to the ρ cheapest nodes of the level.
// Costs are excesses over the sum of the levels' least metrics, which changes no ranking.
#if defined(SMSCMA_DETECTORS_BEAM_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SMSCMA_DETECTORS_BEAM_INL_H_
#undef SMSCMA_DETECTORS_BEAM_INL_H_
#else
#define SMSCMA_DETECTORS_BEAM_INL_H_
#endif

#include "detectors/bounds-inl.h"
#include "detectors/levels-inl.h"
#include "simd/shortlist-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

template <class S>
class Beam {
 public:
  using T = typename S::T;

  struct Node {
    T cost;
    T offset;         // the cost, less the bound from the current level
    uint32_t prefix;  // the messages in the current level's slots so far
  };

  explicit Beam(const Job& job) : job_(job), system_(job.system), words_((system_.users + 7) / 8) {}

  // Starts at the root. Nodes that cost more than `radius` are dropped.
  void start(T radius) {
    radius_ = radius, size_ = 1, overflowed_ = false;
    now_.reserve(1, words_);
    now_.nodes[0] = {0, 0, 0};
    std::fill_n(now_.messages.data(), words_, 0);
  }

  // Goes down a level. Nodes that cost more than `reach` are dropped too, save the very best.
  void advance(const Level<T>& level, int lane, const Bounds<S>& bounds, size_t keep, T reach) {
    const int decided = level.count - level.fresh[lane];
    const T best = enter(level, lane, bounds, decided);
    T limit = std::min(radius_, std::max(reach, best));
    if (decided == level.count) return thin(keep, limit);
    for (int slot = decided; slot < level.count && size_ > 0; ++slot) {
      branch(bounds, slot, keep, limit);
      take_children(system_.edges[level.edge[slot][lane]].user);
      limit = list_.limit();
    }
  }

  size_t size() const { return size_; }
  bool overflowed() const { return overflowed_; }  // whether a level had more nodes than it keeps
  T cost(size_t node) const { return now_.nodes[node].cost; }
  const uint8_t* messages(size_t node) const {
    return reinterpret_cast<const uint8_t*>(now_.messages.data() + node * words_);
  }

 private:
  static constexpr size_t kParentsAtOnce = 32;

  struct Generation {
    HWY_INLINE void reserve(size_t count, size_t words) {
      if (HWY_LIKELY(nodes.size() >= count)) return;
      nodes.resize(count);
      messages.resize(count * words);
    }
    std::vector<Node> nodes;
    std::vector<uint64_t> messages;  // a byte for each user, in whole words for quick copies
  };

  // Charges each node the level's bound for its decided users. Returns the least cost.
  HWY_INLINE T enter(const Level<T>& level, int lane, const Bounds<S> bounds, int decided) {
    int users[kMostDegree], count = 0;
    for (int slot = 0; slot < decided; ++slot) {
      const int edge = level.edge[slot][lane];
      if (edge != kVacant) users[count++] = system_.edges[edge].user;
    }
    const T floor = bounds.least();
    const int Q = S::messages(system_);
    const bool complete = decided == level.count;
    T best = kInfinity<T>;
    for (size_t i = 0, size = size_; i < size; ++i) {
      const uint8_t* known = messages(i);
      uint32_t prefix = 0;
      for (int k = 0; k < count; ++k) prefix = prefix * Q + known[users[k]];
      const T offset = now_.nodes[i].cost - floor;
      const T cost = offset + (complete ? bounds.metric(prefix) : bounds.least(decided, prefix));
      now_.nodes[i] = {cost, offset, prefix};
      best = std::min(best, cost);
    }
    return best;
  }

  // Lists the cheapest children, labelled parent·Q + message.
  HWY_INLINE void branch(const Bounds<S> bounds, int slot, size_t keep, T limit) {
    const typename Bounds<S>::RowTag d;
    const int Q = S::messages(system_);
    list_.start(keep, limit);
    const Node* parents = now_.nodes.data();
    for (size_t i = 0, size = size_; i < size;) {
      auto intake = list_.open(kParentsAtOnce * Q);
      for (const size_t end = std::min(size, i + kParentsAtOnce); i < end; ++i) {
        const Node node = parents[i];
        for (int first = 0; first < Q; first += Bounds<S>::kRowLanes) {
          const auto costs = Set(d, node.offset) + bounds.extend(slot, node.prefix, first);
          intake.offer(d, costs, i * Q + first);
        }
      }
      list_.close(intake);
      if (i % 16384 == 0) job_.poll();
    }
    list_.finish();
  }

  HWY_INLINE void take_children(int user) {
    const int Q = S::messages(system_), bits = S::bits(system_);
    const size_t size = list_.size(), words = words_;
    next_.reserve(size, words);
    const T* costs = list_.costs();
    const auto* labels = list_.labels();
    const Node* parents = now_.nodes.data();
    const uint64_t* inherited = now_.messages.data();
    Node* children = next_.nodes.data();
    uint64_t* messages = next_.messages.data();
    for (size_t i = 0; i < size; ++i, messages += words) {
      const size_t parent = labels[i] >> bits;
      const uint32_t message = labels[i] & (Q - 1);
      children[i] = {costs[i], parents[parent].offset, parents[parent].prefix * Q + message};
      copy_words(inherited + parent * words, messages, words);
      reinterpret_cast<uint8_t*>(messages)[user] = static_cast<uint8_t>(message);
    }
    std::swap(now_, next_);
    size_ = size, overflowed_ |= list_.overflowed();
  }

  // A level without fresh users only drops nodes.
  HWY_INLINE void thin(size_t keep, T limit) {
    list_.start(keep, limit);
    auto intake = list_.open(size_);
    for (size_t i = 0; i < size_; ++i) intake.offer(now_.nodes[i].cost, i);
    list_.close(intake);
    list_.finish();
    size_ = list_.size(), overflowed_ |= list_.overflowed();
    for (size_t i = 0; i < size_; ++i) {
      const size_t from = list_.labels()[i];
      now_.nodes[i] = now_.nodes[from];
      copy_words(&now_.messages[from * words_], &now_.messages[i * words_], words_);
    }
  }

  static HWY_INLINE void copy_words(const uint64_t* from, uint64_t* to, size_t words) {
    to[0] = from[0];
    for (size_t word = 1; HWY_UNLIKELY(word < words); ++word) to[word] = from[word];
  }

  const Job& job_;
  const System& system_;
  const size_t words_;
  Generation now_, next_;
  Shortlist<T> list_;
  size_t size_ = 0;
  T radius_ = 0;
  bool overflowed_ = false;
};

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
