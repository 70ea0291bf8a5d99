// The order in which SUD and FCSD visit the resources: for each symbol, by falling gain energy.
#if defined(SMSCMA_DETECTORS_LEVELS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SMSCMA_DETECTORS_LEVELS_INL_H_
#undef SMSCMA_DETECTORS_LEVELS_INL_H_
#else
#define SMSCMA_DETECTORS_LEVELS_INL_H_
#endif

#include "detectors/metrics-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

// A resource, with the users met on earlier levels first and the fresh ones in the last slots.
template <class T>
struct Level : Slots<T> {
  int fresh[kLanes<T>];
  int most_fresh;
};

template <class T>
class Levels {
 public:
  explicit Levels(const Job& job)
      : job_(job), energies_(job.system.resources), levels_(job.system.resources) {}

  const Level<T>& operator[](int level) const { return levels_[level]; }

  // Starts a batch. `next` then lays its levels out, one by one.
  void start(const Batch<T>& batch) {
    rank_resources(batch);
    std::fill_n(met_, kLanes<T>, 0);
    depth_ = 0;
  }

  const Level<T>& next() {
    Level<T>& level = levels_[depth_++];
    place_edges(level, met_);
    return level;
  }

  // Whether the levels so far have met every user, in every lane.
  bool all_met() const {
    uint64_t everywhere = met_[0];
    for (const uint64_t users : met_) everywhere &= users;
    return static_cast<int>(hwy::PopCount(everywhere)) == job_.system.users;
  }

 private:
  // Ties go to the lower index.
  void rank_resources(const Batch<T>& batch) {
    const System& system = job_.system;
    for (int r = 0, first_edge = 0; r < system.resources; first_edge += system.degree(r++)) {
      const int each = system.gains_per_edge();
      sum_squares<kLanes<T>>(batch.h, first_edge * each, system.degree(r) * each,
                             energies_[r].values);
    }
    for (int r = 0; r < system.resources; ++r) {
      const Vec<T> own = energies_[r].vector();
      Vec<T> ahead = splat<T>(0);
      for (int other = 0; other < system.resources; ++other) {
        const Vec<T> theirs = energies_[other].vector();
        ahead += IfThenElseZero(other < r ? theirs >= own : theirs > own, splat<T>(1));
      }
      const PerLane<T> rank(ahead);
      for (int lane = 0; lane < kLanes<T>; ++lane) {
        levels_[static_cast<int>(rank[lane])].resource[lane] = r;
      }
    }
  }

  void place_edges(Level<T>& level, uint64_t* met) const {
    const System& system = job_.system;
    int count = 1, most_fresh = 0;
    for (const int resource : level.resource) count = std::max(count, system.degree(resource));
    for (int slot = 0; slot < count; ++slot) std::fill_n(level.edge[slot], kLanes<T>, kVacant);
    const Edge* edges = system.edges.data();
    for (int lane = 0; lane < kLanes<T>; ++lane) {
      const int resource = level.resource[lane];
      const uint64_t fresh = system.users_at[resource] & ~met[lane];
      const int fresh_count = static_cast<int>(hwy::PopCount(fresh));
      int next_met = count - system.degree(resource), next_fresh = count - fresh_count;
      for (const int edge : system.edges_at[resource]) {
        const int is_fresh = (fresh >> edges[edge].user) & 1;  // arithmetic, as it is unpredictable
        level.edge[next_met + is_fresh * (next_fresh - next_met)][lane] = edge;
        next_fresh += is_fresh, next_met += 1 - is_fresh;
      }
      met[lane] |= fresh;
      level.fresh[lane] = fresh_count;
      most_fresh = std::max(most_fresh, fresh_count);
    }
    level.count = count, level.most_fresh = most_fresh;
  }

  const Job& job_;
  Buffer<PerLane<T>> energies_;
  std::vector<Level<T>> levels_;
  uint64_t met_[kLanes<T>];  // a bit for each user
  int depth_ = 0;
};

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
