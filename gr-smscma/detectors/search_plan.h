// The order in which ML takes the users, and where that puts each of them on each resource.
#pragma once

#include "job.h"

namespace smscma {

struct SearchPlan {
  // A user's place on a resource. Links 0 to R − 1 stand for the resources before any user.
  struct Link {
    int resource, slot;
    int previous;  // the link of the slot before
  };

  explicit SearchPlan(const System& system);
  ~SearchPlan();

  std::vector<int> users;               // by depth
  std::vector<int> first_link;          // by depth, and one more for the end
  std::vector<Link> links;              // a depth's are adjacent
  std::vector<std::vector<int>> edges;  // by resource, in the order of its slots
};

}  // namespace smscma
