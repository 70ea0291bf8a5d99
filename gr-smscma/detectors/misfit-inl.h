// Tempers EP's soft outputs where it has failed.
//
// EP can settle on wrong messages, and is then as sure of them as the SNR is high, which misleads a
// decoder. But wrong messages leave more of y than noise would. The more they leave on a user's
// resources, the flatter that user's costs are made. Their order stays, and so do the decisions.
#if defined(SMSCMA_DETECTORS_MISFIT_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SMSCMA_DETECTORS_MISFIT_INL_H_
#undef SMSCMA_DETECTORS_MISFIT_INL_H_
#else
#define SMSCMA_DETECTORS_MISFIT_INL_H_
#endif

#include "detectors/linear_model-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

template <class T, int kAntennas>
class Misfit {
 public:
  using V = Vec<T>;

  Misfit(const Job& job, const LinearModel<T, kAntennas>& model)
      : system_(job.system),
        model_(model),
        decided_(system_.users),
        doubts_(system_.users),
        left_(system_.resources) {}

  // Decides each user from its costs and its prior, both [U][Q], and finds what that leaves of y.
  HWY_NOINLINE void measure(const V* costs, const V* priors) {
    for (int user = 0; user < system_.users; ++user) {
      Winner<T> best, expected;
      for (int q = 0; q < system_.messages; ++q, ++costs, ++priors) {
        best.offer(*costs + *priors, splat<T>(q));
        expected.offer(*priors, splat<T>(q));
      }
      decided_[user] = best.index;
      const V doubt = Min(splat<T>(10) * exp_minus<T>(expected.second), splat<T>(1));
      doubts_[user] = IfThenElseZero(model_.is_heard(user), doubt);
    }
    for (int r = 0; r < system_.resources; ++r) {
      C rest[Hermitian<T, kAntennas>::kMost];
      model_.algebra.copy(model_.samples(r), rest);
      for (const int edge : system_.edges_at[r]) subtract(edge, rest);
      left_[r] = model_.algebra.norm(rest);
    }
  }

  // Flattens a user's costs [Q]. Beside users whom the prior gives away they are exact, and stay.
  HWY_NOINLINE void temper(int user, V* costs) const {
    V left = splat<T>(0), doubt = left, least = costs[0];
    for (const int edge : system_.edges_of[user]) {
      const int resource = system_.edges[edge].resource;
      left += left_[resource];
      for (const int other : system_.edges_at[resource]) {
        if (other != edge) doubt = Max(doubt, doubts_[system_.edges[other].user]);
      }
    }
    // Noise alone leaves 1 in each sample, with a standard deviation of 1.
    const T samples = static_cast<T>(system_.edges_of[user].size() * system_.rx_antennas);
    const V usual = splat(samples + kDeviations * std::sqrt(samples));
    const V alarm = doubt * (splat<T>(1) - usual / Max(left, usual));  // from 0 to 1

    for (int q = 1; q < system_.messages; ++q) least = Min(least, costs[q]);
    for (int q = 0; q < system_.messages; ++q) {
      const V cost = costs[q] - least;
      costs[q] =
          cost / MulAdd(alarm, MulAdd(cost, splat(1 / kCeiling), splat(kShrink)), splat<T>(1));
    }
  }

 private:
  using C = ComplexVec<T>;

  // At full alarm, small costs shrink by 1 + kShrink, and none passes kCeiling nats. On 6 and 15
  // users, these gave about the best GMI at high SNR. An earlier alarm lowered it at low SNR.
  static constexpr T kDeviations = 6, kShrink = 1.5, kCeiling = 6;

  HWY_INLINE void subtract(int edge, C* rest) const {
    const Point<T>* points = model_.alphabet.points(edge);
    const V decided = decided_[system_.edges[edge].user];
    const C* h = model_.columns(edge);
    for (int p = 0, q = 0; p < system_.patterns; ++p, h += model_.algebra.size()) {
      C x = complex_zero<T>();
      for (int m = 0; m < system_.codewords; ++m, ++q) {
        const auto sent = decided == splat<T>(q);
        x.re = IfThenElse(sent, splat(points[m].twice_re / 2), x.re);
        x.im = IfThenElse(sent, splat(points[m].twice_im / 2), x.im);
      }
      model_.algebra.for_each(SMSCMA_STEP(a) { rest[a] = mul_sub(x, h[a], rest[a]); });
    }
  }

  const System& system_;
  const LinearModel<T, kAntennas>& model_;
  Buffer<V> decided_;  // by user
  Buffer<V> doubts_;   // by user: 1, but less once the prior is sure of all its bits by 2.3 nats
  Buffer<V> left_;     // by resource: the energy that the decisions leave, in units of σ²
};

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
