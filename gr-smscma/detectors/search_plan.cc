#include "detectors/search_plan.h"

#include <hwy/base.h>

namespace smscma {
namespace {

// The users, ordered so that resources fill up early, since that is what tightens the bounds.
std::vector<int> search_order(const System& system) {
  std::vector<int> order;
  uint64_t placed = 0;
  while (static_cast<int>(order.size()) < system.users) {
    int next = 0;
    double fullest = -1;
    for (int r = 0; r < system.resources; ++r) {
      if (!(system.users_at[r] & ~placed)) continue;
      const double full = 1.0 * hwy::PopCount(system.users_at[r] & placed) / system.degree(r);
      if (full > fullest) fullest = full, next = r;
    }
    for (const int edge : system.edges_at[next]) {
      if (!(placed >> system.edges[edge].user & 1)) order.push_back(system.edges[edge].user);
    }
    placed |= system.users_at[next];
  }
  return order;
}

}  // namespace

SearchPlan::SearchPlan(const System& system)
    : users(search_order(system)), edges(system.resources) {
  std::vector<int> latest;
  for (int r = 0; r < system.resources; ++r) latest.push_back(r), links.push_back({r, -1, r});
  for (const int user : users) {
    first_link.push_back(static_cast<int>(links.size()));
    for (const int edge : system.edges_of[user]) {
      const int r = system.edges[edge].resource;
      links.push_back({r, static_cast<int>(edges[r].size()), latest[r]});
      latest[r] = static_cast<int>(links.size()) - 1;
      edges[r].push_back(edge);
    }
  }
  first_link.push_back(static_cast<int>(links.size()));
}

SearchPlan::~SearchPlan() = default;

}  // namespace smscma
