// Extrinsic values from a list of leaves: choices of every user's message, with their metrics.
//
// A bit's value is weighed by the leaves that have it, under every prior but that bit's own. A list
// may lack that value, or hold it only in leaves that the other priors rule out. So a value weighs
// at least as much as each of two leaves that are scored from y and h:
//
// - the best leaf with the other value, with this bit flipped;
// - the leaf that the priors favour, with this value for this bit.
//
// Neither depends on the bit's own prior. As the priors grow certain, the second makes the result
// exact, whatever the list holds.
#pragma once

#include <array>
#include <limits>

#include "job.h"

namespace smscma {

class Leaves {
 public:
  explicit Leaves(const Job& job);

  void start(size_t symbol);
  // `messages` is [U]. The metric is Σ_r ‖y_r − Σ h·c‖², less any constant.
  void add(const uint8_t* messages, double metric);
  // Needs a leaf.
  void write_extrinsic(float clip);

 private:
  struct Leaf {
    std::array<uint8_t, kMostUsers> messages;
    double metric;
    double prior;  // −ln P, less that of the favoured leaf
  };

  // Leaves that have something in common. They weigh share·e^−nats together.
  struct Group {
    void join(const Group& other);

    double nats = std::numeric_limits<double>::infinity();  // of the best one
    double share = 0;
    size_t best = 0;
  };

  void load_prior();
  double resource_metric(const Leaf& leaf, int resource) const;
  double prior_of(const uint8_t* messages) const;
  double nats(const Leaf& leaf) const { return leaf.metric * precision_ + leaf.prior; }
  Leaf favoured_leaf() const;
  double flipped_nats(const Leaf& leaf, int user, int mask) const;
  double extrinsic(const Leaf& favoured, int user, int bit) const;

  const Job& job_;
  const System& system_;
  size_t symbol_ = 0;
  double precision_ = 0;        // 1/σ²
  std::vector<double> priors_;  // [user][message], as in a leaf
  std::vector<Group> groups_;   // [user][message]
  std::vector<Leaf> leaves_;    // those that have been a group's best
};

}  // namespace smscma
