// SUD's entry point. The algorithm is in sud-inl.h, because MSUD starts from it.
#include "detectors.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detectors/sud.cc"
#include <hwy/foreach_target.h>

#include "detectors/sud-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

void run_sud(const Job& job) { run_job<Sud>(job); }

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace smscma {

HWY_EXPORT(run_sud);
void sud(const Job& job) {
  if (job.llrs) throw std::invalid_argument("SUD gives no LLRs");
  check_tables(job.system);
  HWY_DYNAMIC_DISPATCH(run_sud)(job);
}

}  // namespace smscma
#endif
