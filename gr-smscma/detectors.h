// The detectors. Each fills the job's output, and throws NotFinite for NaN or infinity in y or h.
#pragma once

#include "job.h"

namespace smscma {

struct BudgetSpent : std::runtime_error {
  BudgetSpent() : std::runtime_error("the search ran past its node budget") {}
};

void sud(const Job& job);
void msud(const Job& job, int iterations);
// `survivors` are by level, and the last is the length of the list behind the LLRs.
// `radii` are in units of σ², for all levels but the last; or empty.
void fcsd(const Job& job, const std::vector<size_t>& survivors, const std::vector<double>& radii,
          float llr_clip);
void mpa(const Job& job, int iterations, bool max_log);
void ml(const Job& job, uint64_t max_nodes);
void kbest(const Job& job, int survivors);
void ep(const Job& job, int iterations, double damping);
// `coordinates` [U, M, rank] place each codeword in a basis of its user's codewords. Over those,
// they are orthogonal and have unit mean energy.
void mmse(const Job& job, const std::vector<std::complex<double>>& coordinates, bool cancel);

// The bindings offer each of these under its name.
template <class Visit>
void for_each_detector(Visit visit) {
  visit("sud", sud);
  visit("msud", msud);
  visit("fcsd", fcsd);
  visit("mpa", mpa);
  visit("ml", ml);
  visit("kbest", kbest);
  visit("ep", ep);
  visit("mmse", mmse);
}

}  // namespace smscma
