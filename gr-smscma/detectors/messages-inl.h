// MPA's messages, and its account of what their precision has lost.
//
// Probabilities can underflow, and lists leave entries out. So each message carries a doubt: the
// most belief that any of its entries may lack. Where a final doubt matters, the symbol is reported
// as unsure. In max-log a doubt is a cost, below which the entries are exact.
#if defined(SMSCMA_DETECTORS_MESSAGES_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SMSCMA_DETECTORS_MESSAGES_INL_H_
#undef SMSCMA_DETECTORS_MESSAGES_INL_H_
#else
#define SMSCMA_DETECTORS_MESSAGES_INL_H_
#endif

#include "detectors/beliefs-inl.h"
#include "detectors/metrics-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

// What one underflow can cost.
template <class T>
inline constexpr T kUnderflow = 4 * std::numeric_limits<T>::min();

// How many vectors of likelihoods the resources may keep between iterations: 64 MB.
template <class T>
inline constexpr size_t kMostKept = (size_t{64} << 20) / sizeof(Vec<T>);

// How far rounding in a resource's metrics may move a log-likelihood. A decision may bear more than
// an LLR, since it must also lead by more than the rounding.
inline float tolerated_rounding(const Job& job) { return job.llrs ? 0.02f : 0.25f; }

// With four messages, exponentials are much of the work. They are then coarser, and a decision must
// lead by more. LLRs move by under 0.002.
template <class S>
inline constexpr bool kCoarse = S::kMost == 4;

// Two doubts together.
template <class Arithmetic, class V>
HWY_INLINE V both(V a, V b) {
  return Arithmetic::kUnderflows ? a + b : Min(a, b);
}

// In a resource's update, each of its `count` edges takes the doubts that came in on the others,
// since no likelihood exceeds 1, and what its own sums have `neglected`.
template <class Arithmetic, class V>
HWY_INLINE void inherit_doubts(const V* from, int count, V neglected, V* to) {
  if (count == 3) {  // the usual degree, unrolled
    const V with_first = both<Arithmetic>(neglected, from[0]), second = from[1], third = from[2];
    to[0] = both<Arithmetic>(both<Arithmetic>(neglected, second), third);
    to[1] = both<Arithmetic>(with_first, third);
    to[2] = both<Arithmetic>(with_first, second);
    return;
  }
  V before = neglected, after = Arithmetic::impossible();
  for (int i = 0; i < count; ++i) to[i] = before, before = both<Arithmetic>(before, from[i]);
  for (int i = count - 1; i > 0; --i) {
    after = both<Arithmetic>(after, from[i]);
    to[i - 1] = both<Arithmetic>(to[i - 1], after);
  }
}

// Beliefs about one user [Q], and their doubt.
template <class T>
struct Message {
  Vec<T>* beliefs;
  Vec<T>* doubt;
};

// Messages, with their beliefs in one array.
template <class T>
class Messages {
 public:
  Messages(int size, size_t count)
      : size_(size), count_(count), beliefs_(count * size), doubts_(count) {}

  HWY_INLINE Message<T> operator[](size_t i) const { return {beliefs_ + i * size_, doubts_ + i}; }

  // Far below every entry of a message, its doubt is no more than rounding.
  HWY_NOINLINE void drop_harmless_doubts() const {
    for (size_t i = 0; i < count_; ++i) {
      const Vec<T>* beliefs = beliefs_ + i * size_;
      Vec<T> even = beliefs[0], odd = beliefs[1];
      for (int q = 2; q < size_; q += 2)
        even = Min(even, beliefs[q]), odd = Min(odd, beliefs[q + 1]);
      doubts_[i] = IfThenZeroElse(doubts_[i] < Min(even, odd) * splat<T>(1e-7), doubts_[i]);
    }
  }

 private:
  const int size_;
  const size_t count_;
  Buffer<Vec<T>> beliefs_, doubts_;
};

// Scales `size` beliefs so that the likeliest is about `certain`. Returns their new doubt.
template <class Arithmetic, class V>
HWY_INLINE V normalise(const V* given, V doubt, int size, V* out) {
  V even = given[0], odd = given[1];
  for (int q = 2; q < size; q += 2) {
    even = Arithmetic::likelier(even, given[q]), odd = Arithmetic::likelier(odd, given[q + 1]);
  }
  const V factor = Arithmetic::inverse(Arithmetic::likelier(even, odd));
  for (int q = 0; q < size; ++q) out[q] = Arithmetic::times(given[q], factor);
  // A sum over many likely entries exceeds 1, but may lack as much in each: its doubt must not
  // shrink.
  return Arithmetic::times(doubt,
                           Arithmetic::kUnderflows ? Max(factor, Arithmetic::certain()) : factor);
}

// A `prior` has its likeliest belief `certain`. Without one, all beliefs are.
template <class Arithmetic, class T>
HWY_INLINE void write_prior(const Vec<T>* prior, int size, Message<T> out) {
  for (int q = 0; q < size; ++q) out.beliefs[q] = prior ? prior[q] : Arithmetic::certain();
  *out.doubt = Arithmetic::kUnderflows ? splat(kUnderflow<T>) : Arithmetic::impossible();
}

// What one of a user's messages or beliefs is the product of.
template <class T>
struct Product {
  Message<T> out;
  const Vec<T>* prior;  // or null
  std::vector<Message<T>> factors;
};

// Writes the product, normalised. So is each factor first, which puts off underflow.
template <class S, class Arithmetic, class T>
HWY_INLINE void multiply_out(const Product<T>& product, int size) {
  Vec<T> beliefs[S::kMost], factor[S::kMost];
  Vec<T> doubt = Arithmetic::kUnderflows ? splat(kUnderflow<T>) : Arithmetic::impossible();
  for (int q = 0; q < size; ++q) beliefs[q] = Arithmetic::certain();
  if (const Vec<T>* prior = product.prior) {
    for (int q = 0; q < size; ++q) beliefs[q] = prior[q];
    doubt = both<Arithmetic>(doubt, doubt);  // the prior may have underflowed too
  }
  for (const Message<T>& given : product.factors) {
    doubt =
        both<Arithmetic>(doubt, normalise<Arithmetic>(given.beliefs, *given.doubt, size, factor));
    for (int q = 0; q < size; ++q) beliefs[q] = Arithmetic::times(beliefs[q], factor[q]);
  }
  *product.out.doubt = normalise<Arithmetic>(beliefs, doubt, size, product.out.beliefs);
}

// The messages along a graph's edges, and which of them each step of MPA reads and writes.
template <class T>
struct Graph {
  // A resource that has users, and the first of their messages. The others follow it.
  struct Node {
    int resource, degree;
    Message<T> from_users, to_users;
  };

  // A product with one factor: a user on two resources, without a prior, passes messages on.
  struct Relay {
    Message<T> given, out;
  };

  HWY_NOINLINE Graph(const System& system, bool with_prior)
      : to_resources(system.messages, system.edges.size()),
        to_users(system.messages, system.edges.size()),
        evidence(system.messages, system.users),
        priors(system.users * system.messages) {
    for (int r = 0; r < system.resources; ++r) {
      if (system.degree(r) == 0) continue;
      const int first = system.edges_at[r].front();
      nodes.push_back({r, system.degree(r), to_resources[first], to_users[first]});
    }
    for (int user = 0; user < system.users; ++user) {
      const Vec<T>* prior = with_prior ? priors + user * system.messages : nullptr;
      beliefs.push_back({evidence[user], nullptr, {}});
      for (const int edge : system.edges_of[user]) {
        beliefs.back().factors.push_back(to_users[edge]);
        Product<T> reply = {to_resources[edge], prior, {}};
        for (const int other : system.edges_of[user]) {
          if (other != edge) reply.factors.push_back(to_users[other]);
        }
        if (reply.factors.size() == 1 && !prior) {
          relays.push_back({reply.factors[0], reply.out});
        } else {
          replies.push_back(std::move(reply));
        }
      }
    }
  }
  HWY_NOINLINE ~Graph() {}

  Messages<T> to_resources, to_users;  // by edge
  Messages<T> evidence;                // by user: its belief, without its prior
  Buffer<Vec<T>> priors;               // [user][message]
  std::vector<Node> nodes;
  std::vector<Relay> relays;  // with `replies`, the users' messages to their resources
  std::vector<Product<T>> replies, beliefs;
};

// Collects the lanes of a batch whose answers this precision and arithmetic cannot vouch for.
template <class T, class Arithmetic>
class Unsure {
 public:
  using V = Vec<T>;

  HWY_INLINE Unsure(const Job& job, const Batch<T>& batch, V variance)
      : variance_(variance),
        error_(splat<T>(0)),
        tolerance_(tolerated_rounding(job)),
        all_(batch.all()),
        uses_variance_(Arithmetic::kUnderflows || job.llrs) {}

  LaneSet lanes() const { return lanes_; }

  // Whether further work is wasted, because a slower kernel will do every lane again.
  bool hopeless() const { return (kSingle || Arithmetic::kUnderflows) && (lanes_ & all_) == all_; }

  HWY_INLINE void check_metrics(V scale) {
    error_ += rounding<T>(scale);
    lanes_ |= out_of_range<T>(scale);
    if (uses_variance_) require(rounding<T>(scale) < variance_ * splat(tolerance_));
  }

  // This leaves LLRs within ±15 (a ratio of 3e-7) good to 0.01. `support` is what they rest on.
  // It must also lie more than 15 nats above the floor that `log_ratio` gives a belief.
  HWY_INLINE void check_llrs(Message<T> evidence, V support) {
    if (Arithmetic::kUnderflows) {
      require(Max(*evidence.doubt, splat(32 * kUnderflow<T>)) < support * splat<T>(1e-10));
    }
  }

  // The winner must lead by more than rounding and doubt.
  HWY_INLINE void check_decision(Message<T> evidence, int size, const Winner<T>& winner,
                                 bool coarse) {
    const V margin = winner.lead(), doubt = *evidence.doubt;
    if (!Arithmetic::kUnderflows) return require(Min(margin, doubt) > error_);
    // The likeliest belief is about 1, so a small margin is in nats. A user with zero gains has
    // flat beliefs, and would in double precision too.
    const V blur = MulAdd(splat<T>(0.25), error_ / variance_, splat<T>(coarse ? 1e-3 : 2e-5));
    const auto flat = And(margin == splat<T>(0), evidence.beliefs[0] == evidence.beliefs[size - 1]);
    const auto doubtless = doubt < splat<T>(1e-10);
    require(Or(margin > doubt + doubt + blur, kSingle ? And(flat, doubtless) : doubtless));
  }

 private:
  static constexpr bool kSingle = std::is_same_v<T, float>;

  HWY_INLINE void require(hn::Mask<Tag<T>> holds) { lanes_ |= lanes_unless<T>(holds); }

  V variance_, error_;  // the error is the metrics' rounding, over all resources
  LaneSet lanes_ = 0;
  const T tolerance_;
  const LaneSet all_;
  const bool uses_variance_;
};

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
