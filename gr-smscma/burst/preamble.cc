// Segments are compared less their means, so a radio's DC offset changes nothing.
#include "burst/preamble.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace smscma::burst {
namespace {

// Replaces each value by the sum of the `width` values from it on. Those are the end of one block
// and the start of the next. A running sum's rounding would carry a huge impulse into later sums.
template <class T>
void sum_windows(std::vector<T>& values, size_t width) {
  for (size_t block = 0; block < values.size(); block += width) {
    const size_t end = std::min(block + width, values.size());
    for (size_t i = end - 1; i > block; --i) values[i - 1] += values[i];
    T next = {};
    for (size_t i = end; i < std::min(end + width - 1, values.size()); ++i) {
      values[i + 1 - width] += next += values[i];
    }
  }
}

// For a segment a at each multiple of `step`, and the next one b: 2·a*·b / (|a|² + |b|²). It is the
// mean over the antennas, so that a loud and noisy one cannot drown the others.
std::vector<Wide> correlations(Rows<const Sample> samples, int segment, int step) {
  struct Sums {
    Wide value, product;
    double energy = 0;

    Sums& operator+=(const Sums& other) {
      value += other.value, product += other.product, energy += other.energy;
      return *this;
    }
  };
  const ptrdiff_t cells = samples.columns / step, lag = segment / step;
  const double share = 1.0 / segment;
  std::vector<Sums> sums(cells);
  std::vector<Wide> means(cells - 2 * lag + 1);
  for (ptrdiff_t antenna = 0; antenna < samples.rows; ++antenna) {
    const Sample* x = samples[antenna];
    for (ptrdiff_t cell = 0; cell < cells; ++cell, x += step) {
      const Sample* later = cell + lag < cells ? x + segment : x;  // the last ones are not used
      Sums sum;
      for (int n = 0; n < step; ++n) {
        const Wide value = x[n];
        sum += {value, conj_times(value, Wide(later[n])), power(value)};
      }
      sums[cell] = sum;
    }
    sum_windows(sums, lag);
    for (size_t i = 0; i < means.size(); ++i) {
      const Sums &a = sums[i], &b = sums[i + lag];
      // The excess over 1 keeps rounding out where there is nothing but DC.
      const double energy =
          (1 + 1e-12) * (a.energy + b.energy) - share * (power(a.value) + power(b.value));
      means[i] += (a.product - share * conj_times(a.value, b.value)) *
                  (2 / (samples.rows * energy + std::numeric_limits<double>::min()));
    }
  }
  return means;
}

// gram[i][j] = sᵢ·sⱼ·Σ xᵢ*·xⱼ for i ≤ j, over the samples of segments i and j on all antennas.
std::vector<std::vector<Wide>> signed_gram(Rows<const Sample> preamble,
                                           const std::vector<int>& signs, int edge) {
  const size_t count = signs.size(), segment = preamble.columns / count, kept = segment - 2 * edge;
  std::vector<std::vector<Wide>> gram(count, std::vector<Wide>(count));
  std::vector<Wide> x(count * kept);
  for (ptrdiff_t antenna = 0; antenna < preamble.rows; ++antenna) {
    for (size_t j = 0; j < count; ++j) {
      const Sample* from = preamble[antenna] + j * segment + edge;
      Wide mean;
      for (size_t n = 0; n < kept; ++n) mean += Wide(from[n]);
      mean /= static_cast<double>(kept);
      for (size_t n = 0; n < kept; ++n) x[j * kept + n] = (Wide(from[n]) - mean) * (1.0 * signs[j]);
      for (size_t i = 0; i <= j; ++i) {
        Wide sum;
        for (size_t n = 0; n < kept; ++n) sum += conj_times(x[i * kept + n], x[j * kept + n]);
        gram[i][j] += sum;
      }
    }
  }
  return gram;
}

// The θ on a grid that maximises Re Σ sums[lag]·exp(−jθ·lag).
double coarse_turn(const std::vector<Wide>& sums) {
  constexpr int kTurns = 64;
  double best = 0, most = -std::numeric_limits<double>::infinity();
  const Wide next = std::polar(1.0, -2 * kPi / kTurns);
  Wide back = -1;
  for (int i = 0; i < kTurns; ++i, back = times(back, next)) {
    Wide total;
    for (size_t lag = sums.size() - 1; lag > 0; --lag) total = times(total + sums[lag], back);
    if (total.real() > most) most = total.real(), best = 2 * kPi * i / kTurns - kPi;
  }
  return best;
}

// Takes out the part of `values` that has the form sᵢ·(a + b·i).
void remove_signal(std::vector<Wide>& values, const std::vector<int>& signs) {
  const double count = signs.size(), middle = (count - 1) / 2;
  Wide a, b;
  for (size_t i = 0; i < signs.size(); ++i) {
    a += values[i] * (signs[i] / count);
    b += values[i] * (signs[i] * (i - middle) * 12 / (count * (count * count - 1)));
  }
  for (size_t i = 0; i < signs.size(); ++i) values[i] -= (a + b * (i - middle)) * (1.0 * signs[i]);
}

}  // namespace

std::vector<ptrdiff_t> find_preambles(Rows<const Sample> samples, const std::vector<int>& signs,
                                      int segment, int step, double threshold) {
  const std::vector<Wide> pairs = correlations(samples, segment, step);
  const ptrdiff_t lag = segment / step, neighbours = signs.size() - 1, reach = signs.size() * lag;
  std::vector<double> likeness(pairs.size() - (neighbours - 1) * lag);  // squared
  for (size_t start = 0; start < likeness.size(); ++start) {
    Wide total;
    for (ptrdiff_t i = 0; i < neighbours; ++i) {
      total += pairs[start + i * lag] * (1.0 * signs[i] * signs[i + 1]);
    }
    likeness[start] = power(total) / (neighbours * neighbours);
  }
  std::vector<ptrdiff_t> starts;
  for (auto at = likeness.begin() + reach; at < likeness.end() - reach - 1; ++at) {
    // Sidelobes reach a quarter of their peak. One as high is a preamble after a cut-off one.
    if (*at > threshold * threshold && std::max_element(at - lag, at + lag + 1) == at &&
        4 * *at > *std::max_element(at - reach, at + reach + 1)) {
      starts.push_back((at - likeness.begin()) * step);
    }
  }
  return starts;
}

// In a preamble, gram[i][i + lag] = E·exp(jθ·lag) + noise. The search has seen lag 1 only, so the
// other lags are a fresh test. Their noise shows in the scatter along each diagonal. One user's
// data are far from white: they scatter more, with heavy tails, and so must stand out further.
std::optional<double> segment_turn(Rows<const Sample> preamble, const std::vector<int>& signs,
                                   int edge) {
  constexpr double kSignificance = 5;  // standard deviations
  const auto gram = signed_gram(preamble, signs, edge);
  const int count = static_cast<int>(signs.size());
  std::vector<Wide> sums(count);
  double scatter = 0;
  for (int lag = 1; lag < count; ++lag) {
    for (int i = 0; i + lag < count; ++i) sums[lag] += gram[i][i + lag];
    const Wide mean = sums[lag] / (1.0 * count - lag);
    for (int i = 0; i + lag < count; ++i) scatter += power(gram[i][i + lag] - mean);
  }
  const double coarse = coarse_turn(sums);
  double far = 0, slope = 0, weight = 0;
  for (int lag = 1; lag < count; ++lag) {
    const Wide aligned = times(sums[lag], std::polar(1.0, -coarse * lag));
    if (lag > 1) far += aligned.real();
    slope += std::arg(aligned) * lag * (count - lag);  // least squares, over all pairs
    weight += lag * lag * (count - lag);
  }
  // There are as many far pairs as `scatter` has degrees of freedom, so it is twice far's variance.
  const int far_pairs = (count - 1) * (count - 2) / 2;
  const bool lasting = far / far_pairs > std::abs(sums[1]) / (count - 1) / 2;
  double energy = 0;
  for (int i = 0; i < count; ++i) energy += gram[i][i].real() / count;
  const double white = energy * energy / (preamble.rows * (preamble.columns / count - 2 * edge));
  const double colour = std::clamp(scatter / far_pairs / (1.2 * white), 1.0, 2.0);
  if (!lasting || !(far > kSignificance * colour * std::sqrt(scatter / 2))) return std::nullopt;
  return coarse + slope / weight;
}

// Segment i has the mean d + sᵢ·exp(jθi)·(a + b·i), where b allows for the users' own offsets, and
// d is fitted by least squares. A plain mean would keep some of the signal's, and spoil a carrier.
std::vector<Wide> fit_dc(Rows<const Sample> preamble, const std::vector<Level>& levels,
                         const std::vector<int>& signs, double turn) {
  constexpr double kSignificance = 10;  // times the estimate's variance
  const size_t count = signs.size(), segment = preamble.columns / count;
  std::vector<double> taper(segment);  // sums to 1, and hides the segments' edges
  for (size_t n = 0; n < segment; ++n)
    taper[n] = (1 - std::cos(2 * kPi * (n + 0.5) / segment)) / segment;
  std::vector<Wide> back(count), means(count), dc(preamble.rows);
  for (size_t i = 0; i < count; ++i) back[i] = std::polar(1.0, -turn * i);
  std::vector<Wide> shape = back;  // what d = 1 leaves
  remove_signal(shape, signs);
  double weight = 0, misfit = 0;
  for (const Wide value : shape) weight += power(value);
  for (ptrdiff_t antenna = 0; antenna < preamble.rows; ++antenna) {
    const auto [rough, scale] = levels[antenna];
    if (!(scale > 0)) continue;
    for (size_t i = 0; i < count; ++i) {
      Wide mean;
      for (size_t n = 0; n < segment; ++n)
        mean += taper[n] * Wide(preamble[antenna][i * segment + n]);
      means[i] = times(rough / scale + mean, back[i]);
    }
    remove_signal(means, signs);
    for (size_t i = 0; i < count; ++i) dc[antenna] += conj_times(shape[i], means[i]) / weight;
    for (size_t i = 0; i < count; ++i) misfit += power(means[i] - times(dc[antenna], shape[i]));
  }
  const double variance = misfit / (preamble.rows * (count - 3) * weight);
  for (ptrdiff_t antenna = 0; antenna < preamble.rows; ++antenna) {
    dc[antenna] *= power(dc[antenna]) > kSignificance * variance ? levels[antenna].scale : 0;
  }
  return dc;
}

}  // namespace smscma::burst
