// EP's entry point. The algorithm is in ep-inl.h, because K-best starts from it.
#include "detectors.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detectors/ep.cc"
#include <hwy/foreach_target.h>

#include "detectors/ep-inl.h"
#include "detectors/misfit-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

template <class Real, int kAntennas>
class Ep {
 public:
  using T = Real;

  Ep(const Job& job, int iterations, double damping)
      : job_(job),
        iterations_(iterations),
        damping_(static_cast<T>(damping)),
        model_(job),
        propagation_(job, model_),
        misfit_(job, model_),
        evidence_(job.system.users * job.system.messages) {}

  int capacity() const { return kLanes<T>; }

  LaneSet run(const Batch<T>& batch) {
    const LaneSet unsure = model_.load(batch);
    if ((unsure & batch.all()) == batch.all()) return unsure;
    propagation_.run(batch, iterations_, damping_);
    const int users = job_.system.users;
    for (int user = 0; user < users; ++user) propagation_.sum_evidence(user, evidence(user));
    if (job_.llrs) {
      misfit_.measure(evidence(0), propagation_.prior(0));
      for (int user = 0; user < users; ++user) misfit_.temper(user, evidence(user));
    }
    for (int user = 0; user < users; ++user) write_evidence(job_, batch, user, evidence(user));
    return unsure;
  }

 private:
  Vec<T>* evidence(int user) const { return evidence_ + user * job_.system.messages; }

  const Job& job_;
  const int iterations_;
  const T damping_;
  LinearModel<T, kAntennas> model_;
  Propagation<T, kAntennas> propagation_;
  Misfit<T, kAntennas> misfit_;
  Buffer<Vec<T>> evidence_;  // [U][Q]: costs in nats, without the priors
};

void run_ep(const Job& job, int iterations, double damping) {
  run_linear<Ep>(job, iterations, damping);
}

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace smscma {

HWY_EXPORT(run_ep);
void ep(const Job& job, int iterations, double damping) {
  HWY_DYNAMIC_DISPATCH(run_ep)(job, iterations, damping);
}

}  // namespace smscma
#endif
