// Expectation propagation. A Gaussian, the site, stands in for each column's discrete x.
//
// A resource makes its LMMSE estimate from the sites, and tells each column what it would know
// without that column's site: the cavity. A user joins its cavities and its prior into beliefs, and
// moves each site so that site times cavity has the beliefs' mean and variance.
#if defined(SMSCMA_DETECTORS_EP_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SMSCMA_DETECTORS_EP_INL_H_
#undef SMSCMA_DETECTORS_EP_INL_H_
#else
#define SMSCMA_DETECTORS_EP_INL_H_
#endif

#include "detectors/linear_model-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

// The users' side.
template <class T>
class Sites {
 public:
  using V = Vec<T>;
  using C = ComplexVec<T>;

  Sites(const System& system, const Alphabet<T>& alphabet)
      : means(columns(system)),
        variances(columns(system)),
        precisions(columns(system)),
        pulls(columns(system)),
        system_(system),
        alphabet_(alphabet) {}

  void clear() {
    std::fill_n(means.data(), columns(system_), complex_zero<T>());
    std::fill_n(variances.data(), columns(system_), splat<T>(0));
    std::fill_n(precisions.data(), columns(system_), splat<T>(0));
    std::fill_n(pulls.data(), columns(system_), complex_zero<T>());
  }

  // `prior` [Q] is in nats. A site keeps the share `damping` of its last mean and variance.
  void update(int user, const V* prior, T damping) {
    system_.codewords == 4 ? update<4>(user, prior, damping) : update<0>(user, prior, damping);
  }

  // By column: its site, and its cavity exp(−precision·|x|² + 2 Re(conj(x)·pull)).
  Buffer<C> means;
  Buffer<V> variances, precisions;
  Buffer<C> pulls;

 private:
  // Where the beliefs are wider than the cavity, the site's variance would be negative. It stops at
  // this many times theirs, which errs less than leaving the site as it was.
  static constexpr T kWidestSite = 10;

  static size_t columns(const System& system) { return system.edges.size() * system.patterns; }

  template <int kCodewords>
  HWY_NOINLINE void update(int user, const V* prior, T damping) {
    const int patterns = system_.patterns, codewords = kCodewords ? kCodewords : system_.codewords;
    C *const site_means = means.data(), *const cavity_pulls = pulls.data();
    V *const site_variances = variances.data(), *const cavity_precisions = precisions.data();

    V beliefs[kMostMessages];
    const V* costs = prior;
    for (const int edge : system_.edges_of[user]) {
      const Point<T>* points = alphabet_.points(edge);
      for (int c = edge * patterns, q = 0; q < patterns * codewords; ++c, q += codewords) {
        const V precision = cavity_precisions[c];
        const C pull = cavity_pulls[c];
        repeat<kCodewords>(
            codewords,
            SMSCMA_STEP(m) { beliefs[q + m] = points[m].cost(costs[q + m], precision, pull); });
      }
      costs = beliefs;
    }
    const V factor = Alphabet<T>::template weigh<kCodewords>(beliefs, patterns * codewords);

    const V kept = splat(damping), taken = splat(1 - damping);
    for (const int edge : system_.edges_of[user]) {
      const Point<T>* points = alphabet_.points(edge);
      for (int c = edge * patterns, q = 0; q < patterns * codewords; ++c, q += codewords) {
        const V precision = cavity_precisions[c];
        const C pull = cavity_pulls[c];
        C mean;
        const V power = alphabet_.template moments<kCodewords>(points, beliefs + q, factor, mean);
        const V spread = Max(power - real_dot(mean, mean), splat<T>(0));
        const V variance =
            spread / Max(NegMulAdd(spread, precision, splat<T>(1)), splat(1 / kWidestSite));
        const V re = MulAdd(variance, MulSub(precision, mean.re, pull.re), mean.re);
        const V im = MulAdd(variance, MulSub(precision, mean.im, pull.im), mean.im);
        site_means[c] = {MulAdd(taken, re, kept * site_means[c].re),
                         MulAdd(taken, im, kept * site_means[c].im)};
        site_variances[c] = MulAdd(taken, variance, kept * site_variances[c]);
      }
    }
  }

  const System& system_;
  const Alphabet<T>& alphabet_;
};

// The resources' side, and the iterations.
template <class T, int kAntennas>
class Propagation {
 public:
  using V = Vec<T>;

  Propagation(const Job& job, const LinearModel<T, kAntennas>& model)
      : job_(job),
        system_(job.system),
        model_(model),
        algebra_(model.algebra),
        sites_(system_, model.alphabet),
        priors_(system_.users * system_.messages),
        evidence_(system_.edges.size() * system_.messages),
        identity_(algebra_.entries()),
        covariance_(algebra_.entries()),
        factor_(algebra_.entries()) {
    algebra_.set_diagonal(1, identity_.data());
    std::fill_n(priors_.data(), system_.users * system_.messages, splat<T>(0));
  }

  void run(const Batch<T>& batch, int iterations, T damping) {
    sites_.clear();  // with flat cavities, the sites take the prior's moments
    for (int user = 0; user < system_.users; ++user) {
      if (job_.prior) load_prior(job_, batch, user, MinSum<T>(splat<T>(1)), prior(user));
      sites_.update(user, prior(user), 0);
    }
    for (int iteration = 1; iteration < iterations; ++iteration) {
      for (int r = 0; r < system_.resources; ++r) update_cavities(r);
      for (int user = 0; user < system_.users; ++user) sites_.update(user, prior(user), damping);
      if (iteration % 16 == 0) job_.poll();
    }
    for (int r = 0; r < system_.resources; ++r) find_evidence(r);
  }

  // Costs [Q] in nats: a user's prior, what an edge's resource says of it, and what all do.
  V* prior(int user) const { return priors_ + user * system_.messages; }
  const V* evidence(int edge) const { return evidence_ + edge * system_.messages; }
  void sum_evidence(int user, V* sum) const {
    std::fill_n(sum, system_.messages, splat<T>(0));
    for (const int edge : system_.edges_of[user]) {
      for (int q = 0; q < system_.messages; ++q) sum[q] += evidence(edge)[q];
    }
  }

 private:
  using C = ComplexVec<T>;
  static constexpr int kMost = Hermitian<T, kAntennas>::kMost;

  // Over the resource's columns: covariance = I + Σ variance·h·hᴴ, and rest = y − Σ mean·h.
  HWY_INLINE void predict(int resource, C* covariance, C* rest) const {
    const int edge = system_.edges_at[resource][0], first = edge * system_.patterns;
    const int count = system_.degree(resource) * system_.patterns;
    const C *h = model_.columns(edge), *means = sites_.means + first;
    algebra_.add_outer_products(identity_.data(), count, sites_.variances + first, h, covariance);
    algebra_.copy(model_.samples(resource), rest);
    for (int c = 0; c < count; ++c, h += algebra_.size()) {
      algebra_.for_each(SMSCMA_STEP(a) { rest[a] = mul_sub(means[c], h[a], rest[a]); });
    }
  }

  // With g = hᴴC⁻¹h and z = hᴴC⁻¹·rest, taking a site (m, v) out of C and of the rest leaves the
  // precision g/(1 − v·g) and the pull (z + g·m)/(1 − v·g).
  HWY_NOINLINE void update_cavities(int resource) {
    if (system_.degree(resource) == 0) return;
    C* const factor = factor_.data();
    C rest[kMost];
    predict(resource, factor, rest);
    algebra_.factorise(factor);
    algebra_.whiten(factor, rest);

    const int edge = system_.edges_at[resource][0], first = edge * system_.patterns;
    const int end = first + system_.degree(resource) * system_.patterns;
    C *const means = sites_.means.data(), *const pulls = sites_.pulls.data();
    V *const variances = sites_.variances.data(), *const precisions = sites_.precisions.data();
    const C* column = model_.columns(edge);
    for (int c = first; c < end; ++c, column += algebra_.size()) {
      C h[kMost];
      algebra_.copy(column, h);
      algebra_.whiten(factor, h);
      precisions[c] = algebra_.norm(h), pulls[c] = algebra_.inner(h, rest);
    }
    // A loop of its own, so that the divisions of several columns overlap.
    const V least = splat(16 * std::numeric_limits<T>::epsilon());
    for (int c = first; c < end; ++c) {
      const V g = precisions[c];
      const V boost = splat<T>(1) / Max(NegMulAdd(variances[c], g, splat<T>(1)), least);
      const C pull = {MulAdd(g, means[c].re, pulls[c].re), MulAdd(g, means[c].im, pulls[c].im)};
      precisions[c] = g * boost, pulls[c] = scaled(pull, boost);
    }
    if (algebra_.is_large()) job_.poll();
  }

  // The last iteration takes all of a user's sites out at once. A column's cavity still holds those
  // of the user's other patterns, and with them the user's own prior.
  HWY_NOINLINE void find_evidence(int resource) {
    if (system_.degree(resource) == 0) return;
    const int patterns = system_.patterns, codewords = system_.codewords;
    C* const factor = factor_.data();
    C shared_rest[kMost];
    predict(resource, covariance_.data(), shared_rest);
    for (const int edge : system_.edges_at[resource]) {
      const C* columns = model_.columns(edge);
      V negated[kMostMessages];
      C rest[kMost];
      algebra_.copy(shared_rest, rest);
      for (int p = 0; p < patterns; ++p) {
        const C mean = sites_.means[edge * patterns + p], *h = columns + p * algebra_.size();
        algebra_.for_each(SMSCMA_STEP(a) { rest[a] = mul_add(mean, h[a], rest[a]); });
        negated[p] = Neg(sites_.variances[edge * patterns + p]);
      }
      algebra_.add_outer_products(covariance_.data(), patterns, negated, columns, factor);
      algebra_.factorise(factor);
      algebra_.whiten(factor, rest);

      const Point<T>* points = model_.alphabet.points(edge);
      V* cost = evidence_ + edge * system_.messages;
      for (int p = 0; p < patterns; ++p) {
        C h[kMost];
        algebra_.copy(columns + p * algebra_.size(), h);
        algebra_.whiten(factor, h);
        const V power = algebra_.norm(h);
        const C matched = algebra_.inner(h, rest);
        for (int m = 0; m < codewords; ++m) *cost++ = points[m].cost(splat<T>(0), power, matched);
      }
      if (algebra_.is_large()) job_.poll();
    }
  }

  const Job& job_;
  const System& system_;
  const LinearModel<T, kAntennas>& model_;
  const Hermitian<T, kAntennas> algebra_;
  Sites<T> sites_;
  Buffer<V> priors_, evidence_;
  Buffer<C> identity_, covariance_, factor_;
};

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
