// Modified successive user detection: start from SUD's answer, then let each user in turn take the
// message with the least metric over all its resources, the other users held fixed.
#include "detectors.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detectors/msud.cc"
#include <hwy/foreach_target.h>

#include "detectors/beliefs-inl.h"
#include "detectors/sud-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

template <class S>
class Msud {
 public:
  using T = typename S::T;
  using V = Vec<T>;
  using C = ComplexVec<T>;

  Msud(const Job& job, int iterations)
      : job_(job),
        system_(job.system),
        iterations_(iterations),
        sud_(job),
        samples_(system_.resources * system_.rx_antennas),
        gains_(system_.edges.size() * system_.gains_per_edge()),
        signals_(system_.edges.size() * system_.rx_antennas),
        rest_(system_.rx_antennas),
        messages_(system_.users),
        energies_(system_.users * system_.messages),
        costs_(system_.users * system_.messages) {}

  int capacity() const { return kLanes<T>; }

  LaneSet run(const Batch<T>& batch) {
    const LaneSet unsure = sud_.decide(batch) | load(batch);
    // Once every user has kept its message, further iterations change nothing.
    for (int step = 0, settled = 0; step < iterations_ * system_.users; ++step) {
      settled = improve(step % system_.users) ? 1 : settled + 1;
      if (settled == system_.users) break;
    }
    for (int user = 0; user < system_.users; ++user) {
      if (job_.llrs) {
        write_soft(job_, batch, user, LogSum<T>(batch.variances(job_)), costs_ + user * Q());
      } else {
        batch.write_messages(job_, user, messages_[user]);
      }
    }
    return unsure;
  }

 private:
  HWY_INLINE int Q() const { return S::messages(system_); }
  HWY_INLINE C point(int edge, int codeword) const {
    const Complex value = system_.points[edge * system_.codewords + codeword];
    return {splat<T>(value.real()), splat<T>(value.imag())};
  }

  LaneSet load(const Batch<T>& batch) {
    const int antennas = system_.rx_antennas, edges = static_cast<int>(system_.edges.size());
    rows_to_lanes(batch.y, 0, system_.resources * antennas, samples_.data());
    rows_to_lanes(batch.h, 0, edges * system_.gains_per_edge(), gains_.data());

    V scale = energy(samples_.data(), system_.resources * antennas);
    std::fill_n(energies_.data(), system_.users * Q(), splat<T>(0));
    for (int edge = 0; edge < edges; ++edge) {
      V* own = energies_ + system_.edges[edge].user * Q();
      for (int pattern = 0; pattern < system_.patterns; ++pattern) {
        const V power = energy(gains_ + (edge * system_.patterns + pattern) * antennas, antennas);
        for (int m = 0; m < system_.codewords; ++m, ++own) {
          *own = MulAdd(power, real_dot(point(edge, m), point(edge, m)), *own);
        }
        scale += power;
      }
    }
    for (int user = 0; user < system_.users; ++user) {
      PerLane<T> start;
      for (int lane = 0; lane < kLanes<T>; ++lane) start[lane] = sud_.message(user, lane);
      adopt(user, start.vector());
    }
    return out_of_range<T>(scale);
  }

  // With r = y less the other users, a message costs Σ_edges ‖a‖² − 2 Re aᴴr, and a constant.
  // Returns whether the user's message changed in any lane.
  bool improve(int user) {
    const int antennas = system_.rx_antennas, codewords = system_.codewords;
    V* costs = costs_ + user * Q();
    C* rest = rest_.data();
    const V* so_far = energies_ + user * Q();
    for (const int edge : system_.edges_of[user]) {
      const int resource = system_.edges[edge].resource;
      const C* from = samples_ + resource * antennas;
      for (const int other : system_.edges_at[resource]) {
        if (other == edge) continue;
        const C* signal = signals_ + other * antennas;
        for (int a = 0; a < antennas; ++a) {
          rest[a] = {from[a].re - signal[a].re, from[a].im - signal[a].im};
        }
        from = rest;
      }
      const C* gains = gains_ + edge * system_.gains_per_edge();
      for (int q = 0; q < Q(); q += codewords, gains += antennas) {
        const C matched = dot(gains, from, antennas);
        for (int m = 0; m < codewords; ++m) {
          costs[q + m] = MulAdd(splat<T>(-2), real_dot(point(edge, m), matched), so_far[q + m]);
        }
      }
      so_far = costs;
    }
    Winner<T> winner;
    for (int q = 0; q < Q(); ++q) winner.offer(costs[q], splat<T>(q));
    if (AllTrue(Tag<T>(), winner.index == messages_[user])) return false;
    adopt(user, winner.index);
    return true;
  }

  // Sets a user's message, and what that adds on each of its edges.
  void adopt(int user, V message) {
    const int antennas = system_.rx_antennas, patterns = system_.patterns;
    const V pattern = Floor(message * splat<T>(T{1} / system_.codewords));
    const V codeword = NegMulAdd(pattern, splat<T>(system_.codewords), message);
    messages_[user] = message;
    for (const int edge : system_.edges_of[user]) {
      C sent = point(edge, 0);
      for (int m = 1; m < system_.codewords; ++m) {
        sent = choose(codeword == splat<T>(m), point(edge, m), sent);
      }
      const C* gains = gains_ + edge * system_.gains_per_edge();
      for (int a = 0; a < antennas; ++a) {
        C gain = gains[a];
        V label = splat<T>(1);
        for (int p = 1; p < patterns; ++p, label += splat<T>(1)) {
          gain = choose(pattern == label, gains[p * antennas + a], gain);
        }
        signals_[edge * antennas + a] = mul_add(gain, sent, complex_zero<T>());
      }
    }
  }

  static HWY_INLINE C choose(hn::Mask<Tag<T>> mask, C yes, C no) {
    return {IfThenElse(mask, yes.re, no.re), IfThenElse(mask, yes.im, no.im)};
  }

  const Job& job_;
  const System& system_;
  const int iterations_;
  Sud<S> sud_;
  Buffer<C> samples_, gains_;
  Buffer<C> signals_;  // [edge][antenna]: what the current message adds
  Buffer<C> rest_;
  Buffer<V> messages_;
  Buffer<V> energies_, costs_;  // [user][message]
};

void run_msud(const Job& job, int iterations) { run_job<Msud>(job, iterations); }

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace smscma {

HWY_EXPORT(run_msud);
void msud(const Job& job, int iterations) {
  check_tables(job.system);
  HWY_DYNAMIC_DISPATCH(run_msud)(job, iterations);
}

}  // namespace smscma
#endif
