// Carries each user's gains from the pilot symbols to each data symbol.
//
// In format 1 the gains only turn: by a steady rate, which is the user's own frequency offset, and
// by a slow wander. Tracking pilots show both. In format 2 the gains, less that steady turn, also
// move in a straight line from one block of pilots to the next.
#pragma once

#include "burst/map.h"

namespace smscma::burst {

// Writes a user's part of `weights` [data symbols, sides, users, Nt]: its gains in a data symbol
// are the sum of weight·gains over the blocks on both sides. Returns its turn, in radians a symbol.
// `precision` is 2·(a tracking pilot's amplitude) / σ², and `spread` the turn's prior deviation.
double track(const Map& map, Rows<const Sample> spectra, const Sample* gains, int user,
             double precision, double spread, Sample* weights);

// y [data symbols·slots, resources, Nr]
void gather_samples(const Map& map, Rows<const Sample> spectra, Sample* y);

// h [data symbols·slots, edges, Nt, Nr], times `scale`.
void spread_gains(const Map& map, const Sample* gains, const Sample* weights, float scale,
                  Sample* h);

}  // namespace smscma::burst
