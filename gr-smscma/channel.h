// The products of antennas' signals and gains.
#pragma once

#include "job.h"

namespace smscma {

struct ChannelShape {
  size_t symbols;
  int users, resources, tx_antennas, rx_antennas;
  std::vector<Edge> edges;
};

// Adds Σ h·x to y [n, R, Nr], for x [n, U, R, Nt] and h [n, E, Nt, Nr].
// Returns whether x and y are finite.
bool superpose(const ChannelShape& shape, const Complex* x, const Complex* h, Complex* y);

// Writes `count` of the gains in h, from number `first` on.
using DrawGains = std::function<void(size_t first, size_t count)>;

// As `superpose`, but without x, under plain spatial modulation. Each of `messages` [n, U] picks an
// antenna, and with its low bits one of the edge's `points` [E, M]. `draw` may be empty. If not, it
// is called for each piece of h just before its use, so that the piece is still in cache.
bool superpose_messages(const ChannelShape& shape, const Complex* points, int codewords,
                        const int32_t* messages, const Complex* h, Complex* y,
                        const DrawGains& draw);

struct MixShape {
  size_t links;
  int patterns, tx_antennas, rx_antennas;
};

// out [links, patterns, Nr] = spatial [patterns, Nt] @ h [links, Nt, Nr].
void mix_antennas(const MixShape& shape, const Complex* spatial, const Complex* h, Complex* out);

}  // namespace smscma
