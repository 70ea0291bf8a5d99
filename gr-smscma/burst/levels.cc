#include "burst/levels.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace smscma::burst {
namespace {

constexpr double kImpulse = 30;  // times the RMS

// Of the samples whose power, about `rough`'s means, is at most `limit`.
Level level_within(Rows<const Sample> samples, const Level& rough, double limit) {
  Level level = rough;
  double total = 0;
  for (ptrdiff_t antenna = 0; antenna < samples.rows; ++antenna) {
    Wide sum;
    double energy = 0, count = 0;
    for (ptrdiff_t n = 0; n < samples.columns; ++n) {
      const Wide x = samples[antenna][n];
      if (power(x - rough.dc[antenna]) <= limit) sum += x, energy += power(x), ++count;
    }
    count = std::max(count, 1.0);
    level.dc[antenna] = sum / count;
    total += std::max(energy / count - power(sum / count), 0.0);
  }
  level.scale = std::sqrt(total / samples.rows);
  return level;
}

}  // namespace

Level measure_level(Rows<const Sample> samples) {
  const Level none = {std::vector<Wide>(samples.rows), 0};
  const Level rough = level_within(samples, none, std::numeric_limits<double>::infinity());
  return level_within(samples, rough, std::pow(kImpulse * rough.scale, 2));
}

void cut_windows(Rows<const Sample> samples, const Level& level, double turn,
                 const std::vector<ptrdiff_t>& starts, Rows<Sample> out) {
  const double limit = std::pow(kImpulse * level.scale, 2);
  std::vector<Wide> within(out.columns, 1 / level.scale), back(out.columns);
  const Wide next = std::polar(1.0, -turn);
  for (ptrdiff_t n = 1; n < out.columns; ++n) within[n] = times(within[n - 1], next);
  for (size_t i = 0; i < starts.size(); ++i) {
    const Wide first = std::polar(1.0, -turn * starts[i]);
    for (ptrdiff_t n = 0; n < out.columns; ++n) back[n] = times(first, within[n]);
    for (ptrdiff_t antenna = 0; antenna < samples.rows; ++antenna) {
      const Sample* from = samples[antenna] + starts[i];
      Sample* to = out[antenna * starts.size() + i];
      const Wide dc = level.dc[antenna];
      for (ptrdiff_t n = 0; n < out.columns; ++n) {
        const Wide x = Wide(from[n]) - dc;
        to[n] = power(x) <= limit ? Sample(times(x, back[n])) : Sample();
      }
    }
  }
}

}  // namespace smscma::burst
