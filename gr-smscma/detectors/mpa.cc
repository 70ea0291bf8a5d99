// The message passing algorithm, flooding: all resources, then all users, `iterations` times.
//
//   resource r to user u:  I[q] = Σ_{messages on r with q for u} L_r · Π_{v≠u} (v to r)
//   user u to resource r:  I[q] = prior_u[q] · Π_{s≠r} (s to u)[q]
//   belief of user u:      prior_u[q] · Π_s (s to u)[q]
//
// L_r is the likelihood exp(−‖y_r − Σ h·c‖²/σ²). With MinSum as the arithmetic, this is max-log.
#include "detectors.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detectors/mpa.cc"
#include <hwy/foreach_target.h>

#include "detectors/by_snr-inl.h"
#include "detectors/resource_lists-inl.h"
#include "detectors/resource_pairs-inl.h"
#include "detectors/resource_tables-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

// The users' side of message passing: the second and third equations.
template <class S, class Arithmetic>
class Users {
 public:
  using T = typename S::T;

  Users(const Job& job, const Graph<T>& graph) : job_(job), graph_(graph) {}

  // Before the first iteration, users tell their resources only their priors.
  HWY_NOINLINE void start(const Batch<T>& batch, const Arithmetic& arithmetic) const {
    for (int user = 0; job_.prior && user < job_.system.users; ++user) {
      load_prior(job_, batch, user, arithmetic, graph_.priors + user * Q());
    }
    for (const auto& relay : graph_.relays) write_prior<Arithmetic>(nullptr, Q(), relay.out);
    for (const auto& reply : graph_.replies) write_prior<Arithmetic>(reply.prior, Q(), reply.out);
  }

  HWY_NOINLINE void reply(int iteration) const {
    // Doubts grow in each iteration, but fast only where a prior contradicts the evidence.
    if (job_.prior || iteration % 8 == 0) drop_harmless_doubts();
    for (const auto& [given, out] : graph_.relays) {
      *out.doubt = normalise<Arithmetic>(given.beliefs, *given.doubt, Q(), out.beliefs);
    }
    if (!graph_.replies.empty()) compute(graph_.replies);
  }

  // The prior is left out here: decisions have none, and write_soft brings it in bit by bit.
  HWY_NOINLINE void conclude(const Batch<T>& batch, const Arithmetic& arithmetic,
                             Unsure<T, Arithmetic>& unsure) const {
    if (job_.prior) drop_harmless_doubts();
    compute(graph_.beliefs);
    for (int user = 0; user < job_.system.users; ++user) {
      const Message<T> evidence = graph_.evidence[user];
      if (job_.llrs) {
        unsure.check_llrs(evidence, write_soft(job_, batch, user, arithmetic, evidence.beliefs));
        continue;
      }
      Winner<T> winner;
      for (int q = 0; q < Q(); ++q)
        winner.offer(Arithmetic::rank(evidence.beliefs[q]), splat<T>(q));
      batch.write_messages(job_, user, winner.index);
      unsure.check_decision(evidence, Q(), winner, kCoarse<S>);
    }
  }

 private:
  HWY_INLINE int Q() const { return S::messages(job_.system); }

  HWY_INLINE void drop_harmless_doubts() const {
    if (Arithmetic::kUnderflows) graph_.to_users.drop_harmless_doubts();
  }

  HWY_NOINLINE void compute(const std::vector<Product<T>>& products) const {
    for (const Product<T>& product : products) multiply_out<S, Arithmetic>(product, Q());
  }

  const Job& job_;
  const Graph<T>& graph_;
};

// `Resources` does the sums of the first equation.
template <class S, class Resources>
class Mpa {
 public:
  using T = typename S::T;
  using Arithmetic = typename Resources::Arithmetic;

  Mpa(const Job& job, int iterations)
      : resources_(job),
        job_(job),
        iterations_(iterations),
        graph_(job.system, job.prior),
        users_(job, graph_) {}

  int capacity() const { return kLanes<T>; }

  LaneSet run(const Batch<T>& batch) {
    const Vec<T> variance = batch.variances(job_);
    const Arithmetic arithmetic(variance);
    Unsure<T, Arithmetic> unsure(job_, batch, variance);

    users_.start(batch, arithmetic);
    for (int iteration = 0; iteration < iterations_; ++iteration) {
      if (iteration > 0) users_.reply(iteration);
      // Any order gives the same result. Going back and forth finds the last tables in cache.
      const int step = iteration % 2 ? -1 : 1;
      const auto* node = step > 0 ? &graph_.nodes.front() : &graph_.nodes.back();
      for (int i = 0, count = graph_.nodes.size(); i < count; ++i) {
        const auto [r, degree, from, to] = node[i * step];
        if (iteration == 0) {
          unsure.check_metrics(resources_.set_up(batch, r, arithmetic));
          if (unsure.hopeless()) return unsure.lanes();
        }
        inherit_doubts<Arithmetic>(from.doubt, degree, resources_.neglected(r), to.doubt);
        resources_.update(batch, r, arithmetic, from.beliefs, to.beliefs);
      }
      if (iteration % 8 == 7) job_.poll();
    }
    users_.conclude(batch, arithmetic, unsure);
    return unsure.lanes();
  }

 private:
  Resources resources_;
  const Job& job_;
  const int iterations_;
  const Graph<T> graph_;
  const Users<S, Arithmetic> users_;
};

template <class S>
using PairMpa = Mpa<S, ResourcePairs<S>>;
template <class S>
using ListMpa = Mpa<S, ResourceLists<S, SumProduct<float>>>;
template <class S>
using TableMpa = Mpa<S, ResourceTables<S, SumProduct<typename S::T>>>;
using LogMpa = Mpa<DoubleShape, ResourceTables<DoubleShape, LogSum<double>>>;
template <class S>
using ListMaxLog = Mpa<S, ResourceLists<S, MinSum<float>>>;
template <class S>
using TableMaxLog = Mpa<S, ResourceTables<S, MinSum<typename S::T>>>;

// A symbol starts with pair factors at low SNR, with lists at high SNR, and else with tables. Each
// later kernel is slower, and takes the symbols that one before it was unsure of. messages-inl.h
// says when that is.
void run_sum_product(const Job& job, int iterations) {
  // Lists overtake pair factors a little later than they do tables.
  const double pairs = pair_factors_reach(job.system), lists = lists_reach(job, false);
  BySnr symbols(job, pairs, std::clamp(pairs, lists, 1.25 * lists));
  symbols.add_to_rest(run_single_precision<PairMpa, 8>(job, symbols.low, iterations));
  symbols.add_to_rest(run_single_precision<ListMpa, 8>(job, symbols.high, iterations));
  Symbols left = run_single_precision<TableMpa>(job, symbols.rest, iterations);
  left = run_kernel<TableMpa<DoubleShape>>(job, left, iterations);
  run_kernel<LogMpa>(job, left, iterations);
}

void run_max_log(const Job& job, int iterations) {
  BySnr symbols(job, 0, lists_reach(job, true));
  symbols.add_to_rest(run_single_precision<ListMaxLog, 8>(job, symbols.high, iterations));
  const Symbols left = run_single_precision<TableMaxLog>(job, symbols.rest, iterations);
  run_kernel<TableMaxLog<DoubleShape>>(job, left, iterations);
}

void run_mpa(const Job& job, int iterations, bool max_log) {
  (max_log ? run_max_log : run_sum_product)(job, iterations);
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
