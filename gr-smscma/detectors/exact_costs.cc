#include "detectors/exact_costs.h"

#include <algorithm>

namespace smscma {
namespace {

double metric(const Job& job, size_t symbol, int resource, uint32_t index) {
  const System& system = job.system;
  const int antennas = system.rx_antennas, first = system.edges_at[resource].front();
  double sum = 0;
  for (int a = 0; a < antennas; ++a) {
    const Complex sample = job.samples(symbol)[resource * antennas + a];
    double re = sample.real(), im = sample.imag();
    uint32_t digits = index;
    for (int edge = first + system.degree(resource); edge-- > first; digits >>= system.bits) {
      const int message = digits & (system.messages - 1), pattern = message >> system.codeword_bits;
      const std::complex<double> gain =
          job.gains(symbol)[(edge * system.patterns + pattern) * antennas + a];
      const std::complex<double> point =
          system.points[edge * system.codewords + (message & (system.codewords - 1))];
      re -= gain.real() * point.real() - gain.imag() * point.imag();
      im -= gain.real() * point.imag() + gain.imag() * point.real();
    }
    sum += re * re + im * im;
  }
  return sum;
}

}  // namespace

void exact_costs(const Job& job, size_t symbol, int resource, const uint32_t* indices, size_t count,
                 float* costs) {
  // Differences from the first metric are small enough for single precision.
  double origin = 0;
  float least = 0;
  for (size_t i = 0; i < count; ++i) {
    const double exact = metric(job, symbol, resource, indices[i]);
    if (i == 0) origin = exact;
    costs[i] = static_cast<float>(exact - origin);
    least = std::min(least, costs[i]);
  }
  for (size_t i = 0; i < count; ++i) costs[i] -= least;
}

}  // namespace smscma
