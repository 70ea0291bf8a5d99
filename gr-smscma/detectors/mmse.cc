// The linear receivers: MMSE, and MMSE with successive cancellation.
//
// Over all resources and antennas, y = Σ B·a + noise, with a term for each user. Taken as
// Gaussians, the users give y the covariance C = I + Σ B·F·Fᴴ·Bᴴ, and leave the rest
// r = y − Σ B·mean. C is factorised once. All else happens in the Gram matrix G = [r B…]ᴴ C⁻¹ [r
// B…]: taking a user out of C updates G by Woodbury's identity, and G then gives that user's costs.
#include "detectors.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detectors/mmse.cc"
#include <hwy/foreach_target.h>

#include "detectors/mmse/gaussians-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

template <class Real, int kWidth>
class Mmse {
 public:
  using T = Real;

  Mmse(const Job& job, const std::vector<std::complex<double>>& coordinates, bool cancel)
      : job_(job),
        system_(job.system),
        cancel_(cancel),
        samples_(system_.resources * system_.rx_antennas),
        model_(job),
        users_(job, coordinates),
        signals_(samples_ + columns(system_.users), samples_),
        spread_(samples_, width()),
        gram_(columns(cancel ? system_.users : 1), columns(cancel ? system_.users : 1)),
        update_(width() + gram_.length(), width()),
        inverses_(std::max(samples_, width())),
        evidence_(system_.users * system_.messages),
        places_(samples_) {
    const int rank = users_.rank, codewords = system_.codewords;
    for (size_t edge = 0; edge < system_.edges.size(); ++edge) {
      const auto* own = &coordinates[system_.edges[edge].user * codewords * rank];
      for (int j = 0; j < rank; ++j) {
        std::complex<double> sum;
        for (int m = 0; m < codewords; ++m) {
          sum +=
              std::complex<double>(system_.points[edge * codewords + m]) * conj(own[m * rank + j]);
        }
        directions_.emplace_back(sum / (1.0 * codewords * model_.alphabet.amplitude(edge)));
      }
    }
    std::fill_n(evidence_.data(), system_.users * system_.messages, splat<T>(0));
  }

  int capacity() const { return kLanes<T>; }

  LaneSet run(const Batch<T>& batch) {
    LaneSet unsure = model_.load(batch);
    if ((unsure & batch.all()) == batch.all()) return unsure;
    users_.load(batch);
    const V strongest = whiten();
    if (std::is_same_v<T, float>) unsure |= lanes_unless<T>(strongest < splat(kLargestSingleSnr));
    cancel_ ? score_in_turn() : score_each();
    for (int user = 0; user < system_.users; ++user) {
      write_evidence(job_, batch, user, evidence(user));
    }
    return unsure;
  }

 private:
  using V = Vec<T>;
  using C = ComplexVec<T>;
  static constexpr int kGroup = Rows<T>::kGroup;
  // Of a column's energy over σ². Taking a user out of C magnifies rounding by about that much.
  static constexpr T kLargestSingleSnr = 4e3;
  static constexpr T kLeastPivot = 16 * std::numeric_limits<T>::epsilon();

  HWY_INLINE int width() const { return users_.width(); }
  // The size of G for so many users, and so the place of the next user's first column.
  HWY_INLINE int columns(int users) const { return 1 + users * width(); }
  V* evidence(int user) const { return evidence_ + user * system_.messages; }
  void poll_if_large(int size) const {
    if (size > 64) job_.poll();
  }

  // Fills `signals_`, and eliminates C from it. Returns the energy of the strongest column of B.
  HWY_NOINLINE V whiten() {
    const int count = samples_ + columns(system_.users);
    signals_.clear(count);
    for (int i = 0; i < samples_; ++i) {
      signals_[i][i].re = splat<T>(1);
      signals_[samples_][i] = conjugate(model_.samples(0)[i]);
    }
    for (int user = 0; user < system_.users; ++user) add_user(user);
    V strongest = splat<T>(0);
    for (int row = samples_ + 1; row < count; ++row) {
      strongest = Max(strongest, energy(signals_[row], samples_));
    }
    for (int first = 0; first < count; first += kGroup) {
      signals_.eliminate(first, 1, inverses_.data());
      poll_if_large(samples_);
    }
    return strongest;
  }

  // Stores the user's B, and brings its mean into r and its covariance into C.
  HWY_INLINE void add_user(int user) {
    const int antennas = system_.rx_antennas, rank = users_.rank;
    int count = 0;  // of the samples that the user reaches
    for (const int edge : system_.edges_of[user]) {
      for (int antenna = 0; antenna < antennas; ++antenna, ++count) {
        const int place = places_[count] = system_.edges[edge].resource * antennas + antenna;
        C *const b = spread_[count], rest = conjugate(signals_[samples_][place]);
        for (int p = 0, i = 0; p < system_.patterns; ++p) {
          const C gain = model_.columns(edge)[p * antennas + antenna];
          for (int j = 0; j < rank; ++j, ++i) {
            b[i] = mul_add(gain, in_lanes<T>(directions_[edge * rank + j]), complex_zero<T>());
            signals_[samples_ + columns(user) + i][place] = conjugate(b[i]);
            rest = mul_sub(b[i], users_.mean(user)[i], rest);
          }
        }
        signals_[samples_][place] = conjugate(rest);
        users_.times_root(user, b);
        for (int other = 0; other <= count; ++other) {
          C& entry = signals_[place][places_[other]];
          const C product = dot(spread_[other], b, width());
          entry = {entry.re + product.re, entry.im + product.im};
        }
      }
      poll_if_large(count);
    }
  }

  // G for the first `users` whose columns follow the row `origin` of `signals_`, which holds r.
  HWY_NOINLINE void find_gram(int origin, int users) {
    for (int first = 1; first < columns(users); first += kGroup) {
      signals_.template multiply<false>(origin, first, columns(users), gram_);
      poll_if_large(first);
    }
  }

  // Plain MMSE: a small G for each user, from r and that user's columns.
  void score_each() {
    for (int user = 0; user < system_.users; ++user) {
      const int origin = samples_ + columns(user) - 1;  // the last user is done with this row
      if (user) std::copy_n(signals_[samples_], samples_, signals_[origin]);
      find_gram(origin, 1);
      take_out(user, columns(0));
      score(user, columns(0), evidence(user));
    }
  }

  // With cancellation: the user who stands out most moves to G's last columns, and then leaves G.
  void score_in_turn() {
    find_gram(samples_, system_.users);
    for (int last = system_.users - 1; last >= 0; --last) {
      if (last) move_clearest_to(last);
      take_out(last, columns(last));
      V costs[kMostMessages];
      score(last, columns(last), costs);
      Winner<T> decision;
      file_costs(users_.user_in(last), costs, decision);
      subtract(last, decision.index);
    }
  }

  // Puts D = I − Fᴴ·G·F of one user, whose columns start at `start`, in the first rows of
  // `update_`, and that user's rows of G·F in their places behind it.
  HWY_INLINE void prepare_pivots(int slot, int start) {
    for (int i = 0; i < width(); ++i) prepare_row(slot, start, start + i);
    repeat<kWidth>(
        width(), SMSCMA_STEP(i) {
          for (int j = 0; j <= i; ++j) {
            C sum = complex_zero<T>();
            for (int l = i; l < width(); ++l) {
              sum = conj_mul_add(users_.root(slot, l)[i], update_[width() + start + l][j], sum);
            }
            update_[i][j] = minus({splat<T>(i == j), splat<T>(0)}, sum);
          }
        });
  }

  HWY_INLINE void prepare_row(int slot, int start, int row) {
    C* const x = update_[width() + row];
    repeat<kWidth>(width(), SMSCMA_STEP(i) { x[i] = gram_.mirrored(row, start + i); });
    users_.times_root(slot, x);
  }

  // A user stands out by ln det C − ln det (C without it), which is −ln det D. For a spreading
  // sequence that is ln(1 + SINR).
  HWY_NOINLINE void move_clearest_to(int last) {
    Winner<T> clearest;
    for (int slot = 0; slot <= last; ++slot) {
      prepare_pivots(slot, columns(slot));
      for (int first = 0; first < width(); first += kGroup) {
        update_.eliminate(first, kLeastPivot, inverses_.data());
      }
      V half_log_det = splat<T>(0);
      for (int i = 0; i < width(); ++i) half_log_det -= Log(Tag<T>(), inverses_[i]);
      clearest.offer(half_log_det, splat<T>(slot));
      poll_if_large(width());
    }
    for (int slot = 0; slot < last; ++slot) {
      const auto lanes = clearest.index == splat<T>(slot);
      if (AllFalse(Tag<T>(), lanes)) continue;
      users_.swap(lanes, slot, last);
      for (int i = 0; i < width(); ++i) {
        gram_.swap_mirrored(lanes, columns(slot) + i, columns(last) + i, columns(last + 1));
      }
    }
  }

  // Takes the user of G's last columns, from `start` on, out of C: G gains G·F·D⁻¹·Fᴴ·G.
  HWY_NOINLINE void take_out(int slot, int start) {
    const int size = start + width();
    prepare_pivots(slot, start);
    for (int row = 0; row < start; ++row) prepare_row(slot, start, row);
    for (int first = 0; first < width() + size; first += kGroup) {
      update_.eliminate(first, kLeastPivot, inverses_.data());
    }
    for (int first = 1; first < size; first += kGroup) {
      update_.template multiply<true>(width(), first, size, gram_);
      poll_if_large(first);
    }
  }

  // The costs [Q] of a user who is out of C: aᴴ·G·a − 2 Re(aᴴ·pull), where pull = Bᴴ·C⁻¹·(r +
  // B·mean).
  HWY_NOINLINE void score(int slot, int start, V* costs) const {
    const int rank = users_.rank;
    for (int first = start; first < start + width(); first += rank) {  // a pattern's columns
      C pulls[kWidth ? kWidth : kMostMessages];
      for (int i = 0; i < rank; ++i) {
        pulls[i] = gram_[first + i][0];
        for (int j = 0; j < width(); ++j) {
          pulls[i] = mul_add(gram_.mirrored(first + i, start + j), users_.mean(slot)[j], pulls[i]);
        }
      }
      for (int m = 0; m < system_.codewords; ++m) {
        const C* a = users_.codeword(slot, m);
        V cost = splat<T>(0);
        for (int i = 0; i < rank; ++i) {
          const C* row = gram_[first + i] + first;
          C pull = pulls[i];
          for (int j = 0; j < i; ++j) pull = mul_sub(row[j], a[j], pull);
          cost += real_dot(a[i], minus(scaled(a[i], row[i].re), scaled(pull, splat<T>(2))));
        }
        *costs++ = cost;
      }
    }
  }

  // Makes `costs` the evidence of each lane's user, and offers them with that user's prior.
  HWY_INLINE void file_costs(V users, const V* costs, Winner<T>& decision) {
    for (int user = 0; user < system_.users; ++user) {
      const auto lanes = users == splat<T>(user);
      if (AllFalse(Tag<T>(), lanes)) continue;
      for (int q = 0; q < system_.messages; ++q) {
        evidence(user)[q] = IfThenElse(lanes, costs[q], evidence(user)[q]);
        const V total = costs[q] + users_.prior(user)[q];
        decision.offer(IfThenElse(lanes, total, splat(kInfinity<T>)), splat<T>(q));
      }
    }
  }

  // In r, the decided message takes the place of the user's mean.
  HWY_NOINLINE void subtract(int last, V decided) {
    const int start = columns(last), rank = users_.rank, codewords = system_.codewords;
    for (int i = 0; i < width(); ++i) {
      C a = complex_zero<T>();
      for (int m = 0; m < codewords; ++m) {
        const auto lanes = decided == splat<T>(i / rank * codewords + m);
        a = either(lanes, users_.codeword(last, m)[i % rank], a);
      }
      const C step = minus(a, users_.mean(last)[i]);
      for (int row = 1; row < start; ++row) {
        gram_[row][0] = mul_sub(conjugate(gram_[start + i][row]), step, gram_[row][0]);
      }
    }
  }

  const Job& job_;
  const System& system_;
  const bool cancel_;
  const int samples_;  // R·Nr
  LinearModel<T, 0> model_;
  Gaussians<T, kWidth> users_;
  Rows<T> signals_;         // C's lower triangle, then rᴴ, then each user's Bᴴ
  Rows<T, kWidth> spread_;  // one user's B·F, on the samples that it reaches
  Rows<T> gram_;            // G
  Rows<T, kWidth> update_;  // D, then G·F
  Buffer<V> inverses_, evidence_;
  std::vector<int> places_;                  // of the rows of `spread_` among the samples
  std::vector<std::complex<T>> directions_;  // [edge][rank]: the codewords' basis on each edge
};

void run_mmse(const Job& job, const std::vector<std::complex<double>>& coordinates, bool cancel) {
  const System& system = job.system;
  const size_t vectors = size_t{1} * system.users * system.codewords;
  const size_t rank = coordinates.size() / vectors;
  if (rank < 1 || rank > size_t{1} * system.codewords || coordinates.size() % vectors) {
    throw std::invalid_argument("coordinates must have shape [U, M, rank]");
  }
  const Symbols all = all_symbols(job);
  const auto single_precision = [&]() HWY_ATTR {
    if constexpr (kLanes<float> > 1 && HWY_TARGET != HWY_SSE4) {  // the rare targets build one
      if (system.patterns * rank == 4)
        return run_kernel<Mmse<float, 4>>(job, all, coordinates, cancel);
    }
    return run_kernel<Mmse<float, 0>>(job, all, coordinates, cancel);
  };
  run_kernel<Mmse<double, 0>>(job, single_precision(), coordinates, cancel);
}

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace smscma {

HWY_EXPORT(run_mmse);
void mmse(const Job& job, const std::vector<std::complex<double>>& coordinates, bool cancel) {
  HWY_DYNAMIC_DISPATCH(run_mmse)(job, coordinates, cancel);
}

}  // namespace smscma
#endif
