// MPA's resource update. With L the likelihood of the messages in all of a resource's slots,
//
//   to_user[i][q] = Σ_{messages with q in slot i} L · Π_{j≠i} from_user[j].
//
// One pass over the table serves all slots, at two multiply-adds an entry.
#if defined(SMSCMA_DETECTORS_RESOURCE_NODE_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SMSCMA_DETECTORS_RESOURCE_NODE_INL_H_
#undef SMSCMA_DETECTORS_RESOURCE_NODE_INL_H_
#else
#define SMSCMA_DETECTORS_RESOURCE_NODE_INL_H_
#endif

#include "detectors/metrics-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

template <class S, class Arithmetic>
class ResourceNodes {
 public:
  using T = typename S::T;
  using V = Vec<T>;

  explicit ResourceNodes(const Job& job)
      : job_(job),
        metrics_(job),
        starts_(table_starts(job.system)),
        cached_(starts_.back() * sizeof(V) <= kCacheBytes),
        tables_(cached_ ? starts_.back() : size_t{1} << (2 * S::bits(job.system))),
        least_(job.system.resources),
        sums_(Q()) {
    for (int r = 0; r < job.system.resources; ++r) slots_.emplace_back(r, job.system.edges_at[r]);
  }

  // About the size of the largest terms in the metrics of the resource last set up.
  V scale() const { return metrics_.scale(); }

  // Call this for each resource just before its first update in a batch.
  void set_up(const Batch<T>& batch, int resource) {
    metrics_.load(batch, slots_[resource]);
    V least = splat(kInfinity<T>);
    for (size_t index = 0; index < metrics_.blocks(); ++index) {
      metrics_.row_minima(metrics_.block(index), sums_.data());
      for (int b = 0; b < metrics_.rows(); ++b) least = Min(least, sums_[b]);
    }
    least_[resource] = least;
    fresh_ = true;
  }

  // `from_users` and `to_users` are [slot][Q].
  void update(const Batch<T>& batch, int resource, const Arithmetic& arithmetic,
              const V* from_users, V* to_users) {
    if (!cached_ && !fresh_) metrics_.load(batch, slots_[resource]);
    const Pass pass = {arithmetic,
                       least_[resource],
                       from_users,
                       to_users,
                       tables_ + (cached_ ? starts_[resource] : 0),
                       slots_[resource].count,
                       fresh_ || !cached_};
    fresh_ = false;
    if (pass.slots == 1) {
      if (pass.compute) compute_block(pass, 0, pass.table);
      std::copy_n(pass.table, Q(), to_users);
      return;
    }
    for (int i = 0; i < pass.slots * Q(); ++i) to_users[i] = Arithmetic::impossible();
    pass.slots == 2 ? sum_block(pass, 0, Arithmetic::certain())
                    : sum_slot(pass, 0, 0, Arithmetic::certain());
  }

 private:
  // Larger tables are computed anew in each iteration, a block at a time.
  static constexpr size_t kCacheBytes = size_t{64} << 20;

  struct Pass {
    Arithmetic arithmetic;
    V least;
    const V* from_users;
    V* to_users;
    V* table;
    int slots;
    bool compute;
  };

  HWY_INLINE int Q() const { return S::messages(job_.system); }

  static std::vector<size_t> table_starts(const System& system) {
    std::vector<size_t> starts = {0};
    for (int r = 0; r < system.resources; ++r) {
      starts.push_back(starts.back() + (size_t{1} << (system.bits * system.degree(r))));
    }
    return starts;
  }

  // `weight` is the product over the earlier slots, whose messages are the digits of `prefix`.
  // Returns the sum over this slot and the later ones.
  V sum_slot(const Pass& pass, int slot, size_t prefix, V weight) {
    const V* from = pass.from_users + slot * Q();
    V* to = pass.to_users + slot * Q();
    const bool innermost = slot == pass.slots - 3;
    V total = Arithmetic::impossible();
    const int messages = Q();
    HWY_UNROLL(1)
    for (int q = 0; q < messages; ++q) {
      const V deeper = Arithmetic::times(weight, from[q]);
      const V sum = innermost ? sum_block(pass, prefix * Q() + q, deeper)
                              : sum_slot(pass, slot + 1, prefix * Q() + q, deeper);
      to[q] = pass.arithmetic.times_plus(weight, sum, to[q]);
      total = pass.arithmetic.times_plus(from[q], sum, total);
    }
    return total;
  }

  // The same for the last two slots at once, with a tile of columns held in registers.
  HWY_INLINE V sum_block(const Pass& pass, size_t index, V weight) {
    constexpr int kTile = std::min(S::kStep, HWY_TARGET <= HWY_AVX3 ? 16 : 8);
    const int messages = Q();
    const Arithmetic arithmetic = pass.arithmetic;
    V* table = pass.table + (cached_ ? index * messages * messages : 0);
    if (pass.compute) compute_block(pass, index, table);
    const V* from_row = pass.from_users + (pass.slots - 2) * messages;
    V* to_row = pass.to_users + (pass.slots - 2) * messages;
    V total = Arithmetic::impossible();
    HWY_UNROLL(1)
    for (int first = 0; first < messages; first += kTile) {
      const V* from_column = from_row + messages + first;
      V* to_column = to_row + messages + first;
      V from[kTile], to[kTile];
      HWY_UNROLL(16)
      for (int c = 0; c < kTile; ++c) from[c] = from_column[c], to[c] = to_column[c];
      HWY_UNROLL(4)
      for (int b = 0; b < messages; ++b) {
        const V* entries = table + b * messages + first;
        const V row_weight = Arithmetic::times(weight, from_row[b]);
        V sums[2];
        HWY_UNROLL(16)
        for (int c = 0; c < kTile; ++c) {
          const V entry = entries[c];
          to[c] = arithmetic.times_plus(row_weight, entry, to[c]);
          sums[c % 2] = c < 2 ? Arithmetic::times(from[c], entry)
                              : arithmetic.times_plus(from[c], entry, sums[c % 2]);
        }
        const V sum = arithmetic.plus(sums[0], sums[1]);
        to_row[b] = arithmetic.times_plus(weight, sum, to_row[b]);
        total = arithmetic.times_plus(from_row[b], sum, total);
      }
      HWY_UNROLL(16)
      for (int c = 0; c < kTile; ++c) to_column[c] = to[c];
    }
    return total;
  }

  // Likelihoods, relative to the table's likeliest entry.
  HWY_NOINLINE void compute_block(const Pass& pass, size_t index, V* table) {
    const Block<T> block = metrics_.block(index);
    const Arithmetic arithmetic = pass.arithmetic;
    const int messages = Q(), rows = metrics_.rows();
    for (int b = 0; b < rows; ++b) {
      const V row = block.row[b] - pass.least;
      const V* cross = block.cross + b * messages;
      for (int c = 0; c < messages; ++c) {
        *table++ = arithmetic.from_cost(row + (block.column[c] + cross[c]));
      }
    }
    if (!cached_ && index % 64 == 0) job_.poll();
  }

  const Job& job_;
  Metrics<S> metrics_;
  std::vector<Slots<T>> slots_;
  const std::vector<size_t> starts_;
  const bool cached_;
  bool fresh_ = false;
  Buffer<V> tables_, least_, sums_;
};

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
