// An undecided user as K-best sees it: on each of its resources, Gaussian noise with the mean and
// the full covariance of its signal.
#if defined(SMSCMA_DETECTORS_KBEST_SIGNALS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SMSCMA_DETECTORS_KBEST_SIGNALS_INL_H_
#undef SMSCMA_DETECTORS_KBEST_SIGNALS_INL_H_
#else
#define SMSCMA_DETECTORS_KBEST_SIGNALS_INL_H_
#endif

#include "detectors/linear_model-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

// What each edge adds to y, for a batch: its mean μ, and its covariance as Σ weight·x·xᴴ. The
// terms are the edge's columns, with E|x|² for weights, and then μ with −1.
template <class T, int kAntennas>
class Signals {
 public:
  using V = Vec<T>;
  using C = ComplexVec<T>;

  Signals(const System& system, const LinearModel<T, kAntennas>& model)
      : system_(system),
        model_(model),
        means_(system.edges.size() * system.rx_antennas),
        weights_(system.edges.size() * terms()) {}

  // From the costs [Q] of the user's messages, in nats, which it uses up.
  HWY_NOINLINE void expect(int edge, V* costs) {
    const auto& alphabet = model_.alphabet;
    const V factor = alphabet.weigh(costs, system_.messages);
    C* sum = means_ + edge * model_.algebra.size();
    V* weight = weights_ + edge * terms();
    std::fill_n(sum, model_.algebra.size(), complex_zero<T>());
    for (int p = 0; p < system_.patterns; ++p, costs += system_.codewords) {
      C mean;
      *weight++ = alphabet.moments(alphabet.points(edge), costs, factor, mean);
      const C* h = term(edge, p);
      model_.algebra.for_each(SMSCMA_STEP(a) { sum[a] = mul_add(mean, h[a], sum[a]); });
    }
    *weight = splat<T>(-1);
  }

  HWY_INLINE int terms() const { return system_.patterns + 1; }
  HWY_INLINE T weight(int edge, int i, int lane) const {
    return lane_of<T>(weights_[edge * terms() + i], lane);
  }
  HWY_INLINE const C* term(int edge, int i) const {
    const int antennas = model_.algebra.size();
    return i < system_.patterns ? model_.columns(edge) + i * antennas : means_ + edge * antennas;
  }

 private:
  const System& system_;
  const LinearModel<T, kAntennas>& model_;
  Buffer<C> means_;
  Buffer<V> weights_;
};

// Lays each resource's edges out in the lanes, so that one factorisation serves a group of them.
// At least `spare` vacant lanes follow a resource's last edge.
template <class T>
struct Groups {
  Groups(const System& system, int spare) : first(1) {
    for (int r = 0; r < system.resources; ++r) {
      edges.insert(edges.end(), system.edges_at[r].begin(), system.edges_at[r].end());
      edges.resize(hwy::RoundUpTo(edges.size() + spare, kLanes<T>), kVacant);
      first.push_back(static_cast<int>(edges.size()) / kLanes<T>);
    }
    for (size_t place = 0; place < edges.size(); ++place) {
      if (edges[place] != kVacant) places.push_back(static_cast<int>(place));
    }
  }
  size_t count() const { return first.back(); }

  std::vector<int> first;   // group, by resource
  std::vector<int> edges;   // [group][lane]
  std::vector<int> places;  // group·lanes + lane, by edge
};

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
