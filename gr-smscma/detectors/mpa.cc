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

#include "detectors/resource_pairs-inl.h"
#include "detectors/resource_tables-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

// `Resources` does the sums of the first equation.
template <class S, class Resources>
class Mpa {
 public:
  using T = typename S::T;
  using V = Vec<T>;
  using Arithmetic = typename Resources::Arithmetic;

  Mpa(const Job& job, int iterations)
      : job_(job),
        system_(job.system),
        iterations_(iterations),
        resources_(job),
        to_resources_(system_, system_.edges.size()),
        to_users_(system_, system_.edges.size()),
        evidence_(system_, 1),
        priors_(system_.users * Q()) {
    for (int user = 0; user < system_.users; ++user) {
      for (const int edge : system_.edges_of[user]) {
        replies_.push_back({to_resources_[edge], job.prior ? priors_ + user * Q() : nullptr, {}});
        for (const int other : system_.edges_of[user]) {
          if (other != edge) replies_.back().from_others.push_back(to_users_[other]);
        }
      }
    }
  }

  int capacity() const { return kLanes<T>; }

  LaneSet run(const Batch<T>& batch) {
    const V variance = batch.variances(job_);
    const Arithmetic arithmetic(variance);
    Unsure<T, Arithmetic> unsure(job_, batch, variance);

    start_users(batch, arithmetic);
    for (int r = 0; r < system_.resources; ++r) {
      if (system_.degree(r) == 0) continue;
      unsure.check_metrics(resources_.set_up(batch, r, arithmetic));
      if (unsure.hopeless()) return unsure.lanes();
      update_resource(batch, r, arithmetic);
    }
    for (int iteration = 1; iteration < iterations_; ++iteration) {
      update_users();
      // Any order gives the same result. Going back and forth finds the last tables in cache.
      for (int i = 0; i < system_.resources; ++i) {
        const int r = iteration % 2 ? system_.resources - 1 - i : i;
        if (system_.degree(r) > 0) update_resource(batch, r, arithmetic);
      }
      if (iteration % 8 == 0) job_.poll();
    }
    for (int user = 0; user < system_.users; ++user) conclude(batch, user, arithmetic, unsure);
    return unsure.lanes();
  }

 private:
  // A user's message to one of its resources, and what that is the product of.
  struct Reply {
    Message<T> to_resource;
    const V* prior;
    std::vector<Message<T>> from_others;
  };

  HWY_INLINE int Q() const { return S::messages(system_); }

  void start_users(const Batch<T>& batch, const Arithmetic& arithmetic) {
    for (int user = 0; job_.prior && user < system_.users; ++user) {
      load_prior(job_, batch, user, arithmetic, priors_ + user * Q());
    }
    for (const Reply& reply : replies_) {
      Product<S, Arithmetic>(system_, reply.to_resource, reply.prior).finish();
    }
  }

  HWY_INLINE void update_resource(const Batch<T>& batch, int r, const Arithmetic& arithmetic) {
    const int first = system_.edges_at[r].front();
    resources_.update(batch, r, arithmetic, to_resources_[first].beliefs, to_users_[first].beliefs);
    to_users_.inherit_doubts(to_resources_, first, system_.degree(r), resources_.underflow(r));
  }

  void update_users() {
    for (const Reply& reply : replies_) {
      Product<S, Arithmetic> product(system_, reply.to_resource, reply.prior);
      for (const Message<T> message : reply.from_others) product.times(message);
      product.finish();
    }
  }

  // The prior is left out here: decisions have none, and write_soft brings it in bit by bit.
  void conclude(const Batch<T>& batch, int user, const Arithmetic& arithmetic,
                Unsure<T, Arithmetic>& unsure) {
    const Message<T> evidence = evidence_[0];
    Product<S, Arithmetic> product(system_, evidence, nullptr);
    for (const int edge : system_.edges_of[user]) product.times(to_users_[edge]);
    product.finish();
    if (job_.llrs) {
      const V support = write_soft(job_, batch, user, arithmetic, evidence.beliefs);
      return unsure.check_llrs(evidence, support);
    }
    Winner<T> winner;
    for (int q = 0; q < Q(); ++q) winner.offer(Arithmetic::rank(evidence.beliefs[q]), splat<T>(q));
    batch.write_messages(job_, user, winner.index);
    unsure.check_decision(evidence, Q(), winner);
  }

  const Job& job_;
  const System& system_;
  const int iterations_;
  Resources resources_;
  Messages<S, Arithmetic> to_resources_, to_users_;  // by edge
  Messages<S, Arithmetic> evidence_;
  Buffer<V> priors_;  // [user][message]
  std::vector<Reply> replies_;
};

template <class S>
using PairMpa = Mpa<S, ResourcePairs<S>>;
template <class S>
using TableMpa = Mpa<S, ResourceTables<S, SumProduct<typename S::T>>>;
template <class S>
using MaxLogMpa = Mpa<S, ResourceTables<S, MinSum<typename S::T>>>;
using LogMpa = Mpa<DoubleShape, ResourceTables<DoubleShape, LogSum<double>>>;

// Each kernel is slower than the one before, and takes the symbols that it was unsure of.
// messages-inl.h says when that is.
void run_mpa(const Job& job, int iterations, bool max_log) {
  if (max_log) return run_job<MaxLogMpa>(job, iterations);
  Symbols left = run_within_reach<PairMpa>(job, iterations);
  left = run_single_precision<TableMpa>(job, left, iterations);
  left = run_kernel<TableMpa<DoubleShape>>(job, left, iterations);
  run_kernel<LogMpa>(job, left, iterations);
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
