// K-best's surviving paths for one symbol, and the costs of their children.
//
// The terms of this file:
//   path      A message for each user who is decided so far. A level decides one more user.
//   child     A path with one message of the next user. Each path has Q, and the cheapest of all
//             become the next level's paths.
//   rest      What a path leaves of y on one resource: y less the signals of its decided users.
//   cost      A path's prior in nats, plus ‖L⁻¹(rest − mean)‖² for each resource. There, mean and
//             L·Lᴴ are those of the interference: the noise and the undecided users.
//   row       Nr complex numbers in memory, padded to whole vectors: a rest or a signal.
//   place     The index of a path's rest among a resource's rows. A child inherits its parent's
//             places, so a decision rewrites the rests on its own user's resources only.
//   step      A path's parent and its last message. `trace` follows the steps back to the root.
//   block     As many paths as a vector has lanes. While children are scored, a lane holds a path.
//   lane      As an argument, which of the batch's symbols is being searched.
//   room      The number of survivors, rounded up to whole blocks.
#if defined(SMSCMA_DETECTORS_KBEST_PATHS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SMSCMA_DETECTORS_KBEST_PATHS_INL_H_
#undef SMSCMA_DETECTORS_KBEST_PATHS_INL_H_
#else
#define SMSCMA_DETECTORS_KBEST_PATHS_INL_H_
#endif

#include "detectors/kbest/interference-inl.h"
#include "detectors/kbest/selection-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

template <class T, int kAntennas>
class Paths {
 public:
  using V = Vec<T>;

  Paths(const Job& job, const LinearModel<T, kAntennas>& model, size_t survivors)
      : job_(job),
        system_(job.system),
        model_(model),
        algebra_(model.algebra),
        room_(hwy::RoundUpTo(survivors, kLanes<T>)),
        places_width_(hwy::RoundUpTo(system_.resources, kPiece)),
        costs_(room_),
        children_(room_ / kLanes<T> * system_.messages),
        rests_((system_.resources + 1) * room_ * width()),
        places_(2 * room_ * places_width_),
        rows_(room_),
        signals_(signal_rows() * width()),
        columns_(system_.patterns * algebra_.size()),
        powers_(system_.patterns),
        steps_((system_.users + 1) * room_),
        rests_of_(system_.resources + 1) {
    for (int r = 0; r <= system_.resources; ++r) rests_of_[r] = rests_ + r * room_ * width();
    std::fill_n(signals_.data(), signal_rows() * width(), 0);
  }

  // One path, with no decision, for the symbol in that lane.
  void start(int lane) {
    lane_ = lane, size_ = 1, costs_[0] = 0, decided_.clear();
    std::fill_n(places(0), places_width_, 0);
    for (int r = 0; r < system_.resources; ++r) {
      std::fill_n(rests_of_[r], width(), 0);
      auto* const rest = reinterpret_cast<std::complex<T>*>(rests_of_[r]);
      for (int a = 0; a < algebra_.size(); ++a) rest[a] = from_lane(model_.samples(r)[a], lane);
    }
  }

  size_t size() const { return size_; }
  T cost(size_t path) const { return costs_[path]; }
  size_t blocks() const { return hwy::DivCeil(size_, kLanes<T>); }

  // The children's costs: [block of paths][message], with a path in each lane.
  V* children() const { return children_.data(); }
  T& child(size_t path, int message) const {
    return lane_of<T>(children_[path / kLanes<T> * system_.messages + message], path % kLanes<T>);
  }

  // Gives each child its parent's cost and its message's.
  HWY_NOINLINE void begin_children(const T* message_costs) {
    const T* const costs = costs_.data();
    const size_t size = size_, Q = system_.messages;
    V* child = children();
    for (size_t first = 0; first < size; first += kLanes<T>) {
      const V parents = IfThenElse(FirstN(Tag<T>(), std::min<size_t>(size - first, kLanes<T>)),
                                   Load(Tag<T>(), costs + first), splat(kInfinity<T>));
      for (size_t q = 0; q < Q; q += 2, child += 2) {
        child[0] = parents + splat(message_costs[q]);
        child[1] = parents + splat(message_costs[q + 1]);
      }
    }
  }

  // Adds what deciding the edge's user changes on its resource, whose interference goes from
  // `before` to `after`.
  void score(int edge, const Gaussian<T>& before, const Gaussian<T>& after) {
    find_rows(edge);
    add_scores(edge, before, after);
  }

  // The same for a user who is decided already, with these messages, and whom each path now
  // reconsiders. A path's children come out right but for a term that they share.
  void rescore(int edge, const uint8_t* messages) {
    find_rows(edge);
    tabulate_signals(edge, 1);
    const T **const rows = rows_.data(), *const signals = signals_.data();
    T* row = rests_of_.back();
    for (size_t path = 0, size = size_; path < size; ++path, row += width()) {
      add_rows(rows[path], signals + messages[path] * width(), row);
      rows[path] = row;
    }
    add_scores(edge, {}, {});
  }

  // The `keep` cheapest children become the paths. Members are read into locals here and above,
  // since the compiler must assume that any store changes them.
  HWY_NOINLINE void decide(int user, size_t keep) {
    const Shortlist<T>& chosen =
        selection_.choose(children(), blocks() * system_.messages, size_ * system_.messages, keep);
    const size_t size = size_ = chosen.size();
    const int bits = system_.bits;
    Step* const steps = steps_ + decided_.size() * room_;
    const auto* const labels = chosen.labels();
    const T* const costs = chosen.costs();
    const uint32_t* const inherited = places(0);
    decided_.push_back(user);
    uint32_t* const own = places(0);
    const size_t places_width = places_width_;

    for (size_t path = 0; path < size; ++path) {
      const size_t vector = labels[path] / kLanes<T>;
      const size_t parent = (vector >> bits) * kLanes<T> + labels[path] % kLanes<T>;
      steps[path] = static_cast<Step>(parent << kMostBits | (vector & ((1 << bits) - 1)));
      const hn::CappedTag<uint32_t, kPiece> d;
      for (size_t i = 0; i < places_width; i += Lanes(d)) {
        Store(Load(d, inherited + parent * places_width + i), d, own + path * places_width + i);
      }
    }
    std::copy_n(costs, size, costs_.data());
    for (const int edge : system_.edges_of[user]) {
      const int r = system_.edges[edge].resource;
      tabulate_signals(edge, -1);
      const T *const from = rests_of_[r], *const signals = signals_.data();
      T* const to = rests_of_.back();
      uint32_t* place = own + r;
      for (size_t path = 0; path < size; ++path, place += places_width) {
        add_rows(from + *place * width(), signals + (steps[path] & 0xFF) * width(),
                 to + path * width());
        *place = static_cast<uint32_t>(path);
      }
      std::swap(rests_of_[r], rests_of_.back());
    }
  }

  // After a decision: the share of the children's probability that no survivor holds.
  T dropped_share() const { return selection_.dropped_share(); }

  // Writes the decided users' messages: [user][path].
  template <class Message>
  HWY_NOINLINE void trace(Message* messages) {
    const size_t size = size_;
    Step* const ancestors = steps_ + system_.users * room_;
    std::iota(ancestors, ancestors + size, 0);
    for (size_t level = decided_.size(); level-- > 0;) {
      const Step* const steps = steps_ + level * room_;
      Message* const own = messages + decided_[level] * size;
      for (size_t path = 0; path < size; ++path) {
        const Step step = steps[ancestors[path]];
        own[path] = step & 0xFF, ancestors[path] = step >> kMostBits;
      }
    }
  }

 private:
  using C = ComplexVec<T>;
  using Step = uint32_t;  // a path's parent, then a byte for its message
  static constexpr int kMost = Hermitian<T, kAntennas>::kMost;
  static constexpr int kPiece = std::min(kLanes<T>, 8);  // rows are copied this much at a time
  static constexpr size_t kPathsPerPoll = 1024;

  // A row holds Nr complex numbers, and padding.
  HWY_INLINE size_t width() const { return hwy::RoundUpTo(2 * algebra_.size(), kPiece); }
  int signal_rows() const { return system_.messages + 2 * system_.patterns; }

  // A path's place on each resource. Odd and even levels use the two halves of the buffer, so
  // that children can read their parents' places while they write their own.
  HWY_INLINE uint32_t* places(size_t path) const {
    return places_ + (decided_.size() % 2 * room_ + path) * places_width_;
  }

  // Points `rows_` at each path's rest on the edge's resource.
  HWY_NOINLINE void find_rows(int edge) {
    const int r = system_.edges[edge].resource;
    const T **const rows = rows_.data(), *const rests = rests_of_[r];
    const uint32_t* place = places(0) + r;
    const size_t size = size_, stride = places_width_;
    for (size_t path = 0; path < size; ++path, place += stride) {
      rows[path] = rests + *place * width();
    }
  }

  // Fills `signals_` with a row for each message: sign·h·c, for its column h and its point c.
  // That is Re(c)·h + Im(c)·ih, where `plain` is h and `turned` is ih.
  HWY_NOINLINE void tabulate_signals(int edge, T sign) {
    const hn::CappedTag<T, kPiece> d;
    const auto* points = model_.alphabet.points(edge);
    const int patterns = system_.patterns, codewords = system_.codewords;
    T* signal = signals_.data();
    T* const halves = signal + system_.messages * width();
    for (int p = 0; p < patterns; ++p) {
      const C* h = model_.columns(edge) + p * algebra_.size();
      T *const plain = halves + 2 * p * width(), *const turned = plain + width();
      algebra_.for_each(SMSCMA_STEP(a) {
        const std::complex<T> x = sign / 2 * from_lane(h[a], lane_);
        plain[2 * a] = turned[2 * a + 1] = x.real();
        plain[2 * a + 1] = x.imag(), turned[2 * a] = -x.imag();
      });
    }
    for (int p = 0; p < patterns; ++p) {
      const T *const plain = halves + 2 * p * width(), *const turned = plain + width();
      for (int m = 0; m < codewords; ++m) {
        for (size_t i = 0; i < width(); i += kPiece, signal += kPiece) {
          const auto real_part = Set(d, points[m].twice_re) * Load(d, plain + i);
          Store(MulAdd(Set(d, points[m].twice_im), Load(d, turned + i), real_part), d, signal);
        }
      }
    }
  }

  HWY_INLINE void add_rows(const T* row, const T* signal, T* sum) const {
    const hn::CappedTag<T, kPiece> d;
    for (size_t i = 0; i < width(); i += kPiece) {
      Store(Load(d, row + i) + Load(d, signal + i), d, sum + i);
    }
  }

  // Transposes a block's rows, so that each lane holds one path's rest.
  HWY_INLINE void load_rests(const T* const* rows, C* rests) const {
    if constexpr (std::is_same_v<T, float>) {
      transpose::load_columns<kLanes<T>, T>(reinterpret_cast<const Complex* const*>(rows), 0,
                                            2 * algebra_.size(), reinterpret_cast<V*>(rests));
    } else {
      V* parts = reinterpret_cast<V*>(rests);
      for (int i = 0; i < 2 * algebra_.size(); ++i) {
        for (int lane = 0; lane < kLanes<T>; ++lane) lane_of<T>(parts[i], lane) = rows[lane][i];
      }
    }
  }

  // L⁻¹(rest − mean)
  HWY_INLINE void standardise(const Gaussian<T>& noise, const C* rest, C* x) const {
    if (noise.white) return algebra_.copy(rest, x);
    const std::complex<T>* mean = noise.mean.data();
    algebra_.for_each(SMSCMA_STEP(a) { x[a] = minus(rest[a], in_lanes(mean[a])); });
    algebra_.whiten(noise.factor.data(), x);
  }

  // With x = L⁻¹(rest − mean) and g = L⁻¹h under the new interference, a child's distance is
  // ‖x − g·c‖² = ‖x‖² + |c|²·power − 2 Re(conj(c)·matched), where power = ‖g‖² and matched = gᴴx.
  // It replaces the distance under the old interference, which the parent's cost holds.
  void add_scores(int edge, const Gaussian<T>& before, const Gaussian<T>& after) {
    if constexpr (kAntennas > 0) {
      if (system_.codewords == 4) return add_scores<4>(edge, before, after);
    }
    add_scores<0>(edge, before, after);
  }

  template <int kCodewords>
  HWY_NOINLINE void add_scores(int edge, const Gaussian<T>& before, const Gaussian<T>& after) {
    const int patterns = system_.patterns, codewords = kCodewords ? kCodewords : system_.codewords;
    const int antennas = algebra_.size();
    C* const columns = columns_.data();
    V* const powers = powers_.data();
    for (int p = 0; p < patterns; ++p) {
      C h[kMost];
      const C* given = model_.columns(edge) + p * antennas;
      algebra_.for_each(SMSCMA_STEP(a) { h[a] = in_lanes(from_lane(given[a], lane_)); });
      if (!after.white) algebra_.whiten(after.factor.data(), h);
      algebra_.copy(h, columns + p * antennas);
      powers[p] = algebra_.norm(h);
    }
    for (size_t path = size_; path < blocks() * kLanes<T>; ++path) rows_[path] = rows_[0];

    const auto* const points = model_.alphabet.points(edge);
    V* child = children();
    for (size_t first = 0; first < size_; first += kLanes<T>) {
      C rest[kMost], x[kMost];
      load_rests(rows_ + first, rest);
      standardise(before, rest, x);
      const V old_distance = algebra_.norm(x);
      standardise(after, rest, x);
      const V growth = algebra_.norm(x) - old_distance;
      for (int p = 0; p < patterns; ++p) {
        const C matched = algebra_.inner(columns + p * antennas, x);
        const V power = powers[p];
        repeat<kCodewords>(
            codewords, SMSCMA_STEP(m) { *child++ += points[m].cost(growth, power, matched); });
      }
      if (algebra_.is_large() || first % kPathsPerPoll == kPathsPerPoll - kLanes<T>) job_.poll();
    }
  }

  const Job& job_;
  const System& system_;
  const LinearModel<T, kAntennas>& model_;
  const Hermitian<T, kAntennas> algebra_;
  const size_t room_, places_width_;

  Buffer<T> costs_;
  Buffer<V> children_;
  Buffer<T> rests_;  // room for each resource's, and for a spare set
  Buffer<uint32_t> places_;
  Buffer<const T*> rows_;  // the rests being scored, by path
  Buffer<T> signals_;      // a row for each message, then h and ih for each pattern
  Buffer<C> columns_;      // whitened
  Buffer<V> powers_;
  Buffer<Step> steps_;        // [level][path], and a spare level
  std::vector<T*> rests_of_;  // by resource, then the spare
  std::vector<int> decided_;  // the user of each level
  Selection<T> selection_;
  size_t size_ = 0;
  int lane_ = 0;
};

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
