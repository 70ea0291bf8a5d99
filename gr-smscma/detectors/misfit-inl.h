// Tempers EP's soft outputs where it has failed.
//
// EP can settle on wrong messages, and is then as sure of them as the SNR is high, which misleads a
// decoder. But wrong messages leave more of y than the noise and EP's own doubts explain. The more
// they leave on a user's resources, the harder that user's large costs are capped. Their order
// stays, and so do the decisions.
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
        weights_(system_.messages),
        doubts_(system_.users),
        rests_(system_.resources * system_.rx_antennas),
        foreseen_(system_.resources) {}

  // Decides each user from its costs and its prior, both [U][Q], and finds what that leaves of y.
  HWY_NOINLINE void measure(const V* costs, const V* priors) {
    std::copy_n(model_.samples(0), system_.resources * system_.rx_antennas, rests_.data());
    std::fill_n(foreseen_.data(), system_.resources, splat<T>(0));
    for (int user = 0; user < system_.users; ++user) {
      Winner<T> best, favoured;
      V* const weights = weights_.data();
      for (int q = 0; q < system_.messages; ++q, ++costs, ++priors) {
        best.offer(weights[q] = *costs + *priors, splat<T>(q));
        favoured.offer(*priors, splat<T>(q));
      }
      const V factor = Alphabet<T>::weigh(weights, system_.messages);
      for (const int edge : system_.edges_of[user]) subtract(edge, best.index, weights, factor);
      const V doubt = Min(splat<T>(10) * exp_minus<T>(favoured.second), splat<T>(1));
      doubts_[user] = IfThenElseZero(model_.is_heard(user), doubt);
    }
  }

  // Caps a user's costs [Q]. Beside users whom the prior gives away they are exact, and stay.
  HWY_NOINLINE void temper(int user, V* costs) const {
    V left = splat<T>(0), foreseen = left, doubt = left, least = costs[0];
    for (const int edge : system_.edges_of[user]) {
      const int resource = system_.edges[edge].resource;
      left += model_.algebra.norm(rests_ + resource * system_.rx_antennas);
      foreseen += foreseen_[resource];
      for (const int other : system_.edges_at[resource]) {
        if (other != edge) doubt = Max(doubt, doubts_[system_.edges[other].user]);
      }
    }
    // Noise alone leaves 1 in each sample, with a standard deviation of 1.
    const T samples = static_cast<T>(system_.edges_of[user].size() * system_.rx_antennas);
    const V noise = splat(samples + kDeviations * std::sqrt(samples));
    const V usual = MulAdd(splat(kForeseen), foreseen, noise);
    const V beyond_noise = splat<T>(1) - noise / Max(left, noise);  // a share of what is left
    const V beyond_usual = splat<T>(1) - usual / Max(left, usual);
    const V bend = doubt * (beyond_noise / splat(kLooseCap) + beyond_usual / splat(kTightCap));

    for (int q = 1; q < system_.messages; ++q) least = Min(least, costs[q]);
    for (int q = 0; q < system_.messages; ++q) {
      const V cost = costs[q] - least;
      costs[q] = cost / MulAdd(bend, cost, splat<T>(1));
    }
  }

 private:
  using C = ComplexVec<T>;

  // Decisions that leave far more than noise cap the costs loosely, in nats, and tightly if EP did
  // not foresee that. On 6 to 20 users and with 1 to 10 iterations, these values gave about the
  // best GMI. A tight cap alone lowered it where EP was merely unsure.
  static constexpr T kDeviations = 6, kForeseen = 0.75, kLooseCap = 40, kTightCap = 4;

  // Takes the decided signal d from the edge's resource. By the user's beliefs, the signal s that
  // was sent should then leave E‖s − d‖² = E‖s‖² − 2 Re(dᴴ·E s) + ‖d‖².
  HWY_INLINE void subtract(int edge, V decided, const V* weights, V factor) {
    const auto& algebra = model_.algebra;
    const Point<T>* points = model_.alphabet.points(edge);
    const C* h = model_.columns(edge);
    C signal[Hermitian<T, kAntennas>::kMost], mean_signal[Hermitian<T, kAntennas>::kMost];
    algebra.for_each(SMSCMA_STEP(a) { signal[a] = mean_signal[a] = complex_zero<T>(); });
    V energy = splat<T>(0);
    for (int p = 0, q = 0; p < system_.patterns; ++p, h += algebra.size()) {
      C x = complex_zero<T>(), mean;
      energy += model_.alphabet.moments(points, weights + q, factor, mean) * algebra.norm(h);
      for (int m = 0; m < system_.codewords; ++m, ++q) {
        const auto sent = decided == splat<T>(q);
        x.re = IfThenElse(sent, splat(points[m].twice_re / 2), x.re);
        x.im = IfThenElse(sent, splat(points[m].twice_im / 2), x.im);
      }
      algebra.for_each(SMSCMA_STEP(a) {
        signal[a] = mul_add(x, h[a], signal[a]);
        mean_signal[a] = mul_add(mean, h[a], mean_signal[a]);
      });
    }
    const int resource = system_.edges[edge].resource;
    C* const rest = rests_ + resource * algebra.size();
    algebra.for_each(SMSCMA_STEP(a) { rest[a] = minus(rest[a], signal[a]); });
    const V overlap = algebra.inner(signal, mean_signal).re;
    foreseen_[resource] += Max(energy - overlap - overlap + algebra.norm(signal), splat<T>(0));
  }

  const System& system_;
  const LinearModel<T, kAntennas>& model_;
  Buffer<V> weights_;   // one user's beliefs
  Buffer<V> doubts_;    // by user: 1, but less once the prior is sure of all its bits by 2.3 nats
  Buffer<C> rests_;     // [R][Nr]: what the decisions leave of y
  Buffer<V> foreseen_;  // by resource: the energy that EP's beliefs expect them to leave
};

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
