#include "simd/floats-inl.h"
