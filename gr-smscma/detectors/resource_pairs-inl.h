// MPA's resource update without a table. The metric has a term for each pair of slots, once those
// have shared out the single terms, so the likelihood is a product:
//
//   L[a, b, c] = F01[a, b] · F02[a, c] · F12[b, c].
//
// For three slots that is 3·Q² exponentials in place of Q³, and an update is two matrix products
// that stay in the first-level cache. The price is range: a likely entry of L may be a product of
// factors far below their largest. So this serves up to about 10 dB of SNR.
#if defined(SMSCMA_DETECTORS_RESOURCE_PAIRS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SMSCMA_DETECTORS_RESOURCE_PAIRS_INL_H_
#undef SMSCMA_DETECTORS_RESOURCE_PAIRS_INL_H_
#else
#define SMSCMA_DETECTORS_RESOURCE_PAIRS_INL_H_
#endif

#include <cmath>

#include "detectors/messages-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

template <class S>
class ResourcePairs {
 public:
  using T = typename S::T;
  using V = Vec<T>;
  using Arithmetic = SumProduct<T>;

  // Every resource has the same number of slots, three or more.
  explicit ResourcePairs(const Job& job)
      : job_(job),
        slots_(job.system.max_degree),
        pairs_(pair_index(0, slots_)),
        largest_rest_(std::exp2(kHeadroom - kHeadroom / pairs_)),
        metrics_(job),
        factors_(job.system.resources * pairs_ * Q() * Q()),
        rescale_(job.system.resources),
        scratch_(slots_ * 2 * slots_ * Q()) {
    for (int r = 0; r < job.system.resources; ++r) edges_.emplace_back(r, job.system.edges_at[r]);
  }

  // Starts a batch on a resource. Returns about the size of the largest terms in its metrics.
  HWY_NOINLINE V set_up(const Batch<T>& batch, int resource, const Arithmetic& arithmetic) {
    metrics_.load(batch, edges_[resource]);
    V least = metrics_.constant();
    for (int j = 0; j < slots_; ++j) {
      for (int i = 0; i < j; ++i) {
        least += write_factor(arithmetic, i, j, kHeadroom / pairs_, factor(resource, i, j));
      }
    }
    // No metric is below `least`, or below 0. So L falls short of 2^kHeadroom by this many bits.
    const V deficit = Clamp(least * arithmetic.per_cost, splat<T>(0), splat<T>(2 * kHeadroom));
    rescale_[resource] = exp2<T>(deficit - splat(kHeadroom));
    return metrics_.scale();
  }

  // The most that underflow costs one of a resource's sums. Later factors may magnify it.
  HWY_INLINE V neglected(int resource) const {
    const V gain = Max(rescale_[resource] * splat(largest_rest_), splat<T>(1));
    return gain * splat(kUnderflow<T> * (1 << S::bits(job_.system) * (slots_ - 1)));
  }

  // `from_users` and `to_users` are [slot][Q].
  HWY_INLINE void update(const Batch<T>&, int resource, const Arithmetic&, const V* from_users,
                         V* to_users) {
    sum_slots(resource, 0, from_users, to_users);
    const V rescale = rescale_[resource];
    for (int i = 0, count = slots_ * Q(); i < count; ++i) to_users[i] *= rescale;
  }

 private:
  // The largest factors multiply to 2^kHeadroom, which puts off underflow. Sums take 21 more bits.
  static constexpr T kHeadroom = 104;

  // A tile of a matrix product. Its sums stay in registers.
  static constexpr int kRows = 4, kColumns = HWY_TARGET == HWY_AVX2 ? 2 : 4;
  using Tile = V[kRows][kColumns];

  HWY_INLINE int Q() const { return S::messages(job_.system); }

  HWY_INLINE V* factor(int resource, int i, int j) const {
    return factors_ + (resource * pairs_ + pair_index(i, j)) * Q() * Q();
  }

  // Makes its largest entry 2^headroom, and returns that entry's cost.
  HWY_NOINLINE V write_factor(const Arithmetic arithmetic, int i, int j, T headroom, V* out) const {
    constexpr int kTile = 4;
    const int size = Q();
    const V share = splat<T>(T{1} / (slots_ - 1));
    const V *pair = metrics_.pair(i, j), *left = metrics_.single(i), *right = metrics_.single(j);
    V least[kTile];
    for (V& each : least) each = splat(kInfinity<T>);
    for (int a = 0; a < size; ++a) {
      const V row = left[a] * share;
      for (int first = 0; first < size; first += kTile) {
        for (int k = 0, b = first; k < kTile; ++k, ++b) {
          const V cost = MulAdd(right[b], share, pair[a * size + b] + row);
          out[a * size + b] = cost, least[k] = Min(least[k], cost);
        }
      }
    }
    const V best = Min(Min(least[0], least[1]), Min(least[2], least[3]));
    const V origin = best - splat(headroom) / arithmetic.per_cost;
    for (int at = 0; at < size * size; at += kTile) {
      arithmetic.template from_costs<kTile>(origin, out + at);
    }
    return best;
  }

  // The update among the slots from `slot` on, whose messages are `from` and `to`. Given the first
  // one's message, its factors are only weights on the others' messages.
  HWY_NOINLINE void sum_slots(int resource, int slot, const V* from, V* to) {
    const int size = Q(), others = slots_ - 1 - slot;
    std::fill_n(to, (others + 1) * size, splat<T>(0));
    if (others == 2) {
      const V *f01 = factor(resource, slot, slot + 1), *f02 = factor(resource, slot, slot + 2);
      const V* f12 = factor(resource, slot + 1, slot + 2);
      for (int a = 0; a < size; a += kRows) sum_rows(f01, f02, f12, from, to, a);
      return;
    }
    job_.poll();
    V *weighted = scratch_ + slot * 2 * slots_ * size, *sums = weighted + others * size;
    for (int a = 0; a < size; ++a) {
      for (int j = 0, at = 0; j < others; ++j) {
        const V* row = factor(resource, slot, slot + 1 + j) + a * size;
        for (int q = 0; q < size; ++q, ++at) weighted[at] = from[size + at] * row[q];
      }
      sum_slots(resource, slot + 1, weighted, sums);
      for (int q = 0; q < size; ++q) to[a] = MulAdd(weighted[q], sums[q], to[a]);
      for (int j = 0, at = 0; j < others; ++j) {
        const V* row = factor(resource, slot, slot + 1 + j) + a * size;
        for (int q = 0; q < size; ++q, ++at) {
          to[size + at] = MulAdd(from[a], row[q] * sums[at], to[size + at]);
        }
      }
    }
  }

  // The update among the last three slots, for the kRows messages from `a` on in the first. With
  //
  //   X[a, b] = F01[a, b] · Σ_c F02[a, c]·from2[c]·F12[b, c],
  //   Y[a, c] = F02[a, c] · Σ_b F01[a, b]·from1[b]·F12[b, c],
  //
  // it is to0[a] = Σ_b X·from1[b], to1[b] = Σ_a X·from0[a] and to2[c] = Σ_a Y·from0[a].
  HWY_NOINLINE void sum_rows(const V* f01, const V* f02, const V* f12, const V* from, V* to,
                             int a) const {
    const int size = Q();
    const V *from1 = from + size, *from2 = from1 + size;
    V *to1 = to + size, *to2 = to1 + size;
    f01 += a * size, f02 += a * size;
    V by1[kRows * S::kMost], by2[kRows * S::kMost];
    Tile tile;
    weigh(f01, from1, by1);
    weigh(f02, from2, by2);
    HWY_UNROLL(1)
    for (int first = 0; first < size; first += kColumns) {
      multiply(f01 + first, by2, f12 + first * size, 1, size, tile);
      add_rows(tile, from1 + first, to + a);
      add_columns(tile, from + a, to1 + first);
      multiply(f02 + first, by1, f12 + first, size, 1, tile);
      add_columns(tile, from + a, to2 + first);
    }
  }

  HWY_INLINE void weigh(const V* rows, const V* weights, V* out) const {
    const int size = Q();
    HWY_UNROLL(2)
    for (int k = 0; k < size; ++k) {
      const V weight = weights[k];
      for (int i = 0; i < kRows; ++i) out[i * size + k] = rows[i * size + k] * weight;
    }
  }

  // tile[i][j] = outer[i·Q + j] · Σ_k rows[i·Q + k] · matrix[k·down + j·across]
  HWY_INLINE void multiply(const V* outer, const V* rows, const V* matrix, int down, int across,
                           Tile& tile) const {
    const int size = Q();
    for (int i = 0; i < kRows; ++i) {
      for (int j = 0; j < kColumns; ++j) tile[i][j] = rows[i * size] * matrix[j * across];
    }
    HWY_UNROLL(5)
    for (int k = 1; k < size; ++k) {
      for (int j = 0; j < kColumns; ++j) {
        const V entry = matrix[k * down + j * across];
        for (int i = 0; i < kRows; ++i) tile[i][j] = MulAdd(rows[i * size + k], entry, tile[i][j]);
      }
    }
    for (int i = 0; i < kRows; ++i) {
      for (int j = 0; j < kColumns; ++j) tile[i][j] *= outer[i * size + j];
    }
  }

  static HWY_INLINE void add_rows(const Tile& tile, const V* weights, V* sums) {
    for (int i = 0; i < kRows; ++i) {
      V sum = sums[i];
      for (int j = 0; j < kColumns; ++j) sum = MulAdd(tile[i][j], weights[j], sum);
      sums[i] = sum;
    }
  }

  static HWY_INLINE void add_columns(const Tile& tile, const V* weights, V* sums) {
    for (int j = 0; j < kColumns; ++j) {
      V sum = sums[j];
      for (int i = 0; i < kRows; ++i) sum = MulAdd(tile[i][j], weights[i], sum);
      sums[j] = sum;
    }
  }

  const Job& job_;
  const int slots_, pairs_;
  const T largest_rest_;  // the largest product of all factors but one
  Metrics<S> metrics_;
  std::vector<Slots<T>> edges_;  // by resource
  Buffer<V> factors_;            // [resource][pair][Q][Q]
  Buffer<V> rescale_;            // by resource: what brings L's bound to 1
  Buffer<V> scratch_;
};

// The most received energy on a resource, over σ², at which pair factors are worth trying; or 0.
// By trial, they still serve most symbols there. Antennas help, since they make the users'
// signals more nearly orthogonal.
inline double pair_factors_reach(const System& system) {
  const int degree = system.max_degree;
  const bool regular = system.edges.size() == size_t{1} * degree * system.resources;
  const int pairs = pair_index(0, degree);
  const size_t factors = size_t{1} * system.resources * pairs * system.messages * system.messages;
  if (!regular || degree < 3 || system.messages < 8 || factors > kMostKept<float>) return 0;
  return 30 * std::pow(system.rx_antennas, 0.7) * std::pow(3.0 / pairs, 1.5);
}

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
