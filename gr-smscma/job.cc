#include "job.h"

#include <algorithm>

namespace smscma {
namespace {

int exact_log2(int value) {
  int bits = 0;
  while ((1 << bits) < value) ++bits;
  if (value != 1 << bits) throw std::invalid_argument("Q and M must be powers of two");
  return bits;
}

int message_count(int patterns, int codewords) {
  const int64_t count = int64_t{patterns} * codewords;
  if (count < 2 || count > kMostMessages) throw std::invalid_argument("Q must lie in 2...256");
  return static_cast<int>(count);
}

}  // namespace

System::System(const Complex* codebook, const bool* graph, int users, int resources, int codewords,
               int patterns, int rx_antennas)
    : users(users),
      resources(resources),
      codewords(codewords),
      patterns(patterns),
      rx_antennas(rx_antennas),
      messages(message_count(patterns, codewords)),
      bits(exact_log2(messages)),
      codeword_bits(exact_log2(codewords)),
      edges_at(resources),
      edges_of(users),
      users_at(resources) {
  if (users < 1 || users > kMostUsers || rx_antennas < 1) {
    throw std::invalid_argument("U must lie in 1...64, and Nr be at least 1");
  }
  for (int resource = 0; resource < resources; ++resource) {
    for (int user = 0; user < users; ++user) {
      if (!graph[resource * users + user]) continue;
      edges_at[resource].push_back(static_cast<int>(edges.size()));
      edges_of[user].push_back(static_cast<int>(edges.size()));
      edges.push_back({resource, user});
      users_at[resource] |= uint64_t{1} << user;
      const Complex* first = codebook + (user * resources + resource) * codewords;
      points.insert(points.end(), first, first + codewords);
    }
    max_degree = std::max(max_degree, degree(resource));
  }
  for (const auto& own : edges_of) {
    if (own.empty()) throw std::invalid_argument("every user needs a resource");
  }
}

void check_tables(const System& system) {
  if (system.max_degree * system.bits > kMostTableBits) {
    throw std::invalid_argument("Q^(users on a resource) is limited to 2^24");
  }
}

}  // namespace smscma
