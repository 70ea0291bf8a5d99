// K-best by users: a level for each user, and the cheapest paths go on from each. The undecided
// users count as Gaussian noise, so the metric sharpens from level to level, and ends as ML's.
//
// A few iterations of EP first say what to expect of the undecided users. That takes about a tenth
// of the time, and the search then loses the right path several times less often.
#include <optional>

#include "detectors.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detectors/kbest.cc"
#include <hwy/foreach_target.h>

#include "detectors/ep-inl.h"
#include "detectors/kbest/list-inl.h"
#include "detectors/kbest/ordering-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

template <class Real, int kAntennas>
class KBest {
 public:
  using T = Real;

  KBest(const Job& job, int survivors)
      : job_(job),
        system_(job.system),
        survivors_(survivors),
        model_(job),
        guide_(job, model_),
        ordering_(job, model_),
        interference_(job, model_),
        paths_(job, model_, survivors),
        noise_(system_.resources),
        priors_(system_.users * Q()),
        evidence_(system_.users * Q()) {
    if (job.llrs) list_.emplace(system_, paths_);
  }

  int capacity() const { return kLanes<T>; }

  LaneSet run(const Batch<T>& batch) {
    const LaneSet unsure = model_.load(batch);
    if ((unsure & batch.all()) == batch.all()) return unsure;
    guide_.run(batch, kGuideIterations, kGuideDamping);
    for (int user = 0; user < system_.users; ++user) expect(user);
    ordering_.load_batch();

    std::fill_n(evidence_.data(), system_.users * Q(), splat<T>(0));
    T dropped[kLanes<T>] = {};
    for (int lane = 0; lane < batch.size; ++lane) {
      if (unsure >> lane & 1) continue;
      const std::vector<int>& order = ordering_.arrange(lane);
      dropped[lane] = search(lane, order);
      if (job_.llrs) {
        weigh_list(lane, order);
      } else {
        int32_t* messages = job_.messages + batch.symbol[lane] * system_.users;
        std::fill_n(messages, system_.users, 0);
        paths_.trace(messages);
      }
      job_.poll();
    }
    if (job_.llrs) conclude(batch, dropped);
    return unsure;
  }

 private:
  using V = Vec<T>;

  // All by trial. EP is overconfident, so the search takes its costs in part, and up to a cap.
  // Those from an edge's own resource count least, since the search hears that resource itself.
  static constexpr int kGuideIterations = 4;
  static constexpr T kGuideDamping = 0.3, kOtherResources = 0.7, kOwnResource = 0.3, kGuideCap = 5;
  static constexpr T kPriorCap = 20;     // in the search; the list is weighed with the whole prior
  static constexpr T kMostFromEp = 0.3;  // of the soft output

  int Q() const { return system_.messages; }

  // Sets the Gaussians that stand for the user while it is undecided.
  HWY_NOINLINE void expect(int user) {
    V all[kMostMessages], costs[kMostMessages];
    guide_.sum_evidence(user, all);
    const V* prior = guide_.prior(user);
    for (const int edge : system_.edges_of[user]) {
      const V* own = guide_.evidence(edge);
      V least = splat(kInfinity<T>);
      for (int q = 0; q < Q(); ++q) {
        costs[q] = MulAdd(all[q] - own[q], splat(kOtherResources), own[q] * splat(kOwnResource));
        least = Min(least, costs[q]);
      }
      for (int q = 0; q < Q(); ++q) {
        costs[q] = Min(costs[q] - least, splat(kGuideCap)) + Min(prior[q], splat(kPriorCap));
      }
      interference_.signals.expect(edge, costs);
    }
  }

  // For soft output, returns the shares of probability that the levels dropped, summed.
  HWY_NOINLINE T search(int lane, const std::vector<int>& order) {
    interference_.start(lane, order);
    paths_.start(lane);
    for (Gaussian<T>& noise : noise_) noise.white = true;  // any will do, while all paths agree
    T dropped = 0;
    for (const int user : order) {
      T prior[kMostMessages];
      for (int q = 0; q < Q(); ++q)
        prior[q] = std::min(lane_of<T>(guide_.prior(user)[q], lane), kPriorCap);
      paths_.begin_children(prior);
      for (const int edge : system_.edges_of[user]) {
        Gaussian<T>& noise = noise_[system_.edges[edge].resource];
        std::swap(noise, earlier_noise_);
        interference_.after(edge, noise);
        paths_.score(edge, earlier_noise_, noise);
      }
      paths_.decide(user, user == order.back() && !job_.llrs ? 1 : survivors_);
      if (job_.llrs && dropped < kMostFromEp) dropped += paths_.dropped_share();
    }
    return dropped;
  }

  HWY_NOINLINE void weigh_list(int lane, const std::vector<int>& users) {
    for (size_t i = 0; i < priors_.size(); ++i) priors_[i] = lane_of<T>(guide_.prior(0)[i], lane);
    list_->read(users, priors_.data(), kPriorCap);
    for (const int user : users) {
      T evidence[kMostMessages];
      list_->find_evidence(user, &priors_[user * Q()], evidence);
      for (int q = 0; q < Q(); ++q) lane_of<T>(evidence_[user * Q() + q], lane) = evidence[q];
    }
  }

  // A list alone is overconfident, so the probability that the search dropped follows EP instead.
  HWY_NOINLINE void conclude(const Batch<T>& batch, const T* dropped) {
    PerLane<T> handicap;
    for (int lane = 0; lane < kLanes<T>; ++lane) {
      const T share = std::min(dropped[lane], kMostFromEp);
      handicap[lane] = share > 1e-30f ? std::log((1 - share) / share) : kInfinity<T>;
    }
    const LogSum<T> arithmetic(splat<T>(1));
    for (int user = 0; user < system_.users; ++user) {
      V *listed = evidence_ + user * Q(), guessed[kMostMessages];
      guide_.sum_evidence(user, guessed);
      normalise(listed), normalise(guessed);
      for (int q = 0; q < Q(); ++q)
        listed[q] = arithmetic.plus(listed[q], guessed[q] + handicap.vector());
      write_soft(job_, batch, user, arithmetic, listed);
    }
  }

  // Shifts costs [Q] so that their probabilities sum to 1.
  HWY_NOINLINE void normalise(V* costs) const {
    V least = costs[0], sum = splat<T>(0);
    for (int q = 1; q < Q(); ++q) least = Min(least, costs[q]);
    for (int q = 0; q < Q(); ++q) sum += exp_minus<T>(costs[q] -= least);
    const V shift = Log(Tag<T>(), sum);
    for (int q = 0; q < Q(); ++q) costs[q] += shift;
  }

  const Job& job_;
  const System& system_;
  const size_t survivors_;
  LinearModel<T, kAntennas> model_;
  Propagation<T, kAntennas> guide_;
  Ordering<T, kAntennas> ordering_;
  Interference<T, kAntennas> interference_;
  Paths<T, kAntennas> paths_;
  std::optional<List<T, kAntennas>> list_;
  std::vector<Gaussian<T>> noise_;  // by resource
  Gaussian<T> earlier_noise_;
  std::vector<T> priors_;  // one symbol's: [user][message], in nats
  Buffer<V> evidence_;     // the lists'
};

void run_kbest(const Job& job, int survivors) { run_linear<KBest>(job, survivors); }

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace smscma {

HWY_EXPORT(run_kbest);
void kbest(const Job& job, int survivors) {
  if (survivors < 1 || survivors > 1 << 24) throw std::invalid_argument("K must lie in 1...2^24");
  HWY_DYNAMIC_DISPATCH(run_kbest)(job, survivors);
}

}  // namespace smscma
#endif
