// For one symbol and an order of its users: the Gaussian noise that each decision leaves on the
// user's resources.
#if defined(SMSCMA_DETECTORS_KBEST_INTERFERENCE_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SMSCMA_DETECTORS_KBEST_INTERFERENCE_INL_H_
#undef SMSCMA_DETECTORS_KBEST_INTERFERENCE_INL_H_
#else
#define SMSCMA_DETECTORS_KBEST_INTERFERENCE_INL_H_
#endif

#include "detectors/kbest/signals-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

// Noise and interference on a resource. With no undecided user left, it is white.
template <class T>
struct Gaussian {
  bool white = true;
  std::vector<std::complex<T>> mean, factor;  // the covariance's Cholesky factor
};

template <class T, int kAntennas>
class Interference {
 public:
  Interference(const Job& job, const LinearModel<T, kAntennas>& model)
      : signals(job.system, model),
        job_(job),
        system_(job.system),
        algebra_(model.algebra),
        groups_(system_, 0),
        means_(groups_.count() * algebra_.size()),
        factors_(groups_.count() * algebra_.entries()),
        terms_(signals.terms() * algebra_.size()),
        weights_(signals.terms()),
        levels_(groups_.edges.size()),
        last_levels_(system_.resources) {}

  // Works out the Gaussians for the symbol in that lane.
  void start(int lane, const std::vector<int>& order) {
    std::fill_n(levels_.data(), groups_.edges.size(), -1);
    for (size_t level = 0; level < order.size(); ++level) {
      for (const int edge : system_.edges_of[order[level]]) {
        levels_[groups_.places[edge]] = last_levels_[system_.edges[edge].resource] =
            static_cast<T>(level);
      }
    }
    for (int r = 0; r < system_.resources; ++r) {
      for (int group = groups_.first[r]; group < groups_.first[r + 1]; ++group)
        sum_later(r, group, lane);
    }
  }

  // What remains on the edge's resource once its user is decided.
  void after(int edge, Gaussian<T>& noise) const {
    const size_t place = groups_.places[edge], group = place / kLanes<T>, slot = place % kLanes<T>;
    noise.white = levels_[place] == last_levels_[system_.edges[edge].resource];
    if (noise.white) return;
    extract(means_ + group * algebra_.size(), algebra_.size(), slot, noise.mean);
    extract(factors_ + group * algebra_.entries(), algebra_.entries(), slot, noise.factor);
  }

  Signals<T, kAntennas> signals;  // the caller says what to expect

 private:
  using V = Vec<T>;
  using C = ComplexVec<T>;

  // In each lane, the signals of the users who are decided after that edge's.
  HWY_NOINLINE void sum_later(int r, size_t group, int lane) {
    const V own_levels = Load(Tag<T>(), levels_ + group * kLanes<T>);
    const int count = signals.terms();
    C *const mean = means_ + group * algebra_.size(), *const factor =
                                                          factors_ + group * algebra_.entries();
    std::fill_n(mean, algebra_.size(), complex_zero<T>());
    algebra_.set_diagonal(1, factor);
    for (const int edge : system_.edges_at[r]) {
      const V later =
          IfThenElseZero(splat(levels_[groups_.places[edge]]) > own_levels, splat<T>(1));
      C* term = terms_.data();
      for (int i = 0; i < count; ++i) {
        weights_[i] = later * splat(signals.weight(edge, i, lane));
        const C* given = signals.term(edge, i);
        term = terms_ + i * algebra_.size();
        algebra_.for_each(SMSCMA_STEP(a) { term[a] = in_lanes(from_lane(given[a], lane)); });
      }
      algebra_.add_outer_products(factor, count, weights_.data(), terms_.data(), factor);
      algebra_.for_each(SMSCMA_STEP(a) {  // the last term is the edge's mean
        mean[a] = {MulAdd(later, term[a].re, mean[a].re), MulAdd(later, term[a].im, mean[a].im)};
      });
      if (algebra_.is_large()) job_.poll();
    }
    algebra_.factorise(factor);
  }

  static HWY_INLINE void extract(const C* vectors, int count, int slot,
                                 std::vector<std::complex<T>>& out) {
    out.resize(count);
    std::complex<T>* numbers = out.data();
    for (int i = 0; i < count; ++i) numbers[i] = from_lane(vectors[i], slot);
  }

  const Job& job_;
  const System& system_;
  const Hermitian<T, kAntennas> algebra_;
  const Groups<T> groups_;
  Buffer<C> means_, factors_;  // by group
  Buffer<C> terms_;
  Buffer<V> weights_;
  Buffer<T> levels_;            // of each edge's user, by place
  std::vector<T> last_levels_;  // by resource
};

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
