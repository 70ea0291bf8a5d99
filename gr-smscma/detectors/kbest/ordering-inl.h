// The order in which K-best decides one symbol's users.
//
// Next is the user who stands out most against the other undecided ones, all messages being equally
// likely. With C the covariance of the noise and the undecided users on a resource, that user has
// the largest sum, over its edges, of ln det C − ln det(C − the edge's part).
#if defined(SMSCMA_DETECTORS_KBEST_ORDERING_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SMSCMA_DETECTORS_KBEST_ORDERING_INL_H_
#undef SMSCMA_DETECTORS_KBEST_ORDERING_INL_H_
#else
#define SMSCMA_DETECTORS_KBEST_ORDERING_INL_H_
#endif

#include "detectors/kbest/signals-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

template <class T, int kAntennas>
class Ordering {
 public:
  Ordering(const Job& job, const LinearModel<T, kAntennas>& model)
      : job_(job),
        system_(job.system),
        model_(model),
        algebra_(model.algebra),
        signals_(system_, model),
        groups_(system_, 1),
        parts_(groups_.count() * algebra_.entries()),
        terms_(signals_.terms() * algebra_.size()),
        weights_(signals_.terms()),
        factor_(algebra_.entries()),
        prominence_(groups_.count() * kLanes<T>),
        totals_(system_.resources * algebra_.entries()) {}

  void load_batch() {
    for (size_t edge = 0; edge < system_.edges.size(); ++edge) {
      V costs[kMostMessages];
      std::fill_n(costs, system_.messages, splat<T>(0));
      signals_.expect(static_cast<int>(edge), costs);
    }
  }

  // The users of the symbol in that lane, but for silent ones, who need no decision.
  HWY_NOINLINE const std::vector<int>& arrange(int lane) {
    uint64_t undecided = 0;
    for (int user = 0; user < system_.users; ++user) {
      undecided |= uint64_t{!model_.is_silent(user, lane)} << user;
    }
    for (int r = 0; r < system_.resources; ++r) start(r, lane);
    order_.clear();
    while (undecided) {
      order_.push_back(most_prominent(undecided));
      undecided &= ~(uint64_t{1} << order_.back());
      for (const int edge : system_.edges_of[order_.back()]) {
        const int r = system_.edges[edge].resource;
        if (!(system_.users_at[r] & undecided)) continue;
        add_to_total(edge, -1);
        survey(r);
      }
    }
    return order_;
  }

 private:
  using V = Vec<T>;
  using C = ComplexVec<T>;

  C* parts(size_t group) const { return parts_ + group * algebra_.entries(); }
  std::complex<T>* total(int r) { return &totals_[r * algebra_.entries()]; }

  void start(int r, int lane) {
    for (int group = groups_.first[r]; group < groups_.first[r + 1]; ++group)
      load_parts(group, lane);
    std::fill_n(total(r), algebra_.entries(), 0);
    for (int a = 0; a < algebra_.size(); ++a) total(r)[triangle(a) + a] = 1;
    for (const int edge : system_.edges_at[r]) add_to_total(edge, 1);
    survey(r);
  }

  HWY_NOINLINE void load_parts(int group, int lane) {
    const int count = signals_.terms();
    C* const terms = terms_.data();
    std::fill_n(terms, count * algebra_.size(), complex_zero<T>());
    std::fill_n(weights_.data(), count, splat<T>(0));
    for (int slot = 0; slot < kLanes<T>; ++slot) {
      const int edge = groups_.edges[group * kLanes<T> + slot];
      for (int i = 0; edge != kVacant && i < count; ++i) {
        lane_of<T>(weights_[i], slot) = signals_.weight(edge, i, lane);
        const C* from = signals_.term(edge, i);
        C* to = terms + i * algebra_.size();
        algebra_.for_each(SMSCMA_STEP(a) {
          const std::complex<T> x = from_lane(from[a], lane);
          lane_of<T>(to[a].re, slot) = x.real(), lane_of<T>(to[a].im, slot) = x.imag();
        });
      }
    }
    algebra_.set_diagonal(0, parts(group));
    algebra_.add_outer_products(parts(group), count, weights_.data(), terms, parts(group));
    if (algebra_.is_large()) job_.poll();
  }

  HWY_INLINE void add_to_total(int edge, T sign) {
    const size_t place = groups_.places[edge];
    const C* part = parts(place / kLanes<T>);
    std::complex<T>* sum = total(system_.edges[edge].resource);
    for (int i = 0; i < algebra_.entries(); ++i)
      sum[i] += sign * from_lane(part[i], place % kLanes<T>);
  }

  // The resource's very last lane is vacant, so it factorises C itself.
  HWY_NOINLINE void survey(int r) {
    const std::complex<T>* whole = total(r);
    C* const factor = factor_.data();
    const int last = groups_.first[r + 1] - 1;
    T log_det_whole = 0;
    for (int group = last; group >= groups_.first[r]; --group) {
      const C* own = parts(group);
      for (int i = 0; i < algebra_.entries(); ++i) factor[i] = minus(in_lanes(whole[i]), own[i]);
      algebra_.factorise(factor);
      const V log_det = log_determinant(factor);
      if (group == last) log_det_whole = PerLane<T>(log_det)[kLanes<T> - 1];
      Store(splat(log_det_whole) - log_det, Tag<T>(), prominence_ + group * kLanes<T>);
      if (algebra_.is_large()) job_.poll();
    }
  }

  // A logarithm for each eight entries of the diagonal, since the whole product might underflow.
  HWY_INLINE V log_determinant(const C* factor) const {
    V sum = splat<T>(0), product = splat<T>(1);
    algebra_.for_each(SMSCMA_STEP(a) {
      product *= factor[triangle(a) + a].re;
      if (a % 8 == 7 || a + 1 == algebra_.size())
        sum += Log(Tag<T>(), product), product = splat<T>(1);
    });
    return sum * splat<T>(-2);
  }

  int most_prominent(uint64_t users) const {
    int next = static_cast<int>(hwy::Num0BitsBelowLS1Bit_Nonzero64(users));
    for (T most = -kInfinity<T>; users; users &= users - 1) {
      const int user = static_cast<int>(hwy::Num0BitsBelowLS1Bit_Nonzero64(users));
      T sum = 0;
      for (const int edge : system_.edges_of[user]) sum += prominence_[groups_.places[edge]];
      next = sum > most ? user : next, most = std::max(most, sum);
    }
    return next;
  }

  const Job& job_;
  const System& system_;
  const LinearModel<T, kAntennas>& model_;
  const Hermitian<T, kAntennas> algebra_;
  Signals<T, kAntennas> signals_;
  const Groups<T> groups_;
  Buffer<C> parts_, terms_;  // the edges' covariances, and what they are built from
  Buffer<V> weights_;
  Buffer<C> factor_;
  Buffer<T> prominence_;                 // by place
  std::vector<std::complex<T>> totals_;  // C, by resource
  std::vector<int> order_;
};

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
