// The message passing algorithm, flooding: all resources, then all users, `iterations` times.
//
// Sum-product runs over probabilities. Each message carries a `doubt`: a bound on what underflow
// has cost any of its entries, relative to its largest. A symbol whose final doubt matters is done
// again in double precision, and failing that in the log domain.
#include "detectors.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detectors/mpa.cc"
#include <hwy/foreach_target.h>

#include "detectors/beliefs-inl.h"
#include "detectors/resource_node-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

template <class S, class Arithmetic>
class Mpa {
 public:
  using T = typename S::T;
  using V = Vec<T>;

  Mpa(const Job& job, int iterations)
      : job_(job),
        system_(job.system),
        iterations_(iterations),
        resources_(job),
        to_resources_(system_.edges.size(), Q()),
        to_users_(system_.edges.size(), Q()),
        belief_(1, Q()),
        priors_(system_.users * Q()),
        relays_(system_.edges.size(), kNoEdge) {
    for (int r = 0, first = 0; r < system_.resources; first += system_.degree(r++)) {
      const T entries = static_cast<T>(1 << (system_.bits * system_.degree(r)));
      spans_.push_back({first, system_.degree(r), kFloor * entries / Q()});
    }
    for (const auto& edges : system_.edges_of) {
      if (edges.size() != 2 || job.prior) continue;
      relays_[edges[0]] = edges[1], relays_[edges[1]] = edges[0];
    }
  }

  int capacity() const { return kLanes<T>; }

  LaneSet run(const Batch<T>& batch) {
    const V variance = batch.variances(job_);
    const Arithmetic arithmetic(variance);
    start(batch, arithmetic);

    LaneSet unsure = 0;
    V scale = splat<T>(0);
    for (int r = 0; r < system_.resources; ++r) {
      if (system_.degree(r) == 0) continue;
      const V own_scale = resources_.set_up(batch, r, arithmetic);
      scale += own_scale;
      unsure |= too_coarse(own_scale, variance);
      if (!kLastResort && (unsure & batch.all()) == batch.all()) return unsure;
      update_resource(batch, r, arithmetic);
    }
    for (int iteration = 1; iteration < iterations_; ++iteration) {
      update_users();
      // Any order gives the same result. Going back and forth finds the last tables in cache.
      for (int i = 0; i < system_.resources; ++i) {
        const int r = iteration % 2 ? system_.resources - 1 - i : i;
        if (spans_[r].degree > 0) update_resource(batch, r, arithmetic);
      }
      if (iteration % 8 == 0) job_.poll();
    }
    for (int edge = 0; edge < edges(); ++edge) normalise(to_users_, edge, to_users_, edge);
    for (int user = 0; user < system_.users; ++user) {
      unsure |= conclude(batch, user, arithmetic, rounding<T>(scale), variance);
    }
    return unsure;
  }

 private:
  static constexpr bool kLastResort = !S::kSingle && !Arithmetic::kUnderflows;
  static constexpr T kFloor = 4 * std::numeric_limits<T>::min();  // what one underflow can cost
  static constexpr int kNoEdge = -1;

  // A resource's edges, and the most that underflow costs one of its sums.
  struct Span {
    int first, degree;
    T underflow;
  };

  struct Messages {
    Messages(size_t count, int size) : values(count * size), doubts(count) {}
    Buffer<V> values, doubts;
  };

  HWY_INLINE int Q() const { return S::messages(system_); }

  int edges() const { return static_cast<int>(relays_.size()); }

  void start(const Batch<T>& batch, const Arithmetic& arithmetic) {
    for (int user = 0; job_.prior && user < system_.users; ++user) {
      load_prior(job_, batch, user, arithmetic, priors_ + user * Q());
    }
    for (int edge = 0; edge < edges(); ++edge) {
      const V* prior = priors_ + system_.edges[edge].user * Q();
      V* values = to_resources_.values + edge * Q();
      for (int q = 0; q < Q(); ++q) values[q] = job_.prior ? prior[q] : Arithmetic::certain();
      to_resources_.doubts[edge] = splat(kFloor);
    }
  }

  // The lanes where rounding in the metrics could move a log-likelihood by 0.02.
  LaneSet too_coarse(V scale, V variance) const {
    const bool uses_variance = Arithmetic::kUnderflows || job_.llrs;
    const LaneSet blurred = lanes_unless<T>(rounding<T>(scale) < variance * splat<T>(0.02));
    return out_of_range<T>(scale) | (uses_variance ? blurred : 0);
  }

  HWY_INLINE void update_resource(const Batch<T>& batch, int resource,
                                  const Arithmetic& arithmetic) {
    const auto [first, degree, underflow] = spans_[resource];
    resources_.update(batch, resource, arithmetic, to_resources_.values + first * Q(),
                      to_users_.values + first * Q());
    if (!Arithmetic::kUnderflows) return;
    // An edge inherits the doubts of those before it, and of those after it.
    const V* from = to_resources_.doubts + first;
    V* to = to_users_.doubts + first;
    V before = splat(underflow);
    V after = splat<T>(0);
    for (int i = 0; i < degree; ++i) to[i] = before, before += from[i];
    for (int i = degree - 1; i > 0; --i) after += from[i], to[i - 1] += after;
  }

  void update_users() {
    const int* relays = relays_.data();
    const int count = edges();
    for (int edge = 0; edge < count; ++edge) {
      const bool relayed = relays[edge] != kNoEdge;
      normalise(to_users_, edge, relayed ? to_resources_ : to_users_,
                relayed ? relays[edge] : edge);
    }
    for (int edge = 0; edge < count; ++edge) {
      if (relays[edge] == kNoEdge)
        combine(system_.edges[edge].user, edge, job_.prior, to_resources_, edge);
    }
  }

  // The product of a user's prior and what all its edges but `skipped` tell it.
  HWY_INLINE void combine(int user, int skipped, bool with_prior, const Messages& out, int index) {
    V* values = out.values + index * Q();
    V doubt = splat(kFloor);
    int factors = 0;
    if (with_prior) multiply(values, priors_ + user * Q(), factors++);
    for (const int edge : system_.edges_of[user]) {
      if (edge == skipped) continue;
      multiply(values, to_users_.values + edge * Q(), factors++);
      if (Arithmetic::kUnderflows) doubt += to_users_.doubts[edge];
    }
    if (factors == 0) std::fill_n(values, Q(), Arithmetic::certain());
    out.doubts[index] = doubt;
    if (factors > 1) normalise(out, index, out, index);
  }

  HWY_INLINE void multiply(V* product, const V* factor, int earlier_factors) const {
    for (int q = 0; q < Q(); ++q) {
      product[q] = earlier_factors ? Arithmetic::times(product[q], factor[q]) : factor[q];
    }
  }

  // Copies a message, making its likeliest entry `certain`.
  HWY_INLINE void normalise(const Messages& in, int from, const Messages& out, int to) const {
    const V* values = in.values + from * Q();
    V* scaled = out.values + to * Q();
    V best = values[0], worst = values[0];
    for (int q = 1; q < Q(); ++q) {
      best = Arithmetic::likelier(best, values[q]);
      worst = Min(worst, values[q]);
    }
    const V factor = Arithmetic::inverse(best);
    for (int q = 0; q < Q(); ++q) scaled[q] = Arithmetic::times(values[q], factor);
    if (!Arithmetic::kUnderflows) return;
    const V doubt = in.doubts[from];
    // Far below every entry, a doubt is no more than rounding.
    const auto harmless = doubt < worst * splat<T>(1e-7);
    out.doubts[to] = IfThenZeroElse(harmless, doubt * Max(factor, splat<T>(1)));
  }

  LaneSet conclude(const Batch<T>& batch, int user, const Arithmetic& arithmetic, V error,
                   V variance) {
    combine(user, kNoEdge, false, belief_, 0);
    const V support =
        job_.llrs ? write_soft(job_, batch, user, arithmetic, belief_.values.data()) : splat<T>(1);
    // This leaves LLRs within ±15 (a ratio of 3e-7) good to 0.01.
    LaneSet unsure = lanes_unless<T>(belief_.doubts[0] < support * splat<T>(1e-10));
    if (job_.llrs) return Arithmetic::kUnderflows ? unsure : 0;
    Winner<T> winner;
    for (int q = 0; q < Q(); ++q) winner.offer(Arithmetic::rank(belief_.values[q]), splat<T>(q));
    batch.write_messages(job_, user, winner.index);
    const V margin = winner.second - winner.least;
    if (!Arithmetic::kUnderflows) return lanes_unless<T>(margin > error);
    if (!S::kSingle) return unsure;
    // The likeliest belief is 1, so the margin is in nats. A user with zero gains has flat beliefs,
    // and would in double precision too.
    const V blur = MulAdd(splat<T>(0.25), error / variance, splat<T>(2e-5));
    const auto flat = And(margin == splat<T>(0), belief_.values[0] == belief_.values[Q() - 1]);
    return unsure | lanes_unless<T>(Or(margin > blur, flat));
  }

  const Job& job_;
  const System& system_;
  const int iterations_;
  ResourceNodes<S, Arithmetic> resources_;
  Messages to_resources_, to_users_;  // by edge
  Messages belief_;
  Buffer<V> priors_;
  std::vector<Span> spans_;
  // A user with two edges and no prior only passes messages on. By edge: the other one.
  std::vector<int> relays_;
};

template <class S>
using SumProductMpa = Mpa<S, SumProduct<typename S::T>>;
template <class S>
using MaxLogMpa = Mpa<S, MinSum<typename S::T>>;

void run_mpa(const Job& job, int iterations, bool max_log) {
  if (max_log) return run_job<MaxLogMpa>(job, iterations);
  Symbols unsure = run_single_precision<SumProductMpa>(job, iterations);
  unsure = run_kernel<SumProductMpa<DoubleShape>>(job, unsure, iterations);
  run_kernel<Mpa<DoubleShape, LogSum<double>>>(job, unsure, iterations);
}

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace smscma {

HWY_EXPORT(run_mpa);
void mpa(const Job& job, int iterations, bool max_log) {
  check_tables(job.system);
  HWY_DYNAMIC_DISPATCH(run_mpa)(job, iterations, max_log);
}

}  // namespace smscma
#endif
