// Streams of samples, a row for each antenna.
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>

namespace smscma::burst {

using Sample = std::complex<float>;
using Wide = std::complex<double>;  // any sample's square fits

inline constexpr double kPi = 3.14159265358979323846;

// A view of a matrix whose rows may lie apart.
template <class T>
struct Rows {
  T* data;
  ptrdiff_t rows, columns, stride;

  T* operator[](ptrdiff_t row) const { return data + row * stride; }
};

// a·b and a*·b. The standard's product also checks for infinities, which makes it slow.
template <class T>
std::complex<T> times(std::complex<T> a, std::complex<T> b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}
template <class T>
std::complex<T> conj_times(std::complex<T> a, std::complex<T> b) {
  return {a.real() * b.real() + a.imag() * b.imag(), a.real() * b.imag() - a.imag() * b.real()};
}
template <class T>
T power(std::complex<T> a) {
  return a.real() * a.real() + a.imag() * a.imag();
}

// Copies, with zeros for NaN and infinity.
void copy_finite(Rows<const Sample> from, Rows<Sample> to);

// out[i] is the value of `in` at first + i·step, in units of 2^−32 samples, with zeros around `in`.
// `filters` has a row for each fraction of a sample from 0 to 1, whose taps surround it evenly.
void interpolate(Rows<const Sample> in, Rows<const float> filters, int64_t first, int64_t step,
                 Rows<Sample> out);

}  // namespace smscma::burst
