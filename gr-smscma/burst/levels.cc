#include "burst/levels.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "burst/vectors.h"

namespace smscma::burst {
namespace {

constexpr double kImpulse = 30;  // times the RMS

// Of the samples that lie within `limit` of `centre`.
Level level_within(const Sample* samples, ptrdiff_t size, Wide centre, double limit) {
  Wide sum;
  double energy = 0, count = 0;
  for (ptrdiff_t n = 0; n < size; ++n) {
    const Wide x = samples[n];
    if (power(x - centre) <= limit * limit) sum += x, energy += power(x), ++count;
  }
  count = std::max(count, 1.0);
  return {sum / count, std::sqrt(std::max(energy / count - power(sum / count), 0.0))};
}

}  // namespace

// An impulse raises the first RMS, and exceeds it only √count times. So that limit is lower.
Level measure_level(const Sample* samples, ptrdiff_t count) {
  const Level rough = level_within(samples, count, 0, std::numeric_limits<double>::infinity());
  return level_within(samples, count, rough.dc, kImpulse / 2 * rough.scale);
}

void cut_windows(Rows<const Sample> samples, const std::vector<Level>& levels, double turn,
                 const std::vector<ptrdiff_t>& starts, Rows<Sample> out) {
  std::vector<Sample> within(out.columns), back(out.columns);
  const Wide next = std::polar(1.0, -turn);
  Wide phasor = 1;
  for (Sample& value : within) value = Sample(phasor), phasor = times(phasor, next);
  for (size_t i = 0; i < starts.size(); ++i) {
    const Sample first(std::polar(1.0, -turn * starts[i]));
    for (ptrdiff_t n = 0; n < out.columns; ++n) back[n] = times(first, within[n]);
    for (ptrdiff_t antenna = 0; antenna < samples.rows; ++antenna) {
      const Sample* from = samples[antenna] + starts[i];
      Sample* to = out[antenna * starts.size() + i];
      const auto [dc, scale] = levels[antenna];
      const double gain = scale > 0 ? 1 / scale : 0;
      for (ptrdiff_t n = 0; n < out.columns; ++n) {
        const Wide x = (Wide(from[n]) - dc) * gain;
        to[n] = power(x) <= kImpulse * kImpulse ? Sample(x) : Sample();
      }
      multiply(to, back.data(), out.columns, false, to);
    }
  }
}

}  // namespace smscma::burst
