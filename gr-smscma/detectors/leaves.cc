#include "detectors/leaves.h"

#include <algorithm>
#include <cmath>

namespace smscma {
namespace {

constexpr double kNegligible = 14;  // nats

}  // namespace

void Leaves::Group::join(const Group& other) {
  const double gap = other.nats - nats;
  if (gap < 0) {
    share = other.share + (gap > -kNegligible ? share * std::exp(static_cast<float>(gap)) : 0);
    nats = other.nats, best = other.best;
  } else if (gap < kNegligible) {
    share += other.share * std::exp(static_cast<float>(-gap));
  }
}

Leaves::Leaves(const Job& job) : job_(job), system_(job.system) {}

void Leaves::start(size_t symbol) {
  symbol_ = symbol;
  precision_ = 1 / std::clamp(job_.variance(symbol), 1e-140, 1e200);  // nats stay finite
  leaves_.clear();
  groups_.assign(system_.users * system_.messages, Group());
  priors_.assign(groups_.size(), 0);
  if (job_.prior) load_prior();
}

void Leaves::load_prior() {
  for (int user = 0; user < system_.users; ++user) {
    const float* llrs = job_.prior + (symbol_ * system_.users + user) * system_.bits;
    double* costs = &priors_[user * system_.messages];
    for (int bit = system_.bits - 1, size = 1; bit >= 0; --bit, size *= 2) {
      const double llr = std::clamp(llrs[bit], -kLargestLlr, kLargestLlr);
      for (int q = 0; q < size; ++q) {
        costs[size + q] = costs[q] + std::max(-llr, 0.0);
        costs[q] += std::max(llr, 0.0);
      }
    }
  }
}

void Leaves::add(const uint8_t* messages, double metric) {
  const double prior = prior_of(messages);
  const Group alone = {metric * precision_ + prior, 1, leaves_.size()};
  bool leads = false;
  for (int user = 0; user < system_.users; ++user) {
    Group& group = groups_[user * system_.messages + messages[user]];
    leads |= alone.nats < group.nats;
    group.join(alone);
  }
  if (!leads) return;
  leaves_.push_back({{}, metric, prior});
  std::copy_n(messages, system_.users, leaves_.back().messages.begin());
}

void Leaves::write_extrinsic(float clip) {
  const Leaf favoured = favoured_leaf();
  float* out = job_.llrs + symbol_ * system_.users * system_.bits;
  for (int user = 0; user < system_.users; ++user) {
    for (int bit = 0; bit < system_.bits; ++bit) {
      *out++ = static_cast<float>(std::clamp<double>(extrinsic(favoured, user, bit), -clip, clip));
    }
  }
}

double Leaves::extrinsic(const Leaf& favoured, int user, int bit) const {
  const int mask = system_.messages >> (bit + 1), first = user * system_.messages;
  Group sides[2];
  for (int q = 0; q < system_.messages; ++q) sides[(q & mask) != 0].join(groups_[first + q]);

  double costs[2];  // −ln of each value's weight, with the bit's own prior still in it
  for (const int value : {0, 1}) {
    const Group &own = sides[value], &other = sides[1 - value];
    const bool agrees = ((favoured.messages[user] & mask) != 0) == value;
    double cost = agrees ? nats(favoured) : flipped_nats(favoured, user, mask);
    if (own.share > 0) cost = std::min(cost, own.nats - std::log(own.share));
    if (other.share > 0) cost = std::min(cost, flipped_nats(leaves_[other.best], user, mask));
    costs[value] = cost;
  }
  return (costs[0] - costs[1]) - (priors_[first] - priors_[first + mask]);
}

Leaves::Leaf Leaves::favoured_leaf() const {
  const Leaf& known = leaves_.front();  // its metric tells the list's constant
  Leaf leaf = {{}, known.metric, 0};
  for (int user = 0; user < system_.users; ++user) {
    const double* costs = &priors_[user * system_.messages];
    leaf.messages[user] = std::min_element(costs, costs + system_.messages) - costs;
  }
  for (int r = 0; r < system_.resources; ++r) {
    leaf.metric += resource_metric(leaf, r) - resource_metric(known, r);
  }
  return leaf;
}

double Leaves::flipped_nats(const Leaf& leaf, int user, int mask) const {
  Leaf flipped = leaf;
  flipped.messages[user] ^= mask;
  flipped.prior = prior_of(flipped.messages.data());
  for (const int edge : system_.edges_of[user]) {
    const int r = system_.edges[edge].resource;
    flipped.metric += resource_metric(flipped, r) - resource_metric(leaf, r);
  }
  return nats(flipped);
}

double Leaves::prior_of(const uint8_t* messages) const {
  double sum = 0;
  for (int user = 0; job_.prior && user < system_.users; ++user) {
    sum += priors_[user * system_.messages + messages[user]];
  }
  return sum;
}

double Leaves::resource_metric(const Leaf& leaf, int resource) const {
  const int antennas = system_.rx_antennas;
  const Complex* samples = job_.samples(symbol_) + resource * antennas;
  const Complex* gains[kMostUsers];
  std::complex<double> points[kMostUsers];
  int count = 0;
  for (const int edge : system_.edges_at[resource]) {
    const int message = leaf.messages[system_.edges[edge].user];
    gains[count] = job_.gains(symbol_) + edge * system_.gains_per_edge() +
                   (message >> system_.codeword_bits) * antennas;
    points[count++] =
        system_.points[edge * system_.codewords + (message & (system_.codewords - 1))];
  }
  double sum = 0;
  for (int a = 0; a < antennas; ++a) {
    double re = samples[a].real(), im = samples[a].imag();
    for (int i = 0; i < count; ++i) {
      re -= points[i].real() * gains[i][a].real() - points[i].imag() * gains[i][a].imag();
      im -= points[i].real() * gains[i][a].imag() + points[i].imag() * gains[i][a].real();
    }
    sum += re * re + im * im;
  }
  return sum;
}

}  // namespace smscma
