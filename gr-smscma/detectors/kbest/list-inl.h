// What K-best's final list says of each user.
//
// A list often lacks a bit's other value, above all where a prior has steered the search. So a
// user's evidence sums over the list's different choices for the other users, and scores each of
// those with every message of this one. A list of all paths gives the exact marginals.
#if defined(SMSCMA_DETECTORS_KBEST_LIST_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SMSCMA_DETECTORS_KBEST_LIST_INL_H_
#undef SMSCMA_DETECTORS_KBEST_LIST_INL_H_
#else
#define SMSCMA_DETECTORS_KBEST_LIST_INL_H_
#endif

#include <cmath>
#include <random>

#include "detectors/kbest/paths-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

template <class T, int kAntennas>
class List {
 public:
  List(const System& system, Paths<T, kAntennas>& paths) : system_(system), paths_(paths) {
    std::mt19937_64 random;
    for (int i = 0; i < system.users * system.messages; ++i) tags_.push_back(random());
  }

  // Reads the paths. priors[user·Q + message] is in nats; the search took at most `cap` of it.
  HWY_NOINLINE void read(const std::vector<int>& users, const T* priors, T cap) {
    const size_t size = paths_.size(), Q = system_.messages;
    messages_.resize(system_.users * size), costs_.resize(size), keys_.assign(size, 0);
    paths_.trace(messages_.data());
    double* const costs = costs_.data();
    uint64_t* const keys = keys_.data();
    for (size_t path = 0; path < size; ++path) costs[path] = paths_.cost(path);
    for (const int user : users) {
      const uint8_t* const messages = &messages_[user * size];
      const uint64_t* const tags = &tags_[user * Q];
      const T* const prior = priors + user * Q;
      for (size_t path = 0; path < size; ++path) {
        keys[path] ^= tags[messages[path]];
        costs[path] += std::max<double>(prior[messages[path]], cap) - cap;
      }
    }
  }

  // The costs [Q] of the user's messages, without its `prior` [Q].
  HWY_NOINLINE void find_evidence(int user, const T* prior, T* evidence) {
    const size_t Q = system_.messages, blocks = paths_.blocks();
    const T none[kMostMessages] = {};
    paths_.begin_children(none);
    for (const int edge : system_.edges_of[user])
      paths_.rescore(edge, &messages_[user * paths_.size()]);
    find_offsets(user, prior);

    const Tag<T> d;
    const T* const offsets = offsets_.data();
    for (size_t q = 0; q < Q; q += 2) {
      Vec<T>* const first = paths_.children() + q;
      Vec<T> least[2] = {splat(kInfinity<T>), splat(kInfinity<T>)}, sums[2] = {Zero(d), Zero(d)};
      for (size_t block = 0; block < blocks; ++block) {
        const Vec<T> offset = LoadU(d, offsets + block * kLanes<T>);
        for (int i = 0; i < 2; ++i) least[i] = Min(least[i], first[block * Q + i] += offset);
      }
      for (int i = 0; i < 2; ++i) least[i] = MinOfLanes(d, least[i]);
      for (size_t block = 0; block < blocks; ++block) {
        Vec<T> exponents[2], weights[2];
        for (int i = 0; i < 2; ++i)
          exponents[i] = (least[i] - first[block * Q + i]) * splat(kLog2e<T>);
        exp2_each<T>(exponents, weights);
        for (int i = 0; i < 2; ++i) sums[i] += weights[i];
      }
      for (int i = 0; i < 2; ++i)
        evidence[q + i] = GetLane(least[i]) - std::log(GetLane(SumOfLanes(d, sums[i])));
    }
  }

 private:
  // What makes a path's own message cost what the path does, less the user's prior. Of paths that
  // differ in this user alone, only the first counts, and the others get infinity.
  HWY_INLINE void find_offsets(int user, const T* prior) {
    const size_t size = paths_.size(), mask = (size_t{4} << hwy::CeilLog2(size)) - 1;
    seen_.assign(mask + 1, 0), offsets_.assign(paths_.blocks() * kLanes<T>, 0);
    const uint8_t* const messages = &messages_[user * size];
    const uint64_t *const tags = &tags_[user * system_.messages], *const keys = keys_.data();
    const double* const costs = costs_.data();
    uint64_t* const seen = seen_.data();
    T* const offsets = offsets_.data();

    double least = kInfinity<double>;
    for (size_t path = 0; path < size; ++path)
      least = std::min(least, costs[path] - prior[messages[path]]);
    for (size_t path = 0; path < size; ++path) {
      const int own = messages[path];
      const uint64_t others = (keys[path] ^ tags[own]) | uint64_t{1} << 63;
      size_t slot = others & mask;
      while ((seen[slot] != 0) & (seen[slot] != others)) slot = (slot + 1) & mask;
      const T penalties[2] = {0, kInfinity<T>};  // no branch, as it is unpredictable
      offsets[path] = static_cast<T>(costs[path] - prior[own] - least) - paths_.child(path, own) +
                      penalties[seen[slot] != 0];
      seen[slot] = others;
    }
  }

  const System& system_;
  Paths<T, kAntennas>& paths_;
  std::vector<uint8_t> messages_;  // [user][path]
  std::vector<double> costs_;      // by path. A prior of 1e6 must come out again exactly.
  std::vector<uint64_t> tags_;     // random, by user and message
  std::vector<uint64_t> keys_;     // by path: the exclusive or of its messages' tags
  std::vector<uint64_t> seen_;     // a hash table of keys
  std::vector<T> offsets_;
};

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
