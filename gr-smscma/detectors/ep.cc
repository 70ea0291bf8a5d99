// EP's entry point. The algorithm is in ep-inl.h, because K-best starts from it.
#include "detectors.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detectors/ep.cc"
#include <hwy/foreach_target.h>

#include "detectors/ep-inl.h"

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
        propagation_(job, model_) {}

  int capacity() const { return kLanes<T>; }

  LaneSet run(const Batch<T>& batch) {
    const LaneSet unsure = model_.load(batch);
    if ((unsure & batch.all()) == batch.all()) return unsure;
    propagation_.run(batch, iterations_, damping_);
    for (int user = 0; user < job_.system.users; ++user) {
      Vec<T> evidence[kMostMessages];
      propagation_.sum_evidence(user, evidence);
      write_evidence(job_, batch, user, evidence);
    }
    return unsure;
  }

 private:
  const Job& job_;
  const int iterations_;
  const T damping_;
  LinearModel<T, kAntennas> model_;
  Propagation<T, kAntennas> propagation_;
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
