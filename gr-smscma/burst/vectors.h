// Products of long rows of samples.
#pragma once

#include "burst/samples.h"

namespace smscma::burst {

// out = a·b, or with `add`, out += a·b.
void multiply(const Sample* a, const Sample* b, size_t count, bool add, Sample* out);

}  // namespace smscma::burst
