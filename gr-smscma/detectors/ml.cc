// Exact maximum likelihood by branch and bound, one user at each depth.
//
// A node's cost is its excess: the sum over resources of the least metric that its messages still
// allow, less the same sum at the root. No leaf below it costs less. The search starts within a
// tight radius, and widens that until it holds a leaf.
#include "detectors.h"
#include "detectors/search_plan.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detectors/ml.cc"
#include <hwy/foreach_target.h>

#include "detectors/bounds-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

template <class S>
class Ml {
 public:
  using T = typename S::T;

  Ml(const Job& job, uint64_t max_nodes)
      : job_(job),
        system_(job.system),
        max_nodes_(max_nodes),
        plan_(system_),
        bounds_(job),
        states_(plan_.links.size()),
        values_(plan_.links.size() * kRowLanes) {}

  int capacity() const { return bounds_.capacity(); }

  LaneSet run(const Batch<T>& batch) {
    for (int r = 0; r < system_.resources; ++r) bounds_.compute(batch, r, {r, plan_.edges[r]});
    const PerLane<T> scale(bounds_.scale()), floor(bounds_.floor());
    const PerLane<T> slack(rounding<T>(bounds_.scale()));
    LaneSet unsure = out_of_range<T>(bounds_.scale());
    for (lane_ = 0; lane_ < batch.size; ++lane_) {
      if (unsure >> lane_ & 1) continue;
      answer_ = job_.messages + batch.symbol[lane_] * system_.users;
      silent_ = silent_users(batch.h[lane_]);
      slack_ = S::kSingle ? slack[lane_] : 0;
      if (!search(noise_guess(system_, floor[lane_], scale[lane_]))) unsure |= 1 << lane_;
    }
    return unsure;
  }

 private:
  using RowTag = typename Bounds<S>::RowTag;
  static constexpr T kFirstRadius = 3, kGrowth = 1.6;  // in units of σ², by trial
  static constexpr int kRowLanes = Bounds<S>::kRowLanes;

  // A resource, once a link's user has its message.
  struct State {
    uint32_t prefix;
    T bound;
  };

  // A bit for each user whose gains are all zero.
  uint64_t silent_users(const Complex* gains) const {
    uint64_t heard = 0;
    for (const Edge edge : system_.edges) {
      const Complex* const end = gains + system_.gains_per_edge();
      while (gains < end && *gains == Complex(0)) ++gains;
      heard |= uint64_t{gains < end} << edge.user;
      gains = end;
    }
    return ~heard & ~uint64_t{0} >> (kMostUsers - system_.users);
  }

  // Returns false where two leaves are too close to tell apart in this precision.
  bool search(T radius) {
    for (int r = 0; r < system_.resources; ++r) states_[r] = {0, bounds_.of(lane_, r).least()};
    best_ = kInfinity<T>;
    tied_ = false;
    for (radius *= kFirstRadius;; radius *= kGrowth) {
      limit_ = radius;
      nodes_ = 0;
      expand(0, 0);
      if (best_ < kInfinity<T>) return !tied_ && best_ + slack_ <= radius;
    }
  }

  void expand(int depth, T cost) {
    if (++nodes_ > max_nodes_) throw BudgetSpent();
    if (nodes_ % 65536 == 0) job_.poll();
    const RowTag d;
    const int Q = S::messages(system_);
    const SearchPlan::Link* const links = plan_.links.data();
    const int begin = plan_.first_link[depth], end = plan_.first_link[depth + 1];
    State* const states = states_.data();
    T* const values = values_.data();
    // A silent user's messages all have the same subtree, so the first stands for them.
    const bool silent = HWY_UNLIKELY(silent_) && silent_ >> plan_.users[depth] & 1;
    for (int first = 0; first < Q; first += kRowLanes) {
      auto costs = Set(d, cost);
      for (int k = begin; k < end; ++k) {
        const State before = states[links[k].previous];
        const auto row =
            bounds_.of(lane_, links[k].resource).extend(links[k].slot, before.prefix, first);
        Store(row, d, values + k * kRowLanes);
        costs += row - Set(d, before.bound);
      }
      HWY_ALIGN T children[kRowLanes];
      Store(costs, d, children);
      LaneSet open = lanes_where(d, costs < Set(d, limit_));
      if (silent) open &= first == 0;
      for (; open; open &= open - 1) {
        const int i = static_cast<int>(hwy::Num0BitsBelowLS1Bit_Nonzero32(open));
        if (!(children[i] < limit_)) continue;  // a leaf found since has drawn the limit in
        path_[depth] = first + i;
        if (depth + 1 == system_.users) {
          reach_leaf(children[i]);
          continue;
        }
        for (int k = begin; k < end; ++k) {
          states[k] = {states[links[k].previous].prefix * Q + first + i, values[k * kRowLanes + i]};
        }
        expand(depth + 1, children[i]);
      }
    }
  }

  void reach_leaf(T cost) {
    tied_ |= cost > best_ - slack_;
    best_ = cost;
    limit_ = tied_ ? -kInfinity<T> : std::min(limit_, cost + slack_);
    for (int depth = 0; depth < system_.users; ++depth) answer_[plan_.users[depth]] = path_[depth];
  }

  const Job& job_;
  const System& system_;
  const uint64_t max_nodes_;
  const SearchPlan plan_;
  TreeBounds<S> bounds_;
  Buffer<State> states_;  // by link
  Buffer<T> values_;      // by link: its bounds for the children in hand

  // The search under way.
  int lane_ = 0;
  int32_t* answer_ = nullptr;
  int path_[kMostUsers];
  uint64_t nodes_ = 0, silent_ = 0;
  T best_ = 0, limit_ = 0, slack_ = 0;
  bool tied_ = false;
};

void run_ml(const Job& job, uint64_t max_nodes) { run_job<Ml>(job, max_nodes); }

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace smscma {

HWY_EXPORT(run_ml);
void ml(const Job& job, uint64_t max_nodes) {
  if (job.llrs) throw std::invalid_argument("ML gives no LLRs");
  check_tables(job.system);
  HWY_DYNAMIC_DISPATCH(run_ml)(job, max_nodes);
}

}  // namespace smscma
#endif
