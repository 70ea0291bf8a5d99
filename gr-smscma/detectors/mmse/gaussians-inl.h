// Each user's signal as a Gaussian, for the linear receivers.
//
// A user's codewords span `rank` directions over its resources: one, for a spreading sequence.
// So what arrives from it is B·a, where B has `width` = patterns·rank columns. A message's a holds
// its codeword's coordinates at its pattern's place, and zeros elsewhere.
#if defined(SMSCMA_DETECTORS_MMSE_GAUSSIANS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SMSCMA_DETECTORS_MMSE_GAUSSIANS_INL_H_
#undef SMSCMA_DETECTORS_MMSE_GAUSSIANS_INL_H_
#else
#define SMSCMA_DETECTORS_MMSE_GAUSSIANS_INL_H_
#endif

#include "detectors/linear_model-inl.h"
#include "detectors/mmse/rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

// What is known of each user's a. The users lie in slots, which can differ from lane to lane.
// kWidth is the width where that is known at compile time, and else 0.
template <class T, int kWidth>
class Gaussians {
 public:
  using V = Vec<T>;
  using C = ComplexVec<T>;

  // `coordinates` is [U, M, rank]. It starts with equally likely messages.
  Gaussians(const Job& job, const std::vector<std::complex<double>>& coordinates)
      : rank(static_cast<int>(coordinates.size()) / (job.system.users * job.system.codewords)),
        job_(job),
        system_(job.system),
        width_(system_.patterns * rank),
        slots_(system_.users, 1 + width_ + width_ * width_ + system_.codewords * rank),
        fresh_(system_.users, slots_.length()),
        deviations_(width_, system_.messages),
        priors_(system_.users * system_.messages) {
    std::fill_n(priors_.data(), system_.users * system_.messages, splat<T>(0));
    auto given = coordinates.begin();
    for (int slot = 0; slot < system_.users; ++slot) {
      slots_[slot]->re = splat<T>(slot);
      for (int i = 0; i < system_.codewords * rank; ++i) {
        codeword(slot, 0)[i] = in_lanes<T>(std::complex<T>(*given++));
      }
      if (!job.prior) fit(slot);
    }
    std::copy(slots_[0], slots_[system_.users], fresh_[0]);
  }

  // Puts each user in the slot of its number, with the moments that the batch's priors give it.
  void load(const Batch<T>& batch) {
    std::copy(fresh_[0], fresh_[system_.users], slots_[0]);
    for (int user = 0; job_.prior && user < system_.users; ++user) {
      load_prior(job_, batch, user, MinSum<T>(splat<T>(1)), prior(user));
      fit(user);
    }
  }

  HWY_INLINE int width() const { return kWidth ? kWidth : width_; }
  HWY_INLINE V* prior(int user) const { return priors_ + user * system_.messages; }  // [Q], nats
  HWY_INLINE V user_in(int slot) const { return slots_[slot]->re; }
  HWY_INLINE C* mean(int slot) const { return slots_[slot] + 1; }
  // A row of the lower triangular F, where F·Fᴴ is the covariance of a.
  HWY_INLINE C* root(int slot, int row) const { return mean(slot) + (1 + row) * width(); }
  HWY_INLINE C* codeword(int slot, int m) const { return root(slot, width()) + m * rank; }

  // A row x of `width` entries becomes x·F.
  HWY_INLINE void times_root(int slot, C* x) const {
    repeat<kWidth>(
        width(), SMSCMA_STEP(j) {
          C sum = scaled(x[j], root(slot, j)[j].re);
          for (int i = j + 1; i < width(); ++i) sum = mul_add(x[i], root(slot, i)[j], sum);
          x[j] = sum;
        });
  }

  template <class Mask>
  HWY_INLINE void swap(Mask lanes, int a, int b) {
    for (int i = 0; i < slots_.length(); ++i) swap_where(lanes, slots_[a][i], slots_[b][i]);
  }

  const int rank;

 private:
  // F comes from Gram–Schmidt on the messages' weighted deviations from the mean. Unlike a
  // Cholesky factor of the covariance, that stays accurate where the prior rules messages out.
  HWY_NOINLINE void fit(int user) {
    const int messages = system_.messages, codewords = system_.codewords;
    V weights[kMostMessages];
    std::copy_n(prior(user), messages, weights);
    const V factor = Alphabet<T>::weigh(weights, messages);
    for (int q = 0; q < messages; ++q) weights[q] = Sqrt(weights[q] * factor);

    for (int i = 0; i < width(); ++i) {
      const int first = i / rank * codewords;
      C *const deviations = deviations_[i], sum = complex_zero<T>();
      std::fill_n(deviations, messages, sum);
      for (int m = 0; m < codewords; ++m) {
        const V weight = weights[first + m];
        const C a = deviations[first + m] = scaled(codeword(user, m)[i % rank], weight);
        sum = {MulAdd(weight, a.re, sum.re), MulAdd(weight, a.im, sum.im)};
      }
      for (int q = 0; q < messages; ++q)
        deviations[q] = minus(deviations[q], scaled(sum, weights[q]));
      mean(user)[i] = sum;

      for (int j = 0; j < i; ++j) {
        const C* unit = deviations_[j];
        const C share = root(user, i)[j] = dot(unit, deviations, messages);
        for (int q = 0; q < messages; ++q) deviations[q] = mul_sub(share, unit[q], deviations[q]);
      }
      const V size = root(user, i)[i].re = Sqrt(energy(deviations, messages));
      const V inverse = IfThenElseZero(size > splat<T>(1e-15), splat<T>(1) / size);
      for (int q = 0; q < messages; ++q) deviations[q] = scaled(deviations[q], inverse);
    }
    if (width() > 16) job_.poll();
  }

  const Job& job_;
  const System& system_;
  const int width_;
  Rows<T> slots_, fresh_;  // [slot][user, mean, F, codewords]: as they are, and as a batch starts
  Rows<T> deviations_;     // [width][Q]
  Buffer<V> priors_;
};

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
