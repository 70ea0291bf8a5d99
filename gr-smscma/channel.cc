#include "channel.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "channel.cc"
#include <hwy/foreach_target.h>

#include "simd/floats-inl.h"

HWY_BEFORE_NAMESPACE();
namespace smscma::HWY_NAMESPACE {

// out[a] += Σ_t weights[t]·gains[t][a] for a from `first` on, kWidth floats at a time and then
// fewer.
template <int kWidth = 8>
HWY_INLINE void add_weighted(const Complex* weights, const Complex* gains, int rows, int columns,
                             Complex* out, int first = 0) {
  if constexpr (kLanes<float> == 1) {
    for (int t = 0; t < rows; ++t) {
      for (int a = 0; a < columns; ++a) {
        const Complex w = weights[t], g = gains[t * columns + a];
        out[a] += Complex(w.real() * g.real() - w.imag() * g.imag(),
                          w.real() * g.imag() + w.imag() * g.real());
      }
    }
  } else {
    const hn::CappedTag<float, kWidth> d;
    constexpr int kStep = static_cast<int>(hn::MaxLanes(decltype(d)())) / 2;
    for (; first + kStep <= columns; first += kStep) {
      auto by_real = Zero(d), by_imag = Zero(d);
      for (int t = 0; t < rows; ++t) {
        const auto gain = LoadU(d, reinterpret_cast<const float*>(gains + t * columns + first));
        by_real = MulAdd(Set(d, weights[t].real()), gain, by_real);
        by_imag = MulAdd(Set(d, weights[t].imag()), gain, by_imag);
      }
      float* sums = reinterpret_cast<float*>(out + first);
      const auto j = OddEven(Set(d, 1.f), Set(d, -1.f));  // with the swap, a product by j
      StoreU(LoadU(d, sums) + MulAdd(Reverse2(d, by_imag), j, by_real), d, sums);
    }
    if constexpr (kStep > 1) add_weighted<kStep>(weights, gains, rows, columns, out, first);
  }
}

bool run_superpose(const ChannelShape& shape, const Complex* x, const Complex* h, Complex* y) {
  const int tx = shape.tx_antennas, rx = shape.rx_antennas, resources = shape.resources;
  const size_t sent = size_t{1} * shape.users * resources * tx, received = resources * rx;
  bool finite = true;
  for (size_t n = 0; n < shape.symbols; ++n, x += sent, y += received) {
    for (const Edge edge : shape.edges) {
      add_weighted(x + (edge.user * resources + edge.resource) * tx, h, tx, rx,
                   y + edge.resource * rx);
      h += tx * rx;
    }
    finite &= all_finite(x, sent);
  }
  return finite && all_finite(y - shape.symbols * received, shape.symbols * received);
}

// What a message sends on an edge, and where that antenna's gains begin among a symbol's.
struct Sending {
  Complex point;
  size_t gains;
};

// Adds `count` symbols. `sendings` is [E][Q]. kRx is Nr, or 0 where only `shape` has it.
template <int kRx>
HWY_NOINLINE void add_messages(const ChannelShape& shape, size_t count, const Sending* sendings,
                               size_t Q, const int32_t* messages, const Complex* h, Complex* y) {
  const size_t rx = kRx ? kRx : shape.rx_antennas, users = shape.users;
  const size_t gains = shape.edges.size() * shape.tx_antennas * rx, received = shape.resources * rx;
  // Edge by edge, since the sums of one symbol would wait for each other.
  for (const Edge edge : shape.edges) {
    for (size_t n = 0; n < count; ++n) {
      const Sending& sent = sendings[messages[n * users + edge.user]];
      add_weighted(&sent.point, h + n * gains + sent.gains, 1, rx,
                   y + n * received + edge.resource * rx);
    }
    sendings += Q;
  }
}

bool run_superpose_messages(const ChannelShape& shape, const Complex* points, int codewords,
                            const int32_t* messages, const Complex* h, Complex* y,
                            const DrawGains& draw) {
  const size_t rx = shape.rx_antennas, Q = size_t{1} * shape.tx_antennas * codewords;
  const size_t gains = shape.edges.size() * shape.tx_antennas * rx, received = shape.resources * rx;
  // Q is a power of two, so one look at the bits of all messages shows that each is in range.
  uint32_t used = 0;
  for (size_t i = 0, count = shape.symbols * shape.users; i < count; ++i) used |= messages[i];
  if (used >= Q || Q > kMostMessages) throw std::invalid_argument("a message is out of range");

  std::vector<Sending> sendings(shape.edges.size() * Q);
  for (size_t i = 0; i < sendings.size(); ++i) {
    sendings[i] = {points[i / Q * codewords + i % codewords], i / codewords * rx};
  }
  const auto add = rx == 4   ? add_messages<4>
                   : rx == 2 ? add_messages<2>
                   : rx == 1 ? add_messages<1>
                             : add_messages<0>;
  // A piece's gains are about what the first-level cache holds.
  const size_t piece = 16 * std::max<size_t>(256 / (gains + 1), 1);
  for (size_t n = 0; n < shape.symbols; n += piece) {
    const size_t count = std::min(piece, shape.symbols - n);
    if (draw) draw(n * gains, count * gains);
    add(shape, count, sendings.data(), Q, messages + n * shape.users, h + n * gains,
        y + n * received);
  }
  return all_finite(y, shape.symbols * received);
}

void run_mix(const MixShape& shape, const Complex* spatial, const Complex* h, Complex* out) {
  const int tx = shape.tx_antennas, rx = shape.rx_antennas;
  for (size_t link = 0; link < shape.links; ++link, h += tx * rx) {
    std::fill_n(out, shape.patterns * rx, Complex());
    for (int p = 0; p < shape.patterns; ++p, out += rx)
      add_weighted(spatial + p * tx, h, tx, rx, out);
  }
}

}  // namespace smscma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace smscma {

HWY_EXPORT(run_superpose);
bool superpose(const ChannelShape& shape, const Complex* x, const Complex* h, Complex* y) {
  return HWY_DYNAMIC_DISPATCH(run_superpose)(shape, x, h, y);
}

HWY_EXPORT(run_superpose_messages);
bool superpose_messages(const ChannelShape& shape, const Complex* points, int codewords,
                        const int32_t* messages, const Complex* h, Complex* y,
                        const DrawGains& draw) {
  return HWY_DYNAMIC_DISPATCH(run_superpose_messages)(shape, points, codewords, messages, h, y,
                                                      draw);
}

HWY_EXPORT(run_mix);
void mix_antennas(const MixShape& shape, const Complex* spatial, const Complex* h, Complex* out) {
  HWY_DYNAMIC_DISPATCH(run_mix)(shape, spatial, h, out);
}

}  // namespace smscma
#endif
