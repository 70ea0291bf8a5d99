// The detectors. Each fills the job's output, and throws NotFinite for NaN or infinity in y or h.
#pragma once

#include "job.h"

namespace smscma {

struct BudgetSpent : std::runtime_error {
  BudgetSpent() : std::runtime_error("the search ran past its node budget") {}
};

struct FcsdOptions {
  std::vector<size_t> survivors;  // by level; the last is the length of the list behind the LLRs
  std::vector<double> radii;      // in units of σ², for all levels but the last; or empty
  float llr_clip;
};

void sud(const Job& job);
void msud(const Job& job, int iterations);
void fcsd(const Job& job, const FcsdOptions& options);
void mpa(const Job& job, int iterations, bool max_log);
void ml(const Job& job, uint64_t max_nodes);

}  // namespace smscma
