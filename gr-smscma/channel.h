// The products of antennas' signals and gains.
#pragma once

#include "job.h"

namespace smscma {

struct ChannelShape {
  size_t symbols;
  int users, resources, tx_antennas, rx_antennas;
  std::vector<Edge> edges;
};

// Turns unit noise in y [n, R, Nr] into noise_amplitude·noise + Σ h·x, for x [n, U, R, Nt] and
// h [n, E, Nt, Nr]. Returns whether x and y are finite.
bool superpose(const ChannelShape& shape, const Complex* x, const Complex* h, float noise_amplitude,
               Complex* y);

struct MixShape {
  size_t links;
  int patterns, tx_antennas, rx_antennas;
};

// out [links, patterns, Nr] = spatial [patterns, Nt] @ h [links, Nt, Nr].
void mix_antennas(const MixShape& shape, const Complex* spatial, const Complex* h, Complex* out);

}  // namespace smscma
