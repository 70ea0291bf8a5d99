#include "burst/tracking.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "burst/vectors.h"

namespace smscma::burst {
namespace {

constexpr double kWander = 0.2;  // radians from a steady turn; a prior that matters for weak users
constexpr int kWanderReach = 8;  // data symbols on each side over which the wander is averaged
constexpr int kSearchedAges = 256;

// A tracking pilot, against the gains of one block. The log-likelihood of a turn by φ in the `age`
// symbols since that block's pilot is Re(value·exp(−jφ)).
struct Evidence {
  Wide value;
  int age;
};

// The best rate of a grid, from the evidence up to `kSearchedAges` old.
double searched_rate(const std::vector<Evidence>& pilots, double spread) {
  const int youngest = pilots.front().age;
  std::vector<Wide> by_age;
  double total_age = 0, count = 0;
  for (const auto& [value, age] : pilots) {
    if (age > youngest + kSearchedAges) continue;
    by_age.resize(std::max<size_t>(by_age.size(), age + 1));
    by_age[age] += value;
    total_age += age, ++count;
  }
  const double step = 2 * kPi / std::max<size_t>(8 * by_age.size(), 256);
  // The pilots hop in cycles, so a strong user's likelihood has false peaks far out.
  const int last = static_cast<int>(10 * spread / step);
  std::vector<Wide> backs(2 * last + 1), sums(backs.size());
  for (int i = -last; i <= last; ++i) backs[i + last] = std::polar(1.0, -step * i);
  for (auto value = by_age.rbegin(); value != by_age.rend(); ++value) {
    for (size_t i = 0; i < sums.size(); ++i) sums[i] = times(sums[i], backs[i]) + *value;
  }
  // After many pilot symbols the ages are large and alike, so the peaks differ by less than a grid
  // point loses by lying beside one. So each point stands for its half step around.
  const Wide slack = std::polar(1.0, -step / 2 * total_age / count);
  double best = 0, most = -std::numeric_limits<double>::infinity();
  for (int i = -last; i <= last; ++i) {
    const Wide sum = sums[i + last], nearer = times({sum.real(), std::abs(sum.imag())}, slack);
    const double likelihood = nearer.imag() < 0 ? std::sqrt(power(sum)) : nearer.real();
    const double posterior = likelihood - std::pow(step * i / spread, 2) / 2;
    if (posterior > most) most = posterior, best = step * i;
  }
  return best;
}

// The most probable radians a symbol. Each Newton step takes in evidence twice as old as the last.
double steady_rate(const std::vector<Evidence>& pilots, double spread) {
  double rate = searched_rate(pilots, spread);
  for (int horizon = pilots.front().age + kSearchedAges;; horizon *= 2) {
    double curvature = 1 / (spread * spread), slope = -rate * curvature;
    for (const auto& [value, age] : pilots) {
      if (age > horizon) continue;
      slope += age * times(value, std::polar(1.0, -rate * age)).imag();
      curvature += 1.0 * age * age * std::sqrt(power(value));
    }
    rate += slope / curvature;
    if (horizon >= pilots.back().age) return rate;
  }
}

// The phase of each value's neighbourhood, in a Hann window, as a unit phasor.
std::vector<Wide> wander(const std::vector<Wide>& values) {
  const int count = values.size();
  std::vector<Wide> sums(count, 1 / (kWander * kWander));
  for (int lag = -kWanderReach; lag <= kWanderReach; ++lag) {
    const double weight = (1 + std::cos(kPi * lag / (kWanderReach + 1))) / 2;
    for (int t = std::max(0, -lag); t < std::min(count, count - lag); ++t) {
      sums[t] += weight * values[t + lag];
    }
  }
  for (Wide& sum : sums) sum /= std::sqrt(power(sum)) + std::numeric_limits<double>::min();
  return sums;
}

}  // namespace

double track(const Map& map, Rows<const Sample> spectra, const Sample* gains, int user,
             double precision, double spread, Sample* weights) {
  const int count = map.data_symbols.size(), sides = map.sides(), tx = map.tx_antennas;
  const auto age = [&](int t, int side, int antenna) {
    return map.data_symbols[t] - map.blocks[map.block_before(t) + side] -
           map.pilot_symbol(user, antenna);
  };
  const auto evidence = [&](int t, int side) {
    const int carrier = map.tracking_carriers[user * count + t];
    const int antenna = map.tracking_antennas[user * count + t];
    const Sample* expected = gains + map.gains_at(map.block_before(t) + side, user, carrier);
    Wide sum;
    for (int r = 0; r < map.rx_antennas; ++r) {
      const Sample received = spectra[r][map.bin(map.data_symbols[t], carrier)];
      sum += Wide(conj_times(expected[antenna * map.rx_antennas + r], received));
    }
    return Evidence{precision * sum, age(t, side, antenna)};
  };
  std::vector<Evidence> pilots(count);
  for (int t = 0; t < count; ++t) pilots[t] = evidence(t, 0);
  const double rate = steady_rate(pilots, spread);

  const auto weight = [&](int t, int side, int antenna) -> Sample& {
    return weights[((ptrdiff_t{t} * sides + side) * map.users + user) * tx + antenna];
  };
  std::vector<Wide> rest(count);  // the evidence of any further turn
  for (int t = 0; t < count; ++t) {
    for (int side = 0; side < sides; ++side) {
      for (int antenna = 0; antenna < tx; ++antenna) {
        const int own = age(t, side, antenna), other = age(t, sides - 1 - side, antenna);
        if (antenna > 0 && own == age(t, side, antenna - 1)) {  // ports of one pilot symbol
          weight(t, side, antenna) = weight(t, side, antenna - 1);
        } else {
          const double share = sides == 1 ? 1.0 : 1.0 * other / (other - own);
          weight(t, side, antenna) = Sample(std::polar(share, rate * own));
        }
      }
      const Wide sounded = weight(t, side, map.tracking_antennas[user * count + t]);
      rest[t] += conj_times(sounded, side ? evidence(t, side).value : pilots[t].value);
    }
  }
  const std::vector<Wide> turns = wander(rest);
  for (int t = 0; t < count; ++t) {
    for (int side = 0; side < sides; ++side) {
      for (int a = 0; a < tx; ++a) weight(t, side, a) = times(weight(t, side, a), Sample(turns[t]));
    }
  }
  return rate;
}

void gather_samples(const Map& map, Rows<const Sample> spectra, Sample* y) {
  for (const int symbol : map.data_symbols) {
    for (const int carrier : map.data_carriers) {
      const ptrdiff_t bin = map.bin(symbol, carrier);
      for (int antenna = 0; antenna < map.rx_antennas; ++antenna) *y++ = spectra[antenna][bin];
    }
  }
}

// The gains of a block, and the weights of a symbol, are first laid out as h is: long rows multiply
// far faster than a user's few gains do.
void spread_gains(const Map& map, const Sample* gains, const Sample* weights, float scale,
                  Sample* h) {
  const int tx = map.tx_antennas, rx = map.rx_antennas, sides = map.sides(), slots = map.slots();
  const size_t edges = map.edge_users.size(), row = edges * tx * rx;
  std::vector<Sample> by_slot(sides * slots * row), by_symbol(row);
  for (int t = 0, next_block = 0; t < static_cast<int>(map.data_symbols.size()); ++t) {
    const int before = map.block_before(t);
    for (; next_block < before + sides; ++next_block) {
      Sample* to = &by_slot[next_block % sides * slots * row];
      for (int slot = 0; slot < slots; ++slot) {
        for (size_t e = 0; e < edges; ++e) {
          const int carrier = map.data_carriers[slot * map.resources + map.edge_resources[e]];
          to = std::copy_n(gains + map.gains_at(next_block, map.edge_users[e], carrier), tx * rx,
                           to);
        }
      }
    }
    for (int side = 0; side < sides; ++side, weights += map.users * tx) {
      Sample* to = by_symbol.data();
      for (const int user : map.edge_users) {
        for (int a = 0; a < tx; ++a) to = std::fill_n(to, rx, scale * weights[user * tx + a]);
      }
      const Sample* from = &by_slot[(before + side) % sides * slots * row];
      for (int slot = 0; slot < slots; ++slot) {
        multiply(by_symbol.data(), from + slot * row, row, side > 0, h + slot * row);
      }
    }
    h += slots * row;
  }
}

}  // namespace smscma::burst
