// Successive user detection: on each resource in turn, strongest first, cancel the users already
// decided and give the others the messages with the least metric.
#if defined(SMSCMA_DETECTORS_SUD_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SMSCMA_DETECTORS_SUD_INL_H_
#undef SMSCMA_DETECTORS_SUD_INL_H_
#else
#define SMSCMA_DETECTORS_SUD_INL_H_
#endif

#include "detectors/levels-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

template <class S>
class Sud {
 public:
  using T = typename S::T;
  using V = Vec<T>;

  explicit Sud(const Job& job)
      : job_(job),
        levels_(job),
        metrics_(job),
        row_(job.system.messages),
        best_rows_(job.system.messages) {}

  int capacity() const { return kLanes<T>; }

  LaneSet run(const Batch<T>& batch) {
    const LaneSet unsure = decide(batch);
    const int users = job_.system.users;
    for (int lane = 0; lane < batch.size; ++lane) {
      int32_t* out = job_.messages + batch.symbol[lane] * users;
      for (int user = 0; user < users; ++user) out[user] = messages_[user][lane];
    }
    return unsure;
  }

  LaneSet decide(const Batch<T>& batch) {
    LaneSet unsure = 0;
    levels_.start(batch);
    for (int depth = 0; depth < job_.system.resources && !levels_.all_met(); ++depth) {
      const Level<T>& level = levels_.next();
      if (level.most_fresh == 0) continue;
      metrics_.load_samples(batch, level);
      const Slots<T> fresh = cancel_decided(batch, level);
      metrics_.load_users(batch, fresh);
      unsure |= search(batch, fresh);
    }
    return unsure;
  }

  int message(int user, int lane) const { return messages_[user][lane]; }

 private:
  // Returns the slots that remain.
  Slots<T> cancel_decided(const Batch<T>& batch, const Level<T>& level) {
    Slots<T> fresh;
    fresh.count = level.most_fresh;
    for (int slot = 0; slot < level.count; ++slot) {
      const int from_end = level.count - slot;
      int edges[kLanes<T>], messages[kLanes<T>];
      bool any = false;
      for (int lane = 0; lane < kLanes<T>; ++lane) {
        const int edge = level.edge[slot][lane];
        const bool is_fresh = from_end <= level.fresh[lane], decided = !is_fresh && edge != kVacant;
        if (from_end <= fresh.count) {
          fresh.edge[fresh.count - from_end][lane] = is_fresh ? edge : kVacant;
        }
        edges[lane] = decided ? edge : kVacant;
        messages[lane] = decided ? messages_[job_.system.edges[edge].user][lane] : 0;
        any |= decided;
      }
      if (any) metrics_.cancel(batch, edges, messages);
    }
    return fresh;
  }

  // Finds the table's best block, then the best row in that, then the best entry in that row.
  LaneSet search(const Batch<T>& batch, const Slots<T>& fresh) {
    const int last = fresh.count - 1, Q = S::messages(job_.system), bits = S::bits(job_.system);
    const Winner<T> blocks = find_best_block(batch);
    Winner<T> rows;
    for (int b = 0; b < metrics_.rows(); ++b) rows.offer(best_rows_[b], splat<T>(b));

    const hn::RebindToSigned<Tag<T>> integers;
    const auto best_row = ConvertTo(integers, MulAdd(blocks.index, splat<T>(Q), rows.index));
    std::copy_n(metrics_.single(last), Q, row_.data());
    for (int slot = 0; slot < last; ++slot) {
      const auto digit = ShiftRightSame(best_row, bits * (last - 1 - slot)) & Set(integers, Q - 1);
      const V chosen = ConvertTo(Tag<T>(), digit);
      add_chosen_row(metrics_.pair(slot, last), chosen);
      record(fresh.edge[slot], chosen);
    }
    Winner<T> entries;
    for (int q = 0; q < Q; ++q) entries.offer(row_[q], splat<T>(q));
    record(fresh.edge[last], entries.index);

    const V margin = Min(Min(blocks.lead(), rows.lead()), entries.lead());
    return out_of_range<T>(metrics_.scale()) |
           lanes_unless<T>(margin > rounding<T>(metrics_.scale()));
  }

  // Leaves the least entry of each of that block's rows in `best_rows_`.
  HWY_INLINE Winner<T> find_best_block(const Batch<T>& batch) {
    V *const minima = row_.data(), *const best = best_rows_.data();
    const int rows = metrics_.rows(), Q = S::messages(job_.system);
    Winner<T> blocks;
    V label = splat<T>(0);
    std::fill_n(minima + rows, Q - rows, splat(kInfinity<T>));
    for (size_t index = 0; index < metrics_.blocks(); ++index, label += splat<T>(1)) {
      if (index % 4 == 3) batch.next.fetch_piece();  // for the edges that no level loads
      metrics_.row_minima(metrics_.block(index), minima);
      V least = minima[0];
      for (int b = 1; b < Q; ++b) least = Min(least, minima[b]);
      const auto better = Or(least < blocks.least, label == splat<T>(0));
      for (int b = 0; b < Q; ++b) best[b] = IfThenElse(better, minima[b], best[b]);
      blocks.offer(least, label);
    }
    return blocks;
  }

  // Each lane has a row of its own. Choosing by masks beats gathers here.
  HWY_INLINE void add_chosen_row(const V* pair, V chosen) {
    constexpr int kTile = std::min(S::kStep, 8);  // in registers
    const int Q = S::messages(job_.system);
    for (int first = 0; first < Q; first += kTile) {
      V picked[kTile];
      HWY_UNROLL(8)
      for (int c = 0; c < kTile; ++c) picked[c] = pair[first + c];
      V label = splat<T>(1);
      HWY_UNROLL(1)
      for (int b = 1; b < Q; ++b, label += splat<T>(1)) {
        const auto here = chosen == label;
        HWY_UNROLL(8)
        for (int c = 0; c < kTile; ++c)
          picked[c] = IfThenElse(here, pair[b * Q + first + c], picked[c]);
      }
      HWY_UNROLL(8)
      for (int c = 0; c < kTile; ++c) row_[first + c] += picked[c];
    }
  }

  void record(const int* edges, V chosen) {
    const PerLane<T> values(chosen);
    const Edge* all = job_.system.edges.data();
    for (int lane = 0; lane < kLanes<T>; ++lane) {
      if (edges[lane] == kVacant) continue;
      messages_[all[edges[lane]].user][lane] = static_cast<int>(values[lane]);
    }
  }

  const Job& job_;
  Levels<T> levels_;
  Metrics<S> metrics_;
  Buffer<V> row_, best_rows_;
  int messages_[kMostUsers][kLanes<T>];
};

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
