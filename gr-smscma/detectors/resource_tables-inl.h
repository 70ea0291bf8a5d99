// MPA's resource update. With L the likelihood of the messages in all of a resource's slots,
//
//   to_user[i][q] = Σ_{messages with q in slot i} L · Π_{j≠i} from_user[j].
//
// One pass over the table serves all slots, at two multiply-adds an entry.
#if defined(SMSCMA_DETECTORS_RESOURCE_TABLES_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SMSCMA_DETECTORS_RESOURCE_TABLES_INL_H_
#undef SMSCMA_DETECTORS_RESOURCE_TABLES_INL_H_
#else
#define SMSCMA_DETECTORS_RESOURCE_TABLES_INL_H_
#endif

#include "detectors/messages-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

template <class S, class Beliefs>
class ResourceTables {
 public:
  using T = typename S::T;
  using V = Vec<T>;
  using Arithmetic = Beliefs;

  explicit ResourceTables(const Job& job)
      : job_(job),
        metrics_(job),
        starts_(table_starts(job.system)),
        kept_(starts_.back() <= kMostKept<T>),
        tables_(kept_ ? starts_.back() : Q() * Q()),
        least_(job.system.resources) {
    for (int r = 0; r < job.system.resources; ++r) slots_.emplace_back(r, job.system.edges_at[r]);
  }

  // Starts a batch on a resource. Returns about the size of the largest terms in its metrics.
  V set_up(const Batch<T>& batch, int resource, const Arithmetic& arithmetic) {
    metrics_.load(batch, slots_[resource]);
    V* const table = tables_ + (kept_ ? starts_[resource] : 0);
    const size_t blocks = metrics_.blocks(), size = metrics_.rows() * Q();
    V least = splat(kInfinity<T>);
    for (size_t index = 0; index < blocks; ++index) {
      least = Min(least, write_metrics(index, table + (kept_ ? index * size : 0)));
    }
    least_[resource] = least;
    if (kept_) to_likelihoods(arithmetic, least, table, blocks * size);
    return metrics_.scale();
  }

  // The most that underflow costs one of a resource's sums.
  HWY_INLINE V underflow(int resource) const {
    return splat(kUnderflow<T> * (1 << S::bits(job_.system) * (slots_[resource].count - 1)));
  }

  // `from_users` and `to_users` are [slot][Q].
  HWY_INLINE void update(const Batch<T>& batch, int resource, const Arithmetic& arithmetic,
                         const V* from_users, V* to_users) {
    const Pass pass = {arithmetic, resource, slots_[resource].count, from_users, to_users};
    if (kept_) return update<true>(pass);
    metrics_.load(batch, slots_[resource]);
    update<false>(pass);
  }

 private:
  static constexpr int kTile = std::min(S::kStep, HWY_TARGET == HWY_AVX3 ? 16 : 8);  // in registers

  struct Pass {
    const Arithmetic& arithmetic;
    int resource, slots;
    const V* from_users;
    V* to_users;
  };

  HWY_INLINE int Q() const { return S::messages(job_.system); }

  static std::vector<size_t> table_starts(const System& system) {
    std::vector<size_t> starts = {0};
    for (int r = 0; r < system.resources; ++r) {
      starts.push_back(starts.back() + (size_t{1} << (system.bits * system.degree(r))));
    }
    return starts;
  }

  template <bool kKept>
  HWY_INLINE void update(const Pass& pass) {
    if (pass.slots == 1) {
      std::copy_n(block<kKept>(pass, 0), Q(), pass.to_users);
      return;
    }
    const V one = Arithmetic::certain();
    if (kKept && pass.slots == 3) {
      sum_last_three<true, true>(pass, 0, one);
      return;
    }
    for (int slot = 0; slot < pass.slots; ++slot) {
      for (int q = 0; q < Q(); ++q) pass.to_users[slot * Q() + q] = Arithmetic::impossible();
    }
    if (pass.slots == 2) {
      sum_block(pass.arithmetic, block<kKept>(pass, 0), one, pass.from_users, pass.to_users);
    } else {
      sum_slot<kKept>(pass, 0, 0, one);
    }
  }

  // `weight` is the product over the earlier slots, whose messages are the digits of `prefix`.
  // Returns the sum over this slot and the later ones.
  template <bool kKept>
  HWY_NOINLINE V sum_slot(const Pass& pass, int slot, size_t prefix, V weight) {
    if (slot == pass.slots - 3) return sum_last_three<kKept, false>(pass, prefix, weight);
    const V* from = pass.from_users + slot * Q();
    V* to = pass.to_users + slot * Q();
    V total = Arithmetic::impossible();
    for (int q = 0; q < Q(); ++q) {
      const V deeper = Arithmetic::times(weight, from[q]);
      const V sum = sum_slot<kKept>(pass, slot + 1, prefix * Q() + q, deeper);
      to[q] = pass.arithmetic.times_plus(weight, sum, to[q]);
      total = pass.arithmetic.times_plus(from[q], sum, total);
    }
    return total;
  }

  // The same step, with the last two slots' sums in local memory, and so in registers for small Q.
  // With kWhole there are no other slots, so it writes its sums rather than adding them.
  template <bool kKept, bool kWhole>
  HWY_NOINLINE V sum_last_three(const Pass& pass, size_t prefix, V weight) {
    const int messages = Q();
    const V* from = pass.from_users + (pass.slots - 3) * messages;
    V* to = pass.to_users + (pass.slots - 3) * messages;
    V sums[2 * S::kMost];
    HWY_UNROLL(16)
    for (int i = 0; i < 2 * messages; ++i) sums[i] = Arithmetic::impossible();
    V total = Arithmetic::impossible();
    HWY_UNROLL(1)
    for (int q = 0; q < messages; ++q) {
      const V* table = block<kKept>(pass, prefix * messages + q);
      const V sum = sum_block(pass.arithmetic, table, from[q], from + messages, sums);
      to[q] = kWhole ? sum : pass.arithmetic.times_plus(weight, sum, to[q]);
      if (!kWhole) total = pass.arithmetic.times_plus(from[q], sum, total);
    }
    HWY_UNROLL(16)
    for (int i = 0; i < 2 * messages; ++i) {
      to[messages + i] =
          kWhole ? sums[i] : pass.arithmetic.times_plus(weight, sums[i], to[messages + i]);
    }
    return total;
  }

  // The last two slots at once, a tile of columns at a time. `from` and `to` are [2][Q].
  HWY_INLINE V sum_block(const Arithmetic& arithmetic, const V* table, V weight, const V* from,
                         V* to) const {
    const int messages = Q();
    V total = Arithmetic::impossible();
    HWY_UNROLL(2)
    for (int first = 0; first < messages; first += kTile) {
      const V* from_columns = from + messages + first;
      V columns[kTile];
      HWY_UNROLL(16)
      for (int c = 0; c < kTile; ++c) columns[c] = to[messages + first + c];
      HWY_UNROLL(4)
      for (int b = 0; b < messages; ++b) {
        const V* entries = table + b * messages + first;
        const V row_weight = Arithmetic::times(weight, from[b]);
        V sum = Arithmetic::times(from_columns[0], entries[0]);
        HWY_UNROLL(16)
        for (int c = 0; c < kTile; ++c) {
          columns[c] = arithmetic.times_plus(row_weight, entries[c], columns[c]);
          if (c > 0) sum = arithmetic.times_plus(from_columns[c], entries[c], sum);
        }
        to[b] = arithmetic.times_plus(weight, sum, to[b]);
        total = arithmetic.times_plus(from[b], sum, total);
      }
      HWY_UNROLL(16)
      for (int c = 0; c < kTile; ++c) to[messages + first + c] = columns[c];
    }
    return total;
  }

  template <bool kKept>
  HWY_INLINE const V* block(const Pass& pass, size_t index) {
    if (kKept) return tables_ + starts_[pass.resource] + index * Q() * Q();
    if (index % 64 == 0) job_.poll();
    write_metrics(index, tables_.data());
    to_likelihoods(pass.arithmetic, least_[pass.resource], tables_.data(), metrics_.rows() * Q());
    return tables_.data();
  }

  // Returns the least of the block's metrics.
  HWY_NOINLINE V write_metrics(size_t index, V* table) {
    const Block<T> block = metrics_.block(index);
    const int messages = Q(), rows = metrics_.rows();
    V least[2] = {splat(kInfinity<T>), splat(kInfinity<T>)};
    for (int first = 0; first < messages; first += kTile) {
      V columns[kTile];
      HWY_UNROLL(16)
      for (int c = 0; c < kTile; ++c) columns[c] = block.column[first + c];
      for (int b = 0; b < rows; ++b) {
        const V row = block.row[b];
        HWY_UNROLL(16)
        for (int c = 0; c < kTile; ++c) {
          const int at = b * messages + first + c;
          const V metric = row + (columns[c] + block.cross[at]);
          least[c % 2] = Min(least[c % 2], metric);
          table[at] = metric;
        }
      }
    }
    return Min(least[0], least[1]);
  }

  // In place, and relative to the likeliest entry.
  static HWY_NOINLINE void to_likelihoods(const Arithmetic arithmetic, V least, V* table,
                                          size_t size) {
    constexpr int kAtOnce = std::min(S::kStep, 4);
    for (V* const end = table + size; table < end; table += kAtOnce) {
      arithmetic.template from_costs<kAtOnce>(least, table);
    }
  }

  const Job& job_;
  Metrics<S> metrics_;
  std::vector<Slots<T>> slots_;
  const std::vector<size_t> starts_;
  const bool kept_;  // else a table is computed anew in each iteration, a block at a time
  Buffer<V> tables_, least_;
};

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
