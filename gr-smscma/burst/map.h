// Where things lie in a burst, as smscma.burst's Layout works it out.
#pragma once

#include <vector>

#include "burst/samples.h"

namespace smscma::burst {

// A port is one antenna of one user. Carriers are signed, with 0 at the band's centre.
struct Map {
  int users, tx_antennas, rx_antennas, resources, fft_size;
  int combs, pilot_symbols;                               // in a symbol, and in a block
  std::vector<int> blocks, data_symbols;                  // OFDM symbols: first pilots, and data
  std::vector<Sample> pilot_inverses;                     // [combs, teeth]
  std::vector<int> tracking_carriers, tracking_antennas;  // [users, data symbols]
  std::vector<int> data_carriers;                         // [slots, resources]
  std::vector<int> edge_resources, edge_users;

  int carriers() const { return static_cast<int>(pilot_inverses.size()); }  // that have pilots
  int teeth() const { return carriers() / combs; }
  int slots() const { return static_cast<int>(data_carriers.size()) / resources; }
  int symbols() const { return blocks.size() * pilot_symbols + data_symbols.size(); }
  int sides() const { return blocks.size() > 1 ? 2 : 1; }  // blocks around a data symbol
  int pilot_symbol(int user, int antenna) const { return (user * tx_antennas + antenna) / combs; }

  // Where a carrier is in spectra [symbols·fft_size].
  ptrdiff_t bin(ptrdiff_t symbol, int carrier) const {
    return symbol * fft_size + (carrier < 0 ? carrier + fft_size : carrier);
  }
  // Where a user's [Nt, Nr] are in gains [blocks, users, carriers, Nt, Nr].
  ptrdiff_t gains_at(ptrdiff_t block, int user, int carrier) const {
    return ((block * users + user) * carriers() + carriers() / 2 + carrier) * tx_antennas *
           rx_antennas;
  }
  // The block before data symbol t.
  int block_before(int t) const { return (data_symbols[t] - t) / pilot_symbols - 1; }
};

}  // namespace smscma::burst
