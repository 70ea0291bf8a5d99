// The fixed-complexity sphere decoder: a level for each resource, strongest first, and the ρ
// cheapest nodes go on from each.
//
// Nodes that cost more than a radius cannot change the ranks of cheaper ones. So a pass that drops
// them and still reaches a leaf has FCSD's exact answer. A few of those precede the full pass.
#include <cmath>

#include "detectors.h"
#include "detectors/leaves.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detectors/fcsd.cc"
#include <hwy/foreach_target.h>

#include "detectors/beam-inl.h"
#include "detectors/beliefs-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

template <class S>
class Fcsd {
 public:
  using T = typename S::T;

  Fcsd(const Job& job, const std::vector<size_t>& survivors, const std::vector<double>& radii,
       float llr_clip)
      : job_(job),
        system_(job.system),
        survivors_(survivors),
        radii_(radii),
        llr_clip_(llr_clip),
        levels_(job),
        bounds_(job),
        beam_(job),
        leaves_(job),
        beliefs_(system_.users * system_.messages),
        priors_(system_.users * system_.messages) {}

  int capacity() const { return bounds_.capacity(); }

  LaneSet run(const Batch<T>& batch) {
    levels_.start(batch);
    for (int level = 0; level < system_.resources; ++level) {
      bounds_.compute(batch, level, levels_.next());
    }
    const PerLane<T> scale(bounds_.scale()), floor(bounds_.floor());
    const PerLane<T> variance(batch.variances(job_));
    const bool posterior = job_.llrs && !job_.extrinsic;
    if (posterior) start_beliefs(batch);

    // Rival nodes differ by about the weakest user's energy, or the noise if that is less.
    const PerLane<T> faint(bounds_.scale() * splat<T>(0x1p-12));
    LaneSet unsure = out_of_range<T>(bounds_.scale());
    if (S::kSingle) unsure |= lanes_unless<T>(bounds_.weakest() > faint.vector());
    for (int lane = 0; lane < batch.size; ++lane) {
      if (unsure >> lane & 1) continue;
      if (job_.llrs) {
        pass(lane, kInfinity<T>, variance[lane]);
        posterior ? add_beliefs(lane, variance[lane]) : write_extrinsic(batch.symbol[lane]);
      } else {
        search(lane, noise_guess(system_, floor[lane], scale[lane]), variance[lane]);
        std::copy_n(beam_.messages(0), system_.users,
                    job_.messages + batch.symbol[lane] * system_.users);
      }
      if (floor[lane] + best_cost() < faint[lane]) unsure |= 1 << lane;
    }
    for (int user = 0; posterior && user < system_.users; ++user) {
      write_llrs<T>(job_, batch, user, SumProduct<T>(splat<T>(1)),
                    beliefs_ + user * system_.messages, llr_clip_);
    }
    return unsure;
  }

 private:
  static constexpr int kMostTries = 6;
  static constexpr T kFirstRadius = 4, kGrowth = 1.6;  // in units of σ², by trial

  void search(int lane, T noise, T variance) {
    T radius = noise * kFirstRadius;
    for (int tries = 0; tries < kMostTries; ++tries, radius *= kGrowth) {
      if (pass(lane, radius, variance)) return;
      if (beam_.overflowed()) break;  // the radius no longer saves much
    }
    pass(lane, kInfinity<T>, variance);
  }

  // Returns whether it reached a leaf.
  bool pass(int lane, T radius, T variance) {
    beam_.start(radius);
    T floor = 0;
    for (int level = 0; level < system_.resources && beam_.size() > 0; ++level) {
      const Bounds<S> bounds = bounds_.of(lane, level);
      const bool last = level + 1 == system_.resources;
      floor += bounds.least();
      const double reach =
          last || radii_.empty() ? kInfinity<double> : radii_[level] * variance - floor;
      beam_.advance(levels_[level], lane, bounds, last && !job_.llrs ? 1 : survivors_[level],
                    reach < std::numeric_limits<T>::max() ? static_cast<T>(reach) : kInfinity<T>);
    }
    return beam_.size() > 0;
  }

  T best_cost() const {
    T best = kInfinity<T>;
    for (size_t leaf = 0; leaf < beam_.size(); ++leaf) best = std::min(best, beam_.cost(leaf));
    return best;
  }

  void start_beliefs(const Batch<T>& batch) {
    std::fill_n(beliefs_.data(), system_.users * system_.messages, splat<T>(0));
    for (int user = 0; job_.prior && user < system_.users; ++user) {
      load_prior(job_, batch, user, MinSum<T>(splat<T>(1)), priors_ + user * system_.messages);
    }
  }

  // Adds each leaf's probability to the messages in it.
  void add_beliefs(int lane, T variance) {
    const int users = system_.users, Q = system_.messages;
    const T best = best_cost();
    nats_.resize(beam_.size());
    for (size_t leaf = 0; leaf < beam_.size(); ++leaf) {
      nats_[leaf] = (beam_.cost(leaf) - best) / variance;
      for (int user = 0; job_.prior && user < users; ++user) {
        nats_[leaf] += lane_of<T>(priors_[user * Q + beam_.messages(leaf)[user]], lane);
      }
    }
    const T least = *std::min_element(nats_.begin(), nats_.end());
    for (size_t leaf = 0; leaf < beam_.size(); ++leaf) {
      if (nats_[leaf] - least > llr_clip_ + 16) continue;  // too unlikely to show
      const T probability = std::exp(least - nats_[leaf]);
      for (int user = 0; user < users; ++user) {
        lane_of<T>(beliefs_[user * Q + beam_.messages(leaf)[user]], lane) += probability;
      }
    }
  }

  void write_extrinsic(size_t symbol) {
    leaves_.start(symbol);
    for (size_t leaf = 0; leaf < beam_.size(); ++leaf) {
      leaves_.add(beam_.messages(leaf), beam_.cost(leaf));
    }
    leaves_.write_extrinsic(llr_clip_);
  }

  const Job& job_;
  const System& system_;
  const std::vector<size_t>& survivors_;
  const std::vector<double>& radii_;
  const float llr_clip_;
  Levels<T> levels_;
  TreeBounds<S> bounds_;
  Beam<S> beam_;
  Leaves leaves_;
  Buffer<Vec<T>> beliefs_, priors_;  // [user][message]; the priors are in nats
  std::vector<T> nats_;              // by leaf
};

void run_fcsd(const Job& job, const std::vector<size_t>& survivors,
              const std::vector<double>& radii, float llr_clip) {
  run_job<Fcsd>(job, survivors, radii, llr_clip);
}

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace smscma {

HWY_EXPORT(run_fcsd);
void fcsd(const Job& job, const std::vector<size_t>& survivors, const std::vector<double>& radii,
          float llr_clip) {
  const size_t levels = job.system.resources;
  if (survivors.size() != levels || std::count(survivors.begin(), survivors.end(), 0) > 0 ||
      (!radii.empty() && radii.size() != levels - 1)) {
    throw std::invalid_argument("FCSD needs survivors, and any radii, for each level");
  }
  check_tables(job.system);
  HWY_DYNAMIC_DISPATCH(run_fcsd)(job, survivors, radii, llr_clip);
}

}  // namespace smscma
#endif
