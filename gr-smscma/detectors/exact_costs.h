// Metrics straight from y and h, in double precision, where the pairwise terms are too coarse.
#pragma once

#include "job.h"

namespace smscma {

// Writes ‖y_r − Σ h·c‖² for some entries of a resource's table, less the least of those metrics.
// The digits of an entry's index are the messages on the resource's edges.
void exact_costs(const Job& job, size_t symbol, int resource, const uint32_t* indices, size_t count,
                 float* costs);

}  // namespace smscma
