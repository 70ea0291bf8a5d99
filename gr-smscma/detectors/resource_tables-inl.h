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

#include <utility>

#include "detectors/messages-inl.h"
#include "detectors/residuals-inl.h"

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
        residuals_(job.system),
        starts_(table_starts(job.system)),
        kept_(starts_.back() <= kMostKept<T>),
        underflow_(kUnderflow<T> * (1 << job.system.bits * (job.system.max_degree - 1))),
        tables_(kept_ ? starts_.back() : Q() * Q()),
        least_(job.system.resources) {
    for (int r = 0; r < job.system.resources; ++r) slots_.emplace_back(r, job.system.edges_at[r]);
  }

  // Starts a batch on a resource. Returns about the size of the largest terms in its metrics.
  HWY_NOINLINE V set_up(const Batch<T>& batch, int resource, const Arithmetic& arithmetic) {
    flat_ = !job_.prior;
    if constexpr (Residuals<S>::kPossible) {
      if (kept_ && Residuals<S>::suit(job_.system))
        return set_up_directly(batch, resource, arithmetic);
    }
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
  HWY_INLINE V neglected(int) const {
    if (!Arithmetic::kUnderflows) return Arithmetic::impossible();
    return splat(underflow_);
  }

  // `from_users` and `to_users` are [slot][Q].
  HWY_INLINE void update(const Batch<T>& batch, int resource, const Arithmetic& arithmetic,
                         const V* from_users, V* to_users) {
    if constexpr (S::kMost == 4) {
      const bool flat = std::exchange(flat_, false);
      if (HWY_LIKELY(kept_ && starts_[resource + 1] - starts_[resource] == 4 * 4 * 4)) {
        const V* table = tables_ + starts_[resource];
        return flat ? sum_small_flat(arithmetic, table, to_users)
                    : sum_small(arithmetic, table, from_users, to_users);
      }
    }
    const Pass pass = {arithmetic, resource, slots_[resource].count, from_users, to_users};
    if (!kept_) metrics_.load(batch, slots_[resource]);
    sum_table(pass);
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

  HWY_INLINE V set_up_directly(const Batch<T>& batch, int resource, const Arithmetic& arithmetic) {
    if (resource == job_.system.edges.front().resource) residuals_.load(batch);
    V* const table = tables_ + starts_[resource];
    const V least = residuals_.write_metrics(batch, resource, table), scale = residuals_.scale();
    to_likelihoods(arithmetic, least, table, starts_[resource + 1] - starts_[resource]);
    if constexpr (Arithmetic::kUnderflows) {
      // A residual is off by a share of √scale, and only those whose likelihood is in range count.
      const V largest =
          least + splat<T>(std::numeric_limits<T>::min_exponent) / arithmetic.per_cost;
      return IfThenElse(scale < splat<T>(1e18), Min(scale, Sqrt(scale * largest)), scale);
    }
    return scale;
  }

  HWY_NOINLINE void sum_table(const Pass& pass) {
    if (pass.slots == 1) {
      std::copy_n(block(pass, 0), Q(), pass.to_users);
      return;
    }
    const V one = Arithmetic::certain();
    if constexpr (S::kMost == 8 || S::kMost == 16) {
      if (pass.slots == 3) return void(sum_last_three<true>(pass, 0, one));
    }
    for (int slot = 0; slot < pass.slots; ++slot) {
      for (int q = 0; q < Q(); ++q) pass.to_users[slot * Q() + q] = Arithmetic::impossible();
    }
    if (pass.slots == 2) {
      sum_block(pass.arithmetic, block(pass, 0), one, pass.from_users, pass.to_users);
    } else {
      sum_slot(pass, 0, 0, one);
    }
  }

  // Three slots of four messages, as in plain SCMA. All sums stay in registers.
  static HWY_NOINLINE void sum_small(const Arithmetic& arithmetic, const V* table, const V* from,
                                     V* to) {
    const auto add = [&](bool first, V weight, V value, V& sum) HWY_ATTR {
      sum = first ? Arithmetic::times(weight, value) : arithmetic.times_plus(weight, value, sum);
    };
    V to_first[4], to_last[4];
    HWY_UNROLL(4)
    for (int b = 0; b < 4; ++b) {
      V to_middle;
      HWY_UNROLL(4)
      for (int c = 0; c < 4; ++c) {
        const V weight = Arithmetic::times(from[4 + b], from[8 + c]);
        V over_first;
        HWY_UNROLL(4)
        for (int a = 0; a < 4; ++a) {
          add(a == 0, from[a], table[16 * a + 4 * b + c], over_first);
          add(b + c == 0, weight, table[16 * a + 4 * b + c], to_first[a]);
        }
        add(c == 0, from[8 + c], over_first, to_middle);
        add(b == 0, from[4 + b], over_first, to_last[c]);
      }
      to[4 + b] = to_middle;
    }
    for (int q = 0; q < 4; ++q) to[q] = to_first[q], to[8 + q] = to_last[q];
  }

  // The same where all incoming beliefs are `certain`, so that nothing needs multiplying.
  static HWY_NOINLINE void sum_small_flat(const Arithmetic& arithmetic, const V* table, V* to) {
    const auto total = [&](V a, V b, V c, V d) HWY_ATTR {
      return arithmetic.plus(arithmetic.plus(a, b), arithmetic.plus(c, d));
    };
    V middle[4], last[4];
    for (int q = 0; q < 4; ++q) middle[q] = last[q] = Arithmetic::impossible();
    HWY_UNROLL(1)
    for (int a = 0; a < 4; ++a, table += 16) {
      V rows[4];
      HWY_UNROLL(4)
      for (int q = 0; q < 4; ++q) {
        rows[q] = total(table[4 * q], table[4 * q + 1], table[4 * q + 2], table[4 * q + 3]);
        middle[q] = arithmetic.plus(middle[q], rows[q]);
        last[q] =
            arithmetic.plus(last[q], total(table[q], table[4 + q], table[8 + q], table[12 + q]));
      }
      to[a] = total(rows[0], rows[1], rows[2], rows[3]);
    }
    for (int q = 0; q < 4; ++q) to[4 + q] = middle[q], to[8 + q] = last[q];
  }

  // `weight` is the product over the earlier slots, whose messages are the digits of `prefix`.
  // Returns the sum over this slot and the later ones.
  HWY_NOINLINE V sum_slot(const Pass& pass, int slot, size_t prefix, V weight) {
    if (slot == pass.slots - 3) return sum_last_three<false>(pass, prefix, weight);
    const V* from = pass.from_users + slot * Q();
    V* to = pass.to_users + slot * Q();
    V total = Arithmetic::impossible();
    for (int q = 0; q < Q(); ++q) {
      const V deeper = Arithmetic::times(weight, from[q]);
      const V sum = sum_slot(pass, slot + 1, prefix * Q() + q, deeper);
      to[q] = pass.arithmetic.times_plus(weight, sum, to[q]);
      total = pass.arithmetic.times_plus(from[q], sum, total);
    }
    return total;
  }

  // The same step, with the last two slots' sums in local memory, and so in registers for small Q.
  // With kWhole there are no other slots, so it writes its sums rather than adding them.
  template <bool kWhole>
  HWY_NOINLINE V sum_last_three(const Pass& pass, size_t prefix, V weight) {
    const int messages = Q();
    const V* from = pass.from_users + (pass.slots - 3) * messages;
    V* to = pass.to_users + (pass.slots - 3) * messages;
    V sums[2 * S::kMost];
    for (int q = 0; q < messages; ++q) sums[q] = sums[messages + q] = Arithmetic::impossible();
    V total = Arithmetic::impossible();
    HWY_UNROLL(1)
    for (int q = 0; q < messages; ++q) {
      const V* table = block(pass, prefix * messages + q);
      const V sum = sum_block(pass.arithmetic, table, from[q], from + messages, sums);
      to[q] = kWhole ? sum : pass.arithmetic.times_plus(weight, sum, to[q]);
      if (!kWhole) total = pass.arithmetic.times_plus(from[q], sum, total);
    }
    for (int q = 0; q < messages; ++q) {
      for (const int i : {q, messages + q}) {
        V& sum = to[messages + i];
        sum = kWhole ? sums[i] : pass.arithmetic.times_plus(weight, sums[i], sum);
      }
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

  HWY_INLINE const V* block(const Pass& pass, size_t index) {
    if (HWY_UNLIKELY(!kept_)) return compute_block(pass, index);
    return tables_ + starts_[pass.resource] + index * Q() * Q();
  }

  HWY_NOINLINE const V* compute_block(const Pass& pass, size_t index) {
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
    constexpr int kAtOnce = std::min(S::kStep, HWY_TARGET == HWY_AVX2 && !kCoarse<S> ? 2 : 4);
    for (V* const end = table + size; table < end; table += kAtOnce) {
      arithmetic.template from_costs<kAtOnce, kCoarse<S>>(least, table);
    }
  }

  const Job& job_;
  Metrics<S> metrics_;
  Residuals<S> residuals_;
  std::vector<Slots<T>> slots_;
  const std::vector<size_t> starts_;
  const bool kept_;  // else a table is computed anew in each iteration, a block at a time
  const T underflow_;
  Buffer<V> tables_, least_;
  bool flat_ = false;  // the next update is a resource's first, and there is no prior
};

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
