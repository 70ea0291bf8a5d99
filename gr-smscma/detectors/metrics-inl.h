// A resource's metric ‖y − Σ a_i‖², where a_i = h·c is what the user in slot i adds, as
//
//   ‖y‖² + Σ_i (‖a_i‖² − 2 Re a_iᴴy) + Σ_{i<j} 2 Re a_iᴴa_j.
//
// Once the single and pair terms are known, an entry of the table over all messages costs two
// additions, whatever Nr is. The price is cancellation: see `rounding`.
#if defined(SMSCMA_DETECTORS_METRICS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SMSCMA_DETECTORS_METRICS_INL_H_
#undef SMSCMA_DETECTORS_METRICS_INL_H_
#else
#define SMSCMA_DETECTORS_METRICS_INL_H_
#endif

#include "detectors/driver-inl.h"
#include "simd/transpose-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

inline constexpr int kVacant = -1;  // in place of an edge: a slot that adds nothing

// Which resource each lane looks at, and its edges in the order of the table's axes. Vacant slots
// come first, so that lanes with resources of different degrees share one table shape.
template <class T>
struct Slots {
  Slots() {}
  Slots(int shared_resource, const std::vector<int>& edges)
      : count(std::max(static_cast<int>(edges.size()), 1)), shared(!edges.empty()) {
    std::fill_n(resource, kLanes<T>, shared_resource);
    for (int slot = 0; slot < count; ++slot) {
      std::fill_n(edge[slot], kLanes<T>, edges.empty() ? kVacant : edges[slot]);
    }
  }

  int count;
  bool shared = false;  // all lanes have the same edges, and no slot is vacant
  int resource[kLanes<T>];
  int edge[kMostDegree][kLanes<T>];
};

// The part of a table where only the last two slots vary: row[b] + (column[c] + cross[b·Q + c]).
template <class T>
struct Block {
  const Vec<T>* row;
  const Vec<T>* column;
  const Vec<T>* cross;
};

// Numbers the pairs of slots i < j.
inline int pair_index(int i, int j) { return j * (j - 1) / 2 + i; }

// An upper estimate of the rounding error in a metric whose terms are as large as `scale`.
template <class T>
HWY_INLINE Vec<T> rounding(Vec<T> scale) {
  return scale * splat<T>(8 * std::numeric_limits<T>::epsilon());
}

// The lanes where terms as large as `scale` may have overflowed or underflowed.
template <class T>
HWY_INLINE LaneSet out_of_range(Vec<T> scale) {
  if (!std::is_same_v<T, float>) return 0;
  return lanes_unless<T>(And(scale > splat<T>(1e-16), scale < splat<T>(1e24)));
}

template <class S>
class Metrics {
 public:
  using T = typename S::T;
  using V = Vec<T>;
  using C = ComplexVec<T>;

  explicit Metrics(const Job& job)
      : system_(job.system),
        zeros_(std::max(system_.gains_per_edge(), system_.codewords)),
        samples_(system_.rx_antennas),
        gains_(system_.max_degree * system_.gains_per_edge()),
        points_(system_.max_degree * system_.codewords),
        products_(system_.max_degree > 1 ? system_.codewords * system_.codewords : 0),
        singles_(system_.max_degree * Q()),
        pairs_(pair_index(0, system_.max_degree) * Q() * Q()),
        scratch_(3 * Q()) {
    std::fill_n(scratch_ + 2 * Q(), Q(), splat<T>(0));
  }

  void load(const Batch<T>& batch, const Slots<T>& slots) {
    load_samples(batch, slots);
    load_users(batch, slots);
  }

  void load_samples(const Batch<T>& batch, const Slots<T>& slots) {
    const Complex* rows[kLanes<T>];
    for (int lane = 0; lane < kLanes<T>; ++lane) {
      rows[lane] = batch.y[lane] + slots.resource[lane] * system_.rx_antennas;
    }
    rows_to_lanes(rows, 0, system_.rx_antennas, samples_.data());
    scale_ = energy(samples_.data(), system_.rx_antennas);
  }

  // Takes a decided user's signal out of the samples: in each lane, one edge and its message.
  void cancel(const Batch<T>& batch, const int* edges, const int* messages) {
    const int antennas = system_.rx_antennas;
    const Complex *gains[kLanes<T>], *points[kLanes<T>];
    batch.next.fetch_piece();
    for (int lane = 0; lane < kLanes<T>; ++lane) {
      gains[lane] =
          gains_of(batch, lane, edges[lane]) + (messages[lane] >> system_.codeword_bits) * antennas;
      points[lane] = points_of(edges[lane]) + (messages[lane] & (system_.codewords - 1));
    }
    rows_to_lanes(gains, 0, antennas, gains_.data());
    rows_to_lanes(points, 0, 1, points_.data());
    const C negated = {Neg(points_[0].re), Neg(points_[0].im)};
    for (int a = 0; a < antennas; ++a) samples_[a] = mul_add(negated, gains_[a], samples_[a]);
    scale_ = MulAdd(energy(gains_.data(), antennas), real_dot(negated, negated), scale_);
  }

  void load_users(const Batch<T>& batch, const Slots<T>& slots) {
    slots_ = slots.count;
    weakest_ = splat(kInfinity<T>);
    constant_ = energy(samples_.data(), system_.rx_antennas);
    for (int j = 0; j < slots_; ++j) {
      batch.next.fetch_piece();
      compute_single(j, slots.shared ? load_shared_slot(batch, j, slots.edge[j][0])
                                     : load_slot(batch, j, slots.edge[j]));
      for (int i = 0; i < j; ++i) compute_pair(i, j);
    }
  }

  int slots() const { return slots_; }
  V scale() const { return scale_; }      // about the size of the largest terms
  V weakest() const { return weakest_; }  // the energy of the weakest user that has any
  V constant() const { return constant_; }
  const V* single(int slot) const { return singles_ + slot * Q(); }
  const V* pair(int i, int j) const { return pairs_ + pair_index(i, j) * Q() * Q(); }

  int rows() const { return slots_ > 1 ? Q() : 1; }  // of a block
  size_t blocks() const { return size_t{1} << (bits() * std::max(slots_ - 2, 0)); }

  // The digits of `index` are the messages in all slots but the last two.
  HWY_INLINE Block<T> block(size_t index) {
    const int last = slots_ - 1, fixed = slots_ - 2, messages = Q();
    V *row = scratch_.data(), *column = row + Q();
    if (slots_ == 1) return {&constant_, single(0), column + Q()};
    if (S::kMost == 16 && fixed == 1) {  // the usual degree, unrolled
      const V base = constant_ + single(0)[index];
      const V *row_terms = single(1), *to_row = pair(0, 1) + index * messages;
      const V *column_terms = single(2), *to_column = pair(0, 2) + index * messages;
      for (int q = 0; q < messages; ++q) {
        row[q] = row_terms[q] + base + to_row[q];
        column[q] = column_terms[q] + to_column[q];
      }
      return {row, column, pair(1, 2)};
    }
    int message[kMostDegree];
    V base = constant_;
    for (int j = 0; j < fixed; ++j) {
      message[j] = (index >> (bits() * (fixed - 1 - j))) & (Q() - 1);
      base += single(j)[message[j]];
      for (int i = 0; i < j; ++i) base += pair(i, j)[message[i] * Q() + message[j]];
    }
    const V *row_terms = single(fixed), *column_terms = single(last);
    if (fixed == 0) {
      for (int q = 0; q < Q(); ++q) row[q] = row_terms[q] + base;
      return {row, column_terms, pair(0, 1)};
    }
    for (int i = 0; i < fixed; ++i) {
      const V* to_row = pair(i, fixed) + message[i] * Q();
      const V* to_column = pair(i, last) + message[i] * Q();
      for (int q = 0; q < messages; ++q) {
        row[q] = row_terms[q] + base + to_row[q];
        column[q] = column_terms[q] + to_column[q];
      }
      row_terms = row, column_terms = column, base = splat<T>(0);
    }
    return {row, column, pair(fixed, last)};
  }

  // The least entry in each row of a block.
  HWY_INLINE void row_minima(const Block<T>& block, V* least) const {
    constexpr int kTile = std::min(S::kStep, HWY_TARGET == HWY_AVX2 ? 8 : 16);  // in registers
    const int count = rows(), messages = Q();
    HWY_UNROLL(2)
    for (int first = 0; first < messages; first += kTile) {
      V column[kTile];
      HWY_UNROLL(16)
      for (int c = 0; c < kTile; ++c) column[c] = block.column[first + c];
      HWY_UNROLL(2)
      for (int b = 0; b < count; ++b) {
        const V* cross = block.cross + b * messages + first;
        V even = column[0] + cross[0], odd = column[1] + cross[1];
        HWY_UNROLL(8)
        for (int c = 2; c < kTile; c += 2) {
          even = Min(even, column[c] + cross[c]);
          odd = Min(odd, column[c + 1] + cross[c + 1]);
        }
        const V found = first ? Min(least[b], Min(even, odd)) : Min(even, odd);
        least[b] = first + kTile < messages ? found : block.row[b] + found;
      }
    }
  }

 private:
  HWY_INLINE int Q() const { return S::messages(system_); }
  HWY_INLINE int bits() const { return S::bits(system_); }

  const Complex* gains_of(const Batch<T>& batch, int lane, int edge) const {
    return edge == kVacant ? zeros_.data() : batch.h[lane] + edge * system_.gains_per_edge();
  }
  const Complex* points_of(int edge) const {
    return edge == kVacant ? zeros_.data() : system_.points.data() + edge * system_.codewords;
  }

  // Both return a cost for all messages but the first, so that a vacant slot brings no ties.
  HWY_INLINE V load_shared_slot(const Batch<T>& batch, int slot, int edge) {
    const int size = system_.gains_per_edge(), codewords = system_.codewords;
    rows_to_lanes(batch.h, edge * size, size, gains_ + slot * size);
    const Complex* given = points_of(edge);
    C* points = points_ + slot * codewords;
    for (int m = 0; m < codewords; ++m) {
      points[m] = {splat<T>(given[m].real()), splat<T>(given[m].imag())};
    }
    return splat<T>(0);
  }

  V load_slot(const Batch<T>& batch, int slot, const int* edges) {
    const int size = system_.gains_per_edge(), codewords = system_.codewords;
    const Complex *gain_rows[kLanes<T>], *point_rows[kLanes<T>];
    PerLane<T> penalty;
    for (int lane = 0; lane < kLanes<T>; ++lane) {
      gain_rows[lane] = gains_of(batch, lane, edges[lane]);
      point_rows[lane] = points_of(edges[lane]);
      penalty[lane] = edges[lane] == kVacant ? std::numeric_limits<T>::max() / 64 : 0;
    }
    rows_to_lanes(gain_rows, 0, size, gains_ + slot * size);
    rows_to_lanes(point_rows, 0, codewords, points_ + slot * codewords);
    return penalty.vector();
  }

  HWY_INLINE void compute_single(int slot, V penalty) {
    const int antennas = system_.rx_antennas, codewords = system_.codewords;
    const C *gains = gains_ + slot * system_.gains_per_edge(), *points = points_ + slot * codewords;
    const C* const samples = samples_.data();
    V* term = singles_ + slot * Q();
    V largest = splat<T>(0), vacancy = splat<T>(0);
    for (int pattern = 0; pattern < system_.patterns; ++pattern, gains += antennas) {
      V power = splat<T>(0);
      C matched = complex_zero<T>();
      for (int a = 0; a < antennas; ++a) {
        power += real_dot(gains[a], gains[a]);
        matched = conj_mul_add(gains[a], samples[a], matched);
      }
      for (int m = 0; m < codewords; ++m) {
        const V own = power * real_dot(points[m], points[m]);
        largest = Max(largest, own);
        *term++ = MulAdd(splat<T>(-2), real_dot(points[m], matched), own) + vacancy;
        vacancy = penalty;
      }
    }
    scale_ += largest;
    weakest_ = IfThenElse(largest > splat<T>(0), Min(weakest_, largest), weakest_);
  }

  void compute_pair(int i, int j) {
    if (system_.patterns == 1) return compute_lone_pair(i, j);
    if (S::kMost > 2 && system_.codewords == 2) return compute_pair<2>(i, j);
    if (S::kMost > 4 && system_.codewords == 4) return compute_pair<4>(i, j);
    compute_pair<0>(i, j);
  }

  // With one pattern, 2 Re a_iᴴa_j = Re(conj(2·c_i·h_jᴴh_i)·c_j).
  HWY_INLINE void compute_lone_pair(int i, int j) {
    const int antennas = system_.rx_antennas, messages = Q();
    const C gram = dot(gains_ + j * antennas, gains_ + i * antennas, antennas);
    const C twice = {gram.re + gram.re, gram.im + gram.im};
    const C *left = points_ + i * messages, *right = points_ + j * messages;
    V* terms = pairs_ + pair_index(i, j) * messages * messages;
    for (int m = 0; m < messages; ++m) {
      const C weighted = mul_add(left[m], twice, complex_zero<T>());
      for (int k = 0; k < messages; ++k) *terms++ = real_dot(weighted, right[k]);
    }
  }

  // 2 Re a_iᴴa_j = Re(2·conj(c_i)·c_j · h_iᴴh_j), for kSide × kSide patterns at a time.
  template <int kCodewords>
  HWY_NOINLINE void compute_pair(int i, int j) {
    constexpr int kSide = 2;
    const int antennas = system_.rx_antennas, patterns = system_.patterns, messages = Q();
    const int codewords = kCodewords ? kCodewords : system_.codewords;
    C* products = products_.data();
    for (int m = 0; m < codewords; ++m) {
      const C point = points_[i * codewords + m],
              twice = {point.re + point.re, point.im + point.im};
      for (int k = 0; k < codewords; ++k) {
        products[m * codewords + k] =
            conj_mul_add(points_[j * codewords + k], twice, complex_zero<T>());
      }
    }
    const C *left = gains_ + i * patterns * antennas, *right = gains_ + j * patterns * antennas;
    V* terms = pairs_ + pair_index(i, j) * messages * messages;
    for (int p = 0; p < patterns; p += kSide) {
      for (int s = 0; s < patterns; s += kSide) {
        C gram[kSide * kSide];
        for (C& entry : gram) entry = complex_zero<T>();
        const C *from_p = left + p * antennas, *from_s = right + s * antennas;
        for (const C* end = from_p + antennas; from_p < end; ++from_p, ++from_s) {
          HWY_UNROLL(4)
          for (int g = 0; g < kSide * kSide; ++g) {
            gram[g] =
                conj_mul_add(from_p[g / kSide * antennas], from_s[g % kSide * antennas], gram[g]);
          }
        }
        V* corner = terms + (p * messages + s) * codewords;
        for (int m = 0; m < codewords; ++m) {
          for (int k = 0; k < codewords; ++k) {
            const C product = products[m * codewords + k];
            HWY_UNROLL(4)
            for (int g = 0; g < kSide * kSide; ++g) {
              corner[(g / kSide * codewords + m) * messages + g % kSide * codewords + k] =
                  real_dot(product, gram[g]);
            }
          }
        }
      }
    }
  }

  V constant_, scale_, weakest_;
  const System& system_;
  int slots_ = 0;
  std::vector<Complex> zeros_;
  Buffer<C> samples_, gains_, points_, products_;
  Buffer<V> singles_, pairs_;
  Buffer<V> scratch_;  // a block's row, its column, and zeros
};

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
